"""Returns in Gymnasium and pyRDDLGym, for MCAP and three baselines, as a Markdown table.

    python benchmarks/outside.py           the table of docs/environments.md
    python benchmarks/outside.py --tune    POUCT's grid of constants and depths, on other seeds

Each cell is kept in results/outside/, so an interrupted run resumes. Delete the
folder after a change to the search, a program or its rules.
"""

import argparse
import functools
import gc
import itertools
import json
import multiprocessing
import random
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import outside_models as models
from outside_pouct import Pouct
from scipy.special import stdtrit

import mcap
from mcap.text import write_whole

FORMAT = 1
FIRST_REPORTED_SEED = 1_000_000  # Tuning uses the seeds below.
TUNING_SHARE = 0.1


@dataclass(frozen=True)
class Row:
    """`constant` and `depth` are POUCT's: the best of `--tune` over `constants` and `depths`."""

    title: str
    domain: str
    rules: str
    model: type
    episodes: int
    constant: float
    depth: int
    constants: tuple[float, ...]
    depths: tuple[int, ...]
    every_start: bool = False


SYSADMIN, WILDFIRE = "rddl:SysAdmin_MDP_ippc2011", "rddl:Wildfire_MDP_ippc2014"
ROWS = {
    "wildfire5": Row("Wildfire 5", f"{WILDFIRE}:5", "wildfire", models.Wildfire, 100, 100, 4, (30, 300, 3000), (2, 4, 8)),
    "frozen-lake": Row("FrozenLake", "gym:FrozenLake-v1", "frozen-lake", models.Table, 500, 1, 50, (0.1, 0.5, 2), (15, 100)),
    "wildfire1": Row("Wildfire 1", f"{WILDFIRE}:1", "wildfire", models.Wildfire, 300, 100, 4, (30, 300, 3000), (2, 4, 8)),
    "taxi": Row("Taxi", "gym:Taxi-v4", "taxi", models.Table, 300, 30, 10, (5, 20, 80), (5, 10, 20), every_start=True),
    "sysadmin5": Row("SysAdmin 5", f"{SYSADMIN}:5", "sysadmin", models.SysAdmin, 60, 10, 4, (1, 4, 16), (2, 4, 8)),
    "sysadmin1": Row("SysAdmin 1", f"{SYSADMIN}:1", "sysadmin", models.SysAdmin, 150, 10, 4, (1, 4, 16), (2, 4, 8)),
    "elevators": Row("Elevators 1", "rddl:Elevators_MDP_ippc2011:1", "elevators", models.Elevators, 200, 10, 10, (2, 8, 32), (6, 10, 16)),
}  # fmt: skip
COLUMNS = {
    "mcap": "MCAP",
    "mcts": "plain MCTS",
    "random": "random in the program",
    "pouct": "POUCT",
}


class Searching:
    def __init__(self, domain, program, seed):
        self._start = functools.partial(mcap.Planner, domain, program, mcap.Settings(seed=seed))
        self._planner = None

    def choose(self, state):
        if self._planner is None:
            self._planner = self._start(state=state)
        else:
            self._planner.observe(state)
        return self._planner.plan().action


class Guessing:
    def __init__(self, domain, program, seed):
        self._domain, self._program, self._chance = domain, program, random.Random(seed)

    def choose(self, state):
        option = self._chance.choice(self._domain.options(self._program, state).options)
        self._program = option.rest
        return option.action


