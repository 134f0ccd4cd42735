"""`rddl:NAME:INSTANCE`: pyRDDLGym as the real world, and as the planner's simulator."""

from __future__ import annotations

import copy
import logging
import random
from collections.abc import Iterator, Mapping, Set
from typing import Any

import numpy

from mcap.errors import McapError
from mcap.frontends.rddl import files as rddl_files
from mcap.frontends.rddl.conditions import Conditions, Ground
from mcap.frontends.rddl.names import NOOP, Names
from mcap.frontends.spec import DYNAMICS, DomainSpec
from mcap.limits import Limits
from mcap.swipl.database import State
from mcap.terms.values import Value, to_text

# A step of the sampler takes hundreds of microseconds, so the usual budget would take seconds.
_SAMPLER_DEFAULTS = "default(horizon, 8).\ndefault(playouts, 200).\n"
_LONGEST_HORIZON = 40


def rddl_spec(description: str, limits: Limits) -> DomainSpec:
    name, files = f"rddl:{description}", rddl_files.find_files(description)
    with rddl_files.reporting(name):
        tree = rddl_files.parse(files, limits)
        _refuse_unsupported(name, tree)
        problem = RddlInstance(name, tree, limits)
        rules = "\n".join(problem.clauses())
    if problem.env.max_allowed_actions > 1 and hasattr(tree.instance, "max_nondef_actions"):
        logging.getLogger("mcap").warning(
            "%s allows several actions at once; MCAP takes one a step", name
        )

    class Simulator(Sampler):
        def __init__(self) -> None:
            super().__init__(problem)

    return DomainSpec(
        name=name,
        generated={f"<{name}>": rules, DYNAMICS: _SAMPLER_DEFAULTS},
        simulator=Simulator,
        environment=problem,
        data=files,
    )


def _refuse_unsupported(name: str, tree: Any) -> None:
    found = []
    for each in tree.domain.pvariables:
        if each.fluent_type == "observ-fluent":
            found.append(f"the observ-fluent {each.name} (the state must be seen whole)")
        elif each.fluent_type in ("state-fluent", "action-fluent") and each.range != "bool":
            found.append(f"the {each.range} {each.fluent_type} {each.name} (it must be bool)")
        elif each.fluent_type == "action-fluent" and each.default:
            found.append(f"the action-fluent {each.name} (its default must be false)")
    horizon = getattr(tree.instance, "horizon", None)
    if not isinstance(horizon, int) or horizon < 1:
        found.append("the horizon (it must be a positive whole number)")
    if found:
        more = f", and {len(found) - 5} more" * (len(found) > 5)
        raise McapError(f"not supported in {name}: {', '.join(found[:5])}{more}")


