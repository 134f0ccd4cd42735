"""The online planner: plan, act, observe, and keep what still holds of the tree."""

from __future__ import annotations

import dataclasses
import gc
import math
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from mcap.domain.domain import Domain
from mcap.domain.explain import Configuration
from mcap.errors import McapError
from mcap.frontends.parameters import Parameters, resolve
from mcap.keys import mix, stream
from mcap.language.program import Program
from mcap.runtime.memo.cache import KeyedOption
from mcap.runtime.memo.facts import State
from mcap.runtime.selection import choose_engine
from mcap.search import tree as trees
from mcap.search.decision import ActionValue, Decision
from mcap.search.engine import Engine
from mcap.search.playout import expand
from mcap.search.root import SEARCHES, Budget, Root
from mcap.search.settings import Settings, with_defaults
from mcap.search.tree import EDGES, NODES, NONE, STOP, Tree

# Shared nodes outlive their decision until there are this many, and this many decisions' worth.
_KEPT_NODES, _KEPT_DECISIONS = 20_000, 100


class Planner:
    """Follows one program through one episode: call `plan`, act, and call `observe`.

    With a budget in playouts, the same settings and observations give the same decisions.
    """

    def __init__(
        self,
        domain: Domain,
        program: Program | None = None,
        settings: Settings | None = None,
        *,
        state: Iterable[str] | None = None,
    ) -> None:
        self._loaded = loaded = domain.loaded
        self._program = program or domain.program()
        self._state = domain._state_or_initial(state)
        loaded.validate(self._state)
        settings = with_defaults(settings or Settings(), loaded)
        self._settings = dataclasses.replace(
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
        self._steps = self._spent = 0
        self._met_impure = False
        self._tree = trees.allocate(loaded.limits.tree, self._horizon)
        self._spare: Tree | None = None
        self._root = NONE
        self._taken_edge = NONE
        self._choices: dict[str, tuple[int, Program]] = {}
        self._last_action: str | None = None
        with loaded.in_use():
            self._engine()  # Loads the kernel now, not within the first decision's time.

    @property
    def program(self) -> Program:
        """What is left of the program."""
        return self._program

    @property
    def state(self) -> State:
        return self._state

    @property
    def settings(self) -> Settings:
        """The settings with the defaults and the engine filled in."""
        return self._settings

    def plan(self) -> Decision:
        """Search from the current state. Planning again without observing searches further."""
        return self._plan(time.perf_counter())

    def observe(self, state: Iterable[str], action: str | None = None) -> None:
        """Move on to `state`, reached by `action`: by default the one just planned.

        Any state will do, also one that the model thinks impossible. Where the
        planner chose no action, only the state changes. An error changes nothing.
        """
        observed = self._loaded.state(state)
        self._loaded.validate(observed)
        action = self._last_action if action is None else self._loaded.term(action, "<action>").text
        edge, rest = self._choices.get(action or "", (NONE, None))
        if action is not None:
            rest = (
                Configuration(self._loaded, self._program, self._state).rest_after(action) or rest
            )
            if rest is None:
                raise McapError(f"the program does not offer {action} here")
            self._program = rest
            self._steps += 1
        self._state, self._taken_edge, self._root = observed, edge, NONE
        self._choices, self._last_action = {}, None

    def set_parameters(self, parameters: Parameters) -> None:
        """Plan with these of the simulator's parameters changed, as when the goal changes."""
        resolve(self._loaded.parameters, parameters)
        if parameters != self._changes:
            self._changes = dict(parameters)
            self._drop_tree()

    def _drop_tree(self) -> None:
        trees.clear(self._tree)
        self._root = self._taken_edge = NONE
        self._choices = {action: (NONE, rest) for action, (_, rest) in self._choices.items()}

    def _plan(self, started: float) -> Decision:
        """The time budget counts from `started`."""
        try:
            with self._loaded.in_use(), _no_collection():
                decision = self._decide(started)
                self._met_impure |= self._loaded.has_impure_rules
        except BaseException:
            self._drop_tree()
            self._last_action = None
            raise
        self._last_action, self._spent = decision.action, decision.playouts
        return dataclasses.replace(decision, seconds=time.perf_counter() - started)

    def _engine(self) -> Engine:
        assert self._settings.engine is not None
        return Engine(
            self._settings.engine, self._loaded, self._changes, self._state, self._program
        )

    def _decide(self, started: float) -> Decision:
        settings, engine = self._settings, self._engine()
        seed = mix(stream(settings.seed, "planner"), self._steps)
        cursor = engine.cursor
        cursor.restart(seed)
        reward = cursor.reward()
        if cursor.terminal():
            return Decision(action=None, value=reward, end="terminal")
        if cursor.list_options() == 0:
            if cursor.may_end():
                return Decision(action=None, value=reward, end="finished")
            reasons = tuple(Configuration(self._loaded, self._program, self._state).reasons())
            value = reward - settings.blocked_penalty
            return Decision(action=None, value=value, end="blocked", reasons=reasons)
        node = self._open_root(engine)
        tree = self._tree
        offered = {edge: self._option_of(engine, edge) for edge in _edges(tree, node)}
        self._choices = {
            option.action.text: (edge, option.rest.program)
            for edge, option in offered.items()
            if option
        }
        root = Root(
            tree,
            node,
            mix(seed, tree.visits[node]),
            lambda *batch: engine.run(tree, self._config, node, *batch),
        )
        deadline = math.inf if settings.time is None else started + settings.time
        budget = Budget(settings.playouts or 2**60, deadline)
        options = tuple(
            ActionValue(
                option.action.text if (option := offered[edge]) else None, q, tree.tries[edge]
            )
            for edge, q in self._search.at_root(root, budget).items()
        )
        best = options[0]
        return Decision(
            action=best.action,
            value=reward + (best.q or 0.0),
            options=options,
            end="finished" if best.action is None else None,
            playouts=budget.spent,
        )

    def _option_of(self, engine: Engine, edge: int) -> KeyedOption | None:
        cursor, key = engine.cursor, self._tree.option[edge]
        return None if key == STOP else cursor.cache.option(key, cursor.point, cursor.root_state)

    def _steps_left(self) -> int:
        environment = self._loaded.spec.environment
        length = environment.length if environment else None
        return min(self._horizon, length - self._steps % length) if length else self._horizon

    def _open_root(self, engine: Engine) -> int:
        """The node of the current state, with its edges."""
        identity, left = engine.cursor.identity(), self._steps_left()
        if self._met_impure or self._loaded.spec.hidden_state:
            self._drop_tree()  # The facts alone do not tell whether a kept node still holds.
        if self._root == NONE:
            self._root = self._reuse(engine, identity, left)
        tree, needed = self._tree, len(engine.cursor.choices) + 1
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
        tree, edge, share = self._tree, self._taken_edge, self._config.share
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
        engine.runner.copy_subtree(tree, observed, kept, left - tree.left[observed], share)
        self._tree, self._spare = kept, tree
        return 0


def _edges(tree: Tree, node: int) -> range:
    return range(tree.first_edge[node], tree.first_edge[node] + tree.edge_count[node])


@contextmanager
def _no_collection() -> Iterator[None]:
    """A full collection of a large memo takes longer than a short budget."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
