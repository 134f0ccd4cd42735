"""Finds what can come true in the delete relaxation, in which no action undoes anything.

In this relaxation a fact and its negation may hold at once. It reaches whatever any real state has,
so a goal that it misses is out of reach. See Bonet and Geffner (2001), "Planning as Heuristic
Search".

No action is grounded. As in Helmert (2009), "Concise Finite-Domain Representations for PDDL
Planning Tasks", each effect becomes a rule, whose condition is a chain of joins that drop the
variables they are done with.
"""

from __future__ import annotations

import itertools
import operator
from collections import defaultdict, deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import cache

from mcap.frontends.ppddl.join_order import Stage, can_join, join_stages
from mcap.frontends.ppddl.model import (
    EQUAL,
    Argument,
    Condition,
    Effect,
    Exists,
    Guard,
    Junction,
    Literal,
    PddlProblem,
    Symbol,
    Type,
    Variable,
    bound_by,
    conditions_of,
    exists,
    free_in,
    literals_in,
    parts_of,
)

Row = tuple[str, ...]
Values = Mapping[Variable, str]
GroundLiteral = tuple[Symbol, bool, Row]
"""A literal without variables. The truth value says whether it is positive."""
Step = Callable[[Row], None]
"""The function that runs one stage of a rule, on the values of the variables still needed."""

# This many joined rows and tested literals take a second or two.
MOST_WORK = 1_000_000
# Only whether a function has a value matters here, so this stands for every value.
VALUE = "a value"


class TooMuchWorkError(Exception):
    """Raised when the relaxation gives up, after its `most_work`."""


