"""Calls machine code and reads memory by address. intrinsics.py does the same for numba."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any


@cache
def function_at(address: int, arguments: int, result: type) -> Callable[..., Any]:
    """Return the library's function at this address. Its arguments are 64-bit integers."""
    return ctypes.CFUNCTYPE(result, *[ctypes.c_int64] * arguments)(address)


def call_for_integer(address: int, arguments: tuple[int, ...]) -> Any:
    return function_at(address, len(arguments), ctypes.c_int64)(*arguments)


def call_for_real(address: int, arguments: tuple[int, ...]) -> Any:
    return function_at(address, len(arguments), ctypes.c_double)(*arguments)


def reals_at(address: int) -> Any:
    return ctypes.cast(address, ctypes.POINTER(ctypes.c_double))
