"""RDDL's preconditions and terminations as Prolog goals.

A condition is evaluated for one action with all that is fixed put in. What remains
reads only the few state fluents that matter to that action.
"""

from __future__ import annotations

import functools
import itertools
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from mcap.errors import McapError
from mcap.frontends.rddl.names import Names
from mcap.terms.values import to_text

Ground = tuple[str, tuple[str, ...]]
"""A variable with its objects."""

Scope = Mapping[str, str]


class Goal(NamedTuple):
    """A truth that depends on the state."""

    text: str


class Amount(NamedTuple):
    """A number that depends on the state: arithmetic over the variables that `goals` bind."""

    text: str
    goals: tuple[str, ...] = ()


_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_COMPARISONS = {
    "==": (operator.eq, "=:="),
    "~=": (operator.ne, "=\\="),
    "<": (operator.lt, "<"),
    "<=": (operator.le, "=<"),
    ">": (operator.gt, ">"),
    ">=": (operator.ge, ">="),
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {"abs": abs, "min": min, "max": max}


class Conditions:
    """`fixed` holds the value of every non-fluent."""

    def __init__(self, model: Any, names: Names, fixed: Mapping[Ground, Any]) -> None:
        self._model, self._names, self._fixed = model, names, fixed
        self._action: Ground | None = None
        self._actions_read: set[Ground] = set()
        self._numbers = itertools.count()

    def terminations(self) -> list[str]:
        goals = (self._truth(each, {}) for each in self._model.terminations)
        return [_text(goal) for goal in goals if goal is not False]

    def preconditions(self, actions: Iterable[Ground | None]) -> Iterator[str | None]:
        """For each action its goal, or None if it is never possible. None also stands for noop."""
        # A constraint on the state alone is a claim about the domain, and forbids no action.
        constraints = filter(self._names_action, self._model.ast.domain.constraints)
        conditions = [*self._model.preconditions, *constraints]
        parts = [part for each in conditions for part in self._conjuncts(each, {})]
        # A part that did not read an action under noop comes out the same under that action.
        under_noop: dict[int, Any] = {}
        readers: dict[Ground | None, list[int]] = {}
        for index, part in enumerate(parts):
            self._action, self._actions_read = None, set()
            if (truth := self._truth(*part)) is not True:
                under_noop[index] = truth
            for action in self._actions_read:
                readers.setdefault(action, []).append(index)
        for each in actions:
            self._action = each
            own = {index: self._truth(*parts[index]) for index in readers.get(each, ())}
            goal = _all((under_noop | own).values())
            yield None if goal is False else _text(goal)

    def _names_action(self, expression: Any) -> bool:
        if isinstance(expression, tuple | list):
            return any(map(self._names_action, expression))
        if not hasattr(expression, "etype"):
            return False
        kind, name = expression.etype
        is_action = kind == "pvar" and name in self._model.action_fluents
        return is_action or self._names_action(expression.args)

    def _conjuncts(self, expression: Any, scope: Scope) -> Iterator[tuple[Any, Scope]]:
        if expression.etype == ("aggregation", "forall"):
            for inner in self._scopes(expression, scope):
                yield from self._conjuncts(expression.args[-1], inner)
        elif expression.etype in (("boolean", "^"), ("boolean", "&")):
            for each in expression.args:
                yield from self._conjuncts(each, scope)
        else:
            yield expression, scope

    def _scopes(self, aggregation: Any, scope: Scope) -> Iterator[Scope]:
        variables, types = zip(*(typed for _, typed in aggregation.args[:-1]), strict=True)
        for objects in self._model.ground_types(types):
            yield {**scope, **dict(zip(variables, objects, strict=True))}

    def _truth(self, expression: Any, scope: Scope) -> Any:
        value = self._value(expression, scope)
        if isinstance(value, Amount):
            return self._compare("~=", value, 0)
        return value if isinstance(value, Goal) else bool(value)

    def _value(self, expression: Any, scope: Scope) -> Any:
        """A constant, an object's name, a Goal or an Amount."""
        arguments = expression.args
        match expression.etype:
            case "constant", _:
                return arguments
            case "pvar", name:
                return self._variable(name, arguments[1] or (), scope)
            case "boolean", sign:
                return _connect(sign, (self._truth(each, scope) for each in arguments))
            case "relational", sign:
                return self._compare(sign, *(self._value(each, scope) for each in arguments))
            case "arithmetic", sign:
                values = [self._value(each, scope) for each in arguments]
                return self._calculate(sign, *[0, *values][-2:])
            case "func", name if name in _FUNCTIONS:
                return self._apply(name, [self._value(each, scope) for each in arguments])
            case "aggregation", ("forall" | "exists") as name:
                scopes = self._scopes(expression, scope)
                truths = (self._truth(arguments[-1], inner) for inner in scopes)
                return _all(truths) if name == "forall" else _any(truths)
            case "aggregation", ("sum" | "prod") as name:
                scopes = self._scopes(expression, scope)
                terms = (self._value(arguments[-1], inner) for inner in scopes)
                sign, unit = ("+", 0) if name == "sum" else ("*", 1)
                return functools.reduce(functools.partial(self._calculate, sign), terms, unit)
            case "control", "if":
                return self._choose(*arguments, scope=scope)
        raise _unsupported(expression.etype[1])

    def _variable(self, name: str, parameters: Iterable[Any], scope: Scope) -> Any:
        if name in scope:
            return scope[name]
        if not parameters and name.lstrip("@") in self._model.object_to_type:
            return name.lstrip("@")
        objects = tuple(
            self._variable(each, (), scope) if isinstance(each, str) else self._value(each, scope)
            for each in parameters
        )
        kind = self._model.variable_types.get(name, "undefined variable")
        if not all(isinstance(each, str) for each in objects):
            raise _unsupported(f"an argument of {name} that depends on the state")
        if kind == "non-fluent":
            return self._fixed[name, objects]
        if kind == "action-fluent":
            self._actions_read.add((name, objects))
            return (name, objects) == self._action
        if kind == "state-fluent":
            return Goal(to_text(self._names.term(name, objects)))
        raise _unsupported(f"the {kind} {name}")

    def _choose(self, condition: Any, then: Any, otherwise: Any, *, scope: Scope) -> Any:
        test = self._truth(condition, scope)
        if not isinstance(test, Goal):
            return self._value(then if test else otherwise, scope)
        yes = self._calculate("*", test, self._value(then, scope))
        no = self._calculate("*", _not(test), self._value(otherwise, scope))
        return self._calculate("+", yes, no)

    def _calculate(self, sign: str, left: Any, right: Any) -> Any:
        if _are_known(left, right):
            return _ARITHMETIC[sign](left, right)
        if sign == "*" and 0 in (left, right):
            return 0
        if sign == "+" and 0 in (left, right):
            return right if left == 0 else left
        one, other = self._amount(left), self._amount(right)
        return Amount(f"({one.text} {sign} {other.text})", one.goals + other.goals)

    def _apply(self, name: str, values: list[Any]) -> Any:
        if _are_known(*values):
            return _FUNCTIONS[name](*values)
        amounts = [self._amount(each) for each in values]
        goals = tuple(goal for each in amounts for goal in each.goals)
        return Amount(f"{name}({', '.join(each.text for each in amounts)})", goals)

    def _compare(self, sign: str, left: Any, right: Any) -> Any:
        decide, symbol = _COMPARISONS[sign]
        if _are_known(left, right):
            if isinstance(left, str):
                left, right = self._model.object_indices((left, right))
            return decide(left, right)
        one, other = self._amount(left), self._amount(right)
        goals = [*one.goals, *other.goals, f"{one.text} {symbol} {other.text}"]
        return Goal(f"({', '.join(goals)})")

    def _amount(self, value: Any) -> Amount:
        if isinstance(value, Amount):
            return value
        if isinstance(value, Goal):
            variable = f"N{next(self._numbers)}"
            return Amount(variable, (f"({value.text} -> {variable} = 1 ; {variable} = 0)",))
        if isinstance(value, str):
            raise _unsupported(f"a choice of the object {value} that depends on the state")
        return Amount(f"({to_text(value + 0)})")


def _unsupported(what: str) -> McapError:
    return McapError(f"{what} is not supported in an RDDL precondition, constraint or termination")


def _are_known(*values: Any) -> bool:
    return not any(isinstance(value, Goal | Amount) for value in values)


def _text(truth: Any) -> str:
    return truth.text if isinstance(truth, Goal) else "true"


def _connect(sign: str, truths: Iterator[Any]) -> Any:
    """`truths` is lazy, so that a settled left side spares the right."""
    if sign in ("^", "&"):
        return _all(truths)
    if sign == "|":
        return _any(truths)
    first = next(truths)
    if sign == "=>":
        return _any(itertools.chain([_not(first)], truths))
    second = next(truths, None)
    if second is None:
        return _not(first)
    same = _any([_all([first, second]), _all([_not(first), _not(second)])])
    return same if sign == "<=>" else _not(same)


def _not(truth: Any) -> Any:
    return Goal(f"(\\+ {truth.text})") if isinstance(truth, Goal) else not truth


def _all(truths: Iterable[Any]) -> Any:
    return _join(truths, False, "({})", ", ")


def _any(truths: Iterable[Any]) -> Any:
    return _join(truths, True, "once(({}))", " ; ")


def _join(truths: Iterable[Any], decisive: bool, frame: str, separator: str) -> Any:
    texts: dict[str, None] = {}
    for truth in truths:
        if truth is decisive:
            return decisive
        if isinstance(truth, Goal):
            texts[truth.text] = None
    if len(texts) > 1:
        return Goal(frame.format(separator.join(texts)))
    return Goal(*texts) if texts else not decisive
