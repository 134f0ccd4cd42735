"""How the rescue results depend on the fire model and on the number of playouts.

    python benchmarks/sensitivity.py results

Each setting is an experiment in a folder of its own, under results/sensitivity/. Running
this again resumes, also with more --episodes. publish_results.py makes the table and the plot.
"""

import argparse
import itertools
from pathlib import Path

from mcap import Settings, run_experiment

# The first of each is the domain's default.
CEASE = (0.05, 0.2, 0.5)
SPREAD = (0.02, 0.1)
PLAYOUTS = (1000, 300, 100, 30, 10)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--episodes", type=int, default=24)
    parser.add_argument("--playouts", type=int, nargs="+", default=PLAYOUTS)
    given = parser.parse_args()
    budgets = [(CEASE[0], SPREAD[0], playouts) for playouts in given.playouts]
    fires = itertools.product(CEASE, SPREAD, [max(given.playouts)])
    for cease, spread, playouts in dict.fromkeys([*budgets, *fires]):
        name = f"cease-{cease}-spread-{spread}-playouts-{playouts}"
        results = run_experiment(
            "rescue",
            given.folder / "sensitivity" / name,
            scenarios=["base"],
            settings=Settings(search="ucb", playouts=playouts),
            parameters={"cease": cease, "spread": spread},
            episodes=given.episodes,
        )
        gain = results.difference("base", "main", "mcts", "return").mean
        print(f"{name}: return of main - mcts {gain:+.1f}", flush=True)


if __name__ == "__main__":
    main()
