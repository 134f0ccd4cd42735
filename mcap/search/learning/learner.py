"""Trains one worker's policy from decision to decision, and decides whether playouts follow it."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import NamedTuple

from mcap.search.engine import Engine, Pace
from mcap.search.learning.features import VARIABLE_ROOM
from mcap.search.learning.memory import (
    GROUP,
    LEAD,
    LEAD_SQUARED,
    MOST_OPTIONS,
    MOST_VARIABLES,
    TRIALS,
    VARIABLES,
    Memory,
    allocate_memory,
)
from mcap.search.learning.policy import LearnedPolicy
from mcap.search.learning.training import TRIAL_GAP
from mcap.search.storage import Stored

# Playouts follow the policy while its lead is more than a standard error, and also the first number
# of standard deviations of one trial's. Its playouts are slower than plain ones, so that rises
# towards the second number as the budget falls short of `_AMPLE` rollouts for each option.
_LEAST_LEAD, _AMPLE = (0.25, 1.75), 6
# A policy is *stale* once its lead has fallen to the first share of its peak, and fresh from
# the second on. A way to a prize that is gone may keep its rollouts from finding the next one.
_STALE, _FRESH = 0.4, 0.8
# With each decision, the weights of a stale policy and of a fresh one keep these shares.
_KEPT, _KEPT_PEAK = (0.6, 0.96), 0.98
# Scoring an option takes about this long.
_OPTION_SECONDS = 5e-8
# With each decision a generation is taken to be this much quicker, or one that was slow by chance
# would bar all later ones.
_HOPE = 0.8


class Lesson(NamedTuple):
    """What training needs to know of a decision."""

    seed: int
    left: int  # The steps to the horizon.
    discount: float
    options: int  # The number of the root's options.
    pace: float  # The seconds that a playout takes, or 0 if time does not count.

    @property
    def weight(self) -> float:
        """The number of steps to the horizon, each counted by its discount."""
        discount = self.discount
        return self.left if discount == 1 else (1 - discount**self.left) / (1 - discount)


def rollouts_in(generations: int) -> int:
    """Return the number of rollouts in the first `generations`, with their trials."""
    return GROUP * generations + 2 * (generations // TRIAL_GAP)


class Learner:
    """A policy in training. Its memory is reserved when it is first trained.

    `generations` counts those that it has learned from. `begun` has, for each option of the root,
    the number of the last lesson's rollouts that began with it.
    """

    def __init__(self) -> None:
        self._pace = Pace()
        self.forget()

    def forget(self) -> None:
        self._stored: Stored[Memory] | None = None
        self.generations, self.is_trusted = 0, False
        self.begun: list[int] = []
        self._peak = 0.0  # The greatest recent lead, for each step to the horizon.
        self._standing = 1.0  # It is 0 where a policy turns stale, and 1 for a fresh one.

    @property
    def memory(self) -> Memory:
        self._stored = self._stored or allocate_memory()
        return self._stored.views

    @property
    def policy(self) -> LearnedPolicy | None:
        """The policy that playouts follow, or None while plain rollouts do about as well."""
        return LearnedPolicy(self.memory) if self.is_trusted else None

    @property
    def lead(self) -> float:
        """The mean by which the policy's return has lately exceeded that of plain rollouts."""
        return self.memory.totals[LEAD]

    def _has_time(self, lesson: Lesson, deadline: float) -> bool:
        """Return whether a generation is likely to be over by the deadline."""
        self._pace.size, self._pace.each = 1, _HOPE * self._pace.each
        rollout = lesson.pace + _OPTION_SECONDS * lesson.options * lesson.left
        return time.perf_counter() + max(self._pace.each, (GROUP + 2) * rollout) < deadline

    def improve(
        self, ready: Callable[[], Engine], lesson: Lesson, rollouts: int, deadline: float
    ) -> int:
        """Train with at most this many rollouts until the deadline, and return how many ran.

        `ready` gives the engine for each batch of work.
        """
        self.begun = []
        if lesson.options > MOST_OPTIONS or not self._has_time(lesson, deadline):
            return 0
        if self.memory.used[VARIABLES] + 2 * VARIABLE_ROOM > MOST_VARIABLES:
            self.forget()  # Ever new names have filled the memory.
        memory, first = self.memory, self.generations
        for index in range(lesson.options):
            memory.begun[index] = 0
        if first:
            ready().fade(memory, _between(_KEPT, self._standing))
        span = range(first, first + (rollouts - 2) * TRIAL_GAP // rollouts_in(TRIAL_GAP))
        self.generations += self._pace.work(
            span, deadline, lambda part: ready().train(memory, lesson.seed, lesson.left, part)
        )
        done = rollouts_in(self.generations) - rollouts_in(first)
        self.begun = memory.begun[: lesson.options].tolist()
        self._judge(lesson, done)
        return done

    def _judge(self, lesson: Lesson, rollouts: int) -> None:
        """Decide whether to trust the policy, for about as many playouts as it had `rollouts`."""
        memory = self.memory
        deviation = math.sqrt(max(0.0, memory.totals[LEAD_SQUARED] - self.lead**2))
        least = _between(_LEAST_LEAD, 1 - rollouts / (_AMPLE * lesson.options))
        is_ahead = self.lead > max(least, 1 / math.sqrt(memory.used[TRIALS] or 1)) * deviation
        if is_ahead or self._peak:
            lead = self.lead / lesson.weight
            self._peak = max(_KEPT_PEAK * self._peak, lead)
            self._standing = (lead / self._peak - _STALE) / (_FRESH - _STALE)
        self.is_trusted = is_ahead and self._standing > 0


def _between(ends: tuple[float, float], share: float) -> float:
    """Return the number that lies this share of the way from one end to the other, or that end."""
    return ends[0] + (ends[1] - ends[0]) * min(1.0, max(0.0, share))
