"""Solves one graph for an objective, and finds the horizon that the objective calls for."""

from __future__ import annotations

import dataclasses
import math
import time
from collections.abc import Callable, Hashable, Mapping
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from mcap.search.decision import ActionValue, Decision, choosing
from mcap.search.goals import EQUAL, reach_goal
from mcap.search.graph import Graph
from mcap.search.induction import Solution, Work, idle_states, induce, ties
from mcap.search.losses import losses_in
from mcap.search.objective import MARGIN, Losses, Objective
from mcap.search.ranking import require_precision
from mcap.search.tree import STOP

# So many results are kept, which is all that one answer can need.
_KEPT = 8

T = TypeVar("T")


class OutOfTime(Exception):
    """The deadline came first. Asking again goes on with the work."""


class Answer(NamedTuple):
    """What a graph says of one state. A graph that reached further might change a `partial` one."""

    graph: Graph
    solution: Solution
    state: int
    is_exact: bool
    is_partial: bool

    @property
    def chance(self) -> float | None:
        """The highest chance of reaching the goal, where that comes first."""
        chances = self.solution.chance
        return None if chances is None else float(chances[self.graph.edges_of(self.state)].max())

    def decision(self, actions: Mapping[int, str], order: Callable[[int], Any]) -> Decision:
        """`actions` names the options. The lowest `order` of an option breaks a last tie."""
        graph, solution = self.graph, self.solution
        q, chance = solution.q, solution.chance
        options = {edge: int(graph.option[edge]) for edge in graph.edges_of(self.state)}
        if chance is None:
            require_precision(q[list(options)].tolist(), graph.extremes)
        edges = sorted(options, key=lambda edge: (options[edge] == STOP, order(edge)))
        best = min(edges, key=lambda edge: solution.rank[edge])

        def merit(edge: int) -> tuple[bool, float, float]:
            own = 0.0 if chance is None else round(chance[edge], 9)
            return edge == best, own, float(f"{q[edge]:.14g}")

        values = [
            ActionValue(
                actions.get(options[edge]),
                float(q[edge]) + 0.0,
                chance=None if chance is None else float(chance[edge]),
            )
            for edge in sorted(edges, key=merit, reverse=True)
        ]
        reward = float(graph.reward[self.state])
        return choosing(
            reward,
            values,
            exact=self.is_exact,
            horizon=solution.horizon,
            blocked_penalty=solution.penalty,
        )


