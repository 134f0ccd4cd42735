"""Which engine runs where the user has named none."""

from __future__ import annotations

import importlib.util
import logging
from functools import cache

from mcap.errors import import_extra, install_hint


def choose_engine(wanted: str | None, simulator: type | None) -> str:
    if wanted == "compiled":
        import_extra("numba", "fast")
    if wanted is not None:
        return wanted
    # The kernel can call a plain simulator, but the calls cost more than it saves.
    if hasattr(simulator, "step") and not hasattr(simulator, "compiled"):
        return "python"
    return "compiled" if _numba_is_installed() else "python"


@cache
def _numba_is_installed() -> bool:
    if importlib.util.find_spec("numba") is not None:
        return True
    logging.getLogger("mcap").warning(
        "numba is missing, so the slower python engine runs; %s", install_hint("fast")
    )
    return False
