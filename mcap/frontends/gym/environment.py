"""Gymnasium environments as the real world, and `gym:ID`."""

from __future__ import annotations

import copy
import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from mcap.errors import McapError, import_extra
from mcap.frontends.gym import table
from mcap.frontends.parameters import Parameter, Parameters, resolve
from mcap.frontends.plugin import set_up
from mcap.frontends.spec import DYNAMICS, DomainSpec
from mcap.swipl.database import State

DONE = "done"

_LONGEST_HORIZON = 100
_STEPS_WITHOUT_LIMIT = 200


@dataclass(frozen=True)
class GymEnvironment:
    """`provide` gives the environment for an episode, and `facts` reads an observation."""

    provide: Callable[[], Any]
    facts: Callable[[Any], Iterable[str]]
    length: int | None

    def start(self, seed: int) -> GymWorld:
        return GymWorld(self.provide(), self.facts, seed)


class GymWorld:
    def __init__(self, env: Any, facts: Callable[[Any], Iterable[str]], seed: int) -> None:
        self._env, self._facts = env, facts
        self._actions = {f"act({number})": number for number in action_numbers(env)}
        self._length = time_limit(env)
        self._steps = 0
        observation, _ = set_up(lambda: env.reset(seed=seed % 2**64))
        self.state: State = frozenset(facts(observation))
        self.terminal = False

    def metrics(self) -> dict[str, float]:
        return {}

    def step(self, action: str) -> float:
        if action not in self._actions:
            raise McapError(f"the environment has no action {action}")
        observation, reward, ended, truncated, _ = set_up(self._env.step, self._actions[action])
        self._steps += 1
        # The known time limit is not part of the state: the episode counts its steps.
        self.terminal = bool(ended or (truncated and self._steps != self._length))
        self.state = frozenset([*self._facts(observation), *[DONE] * self.terminal])
        return float(reward)


def action_numbers(env: Any) -> range:
    space = env.action_space
    if not isinstance(space, import_extra("gymnasium", "gym").spaces.Discrete):
        raise McapError(f"only Discrete actions are supported, and {name_of(env)} has {space}")
    return range(int(space.start), int(space.start + space.n))


def name_of(env: Any) -> str:
    return f"gym:{env.spec.id if env.spec else type(env.unwrapped).__name__}"


def time_limit(env: Any) -> int | None:
    return env.spec.max_episode_steps if env.spec else None


def common_rules(env: Any) -> str:
    """What every Gymnasium domain has, whatever its dynamics."""
    numbers, length = action_numbers(env), time_limit(env)
    return (
        f":- fluent {DONE}/0.\n"
        f"action(act(N)) :- between({numbers[0]}, {numbers[-1]}, N).\n"
        "poss(Action) :- action(Action).\n"
        f"terminal :- {DONE}.\n"
        "default(discount, 1).\n"
        f"default(horizon, {min(length or _LONGEST_HORIZON, _LONGEST_HORIZON)}).\n"
        f"default(steps, {length or _STEPS_WITHOUT_LIMIT}).\n"
    )


def table_spec(env: Any, provide: Callable[[], Any]) -> DomainSpec:
    name, rules = name_of(env), common_rules(env)
    if not table.is_offered(env):
        raise McapError(
            f"{name} has no transition table P over its observations; in Python, give "
            "mcap.wrap_gym a function from observation to facts (see docs/environments.md)"
        )
    return DomainSpec(
        name=name,
        generated={f"<{name}>": rules + table.facts(env.unwrapped), DYNAMICS: table.DYNAMICS},
        environment=GymEnvironment(provide, lambda each: [f"state({int(each)})"], time_limit(env)),
    )


def gym_spec(identifier: str, parameters: Parameters) -> DomainSpec:
    """`parameters` are keyword arguments of `gymnasium.make`."""
    gymnasium = import_extra("gymnasium", "gym")
    with _refusing(identifier):
        env = gymnasium.make(identifier)
    if parameters:
        values = resolve(_keywords(env), parameters)
        with _refusing(identifier):
            env = gymnasium.make(identifier, **{name: values[name] for name in parameters})
    # Episodes may overlap, so each has a copy; they share the table, which is most of it.
    return table_spec(env, lambda: copy.deepcopy(env, {id(env.unwrapped.P): env.unwrapped.P}))


def _keywords(env: Any) -> dict[str, Parameter]:
    own = inspect.signature(type(env.unwrapped)).parameters
    defaults = {name: each.default for name, each in own.items()} | env.spec.kwargs
    plain = {name: value for name, value in defaults.items() if isinstance(value, Parameter)}
    return {**plain, "max_episode_steps": 0}


@contextmanager
def _refusing(identifier: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise McapError(f"Gymnasium cannot make {identifier!r} ({cause})") from None
