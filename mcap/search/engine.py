"""Runs playouts on one of the three engines."""

from __future__ import annotations

import time
from typing import Protocol

from mcap.domain.loaded import LoadedDomain
from mcap.frontends.parameters import Parameters
from mcap.language.program import Program
from mcap.runtime.cursor import PythonCursor
from mcap.runtime.python.cursor import TaskCursor
from mcap.runtime.reference import ReferenceCursor
from mcap.search.playout import Round, run_playouts
from mcap.search.tree import Tree, copy_subtree
from mcap.swipl.database import State
from mcap.task.task import Task

_BATCH_SECONDS = 0.01


class Engine(Protocol):
    """`cursor` serves for looking at the root."""

    @property
    def cursor(self) -> PythonCursor: ...

    def run(self, playouts: Round, span: range) -> None: ...

    def copy_subtree(self, old: Tree, root: int, new: Tree, longer: int, share: bool) -> None: ...


class InterpretedEngine:
    def __init__(self, cursor: PythonCursor) -> None:
        self.cursor = cursor

    def run(self, playouts: Round, span: range) -> None:
        tree, config, root, arms, seed = playouts
        run_playouts(tree, self.cursor, config, root, arms, seed, span.start, span.stop)

    copy_subtree = staticmethod(copy_subtree)


class Batches:
    """One decision's playouts. Between batches the clock, Ctrl-C and full caches get their turn.

    `task` is None for the `prolog` engine. Rules that are not `certain` might not offer the
    tree's options again, so with them full caches wait for the next decision.
    """

    def __init__(
        self,
        name: str,
        loaded: LoadedDomain,
        changes: Parameters,
        state: State,
        program: Program,
        task: Task | None,
        certain: bool,
    ) -> None:
        self._name, self._loaded, self._changes = name, loaded, changes
        self._state, self._program, self._task = state, program, task
        self._may_evict, self._size = certain, 1
        loaded.evict()
        self.engine = self._start()

    def _start(self) -> Engine:
        loaded, changes, store = self._loaded, self._changes, self._loaded.store
        if self._task is None:
            dynamics = loaded.direct_dynamics(changes)
            return InterpretedEngine(
                ReferenceCursor(loaded.database, dynamics, self._state, self._program)
            )
        task, facts = self._task, store.facts(self._state)
        if self._name == "python":
            cursor = TaskCursor(
                store.python(task), loaded.task_dynamics(task, changes), facts, self._program
            )
            return InterpretedEngine(cursor)
        from mcap.search.compiled import CompiledEngine

        host, step = store.host(task, facts), loaded.compiled_step(changes)
        simulator = loaded.simulator(changes)
        host.aim(facts, self._program, simulator, step, lambda: loaded.task_dynamics(task, changes))
        return CompiledEngine(host)

    def run(self, playouts: Round, span: range, deadline: float) -> int:
        """Run the playouts in `span` until the deadline, at least one; return how many."""
        done = span.start
        while done < span.stop:
            if self._task is not None and self._may_evict and self._loaded.evict():
                self.engine = self._start()
            batch = range(done, min(done + self._size, span.stop))
            started = time.perf_counter()
            self.engine.run(playouts, batch)
            now, done = time.perf_counter(), batch.stop
            each = (now - started) / len(batch) + 1e-9
            aim = min(_BATCH_SECONDS, (deadline - now) / 4)
            self._size = max(1, min(4 * self._size, int(aim / each)))
            if now + each >= deadline:
                break
        return done - span.start
