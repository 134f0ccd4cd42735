"""Estimates the distance to a goal by a plan in which no action undoes anything.

This is the heuristic of Hoffmann and Nebel, The FF Planning System (2001). As in Keyder and
Geffner, Heuristics for Planning with Action Costs Revisited (2008), each condition is achieved by
the operator that is cheapest when costs are added up. The plan's actions are *preferred*.
"""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Sequence
from itertools import accumulate, chain
from typing import NamedTuple

from mcap.compiler.columns import Ints
from mcap.runtime.cursor import FeatureCursor
from mcap.search.goals.heap import pop, push
from mcap.search.hash_table import clear_table, enter_row, find_row, table_length
from mcap.search.storage import NONE
from mcap.task.relaxed import RelaxedTask

# An operator's tally and an entry of the heap each have a cost above this many bits.
COST_SHIFT = 28
LOW_BITS = (1 << COST_SHIFT) - 1
UNREACHED = 1 << 40
# Costs stay below this, so that their sums cannot overflow.
MOST_COST = 1 << 20

# These index `notes`: the number of the last evaluation, its unmet goals, and its effort.
STAMP, UNMET, EFFORT = range(3)


class Operators(NamedTuple):
    """A `RelaxedTask` as columns, with room to work on it. Without one, `size` is 0.

    A column `first_x` has the start of each range in `x`, and the end of the last.
    """

    size: int
    is_sound: bool  # A state from which they reach no goal is a dead end.
    goal: int  # The operator whose needs are the goal.
    notes: Ints
    # Facts
    fact_key: Ints
    fact_table: Ints
    truth: Ints  # The conditions that it is true and that it is false, or NONE.
    negation: Ints
    # Conditions
    first_cost: Ints  # 0 for a negation, and otherwise UNREACHED.
    cost: Ints
    achiever: Ints
    planned: Ints  # The stamp of the last plan that needed it.
    landmark: Ints  # These two are for landmarks.py.
    passed: Ints
    first_user: Ints
    user: Ints  # The operators that need it.
    # Operators
    first_tally: Ints
    tally: Ints  # Its cost so far, and the number of its needs that have not been reached.
    first_need: Ints
    need: Ints
    first_effect: Ints
    effect: Ints
    action: Ints
    # Actions
    action_key: Ints
    action_table: Ints
    preferred: Ints  # The stamp of the last plan that had it.
    heap: Ints


def operators_of(task: RelaxedTask | None, is_sound: bool) -> Operators:
    """Lay out a relaxed task, or none."""
    if task is None:
        return Operators(0, False, 0, *[_column([])] * (len(Operators._fields) - 3))
    operators, conditions = task.operators, range(task.conditions)
    users: list[list[int]] = [[] for _ in conditions]
    for number, each in enumerate(operators):
        for need in each.needs:
            users[need].append(number)
    facts, true = [*{**task.facts, **task.negations}], {0, *task.negations.values()}
    tallies = [each.cost << COST_SHIFT | len(each.needs) for each in operators]
    first_effect, effect = _ranges([each.effects for each in operators])
    return Operators._make([
        len(operators), is_sound, len(operators) - 1, _column([0] * 3),
        *_keyed(facts),
        *(_column(own.get(fact, NONE) for fact in facts) for own in (task.facts, task.negations)),
        _column(0 if each in true else UNREACHED for each in conditions),
        *(_column([0] * task.conditions) for _ in range(5)),
        *_ranges(users),
        _column(tallies), _column(tallies),
        *_ranges([each.needs for each in operators]),
        first_effect, effect,
        _column(each.action for each in operators),
        *_keyed(task.actions),
        _column([0] * len(task.actions)),
        _column([0] * (2 + len(effect) + task.conditions)),
    ])  # fmt: skip


def _column(numbers: Iterable[int]) -> Ints:
    """Return a column of the numbers. It is never empty, since that would have no address."""
    return memoryview(array("q", numbers) or array("q", [0]))


