"""episodes.jsonl: a line of settings, and then a line for each finished episode."""

from __future__ import annotations

import contextlib
import fcntl
import json
import logging
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from mcap.errors import McapError, SourceLocation
from mcap.experiment.design import Design
from mcap.experiment.record import Record
from mcap.experiment.sameness import differences
from mcap.experiment.statistics import Stopping, Tally
from mcap.text import append_whole, file_error, write_whole

NAME = "episodes.jsonl"
FORMAT, VERSION = "mcap-experiment", 1

_ADVICE = "choose another --out folder"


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
        if episodes and self._is_of_other_bundled_files(settings):
            return self._finished_earlier([self._record(*each) for each in episodes.items()])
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
                    f"these results have format version {header.get('version')!r}, "
                    f"and this MCAP reads version {VERSION}; {_ADVICE}",
                    place,
                )
            if isinstance(header.get("settings"), dict):
                return dict(header["settings"])
        raise McapError(f"this does not begin as an experiment's results do; {_ADVICE}", place)

    def _require_same(self, before: dict[str, Any]) -> None:
        if changes := differences(before, self._design):
            raise McapError(
                f"this folder holds results of another experiment ({'; '.join(changes[:4])}); "
                f"{_ADVICE}",
                SourceLocation(str(self._path.parent)),
            )

    def _is_of_other_bundled_files(self, before: dict[str, Any]) -> bool:
        design = self._design
        return bool(differences(before, design)) and not differences(before, design, True)

    def _finished_earlier(self, records: list[Record]) -> list[Record]:
        """They can be read, but episodes with today's files must not join them."""
        design, cause = self._design, "these results come from another version of the bundled files"
        tallies = {each: Tally(list(design.programs), self._stopping) for each in design.scenarios}
        for record in records:
            tallies[record.job.scenario].add(record)
        if not all(tally.is_complete for tally in tallies.values()):
            message = f"{cause}, so no episode can be added; ask for fewer episodes, or {_ADVICE}"
            raise McapError(message, SourceLocation(str(self._path.parent)))
        logging.getLogger("mcap").warning("%s: warning: %s", self._path, cause)
        return records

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
