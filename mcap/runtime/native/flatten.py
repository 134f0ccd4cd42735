"""The kernel's flat copy of the decision graphs, in the form that layout.py describes."""

from __future__ import annotations

import ctypes
import mmap
import struct
from array import array
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from mcap.keys import LOW_64, mix
from mcap.runtime.memo import graph
from mcap.runtime.memo.cache import (
    NOTHING,
    CachedCause,
    GraphCache,
    KeyedOption,
    ProgramPoint,
)
from mcap.runtime.memo.facts import Mask
from mcap.runtime.native import layout as at
from mcap.task.dynamics import ActionOrEvent, Outcome

_REAL, _INTEGER = struct.Struct("d"), struct.Struct("q")


def address_of(memory: memoryview) -> int:
    return ctypes.addressof(ctypes.c_char.from_buffer(memory))


def real_bits(number: float) -> int:
    bits: int = _INTEGER.unpack(_REAL.pack(number))[0]
    return bits


def _words(bits: int) -> Iterator[int]:
    """The numbers of the words in which `bits` is not zero, ascending."""
    word = 0
    while bits:
        skipped = ((bits & -bits).bit_length() - 1) >> 6
        yield word + skipped
        word += skipped + 1
        bits >>= 64 * (skipped + 1)


def _word(bits: int, word: int) -> int:
    value = bits >> 64 * word & LOW_64
    return value - (value >> 63 << 64)


class FlatGraphs:
    """`encode` gives the integers that a compiled step gets for an action."""

    def __init__(self, cache: GraphCache, encode: Callable[[ActionOrEvent], Sequence[int]]) -> None:
        self.cache = cache
        self._encode = encode
        self.context = array("q", bytes(8 * at.CONTEXT_SIZE))
        # Offset 0 means none, and -1 and -2 mark frames on the stack.
        self.code = array("q", [0, 0, 0])
        self.objects: dict[int, Any] = {}
        self._offsets: dict[tuple[type, int], int] = {}
        self._nodes: dict[graph.Graph, int] = {}
        self._slots: dict[Mask, int] = {}
        self._entries: dict[int, int] = {}
        self._table = array("q", bytes(8 << 13))
        self._fact_keys = array("q", [0])
        self._keyed_facts = 0
        self._memory = {
            cell: memoryview(mmap.mmap(-1, 8 * size))
            for cell, size in (
                (at.STATE, at.MOST_WORDS), (at.ROOT_STATE, at.MOST_WORDS),
                (at.ITEMS, at.SCRATCH), (at.STACK, at.SCRATCH),
            )
        }  # fmt: skip
        for cell, memory in self._memory.items():
            self.context[cell] = address_of(memory)
        self.items = self._memory[at.ITEMS].cast("q")
        self.context[at.REWARDS] = self.node(cache.rewards)
        self.context[at.TERMINAL] = self.node(cache.terminal)
        self.context[at.EVENTS] = self.node(cache.events)

    def publish(self) -> None:
        """Catch up with new facts, and tell the kernel where everything now is."""
        facts, context = self.cache.facts, self.context
        if len(facts.keys) > self._keyed_facts:
            self._fact_keys[self._keyed_facts :] = array("q", facts.keys[self._keyed_facts :])
            self._keyed_facts = len(facts.keys)
            for mask in facts.grown & self._slots.keys():
                self.code[self._slots[mask]] = self._mask(mask)
            facts.grown.clear()
        context[at.WORDS] = self._keyed_facts // 64 + 1
        context[at.FACT_KEYS] = self._fact_keys.buffer_info()[0]
        context[at.CODE] = self.code.buffer_info()[0]
        context[at.TABLE] = self._table.buffer_info()[0]
        context[at.TABLE_MASK] = len(self._table) - 2

    def state(self) -> int:
        return int.from_bytes(self._memory[at.STATE][: 8 * self.context[at.WORDS]], "little")

    def put_state(self, cell: int, bits: int) -> None:
        size = 8 * (len(self.cache.facts.keys) // 64 + 1)
        self._memory[cell][:size] = bits.to_bytes(size, "little")

    def enter(self, key: int, offset: int) -> int:
        self._entries[key] = offset
        if 6 * len(self._entries) > len(self._table):
            self._table = array("q", bytes(32 * len(self._table)))
            for each in self._entries.items():
                self._insert(*each)
        self._insert(key, offset)
        return offset

    def _insert(self, key: int, offset: int) -> None:
        table, mask = self._table, len(self._table) - 2
        slot = key & mask
        while table[slot + 1] and table[slot] != key:
            slot = (slot + 2) & mask
        table[slot], table[slot + 1] = key, offset

    def _append(self, cells: Sequence[int], source: Any = None) -> int:
        offset = len(self.code)
        self.code.extend(cells)
        if source is not None:
            self.objects[offset] = source
        return offset

    def node(self, node: graph.Graph) -> int:
        if node is NOTHING:
            return 0
        if node not in self._nodes:
            self._nodes[node] = self._flatten(node)
        return self._nodes[node]

    def _flatten(self, node: graph.Graph) -> int:
        if isinstance(node, graph.Leaf):
            # The kernel sorts outcomes, which is quick if they are in order already.
            items = [self.item(item) for item in sorted(node.items)]
            children = [self.node(child) for child in reversed(node.children)]
            return self._append([at.LEAF, node.flags, len(items), len(children), *items, *children])
        if isinstance(node, graph.Control):
            return self._append(
                [at.CONTROL, node.kind, self.node(node.first), self.node(node.second)]
            )
        if isinstance(node, graph.Live):
            return self._append([at.LIVE], node)
        if node.deferred:
            return self._append([at.DEFERRED, 0], node)
        if node.mask not in self._slots:
            self._slots[node.mask] = self._append([self._mask(node.mask)])
        kind = at.EACH if node.for_fact else at.READ
        return self._append([kind, self._slots[node.mask], mix(len(self.code), 0)], node)

    def _mask(self, mask: Mask) -> int:
        pairs = [cell for word in _words(mask.bits) for cell in (word, _word(mask.bits, word))]
        self.cache.memo.size += len(pairs) >> 5
        return self._append([len(pairs) // 2, *pairs])

    def item(self, item: float | Outcome[int] | KeyedOption | CachedCause | ProgramPoint) -> int:
        if isinstance(item, float):
            return real_bits(item)
        key = type(item), item.key if isinstance(item, Outcome | ProgramPoint) else int(item)
        if key not in self._offsets:
            self._offsets[key] = self._append(self._record(item), item)
            if isinstance(item, KeyedOption):
                self.enter(int(item), self._offsets[key])
        return self._offsets[key]

    def _record(self, item: Any) -> list[int]:
        if isinstance(item, KeyedOption):
            return [item, self.item(item.action), self.item(item.rest)]
        if isinstance(item, ProgramPoint):
            return [item.key, self.node(item.options)]
        if isinstance(item, CachedCause):
            return [item, self.node(item.outcomes), self.node(item.costs), 0, *self._encode(item)]
        effects = [
            cell
            for word in _words(item.deleted | item.added)
            for cell in (word, _word(item.deleted, word), _word(item.added, word))
        ]
        return [item.key, real_bits(item.chance), len(effects) // 3, *effects]
