"""Long runs that keep meeting new facts: memory should level off, and the pace should hold.

First come decisions through `mcap serve`: with new states, new static facts and new parameters.
Then come Prolog solves in this process. It takes about a quarter of an hour.
"""

import argparse
import itertools
import random
import statistics
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import psutil
from serve_session import Session

import mcap
from mcap.task.queries import guard_query
from mcap.terms.reader import read_tree

DOMAIN = Path(__file__).with_name("soak.pl")
PARTS = 10
JOBS = 3
SOLVES_PER_STATE = 10
MOST_GROWTH = 1.05
MOST_SLOWING = 1.25


class Shop:
    """The real world of soak.pl. It is never out of jobs."""

    def __init__(self) -> None:
        self._random = random.Random(0)
        self._jobs_seen = 0
        self._waiting: dict[str, int] = {}
        self._printing: list[str] = []

    def state(self) -> list[str]:
        while len(self._waiting) < JOBS:
            self._jobs_seen += 1
            self._waiting[f"job{self._jobs_seen}"] = self._random.randint(1, 3)
        waiting = [f"waiting({job},{urgency})" for job, urgency in self._waiting.items()]
        return waiting + [f"printing({job})" for job in self._printing]

    def act(self, action: str) -> None:
        name, _, job = action.removesuffix(")").partition("(")
        if name == "start":
            self._printing.append(job)
        elif name == "finish" and self._random.random() < 0.8:
            del self._waiting[self._printing.pop()]


def decisions(server: Session) -> Iterator[float]:
    shop = Shop()
    while True:
        answer, seconds = server.ask(shop.state())
        shop.act(answer["action"])
        yield seconds


def static_changes(server: Session) -> Iterator[float]:
    """Each request gives the urgencies new weights, so the rules are compiled again."""
    shop = Shop()
    for number in itertools.count():
        weights = [f"weight({urgency},{urgency + number})" for urgency in range(1, 4)]
        answer, seconds = server.ask(shop.state(), static=[*weights, f"clerk(clerk{number})"])
        shop.act(answer["action"])
        yield seconds


def parameter_changes(server: Session) -> Iterator[float]:
    """Each request has a new chance of fire, so it gets a new simulator and a new compiled step."""
    state = mcap.load_domain("rescue").initial_state
    for number in itertools.count():
        yield server.ask(state, reset=True, parameters={"ignite": 1 / (number + 2)})[1]


def solves(domain: mcap.Domain) -> Iterator[float]:
    """Ask as the prolog engine does, remembering no answer."""
    database = domain.loaded.database
    query = guard_query(domain.loaded.term("poss(start(Job))", "<query>"), ["Job"])
    for number in itertools.count():
        job = f"job{number // SOLVES_PER_STATE}"
        started = time.perf_counter()
        answers = database.solve(query, frozenset([f"waiting({job},1)"]), 0)
        yield time.perf_counter() - started
        if [read_tree(value).text for (value,) in answers] != [job]:
            sys.exit(f"solve {number} gave {answers}")


def watch(name: str, timings: Iterator[float], count: int, process: psutil.Process) -> bool:
    """Print a row for each tenth of the run, and tell whether the run held up."""
    next(timings)  # The start is neither warm nor typical.
    print(f"{name:>10}  peak MB  median ms  worst ms")
    peaks, medians, size = [], [], max(1, count // PARTS)
    for part in range(1, PARTS + 1):
        seconds, peak = [], 0
        for index in range(size):
            seconds.append(next(timings))
            if index % 100 == 0:
                peak = max(peak, process.memory_info().rss)
        peaks.append(peak / 1e6)
        medians.append(1000 * statistics.median(seconds))
        row = f"{part * size:>10}  {peaks[-1]:7.1f}  {medians[-1]:9.3f}  {1000 * max(seconds):8.1f}"
        print(row, flush=True)
    growth, slowing = max(peaks) / max(peaks[: PARTS // 2]), medians[-1] / medians[0]
    print(f"Peak memory, whole run against first half: {growth:.3f} (at most {MOST_GROWTH})")
    print(f"Median time, last tenth against first: {slowing:.3f} (at most {MOST_SLOWING})\n")
    return growth <= MOST_GROWTH and slowing <= MOST_SLOWING


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--decisions", type=int, default=20_000, help="0 leaves them out")
    parser.add_argument("--static", type=int, default=5000, help="0 leaves them out")
    parser.add_argument("--parameters", type=int, default=5000, help="0 leaves them out")
    parser.add_argument("--solves", type=int, default=1_000_000, help="0 leaves them out")
    parser.epilog = "Further flags, such as --engine or --limit, go to mcap serve."
    options, flags = parser.parse_known_args()
    held = True
    for name, requests, *served in (
        ("decisions", decisions, DOMAIN),
        ("static", static_changes, DOMAIN),
        ("parameters", parameter_changes, "rescue", "--playouts=50"),
    ):
        if count := getattr(options, name):
            with Session(*served, *flags) as server:
                held &= watch(name, requests(server), count, psutil.Process(server.pid))
    if options.solves:
        domain = mcap.load_domain(DOMAIN)
        held &= watch("solves", solves(domain), options.solves, psutil.Process())
        (left,) = domain.query("statistics(atoms, Atoms), statistics(clauses, Clauses)")
        print(f"Prolog holds {left['Atoms']} atoms and {left['Clauses']} clauses at the end.")
    sys.exit(not held)


if __name__ == "__main__":
    main()
