"""Runs the kernel on one graph, in batches of work between which Python gets its turn."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

from mcap.search.engine import NO_BOUND, DecisionProblem, Pace, Runner
from mcap.search.exact.resumable import OutOfTime
from mcap.search.goals import ways as at
from mcap.search.goals.kernel import goal_kernel
from mcap.search.goals.relaxed_plan import Operators
from mcap.search.goals.ways import Ways, allocate_ways
from mcap.search.hash_table import find_row


class Aim(NamedTuple):
    """What counts as a way."""

    is_required: bool  # The chance of reaching a goal comes before the return.
    least_worth: float  # A terminal state is a goal if it is worth more, with the step into it.
    most_depth: int
    # A way is of no use once all cells of `progress` in one of these groups are set.
    spoilers: Sequence[Sequence[int]]


class Explorer:
    """A graph whose root is the start of `problem`, and the means to add to it.

    `resume` must come first in each decision. A method that takes `until` stops when `work` has
    come to that number, and any may raise OutOfTime, as it also does if the graph `is_spoilt`.
    """

    def __init__(self, problem: DecisionProblem, operators: Operators, aim: Aim) -> None:
        self.spoilers = aim.spoilers
        self._start, self._kernel = problem.start, goal_kernel(problem.model.is_native)
        self._stored = allocate_ways(problem.loaded.limits.tree)
        self._operators, self._paces = self._kernel.passed(operators), dict[object, Pace]()
        progress, terms, config = self.ways.progress, self.ways.terms, problem.config
        progress[at.HAS_EVENTS], progress[at.IS_REQUIRED] = config.events, aim.is_required
        progress[at.COUNTS_UNMET] = problem.start.estimate is not None
        terms[at.DISCOUNT], terms[at.PENALTY] = config.discount, config.penalty
        terms[at.LEAST_WORTH], progress[at.MOST_DEPTH] = aim.least_worth, aim.most_depth

    @property
    def ways(self) -> Ways:
        return self._stored.views

    @property
    def work(self) -> int:
        return self.ways.progress[at.WORK]

    def notes(self, cell: int) -> bool:
        """Return whether a cell of `progress` is set."""
        return self.ways.progress[cell] != 0

    @property
    def is_spoilt(self) -> bool:
        return any(all(map(self.notes, cells)) for cells in self.spoilers)

    def find(self, identity: int) -> int:
        """Return the state with this key, or NONE."""
        return find_row(self.ways.state_table, self.ways.identity, identity)

    def is_crowded(self, share: float) -> bool:
        """Return whether the graph takes more than this share of its room."""
        used, room = self.ways.used, self.ways.room
        return self.notes(at.FULL) or any(
            used[each] > share * room[each] for each in (at.STATES, at.EDGES, at.LINKS)
        )

    def resume(self, problem: DecisionProblem, worker: int | None, deadline: float) -> None:
        """Begin a decision. An engine starts at the graph's root only when a step must be taken.

        That replaces the worker's other engine, and `has_started` then tells so.
        """
        self._runner = cache(partial(Runner, problem._replace(start=self._start), worker))
        self.deadline, self.has_started = deadline, False
        if not self.ways.used[at.STATES]:
            self._with_cursor(self._kernel.add_root)

    def _with_cursor(self, function: Callable[..., Any], *arguments: object) -> Any:
        self.has_started, cursor = True, self._runner().ready().cursor
        inner = self._kernel.passed(cursor.inner)
        return cursor.serve(partial(function, self.ways, inner, *arguments))

    def _check_time(self) -> None:
        if time.perf_counter() >= self.deadline or self.is_spoilt:
            raise OutOfTime

    def _in_batches(self, kind: str, batch: Callable[[int], bool], until: int) -> bool:
        """Call `batch` with rising bounds on the work, and return whether it came to its end."""
        pace = self._paces.setdefault(kind, Pace())
        while (before := self.work) < until:
            self._check_time()
            started = time.perf_counter()
            if batch(min(until, before + pace.size)):
                return True
            pace.note(self.work - before, started, self.deadline)
        return False

    def link_all(self, state: int) -> None:
        self._with_cursor(self._kernel.link_all, state, False)

    def begin_search(
        self,
        state: int,
        risk_weight: float,
        bound: float = math.inf,
        cost_weight: float = 0.0,
        is_wary: bool = False,
        is_far: bool = False,
    ) -> None:
        self._check_time()
        terms = self.ways.terms
        terms[at.RISK_WEIGHT], terms[at.COST_WEIGHT] = risk_weight, cost_weight
        terms[at.BOUND], self.ways.progress[at.IS_WARY] = bound, is_wary
        self._with_cursor(self._kernel.begin_search, self._operators, state, is_far)

    def search(self, until: int) -> int:
        """Go on with the search, also if it has found a way before, and return its STATUS."""
        self.ways.progress[at.STATUS] = at.SEARCHING
        batch = partial(self._with_cursor, self._kernel.search, self._operators)
        self._in_batches("search", batch, until)
        status = self.ways.progress[at.STATUS]
        if status == at.EXHAUSTED and self.ways.terms[at.BOUND] == math.inf:
            self._kernel.mark_dead(self.ways)
        return status

    def eliminate(self, state: int) -> bool:
        self._check_time()
        return bool(self._with_cursor(self._kernel.eliminate, state))

    def widen(self, state: int, until: int) -> bool:
        """Add the neighbourhood of the state's way, and return whether there is no more of it."""
        self._kernel.begin_widening(self.ways, state)
        return self._in_batches("widen", partial(self._with_cursor, self._kernel.widen), until)

    def solve(self, afresh: bool = False) -> None:
        """Bring the values up to date. Unless that is done `afresh`, they only fall."""
        self._check_time()
        if afresh or self.ways.terms[at.SCALE] != self.ways.terms[at.DEAREST]:
            self._kernel.reset_values(self.ways)
        self._in_batches("solve", partial(self._kernel.solve, self.ways), NO_BOUND)

    def trial(self, state: int, seed: int) -> int:
        return self._kernel.trial(self.ways, state, seed)
