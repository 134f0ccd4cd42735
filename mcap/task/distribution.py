"""Every result of `DeclaredDynamics.step`, with its probability."""

from __future__ import annotations

from collections.abc import Callable

from mcap.task.dynamics import DeclaredDynamics, Effects
from mcap.terms.ground import Ground

Facts = frozenset[Ground]

_NONE: Facts = frozenset()


class Successors:
    """`check` is told how many states are in the making, and may refuse to go on."""

    def __init__(self, dynamics: DeclaredDynamics[Ground], check: Callable[[int], None]) -> None:
        self._dynamics, self._check = dynamics, check
        self._after_events: dict[Facts, dict[Facts, float]] = {}
        self._states: dict[Facts, Facts] = {}  # So that equal states take room once.

    def of(self, state: Facts, action: Ground) -> dict[Facts, float]:
        chances: dict[Facts, float] = {}
        for chance, deleted, added in self._effects(state, action):
            for after, share in self._events(state - deleted | added).items():
                chances[after] = chances.get(after, 0.0) + chance * share
        return chances

    def _effects(self, state: Facts, cause: Ground) -> list[tuple[float, Facts, Facts]]:
        found = self._dynamics.possible_outcomes(state, cause)
        return [(float(each.chance), *_parted(each.effects)) for each in found]

    def _events(self, start: Facts) -> dict[Facts, float]:
        if start in self._after_events:
            return self._after_events[start]
        events = sorted(self._dynamics.events(start, 0).items())
        all_effects = [self._effects(start, event) for _, event in events]
        contested = _NONE.union(*(deleted for each in all_effects for _, deleted, _ in each))
        # A partial result is a state, and the additions that later deletions must spare.
        partial = {(start, _NONE): 1.0}
        for effects in all_effects:
            before, partial = partial, {}
            for (state, spared), share in before.items():
                for chance, deleted, added in effects:
                    key = (state - deleted | added | spared, spared | added & contested)
                    partial[key] = partial.get(key, 0.0) + share * chance
                self._check(len(partial))
        chances: dict[Facts, float] = {}
        for (state, _), share in partial.items():
            state = self._states.setdefault(state, state)
            chances[state] = chances.get(state, 0.0) + share
        self._after_events[self._states.setdefault(start, start)] = chances
        return chances


def _parted(effects: Effects[Ground]) -> tuple[Facts, Facts]:
    """The deletions and the additions."""
    return (
        frozenset([fact for sign, fact in effects if sign == "-"]),
        frozenset([fact for sign, fact in effects if sign == "+"]),
    )
