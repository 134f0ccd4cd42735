"""The cursor of the `python` engine: a state and a point of the program."""

from __future__ import annotations

from mcap.keys import mix
from mcap.language.program import Program
from mcap.runtime.cursor import BLOCKED, FINISHED, MOVING, NamedOption, lowest_draw
from mcap.runtime.graph import ProgramPoint
from mcap.runtime.interpreted import Estimate, InterpretedCursor
from mcap.runtime.python.indexes import Facts
from mcap.runtime.python.options import OptionFinder, PythonCaches
from mcap.runtime.python.support import key_of
from mcap.task.dynamics import Dynamics
from mcap.terms.ground import Ground


class TaskCursor(InterpretedCursor[Ground, ProgramPoint]):
    def __init__(
        self,
        caches: PythonCaches,
        dynamics: Dynamics[Ground],
        estimate: Estimate[Ground],
        state: Facts,
        program: Program,
    ) -> None:
        super().__init__(dynamics, estimate, state, caches.unfolder.point(program))
        self._caches, self._evaluator, self._saved = caches, caches.evaluator, caches.saved
        self._state_key = 0
        self._keyed: Facts = frozenset()
        self._finder = OptionFinder(caches, self._anything)

    def identity(self) -> int:
        for fact in self._state ^ self._keyed:
            self._state_key ^= mix(key_of(fact), 0)  # The keys of x and -x differ in one bit.
        self._keyed = self._state
        return mix(self._state_key + self._focus_key, self._point.key)

    def forget_saved(self) -> None:
        super().forget_saved()
        self._caches.saved_facts = 0

    def _keep(self, identity: int) -> None:
        super()._keep(identity)
        self._caches.saved_facts += len(self._state)

    def list_options(self) -> int:
        self._is_picking, self._lists_all = False, True
        options, self._final = self._finder.choices(self._point, self._state, self._seed)
        self._choices = [(self._caches.key(option), option[2]) for option in options]
        return len(self._choices)

    def named(self, option: int) -> NamedOption | None:
        if option not in self._caches.options:
            return None
        action, rest = self._caches.options[option]
        return NamedOption(self._evaluator.fallback.codec.printed([action])[0], rest.program)

    def _option(self, key: int) -> tuple[Ground, ProgramPoint]:
        if key not in self._caches.options:  # The tree has outlived a cache.
            self.list_options()
        return self._caches.options[key]

    def pick(self) -> int:
        self._is_picking = True
        if picked := self._finder.plain_pick(self._point, self._state, self._seed):
            self._picked = picked
            return MOVING
        _, final, found = self._finder.options(self._point, self._state, self._seed)
        if not found:
            return FINISHED if final else BLOCKED
        if len(found) == 1:
            self._picked = found[0][:2]
            return MOVING
        caches = self._caches
        try:
            key = lowest_draw(self._seed, map(caches.keys.__getitem__, found))
        except KeyError:
            key = lowest_draw(self._seed, map(caches.key, found))
        self._picked = caches.options[key]
        return MOVING
