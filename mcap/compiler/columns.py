"""Named tuples that CPython and compiled code share: settings, and columns of numbers.

CPython uses such a tuple as it is. Compiled code gets the address of a *packed* copy, which has a
cell for each number, and the address and the length of each column. So both work on the same
columns, and one source serves both.
"""

from __future__ import annotations

import re
import struct
from array import array
from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import Any, Protocol, TypeVar, get_origin, overload

from mcap.compiler.records import annotations_of
from mcap.support.pages import address_of

Number = TypeVar("Number")
Named = TypeVar("Named", bound=type)

_NUMBERS: dict[object, str] = {int: "q", bool: "q", float: "d"}
_COLUMN, _TUPLE = "C", "T"


class Column(Protocol[Number]):
    """An array of 64-bit numbers. For CPython it is a `memoryview`."""

    @overload
    def __getitem__(self, index: int, /) -> Number: ...

    @overload
    def __getitem__(self, index: slice, /) -> Any: ...  # Compiled code has no slices.

    def __setitem__(self, index: int, value: Number, /) -> None: ...

    def __len__(self) -> int: ...


Ints = Column[int]
Floats = Column[float]


def interleaved(*firsts: str) -> Callable[[Named], Named]:
    """Divide a named tuple of columns into groups, which begin with these fields.

    The columns of a group are interleaved, so that a row lies in few cache lines. The tuple's last
    field, `packed`, holds the address and the length of each group.
    """

    def divide(named: Named) -> Named:
        fields: tuple[str, ...] = vars(named)["_fields"]
        starts = [*map(fields.index, firsts), fields.index("packed")]
        groups = [fields[start:stop] for start, stop in pairwise(starts)]
        # ctypes passes an object as its `_as_parameter_`.
        for name, value in ("GROUPS", groups), ("_as_parameter_", property(lambda own: own.packed)):
            setattr(named, name, value)
        return named

    return divide


def groups_of(named: type) -> list[tuple[str, ...]]:
    """Return the groups of an `interleaved` tuple. Any other has none."""
    return getattr(named, "GROUPS", [])


def is_column(annotation: object) -> bool:
    return get_origin(annotation) is Column


class Packed:
    """The cells that stand for a named tuple in a call of compiled code."""

    def __init__(self, cells: bytes, owner: object = None) -> None:
        self._cells, self._owner = array("q", cells or bytes(8)), owner
        self._as_parameter_ = self._cells.buffer_info()[0]

    def __bytes__(self) -> bytes:
        return self._cells.tobytes()


def pack(named: Any) -> Packed:
    """Pack a named tuple of numbers, contiguous columns and such named tuples."""
    return Packed(_packed(named), named)


def _packed(named: Any) -> bytes:
    if groups_of(named.__class__):
        return bytes(named.packed)
    parts = []
    for codes, start, stop in _runs(named.__class__):
        if codes == _COLUMN:
            parts.append(struct.pack("qq", address_of(named[start]), len(named[start])))
        elif codes == _TUPLE:
            parts.append(_packed(named[start]))
        else:
            parts.append(struct.pack(codes, *named[start:stop]))
    return b"".join(parts)


@cache
def _runs(named: type) -> list[tuple[str, int, int]]:
    """Divide the fields into columns, tuples and runs of numbers, each with its start and stop.

    Each field has a letter, which for a number is its format in `struct`.
    """
    codes = "".join(
        _NUMBERS.get(each, _COLUMN if is_column(each) else _TUPLE)
        for each in annotations_of(named).values()
    )
    return [(each[0], *each.span()) for each in re.finditer("[qd]+|.", codes)]


def classes_in(named: Any) -> tuple[Any, ...]:
    """Return the tuple's class, and those of the tuples in it. They determine how it is packed."""
    return type(named), *(classes_in(each) for each in named if isinstance(each, tuple))
