"""Work that two clauses have in common is done once.

Clauses such as those of `sublist/2` make the same recursive call, so each level would double it.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

from mcap.task.flow import variables_set
from mcap.task.simplify import variables_in
from mcap.task.task import Code, Node, bodies, statements, with_bodies


def shared(code: Code) -> Code:
    counts = Counter(each for statement in statements(code) for each in variables_set(statement))
    return _Sharer({each for each, count in counts.items() if count > 1}).code(code, {})


class _Sharer:
    """`cells` are the variables that are set more than once."""

    def __init__(self, cells: set[Node]) -> None:
        self._cells = cells
        self._first: dict[Node, Node] = {}  # For a variable that only repeats another.

    def code(self, code: Code, outside: Mapping[Node, Node]) -> Code:
        """`outside` has a variable for each expression that is computed on every way here."""
        known, done = dict(outside), []
        for statement in self._joined(code):
            match statement:
                case ("let", target, ("part" | "invoke", *_) as expression) if self._is_steady(
                    statement[1:]
                ):
                    first = known.setdefault(self._in_first_names(expression), target)
                    self._first[target] = first
                    done.append(statement if first == target else ("let", target, ("term", first)))
                case _:
                    # What remembered code takes from outside would become part of its key.
                    inside = {} if statement[0] == "remember" else known
                    own = [self.code(each, inside) for each in bodies(statement)]
                    done.append(with_bodies(statement, own))
        return tuple(done)

    def _joined(self, code: Code) -> Code:
        done: list[Node] = []
        for statement in code:
            last = done[-1] if done else ()
            if statement[:2] == last[:2] and last[0] == "if" and self._is_steady(last[1]):
                done[-1] = "if", last[1], (*last[2], *statement[2]), (*last[3], *statement[3])
            else:
                done.append(statement)
        return done

    def _is_steady(self, node: Node) -> bool:
        return self._cells.isdisjoint(variables_in(node))

    def _in_first_names(self, expression: Node) -> Node:
        if expression[0] == "part":
            return "part", self._first.get(expression[1], expression[1]), *expression[2:]
        return *expression[:2], tuple(self._first.get(each, each) for each in expression[2])
