"""How well the default search decides. It takes about 25 minutes.

    .venv/bin/python benchmarks/search.py [PART ...] [--tuning]

The parts are cases, gym, generated, bundled, advice and threads. All but `bundled` give decisions
a time, so run them on an idle machine. Seeds count from 0; the search is tuned on others, from
5000 on, which `--tuning` plays. search.md keeps the tables that this prints.
"""

from __future__ import annotations

import contextlib
import itertools
import logging
import multiprocessing
import statistics
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import Any

import problems
import regret
from scipy import stats
from speed import head, row

import mcap

CASES = Path(__file__).parent / "domains" / "search"
FIRST_SEED = 5000 if "--tuning" in sys.argv else 0
SECONDS = 0.1

RIGHT = {
    "avoidable-penalty": "inspect",
    "distant-prize": "on",
    "many-noisy-actions": "try(77)",
    "rare-catastrophe": "bridge",
    "reward-offset": "a",
}
GYM: dict[str, tuple[str, dict[str, Any], int]] = {
    "CliffWalking": ("gym:CliffWalking-v1", {}, 30),
    "CliffWalking, slippery": ("gym:CliffWalking-v1", {"is_slippery": True}, 300),
    "Taxi": ("gym:Taxi-v4", {}, 300),
    "FrozenLake": ("gym:FrozenLake-v1", {}, 300),
}
# The first of each row is the baseline.
BUNDLED = {
    "rescue": [
        ("main", "ucb", 1000), ("main", "plain", 1000), ("main", "halving", 1000),
        ("main", "halving", 100), ("guided", "halving", 100),
    ],
    "elevator": [("main", "ucb", 1000), ("main", "halving", 1000)],
    "blocks": [("main", "ucb", 1000), ("main", "halving", 1000)],
    "warehouse": [("main", "ucb", 1000), ("main", "halving", 1000)],
}  # fmt: skip
SPARSE = {"positions": 60, "connectivity": 0.04}
MISLEADING = {
    "many-noisy-actions": "prefer { try(3) }",
    "reward-offset": "while (true) { prefer { b } }",
}
DICE = """
:- fluent heads/1.
event(toss(N)) :- between(1, 12, N).
outcome(toss(N), 0.5, [+heads(N)]) :- \\+ heads(N).
outcome(toss(N), 0.5, [-heads(N)]) :- heads(N).
"""

_load_once = cache(mcap.load_domain)


def seeds(count: int) -> range:
    return range(FIRST_SEED, FIRST_SEED + count)


def interval(values: Sequence[float], sign: str = "") -> str:
    margin = stats.t.ppf(0.975, len(values) - 1) * statistics.stdev(values) / len(values) ** 0.5
    return f"{statistics.mean(values):{sign}.2f} ± {margin:.2f}"


def difference(own: Iterable[float], other: Iterable[float]) -> str:
    return interval([first - second for first, second in zip(own, other, strict=True)], "+")


def play(
    domain: mcap.Domain, program: mcap.Program | None, steps: int | None = None, **settings: Any
) -> list[mcap.Step]:
    return list(mcap.Episode(domain, program, mcap.Settings(**settings), steps=steps))


def earned(episode: Iterable[mcap.Step]) -> float:
    return sum(step.reward for step in episode)


def cases() -> None:
    def plans(name: str) -> list[mcap.Decision]:
        domain = mcap.load_domain(CASES / f"{name}.pl")
        return [mcap.Planner(domain, None, mcap.Settings(seed=seed)).plan() for seed in seeds(100)]

    head("case", "of 100 seeds")
    for name, right in RIGHT.items():
        row(name, f"{right} in {sum(each.action == right for each in plans(name))}")
    warnings: list[logging.LogRecord] = []
    logging.getLogger("mcap").addFilter(warnings.append)  # Its None keeps them off the screen.
    plans("more-actions-than-playouts")
    logging.getLogger("mcap").removeFilter(warnings.append)
    row("more-actions-than-playouts", f"the warning in {len(warnings)}")
    corridor, blocks = (mcap.load_domain(CASES / f"{n}.pl") for n in ("dawdles", "fragile-blocks"))
    lengths = [len(play(corridor, None, seed=seed)) for seed in seeds(100)]
    row("dawdles", f"12 steps in {lengths.count(12)}")
    goals = sum(earned(play(blocks, None, seed=seed, time=SECONDS)) for seed in seeds(100))
    row(f"fragile-blocks, {SECONDS} s", f"the goal in {goals:.0f}")


def gym() -> None:
    """The optimum is `solve`'s value of each episode's own start."""
    head(f"no program, {SECONDS} s", "episodes", "return", "optimum", "difference")
    for title, (name, parameters, count) in GYM.items():
        domain = mcap.load_domain(name, parameters=parameters)
        optimum = cache(lambda state, domain=domain: mcap.solve(domain, state=state).value)
        returns, best = [], []
        for seed in seeds(count):
            episode = mcap.Episode(domain, None, mcap.Settings(seed=seed, time=SECONDS))
            best.append(optimum(episode.world.state))
            returns.append(earned(episode))
        mean = f"{statistics.mean(best):.2f}"
        row(title, count, interval(returns), mean, difference(returns, best))


