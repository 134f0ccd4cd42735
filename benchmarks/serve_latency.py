"""How long a client of `mcap serve --time T --ready` waits for its answers.

99% of them should come within T plus 5 ms, and a server's first answer counts like any other.
Each case starts several servers, and the domain's own model plays the world, with a new seed for
each episode. Run it on a quiet machine: about two minutes.
"""

import argparse
import math
import statistics
import sys
from collections.abc import Iterator

from serve_session import Session

import mcap
from mcap.cli.output import table
from mcap.domain.loaded import LoadedDomain
from mcap.episode.world import BASE, start_world

LARGE = {"positions": 200, "connectivity": 0.03, "victims": 100}
# The domain, its parameters, and the budget in seconds.
CASES = [
    ("rescue", {}, 0.02),
    ("rescue", LARGE, 0.02),
    ("rescue", LARGE, 0.1),
    ("rescue-prolog", LARGE, 0.02),
    ("elevator", {}, 0.02),
]
EPISODE_STEPS = 50
GRACE, SHARE = 0.005, 0.99
HEADS = "domain,budget ms,answers,in time,median ms,99% ms,worst ms,worst first ms,median playouts"


def play(server: Session, model: LoadedDomain, seed: int, most: int) -> Iterator[tuple[float, int]]:
    """The wait and the playouts of so many answers."""
    asked = 0
    while asked < most:
        world = start_world(model, seed + asked, BASE)
        for step in range(min(EPISODE_STEPS, most - asked)):
            answer, seconds = server.ask(world.state, reset=step == 0)
            asked += 1
            yield seconds, answer["playouts"]
            if answer["action"] is None:
                break
            world.step(answer["action"])


def measure(
    name: str, parameters: dict, budget: float, servers: int, seconds: float
) -> tuple[list[str], bool]:
    """A row of the table, and whether the case meets the target."""
    flags = [each for pair in parameters.items() for each in ("--set", "{}={}".format(*pair))]
    answers, firsts = [], []
    for seed in range(servers):
        model = mcap.load_domain(name, seed=seed, parameters=parameters).loaded
        with Session(name, "--time", budget, "--seed", seed, *flags) as server:
            own = list(play(server, model, seed, math.ceil(seconds / servers / budget)))
        answers += own
        firsts.append(own[0][0])
    waits = sorted(wait for wait, _ in answers)
    in_time = sum(wait <= budget + GRACE for wait in waits) / len(waits)
    most = waits[math.ceil(SHARE * len(waits)) - 1]
    times = (statistics.median(waits), most, waits[-1], max(firsts))
    row = [
        name + ", large" * bool(parameters),
        f"{1000 * budget:.0f}",
        str(len(waits)),
        f"{in_time:.1%}",
        *(f"{1000 * each:.1f}" for each in times),
        str(statistics.median_low(playouts for _, playouts in answers)),
    ]
    return row, in_time >= SHARE


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10, help="of planning for each case")
    parser.add_argument("--servers", type=int, default=3, help="for each case")
    options = parser.parse_args()
    rows, met = zip(
        *(measure(*case, options.servers, options.seconds) for case in CASES), strict=True
    )
    print(table(HEADS.split(","), rows))
    target = f"{SHARE:.0%} within the budget plus {1000 * GRACE:.0f} ms"
    print(f"{sum(met)} of {len(met)} cases have {target}.")
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
