"""The `prolog` engine: `pot`, and direct queries on a database of facts.

It compiles nothing and remembers no answer. The other engines must give its episodes.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import reduce
from math import fsum
from operator import xor

from mcap.keys import digest, mix
from mcap.language.nodes import Node, choice
from mcap.language.program import Program
from mcap.language.semantics import Interpreter, Options
from mcap.runtime.cursor import BLOCKED, FINISHED, MOVING, NamedOption, lowest_draw, option_key
from mcap.swipl.database import Database, State
from mcap.swipl.query import Answer, Query
from mcap.task import queries
from mcap.task.dynamics import DeclaredDynamics, Dynamics, Outcome
from mcap.terms.reader import read_substitution
from mcap.terms.term import Substitution, Term


class DirectAnswers:
    """The solutions of a program's guards and actions in one state."""

    def __init__(self, database: Database, state: State, seed: int) -> None:
        self._database, self._state, self._seed = database, state, seed

    def solutions(self, guard: Term, names: Sequence[str]) -> list[Substitution]:
        answers = self._distinct(queries.guard_query(guard, names))
        return [read_substitution(names, answer) for answer in answers]

    def possible(self, action: Term, names: Sequence[str]) -> list[tuple[str, Substitution]]:
        query = queries.action_query(action, names, self._database.prolog.defines("poss/1"))
        return [(text, read_substitution(names, values)) for text, *values in self._distinct(query)]

    def _distinct(self, query: Query) -> list[Answer]:
        return list(dict.fromkeys(self._database.solve(query, self._state, self._seed)))


def require_options(database: Database, state: State, program: Program, seed: int) -> None:
    """Raise the error, if any, that the program's options meet in this state."""
    Interpreter(program.scope, DirectAnswers(database, state, seed)).pot(program.body)


class DirectDynamics(DeclaredDynamics[str]):
    def printed(self, terms: Iterable[str]) -> State:
        return frozenset(terms)

    def reward(self, state: State, seed: int) -> float:
        return _sum(self._solve("reward/1", queries.REWARDS, state, seed))

    def terminal(self, state: State, seed: int) -> bool:
        return bool(self._solve("terminal/0", queries.TERMINAL, state, seed))

    def cost(self, state: State, action: str, seed: int) -> float:
        return _sum(self._solve("cost/2", queries.cost_query(action), state, seed))

    def events(self, state: State, seed: int) -> dict[int, str]:
        events = [text for (text,) in self._solve("event/1", queries.EVENTS, state, seed)]
        return dict(zip(self.database.codec.keys(events), events, strict=True))

    def declared_outcomes(self, state: State, cause: str, seed: int) -> list[Outcome[str]]:
        answers = self._solve("outcome/3", queries.outcome_query(cause), state, seed)
        return [
            Outcome(float(chance), list(zip(fields[::2], fields[1::2], strict=True)))
            for chance, *fields in answers
        ]

    def _solve(self, predicate: str, query: Query, state: State, seed: int) -> list[Answer]:
        defined = self.database.prolog.defines(predicate)
        return self.database.solve(query, state, seed) if defined else []


def _sum(answers: list[Answer]) -> float:
    return fsum(float(number) for (number,) in answers)


class ReferenceCursor:
    def __init__(
        self, database: Database, dynamics: Dynamics[str], state: State, program: Program
    ) -> None:
        self._database, self._dynamics = database, dynamics
        self._root = self._state, self._program = state, program
        self._seed = 0
        self._next: NamedOption
        self._named: dict[int, NamedOption] = {}
        self._choices: list[int] = []
        self._final = False

    def restart(self, seed: int) -> None:
        (self._state, self._program), self._seed = self._root, seed
        self._dynamics.begin(seed)

    def identity(self) -> int:
        return mix(reduce(xor, map(digest, self._state), 0), self._program.key)

    def reward(self) -> float:
        return self._dynamics.reward(self._state, self._seed)

    def terminal(self) -> bool:
        return self._dynamics.terminal(self._state, self._seed)

    def list_options(self) -> int:
        """Options with the same action are one, whose rest is the sum of their rests."""
        options, self._final = self._pot()
        rests: dict[str, list[Node]] = {}
        for option in options:
            rests.setdefault(option.action, []).append(option.rest)
        actions = sorted(rests, key=self._key)
        named = dict(self._name(each, choice(rests[each])) for each in actions)
        self._choices = list(named)
        self._named.update(named)
        return len(named)

    def choice(self, index: int) -> int:
        return self._choices[index]

    def may_end(self) -> bool:
        return self._final

    def named(self, option: int) -> NamedOption | None:
        return self._named.get(option)

    def take(self, option: int) -> float:
        if option not in self._named:  # An earlier decision put it into the tree.
            self.list_options()
        self._next = self._named[option]
        return self.advance()

    def pick(self) -> int:
        options, final = self._pot()
        if not options:
            return FINISHED if final else BLOCKED
        named = dict(self._name(option.action, option.rest) for option in options)
        self._next = named[lowest_draw(self._seed, named)]
        return MOVING

    def advance(self) -> float:
        action, self._program = self._next
        self._seed = mix(self._seed, 0)
        self._state, reward = self._dynamics.step(self._state, action, self._seed)
        return reward

    def _pot(self) -> Options:
        answers = DirectAnswers(self._database, self._state, self._seed)
        found = Interpreter(self._program.scope, answers).pot(self._program.body)
        self._database.codec.keys([option.action for option in found.options])  # In one request.
        return found

    def _name(self, action: str, rest: Node) -> tuple[int, NamedOption]:
        program = Program(rest, self._program.scope)
        return option_key(self._key(action), program.key), NamedOption(action, program)

    def _key(self, action: str) -> int:
        return self._database.codec.keys([action])[0]
