"""Reads a domain's actions, and a problem's start, goal and metric."""

from __future__ import annotations

import logging

from mcap.frontends.ppddl.axioms import read_axioms
from mcap.frontends.ppddl.declarations import REWARD, TOTAL_COST, Declarations, check_requirements
from mcap.frontends.ppddl.effects import EffectReader, add_draw, is_draw
from mcap.frontends.ppddl.expressions import (
    Expression,
    Group,
    Word,
    as_group,
    name_of,
    number_of,
    operands,
    shown,
    warn,
)
from mcap.frontends.ppddl.files import Definition
from mcap.frontends.ppddl.formulas import FormulaReader
from mcap.frontends.ppddl.metrics import function_uses, read_metric
from mcap.frontends.ppddl.model import (
    NEVER,
    Action,
    Argument,
    Condition,
    Effect,
    Literal,
    PddlProblem,
    Symbol,
    Variable,
    bound_by,
    conditions_of,
    exists,
    joined,
)
from mcap.support.errors import McapError, suggestion
from mcap.support.limits import Limits

_ACTION_KEYS = (":parameters", ":precondition", ":effect")


def read_problem(domain: Definition, problem: Definition, limits: Limits) -> PddlProblem:
    """Check the definitions of a domain and a problem, and return them as one PddlProblem."""
    for definition in (domain, problem):
        check_requirements(definition)
        definition.refuse_unknown_sections()
    declared = Declarations(domain, problem, limits)
    formulas = FormulaReader(declared)
    derived = read_axioms(domain.all(":derived"), formulas)
    start, uses = _InitReader(formulas, problem.all(":init")), function_uses(domain, problem)
    metric = read_metric(problem.one(":metric"), formulas, uses, start.values)
    effects = EffectReader(formulas, uses, metric)
    actions: dict[tuple[str, int], Action] = {}
    for section in domain.all(":action"):
        action = _action(section, formulas, effects)
        if actions.setdefault((action.symbol.name, len(action.parameters)), action) is not action:
            raise McapError(f"the action {action.symbol.name} is defined twice", section.place)
        if metric.step_cost:
            action.effect.costs.append(((), metric.step_cost))
    for symbol, place in effects.read.items():
        if not start.values[symbol] and "assign" not in uses.changed.get(symbol.name, ()):
            warn(f":init gives {symbol.name} no value, so no action can use it", place)
    goal, has_costs = problem.one(":goal"), effects.has_costs or bool(metric.step_cost)
    if goal is None and not has_costs:
        raise McapError("the problem has no :goal, and nothing else to earn", problem.name.place)
    goal_reward = 0.0 if has_costs else 1.0
    if (given := problem.one(":goal-reward")) is not None and metric.weights:
        goal_reward = start.number(operands(given, 1, "(:goal-reward NUMBER)")[0])
    if formulas.first_oneof:
        note = "%s: note: this and every other oneof gives its effects equal chances"
        logging.getLogger("mcap").warning(note, formulas.first_oneof)
    return PddlProblem(
        types=declared.types,
        objects=declared.objects,
        members=declared.members(),
        predicates=list(declared.predicates.values()),
        functions={each: rows for each, rows in start.values.items() if uses.keeps(each)},
        derived=derived,
        actions=list(actions.values()),
        start=start.effect,
        goal=formulas.condition(operands(goal, 1, "(:goal CONDITION)")[0], {}) if goal else NEVER,
        goal_reward=goal_reward,
        has_rewards=goal_reward < 0 or (has_costs and (goal_reward > 0 or effects.earns)),
        has_gains=effects.earns,
        keeps_metric=any(each.name in uses.read for each in metric.weights),
    )


def _action(section: Group, formulas: FormulaReader, effects: EffectReader) -> Action:
    """Read an `(:action ...)` section."""
    name = name_of(section.rest[0] if section.rest else section, "the action's name")
    parts: dict[str, Expression] = {}
    remaining = iter(section.items[2:])
    for key in remaining:
        if not isinstance(key, Word) or key.text not in _ACTION_KEYS:
            hint = suggestion(shown(key), _ACTION_KEYS)
            message = f"expected :parameters, :precondition or :effect, but found {shown(key)}"
            raise McapError(message + hint, key.place)
        if key.text in parts:
            raise McapError(f"the action {name.text} has a second {key.text}", key.place)
        value = next(remaining, None)
        if value is None or (isinstance(value, Word) and value.text in _ACTION_KEYS):
            raise McapError(f"nothing follows {key.text}; write () for none", key.place)
        parts[key.text] = value
    listed, condition, written = (parts.get(key, Group([], name.place)) for key in _ACTION_KEYS)
    scope = formulas.declared.variables(listed)
    precondition, effect = formulas.condition(condition, scope), effects.effect(written, scope)
    return Action(
        Symbol(name.text, tuple(each.type for each in scope.values()), name.place),
        tuple(scope.values()),
        joined(True, [precondition, *_amounts_are_defined(effect)]),
        effect,
    )


