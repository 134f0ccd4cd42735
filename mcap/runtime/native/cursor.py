"""The cursor of the compiled engine. Its `self` is the context that layout.py describes."""

from __future__ import annotations

from typing import Any

from mcap.keys import TO_UNIT, mix
from mcap.runtime.cursor import BLOCKED, FINISHED, MOVING
from mcap.runtime.native import layout as at
from mcap.runtime.native.collect import ask_python, collect, look_up
from mcap.runtime.native.intrinsics import (
    as_real,
    call_for_integer,
    call_for_real,
    integers_at,
    lowest_bit,
    mix64,
)
from mcap.task.dynamics import SLACK


def restart(self: Any, seed: Any) -> Any:
    state, root = integers_at(self[at.STATE]), integers_at(self[at.ROOT_STATE])
    for word in range(self[at.WORDS]):
        state[word] = root[word]
    self[at.POINT] = self[at.ROOT_POINT]
    self[at.SEED] = self[at.NEW_SEED] = seed


def identity(self: Any) -> Any:
    state, keys = integers_at(self[at.STATE]), integers_at(self[at.FACT_KEYS])
    key = 0
    for word in range(self[at.WORDS]):
        bits = state[word]
        while bits != 0:
            bit = lowest_bit(bits)
            key ^= keys[64 * word + bit]
            bits ^= 1 << bit
    return mix(key, integers_at(self[at.CODE])[self[at.POINT]])


def reward(self: Any) -> Any:
    function = self[at.REWARD_FUNCTION]
    if function == at.IN_GRAPH:
        return sum_of(self, self[at.REWARDS])
    if function == at.IN_PYTHON:
        ask_python(self, at.PYTHON_REWARD, 0, 0)
        return as_real(self[at.RESULT])
    return call_for_real(function, (self[at.STATE], self[at.INTEGERS], self[at.REALS]))


def terminal(self: Any) -> Any:
    function = self[at.TERMINAL_FUNCTION]
    if function == at.IN_GRAPH:
        return self[at.TERMINAL] != 0 and collect(self, self[at.TERMINAL], 0) != 0
    if function == at.IN_PYTHON:
        return ask_python(self, at.PYTHON_TERMINAL, 0, 0) != 0
    return call_for_integer(function, (self[at.STATE], self[at.INTEGERS], self[at.REALS])) != 0


def list_options(self: Any) -> Any:
    """As GraphCache.merge: one option for each action, ordered by action."""
    self[at.MAY_END] = collect(self, integers_at(self[at.CODE])[self[at.POINT] + 1], 0)
    items, count = integers_at(self[at.ITEMS]), self[at.ITEM_COUNT]
    sort_records(integers_at(self[at.CODE]), items, 0, count, True)
    merged = start = 0
    while start < count:
        code = integers_at(self[at.CODE])
        option, end, key = items[start], start + 1, code[items[start]]
        while end < count and code[items[end] + 1] == code[option + 1]:
            if items[end] != items[end - 1]:
                key = mix64(key, code[items[end]])
            end += 1
        if key != code[option]:
            option = look_up(self, key)
            if option == 0:
                self[at.ITEM_COUNT] = end
                option = ask_python(self, at.MISSING_SUM, start, key)
        items[merged] = option
        merged, start = merged + 1, end
    return merged


def choice(self: Any, index: Any) -> Any:
    return integers_at(self[at.CODE])[integers_at(self[at.ITEMS])[index]]


def may_end(self: Any) -> Any:
    return self[at.MAY_END] != 0


def take(self: Any, option: Any) -> Any:
    self[at.PICKED] = look_up(self, option) or ask_python(self, at.MISSING_OPTION, 0, option)
    return advance(self)


def pick(self: Any) -> Any:
    """The option with the lowest draw: uniform whatever the order, and duplicates count once."""
    final = collect(self, integers_at(self[at.CODE])[self[at.POINT] + 1], 0)
    if self[at.ITEM_COUNT] == 0:
        return FINISHED if final else BLOCKED
    code, items = integers_at(self[at.CODE]), integers_at(self[at.ITEMS])
    picked, seed = items[0], self[at.SEED]
    lowest = mix64(seed, code[picked])
    for index in range(1, self[at.ITEM_COUNT]):
        draw = mix64(seed, code[items[index]])
        picked = items[index] if draw < lowest else picked
        lowest = min(draw, lowest)
    self[at.PICKED] = picked
    return MOVING


