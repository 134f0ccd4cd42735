"""Replays events of the real episode on copies, with some of the luck drawn anew."""

from __future__ import annotations

import copy
import functools
import io
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy

from mcap.frontends.gym.hidden import generators
from mcap.frontends.gym.hidden.digests import Digests, digest, twin_digests
from mcap.frontends.gym.hidden.history import Call, Edit
from mcap.frontends.gym.hidden.tape import Address, Draws, Element, Tape
from mcap.frontends.gym.layers import layers
from mcap.frontends.gym.twin import luck
from mcap.frontends.gym.twin.copier import Copier
from mcap.frontends.gym.twin.twin import Twin

SEED: Element = Address(-1, ("seed", None), 0), 0
"""Stands for the seed of `reset` and for all generators that no tape reaches."""

Reader = Callable[[Any, Any, Any], object]
"""Gives the facts and masks for an environment, its observation and its info."""


class Sight(NamedTuple):
    """All that the agent sees after a call. The observation is split into `reals` and the rest."""

    rest: tuple[bytes, bool, bool]
    reals: Any
    facts: object


class Step(NamedTuple):
    """An event with what a replay must show after it. Without a `sight`, anything will do.

    A real number may be off by its `tolerance`, and then the facts may differ too.
    """

    number: int
    event: Call | Edit
    sight: Sight | None = None
    tolerance: Any = None

    def admits(self, sight: Sight) -> bool:
        wanted = self.sight
        if wanted is None or sight.rest != wanted.rest:
            return wanted is None
        if self.tolerance is None:
            return sight.facts == wanted.facts and sight.reals.tobytes() == wanted.reals.tobytes()
        near = numpy.isclose(sight.reals, wanted.reals, 0, self.tolerance, equal_nan=True)
        return bool(near.all())


@dataclass(eq=False)
class Particle:
    """One way that the episode may have gone. `seed` is None while it has the real SEED.

    `sight` and `observed`, the observation's digest, are those of its last call.
    """

    twin: Twin
    draws: Draws
    seed: int | None = None
    sight: Sight | None = None
    observed: bytes = b""

    @functools.cached_property
    def state(self) -> Digests:
        return twin_digests(self.twin)


class Replayer:
    def __init__(self, copier: Copier, reader: Reader) -> None:
        self._copier, self._reader = copier, reader

    def play(
        self, start: Particle, steps: Sequence[Step], tape: Tape, seed: int | None = None
    ) -> Particle | None:
        """Plays on a copy of `start`, with `seed` in place of SEED. None means a disagreement."""
        source = start.twin if seed is None else self._copier.twin(seed, start.twin)
        twin = self._copier.twin(seed or 0, source, generators.stand_in)
        made = Particle(twin, {}, start.seed if seed is None else seed)
        with warnings.catch_warnings(action="ignore"), redirect_stdout(io.StringIO()):
            try:
                agrees = twin.run(self._play, made, steps, tape)
            except Exception:  # With other luck, the real action may be illegal.
                agrees = False
        made.draws = {**start.draws, **tape.draws}
        return made if agrees else None

    def vary(
        self,
        start: Particle,
        steps: Sequence[Step],
        model: Particle,
        redrawn: Collection[Element],
        seed: int,
    ) -> Particle | None:
        """Plays from `start` with the luck of `model`, except for the elements in `redrawn`."""
        kept = None if model.seed == start.seed else model.seed
        tape = Tape(model.draws, redrawn, seed)
        return self.play(start, steps, tape, seed if SEED in redrawn else kept)

    def _play(self, made: Particle, steps: Sequence[Step], tape: Tape) -> bool:
        env = made.twin.env
        with generators.playing(tape):
            for step in steps:
                tape.step = step.number
                if isinstance(step.event, Edit):
                    for (depth, name), value in step.event.values.items():
                        vars(layers(env)[depth])[name] = copy.deepcopy(value)
                    continue
                observation, *ends, info = _call(env, step.event, made.seed)
                if step.sight is None:
                    made.observed = digest(observation)
                made.sight = self._sight(env, observation, any(ends[1:2]), any(ends[2:]), info)
                if not step.admits(made.sight):
                    return False
        return True

    def _sight(self, env: Any, observation: Any, ended: bool, truncated: bool, info: Any) -> Sight:
        reals: list[Any] = []
        rest: list[Any] = []
        for array in map(numpy.asarray, _leaves(observation)):
            if array.dtype.kind == "f":
                reals.append(array.ravel())
                rest.append(array.shape)
            else:
                rest.append(digest(array.tolist()) if array.dtype.hasobject else array.tobytes())
        facts = None if ended or truncated else self._reader(env, observation, info)
        return Sight((digest(repr(rest)), ended, truncated), numpy.concatenate([[], *reals]), facts)


def _call(env: Any, call: Call, seed: int | None) -> Any:
    keywords = dict(call.keywords)
    if seed is None and call.global_luck:
        luck.STANDARD_GLOBAL.setstate(call.global_luck[0])
        luck.NUMPY_GLOBAL.set_state(call.global_luck[1])
    if seed is not None and call.method == "reset":
        keywords["seed"] = seed
    return getattr(env, call.method)(*copy.deepcopy(call.arguments), **keywords)


def _leaves(observation: Any) -> Iterator[Any]:
    if isinstance(observation, Mapping | tuple | list):
        for each in observation.values() if isinstance(observation, Mapping) else observation:
            yield from _leaves(each)
    else:
        yield observation
