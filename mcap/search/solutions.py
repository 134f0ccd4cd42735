"""Solves one graph for an objective, and finds the horizon that the objective calls for."""

from __future__ import annotations

import dataclasses
import math
import time
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mcap.search.decision import ActionValue, Decision, choosing
from mcap.search.goals import EQUAL, reach_goal
from mcap.search.graph import Graph
from mcap.search.induction import Solution, Work, induce
from mcap.search.losses import losses_in
from mcap.search.objective import MARGIN, Objective
from mcap.search.ranking import require_precision
from mcap.search.tree import STOP

# Solutions for so many horizons are kept.
_KEPT = 4

_Solver = Callable[[Graph, Any, float, float], Work[Solution]]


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

    `farthest` is the longest horizon that may be adopted. Once one is, it stays.
    """

    def __init__(self, graph: Graph, objective: Objective, farthest: int) -> None:
        self.graph, self._objective, self._farthest = graph, objective, farthest
        self._done: dict[tuple[_Solver, int | None, float], Solution] = {}
        self._begun: dict[tuple[_Solver, int | None, float], Work[Solution]] = {}
        self._deadline, self._has_blocks = math.inf, bool(graph.is_penalised.any())
        self._adopted: Solution | None = None

    def answer(self, state: int, left: float, deadline: float = math.inf) -> Answer | None:
        """Answer for a state that acts, in an episode with so many steps `left`.

        There is none if the graph does not reach far enough, or holds no way to a required goal.
        """
        self._deadline = deadline
        if self._objective.goal_first and not (self.graph.gain > 0).any():
            return self._for_goal(state, left)
        return self.for_return(state, left)

    def _for_goal(self, state: int, left: float) -> Answer | None:
        graph, objective = self.graph, self._objective
        if not graph.is_terminal.any():
            return None
        bound = min(left, objective.horizon if objective.is_horizon_stated else math.inf)
        horizon = None if bound == math.inf else int(bound)
        penalty = objective.penalty(objective.horizon)
        solution = self._solved(horizon, penalty, reach_goal)
        is_whole = graph.clearance(state) >= bound
        answer = Answer(graph, solution, state, is_whole and solution.is_exact, not is_whole)
        if not (chance := answer.chance):
            return None
        return answer._replace(is_partial=not is_whole and chance < 1 - EQUAL)

    def is_hopeless(self, state: int, left: float) -> bool:
        """Where `answer` has none for a goal, tell whether that is because no way exists."""
        objective = self._objective
        bound = min(left, objective.horizon if objective.is_horizon_stated else math.inf)
        return self.graph.clearance(state) >= bound

    def for_return(self, state: int, left: float) -> Answer | None:
        """As `answer`, for the highest expected return."""
        graph, objective = self.graph, self._objective
        near, clearance = int(min(objective.horizon, left)), graph.clearance(state)
        reach = int(min(self._farthest, graph.clearance(0)))
        far = int(min(reach, left))
        if self._adopted is None:
            if clearance < near:
                return None
            short = self._best(state, near, objective.horizon)
            if not (objective.may_lengthen and near < far) or not self._hides_prize(
                state, short, near, far, reach
            ):
                is_partial = objective.may_lengthen and clearance < min(left, self._farthest)
                return Answer(graph, short, state, True, is_partial)
        try:
            self._adopted = long = self._best(state, far, reach)
        except OutOfTime:
            if self._adopted is None:
                raise
            return Answer(graph, self._adopted, state, False, False)
        return Answer(graph, long, state, clearance >= far, clearance < near)

    def _hides_prize(self, state: int, short: Solution, near: int, far: int, reach: int) -> bool:
        """Tell whether a longer horizon is due, which needs a terminal state that is worth it.

        That is one worth more than the best plan so far. If it is worth just as much, as where that
        plan quits, then a longer plan must earn more and come to an end.
        """
        so_far = float(short.value[state] - self.graph.reward[state])
        if _is_above(so_far, self._best_ending):
            return False
        # Both get the same penalty, which would otherwise set them apart.
        before, after = (self._best(state, horizon, reach) for horizon in (near, far))
        gains = _is_above(after.value[state], before.value[state])
        if _is_above(self._best_ending, so_far):
            return gains or _is_above(before.value[state], after.value[state])
        assert after.previous is not None
        return gains and not _is_above(after.value[state], after.previous[state])

    @cached_property
    def _best_ending(self) -> float:
        return float(np.max(self.graph.ending_worth, initial=-math.inf))

    def _best(self, state: int, horizon: int, reach: int) -> Solution:
        """Maximise the return over the horizon, with the penalty for a search of that `reach`."""
        solution = self._solved(horizon, self._objective.penalty(reach), _for_return)
        best = solution.value[state] - self.graph.reward[state]
        if self._has_blocks and best <= -solution.penalty / MARGIN:
            # The best plan is as bad as blocking, so the probe may have missed a loss.
            losses = self._objective.losses.joined(losses_in(self.graph))
            self._objective = dataclasses.replace(self._objective, losses=losses)
            return self._solved(horizon, self._objective.penalty(reach), _for_return)
        return solution

    def _solved(self, horizon: int | None, penalty: float, solver: _Solver) -> Solution:
        """Reuse a solution where that has the same values, and otherwise work on a new one."""
        key = solver, horizon, penalty
        for (own_solver, own, own_penalty), solution in self._done.items():
            is_alike = own_penalty == penalty or not self._has_blocks
            fits = own == horizon or solution.settled <= (horizon or 0)
            if own_solver is solver and is_alike and fits:
                return solution._replace(horizon=horizon, penalty=penalty)
        if key not in self._begun:
            self._begun = {key: solver(self.graph, horizon, self._objective.discount, penalty)}
        try:
            while time.perf_counter() < self._deadline:
                next(self._begun[key])
        except StopIteration as end:
            found: Solution = end.value
            self._begun, self._done = {}, dict([*self._done.items(), (key, found)][-_KEPT:])
            return found
        raise OutOfTime


def _for_return(graph: Graph, horizon: int, discount: float, penalty: float) -> Work[Solution]:
    """Maximise the return, where each step from an open state loses as much as any step can."""
    worst = losses_in(graph)
    return induce(graph, horizon, discount, penalty, -worst.state - worst.step)


def _is_above(first: float, second: float) -> bool:
    return bool(first - second > EQUAL * (abs(first) + min(abs(second), 1e300)))
