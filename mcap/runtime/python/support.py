"""What generated Python calls. Any of `FAILURES` leaves the query to SWI-Prolog."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from mcap.keys import luck
from mcap.task.task import Function
from mcap.terms.ground import (
    CONS,
    INTEGER_BOUND,
    NIL,
    Ground,
    Real,
    Unusual,
    ground_key,
    is_list,
    standard_order,
)


class Bail(Exception):
    pass


FAILURES = (Bail, ArithmeticError, TypeError, ValueError, RecursionError)

_MOST_REMEMBERED = 4096


class _Keys(dict[Ground, int]):
    def __missing__(self, term: Ground) -> int:
        if len(self) > 1 << 16:
            self.clear()
        key = self[term] = ground_key(term)
        return key


key_of = _Keys().__getitem__  # A third of the time of `lru_cache`.


def bail() -> None:
    raise Bail


def finite(number: Any) -> Any:
    if number - number or number.__class__ is int and abs(number) >= INTEGER_BOUND:
        raise Bail
    return number


def boxed(number: Any) -> Ground:
    return finite(number) if number.__class__ is int else Real(finite(number))


def divide(a: Any, b: Any) -> Any:
    return a // b if a.__class__ is int is b.__class__ and a % b == 0 else a / b


def integer(number: Any) -> Any:
    if number.__class__ is not int:
        raise Bail
    return number


def positive(number: Any) -> Any:
    if integer(number) <= 0:
        raise Bail
    return number


def lowest_bit(number: Any) -> Any:
    return (positive(number) & -number).bit_length() - 1


def quotient(a: Any, b: Any) -> Any:
    size = abs(integer(a)) // abs(integer(b))
    return size if (a < 0) == (b < 0) else -size


def remainder(a: Any, b: Any) -> Any:
    return a - b * quotient(a, b)


def rounded(number: float) -> int:
    near = math.trunc(number)
    return near + (number - near >= 0.5) - (number - near <= -0.5)


def shifted(number: Any, places: Any) -> Any:
    if abs(integer(places)) > 62:
        raise Bail
    return integer(number) << places if places >= 0 else integer(number) >> -places


def copysign(size: Any, sign: Any) -> Any:
    real = math.copysign(size, sign)
    return int(real) if size.__class__ is int else real


def atan2(a: Any, b: Any) -> float:
    if a == 0 == b:
        raise Bail
    return math.atan2(a, b)


def arithmetic(evaluate: Callable[[Ground], Any]) -> dict[str, Callable[..., Any]]:
    """The functions that have cases on which versions of Prolog differ, and so ask it."""

    def number(term: Ground) -> Any:
        return +term if isinstance(term, int | float) else evaluate(term)

    def power(name: str, a: Any, b: Any) -> Any:
        if a.__class__ is int is b.__class__:
            if 0 <= b < 64:
                return finite(a**b)
        elif a not in (0, 1) and b != 0 and (a > 0 or b.__class__ is int):
            return math.pow(a, b)
        return evaluate((name, boxed(a), boxed(b)))

    def extreme(name: str, a: Any, b: Any) -> Any:
        if a != b:
            return a if (a < b) == (name == "min") else b
        first, second = boxed(a), boxed(b)
        return a if first == second else evaluate((name, first, second))

    def sign(a: Any) -> Any:
        if a.__class__ is int:
            return (a > 0) - (a < 0)
        return math.copysign(1.0, a) if a else evaluate(("sign", Real(a)))

    return {"number": number, "power": power, "extreme": extreme, "sign": sign}


def is_cell(term: Ground) -> bool:
    if term.__class__ is not tuple:
        return False
    return len(term) > 1 if term[0] is None else len(term) == 3 and term[0] == CONS


def tail(cell: Ground) -> Ground:
    return NIL + cell[2:] if cell[0] is None else cell[2]


def items(term: Ground) -> Any:
    if not is_list(term):
        raise Bail
    return term[1:]


def listed(found: Sequence[Ground], rest: Ground) -> Ground:
    if is_list(rest):
        return (None, *found, *rest[1:])
    for item in reversed(found):
        rest = CONS, item, rest
    return rest


def parts(term: Ground) -> Ground:
    if not is_a("compound", term):
        return None, term
    return (None, CONS, term[1], tail(term)) if is_cell(term) else (None, *term)


def whole(term: Ground) -> Ground:
    name, *arguments = items(term)
    if name.__class__ is not str or name == CONS:
        raise Bail
    return (name, *arguments) if arguments else name


def is_a(kind: str, term: Ground) -> bool:
    if kind == "list":
        return is_list(term)
    if term.__class__ is Unusual and term.kind != "string":
        raise Bail
    compound = term.__class__ is tuple and term != NIL
    if kind in ("compound", "atomic"):
        return compound == (kind == "compound")
    return kind == "callable" and compound or isinstance(term, _CLASSES[kind])


_CLASSES: dict[str, Any] = {
    "integer": int, "float": Real, "number": (int, Real), "atom": str, "callable": str,
}  # fmt: skip


def order(a: Ground, b: Ground) -> int:
    first, second = standard_order(a), standard_order(b)
    return (first > second) - (first < second)


def sorted_list(term: Ground, position: int, sign: int, distinct: int) -> Ground:
    def part(item: Ground) -> Ground:
        if position and (item.__class__ is not tuple or item[0] is None or len(item) <= position):
            raise Bail
        return item[position] if position else item

    found = items(term)
    if distinct:
        found = {part(item): item for item in reversed(found)}.values()
    return (None, *sorted(found, key=lambda item: standard_order(part(item)), reverse=sign < 0))


class Fuel:
    """Ends a query that might go on for ever."""

    def __init__(self, full: int) -> None:
        self.full = self.left = full

    def burn(self, loop: Iterable[Any]) -> Iterator[Any]:
        for each in loop:
            self.left -= 1
            if self.left < 0:
                raise Bail
            yield each


class Cache(dict[Any, Any]):
    """Its users count the `hits`. If it fills up with few of them, they pass it by for a while,
    and count down the `pause`."""

    __slots__ = ("hits", "pause")

    def __init__(self) -> None:
        self.hits = self.pause = 0

    def keep(self, key: Any, result: Any) -> None:
        if len(self) < _MOST_REMEMBERED:
            self[key] = result
        else:
            self.pause, self.hits = 30 * len(self) if self.hits < len(self) else 0, 0
            self.clear()


class Table:
    """The answers of a tabled procedure in one state. `body` gives them to its first argument."""

    def __init__(self, body: Callable[..., None], function: Function) -> None:
        self._body, self.function = body, function
        self.clear()

    def clear(self) -> None:
        self._rows: dict[Any, _Rows] = {}
        self._round = self._first_round = 0
        self.grew = self._looped = False

    def __call__(self, *inputs: Ground) -> list[Any]:
        rows = self._rows.get(inputs) or self._rows.setdefault(inputs, _Rows(self))
        if self._first_round:
            if rows.round == self._round:
                self._looped = True
            elif not 0 < rows.round < self._first_round:
                rows.round = self._round
                self._body(rows, *inputs)
        elif not rows.round:
            self._complete(rows, inputs)
        return rows.found

    def _complete(self, rows: _Rows, inputs: tuple[Ground, ...]) -> None:
        self._first_round = self._round + 1
        self.grew = self._looped = True
        while self.grew and self._looped:
            self.grew = self._looped = False
            rows.round = self._round = self._round + 1
            self._body(rows, *inputs)
        self._first_round = 0


class _Rows:
    def __init__(self, table: Table) -> None:
        self._table = table
        self._places: dict[Any, int] = {}
        self.found: list[Any] = []
        self.round = 0

    def append(self, row: Any) -> None:
        prefers, is_bare = self._table.function.prefers, self._table.function.width == 1
        key = row if not prefers else () if is_bare else row[:-1]
        place = self._places.setdefault(key, len(self.found))
        if place == len(self.found):
            self.found.append(row)
            self._table.grew = True
        elif prefers:
            old = self.found[place]
            if (order(row, old) if is_bare else order(row[-1], old[-1])) != prefers:
                return
            self.found[place] = row
            self._table.grew = True


NAMES = {
    **{
        each.__name__: each
        for each in (
            Bail, Real, bail, remainder, finite, boxed, luck, divide, integer, quotient,
            rounded, shifted, atan2, is_cell, tail, items, listed, is_a, order, sorted_list,
            parts, whole, copysign, positive, lowest_bit,
        )
    },
    "key_of": key_of,
    "math": math,
}  # fmt: skip
