"""How a decision's playouts are shared among the root's choices."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cmp_to_key

from mcap.keys import mix
from mcap.search.playout import SearchConfig
from mcap.search.tree import NONE, STOP, Tree, edges_of, exceeds

Run = Callable[[int, int, range, float], int]
"""From the number of arms, a seed, the playouts and a deadline to the number that ran."""


@dataclass
class Budget:
    playouts: int
    deadline: float
    spent: int = 0

    @property
    def left(self) -> int:
        out_of_time = self.spent > 0 and time.perf_counter() >= self.deadline
        return 0 if out_of_time else self.playouts - self.spent


class Root:
    def __init__(self, tree: Tree, node: int, seed: int, run: Run) -> None:
        self.tree, self.seed, self._run = tree, seed, run
        edges = edges_of(tree, node)
        # Ties go to acting rather than stopping, and are otherwise broken by the seed.
        self.edges = sorted(
            edges, key=lambda e: (tree.option[e] == STOP, mix(seed, tree.option[e] + 1))
        )

    def q(self, edge: int) -> float | None:
        if self.tree.option[edge] == STOP:
            return 0.0
        tries: int = self.tree.tries[edge]
        return float(self.tree.total[edge]) / tries if tries else None

    def ranked(self, edges: list[int]) -> list[int]:
        def compare(first: int, second: int) -> int:
            one, other = self.q(first), self.q(second)
            if one is None or other is None:
                return (one is None) - (other is None)
            return exceeds(other, one) - exceeds(one, other)

        return sorted(edges, key=cmp_to_key(compare))

    def play(self, arms: list[int], turn: int, count: int, deadline: float, budget: Budget) -> None:
        for index, edge in enumerate(arms):
            self.tree.arms[index] = edge
        budget.spent += self._run(len(arms), mix(self.seed, turn), range(count), deadline)


Ranking = dict[int, float | None]
"""The q of each edge of the root, with the chosen edge first."""


def ucb(root: Root, budget: Budget) -> Ranking:
    """The paper's search: the root selects as every node does."""
    root.play([NONE], 0, budget.left, budget.deadline, budget)
    return {edge: root.q(edge) for edge in root.ranked(root.edges)}


def halving(root: Root, budget: Budget) -> Ranking:
    """Sequential halving: equal shares of the budget for rounds that each drop the worse half.

    Within a round all actions play with the same seeds, so luck cancels in their differences.
    """
    stop = [edge for edge in root.edges if root.tree.option[edge] == STOP]
    arms = [edge for edge in root.edges if edge not in stop][: len(root.tree.arms)]
    history: list[Ranking] = []
    for rounds_left in range(max(1, math.ceil(math.log2(len(arms)))), 0, -1):
        if budget.left == 0:
            break
        turns = max(1, budget.left // (rounds_left * len(arms)))
        count = budget.left if rounds_left == 1 else min(budget.left, turns * len(arms))
        now = time.perf_counter()
        root.play(arms, rounds_left, count, now + (budget.deadline - now) / rounds_left, budget)
        history.append({edge: root.q(edge) for edge in arms})
        arms = root.ranked(arms)[: (len(arms) + 1) // 2]
    # Shared nodes keep the value of a fully explored action current, though it was dropped.
    settled = [edge for edge in root.edges if root.tree.edge_explored[edge]]
    best = root.ranked([arms[0], *settled, *stop])[0]
    values = {edge: root.q(edge) for edge in root.edges}
    _level(values, history, arms[0], settled)
    others = sorted(root.edges, key=lambda e: math.inf if (q := values[e]) is None else -q)
    return {edge: values[edge] for edge in (best, *others)}


def _level(values: Ranking, history: list[Ranking], winner: int, settled: list[int]) -> None:
    """An action dropped early may look better than the winner only because its seeds were kinder.

    Its q is then given as the winner's, less the gap when both had played the same seeds.
    """
    last_round = {edge: standings for standings in history for edge in standings}
    for edge, standings in last_round.items():
        own, top, own_then, top_then = (
            values[edge],
            values[winner],
            standings[edge],
            standings[winner],
        )
        if own is None or top is None or own_then is None or top_then is None:
            continue
        if own > top and edge not in settled:
            values[edge] = top - abs(top_then - own_then)


@dataclass(frozen=True)
class Search:
    """The fields after the first are those of a SearchConfig."""

    at_root: Callable[[Root, Budget], Ranking]
    exploration: float
    share: bool
    mean_prior: float

    def config(self, discount: float, penalty: float, exploration: float | None) -> SearchConfig:
        scaled = exploration is None
        c = self.exploration if exploration is None else exploration
        return SearchConfig(
            float(discount), float(penalty), float(c), scaled, self.share, self.mean_prior
        )


SEARCHES = {
    "ucb": Search(ucb, exploration=0.1, share=False, mean_prior=0.0),
    "halving": Search(halving, exploration=0.1, share=True, mean_prior=10.0),
}
