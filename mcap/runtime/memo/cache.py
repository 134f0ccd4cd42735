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
from mcap.swipl.module import PrologModule


class ActionOrEvent(int):
    """An action or an event. As a number it is its key, so that sets of them sort quickly."""

    text: str
    outcomes: graph.Graph
    costs: graph.Graph
    value: Any = None


class ProgramPoint:
    """A program, or the rest of one, with the graph of its moves."""

    __slots__ = ("key", "options", "program")

    def __init__(self, program: Program, options: graph.Graph) -> None:
        self.program, self.key, self.options = program, program._key, options


class KeyedOption(int):
    """An action and the rest of the program after it; as a number, its key."""

    action: ActionOrEvent
    rest: ProgramPoint


class Outcome(NamedTuple):
    key: int
    chance: float
    deleted: int
    added: int


class GraphCache:
    def __init__(self, prolog: PrologModule, remember: bool, memo: Memo | None = None) -> None:
        self.prolog = prolog
        self.memo = memo or Memo(prolog)
        self.facts = self.memo.facts
        self.builder = Builder(self.memo, remember)
        self.options: dict[int, KeyedOption] = {}
        self.attachments: dict[str, Any] = {}
        self._causes: dict[str, ActionOrEvent] = {}
        self._points: dict[int, ProgramPoint] = {}
        self.rewards = self._graph("reward/1", Query("reward(R)", "reward(R)"), _add_number)
        self.terminal = self._graph("terminal/0", Query("bindings([])", "terminal"), _match)
        self.events = self._graph("event/1", Query("event(E)", "event(E)"), self._add_event)

    def release(self) -> None:
        """Break the cycles, or the memory would wait for Python's rare full collections."""
        for point in self._points.values():
            point.options = NOTHING
        self.builder.release()
        vars(self).clear()

    def _graph(self, predicate: str, query: Query, then: OnAnswer) -> graph.Graph:
        if not self.prolog.defines(predicate):
            return NOTHING
        return self.builder.defer(lambda draft: draft.ask(query, then))

    def cause(self, text: str) -> ActionOrEvent:
        if text not in self._causes:
            cause = self._causes[text] = ActionOrEvent(digest(text))
            cause.text = text
            # In parentheses, or an operator term such as `a,b` would fall apart.
            outcome, cost = f"outcome(({text}),P,E)", f"cost(({text}),C)"
            outcomes = Query(outcome, outcome, shown=f"outcome({text},_,_)")
            cause.outcomes = self._graph("outcome/3", outcomes, self._add_outcome)
            costs = Query(cost, cost, shown=f"cost({text},_)")
            cause.costs = self._graph("cost/2", costs, _add_number)
            self.memo.size += 2
        return self._causes[text]

    def point(self, program: Program) -> ProgramPoint:
        if program._key not in self._points:
            scope = program._scope
            unfolder = Unfolder(
                scope,
                self.prolog.defines("poss/1"),
                lambda action, rest: self._option(self.cause(action), rest, scope),
            )
            options = self.builder.defer(unfolder.later(program._body, Context()))
            self._points[program._key] = ProgramPoint(program, options)
            self.memo.size += 2
        return self._points[program._key]

    def choices(self, point: ProgramPoint, state: int) -> tuple[list[KeyedOption], bool]:
        """One move for each action, ordered by action, and whether the program may end."""
        found: list[KeyedOption] = []
        final = collect(point.options, state, found)
        return self.merge(found), bool(final)

    def option(self, key: int, point: ProgramPoint, state: int) -> KeyedOption:
        """A move that the tree knows by key, also if an earlier workspace made it."""
        if key not in self.options:
            self.choices(point, state)
        return self.options[key]

    def merge(self, options: list[KeyedOption]) -> list[KeyedOption]:
        """Moves with the same action become one, whose rest is the sum of theirs."""
        by_action: dict[ActionOrEvent, list[KeyedOption]] = {}
        for option in sorted(set(options)):
            by_action.setdefault(option.action, []).append(option)
        groups = (by_action[action] for action in sorted(by_action))
        return [each[0] if len(each) == 1 else self._sum(each) for each in groups]

    def _sum(self, options: list[KeyedOption]) -> KeyedOption:
        rest = choice(option.rest.program._body for option in options)
        return self._option(options[0].action, rest, options[0].rest.program._scope)

    def _option(self, action: ActionOrEvent, rest: Node, scope: Scope) -> KeyedOption:
        point = self.point(Program(rest, scope))
        key = mix(action, point.key)
        if key not in self.options:
            option = self.options[key] = KeyedOption(key)
            option.action, option.rest = action, point
            self.memo.size += 1
        return self.options[key]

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
