"""Solves a graph whose goal comes first.

The chance of reaching a terminal state is maximised first. Among the actions that keep that chance,
the expected cost given success is minimised, and then the expected steps. This is the criterion of
Teichteil-Königsbuch, Stochastic Safest and Shortest Path Problems (2012), with a third rank.
Open states count as failures, so where there are any, a chance is a lower bound.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from mcap.search.graph import Graph, Indices, Mask, Reals
from mcap.search.induction import Solution, ties
from mcap.search.pausing import Work

# Chances and costs count as equal within this share of their size.
EQUAL = 1e-9
# An iteration has converged when no value changes by more than this share of its size.
_CONVERGED = 1e-14
# An iteration gives up after so many sweeps, or after reading so many links.
_MOST_SWEEPS, _MOST_READS = 100_000, 2e9
# With at most so many states, a policy that has lasted so many sweeps has its equations solved
# outright. A loop that is left only once in a million rounds would not converge otherwise.
_DENSE_STATES, _DENSE_SWEEPS = 1500, 64


def reach_goal(
    graph: Graph, horizon: int | None, discount: float, penalty: float
) -> Work[Solution]:
    """Rank each state's edges, within `horizon` steps or else without a bound.

    Where actions cost something, q is minus the expected cost given success, and for an edge that
    cannot succeed its own gain less the `penalty`. Elsewhere q is the expected reward.
    """
    if horizon is None:
        chance, cost, steps, is_exact = yield from _without_bound(graph, discount)
    else:
        chance, cost, steps = yield from _within(graph, horizon, discount)
        is_exact = True
    if prize := graph.reward[graph.is_terminal].max(initial=0.0):
        q = prize * chance
    else:
        q = np.where(chance > 0, cost, graph.gain - penalty)
    is_best = _among_best(graph, steps, np.isfinite(steps))
    value = graph.reward + _best(graph, q, is_best | (graph.highest(chance) == 0)[graph.owner])
    rank = np.where(is_best, 0.0, 1.0)
    return Solution(graph, horizon, penalty, value, q, rank, is_exact=is_exact, chance=chance)


def _best(graph: Graph, q: Reals, allowed: Mask) -> Reals:
    """Return each state's highest q among the allowed edges, or 0 if it has none."""
    best = graph.highest(np.where(allowed, q, -np.inf))
    return np.where(np.isfinite(best), best, 0.0)


def _among_best(graph: Graph, q: Reals, allowed: Mask) -> Mask:
    return allowed & ties(
        np.where(allowed, q, 0.0), _best(graph, q, allowed)[graph.owner], EQUAL / 2
    )


def _given_success(graph: Graph, reach: Reals) -> tuple[Reals, Callable[[Reals], Reals]]:
    """From each state's chance of success, return each edge's, and its expectation given that."""
    chance = graph.expect(reach)
    divisor = np.where(chance > 0, chance, 1.0)
    return chance, lambda values: graph.expect(reach * values) / divisor


def _within(graph: Graph, horizon: int, discount: float) -> Work[tuple[Reals, Reals, Reals]]:
    """Return each edge's chance, and minus its cost and its steps given success.

    The steps are minus infinity for an edge that is not among the best by chance and by cost.
    """
    reach = graph.is_terminal.astype(np.float64)
    cost_to_go = steps_to_go = np.zeros(len(reach))
    for _ in range(horizon):
        before = reach, cost_to_go, steps_to_go
        chance, expect = _given_success(graph, reach)
        cost, steps = graph.gain + discount * expect(cost_to_go), expect(steps_to_go) - 1
        safest = _among_best(graph, chance, chance > 0)
        cheapest = _among_best(graph, cost, safest)
        reach = graph.is_terminal + graph.highest(chance)
        cost_to_go, steps_to_go = _best(graph, cost, safest), _best(graph, steps, cheapest)
        if all(map(np.array_equal, before, (reach, cost_to_go, steps_to_go))):
            break
        yield
    return chance, cost, np.where(cheapest, steps, -np.inf)


