"""Holds a domain's caches, and decides when to drop them."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from mcap.errors import McapError
from mcap.frontends.translator import TextTranslator
from mcap.runtime.memo.cache import GraphCache
from mcap.runtime.memo.dynamics import BitTranslator
from mcap.runtime.native.flatten import FlatGraphs
from mcap.swipl.database import Database, State
from mcap.terms.values import Value

# Facts first seen in a run widen every bitset, so past this many they are numbered anew.
_SPARE_FACTS = 4096


class Caches:
    """All that rests on one numbering of the facts, and is dropped together."""

    def __init__(self, database: Database, by_text: TextTranslator, layout: list[Value]) -> None:
        self.revision = database.prolog.revision
        self.graphs = GraphCache(database)
        self.translator = BitTranslator(self.graphs.facts, by_text)
        self.flat: FlatGraphs | None = None
        self.addresses: dict[Callable[..., object], int] = {}  # Of a compiled step's functions.
        if self.translator.numbers(layout) != list(range(len(layout))):
            raise McapError("the facts of the simulator's CompiledStep must be distinct")


class CacheStore:
    def __init__(self, database: Database, by_text: TextTranslator) -> None:
        self._database, self._by_text = database, by_text
        self._caches: Caches | None = None
        self._layout: list[Value] = []
        self._fact_room = _SPARE_FACTS
        self._dropped_facts: set[str] = set()

    def caches(self) -> Caches:
        self._caches = self._caches or Caches(self._database, self._by_text, self._layout)
        return self._caches

    def holds(self, caches: Caches) -> bool:
        return caches is self._caches

    def forget(self) -> None:
        if self._caches:
            self._caches.graphs.release()
        self._caches = None

    def lay_out(self, facts: Sequence[Value]) -> None:
        """Give these facts the first bits, as a compiled step expects."""
        if list(facts) != self._layout:
            self._layout = list(facts)
            self.forget()

    def evict(self, initial: State) -> None:
        """Drop what is full or outdated. Call only where no bitset or option is held."""
        if self._caches is None:
            return
        prolog, memo = self._database.prolog, self._caches.graphs.memo
        if memo.size > prolog.limits.memo or self._caches.revision != prolog.revision:
            self.forget()
        elif len(memo.facts.texts) > self._fact_room + len(self._layout) + 2 * len(initial):
            # Facts that come back were worth their room.
            dropped = set(memo.facts.texts[len(self._layout) :]).difference(initial)
            if 4 * len(dropped & self._dropped_facts) > len(dropped):
                self._fact_room *= 2
            self._dropped_facts = dropped
            self.forget()
