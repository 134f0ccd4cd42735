"""What an engine offers the search: a state and a program that a playout moves along."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple, Protocol, TypeVar

from mcap.keys import GOLDEN, LOW_63
from mcap.language.program import Program

MOVING, FINISHED, BLOCKED = range(3)

Key = TypeVar("Key", bound=int)


class Cursor(Protocol):
    """States and options go by keys made from their content, which all engines agree on."""

    def restart(self, seed: int) -> None:
        """Return to the root, with the luck that belongs to `seed`."""

    def identity(self) -> int:
        """The key of the state and the program."""

    def reward(self) -> float: ...

    def terminal(self) -> bool: ...

    def list_options(self) -> int:
        """Count the options, one for each action, for `choice` and `may_end` to tell next."""

    def choice(self, index: int) -> int: ...

    def may_end(self) -> bool: ...

    def take(self, option: int) -> float:
        """Take an option that `choice` named, and return the transition reward."""

    def pick(self) -> int:
        """Choose uniformly among the program's options; MOVING, FINISHED or BLOCKED."""

    def advance(self) -> float:
        """As `take`, for the option just picked."""


class NamedOption(NamedTuple):
    action: str
    rest: Program


class PythonCursor(Cursor, Protocol):
    def named(self, option: int) -> NamedOption | None:
        """None for an option that this cursor has not met."""


def option_key(action: int, rest: int) -> int:
    """From the keys of its parts."""
    return action + rest & LOW_63


def lowest_draw(seed: int, keys: Iterable[Key]) -> Key:
    """A uniform choice whatever the order, in which duplicates count once.

    The keys are hashes already, so a product orders them at random. `pick` is the native twin.
    """
    factor, lowest = seed * GOLDEN & LOW_63 | 1, LOW_63 + 1
    for key in keys:
        draw = (key ^ seed) * factor & LOW_63
        if draw < lowest:
            lowest, picked = draw, key
    return picked
