"""A Gymnasium environment as the real world."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from mcap.errors import McapError
from mcap.frontends.gym.layers import action_numbers
from mcap.frontends.gym.masks import MASKED, MaskReader
from mcap.frontends.plugin import set_up
from mcap.swipl.database import State

DONE = "done"


@dataclass(frozen=True)
class GymEnvironment:
    """`provide` gives the environment for an episode, and `facts` reads an observation.

    `masks` is None where they forbid nothing.
    """

    provide: Callable[[], Any]
    facts: Callable[[Any], Iterable[str]]
    length: int | None
    masks: MaskReader | None

    def start(self, seed: int) -> GymWorld:
        return GymWorld(self, seed)


class GymWorld:
    def __init__(self, environment: GymEnvironment, seed: int) -> None:
        self._environment, self._env = environment, environment.provide()
        self._actions = {f"act({number})": number for number in action_numbers(self._env)}
        self._steps = 0
        self.terminal = False
        self.state = self._state(*set_up(lambda: self._env.reset(seed=seed % 2**64)))

    def metrics(self) -> dict[str, float]:
        return {}

    def step(self, action: str) -> float:
        if action not in self._actions:
            raise McapError(f"the environment has no action {action}")
        observation, reward, ended, truncated, info = set_up(self._env.step, self._actions[action])
        self._steps += 1
        # The known time limit is not part of the state: the episode counts its steps.
        self.terminal = bool(ended or (truncated and self._steps != self._environment.length))
        self.state = self._state(observation, info)
        return float(reward)

    def _state(self, observation: Any, info: Any) -> State:
        facts = list(self._environment.facts(observation))
        if self.terminal:
            facts.append(DONE)
        elif masks := self._environment.masks:
            facts += [f"{MASKED}({each})" for each in masks.masked(info)]
        return frozenset(facts)
