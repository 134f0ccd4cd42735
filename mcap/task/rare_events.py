"""Passes over an event whose draw is above all that its probabilities can add up to.

A fire seldom spreads however many neighbours burn, so mostly they need not be counted. Intervals
give the bound, and prove that the code which is passed over would have raised no error.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import product
from operator import add, mul, sub

from mcap.task.task import Code, Node, bodies, bound_columns, statements, with_bodies
from mcap.terms.ground import INTEGER_BOUND, Ground, Real

Tables = Mapping[str, Sequence[Sequence[Ground]]]
Interval = tuple[float, float]
"""Its ends are ints only if the value is an integer."""
Known = dict[Node, Interval]

# With a likelier event or with less code, the test would cost more than it saves.
_RARE, _LEAST_STATEMENTS = 0.4, 10
_MOST_ROUNDS, _MOST_EFFORT = 32, 5000
_OPERATIONS = {"+": add, "-": sub, "*": mul}


class _Unknown(Exception):
    """The code may raise an error, or is beyond this analysis."""


def with_rare_events_skipped(code: Code, tables: Tables) -> Code:
    """`code` is that of the root `events`, before it is simplified."""
    done: list[Node] = []
    for statement in code:
        inner = [with_rare_events_skipped(each, tables) for each in bodies(statement)]
        done.append(with_bodies(statement, inner))
        match statement:
            case ("if", ("compare", ">", total, _), (("bail", None),), ()):
                start = ("let", total, ("term", ("const", Real(0.0))))
                if start in done[1:]:
                    first = done.index(start)
                    done[first:] = _guarded(done[first - 1], done[first:], total, tables)
    return tuple(done)


def _guarded(drawing: Node, code: Code, total: Node, tables: Tables) -> Code:
    if drawing[0] != "let" or drawing[2][0] != "draw":
        return code
    try:
        known = _Intervals(tables).after(code, {drawing[1]: (0.0, 1.0)})
    except _Unknown:
        return code
    most = known[total][1] if known and total in known else 1.0
    if most > _RARE or len(list(statements(code))) < _LEAST_STATEMENTS:
        return code
    return [("if", ("compare", "<", drawing[1], ("const", Real(most))), tuple(code[:-1]), ())]


def _hull(*numbers: float) -> Interval:
    kind = int if all(each.__class__ is int for each in numbers) else float
    if not all(abs(each) < INTEGER_BOUND for each in numbers):
        raise _Unknown
    return kind(min(numbers)), kind(max(numbers))


def _joined(*ways: Known | None) -> Known | None:
    """None stands for a way that is never taken."""
    taken = [each for each in ways if each is not None]
    if not taken:
        return None
    common = (name for name in taken[0] if all(name in each for each in taken))
    return {name: _hull(*(end for each in taken for end in each[name])) for name in common}


class _Intervals:
    """A variable that is not `known` may hold any term."""

    def __init__(self, tables: Tables) -> None:
        self._tables, self._effort = tables, 0
        self._leaving: dict[int, Known | None] = {}

    def after(self, code: Code, known: Known | None) -> Known | None:
        for statement in code:
            self._effort += 1
            if self._effort > _MOST_EFFORT:
                raise _Unknown
            known = None if known is None else self._statement(statement, known)
        return known

    def _statement(self, statement: Node, known: Known) -> Known | None:
        match statement:
            case ("let", target, expression):
                value = _value(expression, known)
                others = {name: each for name, each in known.items() if name != target}
                return others | ({target: value} if value else {})
            case ("if", test, then, otherwise):
                ways = (then if truth else otherwise for truth in _truths(test, known))
                return _joined(*(self.after(each, known) for each in ways))
            case ("block", label, body):
                return _joined(self.after(body, known), self._leaving.pop(label, None))
            case ("leave", label):
                self._leaving[label] = _joined(self._leaving.get(label), known)
                return None
            case ("scan", ("table", name), columns, body):
                return self._scan(self._tables[name], columns, body, known)
            case ("remember", _, _, body):
                return self.after(body, known)
            case ("yield", _):
                return known
        raise _Unknown

    def _scan(
        self, rows: Sequence[Sequence[Ground]], columns: Code, body: Code, known: Known
    ) -> Known | None:
        self._effort += len(rows) // 16
        keys = Counter(tuple(row[column] for column in bound_columns(columns)) for row in rows)
        if (rounds := max(keys.values())) > _MOST_ROUNDS:
            raise _Unknown
        found = {
            target: _hull(*values)
            for (way, target), values in zip(columns, zip(*rows, strict=True), strict=True)
            if way == "out" and all(isinstance(each, int | float) for each in values)
        }
        for _ in range(rounds):
            known = _joined(known, self.after(body, known | found)) or {}
        return known


def _value(expression: Node, known: Known) -> Interval | None:
    match expression:
        case ("term", ("const", int() | float() as number)):
            return _hull(number)
        case ("term", term):
            return known.get(term)
        case ("eval", tree):
            return _number(tree, known)
        case ("sum", first, second):
            return _number(("op", "+", (first, second)), known)
        case ("real", number):
            return _hull(*map(float, _number(number, known)))
        case ("entry", index, entries):
            low, high = _number(index, known)
            return _hull(*entries[int(low) + 1 : int(high) + 2])
    raise _Unknown


def _number(tree: Node, known: Known) -> Interval:
    """Rounding keeps the order of results, so the corners bound them."""
    match tree:
        case ("op", name, (first, second)) if name in _OPERATIONS:
            corners = product(_number(first, known), _number(second, known))
            return _hull(*(_OPERATIONS[name](*each) for each in corners))
        case ("const", int() | float() as number):
            return _hull(number)
        case ("var", _) if tree in known:
            return known[tree]
    raise _Unknown


def _truths(test: Node, known: Known) -> Sequence[bool]:
    match test:
        case ("same" | "holds" | "functor", *_):
            return True, False
        case ("small", index, entries):
            low, high = _number(index, known)
            if low.__class__ is int and low >= 0 and high < len(entries) - 1:
                return (True,)
        case ("compare", operator, first, second):
            (least, most), (low, high) = _number(first, known), _number(second, known)
            if operator == ">=" and least >= high:
                return (True,)
            return (False,) if operator == ">" and most <= low else (True, False)
    raise _Unknown
