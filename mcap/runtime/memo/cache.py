"""All that an engine remembers about a domain: facts, answers, graphs and moves.

Everything here is a cache, named by keys that do not depend on it. So a full
workspace is simply dropped, and no result changes.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from mcap.keys import digest, mix
from mcap.language.nodes import Node, choice
from mcap.language.program import Program, Scope
from mcap.runtime.memo import graph
from mcap.runtime.memo.graph import MATCHED, Builder, Draft, OnAnswer, collect
from mcap.runtime.memo.tries import Answer, Memo, Query
from mcap.runtime.memo.unfold import Context, Unfolder
from mcap.swipl.module import Knowledge


class Cause(int):
    """An action or an event. As a number it is its key, so that sets of them sort quickly."""

    text: str
    outcomes: graph.Node
    costs: graph.Node
    value: Any = None


class Position:
    """A program, or the rest of one, with the graph of its moves."""

    __slots__ = ("key", "moves", "program")

    def __init__(self, program: Program, moves: graph.Node) -> None:
        self.program, self.key, self.moves = program, program._key, moves


class Move(int):
    """An action and the rest of the program after it; as a number, its key."""

    action: Cause
    rest: Position


class Outcome(NamedTuple):
    key: int
    chance: float
    deleted: int
    added: int


class Workspace:
    def __init__(self, knowledge: Knowledge, remember: bool, memo: Memo | None = None) -> None:
        self.knowledge = knowledge
        self.memo = memo or Memo(knowledge)
        self.facts = self.memo.facts
        self.builder = Builder(self.memo, remember)
        self.moves: dict[int, Move] = {}
        self.attachments: dict[str, Any] = {}
        self._causes: dict[str, Cause] = {}
        self._positions: dict[int, Position] = {}
        self.rewards = self._graph("reward/1", Query("reward(R)", "reward(R)"), _add_number)
        self.terminal = self._graph("terminal/0", Query("bindings([])", "terminal"), _match)
        self.events = self._graph("event/1", Query("event(E)", "event(E)"), self._add_event)

    def release(self) -> None:
        """Break the cycles, or the memory would wait for Python's rare full collections."""
        for position in self._positions.values():
            position.moves = NOTHING
        self.builder.release()
        vars(self).clear()

    def _graph(self, predicate: str, query: Query, then: OnAnswer) -> graph.Node:
        if not self.knowledge.defines(predicate):
            return NOTHING
        return self.builder.defer(lambda draft: draft.ask(query, then))

    def cause(self, text: str) -> Cause:
        if text not in self._causes:
            cause = self._causes[text] = Cause(digest(text))
            cause.text = text
            # In parentheses, or an operator term such as `a,b` would fall apart.
            outcome, cost = f"outcome(({text}),P,E)", f"cost(({text}),C)"
            outcomes = Query(outcome, outcome, shown=f"outcome({text},_,_)")
            cause.outcomes = self._graph("outcome/3", outcomes, self._add_outcome)
            costs = Query(cost, cost, shown=f"cost({text},_)")
            cause.costs = self._graph("cost/2", costs, _add_number)
            self.memo.size += 2
        return self._causes[text]

    def position(self, program: Program) -> Position:
        if program._key not in self._positions:
            scope = program._scope
            unfolder = Unfolder(
                scope,
                self.knowledge.defines("poss/1"),
                lambda action, rest: self._move(self.cause(action), rest, scope),
            )
            moves = self.builder.defer(unfolder.later(program._body, Context()))
            self._positions[program._key] = Position(program, moves)
            self.memo.size += 2
        return self._positions[program._key]

    def choices(self, position: Position, state: int) -> tuple[list[Move], bool]:
        """One move for each action, ordered by action, and whether the program may end."""
        found: list[Move] = []
        final = collect(position.moves, state, found)
        return self.merge(found), bool(final)

    def move(self, key: int, position: Position, state: int) -> Move:
        """A move that the tree knows by key, also if an earlier workspace made it."""
        if key not in self.moves:
            self.choices(position, state)
        return self.moves[key]

    def merge(self, moves: list[Move]) -> list[Move]:
        """Moves with the same action become one, whose rest is the sum of theirs."""
        by_action: dict[Cause, list[Move]] = {}
        for move in sorted(set(moves)):
            by_action.setdefault(move.action, []).append(move)
        groups = (by_action[action] for action in sorted(by_action))
        return [each[0] if len(each) == 1 else self._sum(each) for each in groups]

    def _sum(self, moves: list[Move]) -> Move:
        rest = choice(move.rest.program._body for move in moves)
        return self._move(moves[0].action, rest, moves[0].rest.program._scope)

    def _move(self, action: Cause, rest: Node, scope: Scope) -> Move:
        position = self.position(Program(rest, scope))
        key = mix(action, position.key)
        if key not in self.moves:
            move = self.moves[key] = Move(key)
            move.action, move.rest = action, position
            self.memo.size += 1
        return self.moves[key]

    def _add_event(self, draft: Draft, answer: Answer) -> None:
        draft.items.append(self.cause(answer[0]))

    def _add_outcome(self, draft: Draft, answer: Answer) -> None:
        chance, signs, facts = answer[0], answer[1::2], answer[2::2]
        effects = {"-": 0, "+": 0}
        for sign, number in zip(signs, self.facts.numbers(facts), strict=True):
            effects[sign] |= 1 << number
        draft.items.append(Outcome(digest(" ".join(answer)), float(chance), *effects.values()))


NOTHING = graph.Leaf([], 0, [])


def _add_number(draft: Draft, answer: Answer) -> None:
    draft.items.append(float(answer[0]))


def _match(draft: Draft, _answer: Answer) -> None:
    draft.flags |= MATCHED
