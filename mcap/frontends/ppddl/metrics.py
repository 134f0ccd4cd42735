"""Reads a problem's metric as weights of functions, and finds which functions a state needs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from mcap.frontends.ppddl.declarations import REWARD, TOTAL_COST
from mcap.frontends.ppddl.expressions import (
    Expression,
    Group,
    Word,
    as_group,
    finite,
    number_of,
    operands,
    shown,
    unexpected,
)
from mcap.frontends.ppddl.files import Definition
from mcap.frontends.ppddl.formulas import OPERATORS, UPDATES, FormulaReader, operands_of
from mcap.frontends.ppddl.model import Argument, Symbol
from mcap.support.errors import McapError

_Row = tuple[Argument, ...]
_Values = Mapping[Symbol, Mapping[_Row, float]]
_Sum = dict[tuple[Symbol, _Row] | None, float]
"""A linear expression: the factor of each function's value, and under None the constant."""

_TOTAL_TIME = Symbol("total-time", ())
_CHANCES = ("goal-achieved", "goal-probability")


class FunctionUses(NamedTuple):
    """The words, such as `increase`, that change each function, and the functions that are read.

    All are by name. `read_metric` adds those that its costs need in the state. `amounts` has what
    each function is changed by.
    """

    changed: Mapping[str, set[str]]
    amounts: Mapping[str, list[Expression]]
    read: set[str]

    def keeps(self, function: Symbol) -> bool:
        """Return whether the function becomes facts. One that only keeps a tally does not."""
        is_tally = function.name in self.changed or function.name in (REWARD, TOTAL_COST)
        return function.name in self.read or not is_tally


def function_uses(domain: Definition, problem: Definition) -> FunctionUses:
    """Find the uses of functions from the words of the files, before any formula is read."""
    changed, read = dict[str, set[str]](), set[str]()
    amounts = dict[str, list[Expression]]()
    waiting: list[Expression] = [*domain.all(":action"), *domain.all(":derived")]
    waiting += problem.all(":goal")
    while waiting:
        match waiting.pop():
            case Word(text):
                read.add(text)
            case Group([Word(verb), target, amount]) if verb in UPDATES:
                changed.setdefault(as_group(target).head, set()).add(verb)
                amounts.setdefault(as_group(target).head, []).append(amount)
                waiting.append(amount)
            case Group(items):
                waiting += items
    return FunctionUses(changed, amounts, read - {REWARD})


class Metric(NamedTuple):
    """What it costs if a function's value grows by 1, by its arguments, and what each step costs.

    There are no `weights` if only reaching the goal counts.
    """

    weights: _Values
    step_cost: float = 0.0


def read_metric(
    section: Group | None, formulas: FormulaReader, uses: FunctionUses, values: _Values
) -> Metric:
    """Read the `:metric`, which must be linear. `(reward)` counts even if it is not named."""
    reward = formulas.declared.functions[REWARD]
    weights: defaultdict[Symbol, dict[_Row, float]] = defaultdict(dict)
    weights[reward] = {} if reward.types else {(): -1.0}
    if section is None:
        return Metric(weights)
    aim, quantity = operands(section, 2, "(:metric maximize (reward))")
    if shown(aim) not in ("minimize", "maximize"):
        raise unexpected(aim, "minimize or maximize")
    if shown(aim) == "maximize" and as_group(quantity).head in _CHANCES:
        return Metric({})
    for key, factor in _linear(quantity, formulas, uses, values).items():
        if key is not None and factor:
            weights[key[0]][key[1]] = factor if shown(aim) == "minimize" else -factor
    # A number that can move for the better stays in the state. So a loop among the states never
    # gains anything, as the solvers for a required goal assume.
    negative = {each.name for each, rows in values.items() if min(rows.values(), default=0) < 0}
    for symbol, rows in weights.items():
        is_signed = any(_has_minus(each, negative) for each in uses.amounts.get(symbol.name, ()))
        for weight in rows.values() if symbol is not reward else ():
            worsening = "increase" if weight > 0 else "decrease"
            if is_signed or uses.changed.get(symbol.name, set()) - {worsening}:
                uses.read.add(symbol.name)
    return Metric(weights, weights.pop(_TOTAL_TIME, {}).get((), 0.0))


def _has_minus(amount: Expression, negative: set[str]) -> bool:
    """Return whether an amount has a negative number, a sign, or a function that is `negative`."""
    group = as_group(amount)
    return (
        (number_of(amount) or 0) < 0
        or group.head in negative
        or (group.head == "-" and len(group.rest) == 1)
        or (group.head in OPERATORS and any(_has_minus(each, negative) for each in group.rest))
    )


def _linear(
    expression: Expression, formulas: FormulaReader, uses: FunctionUses, values: _Values
) -> _Sum:
    """Read a part of the metric. A function that nothing changes stands for its value."""
    group = as_group(expression)
    if (number := number_of(expression)) is not None:
        return {None: number}
    if group.head in OPERATORS:
        parts = [_linear(each, formulas, uses, values) for each in operands_of(group)]
        return _combined(group, parts)
    if group.head == _TOTAL_TIME.name and group.head not in uses.changed:
        return {(_TOTAL_TIME, ()): 1.0}
    if group.head == "is-violated":
        raise McapError(f"{shown(group)} needs :preferences, which is not supported", group.place)
    symbol = formulas.function(group)
    row = formulas.arguments(symbol, group, {})
    if symbol.name in uses.changed or symbol.name in (REWARD, TOTAL_COST):
        return {(symbol, row): 1.0}
    if row not in values[symbol]:
        raise McapError(f"the problem's :init gives {shown(group)} no value", group.place)
    return {None: values[symbol][row]}


def _combined(group: Group, parts: list[_Sum]) -> _Sum:
    """Apply the group's operator to its operands, which are the `parts`."""
    sign, found = group.head, parts[0]
    for part in parts[1:]:
        if sign in "+-":
            for key, factor in part.items():
                found[key] = found.get(key, 0.0) + (factor if sign == "+" else -factor)
            continue
        if sign == "*" and [*found] == [None]:
            found, part = part, found
        if [*part] != [None]:
            verb = "multiplies" if sign == "*" else "divides"
            message = f"the metric must be linear, but this {verb} by a number that changes"
            raise McapError(message, group.place)
        if sign == "/" and not part[None]:
            raise McapError("this divides by zero", group.place)
        by = part[None]
        found = {key: each * by if sign == "*" else each / by for key, each in found.items()}
    return {key: finite(each, group) for key, each in found.items()}
