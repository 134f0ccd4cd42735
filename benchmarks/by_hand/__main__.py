"""Checks that the rollouts by hand have the mean return and length of the Prolog domains.

    .venv/bin/python -m benchmarks.by_hand [NAME ...] [--steps N]

The status is 1 on a mismatch. More steps show smaller differences.
"""

from __future__ import annotations

import argparse
import itertools
import math
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import mcap

from . import NAMES, measure

HERE = Path(__file__).parent
SECONDS = 0.4
TOLERANCE = 4  # Standard errors: a sound rewrite fails about one comparison in 16,000.


def in_prolog(name: str, steps: int) -> np.ndarray:
    """The returns and the lengths of rollouts in plain SWI-Prolog."""
    path = HERE.parent / "domains" / f"{name}.pl"
    domain = mcap.load_domain(path if path.exists() else name)
    loaded = domain.loaded
    facts = [*domain.initial_state, *itertools.chain(*loaded.static.values())]
    facts += [f"parameter({key}, {value})" for key, value in loaded.parameters.items()]
    with tempfile.NamedTemporaryFile("w", suffix=".pl") as file:
        print(*(f"{fact}." for fact in facts), sep="\n", file=file, flush=True)
        given = [loaded.spec.rules[0], file.name, loaded.defaults()["horizon"], steps]
        command = ["swipl", "-O", HERE / "returns.pl", "--", *map(str, given)]
        output = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    return np.loadtxt(output.splitlines(), ndmin=2).T


def agrees(name: str, steps: int) -> bool:
    by_hand = measure(name, SECONDS)
    returns, lengths = in_prolog(name, steps)
    count = len(returns)
    return_error = math.hypot(returns.std() / math.sqrt(count), by_hand.standard_error)
    # Early ends may be too rare for Prolog to meet one, so its lengths may show no spread at all.
    length_error = math.hypot(lengths.std() / math.sqrt(count), lengths.max() / count)
    same = (
        abs(by_hand.mean_return - returns.mean()) <= TOLERANCE * return_error
        and abs(by_hand.mean_length - lengths.mean()) <= TOLERANCE * length_error
    )
    print(
        f"| {name} | {by_hand.steps_a_second / 1e6:.0f} "
        f"| {by_hand.mean_return:.3f} | {returns.mean():.3f} ± {return_error:.3f} "
        f"| {by_hand.mean_length:.3f} | {lengths.mean():.3f} ± {length_error:.3f} "
        f"| {'agrees' if same else 'MISMATCH'} |",
        flush=True,
    )
    return bool(same)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
    parser.add_argument("--steps", type=int, default=100_000, help="in Prolog, for each domain")
    given = parser.parse_args()
    if unknown := [name for name in given.names if name not in NAMES]:
        parser.error(f"not written by hand: {', '.join(unknown)}")
    if given.steps < 2000:
        parser.error("--steps needs at least 2000 to estimate the sampling error")
    print("| domain | million steps a second | return | in Prolog | length | in Prolog | |")
    print("| --- " * 7 + "|")
    verdicts = [agrees(name, given.steps) for name in given.names or NAMES]
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    raise SystemExit(main())
