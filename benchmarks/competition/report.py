"""The tables of docs/competition.md and results.md, from the measurements and reference.csv."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from statistics import fmean, geometric_mean, stdev
from typing import Any

from scipy.special import stdtrit

OURS = ("mcap", "program")
FROZEN = ("prost", "published", "release", "release_with_program")

Cells = Mapping[str, Any]
"""One instance's measurements by kind, and its reference returns under "frozen"."""


def references() -> dict[tuple[str, int], dict[str, float]]:
    """Return the frozen mean returns, by domain and instance."""
    with Path(__file__).with_name("reference.csv").open() as file:
        return {
            (row["domain"], int(row["instance"])): {k: float(row[k]) for k in ("floor", *FROZEN)}
            for row in csv.DictReader(file)
        }


def _row(*cells: object) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def _head(*titles: str) -> str:
    return f"\n{_row(*titles)}\n{_row(*['---'] * len(titles))}"


def _interval(values: Sequence[float], digits: int, sign: str = "") -> str:
    """The mean, with half of its 95% interval."""
    margin = stdtrit(len(values) - 1, 0.975) * stdev(values) / len(values) ** 0.5
    return f"{fmean(values):{sign}.{digits}f} ± {margin:.{digits}f}"


def _prost(cells: Cells) -> list[float]:
    """PROST's return in each episode. If it has not run, its frozen mean stands for each."""
    if "prost" in cells:
        return cells["prost"]["returns"]
    return [cells["frozen"]["prost"]] * len(cells["mcap"]["returns"])


def _scores(cells: Cells, returns: Sequence[float]) -> list[float]:
    """For each episode. As in the competitions, a mean below the floor counts as 0."""
    frozen = cells["frozen"]
    floor, best = frozen["floor"], max(frozen[each] for each in FROZEN)
    return [(each - floor) / (best - floor) * (fmean(returns) > floor) for each in returns]


def _score_row(title: str, instances: Iterable[Cells]) -> str:
    instances = list(instances)
    others = [
        [_scores(each, _prost(each)) for each in instances],
        *([_scores(each, [each["frozen"][key]]) for each in instances] for key in FROZEN[1:3]),
    ]
    ours = ([_scores(each, each[key]["returns"]) for each in instances] for key in OURS)
    return _row(
        title,
        *(f"{fmean(map(fmean, each)):.2f}" for each in others),
        *(_interval([*map(fmean, zip(*each, strict=True))], 2) for each in ours),
    )


def tables(results: Mapping[str, Mapping[int, Cells]]) -> Iterator[str]:
    """`results` are by domain and instance."""
    everything = [cells for own in results.values() for cells in own.values()]
    yield _head("score", "PROST", "best published", "081f288", "MCAP", "with a program")
    yield from (_score_row(domain, own.values()) for domain, own in results.items())
    yield _score_row("mean", everything)
    yield _head("return", "floor", "PROST", "MCAP less PROST", "with a program")
    for domain, own in results.items():
        for number, cells in own.items():
            prost = _prost(cells)
            digits = int(abs(fmean(prost)) < 100)
            means = (f"{each:.{digits}f}" for each in (cells["frozen"]["floor"], fmean(prost)))
            gaps = (
                [a - b for a, b in zip(cells[each]["returns"], prost, strict=True)] for each in OURS
            )
            yield _row(f"{domain} {number}", *means, *(_interval(g, digits, "+") for g in gaps))
    yield from _costs(everything)
    yield from _speeds(results)


def _costs(instances: Sequence[Cells]) -> Iterator[str]:
    titles = {"prost": "PROST", "mcap": "MCAP", "program": "with a program"}
    yield _head("", "mean time of a decision", "start-up, summed", "peak memory")
    for key in filter(instances[0].__contains__, titles):
        own = [each[key] for each in instances]
        yield _row(
            titles[key],
            f"{1000 * fmean(each['decision_seconds'] for each in own):.1f} ms",
            f"{sum(each['start_up'] for each in own):.0f} s",
            f"{max(each['megabytes'] for each in own):.0f} MB" if key in OURS else "",
        )


def _speeds(results: Mapping[str, Mapping[int, Cells]]) -> Iterator[str]:
    speeds = {
        f"{domain} {number}": cells["speed"]
        for domain, own in results.items()
        for number, cells in own.items()
        if "speed" in cells
    }
    ratios = {
        name: each["single"] / each["prost"] for name, each in speeds.items() if each["prost"]
    }
    if ratios:
        lowest = min(ratios, key=ratios.__getitem__)
        yield (
            f"\n`ucb` takes {geometric_mean(ratios.values()):.1f} times as many steps a second as "
            f"PROST's random walks, and at least {ratios[lowest]:.1f} times ({lowest})."
        )
    if missing := [name for name in speeds if name not in ratios]:
        yield f"\nPROST's walks did not finish on {', '.join(missing)}."
