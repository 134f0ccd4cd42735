"""The kernel's cursor. Its `self` is the shared memory, and the library does the work."""

from __future__ import annotations

from typing import Any

from mcap.runtime.native import layout as at
from mcap.runtime.native.intrinsics import call_for_integer, call_for_real


class Abort(Exception):
    """Python raised an error in a callback, and the host holds it."""


def unless_aborted(self: Any, result: Any) -> Any:
    if self[at.ABORTED]:
        raise Abort
    return result


def restart(self: Any, seed: Any) -> Any:
    call_for_integer(self[at.RESTART], (self[at.BASE], seed))


def identity(self: Any) -> Any:
    return call_for_integer(self[at.IDENTITY], (self[at.BASE],))


def reward(self: Any) -> Any:
    return unless_aborted(self, call_for_real(self[at.STATE_REWARD], (self[at.BASE],)))


def terminal(self: Any) -> Any:
    return unless_aborted(self, call_for_integer(self[at.IS_TERMINAL], (self[at.BASE],))) != 0


def list_options(self: Any) -> Any:
    return unless_aborted(self, call_for_integer(self[at.LIST_OPTIONS], (self[at.BASE],)))


def choice(self: Any, index: Any) -> Any:
    return self[at.FOUND + 3 * index]


def may_end(self: Any) -> Any:
    return self[at.MAY_END] != 0


def take(self: Any, option: Any) -> Any:
    return unless_aborted(self, call_for_real(self[at.TAKE], (self[at.BASE], option)))


def pick(self: Any) -> Any:
    return unless_aborted(self, call_for_integer(self[at.PICK], (self[at.BASE],)))


def advance(self: Any) -> Any:
    return unless_aborted(self, call_for_real(self[at.ADVANCE], (self[at.BASE],)))


METHODS = (restart, identity, reward, terminal, list_options, choice, may_end, take, pick, advance)