class Relaxation:
    """The literals that can be reached from `facts`, with the `uncertain` facts true or false."""

    most_work = MOST_WORK

    def __init__(
        self,
        problem: PddlProblem,
        facts: Iterable[tuple[Symbol, Row]],
        uncertain: Iterable[tuple[Symbol, Row]],
    ) -> None:
        self._problem = problem
        self._objects, self._type_symbol = cache(self._objects_of), cache(self._new_type_symbol)
        self._start: defaultdict[Symbol, dict[Row, None]] = defaultdict(dict)
        for symbol, row in facts:
            self._start[symbol][row] = None
        for symbol, values in problem.functions.items():
            self._start[symbol] |= {(*map(str, row), VALUE): None for row in values}
        self._start[EQUAL] = {(name, name): None for name in problem.objects}
        self._uncertain = [(each, sign, row) for each, row in uncertain for sign in (True, False)]
        self._reached: set[GroundLiteral] = set()
        self._joins: defaultdict[Symbol, list[Step]] = defaultdict(list)
        self._waiting: defaultdict[GroundLiteral, dict[tuple[Step, Row], None]] = defaultdict(dict)
        self._agenda: deque[tuple[Step, Row]] = deque()
        self._work = 0

    def first_missed(self, goal: Condition) -> tuple[Condition, list[GroundLiteral]] | None:
        """Return a part of the goal that stays false, and the literals of which it needs one.

        None means that the relaxation reaches the goal.
        """
        for guard, heads in self._relevant_rules(goal):
            self._agenda.append((self._rule(guard, heads), ()))
        for literal in self._uncertain:
            self._reach(literal)
        for part in parts_of(goal):
            while (lacking := self._lacking(part, {})) is not None:
                if not self._advance_to(lacking):
                    return part, lacking
        return None

    def _advance_to(self, wanted: Collection[GroundLiteral]) -> bool:
        """Apply the rules until one of the `wanted` literals holds, and return whether one does."""
        found: list[Row] = []
        for literal in wanted:
            self._waiting[literal][found.append, ()] = None
        while self._agenda and not found:
            step, row = self._agenda.popleft()
            self._spend(1)
            step(row)
        return bool(found)

    def _spend(self, work: int) -> None:
        self._work += work
        if self._work > self.most_work:
            raise TooMuchWorkError

    def _objects_of(self, kind: Type) -> dict[str, None]:
        return self._problem.objects_of(kind) if kind else {VALUE: None}

    def _reach(self, literal: GroundLiteral) -> None:
        """Record that a literal can hold, and schedule the tests and joins that wait for it."""
        if not self._holds(literal):
            self._reached.add(literal)
            self._agenda += self._waiting.pop(literal, ())
            symbol, positive, row = literal
            self._agenda += [(join, row) for join in self._joins[symbol] if positive]

    def _holds(self, literal: GroundLiteral) -> bool:
        symbol, positive, row = literal
        return (row in self._start[symbol]) == positive or literal in self._reached

    def _lacking(
        self, condition: Condition, values: Values, positive: bool = True
    ) -> list[GroundLiteral] | None:
        """Return None if the condition holds, or else the literals of which it needs one."""
        self._spend(1)
        if isinstance(condition, Literal):
            literal = ground(condition, values, positive)
            return None if self._holds(literal) else [literal]
        if isinstance(condition, Junction):
            needs_all = condition.needs_all == positive
            parts = (self._lacking(each, values, positive) for each in condition.parts)
        elif isinstance(condition, Exists):
            needs_all, own = condition.positive != positive, condition.variables
            rows = itertools.product(*(self._objects(each.type) for each in own))
            choices = ({**values, **dict(zip(own, row, strict=True))} for row in rows)
            parts = (self._lacking(condition.body, each, not needs_all) for each in choices)
        else:
            return None  # A test of numbers may go either way.
        if needs_all:
            return next((each for each in parts if each is not None), None)
        found: list[GroundLiteral] = []
        for each in parts:
            if each is None:
                return None
            found += each
        return found

    def _relevant_rules(self, goal: Condition) -> Iterator[tuple[Guard, list[Literal]]]:
        """Yield the effects that can matter to the goal, grouped by their guards and variables.

        A rule of a derived predicate counts as an action. The predicate's negation always holds.
        """
        effects, causes = defaultdict(list), list[Guard]()
        for number, action in enumerate(self._problem.actions):
            causes.append((*action.parameters, action.precondition))
            for outer, _, branch in action.effect.nested():
                for own, head in (*branch.changes, *self._definitions(branch)):
                    effects[head.symbol, head.positive].append((number, (*outer, *own), head))
        for symbol, axiom in self._problem.derived.items():
            for case in parts_of(axiom.body, False):
                effects[symbol, True].append((len(causes), (), Literal(symbol, axiom.parameters)))
                whole = exists(axiom.parameters, case, True)
                causes.append((*whole.variables, whole.body))
        rules: defaultdict[tuple[int, Guard, frozenset[Variable]], list[Literal]]
        rules, conditions, seen = defaultdict(list), [goal], set()
        while conditions:
            for literal in literals_in(conditions.pop()):
                for number, guard, head in effects.pop((literal.symbol, literal.positive), ()):
                    rules[number, guard, frozenset(free_in(head))].append(head)
                    conditions += conditions_of(guard)
                    if number not in seen:
                        seen.add(number)
                        conditions += conditions_of(causes[number])
        for (number, guard, _), heads in rules.items():
            yield (*causes[number], *guard), heads

    @staticmethod
    def _definitions(effect: Effect) -> Iterator[tuple[Guard, Literal]]:
        """Yield the effect's assignments, each as the fact that its function has a value."""
        for guard, update in effect.updates:
            if update.assigns:
                yield guard, Literal(update.symbol, (*update.arguments, VALUE))

    def _rule(self, guard: Guard, heads: Sequence[Literal]) -> Step:
        """Build a rule's chain from its end, and return its first step."""
        parts = [part for condition in conditions_of(guard) for part in parts_of(condition)]
        joined = set[Variable]().union(*map(free_in, filter(can_join, parts)))
        unjoined = (each for each in bound_by(guard) if each not in joined)
        parts += [Literal(self._type_symbol(each.type), (each,)) for each in unjoined]
        stages = join_stages(parts, free_in(heads[0]), lambda symbol: len(self._start[symbol]))
        self._spend(len(stages))

        def conclude(row: Row) -> None:
            values: Values = dict(zip(stages[-1].after if stages else (), row, strict=True))
            for head in heads:
                self._reach(ground(head, values))

        step: Step = conclude
        for stage in reversed(stages):
            step = (self._join if stage.binds else self._test)(stage, self._emitter(step))
        return step

    def _new_type_symbol(self, kind: Type) -> Symbol:
        """Return a new predicate whose facts are the objects of a type."""
        symbol = Symbol("type", (kind,))
        self._start[symbol] = {(name,): None for name in self._objects(kind)}
        return symbol

    def _emitter(self, step: Step) -> Callable[[Iterable[Row]], None]:
        """Return a function that schedules `step` once for each distinct row it is given."""
        seen: set[Row] = set()

        def emit(rows: Iterable[Row]) -> None:
            for row in rows:
                self._work += 1
                if row not in seen:
                    seen.add(row)
                    self._agenda.append((step, row))

        return emit

    def _test(self, stage: Stage, emit: Callable[[Iterable[Row]], None]) -> Step:
        """Return the step of a test. A row that fails waits until a literal it lacks is reached."""
        kept = _columns(stage.after, stage.before)

        def test(row: Row) -> None:
            lacking = self._lacking(stage.part, dict(zip(stage.before, row, strict=True)))
            if lacking is None:
                emit([kept(row)])
            for literal in lacking or ():
                self._waiting[literal][test, row] = None

        return test

    def _join(self, stage: Stage, emit: Callable[[Iterable[Row]], None]) -> Step:
        """Return the step of a join.

        Rows and facts arrive in any order, so this is a symmetric hash join: each side is indexed
        by the values of the shared variables.
        """
        assert isinstance(stage.part, Literal)
        symbol, arguments = stage.part.symbol, stage.part.arguments
        shared = [each for each in stage.before if each in arguments]
        new = [each for each in stage.after if each not in stage.before]
        key_of_row, key_of_fact = _columns(shared, stage.before), _columns(shared, arguments)
        extra_of, kept = _columns(new, arguments), _columns(stage.after, [*stage.before, *new])
        # This tests that a repeated variable has one value.
        as_first_given = _columns(arguments, arguments)
        allowed = [self._objects(e.type) if isinstance(e, Variable) else (e,) for e in arguments]
        rows: defaultdict[Row, list[Row]] = defaultdict(list)
        facts: defaultdict[Row, dict[Row, None]] = defaultdict(dict)

        def take_row(row: Row) -> None:
            rows[key := key_of_row(row)].append(row)
            emit(kept(row + extra) for extra in facts[key])

        def take_fact(fact: Row) -> None:
            if all(map(operator.contains, allowed, fact)) and as_first_given(fact) == fact:
                key, extra = key_of_fact(fact), extra_of(fact)
                if extra not in facts[key]:
                    facts[key][extra] = None
                    emit(kept(row + extra) for row in rows[key])

        self._joins[symbol].append(take_fact)
        self._spend(len(self._start[symbol]))
        for fact in self._start[symbol]:
            take_fact(fact)
        return take_row


def ground(literal: Literal, values: Values, positive: bool = True) -> GroundLiteral:
    row = tuple([each if isinstance(each, str) else values[each] for each in literal.arguments])
    return literal.symbol, literal.positive == positive, row


def _columns(wanted: Sequence[Argument], among: Sequence[Argument]) -> Callable[[Row], Row]:
    """Return a function that takes a row of values for `among` to the row for `wanted`."""
    indices = [among.index(each) for each in wanted]
    if len(indices) > 1:
        return operator.itemgetter(*indices)
    return operator.itemgetter(slice(indices[0], indices[0] + 1) if indices else slice(0))
