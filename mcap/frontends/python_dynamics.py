"""Dynamics from a Python simulator. What it leaves out is taken from Prolog."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Set
from typing import Any, Generic

from mcap.errors import McapError
from mcap.frontends.plugin import Facts, simulator_error, state_line
from mcap.frontends.translator import Translator
from mcap.task.dynamics import Branches, DeclaredDynamics, F
from mcap.terms.values import Value


class PythonDynamics(Generic[F]):
    """Keeps the simulator's view of the last state, since the next differs little from it."""

    def __init__(
        self, simulator: Any, declared: DeclaredDynamics[F], translator: Translator[F]
    ) -> None:
        self.simulator = simulator
        self._declared: DeclaredDynamics[F] = declared
        self._translator: Translator[F] = translator
        self._state: frozenset[F] = frozenset()
        self._facts = Facts()
        self._random = random.Random(0)
        self._step = getattr(simulator, "step", None)
        self._reward = getattr(simulator, "reward", None)
        self._terminal = getattr(simulator, "terminal", None)

    def begin(self, seed: int) -> None:
        self._random.seed(seed)

    def _view(self, state: frozenset[F]) -> Facts:
        if changed := state ^ self._state:
            self._facts = Facts(self._facts.symmetric_difference(self._translator.values(changed)))
        self._state = state
        return self._facts

    def step(self, state: frozenset[F], action: F, seed: int) -> tuple[frozenset[F], float]:
        if self._step is None:
            return self._declared.step(state, action, seed)
        before, reward = self._facts if state is self._state else self._view(state), 0.0
        value = self._translator.value(action)
        try:
            after = self._step(before, value, self._random)
        except (Exception, SystemExit) as error:
            raise self._failure(error, action) from None
        if after.__class__ is not set:
            after, reward = self._unpack(after, action)
        return self._become(after), reward

    def branches(self, state: frozenset[F], action: F | None, most: int) -> Branches[F]:
        return self._declared.branches(state, action, most)

    def _become(self, after: set[Value]) -> frozenset[F]:
        # The operator copies its right side, and goes through its left.
        self._state = self._translator.state(after ^ self._facts) ^ self._state
        self._facts = Facts(after)
        return self._state

    def _unpack(self, result: Any, action: F) -> tuple[set[Value], float]:
        match result:
            case Set():
                return set(result), 0.0
            case (Set() as after, reward):
                if isinstance(reward, float) and reward - reward == 0.0:
                    return set(after), float(reward)
                return set(after), _number(reward, f"the reward for {self._text(action)}")
        raise McapError(
            f"the simulator's step must return a set of facts, or such a set and a reward, "
            f"but for {self._text(action)} it returned {result!r:.200}"
        )

    def reward(self, state: frozenset[F], seed: int) -> float:
        if self._reward is None:
            return self._declared.reward(state, seed)
        facts = self._facts if state is self._state else self._view(state)
        try:
            reward = self._reward(facts)
        except (Exception, SystemExit) as error:
            raise self._failure(error) from None
        if reward.__class__ is float and reward - reward == 0.0:
            return reward
        return _number(reward, "the reward")

    def terminal(self, state: frozenset[F], seed: int) -> bool:
        if self._terminal is None:
            return self._declared.terminal(state, seed)
        return bool(self.call(self._terminal, state))

    def metrics(self, state: frozenset[F], seed: int) -> dict[str, float]:
        metrics = self._declared.metrics(state, seed)
        if hasattr(self.simulator, "metrics"):
            given = self.call(self.simulator.metrics, state)
            if not isinstance(given, dict):
                raise McapError(f"the simulator's metrics must be a dict, not {given!r:.200}")
            for name, value in given.items():
                metrics[str(name)] = _number(value, f"the metric {name}")
        return metrics

    def call(self, hook: Callable[[Facts], Any], state: frozenset[F]) -> Any:
        facts = self._view(state)
        try:
            return hook(facts)
        except (Exception, SystemExit) as error:
            raise self._failure(error) from None

    def _text(self, action: F) -> str:
        (text,) = self._declared.printed([action])
        return text

    def _failure(self, error: BaseException, action: F | None = None) -> McapError:
        situation = state_line(self._declared.printed(self._state))
        return simulator_error(
            error,
            f"{situation}\n  action: {self._text(action)}" if action is not None else situation,
        )


def _number(value: Any, what: str) -> float:
    if not hasattr(value, "__float__") or not math.isfinite(value):
        raise McapError(f"the simulator gave {value!r:.200} as {what}, which is not a number")
    return float(value)
