"""Checks that no code can tell a wildcard of prolog/mcap_wildcards.pl from a variable.

A term is *wild* if it may be a deletion with wildcards, or a list with such terms. Code may take
its lists apart and put them together, and yield them as effects, and nothing else.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from mcap.task.simplify import variables_read
from mcap.task.task import WILDCARD, Function, Node, Task, statements
from mcap.terms.ground import CONS, NIL, Ground


class _Seen(Exception):
    pass


def hides_wildcards(task: Task) -> bool:
    if not any(WILDCARD in repr(each.body) for each in task.functions):
        return True
    tracer = _Tracer(task.procedures)
    try:
        for root in task.roots.values():
            tracer.yields_wild(root.function, ())
    except _Seen:
        return False
    return True


def _has_wildcard(term: Ground) -> bool:
    return term == WILDCARD or term.__class__ is tuple and any(map(_has_wildcard, term[1:]))


def _is_wild(term: Node, wild: set[Node]) -> bool:
    match term:
        case ("make", "-", (("make", _, arguments),)) if ("const", WILDCARD) in arguments:
            if any(_is_wild(each, wild) for each in arguments):
                raise _Seen
            return True
        case ("make", name, arguments):
            found = [_is_wild(each, wild) for each in arguments]
            if any(found) and name != CONS:
                raise _Seen
            return any(found)
        case ("const", value):
            return value != WILDCARD and _has_wildcard(value)
    return term in wild


def _is_atomic(term: Node) -> bool:
    return term[0] == "const" and (term[1].__class__ is not tuple or term[1] == NIL)


class _Tracer:
    def __init__(self, procedures: Mapping[int, Function]) -> None:
        self._procedures = procedures
        self._results: dict[tuple[str, tuple[int, ...]], bool] = {}

    def yields_wild(self, function: Function, given: tuple[int, ...]) -> bool:
        """`given` are the positions of its wild arguments."""
        key = function.name, given
        if key in self._results:
            return self._results[key]
        code = list(statements(function.body))
        wild, size, self._results[key] = {function.parameters[n] for n in given}, -1, False
        while size < (size := len(wild) + self._results[key]):
            known = set(self._results)
            for statement in code:
                self._results[key] |= self._follow(statement, wild)
            # Those may have gone by a result of this function that has changed since.
            self._results = {each: self._results[each] for each in known}
        if function.tabled and self._results[key]:
            raise _Seen
        return self._results[key]

    def _follow(self, statement: Node, wild: set[Node]) -> bool:
        """Adds what it makes wild, and tells whether it yields such a term."""

        def has_wild(*terms: Node) -> bool:
            return any([_is_wild(each, wild) for each in terms])  # noqa: C419

        targets: Sequence[Node] = ()
        match statement:
            case ("yield", row):
                return has_wild(*row)
            case ("let", target, ("term" | "rows" | "list", *terms)) | ("push", target, terms):
                targets = [target] * has_wild(*terms)
            case ("let", target, ("part", whole, name, *_)) if name != "-":
                targets = [target] * (name == CONS and has_wild(whole))
            case ("let", target, ("invoke", number, arguments)):
                given = tuple(n for n, each in enumerate(arguments) if has_wild(each))
                targets = [target] * self.yields_wild(self._procedures[number], given)
            case ("items", target, items, _):
                targets = [target] * has_wild(items)
            case ("each", rows, columns, _):
                targets = columns * has_wild(rows)
            case ("if", ("same", a, b), _, _) if _is_atomic(a) or _is_atomic(b):
                pass
            # Arithmetic on such a term is an error either way.
            case (
                ("let", _, ("eval" | "real" | "sum" | "entry", *_))
                | ("if", ("functor" | "is" | "compare" | "small", *_), _, _)
                | ("start" | "remember", *_)
            ):
                pass
            case _ if not wild.isdisjoint(variables_read(statement)):
                raise _Seen
        wild.update(targets)
        return False