def advance(self: Any) -> Any:
    code = integers_at(self[at.CODE])
    action, self[at.POINT] = code[self[at.PICKED] + 1], code[self[at.PICKED] + 2]
    seed = self[at.SEED] = mix(self[at.SEED], 0)
    function = self[at.STEP_FUNCTION]
    if function == at.IN_GRAPH:
        return declared_step(self, action, seed)
    if function == at.IN_PYTHON:
        ask_python(self, at.PYTHON_STEP, action, 0)
        return as_real(self[at.RESULT])
    encoded = self[at.CODE] + 8 * (action + 4)
    return call_for_real(
        function, (self[at.STATE], encoded, self[at.INTEGERS], self[at.REALS], seed)
    )


METHODS = (restart, identity, reward, terminal, list_options, choice, may_end, take, pick, advance)


def sum_of(self: Any, graph: int) -> float:
    """As `math.fsum`, since the order of the items depends on the memo's past."""
    if graph == 0:
        return 0.0
    collect(self, graph, 0)
    items, total, lost = integers_at(self[at.ITEMS]), 0.0, 0.0
    for index in range(self[at.ITEM_COUNT]):
        total, error = two_sum(total, as_real(items[index]))
        lost, error = two_sum(lost, error)
        if error != 0.0:
            ask_python(self, at.INEXACT_SUM, 0, 0)
            total, lost = as_real(self[at.RESULT]), 0.0
            break
    return total + lost


def two_sum(first: float, second: float) -> tuple[float, float]:
    """The rounded sum, and exactly what the rounding lost."""
    total = first + second
    taken = total - first
    return total, (first - (total - taken)) + (second - taken)


def declared_step(self: Any, action: int, seed: int) -> float:
    """As DeclaredDynamics.step."""
    cost = sum_of(self, integers_at(self[at.CODE])[action + 2])
    items = integers_at(self[at.ITEMS])
    items[0] = sample(self, action, seed, 0)
    apply_outcomes(self, 1 if items[0] != 0 else 0)
    if self[at.EVENTS] != 0:
        collect(self, self[at.EVENTS], 0)
        count, happened = self[at.ITEM_COUNT], 0
        if self[at.SORT_EVENTS]:  # Rules with side effects can tell the order.
            sort_records(integers_at(self[at.CODE]), items, 0, count, False)
        self[at.STAMP] += 1
        for index in range(count):
            code, event = integers_at(self[at.CODE]), items[index]
            if code[event + 3] != self[at.STAMP]:
                code[event + 3] = self[at.STAMP]
                outcome = sample(self, event, mix(seed, code[event]), count)
                if outcome != 0:
                    items[happened] = outcome
                    happened += 1
        apply_outcomes(self, happened)
    return 0.0 - cost


def sample(self: Any, cause: int, draw: int, start: int) -> int:
    """An outcome, or 0 if nothing changes."""
    code = items = integers_at(self[at.CODE])
    graph = code[cause + 1]
    if graph == 0:
        return 0
    leaf = code[graph + 1]
    if leaf != 0 and code[leaf] == at.LEAF and code[leaf + 3] == 0:
        start, end = leaf + 4, leaf + 4 + code[leaf + 2]  # The same in every state.
    else:
        collect(self, graph, start)
        code, items = integers_at(self[at.CODE]), integers_at(self[at.ITEMS])
        end = self[at.ITEM_COUNT]
        sort_records(code, items, start, end, False)
    chosen, total, point = 0, 0.0, draw * TO_UNIT
    for index in range(start, end):
        total += as_real(code[items[index] + 1])
        if chosen == 0 and point < total:
            chosen = items[index]
    if total > 1 + SLACK:
        ask_python(self, at.BAD_CHANCES, cause, 0)
    return chosen


def apply_outcomes(self: Any, count: int) -> None:
    """The first `count` items: all their deletions, then all their additions."""
    code, items = integers_at(self[at.CODE]), integers_at(self[at.ITEMS])
    state = integers_at(self[at.STATE])
    for adding in range(2):
        for index in range(count):
            outcome = items[index]
            for effect in range(outcome + 3, outcome + 3 + 3 * code[outcome + 2], 3):
                if adding:
                    state[code[effect]] |= code[effect + 2]
                else:
                    state[code[effect]] &= ~code[effect + 1]


def rank(code: Any, record: int, by_action: bool) -> tuple[int, int]:
    return (code[code[record + 1]] if by_action else 0), code[record]


def sort_records(code: Any, items: Any, start: int, end: int, by_action: bool) -> None:
    """Shell sort by key; the lists are short, and nothing may allocate."""
    gap = (end - start) // 3 + 1 if end - start > 16 else 1
    while True:
        for index in range(start + gap, end):
            record, slot = items[index], index
            own = rank(code, record, by_action)
            while slot >= start + gap and rank(code, items[slot - gap], by_action) > own:
                items[slot] = items[slot - gap]
                slot -= gap
            items[slot] = record
        if gap == 1:
            return
        gap = gap // 3 + 1
