"""Runs a task's functions as Python, in states that are sets of ground facts."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from mcap.runtime.fallback import Fallback, Row
from mcap.runtime.python import support
from mcap.runtime.python.generate import function_source
from mcap.runtime.python.indexes import Facts, Index, Indexes, key_for
from mcap.runtime.python.support import FAILURES, Bail, Cache, Fuel, Table
from mcap.task.flow import fluents_read
from mcap.task.kinds import Kind, column_kinds
from mcap.task.task import EVENTS, SAMPLE, Code, Fluent, Function, Node, Task, statements
from mcap.terms.ground import Ground, indicator, is_list

_FEW_STATEMENTS = 4


def bare(rows: Sequence[Row]) -> list[Any]:
    """Rows as generated code has them."""
    return [row[0] if len(row) == 1 else row for row in rows]


class Evaluator:
    """Runs roots in one state after another. `answers` are those that Prolog has given."""

    def __init__(self, task: Task, fallback: Fallback) -> None:
        self.task, self.fallback = task, fallback
        self.columns: Mapping[Node, Sequence[Kind]] = column_kinds(task)
        self.answers: dict[Any, Any] = {}
        self.indexes = Indexes(task.fluents)
        limits = fallback.database.prolog.limits
        self._most_rows = limits.solutions
        self._fluents = frozenset(task.fluents)
        self._calls = {call.goal: number for number, call in enumerate(task.calls)}
        self._constants: dict[Any, str] = {}
        self._named: dict[Any, str] = {}
        self._tables: list[Table] = []
        self._names: dict[str, Any] = {
            **support.NAMES,
            **support.arithmetic(self._evaluate),
            "ask": self._ask,
            "are_effects": self._are_effects,
            "fuel": Fuel(min(limits.inferences // 2, 1 << 20)),
            "keys": self.indexes.keys,
            "state": self.indexes.state,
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
        return " ^ ".join(f"keys[{self.indexes.numbers[each]}]" for each in sorted(fluents)) or "0"

    def cache(self) -> str:
        name = f"cache{len(self._names)}"
        self._names[name] = Cache()
        return name

    def _name(self, what: Any, make: Callable[[], Any]) -> str:
        if what not in self._named:
            self._named[what] = f"index{len(self._named)}"
            self._names[self._named[what]] = make()
        return self._named[what]

    def index(self, relation: Node, columns: tuple[int, ...]) -> str:
        make = self.indexes.index if relation[0] == "fluent" else self._static_index
        return self._name((relation, columns), lambda: make(relation[1], columns))

    def _static_index(self, table: str, columns: tuple[int, ...]) -> Index:
        index: Index = {}
        key = key_for(columns)
        for row in self.task.tables[table]:
            index.setdefault(key((None, *row)), []).append((None, *row))
        return index

    def rows(self, fluent: Fluent, columns: tuple[int, ...], key: Any) -> str:
        return self._name((fluent, columns, key), lambda: self.indexes.rows(fluent, columns, key))

    def arguments(self, fluent: Fluent) -> str:
        return self._name(fluent, lambda: self.indexes.arguments(fluent))

    def enter(self, state: Facts) -> None:
        self.indexes.enter(state)
        self._names["state"] = state
        for table in self._tables:
            table.clear()

    def leave(self) -> None:
        self.indexes.leave()
        self.enter(frozenset())

    def run(
        self, root: str, state: Facts, seed: int, inputs: Sequence[Ground] = ()
    ) -> list[Any] | None:
        """None if the root bails."""
        self._names["seed"] = seed
        if state is not self.indexes.state:
            self.enter(state)
        try:
            rows = self._roots[root](*inputs) if inputs else self._roots[root]()
        except FAILURES:
            for table in self._tables:
                table.clear()
            return None
        return rows if len(rows) <= self._most_rows else None

    def facts(self, fluents: Collection[Fluent]) -> Facts:
        state = self.indexes.state
        if len(fluents) == len(self._fluents):
            return state
        return frozenset([each for each in state if indicator(each) in fluents] if fluents else ())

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
