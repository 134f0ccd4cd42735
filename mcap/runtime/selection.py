"""Which engine runs where the user has named none."""

from __future__ import annotations

import contextlib
import io
import logging
import sys
import threading
from functools import cache
from typing import NamedTuple

from mcap import waits
from mcap.errors import McapError, install_hint
from mcap.runtime.crashes import numba_crash

_trying = threading.Lock()


class _Fault(NamedTuple):
    cause: str
    remedy: str = install_hint("fast")
    missing: bool = False


def choose_engine(wanted: str | None, simulator: type | None) -> str:
    if wanted == "compiled":
        with _trying:
            if fault := _numba_fault():
                raise McapError(f"this needs numba ({fault.cause}): {fault.remedy}")
    if wanted is not None:
        return wanted
    # The kernel can call a plain simulator, but the calls cost more than it saves.
    if hasattr(simulator, "step") and not hasattr(simulator, "compiled"):
        return "python"
    with _trying:
        return _fastest_engine()


@cache
def _fastest_engine() -> str:
    fault = _numba_fault()
    if fault is None:
        return "compiled"
    state = "is missing" if fault.missing else f"cannot be used ({fault.cause})"
    logging.getLogger("mcap").warning(
        "numba %s, so the slower python engine runs; %s", state, fault.remedy
    )
    return "python"


@cache
@waits.doing("Loading numba.")
def _numba_fault() -> _Fault | None:
    """Why numba cannot be used. Only trying it tells."""
    # A module that was built for another NumPy prints a traceback before it raises.
    printed = io.StringIO()
    try:
        if crash := numba_crash():
            return _Fault(f"it crashes on import: {crash}", "install it again")
        with contextlib.redirect_stderr(printed):
            import numba

            if numba.config.DISABLE_JIT:
                return _Fault("NUMBA_DISABLE_JIT is set", "unset it")
            from mcap.runtime.native import jit

            jit.try_out()
    except (Exception, SystemExit) as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        missing = isinstance(error, ModuleNotFoundError) and error.name == "numba"
        return _Fault(cause, missing=missing)
    print(printed.getvalue(), end="", file=sys.stderr)
    return None
