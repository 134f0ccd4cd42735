"""Runs a task's functions as Python, in states that are sets of ground facts."""

from __future__ import annotations

from bisect import insort
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import lru_cache
from operator import itemgetter
from typing import Any

from mcap.runtime.fallback import Fallback, Row
from mcap.runtime.python import support
from mcap.runtime.python.generate import function_source
from mcap.runtime.python.support import FAILURES, Bail, Cache, Fuel, Table, key_of
from mcap.task.flow import fluents_read
from mcap.task.kinds import Kind, column_kinds
from mcap.task.task import EVENTS, SAMPLE, WILDCARD, Code, Fluent, Function, Node, Task, statements
from mcap.terms.ground import Ground, indicator, is_list, standard_order

Facts = frozenset[Ground]
Index = dict[Any, list[Ground]]
_Place = tuple[int, int, list[tuple[Index, Any]]]
"""A fact's fluent, its key, and where the indexes have it."""

_FEW_STATEMENTS = 4
_MOST_PLACES = 50_000

_order = lru_cache(maxsize=1 << 16)(standard_order)


def bare(rows: Sequence[Row]) -> list[Any]:
    """Rows as generated code has them."""
    return [row[0] if len(row) == 1 else row for row in rows]


def _key_for(columns: Sequence[int]) -> Callable[[Ground], Any]:
    return itemgetter(*(column + 1 for column in columns)) if columns else lambda _: ()


