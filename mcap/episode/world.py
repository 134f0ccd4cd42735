"""The real world of an episode, when the domain's own dynamics play that part."""

from __future__ import annotations

import random
from typing import Any

from mcap.domain.loaded import LoadedDomain
from mcap.domain.sources import World
from mcap.errors import McapError, unknown_name
from mcap.frontends.parameters import Parameters
from mcap.frontends.plugin import set_up
from mcap.keys import mix, stream
from mcap.runtime.memo.dynamics import DeclaredDynamics
from mcap.runtime.memo.facts import State
from mcap.runtime.memo.python_dynamics import PythonDynamics

BASE = "base"


def scenarios(loaded: LoadedDomain) -> dict[str, Any]:
    return {BASE: None, **getattr(loaded.spec.simulator, "SCENARIOS", {})}


class SimulatedWorld:
    """Steps count from 1. Each has its own seed, so that programs meet the same luck.

    `changes` are the scenario's parameters for the coming step, and `marked` tells
    whether the scenario stepped in at the last one.
    """

    def __init__(self, loaded: LoadedDomain, state: State, seed: int, scenario: str = BASE) -> None:
        self.state = state
        self.steps = 0
        self.marked = False
        self._loaded = loaded
        self._seed = stream(seed, "world")
        kind = scenarios(loaded)[scenario]
        self._scenario = set_up(kind) if isinstance(kind, type) else kind
        self.changes = self._last_changes = self._changes_at(1)

    def _changes_at(self, step: int) -> Parameters:
        hook = getattr(self._scenario, "parameters", None)
        return set_up(lambda: dict(hook(step) or {})) if hook else {}

    def _dynamics(self) -> DeclaredDynamics:
        dynamics = self._loaded.dynamics(self._last_changes)
        dynamics.go_to(dynamics.cache.facts.encode(self.state))
        dynamics.seed(mix(self._seed, self.steps))
        dynamics.cache.builder.draws = mix(self._seed, self.steps)
        return dynamics

    @property
    def terminal(self) -> bool:
        with self._loaded.in_use():
            return self._dynamics().terminal()

    def metrics(self) -> dict[str, float]:
        with self._loaded.in_use():
            return self._dynamics().metrics()

    def step(self, action: str) -> float:
        changed, self._last_changes = self.changes != self._last_changes, self.changes
        with self._loaded.in_use():
            dynamics = self._dynamics()
            reward = dynamics.step(dynamics.cache.cause(action))
            disturbed = self._disturb(dynamics, self.steps + 1)
            reward += dynamics.reward()
            self.state = dynamics.cache.facts.decode(dynamics.bits)
        self.steps += 1
        self.marked = changed or disturbed
        self.changes = self._changes_at(self.steps + 1)
        return reward

    def _disturb(self, dynamics: DeclaredDynamics, step: int) -> bool:
        hook = getattr(self._scenario, "disturb", None)
        if hook is None or not isinstance(dynamics, PythonDynamics):
            return False
        chance = random.Random(mix(stream(self._seed, "scenario"), step))
        after = dynamics.call(lambda facts: hook(dynamics.simulator, step, facts, chance))
        if after is None:
            return False
        if not isinstance(after, set | frozenset):
            raise McapError(f"a scenario's disturb must return a set or None, not {after!r:.200}")
        dynamics.go_to(dynamics.translator.bits(after))
        return True


def start_world(loaded: LoadedDomain, seed: int, scenario: str) -> World:
    if scenario not in scenarios(loaded):
        raise unknown_name("scenario", scenario, scenarios(loaded))
    if loaded.spec.environment is None:
        return SimulatedWorld(loaded, loaded.initial, seed, scenario)
    if loaded.state_file is not None:
        raise McapError("an outside environment chooses its own start; --state cannot run in it")
    return loaded.spec.environment.start(seed)
