"""A step of the world. Facts, actions and events are texts, or ground terms in compiled code."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Generic, NamedTuple, Protocol, TypeVar

from mcap.keys import TO_UNIT, luck
from mcap.swipl.database import Database, State
from mcap.task.queries import METRICS, outcome_query
from mcap.terms.term import ANONYMOUS, Printed, compound

F = TypeVar("F")

# Probabilities such as three times 1/3 may add up to a little more than 1.
SLACK = 1e-9
# What they leave is an outcome if it is more than this.
ROUNDING = 1e-14

Effects = Sequence[tuple[str, F]]
"""Each is a sign and a fact."""


class Outcome(NamedTuple, Generic[F]):
    chance: float
    effects: Effects[F]


class Branches(NamedTuple, Generic[F]):
    """Each way that half a step can go, with its chance. Several may end in the same state."""

    reward: float
    states: list[tuple[float, frozenset[F]]]


class Dynamics(Protocol[F]):
    """`seed` is that of the step that led to the state, or of the step to take."""

    def begin(self, seed: int) -> None:
        """A new run of steps starts."""

    def reward(self, state: frozenset[F], seed: int) -> float: ...

    def terminal(self, state: frozenset[F], seed: int) -> bool: ...

    def metrics(self, state: frozenset[F], seed: int) -> dict[str, float]: ...

    def step(self, state: frozenset[F], action: F, seed: int) -> tuple[frozenset[F], float]:
        """The next state, and the transition reward."""

    def branches(self, state: frozenset[F], action: F | None, most: int) -> Branches[F]:
        """Of the action alone, or for None of the events. Only for a step that is declared."""


class DeclaredDynamics(ABC, Generic[F]):
    """The dynamics of `outcome/3` and its kin. A subclass says where their answers come from."""

    def __init__(self, database: Database) -> None:
        self.database = database

    @abstractmethod
    def printed(self, terms: Iterable[F]) -> State: ...

    @abstractmethod
    def reward(self, state: frozenset[F], seed: int) -> float: ...

    @abstractmethod
    def terminal(self, state: frozenset[F], seed: int) -> bool: ...

    @abstractmethod
    def estimate(self, name: str, state: frozenset[F], seed: int) -> float:
        """The first solution of the predicate, or 0."""

    @abstractmethod
    def cost(self, state: frozenset[F], action: F, seed: int) -> float: ...

    @abstractmethod
    def events(self, state: frozenset[F], seed: int) -> dict[int, F]:
        """By their keys."""

    @abstractmethod
    def declared_outcomes(self, state: frozenset[F], cause: F, seed: int) -> list[Outcome[F]]: ...

    def begin(self, seed: int) -> None:
        """Nothing here outlasts a step."""

    def step(self, state: frozenset[F], action: F, seed: int) -> tuple[frozenset[F], float]:
        """First the action, and then all events at once."""
        reward = 0.0 - self.cost(state, action, seed)
        state = applied(state, self.sample(state, action, seed * TO_UNIT, seed))
        return applied(state, self.sample_events(state, seed)), reward

    def branches(self, state: frozenset[F], action: F | None, most: int) -> Branches[F]:
        """Without states if they are more than `most`. Native code keeps the same order."""
        if action is not None:
            found, reward = self.possible_outcomes(state, action), 0.0 - self.cost(state, action, 0)
        else:
            found, reward = [Outcome(1.0, ())], 0.0
            for _, event in sorted(self.events(state, 0).items()):
                own = self.possible_outcomes(state, event)
                if len(found) * len(own) > most:
                    return Branches(0.0, [])
                found = [
                    Outcome(first.chance * second.chance, (*first.effects, *second.effects))
                    for second in own
                    for first in found
                ]
        found = found if len(found) <= most else []
        return Branches(reward, [(each.chance, applied(state, each.effects)) for each in found])

    def possible_outcomes(self, state: frozenset[F], cause: F) -> list[Outcome[F]]:
        """Those with a chance, and what the chances leave, which changes nothing."""
        found, total = [each for each in self.outcomes(state, cause, 0) if each.chance > 0], 0.0
        for outcome in found:
            total += outcome.chance
        return [*found, Outcome(1 - total, ())] if 1 - total > ROUNDING else found

    def sample(self, state: frozenset[F], cause: F, point: float, seed: int) -> Effects[F]:
        """The outcomes share the line from 0 to 1 in their order. What is left changes nothing."""
        total = 0.0
        for outcome in self.outcomes(state, cause, seed):
            total += outcome.chance
            if point < total:
                return outcome.effects
        return ()

    def sample_events(self, state: frozenset[F], seed: int) -> Effects[F]:
        """Each draw depends on the seed and the event alone, so playouts with the same
        seed meet the same luck whatever else differs."""
        return [
            effect
            for key, event in sorted(self.events(state, seed).items())
            for effect in self.sample(state, event, luck(seed, key), seed)
        ]

    def outcomes(self, state: frozenset[F], cause: F, seed: int) -> list[Outcome[F]]:
        found, total = self.declared_outcomes(state, cause, seed), 0.0
        for outcome in found:
            total += outcome.chance
        if total > 1 + SLACK:
            (text,) = self.printed([cause])
            raise self.database.blame(
                outcome_query(text).goal,
                self.printed(state),
                f"the probabilities of {text} add up to {total:.10g}, which is more than 1",
            )
        return found

    def metrics(self, state: frozenset[F], seed: int) -> dict[str, float]:
        metrics: dict[str, float] = {}
        if self.database.prolog.defines("metric/2"):
            for name, value in self.database.solve(METRICS, self.printed(state), seed):
                if metrics.setdefault(name, float(value)) != float(value):
                    goal = compound("metric", Printed(name), ANONYMOUS)
                    message = f"the metric {name} has several values"
                    raise self.database.blame(goal, self.printed(state), message)
        return metrics


def applied(state: frozenset[F], effects: Effects[F]) -> frozenset[F]:
    """Additions outlast deletions."""
    if not effects:
        return state
    after = set(state)
    for sign, fact in effects:
        if sign == "-":
            after.discard(fact)
    for sign, fact in effects:
        if sign == "+":
            after.add(fact)
    return frozenset(after)
