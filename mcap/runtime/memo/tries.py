"""Prolog's answers, remembered by what they read.

Given the same facts for its earlier reads, a goal makes the same next read.
So its reads form a trie: a node is a mask, an edge is `state & mask`, and a
leaf holds the answers. prolog/mcap_split.pl splits a query into parts, each
with a trie of its own; a leaf may name further parts.
"""

from __future__ import annotations

from dataclasses import dataclass

from mcap.errors import McapError
from mcap.runtime.memo.facts import FactTable, Mask, set_bits
from mcap.swipl.bridge import Refusal, Row
from mcap.swipl.database import Database
from mcap.swipl.query import Answer, Query
from mcap.terms.lexical import quote_string

# The most parts that one query is split into.
FAN = 1 << 15
# The most facts to ask about ahead of need, in one call.
BULK = 512


class Part:
    __slots__ = ("fan", "term", "top")

    def __init__(self, term: str, fan: int) -> None:
        self.term = term
        self.fan = fan
        self.top: dict[int, Trie] = {}


class Branch:
    __slots__ = ("edges", "part", "pattern")

    def __init__(self, part: Part, pattern: Mask) -> None:
        self.part, self.pattern = part, pattern
        self.edges: dict[int, Trie] = {}


class Each:
    """A part that begins by listing facts: what is left of it for each, by the fact's number."""

    __slots__ = ("answered", "fan", "part", "pattern", "rests")

    def __init__(self, part: Part, pattern: Mask, fan: int) -> None:
        self.part, self.pattern, self.fan = part, pattern, fan
        self.rests: dict[int, Item] = {}
        self.answered = 0


@dataclass(frozen=True, slots=True)
class FactTest:
    """`rest` counts if whether the one fact of `pattern` holds is as `wanted`."""

    pattern: Mask
    wanted: bool
    rest: Part


@dataclass(frozen=True, slots=True)
class Test:
    """`rest` counts if `test` has an answer."""

    test: Part
    rest: Part


Item = Answer | Part | FactTest | Test
Trie = Branch | Each | list[Item]


class _Effort:
    """What the parts of one query have cost in one state."""

    def __init__(self) -> None:
        self.inferences = 0
        self.answers = 0
        self.cleared = False


class Memo:
    def __init__(self, database: Database) -> None:
        self.database, self.prolog = database, database.prolog
        self.facts = FactTable(self.prolog)
        self.size = 0
        self.solves = 0
        self._in_prolog = 0
        self._parts: dict[str, Part] = {}
        self._efforts: dict[str, _Effort] = {}
        self._effort_state = 0

    def release(self) -> None:
        for part in self._parts.values():
            part.top.clear()

    def solve(self, query: Query, state: int, seed: int) -> list[Answer]:
        """Ask Prolog, and remember nothing."""
        return self.database.solve(query, self.facts.decode(state), seed)

    def whole(self, query: Query) -> Part:
        return self._part(query.quoted, FAN)

    def below(self, query: Query, above: Part | Branch, state: int) -> Trie:
        """The top of a part's trie, or what lies below a branch in this state."""
        if isinstance(above, Part):
            part, edges, key = above, above.top, 0
        else:
            part, edges, key = above.part, above.edges, state & above.pattern.bits
        if key not in edges:
            self._learn(query, part, state)
        if key not in edges:
            raise _unrepeatable(query)
        return edges[key]

    def rest(self, query: Query, each: Each, fact: int) -> Item:
        if fact not in each.rests:
            wanted = each.pattern.bits & ~each.answered
            wanted = wanted if wanted.bit_count() <= BULK else 1 << fact
            numbers = list(set_bits(wanted))
            self.solves += 1
            question = f"each({numbers},{each.part.term})"
            rows = self.prolog.ask(question, query.subject, query.place)
            items = [self._item(row, each.fan) for row in rows]
            each.rests.update(zip(numbers, items, strict=True))
            each.answered |= wanted
            self.size += len(numbers) // 4
        return each.rests[fact]

    def _part(self, term: str, fan: int) -> Part:
        if term not in self._parts:
            self._parts[term] = Part(term, fan)
            self.size += 1
        return self._parts[term]

    def _learn(self, query: Query, part: Part, state: int) -> None:
        self.solves += 1
        changed, self._in_prolog = state ^ self._in_prolog, state
        difference = f"d({list(set_bits(changed & ~state))},{list(set_bits(changed & state))})"
        try:
            (used,), *rows = self.prolog.request(f"part({difference},{part.fan},{part.term})")
        except Refusal as refusal:
            self.solve(query, state, 0)  # The whole query tells which clause is to blame.
            raise self.prolog.error(refusal, query.subject, query.place) from None
        reads = [self.facts.pattern(row) for row in rows if row[0] in ("fact", "read", "new")]
        rows = rows[len(reads) :]
        self._charge(query, state, int(used), len(rows))
        leaf: Trie
        if rows and rows[0][0] == "each":
            leaf = Each(part, reads[0], part.fan // max(1, int(rows[0][1])))
            if not part.top:
                reads = []
        else:
            fan = part.fan // max(1, sum(row[0] != "answer" for row in rows))
            leaf = [self._item(row, fan) for row in rows]
        edges, key = part.top, 0
        for pattern in reads:
            branch = edges.get(key)
            if branch is None:
                branch = edges[key] = Branch(part, pattern)
                self.size += 1 + (state.bit_length() >> 12)
            elif not isinstance(branch, Branch) or branch.pattern is not pattern:
                raise _unrepeatable(query)
            edges, key = branch.edges, state & pattern.bits
        if key in edges:
            raise _unrepeatable(query)
        edges[key] = leaf
        self.size += 1 + len(rows)

    def _item(self, row: Row, fan: int) -> Item:
        if row[0] == "answer":
            return tuple(row[1:])
        rest = self._part(quote_string(row[-1]), fan)
        if row[0] == "if":
            return FactTest(self.facts.single(row[2]), row[1] == "+", rest)
        return Test(self._part(quote_string(row[1]), fan), rest) if row[0] == "test" else rest

    def _charge(self, query: Query, state: int, inferences: int, answers: int) -> None:
        """The limits hold for a query, not for each of its parts."""
        if state != self._effort_state:
            self._effort_state, self._efforts = state, {}
        effort = self._efforts.setdefault(query.quoted, _Effort())
        effort.inferences += inferences
        effort.answers += answers
        limits = self.prolog.limits
        if not effort.cleared and (
            effort.inferences > limits.inferences or effort.answers > limits.solutions
        ):
            self.solve(query, state, 0)
            effort.cleared = True


def _unrepeatable(query: Query) -> McapError:
    return McapError(
        f"{query.subject} depends on more than the state, so its answers cannot be "
        "remembered; use --engine prolog",
        query.place,
    )
