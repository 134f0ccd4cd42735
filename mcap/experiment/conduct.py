"""An experiment from beginning to end: resume, play what is missing, and write the results."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping
from pathlib import Path

from mcap.experiment import plots
from mcap.experiment.cluster import Cluster
from mcap.experiment.design import Design
from mcap.experiment.dispatch import Dispatcher
from mcap.experiment.journal import Journal, claimed
from mcap.experiment.pool import Pool, Processes, cores
from mcap.experiment.record import RETURN
from mcap.experiment.results import (
    DIFFERENCES,
    SUMMARY,
    Difference,
    Estimate,
    Results,
    ScenarioReport,
    write_tables,
)
from mcap.experiment.statistics import Moments, Stopping, Tally
from mcap.experiment.worker import Worker

# After the longest episode all rows are alike, so they go on to this step at most.
_PADDED_STEPS = 1000


def conduct(
    design: Design,
    stopping: Stopping,
    folder: Path,
    workers: int | None,
    scheduler: str | None,
    progress: Callable[[int, int], None],
) -> Results:
    tallies = {scenario: Tally(list(design.programs), stopping) for scenario in design.scenarios}

    def report() -> None:
        played, expected = zip(*(tally.progress() for tally in tallies.values()), strict=True)
        progress(sum(played), sum(expected))

    with claimed(folder):
        journal = Journal(folder, design, stopping)
        for record in journal.resume(_outputs(folder, design)):
            tallies[record.job.scenario].add(record)
        report()
        if not all(tally.is_complete for tally in tallies.values()):
            with contextlib.closing(_open_pool(design, workers, scheduler)) as pool:
                for records in Dispatcher(tallies, stopping.most, pool).rounds():
                    for record in records:
                        journal.append(record)
                        tallies[record.job.scenario].add(record)
                    report()
        results = _results(folder, design, tallies)
        write_tables(results)
        plots.write_plots(results)
    return results


def _open_pool(design: Design, workers: int | None, scheduler: str | None) -> Pool:
    if scheduler is None:
        return Processes(Worker(design, remote=False), workers or cores())
    return Cluster(Worker(design, remote=True), scheduler)


def _outputs(folder: Path, design: Design) -> list[Path]:
    stems = plots.plot_names(design.scenarios).values()
    pictures = [f"{stem}.{suffix}" for stem in stems for suffix in plots.FORMATS]
    return [folder / name for name in (SUMMARY, DIFFERENCES, *pictures)]


def _results(folder: Path, design: Design, tallies: Mapping[str, Tally]) -> Results:
    steps = max(min(design.steps, _PADDED_STEPS), *(tally.longest for tally in tallies.values()))
    summary = tuple(
        Estimate(scenario, program, step, metric, *figures)
        for scenario, tally in tallies.items()
        for program, moments in tally.moments.items()
        for step, metric, figures in _rows(moments, steps)
    )
    differences = tuple(
        Difference(scenario, program, baseline, step, metric, *figures)
        for scenario, tally in tallies.items()
        for (program, baseline), moments in tally.differences.items()
        for step, metric, figures in _rows(moments, steps)
    )
    return Results(
        folder=folder,
        programs=tuple(design.programs),
        scenarios={scenario: _report(tally) for scenario, tally in tallies.items()},
        steps=steps,
        summary=summary,
        differences=differences,
    )


def _rows(
    moments: Mapping[str, Moments], steps: int
) -> list[tuple[int, str, tuple[float, float | None, float | None, int]]]:
    """By step, and within a step the metrics in the domain's order and then the return."""
    rows = [
        (row[0], name, row[1:]) for name, each in moments.items() for row in each.by_step(steps)
    ]
    return sorted(rows, key=lambda row: (row[0], row[1] == RETURN))


def _report(tally: Tally) -> ScenarioReport:
    return ScenarioReport(
        episodes=tally.episodes,
        longest=tally.longest,
        width=tally.width,
        converged=tally.is_narrow,
        ends={program: dict(ends) for program, ends in tally.ends.items()},
        blocked={program: record.reasons for program, record in tally.first_blocked.items()},
        marked=tuple(sorted(tally.marked)),
    )
