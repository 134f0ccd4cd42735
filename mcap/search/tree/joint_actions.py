"""Builds the root's joint action a member at a time, where there are too many to try them all.

The stages share the budget. The first tries each member alone and a few random actions, which
are also the choices of the nodes below the root. A decision shows the last stage.
"""

from __future__ import annotations

import dataclasses
import time
from collections.abc import Callable, Iterator, Sequence

from mcap.runtime.model import JointMenu, Members
from mcap.search.budget import Budget
from mcap.search.decision import Decision
from mcap.search.engine import DecisionProblem

_MOST_STAGES = 5
# Listing a stage's candidates may take at most the time of that stage, divided by this.
_LISTING_DIVISOR = 4


def choose_in_stages(
    problem: DecisionProblem,
    menu: JointMenu,
    budget: Budget,
    search: Callable[[DecisionProblem, Budget, int], Decision],
) -> Decision:
    """Choose a joint action by one search after another, each near the best action so far.

    `search` runs one stage. It is told how many stages are left, and takes its share of the budget.
    """
    builder = JointActionBuilder(menu)
    for stages in range(builder.stages, 0, -1):
        decision = search(problem, budget, stages)
        budget.spent += decision.playouts
        tried = [each.action for each in decision.options if each.action and each.q is not None]
        ranked = menu.read(tried)
        if stages == 1 or not (budget.left and ranked):
            break
        focus = builder.candidates(ranked, budget.share(_LISTING_DIVISOR * stages).deadline)
        if budget.left < len(focus):
            break
        problem = problem._replace(start=problem.start._replace(focus=focus))
    return dataclasses.replace(decision, playouts=budget.spent)


class JointActionBuilder:
    """Proposes the joint actions for each of the `stages` of a local search.

    They differ from the best so far by one member, or combine the changes that did well in the
    stage before.
    """

    def __init__(self, menu: JointMenu) -> None:
        self._menu = menu
        self._best: Members = ()
        self.stages = min(menu.most, _MOST_STAGES) if menu.is_monotone else _MOST_STAGES

    def candidates(self, ranked: Sequence[Members], deadline: float) -> list[Members]:
        """Return the next stage's actions. `ranked` has those of the last, with the best first."""
        better = ranked[: ranked.index(self._best)] if self._best in ranked else ranked
        found = dict.fromkeys([*ranked[:2], *self._combined(better)])
        self._best = ranked[0]
        for each in self._neighbours():
            found[each] = None
            if time.perf_counter() > deadline:
                break
        return list(found)

    def _combined(self, better: Sequence[Members]) -> Iterator[Members]:
        """Yield the best action with ever more of the small changes that made `better` ones."""
        before, joint = set(self._best), self._best
        for other in better:
            if len(before.symmetric_difference(other)) <= 2:
                longer = tuple([each for each in joint if each in other or each not in before])
                for member in set(other) - before:
                    longer = self._menu.with_member(longer, member)
                if longer != joint and self._menu.is_legal(longer):
                    yield (joint := longer)

    def _neighbours(self) -> Iterator[Members]:
        """Yield the best action with one member removed, added or exchanged."""
        best = self._best
        shorter = [best[:place] + best[place + 1 :] for place in range(len(best))]
        yield from filter(self._menu.is_legal, shorter)
        for turn, member in enumerate(each for each in self._menu.members if each not in best):
            first = turn % max(1, len(best))  # If there is no room, the members make way in turn.
            for base in (best, *shorter[first:], *shorter[:first]):
                if self._menu.is_legal(joint := self._menu.with_member(base, member)):
                    yield joint
                    break
