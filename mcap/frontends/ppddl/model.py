"""The classes that hold a PPDDL problem once it is read and checked. Names are still PDDL's."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from mcap.support.errors import SourceLocation

ANYTHING = "object"

Type = frozenset[str]
"""The names of a type: one, or several for an `either`."""


@dataclass(frozen=True, eq=False)
class Variable:
    """A variable, which is equal only to itself. One that holds a function's value has no type."""

    type: Type = frozenset()


@dataclass(frozen=True, eq=False)
class Symbol:
    """The name of a predicate, function or action. One that the translation adds has no place."""

    name: str
    types: tuple[Type, ...]
    place: SourceLocation | None = None


Argument = Variable | str


@dataclass(frozen=True)
class Literal:
    """A fact or its negation. A function's literal has the value as one more argument."""

    symbol: Symbol
    arguments: tuple[Argument, ...]
    positive: bool = True
    place: SourceLocation | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Junction:
    """A conjunction if `needs_all`, and otherwise a disjunction."""

    needs_all: bool
    parts: tuple[Condition, ...]


@dataclass(frozen=True)
class Exists:
    """An `exists`, or its negation. A `forall` is a negated `exists` with a negated body."""

    variables: tuple[Variable, ...]
    body: Condition
    positive: bool = True


@dataclass(frozen=True)
class Comparison:
    """A test of two numbers. `sign` is one of < <= = != >= >.

    It stands in an Exists or a guard, after the literals that give its variables their values.
    """

    sign: str
    left: Amount
    right: Amount
    place: SourceLocation | None = field(default=None, compare=False)


Condition = Literal | Junction | Exists | Comparison
EQUAL = Symbol("=", (frozenset([ANYTHING]),) * 2)
NEVER = Junction(False, ())

Guard = tuple[Variable | Condition, ...]
"""The `forall` variables and `when` conditions around a part of an effect, outermost first."""

Amount = float | Variable | tuple[str, "Amount", "Amount"]
"""A number, a variable that holds a function's value, or an operator with two operands."""


@dataclass(frozen=True)
class Update:
    """A change of a function's value, to the `amount` or by it.

    `before` is None for an assignment, and otherwise holds the value to which the amount is added.
    The update's guard ends with the literals that give such variables their values.
    """

    symbol: Symbol
    arguments: tuple[Argument, ...]
    before: Variable | None
    amount: Amount

    @property
    def assigns(self) -> bool:
        return self.before is None


@dataclass(frozen=True)
class Draw:
    """A `probabilistic` or `oneof` effect. The probabilities of its branches add up to 1."""

    branches: Sequence[tuple[float, Effect]]

    @cached_property
    def outcome_count(self) -> float:
        return sum(effect.outcome_count for _, effect in self.branches)


@dataclass(frozen=True)
class Effect:
    """An effect, flattened into its changes of facts, its costs, its draws and its updates.

    Each part applies once for each solution of its guard in the state before the action.
    """

    changes: list[tuple[Guard, Literal]] = field(default_factory=list)
    costs: list[tuple[Guard, Amount]] = field(default_factory=list)
    draws: list[tuple[Guard, Draw]] = field(default_factory=list)
    updates: list[tuple[Guard, Update]] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.changes or self.costs or self.draws or self.updates)

    @cached_property
    def outcome_count(self) -> float:
        """Return the number of outcomes, which is infinite if a draw is under a `forall`."""
        each = (math.inf if bound_by(guard) else draw.outcome_count for guard, draw in self.draws)
        return math.prod(each, start=1.0)

    @cached_property
    def leaf_count(self) -> int:
        """Return the number of innermost branches that are written out, and at least 1."""
        return sum(each.leaf_count for _, draw in self.draws for _, each in draw.branches) or 1

    def nested(self, guard: Guard = (), chance: float = 1) -> Iterator[tuple[Guard, float, Effect]]:
        """Yield this effect and each branch within it, with its whole guard and probability."""
        yield guard, chance, self
        for own, draw in self.draws:
            for share, effect in draw.branches:
                yield from effect.nested((*guard, *own), chance * share)

    def extend(self, other: Effect) -> None:
        self.changes.extend(other.changes)
        self.costs.extend(other.costs)
        self.draws.extend(other.draws)
        self.updates.extend(other.updates)

    def guards(self) -> list[Guard]:
        return [guard for guard, _ in (*self.changes, *self.costs, *self.draws, *self.updates)]

    def with_guards(self, outer: Guard, dropped: int = 0) -> Effect:
        """Return a copy with `outer` in place of the first `dropped` items of each guard."""
        return Effect(
            [((*outer, *guard[dropped:]), each) for guard, each in self.changes],
            [((*outer, *guard[dropped:]), each) for guard, each in self.costs],
            [((*outer, *guard[dropped:]), each) for guard, each in self.draws],
            [((*outer, *guard[dropped:]), each) for guard, each in self.updates],
        )


@dataclass(frozen=True)
class Action:
    symbol: Symbol
    parameters: tuple[Variable, ...]
    precondition: Condition
    effect: Effect


