"""Planning on copies of a Gymnasium environment."""

from __future__ import annotations

import copy
import functools
import random
import re
from collections.abc import Callable, Iterable, Sequence, Set
from typing import Any

from mcap.errors import McapError
from mcap.frontends.gym import environment as gym
from mcap.frontends.plugin import set_up
from mcap.frontends.spec import DomainSpec
from mcap.limits import Limits
from mcap.swipl.module import PrologModule
from mcap.terms.values import Value

_INDICATOR = re.compile(r"[a-z]\w*/\d+")


def copying_spec(
    env: Any, facts: Callable[[Any], Iterable[str]], fluents: Sequence[str], limits: Limits
) -> DomainSpec:
    if not all(isinstance(each, str) and _INDICATOR.fullmatch(each) for each in fluents):
        raise McapError(f"fluents must be a list such as ['tilt/1'], not {fluents!r:.100}")
    name = gym.name_of(env)
    declarations = "".join(f":- fluent ({each}).\n" for each in fluents)
    generated = {f"<{name}>": declarations + gym.common_rules(env)}
    reader = _FactReader(facts, PrologModule((), generated, limits))

    class Simulator(_Copies):
        def __init__(self) -> None:
            super().__init__(env, reader)

    environment = gym.GymEnvironment(lambda: env, reader.texts, gym.time_limit(env))
    return DomainSpec(
        name=name,
        generated=generated,
        simulator=Simulator,
        environment=environment,
        hidden_state=True,
    )


class _FactReader:
    """The user's facts for an observation, as Prolog prints them or as a simulator gives them."""

    def __init__(self, facts: Callable[[Any], Iterable[str]], prolog: PrologModule) -> None:
        self._facts, self._prolog = facts, prolog
        self._read = functools.lru_cache(maxsize=50_000)(self._parse)

    def texts(self, observation: Any) -> list[str]:
        return [self._read(each)[0] for each in self._given(observation)]

    def values(self, observation: Any) -> set[Value]:
        return {self._read(each)[1] for each in self._given(observation)}

    def _given(self, observation: Any) -> list[str]:
        given = set_up(self._facts, observation)
        if isinstance(given, Iterable) and not isinstance(given, str):
            given = set_up(list, given)
            if all(isinstance(each, str) for each in given):
                return list(given)
        raise McapError(f"facts must return strings, as in ['tilt(left)'], not {given!r:.100}")

    def _parse(self, text: str) -> tuple[str, Value]:
        (fact,) = self._prolog.read_facts([text], "the observation's fact")
        if not self._prolog.is_fluent(fact.predicate):
            raise McapError(f"facts gave {fact.text}, but {fact.predicate} is not among `fluents`")
        return fact.text, self._prolog.structures([fact.text])[0]


class _Copies:
    """Facts need not determine the environment, so a playout keeps one copy from its start.

    Every playout starts at the real state, with a random source seeded anew. That is how
    a first step is told from a later one.
    """

    def __init__(self, env: Any, reader: _FactReader) -> None:
        self._env, self._reader = env, reader
        self._copy: Any = None
        self._chance_left: object = None

    def step(
        self, _facts: Set[Value], action: Value, chance: random.Random
    ) -> tuple[set[Value], float]:
        if chance.getstate() != self._chance_left:
            self._copy = _copy_of(self._env, chance.getrandbits(63))
            self._chance_left = chance.getstate()
        observation, reward, ended, truncated, _ = self._copy.step(action[1])
        after = self._reader.values(observation)
        return after | {gym.DONE} if ended or truncated else after, float(reward)


def _copy_of(env: Any, seed: int) -> Any:
    """With luck of its own, or the planner would foresee the real episode's."""
    import numpy
    from gymnasium.utils import EzPickle

    kind: Any = type(env.unwrapped)
    if kind.__getstate__ is EzPickle.__getstate__ and not hasattr(kind, "__deepcopy__"):
        raise McapError(f"{gym.name_of(env)} cannot be copied: EzPickle forgets its state")
    try:
        twin = copy.deepcopy(env, {id(env.unwrapped.np_random): numpy.random.default_rng(seed)})
    except Exception as error:
        raise McapError(f"{gym.name_of(env)} cannot be copied: {error}") from None
    twin.unwrapped.render_mode = None
    return twin
