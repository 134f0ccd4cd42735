"""`info["action_mask"]`."""

from __future__ import annotations

import statistics
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy
from gymnasium import ActionWrapper

from mcap.errors import McapError
from mcap.frontends.gym.layers import action_numbers, layers
from mcap.frontends.gym.twin.copier import Copier

MASKED = "masked_action"

_VOTES = 7


def mask_in(info: Any) -> Any:
    return info.get("action_mask") if isinstance(info, Mapping) else None


@dataclass(frozen=True)
class MaskReader:
    """A mask has `size` flags, and `positions` gives that of each action."""

    positions: Mapping[int, int]
    size: int

    def masked(self, info: Any) -> list[int]:
        if (mask := mask_in(info)) is None:
            return []
        try:
            flags = numpy.asarray(mask, dtype=bool).reshape(self.size).tolist()
        except (TypeError, ValueError):
            raise McapError(
                f"info['action_mask'] must have a 0 or 1 for each of the {self.size} actions, "
                f"not {mask!r:.100}"
            ) from None
        return [action for action, position in self.positions.items() if not flags[position]]


def plain_reader(env: Any) -> MaskReader:
    actions = action_numbers(env)
    return MaskReader({action: action - actions.start for action in actions}, len(actions))


def mask_reader(env: Any) -> MaskReader:
    """An `ActionWrapper` renumbers the actions, and hands on the mask from below as it is."""
    if not any(isinstance(each, ActionWrapper) for each in layers(env)):
        return plain_reader(env)
    try:
        twin = Copier(env).twin(0)
        return twin.run(_renumbering_reader, twin.env)
    except Exception:
        return plain_reader(env)  # What is wrong with it shows when it is used.


def _renumbering_reader(env: Any) -> MaskReader:
    *above, source = _mask_carriers(env)
    inner = plain_reader(source)

    def position(action: int, seed: int) -> int:
        env.reset(seed=seed)
        for layer in above:
            action = layer.action(action) if isinstance(layer, ActionWrapper) else action
        return inner.positions[int(action)]

    # Some wrappers replace an action by chance.
    positions = {
        action: statistics.mode(position(action, seed) for seed in range(_VOTES))
        for action in action_numbers(env)
    }
    return MaskReader(positions, inner.size)


def _mask_carriers(env: Any) -> list[Any]:
    """The layers from the outside in, down to the one that makes the mask."""
    masks: dict[int, Any] = {}

    def watch(layer: Any) -> None:
        own = layer.reset

        def reset(*, seed: int | None = None, options: Any = None) -> Any:
            result = own(seed=seed, options=options)
            masks[id(layer)] = mask_in(result[1])
            return result

        layer.reset = reset

    for layer in layers(env):
        watch(layer)
    mask = mask_in(env.reset(seed=0)[1])
    return [env] if mask is None else [each for each in layers(env) if masks[id(each)] is mask]