@dataclass(frozen=True)
class Axiom:
    """The definition of a derived predicate, in which its several rules are one disjunction."""

    parameters: tuple[Variable, ...]
    body: Condition


@dataclass(frozen=True, kw_only=True)
class PddlProblem:
    """A problem together with its domain.

    `types` and `objects` tell where each is declared, and `members` has each type's objects.
    `functions` has each function's value by its arguments, and `start` is `:init` as an effect.
    The `derived` predicates are among the `predicates`. They are stratified, and in no state.
    """

    types: Mapping[str, SourceLocation]
    objects: Mapping[str, SourceLocation]
    members: Mapping[str, Sequence[str]]
    predicates: Sequence[Symbol]
    functions: Mapping[Symbol, Mapping[tuple[Argument, ...], float]]
    derived: Mapping[Symbol, Axiom]
    actions: Sequence[Action]
    start: Effect
    goal: Condition
    goal_reward: float
    has_rewards: bool  # Whether rewards may outweigh the goal or the costs of reaching it.
    has_gains: bool  # Whether a step may increase `(reward)`.
    keeps_metric: bool  # Whether the state has a number that the metric counts.

    @cached_property
    def updates(self) -> list[Update]:
        """The updates of all actions."""
        effects = (each for action in self.actions for *_, each in action.effect.nested())
        return [update for each in effects for _, update in each.updates]

    @cached_property
    def changing(self) -> set[Symbol]:
        """The functions that are a part of the state."""
        return {each.symbol for each in self.updates}

    def objects_of(self, kind: Type) -> dict[str, None]:
        """Return the objects that have any of the type's names, as an ordered set."""
        return dict.fromkeys(name for each in sorted(kind) for name in self.members[each])


def bound_by(guard: Guard) -> tuple[Variable, ...]:
    return tuple(step for step in guard if isinstance(step, Variable))


def conditions_of(guard: Guard) -> list[Condition]:
    return [step for step in guard if not isinstance(step, Variable)]


def joined(needs_all: bool, parts: Sequence[Condition]) -> Condition:
    """Return the flattened conjunction of `parts` if `needs_all`, and else their disjunction."""
    flat = [each for part in parts for each in parts_of(part, needs_all)]
    return flat[0] if len(flat) == 1 else Junction(needs_all, tuple(flat))


def parts_of(condition: Condition, needs_all: bool = True) -> Sequence[Condition]:
    """Return the condition's conjuncts if `needs_all`, and else its disjuncts."""
    if isinstance(condition, Junction) and condition.needs_all == needs_all:
        return condition.parts
    return (condition,)


def exists(variables: Sequence[Variable], body: Condition, positive: bool) -> Exists:
    """Return an Exists that absorbs the `exists` among the conjuncts of `body`.

    Their facts can then bind the outer variables too.
    """
    found, parts = list(variables), []
    for part in parts_of(body):
        if isinstance(part, Exists) and part.positive:
            found += part.variables
            part = part.body
        parts.append(part)
    return Exists(tuple(found), joined(True, parts), positive)


def negated(condition: Condition) -> Condition:
    """Return the negation of a condition."""
    if isinstance(condition, Junction):
        return Junction(not condition.needs_all, tuple(map(negated, condition.parts)))
    if isinstance(condition, Comparison):
        return Exists((), condition, False)
    return replace(condition, positive=not condition.positive)


def free_in(condition: Condition) -> set[Variable]:
    """Return the variables that the condition uses and does not quantify."""
    if isinstance(condition, Literal):
        return {each for each in condition.arguments if isinstance(each, Variable)}
    if isinstance(condition, Exists):
        return free_in(condition.body).difference(condition.variables)
    if isinstance(condition, Comparison):
        terms = (*subterms(condition.left), *subterms(condition.right))
        return {each for each in terms if isinstance(each, Variable)}
    return {each for part in condition.parts for each in free_in(part)}


def literals_in(condition: Condition, positive: bool = True) -> Iterator[Literal]:
    """Yield the condition's literals, with the signs that they have in negation normal form."""
    if isinstance(condition, Literal):
        yield condition if positive else replace(condition, positive=not condition.positive)
    elif isinstance(condition, Exists):
        yield from literals_in(condition.body, positive == condition.positive)
    elif isinstance(condition, Junction):
        for part in condition.parts:
            yield from literals_in(part, positive)


def subterms(amount: Amount) -> Iterator[Amount]:
    """Yield an amount and all amounts within it, the inner ones first."""
    if isinstance(amount, tuple):
        yield from subterms(amount[1])
        yield from subterms(amount[2])
    yield amount


def mentioned_in(draw: Draw) -> set[Variable]:
    """Return the variables that the draw's conditions, changes and updates use.

    That covers its amounts, since an amount has variables only through the functions in its guard.
    """
    found: set[Variable] = set()
    for _, branch in draw.branches:
        for _, _, effect in branch.nested():
            conditions = [each for guard in effect.guards() for each in conditions_of(guard)]
            found.update(*map(free_in, [*conditions, *(each for _, each in effect.changes)]))
            changed = (each for _, update in effect.updates for each in update.arguments)
            found.update(each for each in changed if isinstance(each, Variable))
    return found
