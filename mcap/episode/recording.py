"""Writing an episode to a file as it runs, a line a step."""

from __future__ import annotations

import contextlib
import json
import logging
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mcap import interrupts
from mcap.domain.domain import Domain
from mcap.domain.explain import Configuration
from mcap.domain.picture import picture
from mcap.episode.episode import Episode, Step
from mcap.episode.recording_format import FORMAT, KIND, Entry
from mcap.errors import McapError, SourceLocation
from mcap.language.printer import abridged, show
from mcap.language.program import Program
from mcap.limits import Limits
from mcap.search.decision import Decision
from mcap.search.planner import Planner
from mcap.search.settings import as_json
from mcap.search.view import tree_view
from mcap.text import append_whole, file_error, write_whole

# The rest of a long sequence, kept whole at each step, would make the file quadratic.
_REST_CHARACTERS = 1000


class Recorder:
    """Each line is on disk once `add` returns, so a run that is cut short still opens."""

    def __init__(self, path: Path, domain: Domain, program: Program, episode: Episode) -> None:
        self._path = path
        self._loaded = domain.loaded
        self._program = program
        self._episode = episode
        self._state = episode.world.state
        self._picture = picture(self._loaded, self._state)
        self._decision: Entry | None = None

    def __enter__(self) -> Recorder:
        refuse_to_overwrite(self._path, self._loaded.files)
        first = _line(self._start())
        self._size = len(first)
        try:
            is_stream = self._path.exists() and not self._path.is_file()
            if not is_stream:
                write_whole(self._path, first)  # An older recording stays if this fails.
            self._file = self._path.open("ab", buffering=0)
        except OSError as error:
            raise file_error("write", self._path, error) from None
        if is_stream:
            self._append(first)
        self._episode.on_decision = self._note
        return self

    def __exit__(self, *_: object) -> None:
        episode = self._episode
        episode.on_decision = None
        with self._file:
            if episode.end is not None:
                end = {"end": episode.end, "reasons": episode.reasons, "decision": self._decision}
                self._append(_line(end))
        if self._size > Limits().file_bytes:
            logging.getLogger("mcap").warning(
                "%s is large: open it with --limit file_bytes=%d", self._path, self._size
            )

    def add(self, step: Step) -> None:
        parts = picture(self._loaded, step.state)
        before, after = set(self._picture), set(parts)
        record = {
            "step": step.number,
            "action": step.action,
            "reward": step.reward,
            "added": sorted(step.state - self._state),
            "removed": sorted(self._state - step.state),
            "metrics": step.metrics,
            "marked": step.marked,
            "drawn": [part for part in parts if part not in before],
            "erased": [part for part in self._picture if part not in after],
            "decision": self._decision,
        }
        self._append(_line(record))
        self._state, self._picture, self._decision = step.state, parts, None

    def _start(self) -> Entry:
        loaded, episode = self._loaded, self._episode
        return {
            "kind": KIND,
            "format": FORMAT,
            "domain": loaded.spec.name,
            "scenario": episode.scenario,
            "seed": loaded.seed,
            "parameters": dict(loaded.parameters),
            "settings": as_json(episode.settings),
            "program": str(self._program),
            "source": self._program.scope.source,
            "static": [fact for facts in loaded.static.values() for fact in facts],
            "state": sorted(self._state),
            "metrics": episode.metrics(),
            "picture": self._picture,
        }

    def _note(self, planner: Planner, decision: Decision) -> None:
        rest, places = planner.program, []
        if decision.action is not None:
            configuration = Configuration(self._loaded, rest, planner.state, decision.action)
            places = configuration.places_of(decision.action)
        self._decision = {
            "rest": None if rest == self._program else rest_text(rest, _REST_CHARACTERS),
            "places": [[place.line, place.column or 1] for place in places if place.line],
            "value": _rounded(decision.value),
            "exact": decision.exact,
            "playouts": decision.playouts,
            "seconds": round(decision.seconds, 4),
            "tree": _rounded(tree_view(planner.online, decision)),
        }

    def _append(self, line: bytes) -> None:
        try:
            interrupts.held(append_whole, self._file, line)
        except OSError as error:
            raise file_error("write", self._path, error) from None
        self._size += len(line)


def rest_text(rest: Program, most: int) -> str:
    return abridged(show(rest.body, rest.scope.procedures), most)


def refuse_to_overwrite(path: Path, inputs: Iterable[Path]) -> None:
    for each in inputs:
        with contextlib.suppress(OSError, ValueError):
            if path.samefile(each):
                raise McapError(
                    "this file is also an input; choose another name", SourceLocation(str(path))
                )


def _line(record: Entry) -> bytes:
    """In ASCII, so that a line cut anywhere leaves the earlier ones readable."""
    return json.dumps(record, separators=(",", ":")).encode("ascii") + b"\n"


def _rounded(value: Any) -> Any:
    """Further digits of an estimate only make the file longer."""
    if isinstance(value, dict):
        return {key: _rounded(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_rounded(each) for each in value]
    return float(f"{value:.7g}") if isinstance(value, float) else value
