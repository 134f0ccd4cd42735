"""Finding out, without dying of it, whether importing numba ends the process."""

from __future__ import annotations

import importlib.util
import os
import signal
import subprocess
import sys
from pathlib import Path

from mcap import keys
from mcap.runtime import caches

_PACKAGES = ("numba", "llvmlite", "numpy")
# An exception is left to the real import, which can word it.
_IMPORT = """
import sys
sys.path[:] = sys.argv[1:]
try:
    import numba
except BaseException:
    pass
"""


def numba_crash() -> str | None:
    """How a child process died of it. An installation that has passed is not tried again."""
    if "numba" in sys.modules or not sys.executable or importlib.util.find_spec("numba") is None:
        return None
    folder = caches.own_folder(os.environ.get("NUMBA_CACHE_DIR"))
    passed = folder / f"{keys.digest(ascii(_installation())):x}.imports"
    if os.path.exists(passed):  # noqa: PTH110 (Path.exists raises where it may not look)
        return None
    try:
        command = [sys.executable, "-c", _IMPORT, *map(str, sys.path)]
        status = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True).returncode
    except OSError:
        return None
    if status != 0:
        return signal.strsignal(-status) if status < 0 else f"status {status}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        passed.touch()
    except OSError as error:
        caches.warn_unwritable(error)
    return None


def _installation() -> list[object]:
    """Changes when one of the packages is installed again."""
    specs = (importlib.util.find_spec(name) for name in _PACKAGES)
    files = [Path(spec.origin) for spec in specs if spec and spec.origin]
    return [sys.version, *((str(each), int(each.stat().st_mtime)) for each in files)]
