"""Saving states, and listing every outcome of a step, as `DeclaredDynamics.branches` does."""

from __future__ import annotations

from mcap.runtime.cursor import EVENTS, MOST_OUTCOMES
from mcap.runtime.native import layout as at
from mcap.runtime.native.library.numbers import as_word
from mcap.runtime.native.library.queries import solve
from mcap.runtime.native.library.relations import forget_built, put_rows
from mcap.runtime.native.library.step import change, choose, identity, sorted_events, total
from mcap.runtime.native.library.terms import (
    build,
    build_pair,
    enter,
    host,
    look_up,
    mix64,
    reserve,
    unboxed,
)
from mcap.runtime.native.subset import M, as_bits, inline
from mcap.task.dynamics import ROUNDING, SLACK

# The cells of an outcome, which is a row of the root `outcomes`.
CHANCE, EFFECTS, NEXT = range(1, 4)


@inline
def saved_key(key: int) -> int:
    """Another compiled step may give the bits another meaning."""
    return mix64(key, at.SAVE + M[at.BIT_FACTS])


@inline
def saved_rows(relation: int) -> int:
    """Shared with the state that was loaded last, if the fluent has not changed."""
    rows = M[relation + at.SAVED]
    if rows == 0 or M[rows] != M[relation + at.KEY]:
        start = M[relation + at.START]
        size = M[relation + at.END] - start
        rows = M[relation + at.SAVED] = reserve(size + 2)
        M[rows], M[rows + 1] = M[relation + at.KEY], size
        for offset in range(size):
            M[rows + 2 + offset] = M[start + offset]
    return rows


def saved_state(key: int) -> int:
    """Of the current state, whose identity is `key`."""
    record = look_up(saved_key(key))
    if record != 0:
        return record
    if M[at.KEPT_TOP] > at.KEPT + 2 * at.MOST_KEPT:
        return host(at.OVERFLOW, 0, 0)
    fluents = M[at.FLUENTS]
    record = reserve(1 + M[fluents] + M[at.BIT_WORDS])
    M[record] = M[at.POINT]
    for number in range(1, 1 + M[fluents]):
        M[record + number] = saved_rows(M[fluents + number])
    for word in range(M[at.BIT_WORDS]):
        M[record + 1 + M[fluents] + word] = M[M[at.BITS] + word]
    return enter(saved_key(key), record)


def save() -> int:
    key = identity()
    saved_state(key)
    return key


def put_back(record: int) -> None:
    """The facts of a saved state."""
    fluents = M[at.FLUENTS]
    for number in range(1, 1 + M[fluents]):
        relation, rows = M[fluents + number], M[record + number]
        M[relation + at.SAVED] = rows
        if M[relation + at.KEY] != M[rows]:
            put_rows(relation, rows + 2, M[rows + 1])
            M[relation + at.KEY], M[relation + at.STATUS] = M[rows], at.LEFT_ROOT
    M[at.STAMP] += 1


def load(key: int, seed: int) -> bool:
    record = look_up(saved_key(key))
    if record == 0:
        return False
    put_back(record)
    forget_built()
    bits = record + 1 + M[M[at.FLUENTS]]
    for word in range(M[at.BIT_WORDS]):
        M[M[at.BITS] + word] = M[M[at.BITS_BEFORE] + word] = M[bits + word]
    M[at.POINT] = M[record]
    M[at.SEED] = M[at.NEW_SEED] = seed
    return True


@inline
def new_outcome(last: int, chance: float, effects: int) -> int:
    """Appends it to a list whose last link is the cell `last`, and gives its own."""
    outcome = M[last] = build(4)
    M[outcome + CHANCE], M[outcome + EFFECTS], M[outcome + NEXT] = as_word(chance), effects, at.NIL
    return outcome + NEXT


def possible_outcomes(cause: int) -> int:
    row, reach = solve(M[at.OUTCOMES], cause), 0.0
    first = last = build(1)
    M[first] = at.NIL
    while row != at.NIL:
        chance = unboxed(M[row + CHANCE])
        if chance > 0.0:
            last, reach = new_outcome(last, chance, M[row + EFFECTS]), reach + chance
        row = M[row + NEXT]
    if reach > 1.0 + SLACK:
        host(at.BAD_CHANCES, cause, 0)
    if 1.0 - reach > ROUNDING:
        new_outcome(last, 1.0 - reach, at.NIL)
    return M[first]


def event_outcomes() -> int:
    """All their combinations, each with a list of lists as its effects. NIL if too many."""
    partial = build(1)
    new_outcome(partial, 1.0, at.NIL)
    for event in range(at.FOUND, sorted_events(), 3):
        if event == at.FOUND or M[event] != M[event - 3]:
            own, before, count = possible_outcomes(M[event + 1]), M[partial], 0
            if own != at.NIL and M[own + EFFECTS] == at.NIL and unboxed(M[own + CHANCE]) == 1.0:
                own = M[own + NEXT] if M[own + NEXT] == at.NIL else own
            last = partial
            while own != at.NIL:
                other = before
                while other != at.NIL:
                    count += 1
                    if count > MOST_OUTCOMES or M[at.TOP] > at.TERM + at.BUILT + 3 * at.MOST_BUILT:
                        return at.NIL
                    both = build_pair(at.CONS + 2, M[own + EFFECTS], M[other + EFFECTS])
                    product = unboxed(M[other + CHANCE]) * unboxed(M[own + CHANCE])
                    last, other = new_outcome(last, product, both), M[other + NEXT]
                own = M[own + NEXT]
    return M[partial]


def list_outcomes(option: int) -> int:
    start, count = saved_state(identity()), 0
    if start == 0 or option != EVENTS and not choose(option):
        return 0
    if option == EVENTS:
        outcome = event_outcomes()
    else:
        M[at.GAIN], M[at.POINT] = as_bits(0.0 - total(M[at.COST], M[at.ACTION])), M[at.REST]
        outcome = possible_outcomes(M[at.ACTION])
    while outcome != at.NIL:
        if count == MOST_OUTCOMES or M[at.ABORTED]:
            return 0
        effects = M[outcome + EFFECTS]
        put_back(start)
        change(effects if option == EVENTS else build_pair(at.CONS + 2, effects, at.NIL))
        M[at.SUCCESSORS + 2 * count] = save()
        M[at.SUCCESSORS + 2 * count + 1] = as_bits(unboxed(M[outcome + CHANCE]))
        count, outcome = count + 1, M[outcome + NEXT]
    M[at.STEPS] += count if option == EVENTS or M[at.EVENTS] == 0 else 0
    return count
