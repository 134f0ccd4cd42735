"""Saving states, and listing every outcome of a step, as `DeclaredDynamics.branches` does."""

from __future__ import annotations

from mcap.runtime.cursor import EVENTS, MOST_OUTCOMES
from mcap.runtime.native import layout as at
from mcap.runtime.native.library.effects import change
from mcap.runtime.native.library.numbers import as_word
from mcap.runtime.native.library.queries import solve
from mcap.runtime.native.library.relations import copy_cells, forget_built, put_rows
from mcap.runtime.native.library.step import choose, identity, sorted_events, total
from mcap.runtime.native.library.terms import (
    build,
    build_pair,
    host,
    keep_young,
    unboxed,
)
from mcap.runtime.native.subset import M, as_bits, inline
from mcap.task.dynamics import ROUNDING, SLACK

# The cells of an outcome, which is a row of the root `outcomes`.
CHANCE, EFFECTS, NEXT = range(1, 4)


# The cells of a saved state.
CHAIN, POINT = range(1, 3)


@inline
def reserve_saved(cells: int) -> int:
    cell = M[at.SAVED_TOP]
    M[at.SAVED_TOP] = cell + cells
    return cell


@inline
def find_saved(key: int) -> int:
    record = M[at.SAVED_HEADS + (key & at.SAVED_MASK)]
    while record != 0 and M[record] != key:
        record = M[record + CHAIN]
    return record


def forget_saved() -> None:
    if M[at.SAVED_TOP] > at.SAVED_STATES:
        M[at.SAVED_TOP], fluents = at.SAVED_STATES, M[at.FLUENTS]
        for head in range(at.SAVED_HEADS, at.SAVED_STATES):
            M[head] = 0
        for cell in range(fluents + 1, fluents + 1 + M[fluents]):
            M[M[cell] + at.SAVED] = 0


@inline
def saved_rows(relation: int) -> int:
    """Shared with the state that was loaded last, if the fluent has not changed."""
    rows = M[relation + at.SAVED]
    if rows == 0 or M[rows] != M[relation + at.KEY]:
        start = M[relation + at.START]
        size = M[relation + at.END] - start
        rows = M[relation + at.SAVED] = reserve_saved(size + 2)
        M[rows], M[rows + 1] = M[relation + at.KEY], size
        copy_cells(rows + 2, start, size)
    return rows


def saved_state(key: int) -> int:
    """Of the current state, whose identity is `key`."""
    record = find_saved(key)
    if record != 0:
        return record
    if M[at.KEPT_TOP] > at.KEPT + 2 * at.MOST_KEPT or M[at.SAVED_TOP] > at.LASTING - (
        at.MOST_SAVED >> 1
    ):
        return host(at.OVERFLOW, 0, 0)
    keep_young()
    fluents = M[at.FLUENTS]
    record, head = (
        reserve_saved(POINT + 1 + M[fluents] + M[at.BIT_WORDS]),
        at.SAVED_HEADS + (key & at.SAVED_MASK),
    )
    M[record], M[record + CHAIN], M[record + POINT] = key, M[head], M[at.POINT]
    for number in range(1, 1 + M[fluents]):
        M[record + POINT + number] = saved_rows(M[fluents + number])
    for word in range(M[at.BIT_WORDS]):
        M[record + POINT + 1 + M[fluents] + word] = M[M[at.BITS] + word]
    M[head] = record
    return record


def save() -> int:
    key = identity()
    saved_state(key)
    return key


def put_back(record: int) -> None:
    """The facts of a saved state."""
    fluents = M[at.FLUENTS]
    for number in range(1, 1 + M[fluents]):
        relation, rows = M[fluents + number], M[record + POINT + number]
        M[relation + at.SAVED] = rows
        if M[relation + at.KEY] != M[rows]:
            put_rows(relation, rows + 2, M[rows + 1])
            M[relation + at.KEY], M[relation + at.STATUS] = M[rows], at.LEFT_ROOT
    M[at.STAMP] += 1


def load(key: int, seed: int) -> bool:
    record = find_saved(key)
    if record == 0:
        return False
    put_back(record)
    forget_built()
    bits = record + POINT + 1 + M[M[at.FLUENTS]]
    for word in range(M[at.BIT_WORDS]):
        M[M[at.BITS] + word] = M[M[at.BITS_BEFORE] + word] = M[bits + word]
    M[at.POINT] = M[record + POINT]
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
