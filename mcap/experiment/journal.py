"""episodes.jsonl: a line of settings, and then a line for each finished episode."""

from __future__ import annotations

import contextlib
import dataclasses
import fcntl
import json
import logging
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from mcap.domain.sources import bundled
from mcap.errors import McapError, SourceLocation
from mcap.experiment.design import Design
from mcap.experiment.record import Record
from mcap.experiment.statistics import Stopping
from mcap.frontends.parameter_forms import identity
from mcap.limits import Limits
from mcap.search.settings import Settings, as_json
from mcap.text import append_whole, file_error, write_whole

NAME = "episodes.jsonl"
FORMAT, VERSION = "mcap-experiment", 1

_ADVICE = "choose another --out folder"

# The checksums of bundled files in earlier releases, which have gained only helper rules or checks.
_OUTGROWN = {
    "e34ced1e2640bbddee0bdbcf09b45c80ff4e73d8dcbe77aff731d9a4da541912": "domain.pl",
    "1e4b9c72c489f8ec6c9afd1c068103d27baa7ccb0f114b8625eba8eb7a18e24a": "instances.py",
}


@contextlib.contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Make the folder, and keep other experiments out of it. The claim dies with the process."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        handle = os.open(folder, os.O_RDONLY)
    except FileExistsError:
        raise McapError(
            "--out must be a folder, and this is a file", SourceLocation(str(folder))
        ) from None
    except OSError as error:
        message = f"cannot make the folder: {(error.strerror or str(error)).lower()}"
        raise McapError(message, SourceLocation(str(folder))) from None
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise McapError(
                "another experiment is running here", SourceLocation(str(folder))
            ) from None
        except OSError:
            pass  # Some network file systems have no locks.
        yield
    finally:
        os.close(handle)


