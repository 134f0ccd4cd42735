"""Reads PDDL's conditions and numeric expressions."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence

from mcap.frontends.ppddl.declarations import (
    REWARD,
    Declarations,
    type_text,
    undeclared,
)
from mcap.frontends.ppddl.expressions import (
    Expression,
    Group,
    Word,
    as_group,
    finite,
    name_of,
    number_of,
    operands,
    shown,
)
from mcap.frontends.ppddl.model import (
    EQUAL,
    Amount,
    Argument,
    Comparison,
    Condition,
    Literal,
    Symbol,
    Variable,
    exists,
    joined,
    subterms,
)
from mcap.support.errors import McapError, SourceLocation
from mcap.support.reprs import counted

Scope = Mapping[str, Variable]

OPERATORS: dict[str, Callable[[float, float], float]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv,
}  # fmt: skip
UPDATES = ("increase", "decrease", "assign", "scale-up", "scale-down")
_OPPOSITES = {"<": ">=", "<=": ">", "=": "!=", ">=": "<", ">": "<="}
_MISPLACED = {
    **dict.fromkeys(("when", "probabilistic", "oneof", *UPDATES), "belongs in an effect"),
    **dict.fromkeys(("or", "imply", "exists", *_OPPOSITES), "belongs in a condition"),
    **dict.fromkeys(("and", "not", "forall"), "cannot stand here, where one fact must"),
    "preference": "needs :preferences, which is not supported",
}


class FormulaReader:
    """Reads conditions and amounts, and checks their names and types against `declared`.

    `derived` must have the derived predicates before any effect is read. `first_oneof` tells
    where an effect first left its chances open.
    """

    def __init__(self, declared: Declarations) -> None:
        self.declared = declared
        self.derived: set[Symbol] = set()
        self.first_oneof: SourceLocation | None = None

    def condition(
        self, expression: Expression, scope: Scope, positive: bool = True, inverted: bool = False
    ) -> Condition:
        """Read a condition, negated unless `positive`, and move its negations inwards.

        `inverted` says that the result will stand under an odd number of negated Exists.
        """
        group = as_group(expression)
        match group.head if group.items else "and":
            case "and" | "or":
                parts = [self.condition(each, scope, positive, inverted) for each in group.rest]
                return joined((group.head != "or") == positive, parts)
            case "not":
                (body,) = operands(group, 1, "(not CONDITION)")
                return self.condition(body, scope, not positive, inverted)
            case "imply":
                first, second = operands(group, 2, "(imply CONDITION CONDITION)")
                unless = self.condition(first, scope, not positive, inverted)
                then = self.condition(second, scope, positive, inverted)
                return joined(not positive, [unless, then])
            case "exists" | "forall":
                listed, body = operands(group, 2, f"({group.head} (VARIABLES) CONDITION)")
                own, is_exists = self.declared.variables(listed), group.head == "exists"
                sign = is_exists == positive
                found = self.condition(body, {**scope, **own}, is_exists, inverted == sign)
                return exists(list(own.values()), found, sign)
            case "=" if not any(map(self._is_numeric, group.rest)):
                return Literal(EQUAL, self.arguments(EQUAL, group, scope), positive, group.place)
            case sign_text if sign_text in _OPPOSITES:
                return self._comparison(group, scope, positive, inverted)
        return self.literal(group, scope, positive)

    def _is_numeric(self, expression: Expression) -> bool:
        """Return whether an operand of `=` is a number, as opposed to an object."""
        return isinstance(expression, Group) or (
            expression.text not in self.declared.objects
            and (expression.text in self.declared.functions or number_of(expression) is not None)
        )

    def _comparison(self, group: Group, scope: Scope, positive: bool, inverted: bool) -> Condition:
        """Read a comparison. Where it lacks a value, neither it nor its written negation holds."""
        lookups: list[Literal] = []
        written = operands(group, 2, f"({group.head} NUMBER NUMBER)")
        left, right = (self.amount(each, scope, lookups) for each in written)
        sign = group.head if positive != inverted else _OPPOSITES[group.head]
        test = Comparison(sign, left, right, group.place)
        values, defined = evaluation(lookups, [left, right])
        return exists(values, joined(True, [*defined, test]), not inverted)

    def literal(self, expression: Expression, scope: Scope, positive: bool = True) -> Literal:
        group = as_group(expression)
        if group.head not in self.declared.predicates:
            if group.head in _MISPLACED:
                raise McapError(f"{shown(group)} {_MISPLACED[group.head]}", group.place)
            if group.head in self.declared.functions:
                raise McapError(f"{shown(group)} is a number, but a fact is needed", group.place)
        symbol = _symbol("predicate", group, self.declared.predicates)
        return Literal(symbol, self.arguments(symbol, group, scope), positive, group.place)

    def basic_literal(self, expression: Expression, scope: Scope, positive: bool = True) -> Literal:
        """Read a literal of an effect or of `:init`, whose predicate must not be derived."""
        found = self.literal(expression, scope, positive)
        if found.symbol in self.derived:
            message = f"{found.symbol.name} is derived, so only its :derived rules can make it true"
            raise McapError(message, expression.place)
        return found

    def function(self, group: Group) -> Symbol:
        return _symbol("function", group, self.declared.functions)

    def arguments(self, symbol: Symbol, group: Group, scope: Scope) -> tuple[Argument, ...]:
        """Read the arguments of `symbol` in `group`, and check their number and types."""
        if (count := len(symbol.types)) != len(group.rest):
            message = f"{symbol.name} takes {counted(count, 'argument')}, not {len(group.rest)}"
            raise McapError(message, group.place)
        found = tuple(self._argument(each, scope) for each in group.rest)
        for argument, kind, written in zip(found, symbol.types, group.rest, strict=True):
            if not (
                self.declared.overlap(argument.type, kind)
                if isinstance(argument, Variable)
                else self.declared.has_type(argument, kind)
            ):
                raise McapError(
                    f"{shown(written)} is not of the type {type_text(kind)}, "
                    f"which {symbol.name} takes there",
                    written.place,
                )
        return found

    def _argument(self, expression: Expression, scope: Scope) -> Argument:
        if isinstance(expression, Word) and expression.text.startswith("?"):
            if expression.text not in scope:
                raise undeclared("variable", expression, scope)
            return scope[expression.text]
        name = name_of(expression, "an object or a variable")
        if name.text not in self.declared.objects:
            raise undeclared("object", name, self.declared.objects)
        return name.text

    def amount(self, expression: Expression, scope: Scope, lookups: list[Literal]) -> Amount:
        """Read a numeric expression.

        Each function that it reads is added to `lookups`, with a new variable for its value.
        """
        if (number := number_of(expression)) is not None:
            return number
        group = as_group(expression)
        if group.head in OPERATORS:
            return self._calculated(group, scope, lookups)
        if group.head == REWARD and not group.rest:
            raise McapError(f"({group.head}) may be changed, but not read", group.place)
        if isinstance(expression, Word) and expression.text not in self.declared.functions:
            raise McapError(f"expected a number, but found {shown(expression)}", group.place)
        symbol, value = self.function(group), Variable()
        arguments = (*self.arguments(symbol, group, scope), value)
        lookups.append(Literal(symbol, arguments, place=group.place))
        return value

    def constant(self, expression: Expression, wanted: str) -> float:
        """Read an expression that must be a fixed number. `wanted` names it in the error."""
        group = as_group(expression)
        if number_of(expression) is not None or group.head in OPERATORS:
            amount = self.amount(expression, {}, [])
            if isinstance(amount, float):
                return amount
        raise McapError(f"{wanted} must be a number, not {shown(expression)}", expression.place)

    def _calculated(self, group: Group, scope: Scope, lookups: list[Literal]) -> Amount:
        """Read an arithmetic operation, and compute it as far as its operands are numbers."""
        sign = group.head
        parts = [self.amount(each, scope, lookups) for each in operands_of(group)]
        result = parts[0]
        for part in parts[1:]:
            if sign == "/" and part == 0:
                raise McapError("this divides by zero", group.place)
            if isinstance(result, float) and isinstance(part, float):
                result = finite(OPERATORS[sign](result, part), group)
            else:
                result = (sign, result, part)
        return result


def operands_of(group: Group) -> list[Expression]:
    """Return the operands of an arithmetic operation. A lone minus subtracts from 0."""
    if group.head == "-" and len(group.rest) == 1:
        return [Word("0", group.place), *group.rest]
    if group.head in "+*" and len(group.rest) > 2:
        return group.rest
    return operands(group, 2, f"({group.head} NUMBER NUMBER)")


def evaluation(
    lookups: Sequence[Literal], amounts: Sequence[Amount]
) -> tuple[list[Variable], list[Condition]]:
    """Return the variables of the `amounts`, and the conditions under which those have values.

    A quotient by 0 has no value, like a function that `:init` leaves out.
    """
    values = [value for each in lookups if isinstance(value := each.arguments[-1], Variable)]
    terms = (each for amount in amounts for each in subterms(amount) if isinstance(each, tuple))
    divisors = [by for sign, _, by in terms if sign == "/" and not isinstance(by, float)]
    return values, [*lookups, *(Comparison("!=", by, 0.0) for by in divisors)]


def _symbol(kind: str, group: Group, symbols: Mapping[str, Symbol]) -> Symbol:
    name = name_of(group.items[0] if group.items else group, f"a {kind}")
    if name.text not in symbols:
        raise undeclared(kind, name, symbols)
    return symbols[name.text]
