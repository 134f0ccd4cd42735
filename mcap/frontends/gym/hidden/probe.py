"""Finds the luck that observations hide, by drawing parts of it anew and watching what changes."""

from __future__ import annotations

import random
from collections import deque
from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy

from mcap.frontends.gym.hidden.replay import SEED, Particle
from mcap.frontends.gym.hidden.tape import Element

Attempt = Callable[[Collection[Element]], Particle | None]
"""Replays with these elements drawn anew. None means that the agent would have noticed."""

_CONFIRMATIONS = 4
_HOPELESS = 16
_BUDGET_IN_TRIES = 8
_NOISE_SAMPLES, _NOISE_SITES = 8, 8


class Probe:
    """Sorts elements by what happens when they are drawn anew, each at most `tries` times.

    An element is *secret* if that can change the state without changing what the agent sees. The
    `loose` secrets can all be drawn anew at once, like the cards left in a deck. `unseen` has all
    elements that went unnoticed at least once, whether or not the state changed.
    """

    def __init__(self, real: Particle, attempt: Attempt, tries: int) -> None:
        self._real, self._attempt, self._tries = real, attempt, tries
        self._budget = _BUDGET_IN_TRIES * tries
        self.loose: list[Element] = []
        self.secrets: dict[Element, None] = {}
        self.unseen: dict[Element, None] = {}

    def sort(self, elements: Sequence[Element]) -> None:
        """Tests the elements as one group, and splits each group that is noticed."""
        groups = deque([list(elements)] if elements else [])
        while groups and self._budget > 0:
            group = groups.popleft()
            if not self._passes(group) and len(group) > 1:
                groups.extend(_halves(group))

    def try_jointly(self, elements: Sequence[Element], chance: random.Random) -> None:
        """Some secrets can only change together, as two dice of which the sum is shown."""
        tied = [each for each in elements if each not in self.secrets]
        for number in range(self._tries if len(tied) > 1 else 0):
            if self._try(tied if number % 2 else chance.sample(tied, 2))[1] and number % 2:
                return

    def _passes(self, group: list[Element]) -> bool:
        """Whether the group went unnoticed in every try."""
        # A card of a shuffled deck can only change places with another.
        urns = {each[0] for each in group if each != SEED and self._is_from_urn(each)}
        partners = [each for each in self.loose if each[0] in urns]
        passed, is_secret = 0, False
        for tried in range(1, self._tries + 1):
            is_unseen, differs = self._try(group, partners)
            passed, is_secret = passed + is_unseen, is_secret or differs
            if passed < tried and (
                len(group) > 1 or is_secret or not passed and tried == _HOPELESS
            ):
                break
            if is_secret and passed == tried >= _CONFIRMATIONS:
                self.loose += group
                break
        return passed == tried

    def _is_from_urn(self, element: Element) -> bool:
        return element[0] in self._real.draws and self._real.draws[element[0]].urn > 0

    def _try(self, group: list[Element], partners: Sequence[Element] = ()) -> tuple[bool, bool]:
        """Whether the redraw went unnoticed, and whether it then changed the state."""
        self._budget -= 1
        if (other := self._attempt([*group, *partners])) is None:
            return False, False
        self.unseen.update(dict.fromkeys(group))
        if differs := other.state != self._real.state:
            self.secrets.update(dict.fromkeys(group))
        return True, differs


def _halves(group: list[Element]) -> tuple[list[Element], list[Element]]:
    """Keeps the draws of one line of code together, since they tend to be hidden or shown alike."""
    lines = list(dict.fromkeys(each[0].site[0] for each in group))
    if len(lines) == 1:
        return group[: len(group) // 2], group[len(group) // 2 :]
    first = set(lines[: len(lines) // 2])
    return (
        [each for each in group if each[0].site[0] in first],
        [each for each in group if each[0].site[0] not in first],
    )


def noise_of(real: Particle, elements: Sequence[Element], attempt: Attempt, telling: Any) -> Any:
    """The standard deviation of the noise in each real number of the observation, or None.

    A noisy reading never repeats, so only the real state would agree with it exactly. Noise is a
    draw that moves the reading but not the state, or that moves one of the numbers that are
    `telling` of a secret. Here `attempt` admits any observation.
    """
    assert real.sight is not None
    lines: dict[Any, list[Element]] = {}
    for each in elements:
        lines.setdefault(each[0].site[0], []).append(each)
    noise = numpy.zeros(len(real.sight.reals))
    for group in list(lines.values())[-_NOISE_SITES:]:
        readings, counted = [real.sight.reals], True
        while len(readings) < _NOISE_SAMPLES and numpy.any(counted):
            other = attempt(group)
            if other is None or other.sight is None or len(other.sight.reals) != len(noise):
                break
            is_new = (other.sight.reals != numpy.array(readings)).all(axis=0)
            counted &= is_new & (telling | (other.state == real.state))
            readings.append(other.sight.reals)
        else:
            noise = numpy.maximum(noise, numpy.where(counted, numpy.std(readings, axis=0), 0))
    return noise if noise.any() else None
