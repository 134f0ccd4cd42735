"""Columns of numbers, and hash tables over them: what the tree and the state space are made of.

Python runs the search's inner functions as they are, and numba compiles the same source.
So the modules that kernel.py lists keep to numba's subset.
"""

from __future__ import annotations

from array import array
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, Generic, TypeVar

from mcap import pages

NONE = -1

Columns = TypeVar("Columns", bound=tuple[Any, ...])


class Shape(Generic[Columns]):
    """The fields of a named tuple, in groups that begin with `firsts`.

    A group's columns are interleaved, so that a row lies in few cache lines. The last field,
    `addresses`, tells compiled code where each column begins.
    """

    def __init__(
        self, kind: type[Columns], firsts: Sequence[str], reals: Sequence[str], hashed: str
    ) -> None:
        self.kind, self.reals, self._hashed = kind, frozenset(reals), hashed
        fields: tuple[str, ...] = vars(kind)["_fields"]
        starts = [*map(fields.index, firsts), len(fields) - 1, len(fields)]
        self.groups = [fields[start:stop] for start, stop in pairwise(starts)]

    def allocate(self, lengths: Mapping[str, int]) -> Columns:
        """Columns at their full size, which may hold the numbers of an earlier search.

        The system commits their pages only as they are used.
        """
        columns, addresses = list[Any](), array("q")
        for group in self.groups[:-1]:
            size = 8 * len(group) * lengths[group[0]]
            if len(group) > 1 or group[0] == self._hashed:
                memory = pages.recycled(group, size, group[0] == self._hashed)
            else:
                memory = memoryview(pages.reserve(size))
            for offset, name in enumerate(group):
                cells = memory.cast("d") if name in self.reals else memory.cast("q")
                columns.append(cells[offset :: len(group)])
                addresses.append(pages.address_of(memory) + 8 * offset)
        addresses.append(0)
        addresses[-1] = addresses.buffer_info()[0]
        columns.append(addresses)
        return self.kind(*columns)


def bucket(key: int, buckets: int) -> int:
    return (key >> 32) * buckets >> 31


def first_in_bucket(keys: Any, heads: Any, used: int, buckets: int, key: int) -> int:
    """A head is trusted only if its entry is in use and belongs here, so none needs clearing."""
    own = bucket(key, buckets)
    entry: int = heads[own]
    return entry if entry < used and bucket(keys[entry], buckets) == own else NONE


def find(keys: Any, chain: Any, heads: Any, used: int, buckets: int, key: int) -> int:
    entry = first_in_bucket(keys, heads, used, buckets, key)
    while entry != NONE and keys[entry] != key:
        entry = chain[entry]
    return entry


def append(keys: Any, chain: Any, heads: Any, used: int, buckets: int, key: int) -> None:
    chain[used] = first_in_bucket(keys, heads, used, buckets, key)
    keys[used] = key
    heads[bucket(key, buckets)] = used
