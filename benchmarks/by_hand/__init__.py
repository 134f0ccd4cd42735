"""The hand-specialised limit: the uniform rollouts of baseline.pl, rewritten for one domain each.

As in the baseline, a return is the undiscounted sum of the rewards of all states, the first and
the last included, less the costs. Tables hold what follows from static facts, and no table
covers a domain's whole state. __main__.py checks each rewrite against its Prolog file.
"""

from __future__ import annotations

from importlib import import_module

from .shared import Result, timed

__all__ = ["NAMES", "Result", "measure"]

NAMES = (
    "rescue-prolog", "courier", "joint-moves",
    "bikes", "cards", "epidemic", "greenhouse", "grid", "jobs", "queues", "supply",
)  # fmt: skip


def measure(name: str, seconds: float) -> Result:
    """Rollouts on one core for about this long, not counting the time to compile them."""
    if name not in NAMES:
        raise ValueError(f"{name} is not written by hand; these are: {', '.join(NAMES)}")
    return timed(import_module(f".{name.replace('-', '_')}", __name__).rollout, seconds)
