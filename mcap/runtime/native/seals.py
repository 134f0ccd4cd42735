"""Checksums on cached machine code, which would crash Python if it were damaged.

Each file ends in its own checksum. numba's are pickles, which ignore what follows their end.
"""

from __future__ import annotations

import contextlib
import hashlib
import secrets
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache

_SEAL_BYTES = hashlib.sha256().digest_size


class CacheFiles:
    """The index and the data of one function. Raises RuntimeError if no folder can be written."""

    def __init__(self, function: Any) -> None:
        self._folder = Path(FunctionCache(function).cache_path)
        self._name = f".{function.__qualname__}-".replace("<", "").replace(">", "")

    def _paths(self) -> list[Path]:
        return [path for path in self._folder.glob("*.nb[ic]") if self._name in path.name]

    def are_sound(self) -> bool:
        try:
            return all(_is_sealed(path.read_bytes()) for path in self._paths())
        except OSError:
            return False

    def discard(self) -> None:
        for path in self._paths():
            path.unlink(missing_ok=True)

    def seal(self) -> None:
        """Seal what numba has just written. A failure only costs another compilation."""
        with contextlib.suppress(OSError):
            for path in self._paths():
                content = path.read_bytes()
                if not _is_sealed(content):
                    write_sealed(path, content)


def _is_sealed(content: bytes) -> bool:
    return hashlib.sha256(content[:-_SEAL_BYTES]).digest() == content[-_SEAL_BYTES:]


def read_sealed(path: Path) -> bytes | None:
    content = path.read_bytes()
    return content[:-_SEAL_BYTES] if _is_sealed(content) else None


def write_sealed(path: Path, content: bytes) -> None:
    """In one step, since another process may be reading."""
    draft = path.with_name(f"{secrets.token_hex(8)}.tmp")
    try:
        draft.write_bytes(content + hashlib.sha256(content).digest())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
