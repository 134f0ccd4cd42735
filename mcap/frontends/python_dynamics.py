"""Calls a Python simulator, checks what it returns, and takes from Prolog what it leaves out."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Set
from functools import partial
from typing import Any, Generic

from mcap.frontends.converter import Converter, F
from mcap.frontends.plugin import Facts, simulator_error, state_line
from mcap.support.errors import McapError
from mcap.swipl.database import State
from mcap.task.dynamics import Branches, DeclaredDynamics
from mcap.terms.values import Value


class SimulatorCalls(Generic[F]):
    """Calls a simulator's plain methods, which must exist, on states of texts or of ground terms.

    It keeps the simulator's view of the last state, since the next differs little from it.
    """

    def __init__(self, simulator: Any, converter: Converter[F]) -> None:
        self.simulator = simulator
        self._converter: Converter[F] = converter
        self._state: frozenset[F] = frozenset()
        self._facts = Facts()
        self._random = random.Random(0)

    def begin(self, seed: int) -> None:
        """Seed the generator that the following steps draw from."""
        self._random.seed(seed)

    def _view(self, state: frozenset[F]) -> Facts:
        """Return the state as the simulator sees it, converting only the facts that are new."""
        if changed := state ^ self._state:
            self._facts = Facts(self._facts.symmetric_difference(self._converter.values(changed)))
            if len(self._facts) != len(state):  # Python takes 0 and 0.0 for one value.
                self._facts = Facts(self._converter.values(state))
        self._state = state
        return self._facts

    def step(self, state: frozenset[F], action: F) -> tuple[frozenset[F], float]:
        before, reward = self._facts if state is self._state else self._view(state), 0.0
        value = self._converter.value(action)
        try:
            after = self.simulator.step(before, value, self._random)
        except (Exception, SystemExit) as error:
            raise self._failure(error, action) from None
        if after.__class__ is not set:
            after, reward = self._unpack(after, action)
        return self._become(after), reward

    def _become(self, after: set[Value]) -> frozenset[F]:
        """Make the facts that a step returned the last state, and return that."""
        # The operator copies its right side, and goes through its left.
        self._state = self._converter.state(after ^ self._facts) ^ self._state
        if len(self._state) != len(after):  # As in `_view`.
            self._state = self._converter.state(after)
        self._facts = Facts(after)
        return self._state

    def _unpack(self, result: Any, action: F) -> tuple[set[Value], float]:
        """Return the facts and the reward in a step's result, or raise an error."""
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

    def reward(self, state: frozenset[F]) -> float:
        facts = self._facts if state is self._state else self._view(state)
        try:
            reward = self.simulator.reward(facts)
        except (Exception, SystemExit) as error:
            raise self._failure(error) from None
        if reward.__class__ is float and reward - reward == 0.0:
            return reward
        return _number(reward, "the reward")

    def terminal(self, state: frozenset[F]) -> bool:
        return bool(self.call(self.simulator.terminal, state))

    def call(self, hook: Callable[[Facts], Any], state: frozenset[F]) -> Any:
        """Call any function of the simulator's on the state, and word its errors."""
        facts = self._view(state)
        try:
            return hook(facts)
        except (Exception, SystemExit) as error:
            raise self._failure(error) from None

    def _text(self, action: F) -> str:
        (text,) = self._converter.printed([action])
        return text

    def _failure(self, error: BaseException, action: F | None = None) -> McapError:
        situation = state_line(self._converter.printed(self._state))
        return simulator_error(
            error,
            f"{situation}\n  action: {self._text(action)}" if action is not None else situation,
        )


class PythonDynamics:
    """The `Dynamics` of a simulator. It takes from the `declared` ones whatever that leaves out."""

    def __init__(
        self, simulator: Any, declared: DeclaredDynamics, converter: Converter[str]
    ) -> None:
        self._simulator, self._declared, self._converter = simulator, declared, converter
        self._calls = SimulatorCalls(simulator, converter)

    def begin(self, seed: int) -> None:
        self._calls.begin(seed)

    def step(self, state: State, action: str, seed: int) -> tuple[State, float]:
        if hasattr(self._simulator, "step"):
            return self._calls.step(state, action)
        return self._declared.step(state, action, seed)

    def reward(self, state: State, seed: int) -> float:
        if hasattr(self._simulator, "reward"):
            return self._calls.reward(state)
        return self._declared.reward(state, seed)

    def terminal(self, state: State, seed: int) -> bool:
        if hasattr(self._simulator, "terminal"):
            return self._calls.terminal(state)
        return self._declared.terminal(state, seed)

    def branches(self, state: State, action: str | None, most: int) -> Branches:
        return self._declared.branches(state, action, most)

    def cues(self, state: State, action: str, seed: int) -> list[tuple[int, float]]:
        return [] if hasattr(self._simulator, "step") else self._declared.cues(state, action, seed)

    def metrics(self, state: State, seed: int) -> dict[str, float]:
        metrics = self._declared.metrics(state, seed)
        if hasattr(self._simulator, "metrics"):
            given = self._calls.call(self._simulator.metrics, state)
            if not isinstance(given, dict):
                raise McapError(f"the simulator's metrics must be a dict, not {given!r:.200}")
            for name, value in given.items():
                metrics[str(name)] = _number(value, f"the metric {name}")
        return metrics

    def disturbed(self, state: State, hook: Callable[[Any, Facts], Any]) -> State | None:
        """Return the state that a scenario's `hook` makes of this one, or None if it makes none.

        The hook is handed the simulator and the facts.
        """
        after = self._calls.call(partial(hook, self._simulator), state)
        if after is None:
            return None
        if not isinstance(after, set | frozenset):
            raise McapError(f"a scenario's disturb must return a set or None, not {after!r:.200}")
        return self._converter.state(after)


def _number(value: Any, what: str) -> float:
    if not hasattr(value, "__float__") or not math.isfinite(value):
        raise McapError(f"the simulator gave {value!r:.200} as {what}, which is not a number")
    return float(value)
