"""How long a client of `mcap serve --time T` waits. A warm answer should take at most 1.1 T.

Every answer but the first of a server counts as warm. Run it on a quiet machine: about a minute.
"""

import argparse
import statistics
import sys

from serve_session import Session

import mcap
from mcap.cli.output import table
from mcap.episode.world import BASE, start_world

CASES = [
    ("rescue", "compiled", 0.05),
    ("rescue", "compiled", 0.2),
    ("rescue", "compiled", 1.0),
    ("rescue", "python", 0.05),
    ("rescue", "python", 0.2),
    ("elevator", "compiled", 0.05),
    ("elevator", "compiled", 0.2),
]
EPISODE_STEPS = 50
ALLOWED = 1.1


def play(name: str, engine: str, budget: float, answers: int) -> list[tuple[float, int]]:
    """The wait and the playouts of each answer, while the domain's own model plays the world."""
    model = mcap.load_domain(name).loaded
    measured = []
    with Session(name, "--engine", engine, "--time", budget) as server:
        while len(measured) < answers:
            world = start_world(model, len(measured), BASE)
            for step in range(min(EPISODE_STEPS, answers - len(measured))):
                answer, seconds = server.ask(world.state, reset=step == 0)
                measured.append((seconds, answer["playouts"]))
                if answer["action"] is None:
                    break
                world.step(answer["action"])
    return measured


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=7, help="of planning for each case")
    seconds = parser.parse_args().seconds
    rows, worst = [], 0.0
    for name, engine, budget in CASES:
        warm = play(name, engine, budget, 1 + max(2, round(seconds / budget)))[1:]
        waits, playouts = zip(*warm, strict=True)
        worst = max(worst, max(waits) / budget)
        times = [f"{1000 * each:.1f}" for each in (budget, statistics.median(waits), max(waits))]
        over = f"{max(waits) / budget - 1:+.1%}"
        rows.append(
            [name, engine, str(len(warm)), *times, over, str(statistics.median_low(playouts))]
        )
    heads = "domain,engine,answers,budget ms,median ms,worst ms,worst over,median playouts"
    print(table(heads.split(","), rows, left=2))
    print(f"The worst warm answer took {worst:.3f} times its budget; the target is {ALLOWED}.")
    sys.exit(worst > ALLOWED)


if __name__ == "__main__":
    main()
