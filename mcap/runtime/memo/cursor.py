"""The walker of the `python` and `prolog` engines."""

from __future__ import annotations

from collections.abc import Callable

from mcap.keys import GOLDEN, LOW_64, mix
from mcap.runtime.memo.cache import Move, Position
from mcap.runtime.memo.dynamics import Dynamics
from mcap.runtime.memo.graph import collect
from mcap.search import playout, tree
from mcap.search.playout import BLOCKED, FINISHED, MOVING, Rule
from mcap.search.tree import Tree


class PythonWalker:
    def __init__(self, dynamics: Dynamics, state: int, position: Position) -> None:
        self.dynamics = dynamics
        self.space = dynamics.space
        self.root_state, self.root_position = state, position
        self.position = position
        self.reward = dynamics.reward
        # `bool()` is the cheapest call that gives False.
        self.terminal: Callable[[], bool] = dynamics.terminal if dynamics.may_terminate else bool
        self.choices: list[Move] = []
        self._final = False
        self._luck = 0
        self._picked: Move
        self._keyed_state = self._state_key = 0

    def run(self, on: Tree, rule: Rule, root: int, arms: int, seed: int, span: range) -> None:
        playout.run_playouts(on, self, rule, root, arms, seed, span.start, span.stop)

    keep = staticmethod(tree.keep)

    def restart(self, seed: int) -> None:
        self.dynamics.go_to(self.root_state)
        self.dynamics.seed(seed)
        self.position = self.root_position
        self.space.builder.draws = self._luck = seed

    def identity(self) -> int:
        bits = self.dynamics.bits
        self._state_key ^= self.space.facts.state_key(bits ^ self._keyed_state)
        self._keyed_state = bits
        return mix(self._state_key, self.position.key)

    def list_choices(self) -> int:
        self.choices, self._final = self.space.choices(self.position, self.dynamics.bits)
        return len(self.choices)

    def choice(self, index: int) -> int:
        return self.choices[index]

    def may_end(self) -> bool:
        return self._final

    def take(self, move: int) -> float:
        self._picked = self.space.move(move, self.position, self.dynamics.bits)
        return self.advance()

    def pick(self) -> int:
        found: list[Move] = []
        final = collect(self.position.moves, self.dynamics.bits, found)
        if not found:
            return FINISHED if final else BLOCKED
        # Sorted, so that the order in which an engine finds them does not matter.
        moves = sorted(set(found)) if len(found) > 1 else found
        self._luck = luck = (self._luck * GOLDEN + 1) & LOW_64
        self._picked = moves[luck * len(moves) >> 64]
        return MOVING

    def advance(self) -> float:
        move = self._picked
        self.position = move.rest
        return self.dynamics.step(move.action)
