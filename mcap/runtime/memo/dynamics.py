"""Declared dynamics and a simulator's facts, for states as the memo's bitsets."""

from __future__ import annotations

from collections.abc import Collection
from math import fsum

from mcap.frontends.translator import TextTranslator
from mcap.runtime.memo.cache import NOTHING, CachedCause, GraphCache
from mcap.runtime.memo.facts import FactTable, set_bits
from mcap.runtime.memo.graph import collect
from mcap.swipl.database import State
from mcap.task.dynamics import ActionOrEvent, DeclaredDynamics, Outcome
from mcap.terms.values import Value


class GraphDynamics(DeclaredDynamics[int]):
    def __init__(self, cache: GraphCache) -> None:
        super().__init__(cache.memo.database)
        self._cache = cache

    def facts(self, state: int) -> State:
        return self._cache.facts.decode(state)

    def reward(self, state: int, seed: int) -> float:
        found: list[float] = []
        collect(self._cache.rewards, state, seed, found)
        return fsum(found)

    def terminal(self, state: int, seed: int) -> bool:
        graph = self._cache.terminal
        return graph is not NOTHING and collect(graph, state, seed, []) != 0

    def cost(self, state: int, action: CachedCause, seed: int) -> float:
        found: list[float] = []
        collect(action.costs, state, seed, found)
        return fsum(found)

    def declared_events(self, state: int, seed: int) -> list[ActionOrEvent]:
        found: list[ActionOrEvent] = []
        collect(self._cache.events, state, seed, found)
        return found

    def declared_outcomes(self, state: int, cause: CachedCause, seed: int) -> list[Outcome[int]]:
        found: list[Outcome[int]] = []
        collect(cause.outcomes, state, seed, found)
        return found


class BitTranslator:
    empty = 0

    def __init__(self, table: FactTable, by_text: TextTranslator) -> None:
        self._table, self._by_text = table, by_text
        self._bit_of: dict[Value, int] = {}
        self.value = by_text.value

    def values(self, state: int) -> list[Value]:
        return self._by_text.values([self._table.texts[number] for number in set_bits(state)])

    def state(self, facts: Collection[Value]) -> int:
        bits, bit_of = 0, self._bit_of
        try:
            for fact in facts:
                bits |= bit_of[fact]
        except KeyError:
            new = sorted((fact for fact in facts if fact not in bit_of), key=repr)
            bit_of.update(zip(new, (1 << each for each in self.numbers(new)), strict=True))
            return self.state(facts)
        return bits

    def numbers(self, facts: list[Value]) -> list[int]:
        return self._table.numbers(self._by_text.texts(facts))
