"""Runs playouts on one of the three engines."""

from __future__ import annotations

import time
from typing import Protocol

from mcap.domain.loaded import LoadedDomain
from mcap.frontends.parameters import Parameters
from mcap.language.program import Program
from mcap.runtime.cursor import PythonCursor
from mcap.runtime.memo.cursor import GraphCursor
from mcap.runtime.reference import ReferenceCursor
from mcap.runtime.store import Caches
from mcap.search.playout import Round, run_playouts
from mcap.search.tree import Tree, copy_subtree
from mcap.swipl.database import State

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
    """One decision's playouts. Between batches the clock, Ctrl-C and a full memo get their turn."""

    def __init__(
        self, name: str, loaded: LoadedDomain, changes: Parameters, state: State, program: Program
    ) -> None:
        self._name, self._loaded, self._changes = name, loaded, changes
        self._state, self._program = state, program
        self._size = 1
        self._uncertain_before = loaded.database.uncertain_solves
        self.engine = self._start()

    @property
    def met_uncertain_rules(self) -> bool:
        """Whether a query so far may depend on more than the state."""
        return self._loaded.database.uncertain_solves > self._uncertain_before

    def _start(self) -> Engine:
        loaded, changes = self._loaded, self._changes
        self._caches: Caches | None = None
        if self._name == "prolog":
            dynamics = loaded.direct_dynamics(changes)
            return InterpretedEngine(
                ReferenceCursor(loaded.database, dynamics, self._state, self._program)
            )
        step = loaded.compiled_step(changes) if self._name == "compiled" else None
        caches = self._caches = loaded.caches_for(self._state)
        graphs = caches.graphs
        cursor = GraphCursor(
            graphs,
            loaded.graph_dynamics(changes),
            graphs.facts.encode(self._state),
            graphs.point(self._program),
        )
        if self._name == "python":
            return InterpretedEngine(cursor)
        from mcap.search.compiled import CompiledEngine

        return CompiledEngine(cursor, caches, loaded.simulator(changes), step)

    def run(self, playouts: Round, span: range, deadline: float) -> int:
        """Run the playouts in `span` until the deadline, at least one; return how many."""
        done = span.start
        while done < span.stop:
            # Uncertain rules might not offer the tree's options again, so they wait for a new root.
            if self._caches and not self.met_uncertain_rules:
                self._loaded.evict()
                if not self._loaded.store.holds(self._caches):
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
