"""Copies of an environment that neither draw nor record."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gymnasium import Wrapper, spaces, wrappers

from mcap.frontends.gym.actions import members
from mcap.frontends.gym.layers import layers
from mcap.frontends.gym.twin.copier import Copier
from mcap.frontends.gym.twin.reach import Reach
from mcap.frontends.gym.twin.twin import Twin

RENDERERS = (wrappers.HumanRendering, wrappers.RecordVideo, wrappers.RenderCollection)

_WRAPPER_PARTS = ("env", "_action_space", "_observation_space", "_metadata", "_cached_spec")
_GRAPHICS = ("pygame", "pyglet", "tkinter", "_tkinter", "turtle", "cv2", "imageio", "matplotlib")


class QuietCopier(Copier):
    """Takes the drawing equipment off the real environment for the moment of copying it."""

    _equipment: list[tuple[Any, str]] | None = None

    def outdate(self) -> None:
        super().outdate()
        self._equipment = None  # A window opens at the first frame.

    def twin(self, seed: int, source: Twin | None = None, exact: Any = None) -> Twin:
        if source is not None:
            return super().twin(seed, source, exact)
        if self._equipment is None:
            self._equipment = list(_equipment(self._env))
        with _quiet(self._env, self._equipment):
            return super().twin(seed, None, exact)


@contextmanager
def _quiet(env: Any, equipment: list[tuple[Any, str]]) -> Iterator[None]:
    inner, mode = env.unwrapped, env.unwrapped.render_mode
    saved = [(each, type(each), dict(vars(each))) for each in layers(env)]
    try:
        for layer, name in equipment:
            vars(layer)[name] = None
        if mode is not None and not (mode.endswith("_array") and _has_image(env.observation_space)):
            vars(inner).update(render_mode=None, render=_draw_nothing)
        for layer, _, own in saved:
            if isinstance(layer, RENDERERS):
                object.__setattr__(layer, "__class__", Wrapper)
                layer.__dict__ = {name: own.get(name) for name in _WRAPPER_PARTS}
        yield
    finally:
        for layer, kind, own in saved:
            if type(layer) is not kind:
                layer.__class__ = kind
            vars(layer).clear()
            vars(layer).update(own)


def _draw_nothing(*_arguments: Any, **_keywords: Any) -> None:
    pass


def _has_image(space: Any) -> bool:
    """Such an observation may be a rendered frame, so the copy must go on rendering to arrays."""
    if isinstance(space, spaces.Tuple | spaces.Dict):
        return any(map(_has_image, members(space).values()))
    return isinstance(space, spaces.Box) and len(space.shape) >= 2 and space.high.max() == 255


def _equipment(env: Any) -> Iterator[tuple[Any, str]]:
    """The attributes that hold a window, a clock, a figure or the like.

    What can be copied stays, since a game may keep its state in pygame's rectangles and sprites.
    """
    own = {id(each): each for each in layers(env)}
    draws = env.unwrapped.render_mode is not None
    for layer in own.values():
        for name, value in vars(layer).items() if not isinstance(layer, RENDERERS) else ():
            held = Reach(own).extend([value]).holders
            packages = {str(type(each).__module__).partition(".")[0] for each in held}
            may_draw = draws or not packages.isdisjoint(_GRAPHICS)
            if "matplotlib" in packages or (may_draw and not _can_copy(value, dict(own))):
                yield layer, name


def _can_copy(value: Any, memo: dict[int, Any]) -> bool:
    try:
        copy.deepcopy(value, memo)
    except Exception:
        return False
    return True
