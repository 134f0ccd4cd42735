"""The `python` engine: a cursor that walks the decision graphs."""

from __future__ import annotations

from mcap.keys import mix
from mcap.runtime.cursor import BLOCKED, FINISHED, MOVING, NamedOption, lowest_draw
from mcap.runtime.memo.cache import GraphCache, KeyedOption, ProgramPoint
from mcap.runtime.memo.graph import collect
from mcap.task.dynamics import Dynamics


class GraphCursor:
    def __init__(
        self, cache: GraphCache, dynamics: Dynamics[int], state: int, point: ProgramPoint
    ) -> None:
        self.cache, self.dynamics = cache, dynamics
        self.root_state = self._state = state
        self.root_point = self._point = point
        self._seed = 0
        self._choices: list[KeyedOption] = []
        self._final = False
        self._picked: KeyedOption
        self._keyed_state = self._state_key = 0

    def restart(self, seed: int) -> None:
        self._state, self._point, self._seed = self.root_state, self.root_point, seed
        self.dynamics.begin(seed)

    def identity(self) -> int:
        self._state_key ^= self.cache.facts.state_key(self._state ^ self._keyed_state)
        self._keyed_state = self._state
        return mix(self._state_key, self._point.key)

    def reward(self) -> float:
        return self.dynamics.reward(self._state, self._seed)

    def terminal(self) -> bool:
        return self.dynamics.terminal(self._state, self._seed)

    def list_options(self) -> int:
        self._choices, self._final = self.cache.choices(self._point, self._state, self._seed)
        return len(self._choices)

    def choice(self, index: int) -> int:
        return self._choices[index]

    def may_end(self) -> bool:
        return self._final

    def named(self, option: int) -> NamedOption | None:
        found = self.cache.options.get(option)
        return None if found is None else NamedOption(found.action.text, found.rest.program)

    def take(self, option: int) -> float:
        self._picked = self.cache.option(option, self._point, self._state, self._seed)
        return self.advance()

    def pick(self) -> int:
        found: list[KeyedOption] = []
        final = collect(self._point.options, self._state, self._seed, found)
        if not found:
            return FINISHED if final else BLOCKED
        self._picked = lowest_draw(self._seed, found) if len(found) > 1 else found[0]
        return MOVING

    def advance(self) -> float:
        option = self._picked
        self._point, self._seed = option.rest, mix(self._seed, 0)
        self._state, reward = self.dynamics.step(self._state, option.action, self._seed)
        return reward
