"""How fast searches run. Run it on an idle machine; it takes about 20 minutes.

    .venv/bin/python benchmarks/speed.py [PART ...] [FILE.pl ...]

The parts are commands, rules, idioms, varied, unseen, blind, learning, uncompiled, rescue and
scale. Speeds are those of the decisions of real episodes, with `--search plain`, after one
episode to warm up. Whatever is compared takes turns, ROUNDS times, and each figure is a median.
The many domains from idioms to blind get FEW_ROUNDS, and only that search.
The baseline is baseline.pl: uniform rollouts inside `swipl -O`, with no tree.
The limit is by_hand/: the same rollouts, written for one domain each and compiled by numba.
"""

from __future__ import annotations

import itertools
import json
import logging
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import by_hand
import pouct_rescue

import mcap

HERE = Path(__file__).parent
CASES = [HERE / "domains" / f"{name}.pl" for name in ("courier", "joint-moves")]
KINDS = sorted(set((HERE / "domains").glob("*.pl")) - set(CASES))
IDIOMS = sorted((HERE / "domains" / "idioms").glob("*.pl"))
VARIED = sorted((HERE / "domains" / "varied").glob("*.pl"))
UNSEEN = sorted((HERE / "domains" / "unseen").glob("*.pl"))
BLIND = sorted((HERE / "domains" / "blind").glob("*.pl"))
LARGE = {"positions": 200, "connectivity": 0.03, "victims": 100}
ROUNDS, FEW_ROUNDS, SECONDS = 7, 3, 0.4
FEW_PLAYOUTS = 20  # For the engines that need seconds for a decision of 1000.

