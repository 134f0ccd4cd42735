"""Functions in the subset, which test_translator.py runs both in CPython and as machine code."""

from __future__ import annotations

import math
from typing import NamedTuple, Protocol

from mcap.compiler.columns import Floats, Ints
from mcap.compiler.records import IN_PLACE, Array, Record, Table
from mcap.compiler.subset import M, either, inline, side_by_side, unchecked
from mcap.support.keys import mix


def loop_else(a: int, b: int) -> int:
    for n in range(a):
        if n == b:
            break
    else:
        return -1
    return n


def while_else(a: int, b: int) -> int:
    steps = 0
    while a > 0:
        a, steps = a - 1, steps + 1
        if a % 3 == 0:
            continue
        for n in range(3):
            if n == b:
                break
        else:
            if steps > 2:
                break  # This leaves the outer loop.
    else:
        steps += 100
    return steps


def loop_variable(a: int, b: int) -> int:
    n, total = -7, 0
    for n in range(a, b):
        total, b = total + n, b - 1
        n *= 10
    return 1000 * total + n


def steps(a: int, b: int) -> int:
    total = 0
    for n in range(a, b, -2):
        total = 3 * total + n
    for n in range(a, 4, b or 1):
        total = 5 * total + n
    return total


def span(a: int, b: int) -> range:
    return range(a, a + b)


def returned_range(a: int, b: int) -> int:
    total = span(a, b).stop
    for n in span(a, b):
        total = 2 * total + n
    return total


def connectives(a: int, b: int) -> int:
    return 100 * (a or b) + 10 * (a and b) + (not a) + (a or b or 7) * (a and b and 3)


def count(a: int) -> int:
    M[0] += 1
    return a


def evaluated_once(a: int, b: int) -> int:
    M[0] = 0
    is_between = 0 <= count(a) < count(b) <= count(5)
    M[count(1)] += 2
    return 100 * is_between + 10 * (count(a) in (1, b)) + (a not in (2, 3))


def assigned_in_order(a: int, b: int) -> int:
    a, b = b, a
    a = M[1 + (a & 1)] = b + 1
    b, M[3 + (b & 1)] = b + 1, a
    return 10 * a + b


def division(a: int, b: int) -> int:
    return 0 if b == 0 else 1000 * (a // b) + 10 * (a % b) + a // 4 + a % 4 + ~a


def mixed_arithmetic(a: int, b: int) -> float:
    x = a / 4 - b
    return x % 1.5 + a % -2.5 + 2.0**b + max(a, x, 0.5) + min(a, b) + abs(x) + abs(b) + int(x)


def functions_of_math(a: int, b: int) -> float:
    return math.sqrt(abs(a)) + math.log(1 + b * b) + math.atan2(a, b) + math.floor(a / 3)


def zeros_and_nan(a: int, b: int) -> float:
    nan = math.inf - math.inf
    sign = math.copysign(1.0, (2.0 * a) % -2.0) + math.copysign(2.0, max(-0.0, 0.0 * b))
    sign += 16 * math.isnan(nan) + 32 * math.isnan(a)
    return sign + max(a, nan) + (nan != nan) + (nan < 1) + (4 if nan else 8)


def hashes(a: int, b: int) -> int:
    return mix(mix(a & 255, 7), mix(b & 255, a & 3))


def fibonacci(a: int, b: int) -> int:
    return b if a <= 1 else fibonacci(a - 1, b) + fibonacci(a - 2, 1)


class Point(NamedTuple):
    x: int
    y: float

    @property
    def size(self) -> float:
        return self.x + self.y

    def moved(self, by: int) -> Point:
        return Point(self.x + by, self.y * by)


@inline
def both(a: int, b: int) -> tuple[Point, tuple[int, bool]]:
    return Point(a, b), (b, a < b)


def tuples(a: int, b: int) -> float:
    point, (last, is_less) = pair = both(a, b)
    return point.moved(2).size + 10 * pair[-1][0] + either(is_less, last, a)


def reductions(a: int, b: int) -> int:
    least, total = 1000, 0
    for n in side_by_side(5 * a):
        least, total = min(least, (n - b) * (n + a)), total + (n ^ b)
    return 10_000 * least + total


class Item(Record):
    key: int
    weight: float
    following: Item


class Marked(Record, start=-1):
    mark: int


class Shelf(Marked):
    counts: Array[int]
    items: Table[Item] = IN_PLACE


SHELF, TOTALS = Shelf(9), Array[float](40, 3)


def records(a: int, b: int) -> float:
    shelf = SHELF
    shelf.mark, shelf.counts = a, Array[int](30)
    for index in range(3):
        item = shelf.items[index]
        item.key, item.weight, item.following = index * a, index * b, shelf.items[(index + 1) % 3]
        shelf.counts[index] += item.key
        TOTALS[index] = item.weight / 2
    shelf.items[1].weight *= 1.5
    return shelf.items[0].following.weight + Marked(9).mark + Item.weight + Item.SIZE


SAME_RESULTS = (
    loop_else, while_else, loop_variable, steps, returned_range, connectives, evaluated_once,
    assigned_in_order, division, mixed_arithmetic, functions_of_math, zeros_and_nan, hashes,
    fibonacci, tuples, records, reductions,
)  # fmt: skip


class Negative(Exception):
    pass


class Large(Exception):
    pass


def checked(a: int) -> float:
    if a < 0:
        raise Negative
    if a > 9:
        raise Large
    return a / 2


def raising(a: int) -> float:
    M[1] = 1
    total = checked(a) + checked(a + 1)
    M[2] = 1
    return total


class Scale(Protocol):
    def of(self, number: float) -> float: ...


class Times(NamedTuple):
    factor: float

    def of(self, number: float) -> float:
        return self.factor * number


class Unchanged(NamedTuple):
    def of(self, number: float) -> float:
        return number


class Job(NamedTuple):
    is_backward: bool
    given: Ints
    scale: Scale
    found: Floats


def scaled(job: Job, length: int) -> int:
    for index in range(length):
        source = len(job.given) - 1 - index if job.is_backward else index
        job.found[index] = job.scale.of(job.given[source])
    return len(job.found)


def reads_totals(index: int) -> float:
    assert index != 7
    return unchecked(TOTALS[index + 1]) + TOTALS[index]
