"""Lists and draws the legal actions of a state, which are built a member at a time.

runtime/native/library/joint.py is the native port, and gives the same actions in the same order.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from mcap.support.keys import digest, mix
from mcap.task.factored.evaluate import Evaluation, python_function
from mcap.task.factored.state import Values
from mcap.task.factored.task import FactoredTask, Joint

# A state with more actions than this, besides those of one member, has only some of them listed.
MOST_LISTED = 128
# Such a partial list has `noop`, the actions of one member, and this many that are drawn at random.
SAMPLED = 12
# A drawn action gets no more members once this many have been refused.
MOST_REFUSED = 4
# One listing, or the completion of one drawn action, tries about this many partial actions at most.
MOST_TRIES = 20_000
# Where every subset of a legal action is legal, one of this length shows that there are too many.
LONGEST_LISTED = MOST_LISTED.bit_length()
_TRIES_AN_ACTION = 10


@dataclass
class _Tries:
    """The number of partial actions that may still be tried. It is negative after a cut-off."""

    left: float


class JointActions:
    """Answers questions about the legal actions of a factored task, in Python."""

    def __init__(self, task: FactoredTask) -> None:
        self._task, self._actions = task, task.actions
        self._most = task.actions.most
        self._variable = [each.variable for each in task.actions.members]
        self._defaults = [each.default for each in task.actions.variables]

    @cached_property
    def _feasible(self) -> Evaluation:
        return python_function([self._actions.feasible], ["state", "low", "high"])

    @cached_property
    def _allowed(self) -> Evaluation:
        return python_function(self._actions.allowed, ["state"])

    @cached_property
    def _menu(self) -> Evaluation:
        return python_function(self._task.menu, ["state"])

    def menu(self, state: Values) -> list[int]:
        """Return the members that are allowed and useful."""
        return [number for number, holds in enumerate(self._menu(state)) if holds]

    def fits(self, state: Values, chosen: Sequence[int], undecided: Sequence[int] = ()) -> bool:
        """Return whether `chosen`, with some of `undecided`, may be a legal action.

        All of these members must be allowed. The answer is exact if none is undecided, and
        otherwise may err towards true.
        """
        actions = self._actions
        if actions.feasible is True or self._most <= 1 and chosen:
            return True
        low, high = self._defaults.copy(), self._defaults.copy()
        for variable in map(self._variable.__getitem__, undecided):
            _, low[variable], high[variable] = actions.variables[variable]
        for member in chosen:
            _, variable, value = actions.members[member]
            low[variable] = high[variable] = value
        return bool(self._feasible(state, low, high)[0])

    def is_legal(self, state: Values, joint: Joint) -> bool:
        allowed = self._allowed(state)
        return all(allowed[each] for each in joint) and self.fits(state, joint)

    def allowed(self, state: Values) -> list[int]:
        """Return the members that are allowed, even if they are useless."""
        return [number for number, holds in enumerate(self._allowed(state)) if holds]

    def every(self, state: Values) -> Iterator[Joint]:
        """Yield every legal action, even those with useless members."""
        return self._extensions(state, (), self.allowed(state), 0, _Tries(math.inf))

    def some(self, state: Values, most: int) -> tuple[list[Joint], bool]:
        """Return up to `most` legal actions, found in bounded time, and whether they are all."""
        allowed = self.allowed(state)
        tries = _Tries(len(allowed) + MOST_TRIES + _TRIES_AN_ACTION * most)
        found = list(islice(self._extensions(state, (), allowed, 0, tries), most + 1))
        return found[:most], len(found) <= most and tries.left >= 0

    def _is_free(self, member: int, chosen: Sequence[int]) -> bool:
        """Return whether no chosen member sets the variable of `member`."""
        return all(self._variable[member] != self._variable[each] for each in chosen)

    def _extensions(
        self, state: Values, chosen: Joint, menu: Sequence[int], start: int, tries: _Tries
    ) -> Iterator[Joint]:
        """Yield, depth first, the legal actions that add members of `menu[start:]` to `chosen`."""
        if self.fits(state, chosen):
            yield tuple(sorted(chosen))
        for place in range(start, len(menu) if len(chosen) < self._most else 0):
            tries.left -= 1
            if tries.left < 0:
                return
            if self._can_add(state, chosen, menu, place):
                yield from self._extensions(state, (*chosen, menu[place]), menu, place + 1, tries)

    def _can_add(self, state: Values, chosen: Joint, menu: Sequence[int], place: int) -> bool:
        """Return whether `menu[place]` may join `chosen`, if later members complete the action."""
        member, undecided = menu[place], () if self._actions.is_monotone else menu[place + 1 :]
        return self._is_free(member, chosen) and self.fits(state, (*chosen, member), undecided)

    def listed(self, state: Values) -> tuple[list[Joint], bool]:
        """Return the actions for the search, and whether they include every useful one."""
        menu = self.menu(state)
        most, tries = len(menu) + 1 + MOST_LISTED, _Tries(len(menu) + MOST_TRIES)
        found: list[Joint] = []
        for joint in self._extensions(state, (), menu, 0, tries):
            found.append(joint)
            if len(found) == most or self._actions.is_monotone and len(joint) == LONGEST_LISTED:
                break
        else:
            if tries.left >= 0:
                return found, True
        drawn = (self.drawn(state, mix(number, 1), menu) for number in range(SAMPLED))
        return [*self.singles(state), *(each for each in drawn if each is not None)], False

    def singles(self, state: Values) -> list[Joint]:
        """Return the legal and useful actions that have at most one member."""
        return [
            each for each in ((), *zip(self.menu(state), strict=True)) if self.fits(state, each)
        ]

    def drawn(self, state: Values, seed: int, menu: list[int] | None = None) -> Joint | None:
        """Draw a legal action for a rollout, or return None if none is found.

        The number of members is drawn first, and then each member, by a partial shuffle of the
        menu. If that action is not legal, the first legal extension of it is taken, or else the
        first legal action.
        """
        menu = self.menu(state) if menu is None else menu.copy()
        if self._most <= 1:
            count = len(menu) + self.fits(state, ())
            place = uniform_below(mix(seed, 2), count)
            return tuple(menu[place : place + 1]) if count else None
        chosen: Joint = ()
        wanted, place = uniform_below(mix(seed, 2), min(self._most, len(menu)) + 1), 0
        while len(chosen) < wanted and place < min(len(menu), len(chosen) + MOST_REFUSED):
            other = place + uniform_below(mix(seed, 3 + place), len(menu) - place)
            menu[place], menu[other] = menu[other], menu[place]
            if self._can_add(state, chosen, menu, place):
                chosen = (*chosen, menu[place])
            place += 1
        found = next(self._extensions(state, chosen, menu, place, _Tries(MOST_TRIES)), None)
        if found is None:
            return next(self._extensions(state, (), menu, 0, _Tries(MOST_TRIES)), None)
        return found

    def with_member(self, joint: Joint, member: int) -> Joint:
        """Return `joint` with `member` added, in place of any other that sets its variable."""
        return tuple(sorted([member, *(each for each in joint if self._is_free(each, [member]))]))


def uniform_below(draw: int, count: int) -> int:
    """Turn 63 random bits into a number below `count`. Native code compiles this function too."""
    return (draw >> 32) * count >> 31


def focus_key(actions: Sequence[Joint]) -> int:
    """Return the key that sets apart a root at which `any` offers only these actions."""
    return digest(str(actions)) if actions else 0
