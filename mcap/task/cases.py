"""Leaves out the tests whose answer is known, and joins those that exclude each other.

Each clause tests its arguments anew, so nothing else tells that only one of them applies.
"""

from __future__ import annotations

from collections.abc import Mapping
from operator import eq, ge, gt, le, lt, ne

from mcap.task.flow import cells_of
from mcap.task.simplify import MOST_NESTING, variables_in
from mcap.task.task import Code, Node, bodies, with_bodies
from mcap.terms.ground import CONS, NIL, Ground

_COMPARISONS = {"<": lt, ">": gt, "=<": le, ">=": ge, "=:=": eq, "=\\=": ne}
_SIGNS = (-1, 0, 1)

Known = Mapping[Node, object]
"""For a test its truth, for a variable a test that tells its shape, and for two trees the signs
that their difference may have."""


def by_cases(code: Code) -> Code:
    return _Cases(cells_of(code)).code(code, {}, 0)


class _Cases:
    def __init__(self, cells: set[Node]) -> None:
        self._cells = cells

    def code(self, code: Code, known: Known, depth: int) -> Code:
        done: list[Node] = []
        pending = list(reversed(code))
        while pending:
            statement = pending.pop()
            if statement[0] != "if":
                inner = [self.code(each, known, depth + 1) for each in bodies(statement)]
                done.append(with_bodies(statement, inner))
            elif (truth := _truth(statement[1], known)) is not None:
                pending += reversed(statement[2] if truth else statement[3])
            else:
                ways = [self._learnt(statement[1], truth, known) for truth in (True, False)]
                own = [list(each) for each in statement[2:]]
                while pending and depth < MOST_NESTING:
                    idle = [_is_idle(pending[-1], each) for each in ways]
                    if not any(idle):
                        break
                    own[idle[0]].append(pending.pop())
                inner = [self.code(*each, depth + 1) for each in zip(own, ways, strict=True)]
                done.append(with_bodies(statement, inner))
        return tuple(done)

    def _learnt(self, test: Node, truth: bool, known: Known) -> Known:
        if not self._cells.isdisjoint(variables_in(test)):
            return known
        learnt = {**known, test: truth}
        match test:
            case ("functor", value, _, _) | ("same", ("var", _) as value, ("const", _)) if truth:
                learnt[value] = test
            case ("compare", operator, a, b):
                holds = _COMPARISONS[operator]
                learnt[a, b] = [n for n in _signs(a, b, known) if holds(n, 0) == truth]
        return learnt


def _is_idle(statement: Node, known: Known) -> bool:
    truth = _truth(statement[1], known) if statement[0] == "if" else None
    return truth is not None and not statement[2 if truth else 3]


def _truth(test: Node, known: Known) -> bool | None:
    if test in known:
        return bool(known[test])
    match test:
        case ("same", value, ("const", term)):
            match known.get(value):
                case ("same", _, ("const", own)):
                    return bool(own == term)
                case ("functor", _, *shape) if shape != _shape(term):
                    return False
        case ("functor", value, *wanted):
            match known.get(value):
                case ("same", _, ("const", own)):
                    return _shape(own) == wanted
                case ("functor", _, *shape):
                    return shape == wanted
        case ("compare", operator, a, b):
            truths = {_COMPARISONS[operator](sign, 0) for sign in _signs(a, b, known)}
            return truths.pop() if len(truths) == 1 else None
    return None


def _signs(a: Node, b: Node, known: Known) -> list[int]:
    match known.get((a, b)), known.get(a), b:
        case list(signs), _, _:
            return signs
        case _, ("same", _, ("const", int(first))), ("const", int(second)):
            return [(first > second) - (first < second)]
    return list(_SIGNS)


def _shape(term: Ground) -> list[object]:
    if term.__class__ is not tuple or term == NIL:
        return []
    return [CONS, 2] if term[0] is None else [term[0], len(term) - 1]
