"""Finds a program's options in a state: walks its graph, and runs the task's roots."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

from mcap.runtime import graph
from mcap.runtime.cursor import lowest_action, option_key
from mcap.runtime.graph import Ask, Graph, Join, Offer, OfferAny, ProgramPoint, Switch, Union
from mcap.runtime.python.evaluator import Evaluator
from mcap.runtime.python.indexes import Facts
from mcap.runtime.python.support import Cache, key_of
from mcap.runtime.reference import require_options
from mcap.runtime.unfold import Unfolder
from mcap.task.task import DESCRIBING
from mcap.terms.ground import Ground

Option = tuple[Ground, ProgramPoint, int]
"""An action, its rest and its advice."""


class Walk(NamedTuple):
    """All options, duplicates included; whether the program may end; the best advised."""

    options: list[Option]
    final: bool
    advised: list[Option]


class PythonCaches:
    """What outlasts a decision. `options` are by key, and `keys` the other way round."""

    def __init__(self, evaluator: Evaluator, is_factored: bool) -> None:
        self.evaluator, self._is_factored = evaluator, is_factored
        self.clear()

    def clear(self) -> None:
        database, roots = self.evaluator.fallback.database, self.evaluator.task.roots
        self.unfolder = Unfolder(database, roots, self._is_factored)
        self.evaluator.answers.clear()
        self.evaluator.leave()
        self.options: dict[int, tuple[Ground, ProgramPoint]] = {}
        self.keys: dict[Option, int] = {}
        self.walks = Cache()
        self.saved: dict[int, tuple[Facts, ProgramPoint]] = {}
        self.saved_facts = 0

    @property
    def size(self) -> int:
        saved = len(self.saved) + self.saved_facts // 4
        return self.unfolder.size + len(self.keys) + 8 * len(self.evaluator.answers) + saved

    def key(self, option: Option) -> int:
        if option not in self.keys:
            key = self.keys[option] = option_key(key_of(option[0]), option[1].key)
            self.options[key] = option[:2]
        return self.keys[option]


class OptionFinder:
    """In a factored task, `anything` gives the actions of `any` in the state at hand."""

    def __init__(self, caches: PythonCaches, anything: Callable[[], Sequence[Ground]]) -> None:
        self._anything = anything
        self._caches, self._evaluator = caches, caches.evaluator
        self._slots: list[Ground] = [None] * graph.MOST_SLOTS
        self._found: list[Option] = []
        self._state: Facts = frozenset()
        self._seed = self._room = 0
        self._point: ProgramPoint
        self._repeats, self._advised = True, False
        task = self._evaluator.task
        guards = [root for name, root in task.roots.items() if name not in DESCRIBING]
        read = {task.fluents.index(each) for root in guards for each in root.reads}
        self._most_parts = self._evaluator.fallback.database.prolog.limits.program_size
        self._guards_key = itemgetter(*read) if read else len

    def options(self, point: ProgramPoint, state: Facts, seed: int) -> Walk:
        indexes, walks = self._evaluator.indexes, self._caches.walks
        if state is not indexes.state:
            self._evaluator.enter(state)
        key = point, self._guards_key(indexes.keys)
        result: Walk | None = walks.get(key)
        if result is None:
            self._point, self._state, self._seed = point, state, seed
            self._found, self._repeats = [], True
            self._room = point.program.scope.limits.program_size
            self._advised = False
            final, advised = self._walk(point.options.graph), self._found
            if self._advised and advised:
                highest = max(map(itemgetter(2), advised))
                advised = [option for option in advised if option[2] == highest]
            result = Walk(self._found, final, advised)
            if walks.pause:
                walks.pause -= 1
            elif self._repeats:
                walks.keep(key, result)
        else:
            walks.hits += 1
        return result

    def plain_pick(
        self, point: ProgramPoint, state: Facts, seed: int
    ) -> tuple[Ground, ProgramPoint] | None:
        """The option with the lowest draw, if guards that fail lead to one root of actions."""
        evaluator, node = self._evaluator, point.options.graph
        while node.__class__ is Ask and node.root and not node.inputs:
            rows = evaluator.run(node.root, state, seed)
            if rows is None or len(rows) > self._most_parts:
                break
            if rows:
                if offer := _offer_of_rows(node):
                    return lowest_action(seed, rows, key_of, offer.rest.key), offer.rest
                break
            node = node.otherwise.graph
        return None

    def choices(self, point: ProgramPoint, state: Facts, seed: int) -> tuple[list[Option], bool]:
        """One for each action, in the order of the actions' keys."""
        options, final, _ = self.options(point, state, seed)
        merged: dict[Ground, list[Option]] = {}
        for option in options:
            merged.setdefault(option[0], []).append(option)
        return [self._merge(merged[action]) for action in sorted(merged, key=key_of)], final

    def _merge(self, options: list[Option]) -> Option:
        if len(options) == 1:
            return options[0]
        rests = {rest for _, rest, _ in options}
        rest = rests.pop() if len(rests) == 1 else self._caches.unfolder.sum(rests)
        return options[0][0], rest, max(advice for _, _, advice in options)

    def _walk(self, node: Any) -> bool:
        """Add the node's options to those found, and tell whether it may end."""
        slots, found = self._slots, self._found
        while True:
            kind = node.__class__
            if kind is Ask:
                rows = None
                if node.root:
                    inputs = [value if at is None else slots[at] for at, value in node.inputs]
                    rows = self._evaluator.run(node.root, self._state, self._seed, inputs)
                if rows:
                    return self._each(node, rows)
                node = self._whole(node) if rows is None else node.otherwise.graph
            elif kind is Switch:
                self._spend(1)
                values = tuple([slots[at] for at in node.slots])
                if values not in node.cases:
                    node.cases[values] = node.make(values)
                node = node.cases[values]
            elif kind is Offer:
                at, action = node.action
                found.append((action if at is None else slots[at], node.rest, node.advice))
                return False
            elif kind is OfferAny:
                found += [(action, node.rest, node.advice) for action in self._anything()]
                self._repeats = False
                return False
            elif kind is Union:
                self._spend(len(node.branches))
                finals = [self._walk(branch) for branch in node.branches]
                return any(finals) or bool(node.final)
            else:
                final = self._join(node)
                if final is not None:
                    return final
                node = node.second.graph

    def _each(self, ask: Ask, rows: list[Any]) -> bool:
        self._spend(len(rows))
        then, first, final = ask.then.graph, ask.first, False
        if offer := _offer_of_rows(ask):
            rest, advice = offer.rest, offer.advice
            self._found += [(action, rest, advice) for action in rows]
            return False
        for row in rows:
            self._slots[first : first + ask.width] = (row,) if ask.width == 1 else row
            final |= self._walk(then)
        return final

    def _join(self, join: Join) -> bool | None:
        """None if the rest is up to the second branch."""
        start = len(self._found)
        final = self._walk(join.first)
        acts = len(self._found) > start
        if join.kind == graph.THEN:
            return None if final else False
        if join.kind == graph.TRY:
            return final if final or acts else None
        if join.kind >= graph.EITHER:
            self._advised = True
            return self._walk(join.second.graph) or final
        if join.kind == graph.PRIORITY and acts:
            end = len(self._found)
            final = final and self._walk(join.second.graph)
            del self._found[end:]
            return final
        return self._walk(join.second.graph) and final

    def _whole(self, ask: Ask) -> Graph:
        evaluator, self._repeats = self._evaluator, False
        query, follow = ask.whole(tuple([self._slots[at] for at in ask.scope]))
        root = evaluator.task.roots.get(ask.root or "")
        key = query, evaluator.facts(root.reads) if root else self._state
        node: Graph | None = evaluator.answers.get(key)
        if node is None:
            node = follow(tuple(dict.fromkeys(evaluator.fallback.solve(query, key[1], self._seed))))
            if evaluator.fallback.is_pure(query):
                evaluator.answers[key] = node
        return node

    def _spend(self, parts: int) -> None:
        self._room -= parts
        if self._room < 0:
            fallback = self._evaluator.fallback
            state = fallback.state(self._state)
            require_options(fallback.database, state, self._point.program, self._seed)
            self._room = 1 << 62


def _offer_of_rows(ask: Ask) -> Offer | None:
    """Where each of its rows is an action, and nothing more."""
    then = ask.then.graph
    if isinstance(then, Offer) and then.action.slot == ask.first and ask.width == 1:
        return then
    return None
