"""A step of the world. A state is a set of facts here, either as a frozenset or as a bitset."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from math import fsum
from typing import Any, Generic, NamedTuple, Protocol, Self, TypeVar

from mcap.keys import TO_UNIT, digest, mix
from mcap.swipl.database import Database, State
from mcap.swipl.query import Answer
from mcap.task.queries import METRICS, outcome_query
from mcap.terms.term import ANONYMOUS, Printed, compound

S = TypeVar("S", int, State)

# Probabilities such as three times 1/3 may add up to a little more than 1.
SLACK = 1e-9


class ActionOrEvent(int):
    """As a number it is its key, so that sets of them sort quickly."""

    text: str

    def __new__(cls, text: str) -> Self:
        cause = super().__new__(cls, digest(text))
        cause.text = text
        return cause


class Outcome(NamedTuple, Generic[S]):
    key: int
    chance: float
    deleted: S
    added: S


def read_outcome(answer: Answer) -> Outcome[State]:
    effects = list(zip(answer[1::2], answer[2::2], strict=True))
    deleted, added = (frozenset(fact for own, fact in effects if own == sign) for sign in "-+")
    return Outcome(digest(" ".join(answer)), float(answer[0]), deleted, added)


class Dynamics(Protocol[S]):
    """`seed` is that of the step that led to the state, or of the step to take."""

    def begin(self, seed: int) -> None:
        """A new run of steps starts."""

    def reward(self, state: S, seed: int) -> float: ...

    def terminal(self, state: S, seed: int) -> bool: ...

    def metrics(self, state: S, seed: int) -> dict[str, float]: ...

    def step(self, state: S, action: ActionOrEvent, seed: int) -> tuple[S, float]:
        """The next state, and the transition reward."""


class DeclaredDynamics(ABC, Generic[S]):
    """The dynamics of `outcome/3` and its kin. A subclass says where their answers come from."""

    def __init__(self, database: Database) -> None:
        self.database = database

    @abstractmethod
    def facts(self, state: S) -> State: ...

    @abstractmethod
    def reward(self, state: S, seed: int) -> float: ...

    @abstractmethod
    def terminal(self, state: S, seed: int) -> bool: ...

    @abstractmethod
    def cost(self, state: S, action: Any, seed: int) -> float: ...

    @abstractmethod
    def declared_events(self, state: S, seed: int) -> Iterable[ActionOrEvent]: ...

    @abstractmethod
    def declared_outcomes(self, state: S, cause: Any, seed: int) -> list[Outcome[S]]: ...

    def begin(self, seed: int) -> None:
        """Nothing here outlasts a step."""

    def step(self, state: S, action: ActionOrEvent, seed: int) -> tuple[S, float]:
        """First the action, and then all events at once, where additions outlast deletions.

        Each draw depends on the seed and the event alone, so playouts with the same
        seed meet the same luck whatever else differs.
        """
        reward = 0.0 - self.cost(state, action, seed)
        if outcome := _sample(self.outcomes(state, action, seed), seed):
            state = state ^ (state & outcome.deleted) | outcome.added
        happened = [
            outcome
            for event in self.events(state, seed)
            if (outcome := _sample(self.outcomes(state, event, seed), mix(seed, event)))
        ]
        for outcome in happened:
            state ^= state & outcome.deleted
        for outcome in happened:
            state |= outcome.added
        return state, reward

    def events(self, state: S, seed: int) -> list[ActionOrEvent]:
        return sorted(set(self.declared_events(state, seed)))

    def outcomes(self, state: S, cause: ActionOrEvent, seed: int) -> list[Outcome[S]]:
        """Sorted, so that the order in which an engine finds them does not matter."""
        found = self.declared_outcomes(state, cause, seed)
        total = found[0].chance if len(found) == 1 else fsum(each.chance for each in found)
        if total > 1 + SLACK:
            raise self.database.blame(
                outcome_query(cause.text).goal,
                self.facts(state),
                f"the probabilities of {cause.text} add up to {total:.10g}, which is more than 1",
            )
        found.sort()
        return found

    def metrics(self, state: S, seed: int) -> dict[str, float]:
        metrics: dict[str, float] = {}
        if self.database.prolog.defines("metric/2"):
            for name, value in self.database.solve(METRICS, self.facts(state), seed):
                if metrics.setdefault(name, float(value)) != float(value):
                    goal = compound("metric", Printed(name), ANONYMOUS)
                    message = f"the metric {name} has several values"
                    raise self.database.blame(goal, self.facts(state), message)
        return metrics


def _sample(outcomes: Iterable[Outcome[S]], draw: int) -> Outcome[S] | None:
    """None, with the probability that is left over, changes nothing."""
    point, total = draw * TO_UNIT, 0.0
    for outcome in outcomes:
        total += outcome.chance
        if point < total:
            return outcome
    return None
