"""The parts of an experiment's results."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple


class Estimate(NamedTuple):
    """A row of summary.csv. One episode gives no interval."""

    scenario: str
    program: str
    step: int
    metric: str
    mean: float
    ci_low: float | None
    ci_high: float | None
    episodes: int


class Difference(NamedTuple):
    """A row of differences.csv: `program` minus `baseline`, episode by episode."""

    scenario: str
    program: str
    baseline: str
    step: int
    metric: str
    mean: float
    ci_low: float | None
    ci_high: float | None
    episodes: int


@dataclass(frozen=True, kw_only=True)
class ScenarioReport:
    """`episodes` is for each program, and `longest` the steps of the longest one.

    `width` is that of the widest interval, and `converged` is false if the most episodes
    allowed did not make it narrow enough. `ends` counts how each program's episodes ended,
    and `blocked` gives the reasons of its first blocked one. The scenario stepped in at
    the steps `marked`. It is not `finished` if the experiment was interrupted.
    """

    episodes: int
    longest: int
    width: float
    converged: bool
    ends: dict[str, dict[str, int]]
    blocked: dict[str, list[str]]
    marked: tuple[int, ...]
    finished: bool = True
