"""The online search: plan, act, observe, and keep what still holds of the tree."""

from __future__ import annotations

import dataclasses
import gc
import math
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from mcap.domain.compilation import is_over_limit, warning_for
from mcap.domain.explain import Configuration
from mcap.domain.loaded import LoadedDomain, warn_once
from mcap.errors import McapError
from mcap.frontends.parameters import Parameters, resolve
from mcap.keys import mix, stream
from mcap.language.program import Program
from mcap.runtime.guards import program_roots
from mcap.runtime.selection import choose_engine
from mcap.search import tree as trees
from mcap.search.decision import ActionValue, Decision, choosing, ending
from mcap.search.engine import Batches, Engine
from mcap.search.playout import Round, expand
from mcap.search.root import SEARCHES, Budget, Root
from mcap.search.settings import Settings, with_defaults
from mcap.search.tree import EDGES, NODES, NONE, Tree
from mcap.swipl.database import State

# Shared nodes outlive their decision until there are this many, and this many decisions' worth.
_KEPT_NODES, _KEPT_DECISIONS = 20_000, 100


class OnlineSearch:
    """What stands behind a `Planner`. `steps` is the number of actions so far."""

    def __init__(
        self,
        loaded: LoadedDomain,
        program: Program,
        settings: Settings,
        state: State,
        steps: int = 0,
    ) -> None:
        self._loaded = loaded
        self.program, self.state = program, state
        loaded.validate(state)
        settings = with_defaults(settings, loaded)
        self.settings = dataclasses.replace(
            settings, engine=choose_engine(settings.engine, loaded.spec.simulator)
        )
        assert settings.horizon is not None and settings.discount is not None
        self._horizon = settings.horizon
        self._search = SEARCHES[settings.search]
        self._config = self._search.config(
            settings.discount, settings.blocked_penalty, settings.exploration
        )
        if loaded.spec.hidden_state:  # Equal facts then need not have equal values.
            self._config = self._config._replace(share=False)
        self._changes: Parameters = {}
        self._steps, self._spent = steps, 0
        self._facts_suffice = not loaded.spec.hidden_state
        self.tree = trees.allocate(loaded.limits.tree, self._horizon)
        self._spare: Tree | None = None
        self._root = NONE
        self._taken_edge = NONE
        self._choices: dict[str, tuple[int, Program]] = {}
        self._last_action: str | None = None
        with loaded.in_use():
            self._whole_program, self._roots = program, program_roots(program)
            self._prepared_revision = -1
            # Compiles now, not within the first decision's time.
            self._cursor = self._batches().engine.cursor
        self._revision = loaded.prolog.revision

    def edge_of(self, action: str | None) -> int:
        """At the root of the last decision; NONE for stopping."""
        return self._choices[action][0] if action in self._choices else NONE

    def action_of(self, edge: int) -> str | None:
        """None for stopping, and for an edge that the last decision did not meet."""
        named = self._cursor.named(self.tree.option[edge])
        return named.action if named else None

    def observe(self, state: Iterable[str], action: str | None) -> None:
        observed = self._loaded.state(state)
        self._loaded.validate(observed)
        action = self._last_action if action is None else self._loaded.term(action, "<action>").text
        edge, rest = self._choices.get(action or "", (NONE, None))
        if action is not None:
            rest = Configuration(self._loaded, self.program, self.state).rest_after(action) or rest
            if rest is None:
                raise McapError(f"the program does not offer {action} here")
            self.program = rest
            self._steps += 1
        self.state, self._taken_edge, self._root = observed, edge, NONE
        self._choices, self._last_action = {}, None

    def set_parameters(self, parameters: Parameters) -> None:
        resolve(self._loaded.parameters, parameters)
        if parameters != self._changes:
            self._changes = dict(parameters)
            self._drop_tree()

    def _drop_tree(self) -> None:
        trees.clear(self.tree)
        self._root = self._taken_edge = NONE
        self._choices = {action: (NONE, rest) for action, (_, rest) in self._choices.items()}

    def plan(self, started: float) -> Decision:
        """The time budget counts from `started`, less any time that goes into compiling."""
        try:
            with self._loaded.in_use(), _no_collection():
                compiled = self._loaded.store.seconds
                batches = self._batches()
                started += self._loaded.store.seconds - compiled
                uncertain = self._loaded.database.uncertain_solves
                decision = self._decide(batches, started)
                self._cursor = batches.engine.cursor
                self._facts_suffice &= self._loaded.database.uncertain_solves == uncertain
        except BaseException:
            self._drop_tree()
            self._last_action = None
            raise
        self._last_action, self._spent = decision.action, decision.playouts
        return dataclasses.replace(decision, seconds=time.perf_counter() - started)

    def _batches(self) -> Batches:
        loaded, engine = self._loaded, self.settings.engine
        assert engine is not None
        loaded.show_parameters(self._changes)
        loaded.store.notice(self.state)
        if self._prepared_revision != loaded.prolog.revision:
            self._certain = loaded.prepare(self._whole_program)
            self._facts_suffice &= self._certain
            self._prepared_revision = loaded.prolog.revision
        task = None if engine == "prolog" else loaded.store.task(self._roots)
        for note in filter(is_over_limit, task.notes if task else ()):
            warn_once(f"{note.place or loaded.spec.name}: warning: {warning_for(note)}")
        return Batches(engine, loaded, self._changes, self.state, self.program, task, self._certain)

    def _decide(self, batches: Batches, started: float) -> Decision:
        settings, cursor = self.settings, batches.engine.cursor
        seed = mix(stream(settings.seed, "planner"), self._steps)
        cursor.restart(seed)
        reward, terminal = cursor.reward(), cursor.terminal()
        count = 0 if terminal else cursor.list_options()
        if count == 0:
            return ending(
                reward,
                terminal,
                cursor.may_end(),
                settings.blocked_penalty,
                lambda: Configuration(self._loaded, self.program, self.state).reasons(),
            )
        node = self._open_root(batches.engine, count)
        tree = self.tree
        offered = {edge: cursor.named(tree.option[edge]) for edge in trees.edges_of(tree, node)}
        self._choices = {each.action: (edge, each.rest) for edge, each in offered.items() if each}

        def run(arms: int, luck: int, span: range, deadline: float) -> int:
            return batches.run(Round(tree, self._config, node, arms, luck), span, deadline)

        root = Root(tree, node, mix(seed, tree.visits[node]), run)
        deadline = math.inf if settings.time is None else started + settings.time
        budget = Budget(settings.playouts or 2**60, deadline)
        options = [
            ActionValue(option.action if (option := offered[edge]) else None, q, tree.tries[edge])
            for edge, q in self._search.at_root(root, budget).items()
        ]
        return choosing(reward, options, playouts=budget.spent)

    def _steps_left(self) -> int:
        environment = self._loaded.spec.environment
        length = environment.length if environment else None
        return min(self._horizon, length - self._steps % length) if length else self._horizon

    def _open_root(self, engine: Engine, options: int) -> int:
        """The node of the current state, with its edges."""
        identity, left = engine.cursor.identity(), self._steps_left()
        revision, self._revision = self._revision, self._loaded.prolog.revision
        if not self._facts_suffice or revision != self._revision:
            self._drop_tree()  # The facts alone do not tell whether a kept node still holds.
        if self._root == NONE:
            self._root = self._reuse(engine, identity, left)
        tree, needed = self.tree, options + 1
        if self._root == NONE or (
            tree.edge_count[self._root] == 0 and tree.used[EDGES] + needed >= tree.room[EDGES]
        ):
            trees.clear(tree)
            self._root = trees.add_node(tree, identity, left)
        if tree.edge_count[self._root] == 0:
            expand(tree, engine.cursor, self._root)
        if tree.edge_count[self._root] == 0:
            raise self._loaded.limits.refusal("tree", "the number of the program's options")
        return self._root

    def _reuse(self, engine: Engine, identity: int, left: int) -> int:
        tree, edge, share = self.tree, self._taken_edge, self._config.share
        self._taken_edge = NONE
        link = NONE if edge == NONE else trees.find_link(tree, edge, identity)
        roomy = all(2 * used < room for used, room in zip(tree.used, tree.room, strict=True))
        if share and roomy and tree.used[NODES] < max(_KEPT_NODES, _KEPT_DECISIONS * self._spent):
            # A shared node is named by its steps left, so it holds for whichever root reaches it.
            known = trees.find_node(tree, identity, left)
            if known != NONE:
                return known
            if link == NONE or tree.truncated[tree.child[link]]:
                return trees.add_node(tree, identity, left)
        if link == NONE or tree.left[tree.child[link]] > left:
            return NONE
        observed = tree.child[link]
        kept = self._spare or trees.allocate(self._loaded.limits.tree, self._horizon)
        engine.copy_subtree(tree, observed, kept, left - tree.left[observed], share)
        self.tree, self._spare = kept, tree
        return 0


@contextmanager
def _no_collection() -> Iterator[None]:
    """A full collection of large caches takes longer than a short budget."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
