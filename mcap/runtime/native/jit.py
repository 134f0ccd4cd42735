"""Compiling with numba, and keeping the result on disk."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core.errors import NumbaError

from mcap import keys
from mcap.errors import McapError, SourceLocation


def cached(compile_with: Callable[..., Any], function: Any, sources: list[Path]) -> Any:
    """numba notices changes only in the function's own file, so the name tells of the others."""
    stamp = keys.digest(function.__module__)  # A moved domain is another module.
    for path in sources:
        stamp = keys.mix(stamp, keys.digest(path.read_text(encoding="utf-8", errors="replace")))
    function.__qualname__ = f"{function.__name__}_{stamp:x}"
    try:
        return compile_with(cache=True)(function)
    except (RuntimeError, OSError, ImportError):  # The cache cannot be written or read.
        return compile_with(cache=False)(function)


_natives: dict[tuple[Any, int], Any] = {}


def native(function: Any, signature: Any) -> int:
    """The address of a simulator's function, compiled."""
    function = getattr(function, "py_func", function)
    file = Path(inspect.getfile(function))
    sources = sorted(path for path in file.parent.iterdir() if path.suffix == ".py")
    # By content, since each load of a domain makes new function objects.
    key = function.__code__, hash((file, *(path.stat().st_mtime_ns for path in sources)))
    if key not in _natives or function.__closure__:
        try:
            _natives[key] = cached(lambda **how: numba.cfunc(signature, **how), function, sources)
        except NumbaError as error:
            place = SourceLocation(str(file), function.__code__.co_firstlineno)
            raise McapError(f"numba cannot compile {function.__name__}: {error}", place) from None
    return int(_natives[key].address)
