"""Rollout policies, which choose the options that a playout takes beyond the tree.

A policy is a named tuple whose methods keep to the subset of compiler/subset.py.
"""

from __future__ import annotations

from typing import Protocol

from mcap.runtime.cursor import MovingCursor
from mcap.search.learning.memory import allocate_memory
from mcap.search.learning.policy import LearnedPolicy


class RolloutPolicy(Protocol):
    def pick(self, cursor: MovingCursor) -> int:
        """Have the cursor pick an option, and return MOVING; or else return FINISHED or BLOCKED.

        A policy may list the options and call `pick_option`, or leave the choice to `cursor.pick`.
        It may depend on the cursor's state, program and seed, and on nothing else.
        """

    def rank(self, cursor: MovingCursor, count: int) -> bool:
        """Rank the listed options for a node of the tree, and return whether it has done so."""

    def favour(self, index: int) -> int:
        """Return 0 for the best of the ranked options, and less for the others.

        A node tries an option with -n only after n visits for each one that it has tried.
        """


# It stands in until a worker has learned a policy, so that one compiled kernel serves throughout.
UNTRAINED = LearnedPolicy(allocate_memory(is_blank=True).views)
