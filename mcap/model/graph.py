"""Decision graphs: whatever a state determines, remembered as reads of its bitset.

Walking a graph in a state collects items (a program's moves, rewards, events or
outcomes) and flags. Graphs grow on demand: a missing edge is built from the memo,
which asks Prolog if it must. The compiled engine walks a flat copy of them.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from mcap.logic.facts import Mask
from mcap.logic.memo import Answer, Branch, Memo, Part, Query

# Flags: the program may end here; a guard has a solution.
FINAL, MATCHED = 1, 2

# How a Control node joins its branches.
THEN, ELSE, TRY, BOTH, PRIORITY = range(5)

# Single facts read at once. More would shorten walks, but take longer to warm up.
PACK = 4

_NO_FACTS = Mask()


class Leaf:
    __slots__ = ("children", "flags", "items")

    def __init__(self, items: list[Any], flags: int, children: list[Node]) -> None:
        self.items, self.flags, self.children = items, flags, children


class Read:
    __slots__ = ("build", "edges", "mask")

    def __init__(self, mask: Mask, build: Callable[[int], Node]) -> None:
        self.mask, self.build = mask, build
        self.edges: dict[int, Node] = {}

    @property
    def deferred(self) -> bool:
        """Reads nothing: it only puts off building its one child."""
        return self.mask is _NO_FACTS

    def follow(self, state: int) -> Node:
        key = state & self.mask.bits
        if key not in self.edges:
            self.edges[key] = self.build(state)
        return self.edges[key]


class Live:
    """A query that goes to Prolog every time."""

    __slots__ = ("expand",)

    def __init__(self, expand: Callable[[int], Node]) -> None:
        self.expand = expand


class Control:
    __slots__ = ("first", "kind", "second")

    def __init__(self, kind: int, first: Node, second: Node) -> None:
        self.kind, self.first, self.second = kind, first, second


Node = Leaf | Read | Live | Control


def collect(node: Any, state: int, out: list[Any]) -> int:
    """Append the graph's items in this state to `out`, and return its flags."""
    flags = 0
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
                    flags |= collect(child, state, out)
            return flags
        elif kind is Control:
            start = len(out)
            first = collect(node.first, state, out)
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
                return flags | (first and collect(node.second, state, []))
            elif not first:
                collect(node.second, state, out)
                return flags
            node = node.second
        else:
            node = node.expand(state)


Fill = Callable[["Draft"], None]
OnAnswer = Callable[["Draft", Answer], None]
_Waiting = tuple[Query, Part, Branch, OnAnswer]


class Builder:
    """Makes graphs over a memo. Unless `remember`, every query goes to Prolog."""

    def __init__(self, memo: Memo, remember: bool) -> None:
        self.memo = memo
        self.remember = remember
        self.draws = 0

    def defer(self, fill: Fill, known: frozenset[Mask] = frozenset()) -> Node:
        return Read(_NO_FACTS, lambda state: self.build(fill, known, state))

    def build(self, fill: Fill, known: frozenset[Mask], state: int) -> Node:
        draft = Draft(self, known, state)
        fill(draft)
        return draft.finish()

    def live(self, query: Query, then: OnAnswer) -> Live:
        pure = self.memo.is_pure(query)
        built: dict[Answer, Node] = {}

        def branch(answer: Answer, state: int) -> Node:
            if answer not in built:
                built[answer] = self.build(lambda draft: then(draft, answer), frozenset(), state)
            return built[answer]

        def expand(state: int) -> Node:
            self.draws += not pure
            answers = self.memo.solve(query, state, None if pure else self.draws)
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
        self._children: list[Node] = []
        self._waiting: dict[Mask, list[_Waiting]] = {}
        self._seen: set[object] = set()

    def first_time(self, key: object) -> bool:
        count = len(self._seen)
        self._seen.add(key)
        return len(self._seen) > count

    def ask(self, query: Query, then: OnAnswer) -> None:
        """Call `then` for each answer, duplicates included."""
        builder = self.builder
        if builder.remember and builder.memo.is_pure(query):
            self._descend(query, builder.memo.whole(query), None, then)
        else:
            self._children.append(builder.live(query, then))

    def join(self, kind: int, first: Fill, second: Fill) -> None:
        first_node = self.builder.build(first, self.known, self.state)
        self._children.append(Control(kind, first_node, self.builder.defer(second, self.known)))

    def _descend(self, query: Query, part: Part, branch: Branch | None, then: OnAnswer) -> None:
        memo = self.builder.memo
        pending: list[Answer | Part] = []
        while True:
            trie = memo.descend(query, part, branch, self.state)
            if not isinstance(trie, Branch):
                pending += reversed(trie)
            elif trie.pattern in self.known:
                branch = trie
                continue
            else:
                self._waiting.setdefault(trie.pattern, []).append((query, part, trie, then))
            while pending and not isinstance(item := pending[-1], Part):
                pending.pop()
                then(self, item)
            if not pending:
                return
            assert isinstance(item, Part)
            pending.pop()
            part, branch = item, None

    def finish(self) -> Node:
        singles = [pattern for pattern in self._waiting if pattern.ground]
        groups = [[pattern] for pattern in self._waiting if not pattern.ground]
        groups += [singles[start : start + PACK] for start in range(0, len(singles), PACK)]
        children = self._children + [self._read(group) for group in groups]
        self.builder.memo.size += 1 + len(children) + len(self.items) // 4
        if len(children) == 1 and not self.items and not self.flags:
            return children[0]
        return Leaf(self.items, self.flags, children)

    def _read(self, patterns: list[Mask]) -> Read:
        builder, known = self.builder, self.known
        waiting = [each for pattern in patterns for each in self._waiting[pattern]]

        def resume(draft: Draft) -> None:
            for query, part, branch, then in waiting:
                draft._descend(query, part, branch, then)

        mask = builder.memo.facts.union(patterns)
        return Read(mask, lambda state: builder.build(resume, _latest(known, patterns), state))


def _latest(known: frozenset[Mask], patterns: list[Mask]) -> frozenset[Mask]:
    """Forgetting costs only a second read, and keeps long chains of reads linear."""
    return known.union(patterns) if len(known) < 64 else frozenset(patterns)
