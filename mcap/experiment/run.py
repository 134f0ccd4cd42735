"""An experiment from beginning to end: resume, play what is missing, and write the results.

What needs the extra `experiment` is imported at the first call.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from mcap.domain.arguments import DomainArgs
from mcap.errors import McapError, import_extra
from mcap.experiment.cluster import Cluster
from mcap.experiment.design import Design, domain_argument, make_design, rules_argument
from mcap.experiment.pool import Pool, Processes
from mcap.experiment.results import DIFFERENCES, SUMMARY, Results, write_tables
from mcap.experiment.worker import Worker
from mcap.frontends.parameters import Parameters
from mcap.frontends.spec import PathLike
from mcap.limits import Limits
from mcap.resources import cores
from mcap.search.settings import Settings, require_whole

if TYPE_CHECKING:
    from mcap.experiment.statistics import Stopping

__all__ = ["Results", "run_experiment"]

_MOST_WORKERS = 1024


def run_experiment(
    domain: PathLike,
    out: PathLike,
    *,
    programs: Sequence[PathLike] = (),
    texts: Sequence[str] = (),
    scenarios: Sequence[str] = (),
    settings: Settings | None = None,
    steps: int | None = None,
    episodes: int | None = None,
    width: float | None = None,
    min_episodes: int | None = None,
    max_episodes: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    state: PathLike | None = None,
    parameters: Parameters | None = None,
    rules: Sequence[PathLike] = (),
    limits: Limits | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Results:
    """Compare programs over many episodes, and write the results into the folder `out`.

    The arguments are the flags of `mcap experiment`; `texts` stands for `-e`. `progress`
    is called a few times a second with the episodes played and an estimate of all needed.
    Workers are spawned, so a script must call this under `if __name__ == "__main__":`.
    """
    lists = {"programs": programs, "texts": texts, "scenarios": scenarios, "rules": rules}
    for name, given in lists.items():
        if isinstance(given, str | Path):
            raise McapError(f"{name} must be a list, such as [{given!r}]")
    require_whole("workers", workers, 1, _MOST_WORKERS)
    if workers is not None and scheduler is not None:
        raise McapError("give either --workers or --scheduler, not both")
    if scheduler is not None and not scheduler.strip():
        raise McapError("--scheduler needs an address, such as tcp://HOST:8786")
    import_extra("scipy", "experiment")
    import_extra("matplotlib", "experiment")
    from mcap.experiment.statistics import Stopping

    stopping = Stopping.of(episodes, width, min_episodes, max_episodes)
    domain_args = DomainArgs(
        domain=domain_argument(domain),
        state=None if state is None else Path(state),
        parameters=dict(parameters or {}),
        rules=tuple(map(rules_argument, rules)),
        limits=limits or Limits(),
    )
    design = make_design(domain_args, programs, texts, scenarios, settings or Settings(), steps)
    return _run(design, stopping, Path(out), workers, scheduler, progress or (lambda *_: None))


def _run(
    design: Design,
    stopping: Stopping,
    folder: Path,
    workers: int | None,
    scheduler: str | None,
    progress: Callable[[int, int], None],
) -> Results:
    from mcap.experiment import plots
    from mcap.experiment.dispatch import Dispatcher
    from mcap.experiment.journal import Journal, claimed
    from mcap.experiment.statistics import Tally
    from mcap.experiment.summary import summarise

    tallies = {scenario: Tally(list(design.programs), stopping) for scenario in design.scenarios}
    stems = plots.plot_names(design.scenarios).values()
    outputs = [
        SUMMARY,
        DIFFERENCES,
        *(f"{stem}.{kind}" for stem in stems for kind in plots.FORMATS),
    ]

    def report() -> None:
        played, expected = zip(*(tally.progress() for tally in tallies.values()), strict=True)
        progress(sum(played), sum(expected))

    with claimed(folder):
        journal = Journal(folder, design, stopping)
        for record in journal.resume([folder / name for name in outputs]):
            tallies[record.job.scenario].add(record)
        report()
        if not all(tally.is_complete for tally in tallies.values()):
            with contextlib.closing(_open_pool(design, workers, scheduler)) as pool:
                for records in Dispatcher(tallies, stopping.most, pool).rounds():
                    for record in records:
                        journal.append(record)
                        tallies[record.job.scenario].add(record)
                    report()
        results = summarise(folder, design, tallies)
        write_tables(results)
        plots.write_plots(results)
    return results


def _open_pool(design: Design, workers: int | None, scheduler: str | None) -> Pool:
    if scheduler is None:
        return Processes(Worker(design, remote=False), workers or cores())
    return Cluster(Worker(design, remote=True), scheduler)
