"""The subset of Python that the translator compiles, and the words that it adds.

Values are 64-bit integers, floats, tuples, ranges, named tuples, records (records.py) and columns
(columns.py). A variable keeps the type of its first value. There are functions and methods with
positional arguments, assignments, `if`, `while`, `for` over a `range`, `assert`, `raise`, Python's
operators, `abs`, `min`, `max`, `len`, `int`, `float`, `bool`, and the functions of `math` on
floats. The translator refuses everything else, with the file and the line.

Compiled code gives CPython's results, with these exceptions:

- An integer wraps around. A sum or a product that is masked to 63 bits still agrees.
- A division of integers by zero, a shift by more than 63 bits, an index that is out of bounds
  and an unassigned variable have no defined result. Floats give infinity or NaN, and never raise.
- `math.floor`, `math.ceil` and `math.trunc` give floats.
- An `assert` is tested only where bounds are checked.

The search keeps to what CPython can run. The native library and generated code also use `M`, the
memory that layout/ describes, and `with block(N):`, whose end `leave(N)` jumps to.
"""

from __future__ import annotations

import ctypes
import struct
from collections.abc import Callable
from functools import cache
from typing import Any, Generic, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")
Whole = TypeVar("Whole", bound=int)


class Primitive(Generic[Result]):
    """One LLVM instruction, with a place for each argument. CPython runs `python` instead."""

    def __init__(
        self,
        result: type[Result],
        instruction: str = "",
        python: Callable[..., Result] | None = None,
    ) -> None:
        self.result, self.instruction, self._python = result, instruction, python

    def __call__(self, *arguments: object) -> Result:
        if self._python is None:
            raise TypeError("only compiled code can use this")
        return self._python(*arguments)


def _reinterpreted(old: str, new: str) -> Callable[[float], Any]:
    return lambda number: struct.unpack(new, struct.pack(old, number))[0]


M: list[int] = []
block, leave = Primitive(int), Primitive(int)

memory = Primitive(int, "ptrtoint i64* %M to i64")
as_real = Primitive(float, "bitcast i64 {} to double", _reinterpreted("q", "d"))
as_bits = Primitive(int, "bitcast double {} to i64", _reinterpreted("d", "q"))
quotient = Primitive(int, "sdiv i64 {}, {}")  # These two round towards zero, as C does.
remainder = Primitive(int, "srem i64 {}, {}")
shift_right = Primitive(int, "lshr i64 {}, {}")  # It shifts zeros in.
lowest_bit = Primitive(int, "call i64 @llvm.cttz.i64(i64 {}, i1 1)")
leading_zeros = Primitive(int, "call i64 @llvm.ctlz.i64(i64 {}, i1 1)")
bits_set = Primitive(int, "call i64 @llvm.ctpop.i64(i64 {})")
folded_product = Primitive(int, "call i64 @folded_product(i64 {}, i64 {})")  # See keys.py.
rarely = Primitive(bool, "call i64 @llvm.expect.i64(i64 {}, i64 0)", bool)
nearest = Primitive(float, "call double @llvm.round.f64(double {})")
fused = Primitive(float, "call double @llvm.fma.f64(double {}, double {}, double {})")
byte_at = Primitive(int, "call i64 @byte_at(i64 {})")  # These two take an address.
put_byte = Primitive(int, "call i64 @put_byte(i64 {}, i64 {})")
# Its arguments are the target, the source and the number of cells. The two may overlap.
move_cells = Primitive(int, "call i64 @move_cells(i64* %M, i64 {}, i64 {}, i64 {})")
# These give a bit for each of the four cells from the first argument on, as it compares with the
# second.
equal_cells = Primitive(int, "call i64 @cells_eq(i64* %M, i64 {}, i64 {})")
cells_at_most = Primitive(int, "call i64 @cells_sle(i64* %M, i64 {}, i64 {})")


LANE_BITS = 3
LANES = 1 << LANE_BITS  # `add_scaled` works on this many numbers.


def _add_scaled(target: Any, to: int, source: Any, start: int, factor: float) -> int:
    for lane in range(LANES):
        target[to + lane] += factor * source[start + lane]
    return 0


# It adds a multiple of some numbers of one column to those of another. Neither may be interleaved.
add_scaled = Primitive(
    int, "call i64 @add_scaled(i64* {}, i64 {}, i64* {}, i64 {}, double {})", _add_scaled
)


def either(test: int, yes: Whole, no: Whole) -> Whole:
    """Return `yes if test else no`, without a branch that the processor could mispredict."""
    return yes if test else no


def side_by_side(count: int) -> range:
    """Return `range(count)` for a `for` that is to use vectors, where they are faster.

    The loop's body must only read the memory, and reduce numbers by `min`, `max` or `+`.
    """
    return range(count)


def fixed(cell: Result) -> Result:
    """Read a field or an element that does not change while the function runs."""
    return cell


def unchecked(cell: Result) -> Result:
    """Read a field or an element that may be out of bounds, where that does no harm."""
    return cell


def prefetch(cell: object) -> None:
    """Have the processor fetch a field or an element ahead of its use."""


@cache
def function_at(address: int, arguments: int, result: type) -> Callable[..., Any]:
    """Return the C function at this address. Its arguments are 64-bit integers."""
    return ctypes.CFUNCTYPE(result, *[ctypes.c_int64] * arguments)(address)


def call(address: int, *arguments: float) -> int:
    """Call the C function at this address, which returns an integer. CPython passes no floats."""
    result: int = function_at(address, len(arguments), ctypes.c_int64)(*arguments)
    return result


def call_real(address: int, *arguments: int) -> float:
    """Call the C function at this address, which returns a float."""
    result: float = function_at(address, len(arguments), ctypes.c_double)(*arguments)
    return result


def inline(function: Function) -> Function:
    """Have the function copied into each caller, where constants may fold."""
    function.inline = True  # type: ignore[attr-defined]
    return function


def exported(function: Function) -> Function:
    """Give an `inline` function of the library an address as well, as the others have."""
    function.exported = True  # type: ignore[attr-defined]
    return function


def cold(function: Function) -> Function:
    """Mark a function as seldom called, so that its callers are arranged for not calling it."""
    function.cold = True  # type: ignore[attr-defined]
    return function
