"""Memory that the system commits only as it is used."""

from __future__ import annotations

import contextlib
import ctypes
import mmap

_HUGE_PAGE = 2 << 20
# What stays within so many bytes never takes a huge page.
_SMALL = 128 << 10


def reserve(size: int) -> mmap.mmap:
    return mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS)


def address_of(memory: mmap.mmap | memoryview) -> int:
    return ctypes.addressof(ctypes.c_char.from_buffer(memory))


def ask_for_huge_pages(space: mmap.mmap, start: int, stop: int) -> None:
    """Where memory fills from the start, faults on small pages take a tenth of a search."""
    start -= start % mmap.PAGESIZE
    with contextlib.suppress(AttributeError, OSError):  # Not every system has them.
        space.madvise(mmap.MADV_HUGEPAGE, start, stop - start)


def growing(size: int) -> memoryview:
    """For rows that are added one after the other."""
    space = reserve(size + _HUGE_PAGE)
    start = -(address_of(space) + _SMALL) % _HUGE_PAGE
    if size > _HUGE_PAGE:
        ask_for_huge_pages(space, start + _SMALL, start + size)
    return memoryview(space)[start : start + size]


def prefetch(_column: memoryview, _index: int) -> None:
    """Compiled, it has the processor fetch that cell ahead of its use."""