class Solutions:
    """Keeps what it has worked out, so that later decisions of an episode only look it up.

    `farthest` is the longest horizon that may be adopted. Once a longer one is, it stays.
    """

    def __init__(self, graph: Graph, objective: Objective, farthest: int) -> None:
        self.graph, self._objective = graph, objective
        self._farthest, self._longest = farthest, int(min(farthest, graph.clearance(0)))
        self._done: dict[Hashable, Any] = {}
        self._begun: dict[Hashable, Work[Any]] = {}
        self._deadline, self._has_blocks = math.inf, bool(graph.is_penalised.any())
        self._reach = (
            min(2 * objective.horizon, self._longest) if self._has_blocks else self._longest
        )
        self._adopted: Solution | None = None
        self._is_reach_found = False

    def answer(self, state: int, left: float, deadline: float = math.inf) -> Answer | None:
        """Answer for a state that acts, in an episode with so many steps `left`.

        There is none if the graph does not reach far enough, or holds no way to a required goal.
        """
        self._deadline = deadline
        if self._objective.goal_first and not self._earns:
            return self._for_goal(state, left)
        return self.for_return(state, left)

    def _bound(self, left: float) -> float:
        """Return the number of steps within which a required goal counts."""
        objective = self._objective
        return min(left, objective.horizon if objective.is_horizon_stated else math.inf)

    def _for_goal(self, state: int, left: float) -> Answer | None:
        graph, objective, bound = self.graph, self._objective, self._bound(left)
        if not graph.is_terminal.any():
            return None
        horizon = None if bound == math.inf else int(bound)
        terms = horizon, objective.discount, objective.penalty(objective.horizon)
        solution = self._kept(("goal", horizon), lambda: reach_goal(graph, *terms))
        is_whole = graph.clearance(state) >= bound
        answer = Answer(graph, solution, state, is_whole and solution.is_exact, not is_whole)
        if not (chance := answer.chance):
            return None
        return answer._replace(is_partial=not is_whole and chance < 1 - EQUAL)

    def is_hopeless(self, state: int, left: float) -> bool:
        """Where `answer` has none for a goal, tell whether that is because no way exists."""
        return self.graph.clearance(state) >= self._bound(left)

    def for_return(self, state: int, left: float) -> Answer | None:
        """As `answer`, for the highest expected return."""
        graph, objective = self.graph, self._objective
        near, clearance = int(min(objective.horizon, left)), graph.clearance(state)
        may_lengthen = objective.may_lengthen and near < min(self._longest, left)
        if self._adopted is None:
            if clearance < near:
                return None
            solution = self._best(state, near, objective.horizon, left)
            if not (may_lengthen and self._hides_prize(state, solution, left)):
                if may_lengthen and left == math.inf:
                    solution = self._unless_put_off(state, solution)
                is_partial = may_lengthen and clearance < min(left, self._farthest)
                return Answer(
                    graph, solution, state, clearance >= (solution.horizon or math.inf), is_partial
                )
        try:
            solution = self._long(state, left)
            if left == math.inf:
                solution = self._unless_put_off(state, solution)
        except OutOfTime:
            if self._adopted is None:
                raise
            return Answer(graph, self._adopted, state, False, False)
        self._adopted, is_exact = solution, clearance >= (solution.horizon or math.inf)
        return Answer(graph, solution, state, is_exact, clearance < near)

    def _hides_prize(self, state: int, short: Solution, left: float) -> bool:
        """Tell whether a longer horizon is due, which needs a terminal state that is worth it.

        That is one worth more than the best plan so far. If it is worth just as much, as where that
        plan quits, then a longer plan must earn more and come to an end.
        """
        so_far = float(short.value[state] - self.graph.reward[state])
        if _is_above(so_far, self._best_ending):
            return False
        long = self._long(state, left)
        assert short.horizon is not None and long.previous is not None
        # Both get the same penalty, which would otherwise set them apart.
        before, after = (
            self._best(state, short.horizon, self._reach, left).value[state],
            long.value[state],
        )
        if _is_above(self._best_ending, so_far):
            return _is_above(after, before) or _is_above(before, after)
        return _is_above(after, before) and not _is_above(after, long.previous[state])

    def _long(self, state: int, left: float) -> Solution:
        """Solve for a horizon that hides nothing. The default penalty grows with the horizon, so
        where it applies, the horizon is doubled only until the values stay as they are."""
        while True:
            solution = self._best(state, int(min(self._reach, left)), self._reach, left)
            assert solution.previous is not None
            if self._reach >= min(self._longest, left):
                return solution
            if self._is_reach_found or ties(solution.value, solution.previous, EQUAL).all():
                self._is_reach_found = True
                return solution
            self._reach = min(2 * self._reach, self._longest)

    def _unless_put_off(self, state: int, solution: Solution) -> Solution:
        """Replace a solution that waits for ever for a gain whose price lies beyond the horizon.

        Waiting costs nothing, and the horizon moves on with each step, so the gain never comes.
        The values without any horizon are approached from below, where only waiting is worth 0.
        """
        graph, discount, penalty = self.graph, self._objective.discount, solution.penalty
        if discount < 1 or not any(self._losses):
            return solution

        def waiting() -> Work[bool]:
            is_best = solution.rank == -graph.highest(-solution.rank)[graph.owner]
            acts = is_best & (graph.option != STOP)
            return bool((yield from idle_states(graph, solution.value > 0, acts)).any())

        def from_below() -> Work[Solution]:
            idle = yield from idle_states(graph, ~graph.is_open, np.isfinite(graph.gain))
            lowest = -MARGIN * self._farthest * sum(self._losses) - penalty
            start = np.where(
                graph.is_end, graph.reward - penalty * graph.is_penalised, lowest * ~idle
            )
            return (yield from induce(graph, start, self._farthest, 1.0, penalty, 0.0))

        if not self._kept(("waits", solution.horizon, penalty), waiting):
            return solution
        found = self._kept(("from below", penalty), from_below)
        assert found.previous is not None
        has_converged = not _is_above(found.value[state], found.previous[state])
        return found._replace(horizon=None) if has_converged else solution

    def _best(self, state: int, horizon: int, reach: int, left: float) -> Solution:
        """Maximise the return over the horizon, with the penalty for a search of that `reach`."""
        solution = self._induced(horizon, self._objective.penalty(reach), left)
        best = solution.value[state] - self.graph.reward[state]
        if self._has_blocks and best <= -solution.penalty / MARGIN:
            # The best plan is as bad as blocking, so the probe may have missed a loss.
            losses = self._objective.losses.joined(self._losses)
            self._objective = dataclasses.replace(self._objective, losses=losses)
            return self._induced(horizon, self._objective.penalty(reach), left)
        return solution

    def _induced(self, horizon: int, penalty: float, left: float) -> Solution:
        """Each step from an open state loses as much as any step can."""
        graph, objective = self.graph, self._objective
        applied = penalty * self._has_blocks
        at_last = applied * (objective.stated_penalty is None and left > horizon)
        for key, each in self._done.items():
            if (
                key == ("return", getattr(each, "horizon", 0), applied, at_last)
                and each.settled <= horizon
            ):
                found: Solution = each
                return found._replace(horizon=horizon, penalty=penalty)

        def work() -> Work[Solution]:
            start, loss = graph.cut_off - at_last * graph.is_penalised, sum(self._losses[:2])
            return induce(graph, start, horizon, objective.discount, applied, -loss)

        return self._kept(("return", horizon, applied, at_last), work)._replace(penalty=penalty)

    def _kept(self, key: Hashable, work: Callable[[], Work[T]]) -> T:
        """Return the result of the work that has this key, after doing what is left of it."""
        if key not in self._done:
            self._begun = {key: self._begun.get(key) or work()}
            try:
                while time.perf_counter() < self._deadline:
                    next(self._begun[key])
                raise OutOfTime
            except StopIteration as end:
                self._begun, self._done[key] = {}, end.value
        result: T = self._done.pop(key)
        self._done = dict([*self._done.items(), (key, result)][-_KEPT:])
        return result

    @cached_property
    def _earns(self) -> bool:
        return bool((self.graph.gain > 0).any())

    @cached_property
    def _losses(self) -> Losses:
        return losses_in(self.graph)

    @cached_property
    def _best_ending(self) -> float:
        return float(np.max(self.graph.ending_worth, initial=-math.inf))


def _is_above(first: float, second: float) -> bool:
    return bool(first - second > EQUAL * (abs(first) + min(abs(second), 1e300)))
