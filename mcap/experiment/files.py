"""The files that an experiment is made from: their checksums, and a copy for other machines."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from mcap.text import file_error


@dataclass(frozen=True)
class File:
    """`path` is absolute, and keeps the `..` and the links by which the file was reached."""

    path: Path
    content: bytes
    checksum: str


def read_files(paths: Iterable[Path]) -> tuple[File, ...]:
    files: dict[str, File] = {}
    for path in paths:
        try:
            content = path.read_bytes()
        except OSError as error:
            raise file_error("read", path, error) from None
        checksum = hashlib.sha256(content).hexdigest()
        file = File(path.absolute(), content, checksum)
        files.setdefault(os.path.normpath(file.path), file)
    return tuple(files.values())


def mirrored(root: Path, path: Path) -> Path:
    """Where an absolute path lies in the copy under `root`."""
    return root.joinpath(*Path(os.path.normpath(path)).parts[1:])


def unpack(files: Iterable[File], root: Path) -> None:
    """Copy files under `root` with their whole paths, so that relative includes still hold."""
    for file in files:
        # An include of `a/../b.pl` needs the folder `a`, even if that holds nothing.
        for folder in file.path.parents:
            mirrored(root, folder).mkdir(parents=True, exist_ok=True)
        mirrored(root, file.path).write_bytes(file.content)
