"""Finds each decision's way to a goal, and keeps the graph from one decision to the next."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from mcap.domain.goal import relaxed_task, unmet_estimate
from mcap.domain.loaded import LoadedDomain
from mcap.runtime.model import Start
from mcap.search.engine import NO_BOUND, DecisionProblem
from mcap.search.exact.exploration import until_an_error
from mcap.search.exact.resumable import OutOfTime
from mcap.search.goals import ways as at
from mcap.search.goals.explorer import Aim, Explorer
from mcap.search.goals.improvement import RISK_WEIGHT, gaining_edges, join_gains, secure, shorten
from mcap.search.goals.kernel import goal_kernel
from mcap.search.goals.relaxed_plan import Operators, operators_of
from mcap.search.goals.values import prospects, value_of
from mcap.search.goals.ways import Ways, has_way, is_lost, links_of, visit_of
from mcap.search.hash_table import find_row
from mcap.search.problems import ProblemFactory
from mcap.search.storage import NONE
from mcap.support import waits
from mcap.support.keys import mix
from mcap.task.relaxed import RelaxedTask

_LOOKING = "Looking for a way to the goal; --playouts or --time sets how long."
# Of a decision's time, this share is kept for bringing the values up to date.
_SOLVING_SHARE = 0.15
# The work on securing is halved after each decision that it has not changed, at most this often.
_MOST_CALM = 4
# On a certain way, the other options get their edges only if they are at most this many.
_MOST_LINKED = 200


class Effort(NamedTuple):
    """The work that a decision may spend: on finding a way, and on improving it."""

    finding: int
    first_improving: int  # This is for the episode's first way,
    shortening: int  # this for a later one whose steps are certain,
    securing: int  # and this for a later one whose steps are not.
    deadline: float


class Root(NamedTuple):
    """The state of a decision, and what counts as a goal."""

    identity: int
    options: Sequence[int]
    seed: int
    aim: Aim


class Prospect(NamedTuple):
    """What the known policy promises after an option."""

    chance: float  # The chance of reaching a goal.
    worth: float  # The expected return. For a required goal, only successes count towards it.
    length: float  # The expected number of steps.


class Way(NamedTuple):
    """The options that lead to a goal, best first.

    If no way is known yet, `lead` may be an option towards the state that seems nearest to one.
    """

    options: Mapping[int, Prospect]
    is_certain: bool = True  # No step that was tried has several outcomes.
    lead: int | None = None

    @property
    def best(self) -> Prospect:
        return next(iter(self.options.values()))


class WayFinder:
    """Looks for ways to the goal, in one episode.

    After `find`, `is_hopeless` tells that there is none, and `is_unfinished` that more effort may
    still give a first one. `has_bad_ends` tells that the graph has terminal states that are no
    goals. `has_started` tells that the worker's engine must start again.
    """

    def __init__(self, problems: ProblemFactory) -> None:
        self._problems = problems
        self._estimate: str | None = None
        self._task: RelaxedTask | None = None
        self._operators: Operators | None = None
        self.has_started = False
        self.forget()

    def forget(self) -> None:
        """Drop the graph. The operators stay, and serve for as long as they cover the state."""
        self._explorer: Explorer | None = None
        self._calm = self._debt = 0
        self._has_improved = self._may_shorten = self._is_searching = False
        self.is_hopeless = self.is_unfinished = False

    @property
    def has_bad_ends(self) -> bool:
        return self._explorer is not None and self._explorer.notes(at.BAD_ENDS)

    @property
    def is_prepared(self) -> bool:
        return self._operators is not None

    def prepare(self, loaded: LoadedDomain, start: Start) -> None:
        """Compile the kernel and a heuristic, unless that has been done.

        The heuristic is the relaxed plan, and where that misses a part of the goal, the count of
        unmet parts. The model may then need a new cursor.
        """
        if self._operators is None:
            goal_kernel(self._problems.model.is_native)
            self._task, is_sound = relaxed_task(loaded, start.state)
            self._operators = operators_of(self._task, is_sound)
            self._estimate = None if self._task and self._task.sees_goal else unmet_estimate(loaded)
            if self._estimate:
                self._problems.add_estimate(self._estimate)
                self._problems.problem(start.program, start.state)

    def _new_explorer(self, problem: DecisionProblem, aim: Aim) -> Explorer:
        facts = problem.loaded.database.codec.grounds(problem.start.state)
        if self._task and not self._task.covers(facts):
            self._operators = None
        self.prepare(problem.loaded, problem.start)
        problem = problem._replace(start=problem.start._replace(estimate=self._estimate))
        assert self._operators is not None
        self._explorer, self._is_searching = None, False  # Its memory may serve the new one.
        return Explorer(problem, self._operators, aim)

    def find(self, problem: DecisionProblem, worker: int | None, root: Root, effort: Effort) -> Way:
        """Return the way from the start of `problem`."""
        explorer, self.has_started = self._explorer, True
        state = explorer.find(root.identity) if explorer else NONE
        if explorer is None or state == NONE or _is_worn_out(explorer, state):
            explorer = self._new_explorer(problem, root.aim)
            state = 0
        explorer.spoilers = root.aim.spoilers
        self._explorer, now = None, time.perf_counter()  # An error may leave it half changed.
        with until_an_error(problem):
            explorer.resume(problem, worker, now + (1 - _SOLVING_SHARE) * (effort.deadline - now))
            is_settled = has_way(explorer.ways, state) and not explorer.notes(at.BRANCHED)
            is_just_followed = state != 0 and root.aim.is_required and not effort.shortening
            if not is_settled or (len(root.options) <= _MOST_LINKED and not is_just_followed):
                explorer.link_all(state)
            ways, keys = explorer.ways, [mix(root.identity, each) for each in root.options]
            edges = [e for key in keys if (e := find_row(ways.edge_table, ways.edge_key, key)) >= 0]
            self._is_searching = self._is_searching and _lead(ways, state, edges) != NONE
            with suppress(OutOfTime):
                self._work_on(explorer, state, effort, root.seed)
                join_gains(explorer, state, edges, effort.securing)
            explorer.deadline = effort.deadline
            with suppress(OutOfTime):
                explorer.solve()
            if explorer.is_spoilt:
                self.forget()
                return Way({})
            if state != 0 and explorer.ways.kind[state] == at.GIVEN_UP:
                return self.find(problem, worker, root, effort)  # A new graph has given up nothing.
            self._explorer, self.has_started = explorer, explorer.has_started
            return self._read(explorer, state, edges)
        self.forget()
        return Way({})

    def _work_on(self, explorer: Explorer, state: int, effort: Effort, seed: int) -> None:
        explorer.solve()
        if not has_way(explorer.ways, state) and not self._search(explorer, state, effort.finding):
            return
        self._is_searching, is_first, self._has_improved = False, not self._has_improved, True
        if explorer.notes(at.BRANCHED):
            # Outcomes that were only sampled are seldom met again, so they matter only as risks.
            if explorer.notes(at.DEAD_ENDS) or not explorer.notes(at.SAMPLED):
                self._secure(explorer, state, effort, seed, is_first)
        elif self._may_shorten and (
            work := effort.first_improving if is_first else effort.shortening
        ):
            self._may_shorten = shorten(explorer, state, work)

    def _secure(
        self, explorer: Explorer, state: int, effort: Effort, seed: int, is_first: bool
    ) -> None:
        """Secure the policy. Solving cannot be cut short, so later decisions pay for any excess."""
        work = effort.first_improving // 2 if is_first else effort.securing >> self._calm
        work = max(work, effort.shortening)
        if self._debt < work:
            best, before = explorer.ways.best[state], explorer.work
            secure(explorer, state, work, seed, is_first)
            self._debt += explorer.work - before
            is_same = explorer.ways.best[state] == best
            self._calm = min(self._calm + 1, _MOST_CALM) if is_same else 0
        self._debt = 0 if is_first else max(0, self._debt - work)

    @waits.doing(_LOOKING)
    def _search(self, explorer: Explorer, state: int, work: int) -> bool:
        """Search until the state has a way, and return whether it has.

        A search from an earlier decision goes on, and its way must then be joined from here.
        """
        ways, until = explorer.ways, min(NO_BOUND, explorer.work + work)
        self._may_shorten = True
        if ways.kind[state] == at.GIVEN_UP:
            ways.kind[state] = at.OPEN
        while ways.kind[state] == at.OPEN and not ways.is_solved[state]:
            if not self._is_searching:
                explorer.begin_search(state, RISK_WEIGHT, is_far=True)
                self._is_searching = True
            if explorer.search(until) == at.SEARCHING:
                self._is_searching = not explorer.notes(at.FULL)
                return False
            self._is_searching = False
            explorer.solve()
        return has_way(ways, state)

    def _read(self, explorer: Explorer, state: int, edges: Sequence[int]) -> Way:
        ways = explorer.ways
        self.is_hopeless = ways.kind[state] == at.DEAD and not explorer.notes(at.SAMPLED)
        is_open = ways.kind[state] == at.OPEN and not explorer.notes(at.FULL)
        self.is_unfinished = is_open and ways.best[state] == NONE
        if ways.best[state] == NONE:
            lead = _lead(ways, state, edges) if self._is_searching else NONE
            return Way({}, lead=None if lead == NONE else ways.option[lead])
        values = {edge: value for edge in edges if (value := value_of(ways, edge)) < math.inf}
        choices = [ways.best[state], *(e for e in gaining_edges(ways, state, edges) if e in values)]
        best, options = max(choices, key=lambda edge: prospects(ways, edge)[2]), {}
        for edge in sorted(values, key=lambda edge: (edge != best, values[edge])):
            loss, _, worth, length = prospects(ways, edge)
            options[ways.option[edge]] = Prospect(max(0.0, 1 - loss), worth, length)
        return Way(options, not explorer.notes(at.BRANCHED))


def _is_worn_out(explorer: Explorer, state: int) -> bool:
    """Return whether a new graph would serve the state better."""
    if explorer.notes(at.SAMPLED) and explorer.ways.kind[state] == at.DEAD:
        return True
    needs_room = explorer.notes(at.BRANCHED) or not has_way(explorer.ways, state)
    return needs_room and explorer.is_crowded(1.0)


def _lead(ways: Ways, state: int, edges: Sequence[int]) -> int:
    """Return one of the state's edges that leads towards the search's closest visit, or NONE.

    From off the path to that visit, it leads back towards the start of the search.
    """
    own, visit = visit_of(ways, state), ways.progress[at.CLOSEST]
    is_closest = own == visit
    while visit and not is_closest:
        if ways.parent[visit] == own and own:
            return ways.way[visit]
        visit = ways.parent[visit]
    steps = [
        (visit_of(ways, target) or NO_BOUND, edge)
        for edge in edges
        for link in links_of(ways, edge)
        if (target := ways.target[link]) != state and not is_lost(ways, target)
    ]
    earliest, edge = min(steps, default=(NO_BOUND, NONE))
    return edge if is_closest or earliest < (own or NO_BOUND) else NONE
