"""Declared dynamics from a task's roots."""

from __future__ import annotations

from collections.abc import Iterable
from math import fsum
from typing import Any

from mcap.keys import TO_UNIT
from mcap.runtime.python.evaluator import Evaluator, bare
from mcap.runtime.python.indexes import Facts
from mcap.runtime.python.support import key_of
from mcap.swipl.database import State
from mcap.task import task
from mcap.task.dynamics import DeclaredDynamics, Effects, Outcome, applied
from mcap.terms.ground import Ground


class TaskDynamics(DeclaredDynamics[Ground]):
    def __init__(self, evaluator: Evaluator) -> None:
        super().__init__(evaluator.fallback.database)
        self._evaluator = evaluator
        self._empty = {
            name for name, root in evaluator.task.roots.items() if not root.function.body
        }

    def printed(self, terms: Iterable[Ground]) -> State:
        return frozenset(self.database.codec.printed(list(terms)))

    def reward(self, state: Facts, seed: int) -> float:
        rows = self._evaluator.run(task.REWARD, state, seed)
        return fsum(self._solve(task.REWARD, state, seed) if rows is None else rows)

    def terminal(self, state: Facts, seed: int) -> bool:
        return task.TERMINAL not in self._empty and bool(self._solve(task.TERMINAL, state, seed))

    def estimate(self, name: str, state: Facts, seed: int) -> float:
        return fsum(self._solve(task.estimate_root(name), state, seed))

    def cost(self, state: Facts, action: Ground, seed: int) -> float:
        if task.COST in self._empty:
            return 0.0
        return fsum(self._solve(task.COST, state, seed, action))

    def events(self, state: Facts, seed: int) -> dict[int, Ground]:
        return {key_of(event): event for event in self._solve(task.EVENT, state, seed)}

    def declared_outcomes(self, state: Facts, cause: Ground, seed: int) -> list[Outcome[Ground]]:
        rows = self._solve(task.OUTCOMES, state, seed, cause)
        return [Outcome(chance, self._matched(effects[1:])) for chance, effects in rows]

    def step(self, state: Facts, action: Ground, seed: int) -> tuple[Facts, float]:
        evaluator, point = self._evaluator, seed * TO_UNIT
        reward = 0.0 if task.COST in self._empty else 0.0 - self.cost(state, action, seed)
        rows = evaluator.run(task.SAMPLE, state, seed, (action, point))
        if rows is None:
            state = applied(state, self.sample(state, action, point, seed))
        elif rows:
            state = self._applied(state, rows)
        if task.EVENTS in self._empty:
            return state, reward
        rows = evaluator.run(task.EVENTS, state, seed)
        if rows is None:
            return applied(state, self.sample_events(state, seed)), reward
        return self._applied(state, rows) if rows else state, reward

    def _applied(self, state: Facts, lists: list[Ground]) -> Facts:
        """As `applied`, for lists of effects that may have wildcards."""
        deleted, added = [], []
        for effects in lists:
            for sign, fact in effects[1:]:
                if sign == "+":
                    added.append(fact)
                elif fact in state or not _is_wild(fact):
                    deleted.append(fact)
                else:
                    deleted += self._evaluator.indexes.matches(fact)
        return state.difference(deleted).union(added) if deleted else state.union(added)

    def _matched(self, effects: Effects[Ground]) -> Effects[Ground]:
        """With a deletion for each fact that one with wildcards matches."""
        found: list[tuple[str, Ground]] = []
        for sign, fact in effects:
            facts = self._evaluator.indexes.matches(fact) if _is_wild(fact) else [fact]
            found += [(sign, each) for each in facts]
        return found

    def _solve(self, name: str, state: Facts, seed: int, *inputs: Ground) -> list[Any]:
        evaluator = self._evaluator
        rows = evaluator.run(name, state, seed, inputs)
        if rows is None:
            root = evaluator.task.roots[name]
            key = name, inputs, evaluator.facts(root.reads)
            rows = evaluator.answers.get(key)
            if rows is None:
                rows = bare(evaluator.fallback.root(name, inputs and inputs[0], key[2], seed))
                if root.pure:
                    evaluator.answers[key] = rows
        return rows


def _is_wild(fact: Ground) -> bool:
    return fact.__class__ is tuple and task.WILDCARD in fact
