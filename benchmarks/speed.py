"""How long a decision takes on each engine. Run it on an idle machine; it takes about 6 minutes.

    .venv/bin/python benchmarks/speed.py [engines] [commands] [declared]

Every decision has 1000 playouts of `--search ucb` and starts with an empty tree. A *warm*
one follows WARM_UP others from the same state, and has a seed that none of them had.
"""

from __future__ import annotations

import json
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

import pouct_rescue

import mcap

FIXTURE = Path(__file__).parents[1] / "tests" / "fixtures" / "rescue_declared"
LARGE = {"positions": 200, "connectivity": 0.03, "victims": 100}
INSTANCES = range(3)
WARM_UP = 10
REPEATS = {"prolog": 1, "python": 7, "compiled": 15}


def decision(domain: mcap.Domain, engine: str, seed: int, playouts: int = 1000) -> float:
    settings = mcap.Settings(engine=engine, search="ucb", seed=seed, playouts=playouts)
    return mcap.Planner(domain, settings=settings).plan().seconds


def warm(domain: mcap.Domain, engine: str) -> float:
    for seed in range(0 if engine == "prolog" else WARM_UP):
        decision(domain, engine, seed)
    seeds = range(WARM_UP, WARM_UP + REPEATS[engine])
    return statistics.median(decision(domain, engine, seed) for seed in seeds)


def pouct(domain: mcap.Domain) -> float:
    times = []
    for seed in range(REPEATS["python"]):
        planner, agent = pouct_rescue.decide(domain, seed)
        started = time.perf_counter()
        planner.plan(agent)
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def head(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def engines() -> None:
    """Means over the instances."""
    times: dict[str, list[float]] = {}
    for seed in INSTANCES:
        for engine in ("prolog", "python", "compiled"):
            domain = mcap.load_domain("rescue", seed=seed)
            if engine != "prolog":
                times.setdefault(f"cold {engine}", []).append(decision(domain, engine, 0))
            times.setdefault(engine, []).append(warm(domain, engine))
        times.setdefault("POUCT", []).append(pouct(domain))
        large = mcap.load_domain("rescue", seed=seed, parameters=LARGE)
        times.setdefault("cold large", []).append(decision(large, "compiled", 0))
        times.setdefault("large", []).append(warm(large, "compiled"))
    mean = {name: statistics.mean(each) for name, each in times.items()}
    head("rescue", "cold", "warm", "against `prolog`")
    for name in ("prolog", "python", "compiled", "POUCT"):
        cold = duration(mean[f"cold {name}"]) if f"cold {name}" in mean else ""
        row(name, cold, duration(mean[name]), f"{mean['prolog'] / mean[name]:.0f}×")
    row("compiled, large", duration(mean["cold large"]), duration(mean["large"]), "")
    print(f"\ncompiled against POUCT: {mean['POUCT'] / mean['compiled']:.1f}×")
    print(f"large against default: {mean['large'] / mean['compiled']:.1f} times the cost")


def command(*arguments: str) -> tuple[str, float, float]:
    """Output, seconds and peak megabytes of Python with these arguments."""
    started = time.perf_counter()
    child = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.PIPE, text=True)
    assert child.stdout is not None
    output = child.stdout.read()
    _, status, usage = os.wait4(child.pid, 0)
    if status != 0:
        raise SystemExit(f"{arguments} failed")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return output, time.perf_counter() - started, megabytes


def commands() -> None:
    run = ("-m", "mcap", "run", "rescue", "--search", "ucb", "--json")
    command(*run, "--steps", "1")  # Fills numba's cache on disk.
    head("`mcap run rescue`", "whole episode", "median decision", "peak memory")
    large = [each for name, value in LARGE.items() for each in ("--set", f"{name}={value}")]
    for name, flags in (
        ("compiled", []),
        ("compiled, large", large),
        ("python", ["--engine=python"]),
    ):
        output, seconds, megabytes = command(*run, *flags)
        median = statistics.median(json.loads(line)["seconds"] for line in output.splitlines()[:-1])
        row(name, duration(seconds), duration(median), f"{megabytes:.0f} MB")
    probe = (
        "import sys; from mcap.cli.main import invoke; "
        "invoke(['query', 'rescue', 'at(R, P)']); print('numba' in sys.modules)"
    )
    output, seconds, _ = command("-c", probe)
    print(f"\nmcap query: {duration(seconds)}; numba loaded: {output.split()[-1]}")


def declared() -> None:
    head("dynamics in Prolog", "`prolog`", "`compiled`", "ratio")
    for name in ("elevator", "blocks", "warehouse", FIXTURE):
        domain = mcap.load_domain(name)
        # A full decision on the fixture takes minutes, so a tenth of one is timed.
        share = 10 if name == FIXTURE else 1
        slow = share * decision(domain, "prolog", WARM_UP, 1000 // share)
        fast = warm(domain, "compiled")
        row(Path(name).name, duration(slow), duration(fast), f"{slow / fast:.0f}×")
    own, fixture = (
        statistics.mean(warm(mcap.load_domain(name, seed=seed), "compiled") for seed in INSTANCES)
        for name in ("rescue", FIXTURE)
    )
    print(f"\nfixture against rescue's compiled step: {fixture / own:.1f} times the cost")


if __name__ == "__main__":
    # Commands come first: a child's peak memory starts from its parent's.
    parts = {"commands": commands, "engines": engines, "declared": declared}
    for part in sys.argv[1:] or parts:
        parts[part]()
