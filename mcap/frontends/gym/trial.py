"""Trial walks in a tabular environment, which test its table and find the mask of each state."""

from __future__ import annotations

import random
from collections import deque
from dataclasses import dataclass, field
from typing import Any

from mcap.frontends.gym.bench import Bench, Move, on_bench
from mcap.frontends.gym.masks import MaskReader
from mcap.frontends.gym.table import Table

_STEPS_PER_ENTRY, _FEWEST_STEPS, _MOST_STEPS = 10, 500, 4000
_GUIDED_STEPS_PER_STATE = 200
_FRUITLESS_STARTS = 300
# A reward that differs from the table's is no noise around it once it has come so often alike.
_STEADY_REWARDS = 20


@dataclass
class Findings:
    """`masked` has the masked actions by observation. `flaw` says how the table misleads."""

    has_masks: bool = False
    masked: dict[int, set[int]] = field(default_factory=dict)
    flaw: str | None = None


def try_out(env: Any, reader: MaskReader, inner: Table, outer: Table) -> Findings:
    """`inner` is the table within the wrappers, and `outer` the same as seen from outside.

    Where the trial fails, nothing is known, and masks are obeyed as they come.
    """
    try:
        return on_bench(env, lambda bench: _Trial(bench, reader, inner, outer).run())
    except Exception:
        return Findings(has_masks=True)


class _Trial:
    def __init__(self, bench: Bench, reader: MaskReader, inner: Table, outer: Table) -> None:
        self._bench, self._reader, self._inner, self._outer = bench, reader, inner, outer
        self._found, self._chance = Findings(), random.Random(0)
        self._rewards: dict[tuple[int, int, int], list[float]] = {}
        self._route: dict[int, int] = {}
        self._start()

    def run(self) -> Findings:
        entries = sum(map(len, self._outer.values()))
        for _ in range(min(_MOST_STEPS, max(_FEWEST_STEPS, _STEPS_PER_ENTRY * entries))):
            allowed = self._allowed(self._state)
            self._step(self._chance.choice(allowed)) if allowed else self._start()
        if self._found.has_masks:
            self._visit_all()
        return self._found

    def _visit_all(self) -> None:
        """Follows the table to each state that no walk has met, since only it shows its mask."""
        fruitless = 0
        for _ in range(_GUIDED_STEPS_PER_STATE * len(self._outer)):
            if self._found.flaw or fruitless == _FRUITLESS_STARTS:
                return
            if self._state in self._route or self._extend_route():
                self._step(self._route[self._state])
                fruitless = 0
            else:
                self._start()
                fruitless += 1

    def _extend_route(self) -> bool:
        """Adds the shortest way to an unmet state, or back to the route if a step has slipped."""
        came: dict[int, tuple[int, int] | None] = {self._state: None}
        waiting = deque(came)
        while waiting:
            state = waiting.popleft()
            if state in self._route or state not in self._found.masked:
                while way := came[state]:
                    state, self._route[way[0]] = way
                return True
            for action in self._allowed(state):
                for after, _, done in self._outer[state][action]:
                    if not done and after not in came:
                        came[after] = state, action
                        waiting.append(after)
        return False

    def _allowed(self, state: int) -> list[int]:
        masked = self._found.masked[state]
        return [action for action in self._outer.get(state, ()) if action not in masked]

    def _start(self) -> None:
        self._arrive(*self._bench.reset(self._chance.getrandbits(31)))

    def _step(self, action: int) -> None:
        try:
            observation, _, ended, truncated, info = self._bench.step(action)
        except Exception:  # The environment may reject an action without masking it.
            self._start()
            return
        for move in self._bench.moves:
            self._check(move)
        self._start() if ended or truncated else self._arrive(observation, info)

    def _arrive(self, observation: Any, info: Any) -> None:
        found, env, self._state = self._found, self._bench.env, int(observation)
        found.has_masks |= bool(self._reader.masks(env, observation, info))
        masked = {action for _, action in self._reader.facts(env, observation, info)}
        if self._state not in found.masked:
            self._route.clear()
        elif found.masked[self._state] != masked:
            found.flaw = f"its mask in state {self._state} depends on more than the state"
        found.masked[self._state] = masked

    def _check(self, move: Move) -> None:
        after, reward, _ = move.outcome
        listed = [each for each in self._inner[move.state][move.action] if each[0] == after]
        rewards = self._rewards.setdefault((move.state, move.action, after), [])
        rewards.append(reward)
        step = f"action {move.action} in state {move.state}"
        if not listed:
            self._found.flaw = f"{step} led to state {after}, which the table does not list"
        elif rewards == [reward] * _STEADY_REWARDS and all(
            abs(each[1] - reward) > 1e-6 * abs(reward) for each in listed
        ):
            self._found.flaw = f"{step} pays {reward:g}, and the table says {listed[0][1]:g}"
