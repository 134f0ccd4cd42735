"""What a decision may spend, what it has left, and the pauses that do not count against it."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

# Closing a decision, which ranks its options, takes these seconds: once, and for each option.
_CLOSING_SECONDS, _OPTION_SECONDS = 2e-4, 1e-5

# A survey counts a playout as the horizon's steps, but as this many at least.
PLAYOUT_STEPS = 40
# Work beyond the horizon counts a second as `_STEPS_A_SECOND`, and gets `_LEAST_STEPS` at least.
_STEPS_A_SECOND, _LEAST_STEPS = 4_000_000, 500


class Allowance(NamedTuple):
    """The seconds and the playouts that a decision may take. None sets no bound.

    The decision ends when either runs out. A `Budget` counts them down while it is under way.
    """

    seconds: float | None
    playouts: int | None

    @property
    def steps(self) -> int:
        """The allowance as a number of steps, for work that may span several decisions."""
        playouts, seconds = self.playouts or math.inf, self.seconds or math.inf
        return int(max(_LEAST_STEPS, min(PLAYOUT_STEPS * playouts, _STEPS_A_SECOND * seconds)))

    def budget(self, started: float, options: int) -> Budget:
        """Return the budget of a decision begun at `started`, less the time to close it."""
        seconds = self.seconds or math.inf
        closing = min(seconds / 4, _CLOSING_SECONDS + _OPTION_SECONDS * options)
        return Budget(self.playouts or 2**60, started + seconds - closing)


@dataclass
class Budget:
    """The playouts and the time for a search, and the playouts that it has `spent`.

    `pace` is the number of seconds that a playout has been taking.
    """

    playouts: int
    deadline: float
    spent: int = 0
    pace: float = 0.0

    @property
    def left(self) -> int:
        """The playouts that are left: 0 if there is no time for one, unless it is the first."""
        out_of_time = self.spent > 0 and time.perf_counter() + self.pace >= self.deadline
        return 0 if out_of_time else self.playouts - self.spent

    def deadline_for(self, share: float) -> float:
        """Return the moment at which `share` of the remaining time will have passed."""
        now = time.perf_counter()
        return now + share * (self.deadline - now) if self.deadline < math.inf else math.inf

    @property
    def reach(self) -> int:
        """The playouts that are left, or that the time allows at their present pace."""
        return int(
            min(self.left, max(0.0, self.deadline - time.perf_counter()) / (self.pace + 1e-9))
        )

    def share(self, parts: int, least: int = 0) -> Budget:
        """Return one of `parts` equal parts of what is left, but with `least` playouts or more."""
        now, playouts = time.perf_counter(), max(least, (self.playouts - self.spent) // parts)
        return Budget(playouts, now + (self.deadline - now) / parts)


class Pauses:
    """The time that has gone into compiling and changing the domain since the last decision."""

    def __init__(self) -> None:
        self._spans: list[tuple[float, float]] = []

    def add(self, began: float) -> None:
        """Note a pause that has lasted from `began` until now."""
        self._spans.append((began, time.perf_counter()))

    @contextmanager
    def pause(self) -> Iterator[None]:
        """Note the time that the block takes as a pause."""
        began = time.perf_counter()
        yield
        self.add(began)

    def since(self, moment: float = -math.inf) -> float:
        """Return the seconds of the pauses that began at `moment` or later."""
        return math.fsum(end - began for began, end in self._spans if began >= moment)

    def clear(self) -> None:
        self._spans.clear()
