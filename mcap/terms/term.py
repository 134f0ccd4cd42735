"""A Prolog term inside a program: text with named holes. Python never unifies."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property

from mcap.errors import SourceLocation
from mcap.keys import digest
from mcap.terms.lexical import is_variable, tokens

Binding = Mapping[str, str]
"""From a variable to its value's text, after `b` if that may stand bare beside an operator,
or `p` if it then needs parentheses."""


def binding(names: Sequence[str], values: Sequence[str]) -> Binding:
    """A variable that a solution leaves unbound has an empty value, and stays a variable."""
    return {name: value for name, value in zip(names, values, strict=True) if value}


class Term:
    def __init__(self, text: str, place: SourceLocation | None = None) -> None:
        self.text = text
        self.place = place
        self.key = digest(text)
        self._holes = [
            (token.start(), token.end(), token.group())
            for token in tokens(text)
            if is_variable(token)
        ]

    @cached_property
    def variables(self) -> tuple[str, ...]:
        """Those that are part of a substitution, in order of appearance."""
        return tuple(dict.fromkeys(name for _, _, name in self._holes if name[0] != "_"))

    @property
    def ground(self) -> bool:
        return not self._holes

    def substitute(self, values: Binding) -> Term:
        pieces, done = [], 0
        for start, end, name in self._holes:
            if name in values:
                pieces += [self.text[done:start], self._fitted(values[name], start, end)]
                done = end
        return Term("".join(pieces) + self.text[done:], self.place) if pieces else self

    def _fitted(self, value: str, start: int, end: int) -> str:
        before, after = self.text[max(start - 1, 0) : start], self.text[end : end + 1]
        if value[0] == "p":
            alone = before in "([,|" and after in ")],|"
            bare = alone and (before + after in ("", "()") or self._is_listed(start))
            return value[1:] if bare else f" ({value[1:]})"
        # `-1` and `0'a'` would each be one token.
        digit = value[1].isdigit()
        return " " * (digit and before == "-") + value[1:] + " " * (digit and after == "'")

    def _is_listed(self, offset: int) -> bool:
        """Whether commas here part arguments or items, and so are no operators."""
        listed, after_name = [False], False
        for token in tokens(self.text[:offset]):
            if token.lastgroup == "open":
                listed.append(token.group() == "[" or (token.group() == "(" and after_name))
            elif token.lastgroup == "close":
                listed.pop()
            after_name = token.lastgroup in ("word", "quoted")
        return listed[-1]
