"""Every result of `DeclaredDynamics.step`, with its probability, for states as bitsets."""

from __future__ import annotations

from collections.abc import Callable

from mcap.task.dynamics import SLACK, ActionOrEvent, DeclaredDynamics


class Successors:
    """`check` is told how many states are in the making, and may refuse to go on."""

    def __init__(self, dynamics: DeclaredDynamics[int], check: Callable[[int], None]) -> None:
        self._dynamics, self._check = dynamics, check
        self._after_events: dict[int, dict[int, float]] = {}

    def of(self, state: int, action: ActionOrEvent) -> dict[int, float]:
        chances: dict[int, float] = {}
        for chance, deleted, added in self._effects(state, action):
            for after, share in self._events(state & ~deleted | added).items():
                chances[after] = chances.get(after, 0.0) + chance * share
        return chances

    def _effects(self, state: int, cause: ActionOrEvent) -> list[tuple[float, int, int]]:
        found = self._dynamics.outcomes(state, cause, 0)
        outcomes = [(each.chance, each.deleted, each.added) for each in found if each.chance > 0]
        missing = 1 - sum(chance for chance, _, _ in outcomes)
        return [*outcomes, (missing, 0, 0)] if missing > SLACK else outcomes

    def _events(self, start: int) -> dict[int, float]:
        if start in self._after_events:
            return self._after_events[start]
        all_effects = [self._effects(start, event) for event in self._dynamics.events(start, 0)]
        contested = 0
        for effects in all_effects:
            for _, deleted, _ in effects:
                contested |= deleted
        # A partial result is a state, and the additions that later deletions must spare.
        partial = {(start, 0): 1.0}
        for effects in all_effects:
            before, partial = partial, {}
            for (state, spared), share in before.items():
                for chance, deleted, added in effects:
                    key = (state & ~deleted | added | spared, spared | added & contested)
                    partial[key] = partial.get(key, 0.0) + share * chance
                self._check(len(partial))
        chances = self._after_events[start] = {}
        for (state, _), share in partial.items():
            chances[state] = chances.get(state, 0.0) + share
        return chances
