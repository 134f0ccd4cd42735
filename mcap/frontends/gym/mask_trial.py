"""Whether the masks of a tabular environment forbid actions, or only mark the useless ones."""

from __future__ import annotations

import random
from dataclasses import dataclass, field
from typing import Any

from mcap.frontends.gym.bench import Bench, on_bench
from mcap.frontends.gym.layers import action_numbers
from mcap.frontends.gym.masks import MaskReader, mask_in, plain_reader

_GLANCE = 30
_ENOUGH_IDLE = 300
_STEPS_PER_ENTRY = 50
_MOST_STEPS = 20_000


@dataclass
class Masks:
    """What random walks found. A masked action is `idle` if it leads nowhere and gains nothing.

    `by_state` has the masked actions of the states met, or is None if the state does not tell them.
    """

    present: bool = False
    forbid: bool = False
    idle: int = 0
    by_state: dict[int, list[int]] | None = field(default_factory=dict)

    @property
    def only_advise(self) -> bool:
        """As in Taxi."""
        return self.idle > 0 and not self.forbid


def try_masks(env: Any, reader: MaskReader) -> Masks:
    """Where the trial fails, nothing is known, and masks are obeyed as they come."""
    try:
        return on_bench(env, lambda bench: _walk(bench, reader))
    except Exception:
        return Masks(present=True, forbid=True, by_state=None)


def _walk(bench: Bench, reader: MaskReader) -> Masks:
    masks, chance, actions = Masks(), random.Random(0), action_numbers(bench.env)
    entries, info = len(actions) * len(bench.env.unwrapped.P), None
    for number in range(min(_MOST_STEPS, _STEPS_PER_ENTRY * entries)):
        if number >= _GLANCE and not masks.present:
            break
        if masks.idle >= _ENOUGH_IDLE and not masks.forbid:
            break
        info = bench.reset(number)[1] if info is None else info
        masks.present |= mask_in(info) is not None
        if not masks.forbid:
            info = _try(bench, chance.choice(actions), info, reader, masks)
            continue
        masked = reader.masked(info)
        if masks.by_state is not None and masks.by_state.setdefault(bench.state, masked) != masked:
            masks.by_state = None
            break
        allowed = [each for each in actions if each not in masked]
        info = _step(bench, chance.choice(allowed)) if allowed else None
    return masks


def _try(bench: Bench, action: int, info: Any, reader: MaskReader, masks: Masks) -> Any:
    # A mask from the innermost environment is about its actions, whatever wrappers make of them.
    is_inner = mask_in(info) is mask_in(bench.info)
    masked = (plain_reader(bench.env.unwrapped) if is_inner else reader).masked(info)
    after = _step(bench, action)
    if (bench.attempted if is_inner else action) in masked:
        is_idle = any(move.is_idle for move in bench.moves[:1])
        masks.idle += is_idle
        masks.forbid |= not is_idle
    return after


def _step(bench: Bench, action: int) -> Any:
    """The info, or None where the walk cannot go on."""
    try:
        _, _, ended, truncated, info = bench.step(action)
    except Exception:
        return None
    return None if ended or truncated else info