class Journal:
    def __init__(self, folder: Path, design: Design, stopping: Stopping) -> None:
        self._path = folder / NAME
        self._design = design
        self._stopping = stopping
        self._has_warned = False
        self._search = self._first_search = design.description["search_version"]

    def _header(self, settings: dict[str, Any]) -> bytes:
        stopping = self._stopping.to_json()
        return _line(
            {"format": FORMAT, "version": VERSION, "settings": settings, "stopping": stopping}
        )

    def resume(self, outputs: Iterable[Path]) -> list[Record]:
        """The episodes so far. Nothing is written unless they are this experiment's.

        `outputs` are the files that the experiment will replace.
        """
        try:
            content = self._path.read_bytes()
        except FileNotFoundError:
            content = b""
        except OSError as error:
            raise file_error("read", self._path, error) from None
        description = self._design.description
        lines = [] if self._header(description).startswith(content) else content.splitlines()
        settings = self._settings(lines[0]) if lines else description
        if len(lines) > 1 and _parsed(lines[-1]) is None:
            lines.pop()  # It was half written.
        episodes = {number: line for number, line in enumerate(lines[1:], 2) if line.strip()}
        in_the_way = [path for path in outputs if path.exists()]
        if episodes or in_the_way:
            self._require_same(settings)
        if in_the_way and not content:
            message = f"this file would be overwritten, and has no {NAME} beside it; {_ADVICE}"
            raise McapError(message, SourceLocation(str(in_the_way[0])))
        records = [self._record(number, line) for number, line in episodes.items()]
        if episodes:  # The versions that began it stay.
            self._first_search = settings.get("search_version", 1)
            began = {"mcap": settings.get("mcap", description["mcap"])}
            description = description | began | {"search_version": self._first_search}
        if any("search_version" in _parsed(line) for line in episodes.values()):
            self._warn_of_two_searches()
        whole = self._header(description) + b"".join(line + b"\n" for line in episodes.values())
        if whole != content:
            write_whole(self._path, whole)
        return records

    def append(self, record: Record) -> None:
        """Add the whole line or none of it."""
        entry = record.to_json()
        if self._search != self._first_search:
            entry["search_version"] = self._search
            self._warn_of_two_searches()
        data = _line(entry)
        try:
            with self._path.open("ab", buffering=0) as file:
                append_whole(file, data)
                os.fsync(file.fileno())
        except OSError as error:
            raise file_error("write", self._path, error) from None

    def _warn_of_two_searches(self) -> None:
        if not self._has_warned:
            self._has_warned = True
            logging.getLogger("mcap").warning(
                "%s: warning: these figures mix two searches: an earlier %s began the experiment, "
                'and this one plays the episodes marked "search_version". For one search, %s',
                *(self._path, self._design.settings.search, _ADVICE),
            )

    def _settings(self, line: bytes) -> dict[str, Any]:
        header, place = _parsed(line), SourceLocation(str(self._path), 1)
        if isinstance(header, dict) and header.get("format") == FORMAT:
            if header.get("version") != VERSION:
                raise McapError(
                    f"these results have format version {header.get('version')}, "
                    f"and this MCAP reads version {VERSION}; {_ADVICE}",
                    place,
                )
            if isinstance(header.get("settings"), dict):
                return dict(header["settings"])
        raise McapError(f"this does not begin as an experiment's results do; {_ADVICE}", place)

    def _require_same(self, before: dict[str, Any]) -> None:
        now = json.loads(json.dumps(self._design.description))
        # Versions are no part of the design. What an older one lacked counts as the default.
        versions = {name: now[name] for name in ("mcap", "search_version")}
        before = {**as_json(Settings(threads=1)), **before, **versions}
        if isinstance(before.get("files"), list) and len(before["files"]) == len(now["files"]):
            before["files"] = list(map(self._as_today, before["files"], now["files"]))
        if isinstance(before.get("limits"), dict):
            before["limits"] = dataclasses.asdict(Limits()) | before["limits"]
        if isinstance(self._design.domain_args.domain, Path):
            # The files tell whether it is the same domain, wherever it has moved.
            before = {**before, "domain": now["domain"]}
        changes = list(_changes(before, now))
        if changes:
            raise McapError(
                f"this folder holds results of another experiment ({'; '.join(changes[:4])}); "
                f"{_ADVICE}",
                SourceLocation(str(self._path.parent)),
            )

    def _as_today(self, old: Any, new: dict[str, str]) -> Any:
        is_bundled = self._design.domain_args.domain in bundled() and isinstance(old, dict)
        return new if is_bundled and _OUTGROWN.get(str(old.get("sha256"))) == new["name"] else old

    def _record(self, number: int, line: bytes) -> Record:
        with contextlib.suppress(LookupError, TypeError, ValueError, OverflowError):
            record = Record.from_json(_parsed(line))
            job, design = record.job, self._design
            if job.scenario in design.scenarios and job.program in design.programs:
                return record
        raise McapError(
            "this is not an episode of the experiment; delete the line to have it played again",
            SourceLocation(str(self._path), number),
        )


def _line(data: dict[str, Any]) -> bytes:
    return json.dumps(data).encode("ascii") + b"\n"


def _parsed(line: bytes) -> Any:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return None


def _changes(before: dict[str, Any], now: dict[str, Any]) -> Iterator[str]:
    for name in {**now, **before}:
        old, new = before.get(name), now.get(name)
        if identity({name: old}) == identity({name: new}) or old == new:
            continue
        if name == "files" and isinstance(old, list) and isinstance(new, list):
            differing = [file for file in old + new if (file in old) != (file in new)]
            names = (str(file.get("name")) for file in differing if isinstance(file, dict))
            yield f"changed files: {', '.join(dict.fromkeys(names)) or 'their order'}"
        elif name == "programs" and isinstance(old, dict) and isinstance(new, dict):
            same_names = old.keys() == new.keys()
            yield "a program changed" if same_names else f"programs were {', '.join(old)}"
        elif isinstance(old, dict) and isinstance(new, dict):
            yield from _changes(old, new)
        else:
            yield f"{name} was {json.dumps(old)}, not {json.dumps(new)}"
