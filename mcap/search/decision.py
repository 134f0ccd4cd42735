"""What a planner or the exact solver answers."""

from __future__ import annotations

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
