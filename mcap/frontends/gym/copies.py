"""Planning on copies of a Gymnasium environment."""

from __future__ import annotations

import random
import re
from collections.abc import Callable, Iterable, Sequence, Set
from typing import Any

from mcap.errors import McapError
from mcap.frontends.gym.facts import FactReader
from mcap.frontends.gym.layers import action_numbers, name_of, time_limit
from mcap.frontends.gym.mask_trial import try_masks
from mcap.frontends.gym.masks import MASKED, MaskReader, mask_reader
from mcap.frontends.gym.prolog import Completion, common_rules
from mcap.frontends.gym.twin.copier import Copier, refuse_forgetful
from mcap.frontends.gym.twin.twin import Twin
from mcap.frontends.gym.world import DONE, GymEnvironment
from mcap.frontends.plugin import simulator_error
from mcap.frontends.spec import DomainSpec
from mcap.limits import Limits
from mcap.swipl.module import PrologModule
from mcap.terms.values import Value, to_text

_INDICATOR = re.compile(r"[a-z]\w*/\d+")
_OWN_LOOP = f"if it is masked, give Planner.observe a fact {MASKED}(N) for each 0 in the mask"


def copying_spec(
    env: Any, facts: Callable[[Any], Iterable[str]], fluents: Sequence[str], limits: Limits
) -> DomainSpec:
    if not all(isinstance(each, str) and _INDICATOR.fullmatch(each) for each in fluents):
        raise McapError(f"fluents must be a list such as ['tilt/1'], not {fluents!r:.100}")
    name, length = name_of(env), time_limit(env)
    declarations = "".join(f":- fluent ({each}).\n" for each in fluents)
    generated = {f"<{name}>": declarations + common_rules(action_numbers(env), length)}
    reader = FactReader(facts, PrologModule((), generated, limits))
    masks: MaskReader | None = mask_reader(env)
    if masks and hasattr(env.unwrapped, "P") and try_masks(env, masks).only_advise:
        masks = None

    class Simulator(_Copies):
        def __init__(self) -> None:
            super().__init__(env, Copier(env, onlooker=facts), reader, masks)

    return DomainSpec(
        name=name,
        generated=generated,
        simulator=Simulator,
        environment=GymEnvironment(lambda: env, reader.texts, length, masks),
        hidden_state=True,
        complete=Completion(obeys_masks=masks is not None, is_simulated=True),
    )


class _Copies:
    """Facts need not determine the environment, so a playout keeps one copy from its start.

    Every playout starts at the real state, with a random source seeded anew. Seeding clears
    its spare normal variate, which is how a first step is told from a later one.
    """

    def __init__(
        self, env: Any, copier: Copier, reader: FactReader, masks: MaskReader | None
    ) -> None:
        self._env, self._copier, self._reader, self._masks = env, copier, reader, masks
        self._actions = action_numbers(env)
        self._twin: Twin | None = None
        self._has_masks = False

    def check(self, _facts: Set[Value]) -> None:
        """Called for each state that a planner starts from or observes."""
        self._copier.outdate()

    def step(self, facts: Set[Value], action: Value, chance: Any) -> tuple[set[Value], float]:
        if self._twin is not None and chance.gauss_next is not None:
            return self._twin.run(self._step, self._twin.env, action)
        self._twin = self._new_twin(chance)
        try:
            return self._twin.run(self._step, self._twin.env, action)
        except Exception as error:
            if self._has_masks and not any(fact[0] == MASKED for fact in facts):
                raise simulator_error(error, f"action: {to_text(action)}\n  {_OWN_LOOP}") from None
            raise

    def _new_twin(self, chance: random.Random) -> Twin:
        refuse_forgetful(self._env)
        twin = self._copier.twin(chance.getrandbits(63))
        chance.gauss()
        return twin

    def _step(self, env: Any, action: Value) -> tuple[set[Value], float]:
        match action:
            case ("act", int(number)) if number in self._actions:
                observation, reward, ended, truncated, info = env.step(number)
            case _:
                raise McapError(f"the environment has no action {to_text(action)}")
        after = self._reader.values(observation)
        if ended or truncated:
            after.add(DONE)
        elif self._masks and (masked := self._masks.masked(info)):
            self._has_masks = True
            after.update((MASKED, each) for each in masked)
        return after, float(reward)
