"""The speeds that speed.py measures, as ratios to another checkout of MCAP.

    git worktree add ../baseline 081f288 && python benchmarks/versus.py ../baseline [PART ...]

The parts are rules, idioms, varied, unseen, uncompiled, programs and rddl. Anything else is taken
for a domain of your own. Each checkout runs in a process of its own, on the default engine. They
take turns, and each figure is a median. A baseline without the search `plain` runs its `halving`,
which learns nothing either. Run it on an idle machine; it takes about ten minutes.
"""

import json
import logging
import os
import statistics
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import speed

import mcap

ROUNDS, SECONDS = 5, 0.1
RDDL = ("SysAdmin_MDP_ippc2011:5", "Elevators_MDP_ippc2011:5", "Wildfire_MDP_ippc2014:5")


class Case(NamedTuple):
    """A row of a table. Its rate is in playouts if it follows its own program, else in steps."""

    domain: str
    search: str = "plain"
    has_program: bool = False
    is_large: bool = False

    def __str__(self) -> str:
        notes = ["large"] * self.is_large + ["`ucb`"] * (self.search == "ucb")
        return ", ".join([Path(self.domain).stem, *notes])


def parts() -> dict[str, list[list[Case]]]:
    """Return the tables of each part."""

    def cases(domains: list[Path] | list[str], *settings: object) -> list[Case]:
        return [Case(str(domain), *settings) for domain in domains]

    folder, named = speed.HERE / "domains", ["rescue-prolog", *map(str, speed.CASES)]
    uncompiled = [*sorted((folder / "uncompiled").glob("*.pl")), folder / "stock"]
    rescues = ["rescue-prolog", "rescue"]
    return {
        "rules": [cases(own, each) for each in ("plain", "ucb") for own in (named, speed.KINDS)],
        "idioms": [cases(speed.IDIOMS)],
        "varied": [cases(speed.VARIED)],
        "unseen": [cases(speed.UNSEEN)],
        "uncompiled": [cases(uncompiled, "ucb", True)],
        "programs": [cases(rescues, "plain", True) + cases(rescues, "plain", True, True)],
        "rddl": [cases([f"rddl:{name}" for name in RDDL], "ucb")],
    }


def known_as(search: str) -> str:
    try:
        return mcap.Settings(search=search).search
    except mcap.McapError:
        return "halving"


def serve() -> None:
    """Answer each line with a rate. A line that names a case makes it the one to measure."""
    speed.SECONDS = SECONDS
    for line in sys.stdin:
        if line.strip():
            case = Case(*json.loads(line))
            domain = mcap.load_domain(case.domain, parameters=speed.LARGE if case.is_large else {})
            timer = speed.playout_time if case.has_program else speed.search_rate
            measure = timer(domain, search=known_as(case.search))
        print(1000 / measure() if case.has_program else measure(), flush=True)


class Checkout:
    def __init__(self, source: Path) -> None:
        self._process = subprocess.Popen(
            [sys.executable, __file__, "--serve"],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True,
            env=os.environ | {"PYTHONPATH": str(source.resolve())},
        )  # fmt: skip

    def ask(self, line: str = "") -> None:
        print(line, file=self._process.stdin, flush=True)

    def answer(self) -> float:
        return float(self._process.stdout.readline())

    def rate(self) -> float:
        self.ask()
        return self.answer()


def compare(cases: list[Case], old: Checkout, new: Checkout) -> None:
    unit = "playouts" if cases[0].has_program else "steps"
    speed.head(f"{unit} a second", "baseline", "this checkout", "ratio")
    ratios = []
    for case in cases:
        for checkout in old, new:  # They load and compile side by side, which is not timed.
            checkout.ask(json.dumps(case))
        old.answer(), new.answer()
        rates = speed.in_turns(ROUNDS, old=old.rate, new=new.rate)
        ratios.append(rates["new"] / rates["old"])
        speed.row(case, *map(speed.thousands, rates.values()), f"{ratios[-1]:.2f}")
    speed.row("geometric mean", "", "", f"{statistics.geometric_mean(ratios):.2f}")


if __name__ == "__main__":
    logging.getLogger("mcap").setLevel(logging.ERROR)
    if sys.argv[1:] == ["--serve"]:
        serve()
    elif len(sys.argv) < 2 or not Path(sys.argv[1], "mcap").is_dir():
        sys.exit(__doc__)
    else:
        known, wanted = parts(), sys.argv[2:]
        tables = [table for name in wanted or known for table in known.get(name, [])]
        own = [Case(name) for name in wanted if name not in known]
        checkouts = Checkout(Path(sys.argv[1])), Checkout(speed.HERE.parent)
        for table in filter(None, [*tables, own]):
            compare(table, *checkouts)
