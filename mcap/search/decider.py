"""Makes decisions for one program, under one set of parameters and static facts."""

from __future__ import annotations

import dataclasses
import logging
import math
import time
from functools import partial

from mcap.domain.compilation import is_over_limit, warning_for
from mcap.domain.estimates import checked_estimate
from mcap.domain.explain import Configuration
from mcap.domain.loaded import LoadedDomain, warn_once
from mcap.domain.near_misses import warn_of_near_misses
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
from mcap.search.position import Position
from mcap.search.root import SEARCHES, Budget, Root
from mcap.search.settings import Settings, with_defaults
from mcap.search.storage import NONE
from mcap.search.surveyor import Surveyor
from mcap.search.timing import Allowance

# For the survey, a playout counts as the horizon's steps, and as so many at least.
_LEAST_STEPS = 40
# An only option gets a survey of so many steps, which tells its value in a tiny domain.
_GLANCE = 500
# A tree that took so many times a decision's time to grow could take too long to sort through.
_OVERGROWN = 10

Choices = dict[str, tuple[int, Program]]
"""The actions at a root, each with its arm and the rest of the program."""


class Decider:
    """Holds the trees and the space. The domain must be in use whenever it works.

    `choices` and `cursor` are those of the last decision.
    """

    def __init__(
        self, loaded: LoadedDomain, program: Program, settings: Settings, parameters: Parameters
    ) -> None:
        self._loaded, self._program, self._parameters = loaded, program, parameters
        self._search = SEARCHES[settings.search]
        settings = with_defaults(settings, loaded)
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
        self.crew = Crew(loaded, parameters, self.settings, self.config.share)
        nodes = loaded.limits.tree if self._search.surveys and self._facts_suffice else 1
        seed = stream(settings.seed, "survey")
        self.surveyor = Surveyor(nodes, self._horizon, seed, engine == "compiled", not self.learner)
        self._roots = program_roots(program, self._estimate)
        self.queries = loaded.queries(program, self._estimate)
        self.choices: Choices = {}
        self.has_warned = self.is_certain = False
        self._prepared_revision, self._revision = -1, loaded.prolog.revision
        self._last_seconds = 0.0
        warn_of_near_misses(loaded, program, self._estimate)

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
        return self.choices[action][0] if action in self.choices else NONE

    def action_of(self, option: int) -> str | None:
        """None for stopping, and for an option that the last decision did not meet."""
        named = self.cursor.named(option)
        return named.action if named else None

    def leave(self, arm: int) -> None:
        for kept in self.crew.trees:
            kept.leave(arm)

    def forget(self) -> None:
        self.surveyor.clear()
        for kept in self.crew.trees:
            kept.drop()

    def run_in(self, problem: Problem, seconds: float) -> None:
        """For so long at most. Rules that are not certain may have effects, and are not tried."""
        if self.is_certain:
            self.forget()
            self.crew.run_in(problem, self.surveyor.space, self._steps_left(), seconds)
            self.forget()

    def start_afresh(self) -> None:
        """As a new one would, but with the memory and the threads that it has."""
        self.forget()
        self.surveyor.hope_again()
        self._facts_suffice, self._prepared_revision = not self._loaded.spec.hidden_state, -1
        self.learner = policy_learner(self._loaded, self._program, self.settings)

    def problem(self, position: Position) -> Problem:
        """Compiles what is needed."""
        loaded, engine = self._loaded, self.settings.engine
        assert engine is not None
        program, state, self._steps = position.program, position.state, position.steps
        loaded.store.notice(state)
        if self._prepared_revision != loaded.prolog.revision:
            self.is_certain = loaded.prepare(self._program, self._estimate)
            self._facts_suffice &= self.is_certain
            self._prepared_revision = loaded.prolog.revision
        task = None if engine == "prolog" else loaded.store.task(self._roots, self.queries)
        for note in filter(is_over_limit, task.notes if task else ()):
            warn_once(f"{note.place or loaded.spec.name}: warning: {warning_for(note)}")
        loaded.evict()
        self._mind_the_end()
        situation = self._parameters, state, program, self._estimate, self.config
        return Problem(engine, loaded, *situation, task, self.is_certain, self.learner)

    def _mind_the_end(self) -> None:
        """Nothing follows an environment's last step, so what reaches it needs no estimate."""
        is_cut_off = self._steps_to_end() > min(self._horizon, self.config.rollout)
        estimated = self._estimate is not None and is_cut_off
        if estimated != self.config.estimated:
            self.config = self.config._replace(estimated=estimated)
            self.forget()

    def decide(
        self, problem: Problem, runner: Runner, started: float, allowance: Allowance
    ) -> Decision:
        """On the `problem` last made."""
        self._allowance, self.choices, self.cursor = allowance, {}, runner.engine.cursor
        self._uncertain = self._loaded.database.uncertain_solves
        decision = self._decide(problem, runner, started)
        self._notice_uncertainty()
        self._last_seconds = time.perf_counter() - started
        return dataclasses.replace(decision, seconds=self._last_seconds)

    def _notice_uncertainty(self) -> None:
        self._facts_suffice &= self._loaded.database.uncertain_solves == self._uncertain

    def _decide(self, problem: Problem, runner: Runner, started: float) -> Decision:
        loaded, settings, cursor = self._loaded, self.settings, runner.engine.cursor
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
                lambda: Configuration(loaded, problem.program, problem.state, about="").reasons(),
            )
        revision, self._revision = self._revision, self._loaded.prolog.revision
        if not self._facts_suffice or revision != self._revision:
            self.forget()  # The facts alone do not tell whether a kept value still holds.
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
        chosen, self.cursor = root.best(candidates), runner.engine.cursor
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
        self.choices = {each.action: (arm, each.rest) for arm, each in enumerate(named) if each}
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
        if not self.has_warned:
            self.has_warned = True
            logging.getLogger("mcap").warning(
                "warning: the budget reached only %d of the %d actions, so the best may be "
                "untried; raise --playouts or --time, or let the program offer fewer",
                actions - untried,
                actions,
            )

    def _steps_to_end(self) -> float:
        environment = self._loaded.spec.environment
        length = environment.length if environment else None
        return length - self._steps % length if length else math.inf

    def _steps_left(self) -> int:
        return int(min(self._horizon, self._steps_to_end()))
