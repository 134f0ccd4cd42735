"""The cursor of the `python` engine: a state and a point of the program."""

from __future__ import annotations

from mcap.keys import mix
from mcap.language.program import Program
from mcap.runtime.cursor import BLOCKED, FINISHED, MOVING, NamedOption, lowest_draw
from mcap.runtime.python.evaluator import Facts
from mcap.runtime.python.options import Option, OptionFinder, PythonCaches
from mcap.runtime.python.support import key_of
from mcap.task.dynamics import Dynamics
from mcap.terms.ground import Ground


class TaskCursor:
    def __init__(
        self, caches: PythonCaches, dynamics: Dynamics[Ground], state: Facts, program: Program
    ) -> None:
        self._caches, self._dynamics, self._evaluator = caches, dynamics, caches.evaluator
        self._root = self._state, self._point = state, caches.unfolder.point(program)
        self._seed = self._state_key = 0
        self._keyed: Facts = frozenset()
        self._finder = OptionFinder(caches)
        self._choices: list[int] = []
        self._final = False
        self._picked: Option

    def restart(self, seed: int) -> None:
        (self._state, self._point), self._seed = self._root, seed
        self._dynamics.begin(seed)

    def identity(self) -> int:
        for fact in self._state ^ self._keyed:
            self._state_key ^= key_of(fact)
        self._keyed = self._state
        return mix(self._state_key, self._point.key)

    def reward(self) -> float:
        return self._dynamics.reward(self._state, self._seed)

    def terminal(self) -> bool:
        return self._dynamics.terminal(self._state, self._seed)

    def list_options(self) -> int:
        options, self._final = self._finder.choices(self._point, self._state, self._seed)
        self._choices = list(map(self._caches.key, options))
        return len(self._choices)

    def choice(self, index: int) -> int:
        return self._choices[index]

    def may_end(self) -> bool:
        return self._final

    def named(self, option: int) -> NamedOption | None:
        if option not in self._caches.options:
            return None
        action, rest = self._caches.options[option]
        return NamedOption(self._evaluator.fallback.codec.printed([action])[0], rest.program)

    def take(self, option: int) -> float:
        if option not in self._caches.options:  # The tree has outlived a cache.
            self.list_options()
        self._picked = self._caches.options[option]
        return self.advance()

    def pick(self) -> int:
        found, final = self._finder.options(self._point, self._state, self._seed)
        if not found:
            return FINISHED if final else BLOCKED
        self._picked = found[0]
        if len(found) > 1:
            caches = self._caches
            try:
                key = lowest_draw(self._seed, map(caches.keys.__getitem__, found))
            except KeyError:
                key = lowest_draw(self._seed, map(caches.key, found))
            self._picked = caches.options[key]
        return MOVING

    def advance(self) -> float:
        action, self._point = self._picked
        self._seed = mix(self._seed, 0)
        self._state, reward = self._dynamics.step(self._state, action, self._seed)
        return reward
