"""Runs playouts in batches, between which the clock, Ctrl-C and a full memo get their turn."""

from __future__ import annotations

import importlib.util
import logging
import time
from functools import cache
from typing import Protocol

from mcap.domain.loaded import Model
from mcap.errors import import_extra, install_hint
from mcap.frontends.parameters import Parameters
from mcap.language.program import Program
from mcap.runtime.memo.cursor import PythonWalker
from mcap.runtime.memo.facts import State
from mcap.search.playout import Rule
from mcap.search.tree import Tree

_BATCH_SECONDS = 0.01


class Runner(Protocol):
    def run(self, on: Tree, rule: Rule, root: int, arms: int, seed: int, span: range) -> None: ...

    def keep(self, old: Tree, root: int, new: Tree, longer: int, share: bool) -> None: ...


def choose_engine(wanted: str | None, model: Model) -> str:
    if wanted == "compiled":
        import_extra("numba", "fast")
    if wanted is not None:
        return wanted
    simulator = model.source.simulator
    # The kernel can call a plain simulator, but the calls cost more than it saves.
    if hasattr(simulator, "step") and not hasattr(simulator, "compiled"):
        return "python"
    return "compiled" if _numba_is_installed() else "python"


@cache
def _numba_is_installed() -> bool:
    if importlib.util.find_spec("numba") is not None:
        return True
    logging.getLogger("mcap").warning(
        "numba is missing, so the slower python engine runs; %s", install_hint("fast")
    )
    return False


class Engine:
    """One of the three engines, at the root of one decision."""

    def __init__(
        self, name: str, model: Model, changes: Parameters, state: State, program: Program
    ) -> None:
        self._name, self._model, self._changes = name, model, changes
        self._state, self._program = state, program
        self._batch = 1
        model.evict_if_full()
        self._start()

    def _start(self) -> None:
        model = self._model
        native = model.compiled_step(self._changes) if self._name == "compiled" else None
        dynamics = model.dynamics(self._changes, remember=self._name != "prolog")
        space = dynamics.space
        self.walker = PythonWalker(
            dynamics, space.facts.encode(self._state), space.position(self._program)
        )
        self.runner: Runner = self.walker
        if self._name == "compiled":
            from mcap.runtime.native.engine import CompiledRunner

            self.runner = CompiledRunner(self.walker, native)

    def run(
        self, tree: Tree, rule: Rule, root: int, arms: int, seed: int, span: range, deadline: float
    ) -> int:
        """Run the playouts in `span` until the deadline, at least one; return how many."""
        done = span.start
        while done < span.stop:
            # Impure rules might not offer the tree's moves again, so they wait for the next root.
            if not self._model.has_impure_rules and self._model.evict_if_full():
                self._start()
            batch = range(done, min(done + self._batch, span.stop))
            started = time.perf_counter()
            self.runner.run(tree, rule, root, arms, seed, batch)
            now, done = time.perf_counter(), batch.stop
            each = (now - started) / len(batch) + 1e-9
            aim = min(_BATCH_SECONDS, (deadline - now) / 4)
            self._batch = max(1, min(4 * self._batch, int(aim / each)))
            if now + each >= deadline:
                break
        return done - span.start
