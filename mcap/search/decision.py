"""What a planner or the exact solver answers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class ActionValue:
    """`action` is None for stopping, and `q` is None for an action that was never tried."""

    action: str | None
    q: float | None
    visits: int = 0


@dataclass(frozen=True, kw_only=True)
class Decision:
    """`options` come best first, and `value` is R(s) plus the q of the chosen one.

    Where `action` is None, `end` says why: "finished", "terminal" or "blocked". Then
    `reasons` names the guards and preconditions that block the program.
    """

    action: str | None
    value: float
    options: tuple[ActionValue, ...] = ()
    end: str | None = None
    reasons: tuple[str, ...] = ()
    playouts: int = 0
    seconds: float = 0.0


def choosing(
    reward: float, options: Sequence[ActionValue], playouts: int = 0, seconds: float = 0.0
) -> Decision:
    """The decision for the first of `options`, in a state that is worth `reward`."""
    best = options[0]
    return Decision(
        action=best.action,
        value=reward + (best.q or 0.0),
        options=tuple(options),
        end="finished" if best.action is None else None,
        playouts=playouts,
        seconds=seconds,
    )


def ending(
    reward: float, terminal: bool, final: bool, penalty: float, reasons: Callable[[], list[str]]
) -> Decision:
    """The decision where there is nothing to choose."""
    if terminal or final:
        return Decision(action=None, value=reward, end="terminal" if terminal else "finished")
    return Decision(action=None, value=reward - penalty, end="blocked", reasons=tuple(reasons()))
