"""Decision graphs: whatever a state determines, remembered as reads of its bitset.

Walking a graph in a state collects items (a program's options, rewards, events or
outcomes) and flags. Graphs grow on demand: a missing edge is built from the memo,
which asks Prolog if it must. The compiled engine walks a flat copy of them.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from mcap.runtime.memo.facts import Mask, set_bits
from mcap.runtime.memo.tries import Each, FactTest, Item, Memo, Part, Test, Trie
from mcap.swipl.database import PURE
from mcap.swipl.query import Answer, Query

# Flags: the program may end here; a guard has a solution.
FINAL, MATCHED = 1, 2

# How a Control node joins its branches.
THEN, ELSE, TRY, BOTH, PRIORITY = range(5)

# Single facts read at once. More would shorten walks, but take longer to warm up.
PACK = 4

_NO_FACTS = Mask()


class Leaf:
    __slots__ = ("children", "flags", "items")

    def __init__(self, items: list[Any], flags: int, children: list[Graph]) -> None:
        self.items, self.flags, self.children = items, flags, children


class Read:
    """With `for_fact`, the child is the union of one graph for each fact that the read finds."""

    __slots__ = ("build", "edges", "for_fact", "mask")

    def __init__(self, mask: Mask, build: Callable[[int], Graph]) -> None:
        self.mask, self.build = mask, build
        self.for_fact: Callable[[int, int], Graph] | None = None
        self.edges: dict[int, Graph] = {}

    @property
    def deferred(self) -> bool:
        """Reads nothing: it only puts off building its one child."""
        return self.mask is _NO_FACTS

    def follow(self, state: int) -> Graph:
        key = state & self.mask.bits
        if key not in self.edges:
            self.edges[key] = self.build(state)
        return self.edges[key]


class Live:
    """A query that is not known to be pure, and so goes to Prolog every time."""

    __slots__ = ("expand",)

    def __init__(self, expand: Callable[[int, int], Graph]) -> None:
        self.expand = expand


class Control:
    __slots__ = ("first", "kind", "second")

    def __init__(self, kind: int, first: Graph, second: Graph) -> None:
        self.kind, self.first, self.second = kind, first, second


Graph = Leaf | Read | Live | Control


def collect(node: Any, state: int, seed: int, out: list[Any]) -> int:
    """Append the graph's items in this state to `out`, and return its flags.

    The python engine spends its time here, so reads that end in a plain leaf are
    followed in place, without a call.
    """
    flags: int = 0
    while True:
        kind = node.__class__
        if kind is Read:
            node = node.edges.get(state & node.mask.bits) or node.follow(state)
        elif kind is Leaf:
            out += node.items
            flags |= node.flags
            for child in node.children:
                while child.__class__ is Read:
                    child = child.edges.get(state & child.mask.bits) or child.follow(state)
                if child.__class__ is Leaf and not child.children:
                    out += child.items
                    flags |= child.flags
                else:
                    flags |= collect(child, state, seed, out)
            return flags  # type: ignore[no-any-return]
        elif kind is Control:
            start, child = len(out), node.first
            first: int
            while child.__class__ is Read:
                child = child.edges.get(state & child.mask.bits) or child.follow(state)
            if child.__class__ is Leaf and not child.children:
                out += child.items
                first = child.flags
            else:
                first = collect(child, state, seed, out)
            join = node.kind
            if join == ELSE:
                if first & MATCHED:
                    return flags | first & FINAL
            elif join == THEN:
                if not first:
                    return flags
            elif join == TRY:
                if first or len(out) > start:
                    return flags | first
            elif join == PRIORITY and len(out) > start:
                return flags | collect(node.second, state, seed, []) if first else flags
            elif not first:
                collect(node.second, state, seed, out)
                return flags
            second = node.second
            if second.__class__ is Read and second.mask is _NO_FACTS:
                second = node.second = second.follow(state)  # Built now, so skip it in future.
            node = second
        else:
            node = node.expand(state, seed)


Fill = Callable[["Draft"], None]
OnAnswer = Callable[["Draft", Answer], None]
_Task = tuple[Query, Item | Trie, OnAnswer]


class Builder:
    """Makes graphs over a memo."""

    def __init__(self, memo: Memo) -> None:
        self.memo = memo
        self._shared: dict[object, Graph] = {}

    def release(self) -> None:
        self._shared.clear()
        self.memo.release()

    def defer(self, fill: Fill, known: frozenset[Mask] = frozenset()) -> Graph:
        return Read(_NO_FACTS, lambda state: self.build(fill, known, state))

    def build(self, fill: Fill, known: frozenset[Mask], state: int) -> Graph:
        draft = Draft(self, known, state)
        fill(draft)
        return draft.finish()

    def shared(self, tasks: tuple[_Task, ...], state: int | None) -> Graph:
        """One graph for all who need these tasks done; without a state it is built when reached."""
        key = state is None, tuple(task[1:] for task in tasks)
        if key not in self._shared:
            fill = _doing(tasks)
            node = self.defer(fill) if state is None else self.build(fill, frozenset(), state)
            self._shared[key] = node
        return self._shared[key]

    def each(self, pattern: Mask, waiting: list[tuple[Query, Each, OnAnswer]]) -> Read:
        def for_fact(fact: int, state: int) -> Graph:
            rest = self.memo.rest
            return self.shared(
                tuple((q, rest(q, each, fact), then) for q, each, then in waiting), state
            )

        def union(state: int) -> Graph:
            self.memo.size += 1 + (state.bit_length() >> 12)
            return _union([for_fact(fact, state) for fact in set_bits(state & pattern.bits)])

        read = Read(pattern, union)
        read.for_fact = for_fact
        return read

    def live(self, query: Query, then: OnAnswer) -> Live:
        built: dict[Answer, Graph] = {}

        def branch(answer: Answer, state: int) -> Graph:
            if answer not in built:
                built[answer] = self.build(lambda draft: then(draft, answer), frozenset(), state)
            return built[answer]

        def expand(state: int, seed: int) -> Graph:
            answers = self.memo.solve(query, state, seed)
            return Leaf([], 0, [branch(answer, state) for answer in answers])

        return Live(expand)


class Draft:
    """A node in the making. `known` holds the patterns read on the way to it.

    Every state that reaches the node agrees with `state` on them, so they are
    not read again.
    """

    def __init__(self, builder: Builder, known: frozenset[Mask], state: int) -> None:
        self.builder, self.known, self.state = builder, known, state
        self.items: list[Any] = []
        self.flags = 0
        self._children: list[Graph] = []
        self._waiting: dict[Mask, list[_Task]] = {}
        self._listing: dict[Mask, list[tuple[Query, Each, OnAnswer]]] = {}
        self._seen: set[object] = set()

    def first_time(self, key: object) -> bool:
        count = len(self._seen)
        self._seen.add(key)
        return len(self._seen) > count

    def ask(self, query: Query, then: OnAnswer) -> None:
        """Call `then` for each answer, duplicates included."""
        builder = self.builder
        if builder.memo.database.classify(query) == PURE:
            self.do(query, builder.memo.whole(query), then)
        else:
            self._children.append(builder.live(query, then))

    def join(self, kind: int, first: Fill, second: Fill) -> None:
        first_node = self.builder.build(first, self.known, self.state)
        self._children.append(Control(kind, first_node, self.builder.defer(second, self.known)))

    def do(self, query: Query, start: Item | Trie, then: OnAnswer) -> None:
        """Follow the memo until it needs a read that is not known."""
        builder, pending = self.builder, [start]
        while pending:
            item = pending.pop()
            if isinstance(item, tuple):
                then(self, item)
            elif isinstance(item, list):
                pending += item
            elif isinstance(item, Each):
                self._listing.setdefault(item.pattern, []).append((query, item, then))
            elif isinstance(item, Test):
                test = builder.shared(((query, item.test, _pass),), self.state)
                rest = builder.shared(((query, item.rest, then),), None)
                self._children.append(Control(THEN, test, rest))
            elif not isinstance(item, Part) and item.pattern not in self.known:
                self._waiting.setdefault(item.pattern, []).append((query, item, then))
            elif not isinstance(item, FactTest):
                pending.append(builder.memo.below(query, item, self.state))
            elif bool(self.state & item.pattern.bits) == item.wanted:
                pending.append(item.rest)

    def finish(self) -> Graph:
        singles = [pattern for pattern in self._waiting if pattern.ground]
        groups = [[pattern] for pattern in self._waiting if not pattern.ground]
        groups += [singles[start : start + PACK] for start in range(0, len(singles), PACK)]
        children = self._children + [self._read(group) for group in groups]
        children += [self.builder.each(*each) for each in self._listing.items()]
        self.builder.memo.size += 1 + len(children) + len(self.items) // 4
        if len(children) == 1 and not self.items and not self.flags:
            return children[0]
        return Leaf(self.items, self.flags, children)

    def _read(self, patterns: list[Mask]) -> Read:
        builder, known = self.builder, self.known
        resume = _doing([task for pattern in patterns for task in self._waiting[pattern]])
        mask = builder.memo.facts.union(patterns)
        return Read(mask, lambda state: builder.build(resume, _latest(known, patterns), state))


def _union(nodes: list[Graph]) -> Graph:
    if len(nodes) == 1:
        return nodes[0]
    union = Leaf([], 0, [])
    for node in nodes:
        if isinstance(node, Leaf):
            union.items += node.items
            union.flags |= node.flags
            union.children += node.children
        else:
            union.children.append(node)
    return union


def _doing(tasks: Sequence[_Task]) -> Fill:
    def fill(draft: Draft) -> None:
        for task in tasks:
            draft.do(*task)

    return fill


def _pass(draft: Draft, _answer: Answer) -> None:
    draft.flags |= FINAL


def _latest(known: frozenset[Mask], patterns: list[Mask]) -> frozenset[Mask]:
    """Forgetting costs only a second read, and keeps long chains of reads linear."""
    return known.union(patterns) if len(known) < 64 else frozenset(patterns)
