"""Memory that the system commits only as it is used."""

from __future__ import annotations

import contextlib
import ctypes
import mmap
import weakref
from collections.abc import Hashable

_HUGE_PAGE = 2 << 20
# What stays within so many bytes never takes a huge page.
_SMALL = 128 << 10
# So many pieces that are no longer used stay, each with at most so many bytes committed.
_MOST_SPARE, _SPARE_BYTES = 32, _HUGE_PAGE + _SMALL

_spare: dict[Hashable, mmap.mmap] = {}


def reserve(size: int) -> mmap.mmap:
    return mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS)


def address_of(memory: mmap.mmap | memoryview) -> int:
    return ctypes.addressof(ctypes.c_char.from_buffer(memory))


def ask_for_huge_pages(space: mmap.mmap, start: int, stop: int) -> None:
    """Where memory fills from the start, faults on small pages take a tenth of a search."""
    start -= start % mmap.PAGESIZE
    with contextlib.suppress(AttributeError, OSError):  # Not every system has them.
        space.madvise(mmap.MADV_HUGEPAGE, start, stop - start)


def recycled(purpose: Hashable, size: int, is_scattered: bool) -> memoryview:
    """Zeros, or what an earlier user with the same purpose and size has left there.

    New pages take a twentieth of a short episode. Memory that `is_scattered` is used all over
    from the start; any other fills from its beginning.
    """
    small = 0 if is_scattered else _SMALL
    space = _spare.pop((purpose, size), None) or reserve(size + 2 * _HUGE_PAGE)
    start = -(address_of(space) + small) % _HUGE_PAGE
    if size > _HUGE_PAGE or is_scattered and size > _SMALL:
        ask_for_huge_pages(space, start + small, start + max(size, _HUGE_PAGE))
    holder = (ctypes.c_char * size).from_buffer(space, start)  # It lives while any view does.
    weakref.finalize(holder, _keep_spare, (purpose, size), space, start).atexit = False
    return memoryview(holder).cast("B")


def _keep_spare(key: Hashable, space: mmap.mmap, start: int) -> None:
    if start + _SPARE_BYTES < len(space):
        space.madvise(mmap.MADV_DONTNEED, start + _SPARE_BYTES)
    if len(_spare) >= _MOST_SPARE:
        _spare.clear()
    _spare[key] = space


def prefetch(_column: memoryview, _index: int) -> None:
    """Compiled, it has the processor fetch that cell ahead of its use."""