class RddlInstance:
    """One instance: its Prolog, and the translation between facts and pyRDDLGym's arrays."""

    def __init__(self, name: str, tree: Any, limits: Limits) -> None:
        from pyRDDLGym import RDDLEnv
        from pyRDDLGym.core.compiler.model import RDDLLiftedModel

        self.name = name
        self._model = model = RDDLLiftedModel(tree)
        self.env = RDDLEnv(model, None, enforce_action_constraints=True, vectorized=True)
        self.length: int = model.horizon
        self._names = names = Names(model, limits)
        self._facts = {
            variable: [names.term(variable, each) for each in names.groundings(variable)]
            for variable in model.state_fluents
        }
        self.actions: dict[Value, Ground | None] = {NOOP: None}
        for variable in model.action_fluents if model.max_allowed_actions else ():
            for objects in names.groundings(variable):
                self.actions[names.term(variable, objects)] = variable, objects

    def start(self, seed: int) -> RddlWorld:
        return RddlWorld(self, seed)

    def facts(self, arrays: Mapping[str, Any]) -> set[Value]:
        return {
            facts[index]
            for variable, facts in self._facts.items()
            for index in numpy.flatnonzero(arrays[variable]).tolist()
        }

    def arrays(self, state: Set[Value]) -> dict[str, Any]:
        initial = self.env.sampler.init_values
        return {
            variable: numpy.reshape(
                [each in state for each in facts], numpy.shape(initial[variable])
            )
            for variable, facts in self._facts.items()
        }

    def assignment(self, action: Value) -> dict[str, bool]:
        """The action as pyRDDLGym takes it."""
        if action not in self.actions:
            raise McapError(f"{self.name} has no action {to_text(action)}")
        ground = self.actions[action]
        return {self._model.ground_var(*ground): True} if ground else {}

    def clauses(self) -> Iterator[str]:
        model, names = self._model, self._names
        fixed = self._non_fluents()
        yield from (f":- fluent {names.indicator(each)}." for each in model.state_fluents)
        # A non-fluent that is false everywhere has no facts, and must still be known.
        yield from (f":- dynamic {names.indicator(each)}." for each in model.non_fluents)
        for kind, objects in model.type_to_objects.items():
            yield from (f"{to_text((names.types[kind], names.objects[each]))}." for each in objects)
        for (variable, objects), value in fixed.items():
            if value is not False:
                last = () if value is True else (names.objects.get(value, value),)
                yield f"{to_text(names.term(variable, objects, *last))}."
        yield from (f"action({to_text(action)})." for action in self.actions)
        conditions = Conditions(model, names, fixed)
        goals = list(conditions.preconditions(self.actions.values()))
        if not any(goals):
            raise McapError(f"not supported in {self.name}: it needs several actions at once")
        for action, goal in zip(self.actions, goals, strict=True):
            if goal is not None:
                yield f"poss({to_text(action)}) :- {goal}."
        yield from (f"terminal :- {goal}." for goal in conditions.terminations())
        yield f"default(horizon, {min(self.length, _LONGEST_HORIZON)})."
        yield f"default(discount, {to_text(model.discount)})."

    def _non_fluents(self) -> dict[Ground, Any]:
        model, fixed = self._model, {}
        for variable in model.non_fluents:
            values = numpy.ravel(self.env.sampler.init_values[variable]).tolist()
            if objects := model.type_to_objects.get(model.variable_ranges[variable]):
                values = [objects[index] for index in values]
            for each, value in zip(self._names.groundings(variable), values, strict=True):
                fixed[variable, each] = value
        return fixed


class RddlWorld:
    def __init__(self, problem: RddlInstance, seed: int) -> None:
        self._problem = problem
        self._actions = {to_text(action): action for action in problem.actions}
        # Resetting replaces all that an episode changes, so shallow copies keep episodes apart.
        self._env = copy.copy(problem.env)
        self._env.sampler = copy.copy(problem.env.sampler)
        self._see(self._env.reset(seed=seed % 2**64)[0])
        self.terminal: bool = self._env.done

    def _see(self, arrays: Mapping[str, Any]) -> None:
        self.state: State = frozenset(map(to_text, self._problem.facts(arrays)))

    def metrics(self) -> dict[str, float]:
        return {}

    def step(self, action: str) -> float:
        if action not in self._actions:
            raise McapError(f"{self._problem.name} has no action {action}")
        assignment = self._problem.assignment(self._actions[action])
        try:
            arrays, reward, ended, truncated, _ = self._env.step(assignment)
        except Exception as error:
            raise rddl_files.refusal(f"{action} in {self._problem.name}", error) from None
        self._see(arrays)
        # Before the horizon, truncation means that a state invariant broke.
        self.terminal = bool(ended or (truncated and self._env.timestep < self._problem.length))
        return float(reward)


class Sampler:
    """Steps from any state by setting the sampler's `subs`, which is internal to pyRDDLGym."""

    def __init__(self, problem: RddlInstance) -> None:
        self._problem = problem
        self._sampler = copy.copy(problem.env.sampler)
        self._sampler.reset()
        self._prepared: dict[Value, Any] = {}

    def step(
        self, facts: Set[Value], action: Value, chance: random.Random
    ) -> tuple[set[Value], float]:
        sampler, problem = self._sampler, self._problem
        if action not in self._prepared:
            self._prepared[action] = sampler.prepare_actions_for_sim(problem.assignment(action))
        sampler.seed(chance.getrandbits(63))
        sampler.subs.update(problem.arrays(facts))
        arrays, reward, _ = sampler.step(self._prepared[action])
        return problem.facts(arrays), reward
