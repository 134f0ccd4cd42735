"""Columns of numbers, and hash tables over them: what the tree and the state space are made of.

Python runs the search's inner functions as they are, and numba compiles the same source.
So the modules that kernel.py lists keep to numba's subset.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, Generic, TypeVar

from mcap import pages

NONE = -1

Columns = TypeVar("Columns", bound=tuple[Any, ...])


class Shape(Generic[Columns]):
    """The fields of a named tuple, in groups that begin with `firsts`.

    A group's columns are interleaved, so that a row lies in few cache lines.
    """

    def __init__(self, kind: type[Columns], firsts: Sequence[str], reals: Sequence[str]) -> None:
        self.kind, self.reals = kind, frozenset(reals)
        fields: tuple[str, ...] = vars(kind)["_fields"]
        starts = [*map(fields.index, firsts), len(fields)]
        self.groups = [fields[start:stop] for start, stop in pairwise(starts)]

    def allocate(self, lengths: Mapping[str, int]) -> Columns:
        """Columns at their full size. The system commits their pages only as they are used."""
        columns = []
        for group in self.groups:
            size = 8 * len(group) * lengths[group[0]]
            memory = pages.growing(size) if len(group) > 1 else memoryview(pages.reserve(size))
            for offset, name in enumerate(group):
                cells = memory.cast("d") if name in self.reals else memory.cast("q")
                columns.append(cells[offset :: len(group)])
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