Measure = Callable[[], float]


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def head(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def times(ratio: float) -> str:
    return f"{ratio:.0f}×" if ratio >= 10 else f"{ratio:.2g}×"


def thousands(rate: float) -> str:
    return f"{float(f'{rate:.3g}'):,.0f}"


def in_turns(count: int = ROUNDS, **measures: Measure) -> dict[str, float]:
    for measure in measures.values():
        measure()
    rounds = [{name: measure() for name, measure in measures.items()} for _ in range(count)]
    return {name: statistics.median(each[name] for each in rounds) for name in measures}


def decisions(
    domain: mcap.Domain, program: str | None, **settings: object
) -> Iterator[mcap.Decision]:
    """Of one episode after another, each with a new seed."""
    for seed in itertools.count():
        chosen = mcap.Settings(seed=seed, **({"search": "plain"} | settings))
        for step in mcap.Episode(domain, domain.program(program), chosen, steps=12):
            yield step.decision


def searched(source: Iterator[mcap.Decision]) -> Iterator[mcap.Decision]:
    return (each for each in source if len(each.options) > 1 and each.playouts)


def for_a_while(source: Iterator[mcap.Decision]) -> list[mcap.Decision]:
    made = [next(source)]
    while sum(each.seconds for each in made) < SECONDS:
        made.append(next(source))
    return made


def search_rate(domain: mcap.Domain, search: str = "plain") -> Measure:
    """Steps a second of the compiled engine, with every possible action open.

    The survey's steps and time count. A decision that was proved earlier takes no step.
    """
    source = decisions(domain, "mcts", engine="compiled", search=search)
    store = domain.loaded.store

    def measure() -> float:
        steps, seconds = 0, 0.0
        while seconds < SECONDS:
            before, decision = store.native_steps, next(source)
            if store.native_steps > before:
                steps, seconds = steps + store.native_steps - before, seconds + decision.seconds
        return steps / seconds

    return measure


def playout_time(domain: mcap.Domain, program: str | None = None, **settings: object) -> Measure:
    """Seconds for 1000 playouts."""
    source = searched(decisions(domain, program, **settings))

    def measure() -> float:
        made = for_a_while(source)
        return 1000 * sum(each.seconds for each in made) / sum(each.playouts for each in made)

    return measure


def baseline_rate(domain: mcap.Domain) -> Measure:
    loaded = domain.loaded
    facts = [*domain.initial_state, *itertools.chain(*loaded.static.values())]
    facts += [f"parameter({name}, {value})" for name, value in loaded.parameters.items()]

    def measure() -> float:
        with tempfile.NamedTemporaryFile("w", suffix=".pl") as file:
            print(*(f"{fact}." for fact in facts), sep="\n", file=file, flush=True)
            given = [loaded.spec.rules[0], file.name, loaded.defaults()["horizon"], SECONDS]
            command = ["swipl", "-O", HERE / "baseline.pl", "--", *map(str, given)]
            return float(subprocess.run(command, capture_output=True, check=True).stdout)

    return measure


def against_baseline(name: str | Path) -> tuple[float, float]:
    domain, stem = mcap.load_domain(name), Path(name).stem
    measures = {"baseline": baseline_rate(domain), "default": search_rate(domain)}
    measures["ucb"] = search_rate(domain, "ucb")
    if stem in by_hand.NAMES and (name == stem or Path(name).parent == HERE / "domains"):
        measures["limit"] = lambda: by_hand.measure(stem, SECONDS / 4).steps_a_second
    rates = in_turns(**measures)
    ratios = rates["default"] / rates["baseline"], rates["ucb"] / rates["baseline"]
    short = times(rates["limit"] / rates["default"]) if "limit" in rates else ""
    row(stem, thousands(rates["baseline"]), thousands(rates["default"]), *map(times, ratios), short)
    return ratios


def rules(*files: Path) -> None:
    head(
        "steps a second", "baseline", "`compiled`", "ratio", "with `ucb`", "the limit is faster by"
    )
    for name in () if files else ("rescue-prolog", *CASES):
        against_baseline(name)
    ratios = [against_baseline(name) for name in files or KINDS]
    means = (times(statistics.geometric_mean(each)) for each in zip(*ratios, strict=True))
    row(f"geometric mean of the last {len(ratios)}", "", "", *means, "")


def many(files: list[Path]) -> None:
    head("steps a second", "baseline", "`compiled`", "ratio")
    ratios = []
    for path in files:
        domain = mcap.load_domain(path)
        rates = in_turns(FEW_ROUNDS, baseline=baseline_rate(domain), default=search_rate(domain))
        ratios.append(rates["default"] / rates["baseline"])
        row(path.stem, *map(thousands, rates.values()), times(ratios[-1]))
    row("geometric mean", "", "", times(statistics.geometric_mean(ratios)))


def idioms() -> None:
    many(IDIOMS)


def varied() -> None:
    many(VARIED)


def unseen() -> None:
    many(UNSEEN)


def blind() -> None:
    many(BLIND)


def learning() -> None:
    head("1000 playouts", "`plain`", "the default, which learns", "ratio")
    ratios = []
    for name in ("rescue-prolog", *KINDS):
        domain = mcap.load_domain(name)
        found = in_turns(
            FEW_ROUNDS, plain=playout_time(domain), default=playout_time(domain, search="halving")
        )
        ratios.append(found["default"] / found["plain"])
        row(Path(name).stem, *map(duration, found.values()), f"{ratios[-1]:.1f}")
    row("geometric mean", "", "", f"{statistics.geometric_mean(ratios):.1f}")


def uncompiled() -> None:
    """With `ucb` and no terminal state, each playout takes as many steps as the horizon."""
    head(
        "steps a second", "baseline", "`prolog`", "default", "against baseline", "against `prolog`"
    )
    for path in [
        *sorted((HERE / "domains" / "uncompiled").glob("*.pl")),
        HERE / "domains" / "stock",
    ]:
        domain = mcap.load_domain(path)
        measures = {
            "prolog": playout_time(domain, engine="prolog", search="ucb", playouts=FEW_PLAYOUTS),
            "default": playout_time(domain, search="ucb"),
        }
        found = in_turns(
            **measures, **({} if path.is_dir() else {"baseline": baseline_rate(domain)})
        )
        slow, fast = (1000 * domain.loaded.defaults()["horizon"] / found[name] for name in measures)
        base = found.get("baseline")
        row(
            path.stem, thousands(base) if base else "", thousands(slow), thousands(fast),
            times(fast / base) if base else "", times(fast / slow),
        )  # fmt: skip


def pouct_time(domain: mcap.Domain) -> Measure:
    seeds = itertools.count()

    def measure() -> float:
        planner, agent = pouct_rescue.decide(domain, next(seeds))
        started = time.perf_counter()
        planner.plan(agent)
        return time.perf_counter() - started

    return measure


def rescue() -> None:
    own, declared = map(mcap.load_domain, ("rescue", "rescue-prolog"))
    found = in_turns(
        own_prolog=playout_time(own, engine="prolog", playouts=FEW_PLAYOUTS),
        own_python=playout_time(own, engine="python"),
        own_compiled=playout_time(own, engine="compiled"),
        prolog=playout_time(declared, engine="prolog", playouts=2),
        python=playout_time(declared, engine="python"),
        compiled=playout_time(declared, engine="compiled"),
        pouct=pouct_time(own),
        baseline=baseline_rate(declared),
    )
    head("1000 playouts of 40 steps", "`rescue-prolog`", "`rescue`")
    for engine in ("prolog", "python", "compiled"):
        row(f"`{engine}`", duration(found[engine]), duration(found[f"own_{engine}"]))
    found["baseline"] = 40_000 / found["baseline"]
    row("baseline", duration(found["baseline"]), "")
    row("POUCT", "", duration(found["pouct"]))
    print()
    for title, slow, fast in (
        ("rescue-prolog against the baseline", "baseline", "compiled"),
        ("rescue-prolog against POUCT", "pouct", "compiled"),
        ("rescue's hand-written step against rescue-prolog", "compiled", "own_compiled"),
        ("python against the baseline, on rescue-prolog", "baseline", "python"),
        ("python against prolog, on rescue", "own_prolog", "own_python"),
    ):
        print(f"{title}: {times(found[slow] / found[fast])}")


def ring(roads: int) -> str:
    """A courier on a map with this many static facts."""
    towns = roads // 2
    return "\n".join([
        ":- fluent at/1, fuel/1. at(t0). fuel(100).",
        *(f"road(t{n}, t{(n + gap) % towns}, {gap})." for n in range(towns) for gap in (1, 7)),
        "link(A, B, D) :- road(A, B, D) ; road(B, A, D).",
        "poss(go(B)) :- at(A), link(A, B, _).",
        "outcome(go(B), 0.9, [-at(A), +at(B), -fuel(F), +fuel(G)]) :-",
        "    at(A), link(A, B, D), fuel(F), G is F - D.",
        "reward(R) :- fuel(F), R is F / 100.",
    ])  # fmt: skip


def scale() -> None:
    head("1000 playouts", "usual", "large", "ratio")
    with tempfile.TemporaryDirectory() as folder:
        pairs = {
            f"{name}, ten times the positions and victims": [
                mcap.load_domain(name, parameters=parameters) for parameters in ({}, LARGE)
            ]
            for name in ("rescue-prolog", "rescue")
        }
        for roads in (200, 20_000):
            path = Path(folder, f"ring{roads}.pl")
            path.write_text(ring(roads))
            pairs.setdefault("a map of 200 and of 20,000 facts", []).append(mcap.load_domain(path))
    for title, (usual, large) in pairs.items():
        search = "plain" if "rescue" in title else "ucb"  # The default would solve the small map.
        found = in_turns(
            usual=playout_time(usual, search=search), large=playout_time(large, search=search)
        )
        row(title, *map(duration, found.values()), f"{found['large'] / found['usual']:.1f}")


def command(*arguments: str, **variables: str) -> tuple[str, float, float]:
    """Output, seconds and peak megabytes of mcap with these arguments."""
    started = time.perf_counter()
    child = subprocess.Popen(
        [sys.executable, "-m", "mcap", *arguments],
        stdout=subprocess.PIPE, text=True, env=os.environ | variables,
    )  # fmt: skip
    assert child.stdout is not None
    output = child.stdout.read()
    _, status, usage = os.wait4(child.pid, 0)
    if status != 0:
        raise SystemExit(f"{arguments} failed")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return output, time.perf_counter() - started, megabytes


def commands() -> None:
    """The kernel and the library are in the cache, and the domain's own code is not."""
    head("`mcap run`", "compiling", "50 steps", "peak memory")
    large = [each for name, value in LARGE.items() for each in ("--set", f"{name}={value}")]
    for title, arguments in (
        ("rescue-prolog", ["rescue-prolog"]),
        ("rescue", ["rescue"]),
        ("rescue, large", ["rescue", *large]),
    ):
        command("run", *arguments, "--steps", "1")
        found = []
        for name in ("inspect", "run"):
            with tempfile.TemporaryDirectory() as cache:
                command("run", str(CASES[0]), "--steps", "1", XDG_CACHE_HOME=cache)
                found.append(command(name, *arguments, "--json", XDG_CACHE_HOME=cache))
        compiling, (_, seconds, megabytes) = json.loads(found[0][0])["seconds"], found[1]
        row(title, duration(compiling), duration(seconds), f"{megabytes:.0f} MB")


if __name__ == "__main__":
    logging.getLogger("mcap").setLevel(logging.ERROR)  # The slow engines get very few playouts.
    # Commands come first: a child's peak memory starts from its parent's.
    every = commands, rules, idioms, varied, unseen, blind, learning, uncompiled, rescue, scale
    parts = {each.__name__: each for each in every}
    files = [Path(each) for each in sys.argv[1:] if each not in parts]
    if any(each.startswith("-") for each in sys.argv[1:]):
        sys.exit(__doc__)
    for part in [each for each in sys.argv[1:] if each in parts] or (() if files else parts):
        parts[part]()
    if files:
        rules(*files)
