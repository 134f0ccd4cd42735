"""The real world of an episode, as a front end offers it."""

from __future__ import annotations

from typing import Protocol

from mcap.swipl.database import State


class World(Protocol):
    """One episode of the real world. Facts and actions are text, as Prolog prints them."""

    @property
    def state(self) -> State: ...

    @property
    def terminal(self) -> bool: ...

    def metrics(self) -> dict[str, float]: ...

    def step(self, action: str) -> float:
        """Act, and return r + R(s')."""


class Environment(Protocol):
    """A world that is not the planner's model."""

    @property
    def length(self) -> int | None:
        """The number of steps after which it ends an episode itself."""

    def start(self, seed: int) -> World: ...