class Bench:
    """One environment. Every agent meets the same seeds in it."""

    def __init__(self, key, folder, first_seed, share):
        self.row, self._key, self._folder = ROWS[key], key, folder
        self.domain = mcap.load_domain(self.row.domain, rules=[self.row.rules])
        self.environment = self.domain._model.source.environment
        self.seeds = self._seeds(first_seed, max(2, round(share * self.row.episodes)))

    def _seeds(self, first, count):
        if not self.row.every_start:
            return list(range(first, first + count))
        by_start, seeds = {}, itertools.count(first)
        while len(by_start) < min(count, self.row.episodes):
            seed = next(seeds)
            by_start.setdefault(self.environment.start(seed).state, seed)
        return list(by_start.values())

    def play(self, agent, seed):
        """The return, and the CPU seconds of each decision."""
        world, total, seconds = self.environment.start(seed), 0.0, []
        while not world.terminal and len(seconds) < self.environment.length:
            started = time.process_time()
            action = agent.choose(world.state)
            seconds.append(time.process_time() - started)
            total += world.step(action)
        return total, seconds

    def cell(self, name, make_agent):
        path = self._folder / f"{self._key}-{name}-{self.seeds[0]}-{len(self.seeds)}.json"
        if path.exists() and (kept := json.loads(path.read_text()))["format"] == FORMAT:
            return kept
        self.play(make_agent(0), 0)  # Compiling is not counted.
        gc.collect()
        gc.freeze()  # Nor does POUCT pay for collections that walk MCAP's memo.
        played = [self.play(make_agent(seed), seed) for seed in self.seeds]
        cell = {
            "format": FORMAT,
            "returns": [total for total, _ in played],
            "seconds": statistics.fmean(each for _, seconds in played for each in seconds),
        }
        write_whole(path, json.dumps(cell))
        return cell

    def following(self, name, kind, program):
        return self.cell(name, functools.partial(kind, self.domain, self.domain.program(program)))

    def pouct(self, seconds, constant, depth):
        options = {"seconds": seconds, "constant": constant, "depth": depth}
        model, length = self.row.model(self.domain), self.environment.length
        make_agent = functools.partial(Pouct, model, length=length, **options)
        return self.cell(f"pouct-{constant}-{depth}", make_agent)


def shown(cell):
    """The mean, half of its 95% interval, and the time for a decision."""
    returns = cell["returns"]
    count, mean = len(returns), statistics.fmean(returns)
    margin = stdtrit(count - 1, 0.975) * statistics.stdev(returns) / count**0.5
    digits = 3 if abs(mean) < 1 else 2 if abs(mean) < 10 else 1 if margin < 10 else 0
    return f"{mean:.{digits}f} ± {margin:.{digits}f} ({1000 * cell['seconds']:.1f} ms)"


def table_line(cells):
    return f"| {' | '.join(map(str, cells))} |"


def report(key, folder, share):
    bench = Bench(key, folder, FIRST_REPORTED_SEED, share)
    row, ours = bench.row, bench.following("mcap", Searching, "main")
    cells = [
        ours,
        bench.following("mcts", Searching, "mcts"),
        bench.following("random", Guessing, "main"),
        bench.pouct(ours["seconds"], row.constant, row.depth),
    ]
    return table_line([row.title, len(bench.seeds), *map(shown, cells)])


def tune(key, folder, share):
    bench = Bench(key, folder, 1, share * TUNING_SHARE)
    row, seconds = bench.row, bench.following("mcap", Searching, "main")["seconds"]
    grid = itertools.product(row.constants, row.depths)
    cells = {pair: bench.pouct(seconds, *pair) for pair in grid}
    ranked = sorted(cells, key=lambda pair: -statistics.fmean(cells[pair]["returns"]))
    return "\n".join(table_line([row.title, *pair, shown(cells[pair])]) for pair in ranked)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--tune", action="store_true")
    parser.add_argument("--only", nargs="+", choices=ROWS, default=list(ROWS))
    parser.add_argument("--share", type=float, default=1.0, help="scales the number of episodes")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--out", type=Path, default=Path("results/outside"))
    flags = parser.parse_args()
    flags.out.mkdir(parents=True, exist_ok=True)
    job = functools.partial(tune if flags.tune else report, folder=flags.out, share=flags.share)
    with ProcessPoolExecutor(flags.workers, multiprocessing.get_context("spawn")) as pool:
        lines = sorted(pool.map(job, flags.only))
    columns = ["constant", "depth", "POUCT"] if flags.tune else ["episodes", *COLUMNS.values()]
    print(table_line(["environment", *columns]))
    print(table_line(["---"] * (1 + len(columns))))
    print("\n".join(lines))


if __name__ == "__main__":
    main()
