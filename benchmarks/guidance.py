"""The default search beside a short hand rule, on twelve large domains.

    git worktree add ../baseline 081f288 && python benchmarks/guidance.py ../baseline [DOMAIN ...]

Each file of domains/ruled/ has its rule as `rule_action/1`. Each cell of the table runs in a
process of its own, on one core, and is kept in the --out folder, so an interrupted run resumes.
It takes about 45 minutes of one core. guidance.md keeps the table that this prints.
"""

from __future__ import annotations

import argparse
import json
import logging
import os
import queue
import statistics
import subprocess
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

from scipy import stats

import mcap

HERE = Path(__file__).resolve().parent
RULE = "?(rule_action(A)) { A }"
SECONDS = 0.05

# Release 081f288 wants numbers as rewards and costs, so for it these clauses evaluate expressions.
EVALUATING = """
evaluated(reward(E), E, V, reward(V)).
evaluated(cost(A, E), E, V, cost(A, V)).
term_expansion((Head :- Body), (New :- Body, V is E)) :- evaluated(Head, E, V, New), \\+ number(E).
term_expansion(Head, (New :- V is E)) :- evaluated(Head, E, V, New), \\+ number(E).
"""


class Player(NamedTuple):
    """A program's loop body, and the seconds that it has for a decision."""

    body: str
    seconds: float = SECONDS
    is_baseline: bool = False


PLAYERS = {
    "rule": Player(RULE),
    "default": Player("any"),
    "advised": Player(f"prefer {{ {RULE} }}"),
    "baseline-longer": Player("any", 10 * SECONDS, is_baseline=True),
    "longer": Player("any", 10 * SECONDS),
}
# Each column of the table has the first player's return less the second's.
COLUMNS = {
    "no program, less the rule": ("default", "rule"),
    "advised, less the rule": ("advised", "rule"),
    "advised, less no program": ("advised", "default"),
    "no program, less the baseline at 0.5 s": ("default", "baseline-longer"),
    "0.5 s, less 0.05 s": ("longer", "default"),
}


def play(path: str, name: str, episodes: int) -> list[float]:
    """Return the episodes' returns. Each has a new planner, which has learned nothing yet."""
    logging.getLogger("mcap").setLevel(logging.ERROR)
    domain, player = mcap.load_domain(path), PLAYERS[name]
    program, returns = domain.parse(f"while (true) {{ {player.body} }}"), []
    for seed in range(episodes):
        settings = mcap.Settings(time=player.seconds, threads=1, seed=seed)
        returns.append(sum(step.reward for step in mcap.Episode(domain, program, settings)))
    return returns


def cell(flags: argparse.Namespace, cores: queue.Queue[int], job: tuple[Path, str]) -> list[float]:
    path, name = job
    player = PLAYERS[name]
    episodes = flags.episodes if player.seconds == SECONDS else flags.long_episodes
    kept = flags.out / f"{path.stem}-{name}-{episodes}.json"
    if not kept.exists():
        if player.is_baseline:
            text, path = path.read_text(), flags.out / path.name
            path.write_text(EVALUATING + text)
        source, core = flags.baseline if player.is_baseline else HERE.parent, cores.get()
        try:
            command = ["taskset", "-c", core, sys.executable, __file__, "--play", path, name]
            environment = os.environ | {"PYTHONPATH": str(source.resolve())}
            found = subprocess.check_output([*map(str, command), str(episodes)], env=environment)
            kept.write_bytes(found)
        finally:
            cores.put(core)
    return json.loads(kept.read_text())


def paired(own: Sequence[float], other: Sequence[float]) -> tuple[float, float]:
    """Return the mean difference on the seeds that both have, and half of its 95% interval."""
    gaps = [first - second for first, second in zip(own, other, strict=False)]
    error = statistics.stdev(gaps) / len(gaps) ** 0.5
    return statistics.fmean(gaps), stats.t.ppf(0.975, len(gaps) - 1) * error


def show(returns: dict[str, dict[str, list[float]]]) -> None:
    def row(*cells: str) -> None:
        print(f"| {' | '.join(cells)} |")

    row("domain", "the rule", *COLUMNS)
    row(*["---"] * (2 + len(COLUMNS)))
    found = {
        domain: [paired(own[first], own[second]) for first, second in COLUMNS.values()]
        for domain, own in returns.items()
    }
    for domain, gaps in found.items():
        rule = statistics.fmean(returns[domain]["rule"])
        digits = int(abs(rule) < 1000)
        cells = (f"{mean:+.{digits}f} ± {margin:.{digits}f}" for mean, margin in gaps)
        row(domain, f"{rule:.{digits}f}", *cells)
    for title, sign in ("ahead", 1), ("behind", -1):
        columns = zip(*found.values(), strict=True)
        counts = (sum(sign * mean > margin for mean, margin in each) for each in columns)
        row(f"{title} beyond the interval", "", *map(str, counts))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("baseline", type=Path)
    parser.add_argument("domains", nargs="*", type=Path)
    parser.add_argument("--episodes", type=int, default=12)
    parser.add_argument("--long-episodes", type=int, default=4)
    parser.add_argument("--out", type=Path, default=HERE.parent / "results" / "guidance")
    flags = parser.parse_args()
    flags.out.mkdir(parents=True, exist_ok=True)
    paths = flags.domains or sorted((HERE / "domains" / "ruled").glob("*.pl"))
    cores: queue.Queue[int] = queue.Queue()
    for core in os.sched_getaffinity(0):
        cores.put(core)
    jobs, returns = [(path, name) for name in PLAYERS for path in paths], {}
    with ThreadPoolExecutor(cores.qsize()) as pool:
        for (path, name), own in zip(
            jobs, pool.map(partial(cell, flags, cores), jobs), strict=True
        ):
            returns.setdefault(path.stem, {})[name] = own
    show(returns)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--play"]:
        print(json.dumps(play(sys.argv[2], sys.argv[3], int(sys.argv[4]))))
    else:
        main()
