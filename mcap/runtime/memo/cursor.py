"""The walker of the `python` and `prolog` engines."""

from __future__ import annotations

from collections.abc import Callable

from mcap.keys import GOLDEN, LOW_64, mix
from mcap.runtime.memo.cache import KeyedOption, ProgramPoint
from mcap.runtime.memo.dynamics import DeclaredDynamics
from mcap.runtime.memo.graph import collect
from mcap.search import playout, tree
from mcap.search.playout import BLOCKED, FINISHED, MOVING, SearchConfig
from mcap.search.tree import Tree


class GraphCursor:
    def __init__(self, dynamics: DeclaredDynamics, state: int, point: ProgramPoint) -> None:
        self.dynamics = dynamics
        self.cache = dynamics.cache
        self.root_state, self.root_point = state, point
        self.point = point
        self.reward = dynamics.reward
        # `bool()` is the cheapest call that gives False.
        self.terminal: Callable[[], bool] = dynamics.terminal if dynamics.may_terminate else bool
        self.choices: list[KeyedOption] = []
        self._final = False
        self._luck = 0
        self._picked: KeyedOption
        self._keyed_state = self._state_key = 0

    def run(
        self, on: Tree, config: SearchConfig, root: int, arms: int, seed: int, span: range
    ) -> None:
        playout.run_playouts(on, self, config, root, arms, seed, span.start, span.stop)

    copy_subtree = staticmethod(tree.copy_subtree)

    def restart(self, seed: int) -> None:
        self.dynamics.go_to(self.root_state)
        self.dynamics.seed(seed)
        self.point = self.root_point
        self.cache.builder.draws = self._luck = seed

    def identity(self) -> int:
        bits = self.dynamics.bits
        self._state_key ^= self.cache.facts.state_key(bits ^ self._keyed_state)
        self._keyed_state = bits
        return mix(self._state_key, self.point.key)

    def list_options(self) -> int:
        self.choices, self._final = self.cache.choices(self.point, self.dynamics.bits)
        return len(self.choices)

    def choice(self, index: int) -> int:
        return self.choices[index]

    def may_end(self) -> bool:
        return self._final

    def take(self, option: int) -> float:
        self._picked = self.cache.option(option, self.point, self.dynamics.bits)
        return self.advance()

    def pick(self) -> int:
        found: list[KeyedOption] = []
        final = collect(self.point.options, self.dynamics.bits, found)
        if not found:
            return FINISHED if final else BLOCKED
        # Sorted, so that the order in which an engine finds them does not matter.
        options = sorted(set(found)) if len(found) > 1 else found
        self._luck = luck = (self._luck * GOLDEN + 1) & LOW_64
        self._picked = options[luck * len(options) >> 64]
        return MOVING

    def advance(self) -> float:
        option = self._picked
        self.point = option.rest
        return self.dynamics.step(option.action)
