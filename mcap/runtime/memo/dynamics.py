"""How a state changes and what it is worth, as declared in Prolog."""

from __future__ import annotations

from collections.abc import Iterable
from math import fsum
from typing import Any

from mcap.errors import McapError
from mcap.keys import TO_UNIT, mix
from mcap.runtime.memo.cache import NOTHING, ActionOrEvent, GraphCache, Outcome
from mcap.runtime.memo.graph import collect
from mcap.runtime.memo.tries import Query
from mcap.terms.lexical import quote_string

# Probabilities such as three times 1/3 may add up to a little more than 1.
SLACK = 1e-9

_UNCHANGED = Outcome(0, 0.0, 0, 0)


class DeclaredDynamics:
    """Holds a current state, as the bitset `bits`, and moves it on."""

    def __init__(self, cache: GraphCache) -> None:
        self.cache = cache
        self.bits = 0
        self._seed = 0

    def go_to(self, bits: int) -> None:
        self.bits = bits

    def seed(self, seed: int) -> None:
        self._seed = seed

    def reward(self) -> float:
        found: list[float] = []
        collect(self.cache.rewards, self.bits, found)
        return fsum(found)

    @property
    def may_terminate(self) -> bool:
        return self.cache.terminal is not NOTHING

    def terminal(self) -> bool:
        graph = self.cache.terminal
        return graph is not NOTHING and collect(graph, self.bits, []) != 0

    def metrics(self) -> dict[str, float]:
        if not self.cache.prolog.defines("metric/2"):
            return {}
        query = Query("metric(Name,Value)", "metric(Name,Value)")
        metrics: dict[str, float] = {}
        for name, value in self.cache.memo.solve(query, self.bits, self._seed):
            if metrics.setdefault(name, float(value)) != float(value):
                raise self._blame(f"metric({name},_)", f"the metric {name} has several values")
        return metrics

    def step(self, action: ActionOrEvent) -> float:
        """Sample the action and then the events; return the transition reward.

        Each draw depends on the seed, the step and the event alone, so playouts
        with the same seed meet the same luck whatever else differs.
        """
        self._seed = seed = mix(self._seed, 0)
        reward = self.transition_reward(action)
        outcome = _sample(self.outcomes(action), seed)
        self.bits = self.bits & ~outcome.deleted | outcome.added
        deleted = added = 0
        for event in self.events():
            outcome = _sample(self.outcomes(event), mix(seed, event))
            deleted |= outcome.deleted
            added |= outcome.added
        self.bits = self.bits & ~deleted | added
        return reward

    def transition_reward(self, action: ActionOrEvent) -> float:
        found: list[float] = []
        collect(action.costs, self.bits, found)
        return 0.0 - fsum(found)

    def events(self) -> list[ActionOrEvent]:
        found: list[ActionOrEvent] = []
        collect(self.cache.events, self.bits, found)
        return sorted(set(found))

    def outcomes(self, cause: ActionOrEvent) -> list[Outcome]:
        found: list[Any] = []
        collect(cause.outcomes, self.bits, found)
        total = found[0].chance if len(found) == 1 else fsum(each.chance for each in found)
        if total > 1 + SLACK:
            raise self._blame(
                f"outcome(({cause.text}),_,_)",
                f"the probabilities of {cause.text} add up to {total:.10g}, which is more than 1",
            )
        found.sort()
        return found

    def _blame(self, goal: str, message: str) -> McapError:
        prolog, difference = self.cache.prolog, self.cache.facts.move_to(self.bits)
        rows = prolog.ask(f"clauses({difference},{quote_string(goal)})", goal)
        places = [place for row in rows if (place := prolog.place(*row))]
        if len(places) > 1:
            message += f" (from the clauses at {', '.join(map(str, places))})"
        return McapError(message, places[0] if places else None)


def _sample(outcomes: Iterable[Outcome], draw: int) -> Outcome:
    left = draw * TO_UNIT
    for outcome in outcomes:
        left -= outcome.chance
        if left < 0:
            return outcome
    return _UNCHANGED
