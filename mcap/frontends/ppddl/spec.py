"""Loads `ppddl:DOMAIN.pddl:PROBLEM.pddl` as a domain."""

from __future__ import annotations

import dataclasses
import logging
import random
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache, partial

from mcap.frontends.parameters import Parameters
from mcap.frontends.ppddl.clauses import Term
from mcap.frontends.ppddl.files import Definition, choose, definitions, find_files
from mcap.frontends.ppddl.goal_facts import goal_facts
from mcap.frontends.ppddl.goals import GoalWriter, fluents_of
from mcap.frontends.ppddl.grounding import relax
from mcap.frontends.ppddl.model import NEVER, Effect, Literal, PddlProblem
from mcap.frontends.ppddl.names import Names
from mcap.frontends.ppddl.problem import read_problem
from mcap.frontends.ppddl.translation import translate
from mcap.frontends.ppddl.unreachable import unreachable
from mcap.frontends.spec import DomainSpec, Goal
from mcap.language.program import raise_recursion_limit
from mcap.support import waits
from mcap.support.errors import McapError, SourceLocation
from mcap.support.limits import Limits
from mcap.support.text import read_text


@waits.doing("Translating the PPDDL.")
def ppddl_spec(description: str, limits: Limits) -> DomainSpec:
    """Return the domain `ppddl:description`."""
    files, wanted = find_files(description)
    texts = {str(path): read_text(path, limits) for path in files}
    spec = spec_of(f"ppddl:{description}", texts, wanted, limits)
    return dataclasses.replace(spec, data=files)


def spec_of(name: str, texts: Mapping[str, str], wanted: str | None, limits: Limits) -> DomainSpec:
    """Return the domain that `texts`, given by file name, define. `wanted` may name a problem."""
    raise_recursion_limit(limits)
    files = [definitions(text, file, limits) for file, text in texts.items()]
    try:
        problem = _read(files, wanted, limits)
        names = Names(problem, limits)
        goals = GoalWriter(problem, names)
        rules = translate(problem, goals, limits)
        facts = {f"<the goal of {name}>": goal_facts(problem, goals, limits)}
    except RecursionError:  # A sum of many terms is nested as deep as it is long.
        place = SourceLocation(next(iter(texts)))
        raise McapError("a formula is too deep to translate", place) from None
    simulator = _random_start(problem, names) if problem.start.draws else None
    goal = Goal(
        problem.goal_reward,
        problem.has_rewards,
        problem.has_gains,
        problem.keeps_metric,
        partial(unreachable, problem, names),
        lru_cache(1)(partial(relax, problem, names)),  # Episodes mostly share their start.
    )
    return DomainSpec(
        name=name,
        generated={f"<{name}>": rules},
        simulator=simulator,
        goal=None if problem.goal is NEVER else goal,
        unstated=("horizon", "steps"),
        respells_hyphens=True,
        complete=lambda own: {} if own and own.defines("goal/1") else facts,
        plan_line=names.plan_line,
    )


def _read(files: Sequence[Sequence[Definition]], wanted: str | None, limits: Limits) -> PddlProblem:
    """Read the chosen problem with its domain, or else with the domain in the problem's own file.

    A generator may write each problem together with a domain of its size, beside a sample domain
    file that the problem does not fit.
    """
    domain, problem = choose(files, wanted)
    try:
        return read_problem(domain, problem, limits)
    except McapError as error:
        (own,) = [file for file in files if any(each is problem for each in file)]
        is_misfit = error.place is not None and error.place.file == problem.name.place.file
        if not is_misfit or all(each.kind == "problem" or each is domain for each in own):
            raise
        found = read_problem(*choose([own], wanted), limits)
        logging.getLogger("mcap").warning(
            "%s: warning: the problem does not fit %s (%s), so the domain in its own file is used",
            error.place,
            domain.name.place.file,
            error.message,
        )
        return found


def _random_start(problem: PddlProblem, names: Names) -> type:
    """Return a simulator class whose `instance` draws the start from a probabilistic `:init`."""
    fluents = fluents_of(problem)

    class RandomStart:
        @staticmethod
        def instance(parameters: Parameters, rng: random.Random) -> Sequence[Term]:
            facts = _drawn(problem.start, rng)
            return [names.fact(fact, {}) for fact in facts if fact.symbol in fluents]

    return RandomStart


def _drawn(start: Effect, rng: random.Random) -> Iterator[Literal]:
    """Yield the facts of `start`, following one random branch of each of its draws."""
    yield from (fact for _, fact in start.changes)
    for _, draw in start.draws:
        ((_, branch),) = rng.choices(draw.branches, [share for share, _ in draw.branches])
        yield from _drawn(branch, rng)
