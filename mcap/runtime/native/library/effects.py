"""Applies the effects of a step's outcomes, with all deletions before all additions.

Most effects come as a deletion and an addition that give a counter or a key its new value.
Such a pair overwrites its row at once, and stamps it, so that later deletions spare it.

A list of effects may have *short* cells among its ordinary ones.

    ADDING      relation, arguments..., rest
    DELETING    relation, arguments..., rest
    REPLACING   relation, the deleted arguments..., the added ones..., rest
"""

from __future__ import annotations

from mcap.keys import GOLDEN
from mcap.runtime.native import layout as at
from mcap.runtime.native.library.relations import (
    flip_mark,
    fluent_of,
    insert_into,
    is_deletable,
    keep_arguments,
    keep_words,
    remove_from,
    row_key,
    row_of,
    row_stamp,
    shares_columns,
    tidy,
    touch,
)
from mcap.runtime.native.library.terms import arity_of, host
from mcap.runtime.native.subset import M, either, inline, rarely, shift_right


def change(happened: int) -> None:
    """`happened` is a list of lists of effects. The additions wait in FOUND."""
    M[at.FOUND_END] = at.FOUND
    while happened != at.NIL:
        cell, happened = M[happened + 1], M[happened + 2]
        while cell != at.NIL:
            if M[cell] == at.REPLACING + 4 and replace_short(cell, 1):
                cell = M[cell + 4]
            elif M[cell] == at.REPLACING + 6 and replace_short(cell, 2):
                cell = M[cell + 6]
            elif M[cell] == at.REPLACING + 8 and replace_short(cell, 3):
                cell = M[cell + 8]
            elif M[cell] == at.CONS + 2:
                cell = take_listed(cell)
            else:
                cell = take_short(cell)
    for waiting in range(at.FOUND, M[at.FOUND_END], 2):
        insert_into(M[waiting], M[waiting + 1])
    if M[at.CHANGED]:
        tidy()
    M[at.STAMP] += 1


@inline
def wait(relation: int, fact: int) -> None:
    end = M[at.FOUND_END]
    if rarely(end + 2 > at.SUCCESSORS):
        host(at.OVERFLOW, 0, 1)
    else:
        M[end], M[end + 1], M[at.FOUND_END] = relation, fact, end + 2


@inline
def replace_short(cell: int, arity: int) -> bool:
    keep_words(cell + 2, 2 * arity)
    return replace(M[cell + 1], cell + 1, cell + 1 + arity, arity)


@inline
def take_short(cell: int) -> int:
    """Gives the rest."""
    relation, size = M[cell + 1], arity_of(cell)
    keep_words(cell + 2, size - 2)
    if M[cell] == at.ADDING + size:
        wait(relation, cell + 1)
    elif M[cell] == at.DELETING + size:
        remove_from(relation, cell + 1)
    else:
        exchange_fact(relation, cell + 1, cell + (size >> 1))
    return M[cell + size]


def take_listed(cell: int) -> int:
    effect, rest = M[cell + 1], M[cell + 2]
    fact = M[effect + 1]
    relation = fluent_of(fact)
    keep_arguments(fact)
    if M[effect] == at.PLUS + 1:
        wait(relation, fact)
    elif (
        M[rest] == at.CONS + 2
        and M[M[rest + 1]] == at.PLUS + 1
        and (M[M[M[rest + 1] + 1]] == M[fact])
    ):
        keep_arguments(M[M[rest + 1] + 1])
        exchange_fact(relation, fact, M[M[rest + 1] + 1])
        return M[rest + 2]
    else:
        remove_from(relation, fact)
    return rest


def exchange_fact(relation: int, old: int, new: int) -> None:
    arity = M[relation + at.ARITY]
    if arity == 1:
        is_done = replace(relation, old, new, 1)
    elif arity == 2:
        is_done = replace(relation, old, new, 2)
    else:
        is_done = replace(relation, old, new, arity)
    if not is_done:
        remove_from(relation, old)
        wait(relation, new)


@inline
def replace(relation: int, old: int, new: int, arity: int) -> bool:
    """Whether the new fact could take the old one's row, and now has."""
    row = M[relation + at.START]
    if row + M[relation + at.STRIDE] != M[relation + at.END]:
        row = row_in_order(relation, old, new, arity) if arity > 1 else 0
    elif not shares_columns(row, old, arity):
        return False
    if row == 0 or not is_deletable(row):
        return False
    if arity == 1 and M[relation + at.MARK]:
        flip_mark(relation, M[old + 1])
        flip_mark(relation, M[new + 1])
    difference, moved = row_key(relation, new, arity) - row_key(relation, old, arity), 0
    for column in range(arity):
        differs = M[row + 1 + column] != M[new + 1 + column]
        M[row + 1 + column] = M[new + 1 + column]
        moved |= M[relation + at.KEYED] >> (column & 63) & differs
    M[relation + at.KEY] += difference
    M[row] = row_stamp()
    M[relation + at.STATUS] |= at.LEFT_ROOT
    if moved:
        touch(relation, at.MOVED)
    return True


@inline
def row_in_order(relation: int, old: int, new: int, arity: int) -> int:
    """The old fact's row, if no other begins as both facts do. Or else 0."""
    if M[old + 1] != M[new + 1]:
        return 0
    start, end, stride = M[relation + at.START], M[relation + at.END], M[relation + at.STRIDE]
    common, key = 1, (relation + M[old + 1]) * GOLDEN
    for column in range(2, arity):
        goes_on = (common + 1 == column) & (M[old + column] == M[new + column])
        common, key = common + goes_on, either(goes_on, (key + M[old + column]) * GOLDEN, key)
    hint = at.HINTS + shift_right(key, 64 - at.HINT_BITS)
    row = M[hint]
    if rarely(not (start <= row < end and shares_columns(row, old, arity))):
        row = M[hint] = row_of(relation, old, arity)
        if row == 0:
            return 0
    has_earlier = (row > start) & shares_columns(row, row - stride, common)
    has_later = (row + stride < end) & shares_columns(row, row + stride, common)
    return 0 if has_earlier | has_later else row