def _without_bound(graph: Graph, discount: float) -> Work[tuple[Reals, Reals, Reals, bool]]:
    """As `_within`, and also tell whether every iteration converged.

    Each stage improves on the policy of the one before, which reaches the goal wherever that can be
    done. A loop that costs nothing is never a strict improvement, so no stage falls into one. For
    the same reason the discount changes only the costs that are reported.
    """
    ending = graph.is_terminal.astype(np.float64)
    every, nothing = np.ones(len(graph.gain), np.bool_), np.zeros(len(ending))
    iteration = _Iteration(graph)
    reach = ending + (yield from iteration.improve(graph.expect(ending), every, nothing))
    chance, iteration.expect = _given_success(graph, reach)
    iteration.reach = reach
    safest = _among_best(graph, chance, chance > 0) | iteration.chosen()
    cost = graph.gain
    if cost.any():
        cost = cost + iteration.expect((yield from iteration.optimise(cost, safest)))
    cheapest = _among_best(graph, cost, safest) | iteration.chosen()
    steps = iteration.expect((yield from iteration.optimise(-np.ones(len(cost)), cheapest))) - 1
    if discount < 1:
        iteration.discount = discount
        to_go = yield from iteration.improve(graph.gain, iteration.chosen(), nothing)
        cost = graph.gain + discount * iteration.expect(to_go)
    return (
        np.minimum(chance, 1.0),
        cost,
        np.where(cheapest, steps, -np.inf),
        iteration.has_converged,
    )


class _Iteration:
    """Value iteration that keeps a policy, and changes a state's edge only for a better one.

    `policy` has each state's edge, or -1. Once `reach` has each state's chance of success,
    expectations are those given success.
    """

    def __init__(self, graph: Graph) -> None:
        self._graph, self.discount = graph, 1.0
        self.expect: Callable[[Reals], Reals] = graph.expect
        self.policy: Indices = np.full(len(graph.reward), -1)
        self.reach: Reals | None = None
        self.has_converged = True

    def chosen(self) -> Mask:
        found = np.zeros(len(self._graph.gain), np.bool_)
        found[self.policy[self.policy >= 0]] = True
        return found

    def optimise(self, gain: Reals, allowed: Mask) -> Work[Reals]:
        """Value the policy, and then improve it. So values rise to the optimum from below."""
        values = yield from self.improve(gain, self.chosen(), np.zeros(len(self.policy)))
        return (yield from self.improve(gain, allowed, values))

    def improve(self, gain: Reals, allowed: Mask, values: Reals) -> Work[Reals]:
        """Sweep over the allowed edges until the values stay as they are, and return them."""
        graph, policy = self._graph, self.policy
        reads = 1 + len(graph.actions.row) + len(graph.events.row)
        unchanged = 0
        for _ in range(min(_MOST_SWEEPS, int(_MOST_READS / reads))):
            q = gain + self.discount * self.expect(values)
            best, held = _best(graph, q, allowed), np.where(policy >= 0, q[policy], 0.0)
            is_beaten = (best > held) & ~ties(best, held, 100 * _CONVERGED)
            unchanged += 1
            if is_beaten.any():
                better = np.flatnonzero(allowed & is_beaten[graph.owner] & (q == best[graph.owner]))
                policy[graph.owner[better]], unchanged = better, 0
            values, before = np.where(is_beaten, best, held), values
            if ties(values, before, _CONVERGED).all():
                return values
            if unchanged == _DENSE_SWEEPS and len(policy) <= _DENSE_STATES:
                values = self._evaluated(gain)
            yield
        self.has_converged = False
        return values

    def _evaluated(self, gain: Reals) -> Reals:
        """Solve the linear equations of the policy's values."""
        states = np.flatnonzero(self.policy >= 0)
        moves = np.zeros((len(states), len(self.policy)))
        for row, edge in enumerate(self.policy[states].tolist()):
            outcomes = self._graph.outcomes(edge)
            moves[row, list(outcomes)] = list(outcomes.values())
        if self.reach is not None:
            moves *= self.reach
            moves /= moves.sum(axis=1, keepdims=True)
        values = np.zeros(len(self.policy))
        equations = np.eye(len(states)) - self.discount * moves[:, states]
        values[states] = np.linalg.solve(equations, gain[self.policy[states]])
        return values
