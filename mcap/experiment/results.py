"""What an experiment found, and its CSV files."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from mcap.errors import McapError
from mcap.text import write_whole

SUMMARY, DIFFERENCES = "summary.csv", "differences.csv"

# A spreadsheet takes a cell that begins so for a formula.
_FORMULA_STARTS = ("=", "+", "-", "@")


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
    the steps `marked`.
    """

    episodes: int
    longest: int
    width: float
    converged: bool
    ends: dict[str, dict[str, int]]
    blocked: dict[str, list[str]]
    marked: tuple[int, ...]


@dataclass(frozen=True, kw_only=True, repr=False)
class Results:
    """The rows of summary.csv and differences.csv, which go up to the step `steps`."""

    folder: Path
    programs: tuple[str, ...]
    scenarios: dict[str, ScenarioReport]
    steps: int
    summary: tuple[Estimate, ...]
    differences: tuple[Difference, ...]

    def __repr__(self) -> str:
        return f"<Results of {', '.join(self.programs)} in {self.folder}>"

    def estimate(
        self, scenario: str, program: str, metric: str, step: int | None = None
    ) -> Estimate:
        """A row of the summary; by default, that of the last step."""
        wanted = (scenario, program, self.steps if step is None else step, metric)
        for row in self.summary:
            if row[:4] == wanted:
                return row
        raise McapError(f"the summary has no row {wanted}")

    def difference(
        self, scenario: str, program: str, baseline: str, metric: str, step: int | None = None
    ) -> Difference:
        """A paired difference; `program` is the one that comes earlier in `programs`."""
        wanted = (scenario, program, baseline, self.steps if step is None else step, metric)
        for row in self.differences:
            if row[:5] == wanted:
                return row
        raise McapError(f"the differences have no row {wanted}")


def write_tables(results: Results) -> None:
    _write_csv(results.folder / SUMMARY, Estimate._fields, results.summary)
    _write_csv(results.folder / DIFFERENCES, Difference._fields, results.differences)


def _write_csv(path: Path, heads: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    text = io.StringIO()
    csv.writer(text).writerows([heads, *([_cell(value) for value in row] for row in rows)])
    write_whole(path, text.getvalue())


def _cell(value: object) -> object:
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS):
        return f"'{value}"
    return format(value, ".15g") if isinstance(value, float) else value
