"""Walking a flat decision graph: `collect` of mcap/runtime/memo/graph.py, for numba.

On a missing edge the kernel calls Python, which builds it, and the walk goes on.
So a cold memo gives the same playouts as a warm one.
"""

from __future__ import annotations

from typing import Any

from mcap.runtime.memo.graph import ELSE, FINAL, MATCHED, PRIORITY, THEN, TRY
from mcap.runtime.native import layout as at
from mcap.runtime.native.intrinsics import call_for_integer, integers_at, lowest_bit, mix64

# Frames on the stack are negative, to tell them from nodes that wait there.
_KEEP_ITEMS, _KEEP_FLAGS = -1, -2


class Abort(Exception):
    """Python failed in a callback, and holds the exception."""


def ask_python(context: Any, question: int, subject: int, key: int) -> int:
    """Afterwards the code and the table may have moved."""
    answer: int = call_for_integer(context[at.CALLBACK], (question + 0, subject + 0, key + 0))
    if answer < 0:
        raise Abort
    return answer


def look_up(context: Any, key: int) -> int:
    table, mask = integers_at(context[at.TABLE]), context[at.TABLE_MASK]
    slot = key & mask
    while table[slot | 1] != 0 and table[slot] != key:
        slot = (slot + 2) & mask
    offset: int = table[slot | 1]
    return offset


def follow(context: Any, node: int) -> int:
    """The child of a READ. Empty words add nothing to the hash, so that masks may grow."""
    code, state = integers_at(context[at.CODE]), integers_at(context[at.STATE])
    mask = code[code[node + 1]]
    key = code[node + 2]
    for pair in range(mask + 1, mask + 1 + 2 * code[mask], 2):
        bits = state[code[pair]] & code[pair + 1]
        if bits != 0:
            key = mix64(key + code[pair], bits)
    child = look_up(context, key)
    return child if child != 0 else ask_python(context, at.MISSING_EDGE, node, key)


def push_each(context: Any, node: int, top: int) -> int:
    """Stack the children of an EACH, and return the new top."""
    code, state = integers_at(context[at.CODE]), integers_at(context[at.STATE])
    mask, salt = code[code[node + 1]], code[node + 2]
    for pair in range(mask + 1, mask + 1 + 2 * code[mask], 2):
        word = code[pair]
        bits = state[word] & code[pair + 1]
        while bits != 0:
            fact = 64 * word + lowest_bit(bits)
            bits &= bits - 1
            key = mix64(salt, fact)
            child = look_up(context, key)
            if child == 0:
                context[at.RESULT] = fact
                child = ask_python(context, at.MISSING_FACT, node, key)
                code = integers_at(context[at.CODE])
            if top > at.SCRATCH // 2:
                ask_python(context, at.OVERFLOW, 0, 0)
            integers_at(context[at.STACK])[top] = child
            top += 1
    return top


def collect(context: Any, node: int, start: int) -> int:
    """Write the graph's items from `start` on, set ITEM_COUNT to their end, return the flags."""
    items, stack = integers_at(context[at.ITEMS]), integers_at(context[at.STACK])
    count, top, flags = start, 0, 0
    while True:
        code = integers_at(context[at.CODE])
        kind = code[node]
        if kind == at.READ:
            node = follow(context, node)
            continue
        if kind == at.DEFERRED:
            node = code[node + 1] or ask_python(context, at.MISSING_EDGE, node, 0)
            continue
        if kind == at.CONTROL:
            stack[top], stack[top + 1], stack[top + 2] = flags, count, -node
            top, flags, node = top + 3, 0, code[node + 2]
            continue
        if kind == at.LEAF:
            own, children = code[node + 2], code[node + 3]
            if max(count + own, top + children) > at.SCRATCH // 2:
                ask_python(context, at.OVERFLOW, 0, 0)
            flags |= code[node + 1]
            for index in range(own):
                items[count + index] = code[node + 4 + index]
            for index in range(children):
                stack[top + index] = code[node + 4 + own + index]
            count, top = count + own, top + children
        elif kind == at.EACH:
            top = push_each(context, node, top)
            code = integers_at(context[at.CODE])
        else:
            flags |= ask_python(context, at.LIVE_QUERY, node, count)
            count, code = context[at.ITEM_COUNT], integers_at(context[at.CODE])
        node = 0
        while node == 0:
            if top == 0:
                context[at.ITEM_COUNT] = count
                return flags
            if stack[top - 1] > 0:
                top, node = top - 1, stack[top - 1]
                continue
            top -= 3
            first, flags, begun, frame = flags, stack[top], stack[top + 1], stack[top + 2]
            if frame == _KEEP_FLAGS:
                flags, count = flags | first, begun
            elif frame != _KEEP_ITEMS:
                join, acted = code[1 - frame], count > begun
                if (join == ELSE and first & MATCHED) or (join == TRY and (first or acted)):
                    flags |= first & FINAL
                elif first != 0 or not (join == THEN or (join == PRIORITY and acted)):
                    node = code[3 - frame]
                    shut_out = join == PRIORITY and acted
                    if shut_out or (first == 0 and join > TRY):
                        stack[top + 1] = count
                        stack[top + 2] = _KEEP_FLAGS if shut_out else _KEEP_ITEMS
                        top, flags = top + 3, 0
