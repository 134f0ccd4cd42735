"""Prolog's answers, remembered by what they read.

Given the same facts for its earlier reads, a goal makes the same next read.
So its reads form a trie: a node is a mask, an edge is `state & mask`, and a
leaf holds the answers. prolog/mcap_solve.pl splits a query into parts, each
with a trie of its own; a leaf may name further parts.
"""

from __future__ import annotations

from typing import NamedTuple

from mcap.errors import McapError, Place
from mcap.lexical import quote_string
from mcap.logic.bridge import Refusal, Row
from mcap.logic.facts import FactTable, Mask
from mcap.logic.knowledge import Knowledge

Answer = tuple[str, ...]

# The most parts that one query is split into.
FAN = 1 << 15


class Query(NamedTuple):
    """`template` is one of those in prolog/mcap_answer.pl."""

    template: str
    goal: str
    place: Place | None = None

    @property
    def term(self) -> str:
        return quote_string(f"q({self.template},({self.goal}))")

    @property
    def subject(self) -> str:
        return f"the query {self.goal if len(self.goal) < 200 else self.goal[:200] + '...'}"


class Branch:
    __slots__ = ("edges", "pattern")

    def __init__(self, pattern: Mask) -> None:
        self.pattern = pattern
        self.edges: dict[int, Trie] = {}


class Part:
    __slots__ = ("fan", "term", "top")

    def __init__(self, term: str, fan: int) -> None:
        self.term = term
        self.fan = fan
        self.top: dict[int, Trie] = {}


Trie = Branch | list[Answer | Part]


class _Effort:
    """What the parts of one query have cost in one state."""

    def __init__(self) -> None:
        self.inferences = 0
        self.answers = 0
        self.cleared = False


class Memo:
    def __init__(self, knowledge: Knowledge) -> None:
        self.knowledge = knowledge
        self.facts = FactTable(knowledge)
        self.size = 0
        self.solves = 0
        self.met_impure = False
        self._parts: dict[tuple[str, int], Part] = {}
        self._pure: dict[str, bool] = {}
        self._efforts: dict[Query, _Effort] = {}
        self._effort_state = 0

    def solve(self, query: Query, state: int, seed: int | None = None) -> list[Answer]:
        """Ask Prolog, and remember nothing. `seed` is for rules that draw random numbers."""
        self.solves += 1
        if seed is not None:
            self.knowledge.ask(f"seed({seed})", query.subject)
        question = f"solve({self.facts.move_to(state)},{query.term})"
        return list(map(tuple, self.knowledge.ask(question, query.subject, query.place)))

    def is_pure(self, query: Query) -> bool:
        """Whether the state alone determines the answers."""
        if query.goal not in self._pure:
            rows = self.knowledge.ask(f"classify({query.term})", query.subject, query.place)
            self._pure[query.goal] = pure = rows[0][0] == "pure"
            self.met_impure |= not pure
            self.size += 1
        return self._pure[query.goal]

    def whole(self, query: Query) -> Part:
        return self._part(query.term, FAN)

    def descend(self, query: Query, part: Part, branch: Branch | None, state: int) -> Trie:
        """What lies below `branch` in this state, or at the top of the part's trie."""
        edges, key = (branch.edges, state & branch.pattern.bits) if branch else (part.top, 0)
        if key not in edges:
            self._learn(query, part, state)
        return edges[key]

    def _part(self, term: str, fan: int) -> Part:
        part = self._parts.get((term, fan))
        if part is None:
            part = self._parts[term, fan] = Part(term, fan)
            self.size += 1
        return part

    def _learn(self, query: Query, part: Part, state: int) -> None:
        self.solves += 1
        try:
            (used,), *rows = self.knowledge.request(
                f"part({self.facts.move_to(state)},{part.fan},{part.term})"
            )
        except Refusal as refusal:
            self.solve(query, state)  # The whole query tells which clause is to blame.
            raise self.knowledge.error(refusal, query.subject, query.place) from None
        reads = [self.facts.pattern(row) for row in rows if row[0] in ("read", "new")]
        leaf = self._leaf(rows[len(reads) :], part.fan)
        self._charge(query, state, int(used), len(leaf))
        edges, key = part.top, 0
        for pattern in reads:
            branch = edges.get(key)
            if branch is None:
                branch = edges[key] = Branch(pattern)
                self.size += 1 + (state.bit_length() >> 12)
            elif not isinstance(branch, Branch) or branch.pattern is not pattern:
                raise _unrepeatable(query)
            edges, key = branch.edges, state & pattern.bits
        if key in edges:
            raise _unrepeatable(query)
        edges[key] = leaf
        self.size += 1 + len(leaf)

    def _leaf(self, rows: list[Row], fan: int) -> list[Answer | Part]:
        parts = sum(row[0] == "part" for row in rows)
        share = fan >> (parts - 1).bit_length()
        return [
            self._part(quote_string(row[1]), share) if row[0] == "part" else tuple(row[1:])
            for row in rows
        ]

    def _charge(self, query: Query, state: int, inferences: int, answers: int) -> None:
        """The limits hold for a query, not for each of its parts."""
        if state != self._effort_state:
            self._effort_state, self._efforts = state, {}
        effort = self._efforts.setdefault(query, _Effort())
        effort.inferences += inferences
        effort.answers += answers
        limits = self.knowledge.limits
        if not effort.cleared and (
            effort.inferences > limits.inferences or effort.answers > limits.solutions
        ):
            self.solve(query, state)
            effort.cleared = True


def _unrepeatable(query: Query) -> McapError:
    return McapError(
        f"{query.subject} depends on more than the state, so its answers cannot be "
        "remembered; use --engine prolog",
        query.place,
    )
