"""The facts of one state at a time, as generated Python looks them up."""

from __future__ import annotations

from bisect import insort
from collections.abc import Callable, Sequence
from functools import lru_cache
from operator import itemgetter
from typing import Any

from mcap.runtime.python.support import key_of
from mcap.task.task import WILDCARD, Fluent
from mcap.terms.ground import Ground, indicator, standard_order

Facts = frozenset[Ground]
Rows = list[Ground]
Index = dict[Any, Rows]
_Place = tuple[int, int, list[Rows], set[Ground] | None]
"""A fact's fluent, its key, the rows that it is among, and the set that has its argument."""

_MOST_PLACES = 50_000

_order = lru_cache(maxsize=1 << 16)(standard_order)


def key_for(columns: Sequence[int]) -> Callable[[Ground], Any]:
    return itemgetter(*(column + 1 for column in columns)) if columns else lambda _: ()


class Indexes:
    """All that they hand out follows the state. `keys` are those of each fluent's facts.

    Rows stay in their index when they get empty, so that a fact can keep hold of its own.
    """

    def __init__(self, fluents: Sequence[Fluent]) -> None:
        self.state: Facts = frozenset()
        self.keys = [0] * len(fluents)
        self.numbers = {fluent: number for number, fluent in enumerate(fluents)}
        self._indexes: dict[Fluent, dict[tuple[int, ...], Index]] = {each: {} for each in fluents}
        self._arguments: dict[Fluent, set[Ground]] = {}
        self._lasting: set[int] = set()  # The ids of rows that code knows by name.
        self._places: dict[Ground, _Place] = {}
        self._patterns: dict[Ground, Rows] = {}

    def index(self, fluent: Fluent, columns: tuple[int, ...]) -> Index:
        """From the values in these columns to the facts, in standard order."""
        if columns not in self._indexes[fluent]:
            self._indexes[fluent][columns] = {}
            self._rebuild()
        return self._indexes[fluent][columns]

    def rows(self, fluent: Fluent, columns: tuple[int, ...], key: Any) -> Rows:
        rows = self.index(fluent, columns).setdefault(key, [])
        self._lasting.add(id(rows))
        return rows

    def arguments(self, fluent: Fluent) -> set[Ground]:
        """Of a fluent that has one."""
        if fluent not in self._arguments:
            self._arguments[fluent] = set()
            self._rebuild()
        return self._arguments[fluent]

    def matches(self, pattern: Ground) -> Rows:
        """The facts that a deletion with wildcards stands for."""
        if (rows := self._patterns.get(pattern)) is None:
            if len(self._patterns) > _MOST_PLACES:
                self._forget()
            columns = tuple(n for n, each in enumerate(pattern[1:]) if each != WILDCARD)
            index = self.index(indicator(pattern), columns)
            rows = self._patterns[pattern] = index.setdefault(key_for(columns)(pattern), [])
        return rows

    def enter(self, state: Facts) -> None:
        places, keys, before = self._places, self.keys, self.state
        for fact in before - state:
            fluent, key, lists, arguments = places.get(fact) or self._place(fact)
            keys[fluent] ^= key
            for rows in lists:
                rows.remove(fact)
            if arguments is not None:
                arguments.remove(fact[1])
        for fact in state - before:
            fluent, key, lists, arguments = places.get(fact) or self._place(fact)
            keys[fluent] ^= key
            for rows in lists:
                if rows:
                    insort(rows, fact, key=_order)
                else:
                    rows.append(fact)
            if arguments is not None:
                arguments.add(fact[1])
        self.state = state

    def leave(self) -> None:
        """For the empty state, whatever an interrupted `enter` has left."""
        for indexes in self._indexes.values():
            for index in indexes.values():
                for rows in index.values():
                    rows.clear()
        for arguments in self._arguments.values():
            arguments.clear()
        self.keys[:] = [0] * len(self.keys)
        self.state = frozenset()
        self._forget()

    def _rebuild(self) -> None:
        if self._places or self.state:
            state = self.state
            self.leave()
            self.enter(state)

    def _place(self, fact: Ground) -> _Place:
        if len(self._places) > _MOST_PLACES:
            self._forget()
        fluent = indicator(fact)
        indexes = self._indexes[fluent].items()
        lists = [index.setdefault(key_for(columns)(fact), []) for columns, index in indexes]
        self._places[fact] = self.numbers[fluent], key_of(fact), lists, self._arguments.get(fluent)
        return self._places[fact]

    def _forget(self) -> None:
        """Drop the empty rows, and all that holds on to them."""
        self._places.clear()
        self._patterns.clear()
        for indexes in self._indexes.values():
            for index in indexes.values():
                for key, rows in list(index.items()):
                    if not rows and id(rows) not in self._lasting:
                        del index[key]
