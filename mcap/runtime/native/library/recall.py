"""Remembers the results of costly code, for as long as that pays.

Each such piece of code has a *credit*, which hits raise and misses lower. When it is used up,
the piece runs without the cache for a while, and then tries again. Results are copied to a
region of built terms that outlasts a state; when that is full, `settle` forgets them all.
"""

from __future__ import annotations

from mcap.runtime.native import layout as at
from mcap.runtime.native.library.terms import arity_of, failed, kept
from mcap.runtime.native.subset import M, inline

# Below 0 the credit counts the calls until the next try.
FULL_CREDIT, NEW_CREDIT, PAUSE = 300_000, 60_000, 200_000


@inline
def is_recalling(credit: int) -> bool:
    if M[credit] > 0:
        return True
    M[credit] = NEW_CREDIT if M[credit] == 0 else M[credit] + 1
    return False


@inline
def recall_slot(key: int) -> int:
    return at.RECALL + (key >> 20 & at.RECALL_MASK)


@inline
def recalled(credit: int, key: int, gain: int) -> int:
    """The record of the results, or 0."""
    slot = recall_slot(key)
    if M[slot] != key:
        return 0
    if M[credit] < FULL_CREDIT:
        M[credit] += gain
    return M[slot + 1]


@inline
def has_room() -> bool:
    return M[at.LASTING_TOP] < at.TERM + at.LASTING + at.MOST_LASTING


@inline
def may_memorise(key: int) -> bool:
    return key != 0 and not failed() and has_room()


@inline
def lasting_cells(cells: int) -> int:
    word = M[at.LASTING_TOP]
    M[at.LASTING_TOP] = word + cells
    return word


def memorised(credit: int, key: int, record: int) -> None:
    """`record` holds the results, and all that follows it is theirs."""
    if has_room():
        M[recall_slot(key)], M[recall_slot(key) + 1] = key, record
    M[credit] -= 40 + 3 * (M[at.LASTING_TOP] - record)
    if M[credit] <= 0:
        M[credit] = -PAUSE


@inline
def lasting(word: int) -> int:
    return lasting_copy(word) if at.TERM + at.BUILT <= word < at.TERM + at.KEPT else word


def lasting_copy(word: int) -> int:
    first = last = lasting_cells(1)
    while at.TERM + at.BUILT <= word < at.TERM + at.KEPT and has_room():
        arity = arity_of(word)
        copy = M[last] = lasting_cells(arity + 1)
        M[copy] = M[word]
        for offset in range(1, arity):
            M[copy + offset] = lasting(M[word + offset])
        last, word = copy + arity, M[word + arity]
    M[last] = word
    return M[first]


def lasting_rows(rows: int, width: int, keeps: int) -> int:
    """With `keeps` their terms are kept, since the keys of actions will be needed."""
    first = last = lasting_cells(1)
    while rows != at.NIL and has_room():
        copy = M[last] = lasting_cells(width + 2)
        for column in range(1, width + 1):
            M[copy + column] = kept(M[rows + column]) if keeps else lasting(M[rows + column])
        last, rows = copy + width + 1, M[rows + width + 1]
    M[last] = at.NIL
    return M[first]
