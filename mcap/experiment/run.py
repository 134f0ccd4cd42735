"""The public face of experiments. What is slow to import loads with the first call."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

from mcap.errors import McapError, import_extra
from mcap.experiment.results import Results
from mcap.frontends.parameters import Parameters
from mcap.frontends.spec import PathLike
from mcap.limits import Limits
from mcap.search.settings import Settings, require_whole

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
    from mcap.experiment.conduct import conduct
    from mcap.experiment.design import DomainArgs, domain_argument, make_design, rules_argument
    from mcap.experiment.statistics import Stopping

    stopping = Stopping.of(episodes, width, min_episodes, max_episodes)
    domain_args = DomainArgs(
        domain=domain_argument(domain),
        state=None if state is None else Path(state),
        parameters=dict(parameters or {}),
        rules=tuple(map(rules_argument, rules)),
        limits=limits or Limits(),
        home=Path.cwd(),
    )
    design = make_design(domain_args, programs, texts, scenarios, settings or Settings(), steps)
    return conduct(design, stopping, Path(out), workers, scheduler, progress or (lambda *_: None))