def generated() -> None:
    found = [regret.regret(seed, SECONDS) for seed in seeds(200)]
    head(f"generated, {SECONDS} s", "problems", "most states", "exact", "mean regret", "worst")
    for kind in (*problems.KINDS, "all"):
        own = [each for each in found if kind in (each.kind, "all")]
        worst = max(own, key=lambda each: each.share)
        row(
            kind, len(own), max(each.states for each in own),
            f"{sum(each.exact for each in own) / sum(each.decisions for each in own):.1%}",
            f"{statistics.mean(each.share for each in own):.3%}",
            f"{worst.share:.2%}" + f" (seed {worst.seed})" * (worst.share > 5e-5),
        )  # fmt: skip


def bundled_returns(name: str, seed: int) -> list[float]:
    logging.getLogger("mcap").setLevel(logging.ERROR)
    domain = mcap.load_domain(name, seed=seed) if name == "rescue" else _load_once(name)
    return [
        earned(play(domain, domain.program(program), search=search, playouts=playouts, seed=seed))
        for program, search, playouts in BUNDLED[name]
    ]


def bundled() -> None:
    head("domain", "program", "search", "playouts", "return", "less `ucb` with 1000")
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        for name, rows in BUNDLED.items():
            columns = list(zip(*pool.map(partial(bundled_returns, name), seeds(40)), strict=True))
            for (program, search, playouts), own in zip(rows, columns, strict=True):
                gain = "" if own is columns[0] else difference(own, columns[0])
                row(name, f"`{program}`", f"`{search}`", playouts, interval(own), gain)


def sparse_maps() -> Iterator[tuple[int, mcap.Domain]]:
    for seed in itertools.count(FIRST_SEED):
        with contextlib.suppress(mcap.McapError):  # Some seeds find no connected map.
            yield seed, mcap.load_domain("rescue", seed=seed, parameters=SPARSE)


def advice() -> None:
    """Followed blindly, the advice is a `try`, and one playout picks among what that leaves."""
    found: dict[str, list[float]] = {"its rule, blindly": [], "`main`": [], "`guided`": []}
    for seed, domain in itertools.islice(sparse_maps(), 40):
        guided = domain.program("guided")
        blind = domain.parse(str(guided).replace("prefer", "try"))
        logging.getLogger("mcap").setLevel(logging.ERROR)
        found["its rule, blindly"].append(earned(play(domain, blind, 80, seed=seed, playouts=1)))
        logging.getLogger("mcap").setLevel(logging.NOTSET)
        for name, program in (("`main`", None), ("`guided`", guided)):
            found[name].append(earned(play(domain, program, 80, seed=seed, time=0.05)))
    head("sparse rescue, 80 steps, 0.05 s", "return", "less the rule")
    for name, own in found.items():
        is_rule = own is found["its rule, blindly"]
        row(name, interval(own), "" if is_rule else difference(own, found["its rule, blindly"]))
    head("misleading advice", "`solve`'s action, of 100 seeds")
    with tempfile.TemporaryDirectory() as folder:
        for name, program in MISLEADING.items():
            # The dice make each outcome new, so that nothing can be proved.
            for title, more in ((name, ""), (f"{name}, with dice", DICE)):
                path = Path(folder, "domain.pl")
                path.write_text((CASES / f"{name}.pl").read_text() + more)
                domain = mcap.load_domain(path)
                planners = (
                    mcap.Planner(
                        domain, domain.parse(program), mcap.Settings(seed=seed, time=SECONDS)
                    )
                    for seed in seeds(100)
                )
                row(title, sum(each.plan().action == RIGHT[name] for each in planners))


def threads() -> None:
    head("rescue-prolog, 0.05 s", "playouts a decision", "return", "less one thread")
    episodes: dict[int, list[list[mcap.Step]]] = {1: [], 2: []}
    for seed in seeds(40):
        domain = mcap.load_domain("rescue-prolog", seed=seed)
        for count, own in episodes.items():
            own.append(play(domain, None, seed=seed, time=0.05, threads=count, search="plain"))
    playouts = {
        count: statistics.mean(
            step.decision.playouts
            for step in itertools.chain(*own)
            if len(step.decision.options) > 1
        )
        for count, own in episodes.items()
    }
    one, two = (list(map(earned, own)) for own in episodes.values())
    row("one thread", f"{playouts[1]:.0f}", interval(one), "")
    ratio = f"{playouts[2]:.0f} ({playouts[2] / playouts[1]:.2f}×)"
    row("two threads", ratio, interval(two), difference(two, one))


if __name__ == "__main__":
    parts = {each.__name__: each for each in (cases, gym, generated, bundled, advice, threads)}
    for part in [each for each in sys.argv[1:] if each != "--tuning"] or parts:
        parts[part]()
