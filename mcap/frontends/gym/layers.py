"""What an environment and its wrappers say about themselves."""

from __future__ import annotations

from typing import Any

from gymnasium import Wrapper
from gymnasium.spaces import Discrete
from gymnasium.wrappers import TimeLimit

from mcap.errors import McapError


def layers(env: Any) -> list[Any]:
    """The wrappers from the outside in, and then the environment."""
    return [env, *layers(env.env)] if isinstance(env, Wrapper) else [env]


def action_numbers(env: Any) -> range:
    space = env.action_space
    if not isinstance(space, Discrete):
        raise McapError(f"only Discrete actions are supported, and {name_of(env)} has {space}")
    return range(int(space.start), int(space.start + space.n))


def name_of(env: Any) -> str:
    spec = env.unwrapped.spec
    return f"gym:{spec.id if spec else type(env.unwrapped).__name__}"


def time_limit(env: Any) -> int | None:
    """The spec may be missing, and tells only the outermost limit."""
    limiters = (each for each in layers(env) if isinstance(each, TimeLimit))
    return min((int(each._max_episode_steps) for each in limiters), default=None)  # noqa: SLF001
