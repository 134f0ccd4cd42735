"""The online search: plan, act, observe, and keep what still holds."""

from __future__ import annotations

import dataclasses
import gc
import logging
import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial

from mcap import waits
from mcap.domain.changes import UNCHANGED, Changes
from mcap.domain.compilation import is_over_limit, warning_for
from mcap.domain.estimates import checked_estimate
from mcap.domain.explain import Configuration
from mcap.domain.loaded import LoadedDomain, warn_once
from mcap.domain.near_misses import warn_of_near_misses
from mcap.errors import McapError
from mcap.frontends.parameters import Parameters
from mcap.keys import mix, stream
from mcap.language.lint import parts
from mcap.language.nodes import Prefer
from mcap.language.program import Program
from mcap.runtime.guards import program_roots
from mcap.runtime.selection import choose_engine
from mcap.search.building import build
from mcap.search.bundling import learn, policy_learner
from mcap.search.config import SearchConfig
from mcap.search.crew import Crew, default_threads
from mcap.search.decision import ActionValue, Decision, choosing, ending
from mcap.search.engine import Problem, Runner
from mcap.search.position import Position, after
from mcap.search.root import SEARCHES, Budget, Root
from mcap.search.settings import Settings, with_defaults
from mcap.search.storage import NONE
from mcap.search.surveyor import Surveyor
from mcap.search.timing import Allowance, Pauses
from mcap.swipl.database import State

# For the survey, a playout counts as the horizon's steps, and as so many at least.
_LEAST_STEPS = 40
# An only option gets a survey of so many steps, which tells its value in a tiny domain.
_GLANCE = 500
_REHEARSALS, _REHEARSAL = 6, Allowance(0.03, None)
# A tree that took so many times a decision's time to grow could take too long to sort through.
_OVERGROWN = 10