def _amounts_are_defined(effect: Effect) -> list[Condition]:
    """Return the preconditions that each function that the effect reads has a value.

    In PDDL, an action that would read a function where it has no value is not possible.
    """
    found: list[Condition] = []
    for outer, _, branch in effect.nested():
        for own, _ in (*branch.costs, *branch.updates):
            guard = (*outer, *own)
            values = [each for each in bound_by(guard) if not each.type]
            if not values:
                continue
            around = guard[: guard.index(values[0])]
            lookups = joined(True, conditions_of(guard[len(around) :]))
            missing = joined(True, [*conditions_of(around), exists(values, lookups, False)])
            found.append(exists(bound_by(around), missing, False))
    return found


class _InitReader:
    """Reads `:init` into an `effect` on the empty state, and the `values` of the functions."""

    def __init__(self, formulas: FormulaReader, sections: list[Group]) -> None:
        self._formulas = formulas
        self.values: dict[Symbol, dict[tuple[Argument, ...], float]] = {
            symbol: {} for symbol in formulas.declared.functions.values()
        }
        self._denied: dict[Literal, Group] = {}
        self.effect = Effect()
        for section in sections:
            for each in section.rest:
                self._add(self.effect, each)
        if not (total_cost := formulas.declared.functions[TOTAL_COST]).types:
            self.values[total_cost].setdefault((), 0.0)
        for _, fact in self.effect.changes:
            if fact in self._denied:
                raise McapError(":init also says that this holds", self._denied[fact].place)

    def number(self, expression: Expression) -> float:
        """Return the value of a number, or of a function that `:init` has given one."""
        lookups: list[Literal] = []
        amount = self._formulas.amount(expression, {}, lookups)
        if isinstance(amount, Variable):
            amount = self.values[lookups[0].symbol].get(lookups[0].arguments[:-1], amount)
        if not isinstance(amount, float):
            message = "this must be a number, or a function that has a value in :init"
            raise McapError(message, expression.place)
        return amount

    def _branch(self, expression: Expression) -> Effect:
        self._add(effect := Effect(), expression)
        return effect

    def _add(self, effect: Effect, expression: Expression) -> None:
        """Read an item of `:init` into `effect`, which is the start or a branch of a draw."""
        group, formulas = as_group(expression), self._formulas
        match group.head if group.items else "and":
            case "and":
                for each in group.rest:
                    self._add(effect, each)
            case "not":
                fact = formulas.literal(operands(group, 1, "(not FACT)")[0], {})
                if effect is self.effect:
                    self._denied[fact] = group
            case "probabilistic" | "oneof" if is_draw(group, formulas):
                add_draw(effect, group, (), formulas, self._branch)
            case "=" if effect is self.effect:
                self._set_value(group)
            case "=":
                raise McapError("a function's value cannot be left to chance", group.place)
            case "at" if _is_timed(group):
                message = "(at TIME FACT) needs :timed-initial-literals, which is not supported"
                raise McapError(message, group.place)
            case _:
                effect.changes.append(((), formulas.basic_literal(group, {})))

    def _set_value(self, group: Group) -> None:
        target, written = operands(group, 2, "(= (FUNCTION OBJECTS) NUMBER)")
        call, value = as_group(target), self._formulas.constant(written, "a function's value")
        if call.head == REWARD and not call.rest:
            return  # Returns count from 0.
        functions = self._formulas.declared.functions
        if call.head not in functions:
            # Nothing can read it, and some published problems have such a value.
            hint = suggestion(call.head[:200], functions)
            warn(f"ignoring the value of {shown(call)}, which is not declared{hint}", call.place)
            return
        symbol = self._formulas.function(call)
        arguments = self._formulas.arguments(symbol, call, {})
        if self.values[symbol].setdefault(arguments, value) != value:
            raise McapError(f"{shown(call)} has another value already", group.place)


def _is_timed(fact: Group) -> bool:
    """Return whether `fact` has the form `(at TIME FACT)`, and is no predicate named `at`."""
    rest = fact.rest
    return len(rest) == 2 and number_of(rest[0]) is not None and isinstance(rest[1], Group)
