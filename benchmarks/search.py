"""The default search against the paper's, paired over the same instances and the same luck.

    .venv/bin/python benchmarks/search.py

No figure is a time, so the machine need not be idle. It takes about 12 minutes of CPU.
The searches were tuned on seeds from 5000 on, and this plays seeds from 0.
"""

from __future__ import annotations

import multiprocessing
import statistics
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial

from scipy import stats

import mcap

INSTANCES = 100
# The first search of each row is the baseline.
ROWS = {
    "rescue": [("ucb", 1000), ("halving", 1000), ("ucb", 100), ("halving", 100)],
    "elevator": [("ucb", 1000), ("halving", 1000)],
    "blocks": [("ucb", 1000), ("halving", 1000)],
    "warehouse": [("ucb", 1000), ("halving", 1000)],
}

_load_once = cache(mcap.load_domain)


def returns(name: str, seed: int) -> list[float]:
    domain = mcap.load_domain(name, seed=seed) if name == "rescue" else _load_once(name)
    settings = (mcap.Settings(search=search, playouts=n, seed=seed) for search, n in ROWS[name])
    return [sum(step.reward for step in mcap.Episode(domain, None, each)) for each in settings]


def interval(values: list[float], sign: str = "") -> str:
    margin = stats.t.ppf(0.975, len(values) - 1) * statistics.stdev(values) / len(values) ** 0.5
    return f"{statistics.mean(values):{sign}.2f} ± {margin:.2f}"


def main() -> None:
    print("| domain | search | playouts | return | less `ucb` with 1000 |\n" + "| --- " * 5 + "|")
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        for name, searches in ROWS.items():
            episodes = list(pool.map(partial(returns, name), range(INSTANCES)))
            for column, (search, playouts) in enumerate(searches):
                own = interval([each[column] for each in episodes])
                gain = (
                    interval([each[column] - each[0] for each in episodes], "+") if column else ""
                )
                print(f"| {name} | `{search}` | {playouts} | {own} | {gain} |", flush=True)


if __name__ == "__main__":
    main()
