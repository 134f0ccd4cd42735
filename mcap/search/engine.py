"""Runs playouts in batches, between which the clock, Ctrl-C and a full memo get their turn."""

from __future__ import annotations

import time
from typing import Protocol

from mcap.domain.loaded import LoadedDomain
from mcap.frontends.parameters import Parameters
from mcap.language.program import Program
from mcap.runtime.memo.cursor import GraphCursor
from mcap.runtime.memo.facts import State
from mcap.search.playout import SearchConfig
from mcap.search.tree import Tree

_BATCH_SECONDS = 0.01


class Runner(Protocol):
    def run(
        self, on: Tree, config: SearchConfig, root: int, arms: int, seed: int, span: range
    ) -> None: ...

    def copy_subtree(self, old: Tree, root: int, new: Tree, longer: int, share: bool) -> None: ...


class Engine:
    """One of the three engines, at the root of one decision."""

    def __init__(
        self, name: str, loaded: LoadedDomain, changes: Parameters, state: State, program: Program
    ) -> None:
        self._name, self._loaded, self._changes = name, loaded, changes
        self._state, self._program = state, program
        self._batch = 1
        loaded.evict_if_full()
        self._start()

    def _start(self) -> None:
        loaded = self._loaded
        native = loaded.compiled_step(self._changes) if self._name == "compiled" else None
        dynamics = loaded.dynamics(self._changes, remember=self._name != "prolog")
        cache = dynamics.cache
        self.cursor = GraphCursor(
            dynamics, cache.facts.encode(self._state), cache.point(self._program)
        )
        self.runner: Runner = self.cursor
        if self._name == "compiled":
            from mcap.runtime.native.engine import NativeEngine

            self.runner = NativeEngine(self.cursor, native)

    def run(
        self,
        tree: Tree,
        config: SearchConfig,
        root: int,
        arms: int,
        seed: int,
        span: range,
        deadline: float,
    ) -> int:
        """Run the playouts in `span` until the deadline, at least one; return how many."""
        done = span.start
        while done < span.stop:
            # Impure rules might not offer the tree's moves again, so they wait for the next root.
            if not self._loaded.has_impure_rules and self._loaded.evict_if_full():
                self._start()
            batch = range(done, min(done + self._batch, span.stop))
            started = time.perf_counter()
            self.runner.run(tree, config, root, arms, seed, batch)
            now, done = time.perf_counter(), batch.stop
            each = (now - started) / len(batch) + 1e-9
            aim = min(_BATCH_SECONDS, (deadline - now) / 4)
            self._batch = max(1, min(4 * self._batch, int(aim / each)))
            if now + each >= deadline:
                break
        return done - span.start