class OnlineSearch:
    """What stands behind a `Planner`. `steps` is the number of actions so far.

    `compile_seconds` went into compiling and changing the domain, for the last decision.
    """

    @waits.doing(waits.COMPILING)
    def __init__(
        self,
        loaded: LoadedDomain,
        program: Program,
        settings: Settings,
        state: State,
        steps: int = 0,
    ) -> None:
        self._loaded, self._given = loaded, settings
        self._whole_program, self.position = program, Position(program, state, steps)
        self._search = SEARCHES[settings.search]
        self.changes = self._acted_under = self._validated_under = UNCHANGED
        self._choices: dict[str, tuple[int, Program]] = {}
        self._last_action: str | None = None
        self._has_warned = False
        self._pauses, self.compile_seconds, self._last_seconds = Pauses(), 0.0, 0.0
        with loaded.in_use(UNCHANGED):
            loaded.validate(state)
            self._equip()
            warn_of_near_misses(loaded, program, self._estimate)
            self._get_ready()
        self._pauses.clear()
        self._revision = loaded.prolog.revision

    def _equip(self) -> None:
        """Make anew all that depends on the parameters and static facts, and spoil nothing old."""
        loaded, program = self._loaded, self._whole_program
        settings = with_defaults(self._given, loaded)
        engine = choose_engine(settings.engine, loaded.spec.simulator)
        threads = settings.threads or default_threads(settings)
        self.settings = dataclasses.replace(settings, engine=engine, threads=threads)
        assert settings.horizon is not None
        self._horizon = settings.horizon
        self._estimate = checked_estimate(loaded, settings.estimate)
        self._is_guided = self._estimate is not None or any(
            isinstance(part, Prefer) for part in parts(program)
        )
        self.learner = policy_learner(loaded, program, self.settings)
        self.config = self._configure(settings)
        self._facts_suffice = not loaded.spec.hidden_state
        self.crew = Crew(loaded, self.changes.parameters, self.settings, self.config.share)
        nodes = loaded.limits.tree if self._search.surveys and self._facts_suffice else 1
        seed = stream(settings.seed, "survey")
        self.surveyor = Surveyor(nodes, self._horizon, seed, engine == "compiled", not self.learner)
        self._roots = program_roots(program, self._estimate)
        self._queries = loaded.queries(program, self._estimate)
        self._prepared_revision, self._is_ready = -1, False

    def _get_ready(self) -> tuple[Problem, Runner]:
        """Compile what the next decision needs. The domain must be in use."""
        loaded = self._loaded
        began, compiled = time.perf_counter(), loaded.store.seconds
        if self._validated_under is not self.changes:
            loaded.validate(self.position.state, self.changes)
            self._validated_under = self.changes
        problem = self._problem()
        runner = self.crew.first_runner(problem)
        if not self._is_ready or loaded.store.seconds > compiled:
            self.crew.warm_up(problem)
            self._pauses.add(began)
        self._cursor, self._is_ready = runner.engine.cursor, True
        return problem, runner

    def _configure(self, settings: Settings) -> SearchConfig:
        search, fixed = self._search, settings.exploration
        assert settings.discount is not None
        return SearchConfig(
            discount=float(settings.discount),
            penalty=float(settings.blocked_penalty),
            exploration=float(search.exploration if fixed is None else fixed),
            scaled=fixed is None,
            # With a hidden state, equal facts need not have equal values.
            share=search.share and not self._loaded.spec.hidden_state,
            mean_prior=search.mean_prior,
            estimated=self._estimate is not None,
            rollout=self._horizon if settings.rollout is None else settings.rollout,
            declared=self._loaded.is_declared,
            events=self._loaded.is_declared and self._loaded.prolog.defines("event/1"),
            bundled=self.learner is not None,
        )

    def arm_of(self, action: str | None) -> int:
        """At the root of the last decision; NONE for stopping."""
        return self._choices[action][0] if action in self._choices else NONE

    def action_of(self, option: int) -> str | None:
        """None for stopping, and for an option that the last decision did not meet."""
        named = self._cursor.named(option)
        return named.action if named else None

    @contextmanager
    def undone_on_error(self) -> Iterator[None]:
        """A change leaves the old trees as they are, so that they come back too."""
        before = dict(vars(self))
        try:
            yield
        except BaseException:
            vars(self).update(before)
            self._pauses.clear()
            raise

    def read_changes(self, parameters: Parameters | None, static: Sequence[str] | None) -> Changes:
        """None leaves those as they are. Changes that equal the present ones are those."""
        reader, before = self._loaded.reader, self.changes
        if parameters is None and static is None:
            return before
        with self._pauses.pause(), self._loaded.showing(before):
            changes = Changes(
                before.parameters if parameters is None else reader.parameters(parameters),
                reader.static(before.static, static or ()),
            )
        return before if changes.equals(before) else changes

    def set_parameters(self, parameters: Parameters) -> None:
        self.change(self.read_changes(parameters, None))

    def change(self, changes: Changes) -> None:
        """Compiling waits for the next decision, whose state it takes to be typical."""
        if changes is not (before := self.changes):
            with self.undone_on_error(), self._pauses.pause(), self._loaded.showing(changes):
                self.changes, self._is_ready = changes, False
                if self._loaded.matters(before, changes, self._queries):
                    self._equip()

    def observe(
        self,
        state: State,
        action: str | None,
        changes: Changes | None = None,
        *,
        acted: bool = True,
        reset: bool = False,
    ) -> None:
        """`action` is by default the one last planned. With `reset` the program starts again."""
        changes = changes or self.changes
        position, arm = self.position._replace(off_program=False), NONE
        if reset:
            position = Position(self._whole_program, state)
        elif acted and (taken := self._taken(action)) is not None:
            arm, rest = self._choices.get(taken, (NONE, None))
            both = dict.fromkeys([self._acted_under, changes])
            position = after(self._loaded, position, taken, rest, both)
        with self.undone_on_error():
            self.change(changes)
            self._loaded.validate(state, changes)
        self.position = position._replace(state=state)
        self._acted_under = self._validated_under = changes
        self._choices, self._last_action = {}, None
        for kept in self.crew.trees:
            kept.leave(arm)
        if reset:
            self._start_afresh()

    def _taken(self, action: str | None) -> str | None:
        if action is None:
            return self._last_action
        term = self._loaded.term(action, "<action>")
        if not term.ground:
            raise McapError(f"{term.text} has a variable; the action taken must be ground")
        return term.text

    def _start_afresh(self) -> None:
        self._forget()
        self.surveyor.hope_again()
        self._facts_suffice, self._prepared_revision = not self._loaded.spec.hidden_state, -1
        self.learner = policy_learner(self._loaded, self._whole_program, self.settings)

    def _forget(self) -> None:
        self.surveyor.clear()
        for kept in self.crew.trees:
            kept.drop()

    def rehearse(self) -> None:
        """Make a few decisions and forget them, so that all which loads at its first use has.

        Rules that are not certain may have effects, and then nothing is tried.
        """
        if not self._certain:
            return
        loaded, before, self._has_warned = self._loaded, dict(vars(self)), True
        with suppress(McapError), loaded.showing(self.changes):  # The real states may be others.
            dynamics = loaded.direct_dynamics(self.changes.parameters)
            for seed in range(_REHEARSALS):
                if (action := self.plan(time.perf_counter(), _REHEARSAL).action) is None:
                    break
                dynamics.begin(seed)
                state, _ = dynamics.step(self.position.state, action, seed)
                self.observe(loaded.state(state), action)
        vars(self).update(before, _is_ready=False)
        self._start_afresh()
        with loaded.in_use(self.changes):
            self._get_ready()
        self._pauses.clear()

    @waits.doing(waits.SEARCHING)
    def plan(self, started: float, allowance: Allowance | None = None) -> Decision:
        """The time counts from `started`, less any that goes into compiling and changing."""
        self._allowance = allowance or Allowance(self.settings.time, self.settings.playouts)
        try:
            with self._loaded.in_use(self.changes), _no_collection():
                problem, runner = self._get_ready()
                started += self._pauses.since(started)
                self._uncertain = self._loaded.database.uncertain_solves
                decision = self._decide(problem, runner, started)
                self._notice_uncertainty()
        except BaseException:
            self._forget()
            self._last_action, self._is_ready = None, False
            raise
        finally:
            self.compile_seconds = self._pauses.since()
            self._pauses.clear()
        self._last_action, self._acted_under = decision.action, self.changes
        self._last_seconds = time.perf_counter() - started
        return dataclasses.replace(decision, seconds=self._last_seconds)

    def _notice_uncertainty(self) -> None:
        self._facts_suffice &= self._loaded.database.uncertain_solves == self._uncertain

    def _problem(self) -> Problem:
        loaded, engine = self._loaded, self.settings.engine
        assert engine is not None
        program, state = self.position.program, self.position.state
        loaded.store.notice(state)
        if self._prepared_revision != loaded.prolog.revision:
            self._certain = loaded.prepare(self._whole_program, self._estimate)
            self._facts_suffice &= self._certain
            self._prepared_revision = loaded.prolog.revision
        task = None if engine == "prolog" else loaded.store.task(self._roots, self._queries)
        for note in filter(is_over_limit, task.notes if task else ()):
            warn_once(f"{note.place or loaded.spec.name}: warning: {warning_for(note)}")
        loaded.evict()
        self._mind_the_end()
        situation = self.changes.parameters, state, program, self._estimate, self.config
        return Problem(engine, loaded, *situation, task, self._certain, self.learner)

    def _mind_the_end(self) -> None:
        """Nothing follows an environment's last step, so what reaches it needs no estimate."""
        is_cut_off = self._steps_to_end() > min(self._horizon, self.config.rollout)
        estimated = self._estimate is not None and is_cut_off
        if estimated != self.config.estimated:
            self.config = self.config._replace(estimated=estimated)
            self._forget()

    def _decide(self, problem: Problem, runner: Runner, started: float) -> Decision:
        loaded, settings, cursor = self._loaded, self.settings, runner.engine.cursor
        seed = mix(stream(settings.seed, "planner"), self.position.steps)
        cursor.restart(seed)
        reward, terminal = cursor.reward(), cursor.terminal()
        count = 0 if terminal else cursor.list_options()
        if count == 0:
            return ending(
                reward,
                terminal,
                cursor.may_end(),
                settings.blocked_penalty,
                lambda: Configuration(loaded, problem.program, problem.state, about="").reasons(),
            )
        revision, self._revision = self._revision, self._loaded.prolog.revision
        if not self._facts_suffice or revision != self._revision:
            self._forget()  # The facts alone do not tell whether a kept value still holds.
        elif _OVERGROWN * (self._allowance.seconds or math.inf) < self._last_seconds:
            for kept in self.crew.trees:
                if kept.root == NONE:
                    kept.drop()
        budget = self._allowance.budget(started, count)
        if cursor.lists_all():
            return self._choose(problem, runner, reward, count, seed, budget)
        learn(problem, self._steps_left(), budget.deadline)
        return build(problem, budget, partial(self._stage, reward, seed))

    def _stage(
        self, reward: float, seed: int, problem: Problem, budget: Budget, stages: int
    ) -> Decision:
        """One of so many that are left in building a joint action."""
        for kept in self.crew.trees:
            kept.leave(NONE)
        runner = self.crew.first_runner(problem)
        runner.engine.cursor.restart(seed)
        count = runner.engine.cursor.list_options()
        share = budget.share(max(1, min(stages, budget.left // count)))
        return self._choose(problem, runner, reward, count, mix(seed, stages), share)

    def _choose(
        self, problem: Problem, runner: Runner, reward: float, count: int, seed: int, budget: Budget
    ) -> Decision:
        """Among the `count` options that the cursor has listed."""
        first, left = self.crew.trees[0], self._steps_left()
        is_whole = runner.engine.cursor.lists_all()
        first.open(runner.engine, left, count)
        actions = self._name_arms(runner)
        is_forced = len(actions) == 1 and self._search.surveys
        if is_whole:
            self._survey(runner, left, count, is_forced, budget.deadline)
        else:
            self.surveyor.skip()
        seed, space = mix(seed, first.tree.visits[first.root]), self.surveyor.space
        root = Root(self.crew.alone(runner, space), self.surveyor, self.config, seed)
        candidates, untried = root.arms, 0
        if is_forced:
            root.try_each(budget)  # So that it has a q.
        elif root.open_arms:
            if is_whole:
                learn(problem, left, budget.deadline)
            with self.crew.at_work(problem, runner, space, left, count, budget.deadline) as lanes:
                root = Root(lanes, self.surveyor, self.config, seed)
                untried = root.try_each(budget)
                candidates = self._search.at_root(root, budget)
        chosen, self._cursor = root.best(candidates), runner.engine.cursor
        if untried:
            self._warn_of(untried, count)
        order = dict.fromkeys([chosen, *dict(root.ranked(root.arms)), *root.arms])
        options = [ActionValue(actions[arm], root.q(arm), root.tries(arm)) for arm in order]
        exact = root.is_exact
        return choosing(reward, options, playouts=budget.spent, exact=exact, untried=untried)

    def _name_arms(self, runner: Runner) -> list[str | None]:
        kept = self.crew.trees[0]
        edges = map(kept.edge, range(kept.tree.edge_count[kept.root]))
        named = [runner.engine.cursor.named(kept.tree.option[edge]) for edge in edges]
        self._choices = {each.action: (arm, each.rest) for arm, each in enumerate(named) if each}
        return [each.action if each else None for each in named]

    def _survey(self, runner: Runner, left: int, actions: int, forced: bool, until: float) -> None:
        """A playout is the try of one action, so fewer playouts than actions pay for no survey."""
        playouts = self._allowance.playouts or math.inf
        if not (self._search.surveys and self._facts_suffice and actions <= playouts):
            self.surveyor.skip()
            return
        steps = playouts * max(_LEAST_STEPS, self._horizon)
        steps = min(steps, _GLANCE) if forced else steps
        self.surveyor.survey(runner, left, steps, until, self._is_guided)
        self._notice_uncertainty()
        if not self._facts_suffice:
            self.surveyor.clear()

    def _warn_of(self, untried: int, actions: int) -> None:
        if not self._has_warned:
            self._has_warned = True
            logging.getLogger("mcap").warning(
                "warning: the budget reached only %d of the %d actions, so the best may be "
                "untried; raise --playouts or --time, or let the program offer fewer",
                actions - untried,
                actions,
            )

    def _steps_to_end(self) -> float:
        environment = self._loaded.spec.environment
        length = environment.length if environment else None
        return length - self.position.steps % length if length else math.inf

    def _steps_left(self) -> int:
        return int(min(self._horizon, self._steps_to_end()))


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