class Evaluator:
    """`enter` a state, and then `run` roots in it. `answers` are those that Prolog has given."""

    def __init__(self, task: Task, fallback: Fallback) -> None:
        self.task, self.fallback = task, fallback
        self.columns: Mapping[Node, Sequence[Kind]] = column_kinds(task)
        self.answers: dict[Any, Any] = {}
        self.state: Facts = frozenset()
        limits = fallback.database.prolog.limits
        self._most_rows = limits.solutions
        self._fluents = frozenset(task.fluents)
        self._calls = {call.goal: number for number, call in enumerate(task.calls)}
        self._constants: dict[Any, str] = {}
        self._indexes: dict[tuple[Node, tuple[int, ...]], str] = {}
        self._of_fluent: dict[Fluent, list[tuple[Callable[[Any], Any], Index]]] = {}
        self._tables: list[Table] = []
        self._places: dict[Ground, _Place] = {}
        self._patterns: dict[Ground, tuple[Index, Any]] = {}
        self._numbers = {fluent: number for number, fluent in enumerate(task.fluents)}
        self.keys = [0] * len(task.fluents)  # Of each fluent's facts.
        self._names: dict[str, Any] = {
            **support.NAMES,
            **support.arithmetic(self._evaluate),
            "ask": self._ask,
            "are_effects": self._are_effects,
            "fuel": Fuel(min(limits.inferences // 2, 1 << 20)),
            "keys": self.keys,
            "state": self.state,
            "seed": 0,
        }
        self._roots = {
            text: self._define(root.function, True, text not in (SAMPLE, EVENTS))
            for text, root in task.roots.items()
        }
        for function in task.procedures.values():
            self._define(function, False, False)

    def _define(self, function: Function, is_root: bool, repeats: bool) -> Callable[..., list[Any]]:
        remembers = repeats and len(list(statements(function.body))) > _FEW_STATEMENTS
        try:
            exec(function_source(function, self, is_root, remembers), self._names)
        except (SyntaxError, RecursionError, MemoryError):  # Python limits how deep code nests.
            self._names[function.name] = lambda *_: support.bail()
        if function.tabled:
            self._tables.append(Table(self._names[function.name], function))
            self._names[function.name] = self._tables[-1]
        defined: Callable[..., list[Any]] = self._names[function.name]
        return defined

    def constant(self, value: Any) -> str:
        if value not in self._constants:
            self._constants[value] = f"k{len(self._constants)}"
            self._names[self._constants[value]] = value
        return self._constants[value]

    def call(self, goal: str) -> int:
        return self._calls[goal]

    def facts_key(self, code: Code) -> str:
        fluents = fluents_read(code, self.task.procedures)
        return " ^ ".join(f"keys[{self._numbers[each]}]" for each in sorted(fluents)) or "0"

    def cache(self) -> str:
        name = f"cache{len(self._names)}"
        self._names[name] = Cache()
        return name

    def index(self, relation: Node, columns: tuple[int, ...]) -> str:
        if (relation, columns) not in self._indexes:
            name = self._indexes[relation, columns] = f"index{len(self._indexes)}"
            index: Index = {}
            self._names[name] = index
            key = _key_for(columns)
            if relation[0] == "fluent":
                self._of_fluent.setdefault(relation[1], []).append((key, index))
            else:
                for row in self.task.tables[relation[1]]:
                    index.setdefault(key((None, *row)), []).append((None, *row))
        return self._indexes[relation, columns]

    def enter(self, state: Facts, seed: int) -> None:
        names, before = self._names, self.state
        names["seed"] = seed
        if state is before:
            return
        places, keys = self._places, self.keys
        for fact in before - state:
            fluent, own, entries = places.get(fact) or self._place(fact)
            keys[fluent] ^= own
            for index, key in entries:
                if len(rows := index.pop(key)) > 1:
                    rows.remove(fact)
                    index[key] = rows
        for fact in state - before:
            fluent, own, entries = places.get(fact) or self._place(fact)
            keys[fluent] ^= own
            for index, key in entries:
                if key in index:
                    insort(index[key], fact, key=_order)
                else:
                    index[key] = [fact]
        self.state = names["state"] = state
        for table in self._tables:
            table.clear()

    def leave(self) -> None:
        """For the empty state, whatever an interrupted `enter` has left."""
        for indexes in self._of_fluent.values():
            for _, index in indexes:
                index.clear()
        self.keys[:] = [0] * len(self.keys)
        self.state = self._names["state"] = frozenset()
        for table in self._tables:
            table.clear()

    def _place(self, fact: Ground) -> _Place:
        if len(self._places) > _MOST_PLACES:
            self._places.clear()
        fluent = indicator(fact)
        entries = [(index, key(fact)) for key, index in self._of_fluent.get(fluent, ())]
        found = self._places[fact] = self._numbers[fluent], key_of(fact), entries
        return found

    def run(self, root: str, inputs: Sequence[Ground] = ()) -> list[Any] | None:
        """None if the root bails."""
        try:
            rows = self._roots[root](*inputs) if inputs else self._roots[root]()
        except FAILURES:
            for table in self._tables:
                table.clear()
            return None
        return rows if len(rows) <= self._most_rows else None

    def facts(self, fluents: Collection[Fluent]) -> Facts:
        if len(fluents) == len(self._fluents):
            return self.state
        return frozenset(
            [each for each in self.state if indicator(each) in fluents] if fluents else ()
        )

    def matches(self, pattern: Ground) -> Sequence[Ground]:
        """The facts of the state that a deletion with wildcards stands for."""
        if (found := self._patterns.get(pattern)) is None:
            columns = tuple(n for n, each in enumerate(pattern[1:]) if each != WILDCARD)
            relation, count = ("fluent", indicator(pattern)), len(self._indexes)
            index = self._names[self.index(relation, columns)]
            if len(self._indexes) > count:
                state = self.state
                self.leave()
                self._places.clear()
                self.enter(state, self._names["seed"])
            if len(self._patterns) > _MOST_PLACES:
                self._patterns.clear()
            found = self._patterns[pattern] = index, _key_for(columns)(pattern)
        return found[0].get(found[1], ())

    def _ask(self, number: int, *inputs: Ground) -> Any:
        call = self.task.calls[number]
        key = number, inputs, self.facts(call.reads)
        if key not in self.answers:
            rows = self.fallback.call(call, inputs, key[2])
            self.answers[key] = None if rows is None else bare(rows)
        if self.answers[key] is None:
            raise Bail
        return self.answers[key]

    def _evaluate(self, expression: Ground) -> Any:
        for value in self._ask(0, expression):
            return +value
        raise Bail

    def _are_effects(self, effects: Ground) -> bool:
        return is_list(effects) and all(
            each.__class__ is tuple
            and len(each) == 2
            and each[0] in ("+", "-")
            and indicator(each[1]) in self._fluents
            for each in effects[1:]
        )
