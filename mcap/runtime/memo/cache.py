"""All that the `python` engine remembers about a domain: facts, answers, graphs and options.

Everything here is named by keys that do not depend on the cache. So a full one is
simply dropped, and no result changes.
"""

from __future__ import annotations

from mcap.keys import mix
from mcap.language.nodes import Node, choice
from mcap.language.program import Program, Scope
from mcap.runtime.memo import graph
from mcap.runtime.memo.graph import MATCHED, Builder, Draft, OnAnswer, collect
from mcap.runtime.memo.tries import Memo
from mcap.runtime.memo.unfold import Context, Unfolder
from mcap.swipl.database import Database
from mcap.swipl.query import Answer, Query
from mcap.task import queries
from mcap.task.dynamics import ActionOrEvent, Outcome, read_outcome


class CachedCause(ActionOrEvent):
    outcomes: graph.Graph
    costs: graph.Graph


class ProgramPoint:
    """A program, or the rest of one, with the graph of its options."""

    __slots__ = ("key", "options", "program")

    def __init__(self, program: Program, options: graph.Graph) -> None:
        self.program, self.key, self.options = program, program.key, options


class KeyedOption(int):
    """An action and the rest of the program after it; as a number, its key."""

    action: CachedCause
    rest: ProgramPoint


class GraphCache:
    def __init__(self, database: Database) -> None:
        self.prolog = database.prolog
        self.memo = Memo(database)
        self.facts = self.memo.facts
        self.builder = Builder(self.memo)
        self.options: dict[int, KeyedOption] = {}
        self._causes: dict[str, CachedCause] = {}
        self._points: dict[int, ProgramPoint] = {}
        self.rewards = self._graph("reward/1", queries.REWARDS, _add_number)
        self.terminal = self._graph("terminal/0", queries.TERMINAL, _match)
        self.events = self._graph("event/1", queries.EVENTS, self._add_event)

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

    def cause(self, text: str) -> CachedCause:
        if text not in self._causes:
            cause = self._causes[text] = CachedCause(text)
            outcomes = queries.outcome_query(text)
            cause.outcomes = self._graph("outcome/3", outcomes, self._add_outcome)
            cause.costs = self._graph("cost/2", queries.cost_query(text), _add_number)
            self.memo.size += 2
        return self._causes[text]

    def point(self, program: Program) -> ProgramPoint:
        if program.key not in self._points:
            scope = program.scope
            unfolder = Unfolder(
                scope,
                self.prolog.defines("poss/1"),
                lambda action, rest: self._option(self.cause(action), rest, scope),
            )
            options = self.builder.defer(unfolder.later(program.body, Context()))
            self._points[program.key] = ProgramPoint(program, options)
            self.memo.size += 2
        return self._points[program.key]

    def choices(self, point: ProgramPoint, state: int, seed: int) -> tuple[list[KeyedOption], bool]:
        """One option for each action, ordered by action, and whether the program may end."""
        found: list[KeyedOption] = []
        final = collect(point.options, state, seed, found)
        return self.merge(found), bool(final)

    def option(self, key: int, point: ProgramPoint, state: int, seed: int) -> KeyedOption:
        """An option that the tree knows by key, also if an earlier cache made it."""
        if key not in self.options:
            self.choices(point, state, seed)
        return self.options[key]

    def merge(self, options: list[KeyedOption]) -> list[KeyedOption]:
        """Options with the same action become one, whose rest is the sum of theirs."""
        by_action: dict[ActionOrEvent, list[KeyedOption]] = {}
        for option in sorted(set(options)):
            by_action.setdefault(option.action, []).append(option)
        groups = (by_action[action] for action in sorted(by_action))
        return [each[0] if len(each) == 1 else self._sum(each) for each in groups]

    def _sum(self, options: list[KeyedOption]) -> KeyedOption:
        rest = choice(option.rest.program.body for option in options)
        return self._option(options[0].action, rest, options[0].rest.program.scope)

    def _option(self, action: CachedCause, rest: Node, scope: Scope) -> KeyedOption:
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
        key, chance, deleted, added = read_outcome(answer)
        self.facts.numbers(answer[2::2])  # In one request.
        encode = self.facts.encode
        draft.items.append(Outcome(key, chance, encode(deleted), encode(added)))


NOTHING = graph.Leaf([], 0, [])


def _add_number(draft: Draft, answer: Answer) -> None:
    draft.items.append(float(answer[0]))


def _match(draft: Draft, _answer: Answer) -> None:
    draft.flags |= MATCHED
