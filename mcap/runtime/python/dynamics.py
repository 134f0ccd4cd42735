"""Declared dynamics from a task's roots."""

from __future__ import annotations

from collections.abc import Iterable
from math import fsum
from typing import Any

from mcap.runtime.python.evaluator import Evaluator, Facts, bare
from mcap.runtime.python.support import key_of
from mcap.swipl.database import State
from mcap.task import task
from mcap.task.dynamics import DeclaredDynamics, Effects, Outcome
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
        return fsum(self._solve(task.REWARD, state, seed))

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

    def sample(self, state: Facts, cause: Ground, point: float, seed: int) -> Effects[Ground]:
        self._evaluator.enter(state, seed)
        rows = self._evaluator.run(task.SAMPLE, cause, point)
        if rows is None:
            return super().sample(state, cause, point, seed)
        return self._matched(rows[0][1:]) if rows else ()

    def sample_events(self, state: Facts, seed: int) -> Effects[Ground]:
        if task.EVENTS in self._empty:
            return ()
        self._evaluator.enter(state, seed)
        rows = self._evaluator.run(task.EVENTS)
        if rows is None:
            return super().sample_events(state, seed)
        return self._matched([effect for effects in rows for effect in effects[1:]])

    def _matched(self, effects: Effects[Ground]) -> Effects[Ground]:
        """With a deletion for each fact that one with wildcards matches."""
        if not self._evaluator.task.has_wildcards:
            return effects
        found = []
        for effect in effects:
            if effect[1].__class__ is tuple and task.WILDCARD in effect[1]:
                found += [("-", fact) for fact in self._evaluator.matches(effect[1])]
            else:
                found.append(effect)
        return found

    def _solve(self, name: str, state: Facts, seed: int, *inputs: Ground) -> list[Any]:
        evaluator = self._evaluator
        evaluator.enter(state, seed)
        rows = evaluator.run(name, *inputs)
        if rows is None:
            root = evaluator.task.roots[name]
            key = name, inputs, evaluator.facts(root.reads)
            rows = evaluator.answers.get(key)
            if rows is None:
                rows = bare(evaluator.fallback.root(name, inputs and inputs[0], key[2], seed))
                if root.pure:
                    evaluator.answers[key] = rows
        return rows