def _ranges(lists: Sequence[Sequence[int]]) -> tuple[Ints, Ints]:
    return _column(accumulate(map(len, lists), initial=0)), _column(chain.from_iterable(lists))


def _keyed(keys: Sequence[int]) -> tuple[Ints, Ints]:
    table = _column([0] * table_length(len(keys) + 1))
    clear_table(table)
    for row, key in enumerate(keys):
        enter_row(table, key, row)
    return _column(keys), table


def relaxed_distance(
    operators: Operators, cursor: FeatureCursor, features: int, banned: int
) -> int:
    """Return the cost of a relaxed plan from the cursor's listed features, or else NONE.

    The plan does without the `banned` condition, unless that is NONE.
    """
    operators.notes[STAMP] += 1
    cost, goal = operators.cost, operators.goal
    for condition in range(len(cost)):
        cost[condition] = operators.first_cost[condition]
    for operator in range(operators.size):
        operators.tally[operator] = operators.first_tally[operator]
    for index in range(features):
        fact = find_row(operators.fact_table, operators.fact_key, cursor.feature(index))
        if fact != NONE and operators.truth[fact] != NONE:
            cost[operators.truth[fact]] = 0
        if fact != NONE and operators.negation[fact] != NONE:
            cost[operators.negation[fact]] = UNREACHED
    if banned != NONE:
        cost[banned] = -1
    explore(operators)
    unmet = 0
    for place in range(operators.first_need[goal], operators.first_need[goal + 1]):
        unmet += cost[operators.need[place]] > 0
    operators.notes[UNMET] = unmet
    return NONE if operators.tally[goal] & LOW_BITS else extract_plan(operators)


def explore(operators: Operators) -> None:
    """Find the cheapest achiever of each condition, in the order of their costs, up to the goal."""
    heap, cost, effort = operators.heap, operators.cost, operators.size >> 3
    heap[0] = 0
    for condition in range(len(cost)):
        if cost[condition] == 0:
            operators.achiever[condition] = NONE
            push(heap, 0, condition)
    while heap[0] > 0 and operators.tally[operators.goal] & LOW_BITS:
        entry = pop(heap, 0)
        condition = entry & LOW_BITS
        if cost[condition] == entry >> COST_SHIFT:
            first, end = operators.first_user[condition], operators.first_user[condition + 1]
            change, effort = entry - condition - 1, effort + 16 + end - first
            for place in range(first, end):
                operator = operators.user[place]
                tally = operators.tally[operator] = operators.tally[operator] + change
                if tally & LOW_BITS == 0:
                    apply(operators, operator, min(tally >> COST_SHIFT, MOST_COST))
    operators.notes[EFFORT] = effort


def apply(operators: Operators, operator: int, cost: int) -> None:
    for place in range(operators.first_effect[operator], operators.first_effect[operator + 1]):
        condition = operators.effect[place]
        if cost < operators.cost[condition]:
            operators.cost[condition], operators.achiever[condition] = cost, operator
            push(operators.heap, 0, cost << COST_SHIFT | condition)


def extract_plan(operators: Operators) -> int:
    """Mark the actions that the goal needs, and return their cost. The heap serves as a stack."""
    stack, stamp, size, total = operators.heap, operators.notes[STAMP], 1, 0
    stack[0] = operators.goal
    while size > 0:
        size -= 1
        operator = stack[size]
        action = operators.action[operator]
        if action != NONE and operators.preferred[action] != stamp:
            operators.preferred[action] = stamp
            total += operators.first_tally[operator] >> COST_SHIFT
        for place in range(operators.first_need[operator], operators.first_need[operator + 1]):
            condition = operators.need[place]
            if operators.planned[condition] != stamp and operators.achiever[condition] != NONE:
                operators.planned[condition] = stamp
                stack[size], size = operators.achiever[condition], size + 1
    return total


def is_preferred(operators: Operators, key: int) -> bool:
    """Tell whether the last relaxed plan has the action with this key."""
    action = find_row(operators.action_table, operators.action_key, key)
    return action != NONE and operators.preferred[action] == operators.notes[STAMP]
