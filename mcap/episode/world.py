"""The real world of an episode, when the domain's own dynamics play that part."""

from __future__ import annotations

import random
from typing import Any

from mcap.domain.loaded import Model
from mcap.domain.sources import World
from mcap.errors import McapError, unknown_name
from mcap.frontends.parameters import Parameters
from mcap.frontends.plugin import set_up
from mcap.keys import mix, stream
from mcap.runtime.memo.dynamics import Dynamics
from mcap.runtime.memo.facts import State
from mcap.runtime.memo.python_dynamics import Simulated

BASE = "base"


def scenarios(model: Model) -> dict[str, Any]:
    return {BASE: None, **getattr(model.source.simulator, "SCENARIOS", {})}


class ModelWorld:
    """Steps count from 1. Each has its own seed, so that programs meet the same luck.

    `changes` are the scenario's parameters for the coming step, and `marked` tells
    whether the scenario stepped in at the last one.
    """

    def __init__(self, model: Model, state: State, seed: int, scenario: str = BASE) -> None:
        self.state = state
        self.steps = 0
        self.marked = False
        self._model = model
        self._seed = stream(seed, "world")
        kind = scenarios(model)[scenario]
        self._scenario = set_up(kind) if isinstance(kind, type) else kind
        self.changes = self._last_changes = self._changes_at(1)

    def _changes_at(self, step: int) -> Parameters:
        hook = getattr(self._scenario, "parameters", None)
        return set_up(lambda: dict(hook(step) or {})) if hook else {}

    def _dynamics(self) -> Dynamics:
        dynamics = self._model.dynamics(self._last_changes)
        dynamics.go_to(dynamics.space.facts.encode(self.state))
        dynamics.seed(mix(self._seed, self.steps))
        dynamics.space.builder.draws = mix(self._seed, self.steps)
        return dynamics

    @property
    def terminal(self) -> bool:
        with self._model.in_use():
            return self._dynamics().terminal()

    def metrics(self) -> dict[str, float]:
        with self._model.in_use():
            return self._dynamics().metrics()

    def step(self, action: str) -> float:
        changed, self._last_changes = self.changes != self._last_changes, self.changes
        with self._model.in_use():
            dynamics = self._dynamics()
            reward = dynamics.step(dynamics.space.cause(action))
            disturbed = self._disturb(dynamics, self.steps + 1)
            reward += dynamics.reward()
            self.state = dynamics.space.facts.decode(dynamics.bits)
        self.steps += 1
        self.marked = changed or disturbed
        self.changes = self._changes_at(self.steps + 1)
        return reward

    def _disturb(self, dynamics: Dynamics, step: int) -> bool:
        hook = getattr(self._scenario, "disturb", None)
        if hook is None or not isinstance(dynamics, Simulated):
            return False
        chance = random.Random(mix(stream(self._seed, "scenario"), step))
        after = dynamics.call(lambda facts: hook(dynamics.simulator, step, facts, chance))
        if after is None:
            return False
        if not isinstance(after, set | frozenset):
            raise McapError(f"a scenario's disturb must return a set or None, not {after!r:.200}")
        dynamics.go_to(dynamics.translator.bits(after))
        return True


def start_world(model: Model, seed: int, scenario: str) -> World:
    if scenario not in scenarios(model):
        raise unknown_name("scenario", scenario, scenarios(model))
    if model.source.environment is None:
        return ModelWorld(model, model.initial, seed, scenario)
    if model.state_file is not None:
        raise McapError("an outside environment chooses its own start; --state cannot run in it")
    return model.source.environment.start(seed)
