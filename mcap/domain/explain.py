"""Where a program stands in one real state: its options, and why others are missing."""

from __future__ import annotations

from collections.abc import Sequence

from mcap.domain.loaded import LoadedDomain
from mcap.errors import SourceLocation
from mcap.keys import stream
from mcap.language.nodes import choice
from mcap.language.program import Program
from mcap.language.semantics import ANY_TERM, Interpreter, Obstacle
from mcap.runtime.memo.facts import State
from mcap.runtime.memo.tries import Answer, Query
from mcap.runtime.memo.unfold import action_query, guard_query
from mcap.terms.lexical import quote_string
from mcap.terms.term import Binding, Term, binding

_MOST_REASONS = 8


class Configuration:
    """Asks Prolog directly, so that every place is that of this program's own text."""

    def __init__(self, loaded: LoadedDomain, program: Program, state: State) -> None:
        self._loaded = loaded
        self._program = program
        self._state = state
        interpreter = Interpreter(program._scope, self)
        with loaded.in_use():
            loaded.evict_if_full()
            pot = interpreter.pot(program._body)
        self.final = pot.final
        self.options = list(
            {(option.action, option.rest): option for option in pot.options}.values()
        )
        self._obstacles = interpreter.obstacles

    def _solve(self, query: Query) -> list[Answer]:
        cache = self._loaded.cache()
        seed = None if cache.memo.is_pure(query) else stream(self._loaded.seed, "query")
        return list(dict.fromkeys(cache.memo.solve(query, cache.facts.encode(self._state), seed)))

    def solutions(self, query: Term) -> Sequence[Binding]:
        answers = self._solve(guard_query(query, query.variables))
        return [binding(query.variables, answer) for answer in answers]

    def possible(self, action: Term) -> Sequence[tuple[str, Binding]]:
        query = action_query(action, action.variables, self._loaded.prolog.defines("poss/1"))
        return [(text, binding(action.variables, values)) for text, *values in self._solve(query)]

    def rest_after(self, action: str) -> Program | None:
        """The sum of the action's rests; None if the program does not offer it."""
        rests = [option.rest for option in self.options if option.action == action]
        return Program(choice(rests), self._program._scope) if rests else None

    def places_of(self, action: str) -> list[SourceLocation]:
        """Where in the source the action is offered."""
        places = (
            option.place for option in self.options if option.action == action and option.place
        )
        return list(dict.fromkeys(places))

    def reasons(self) -> list[str]:
        """Each guard and precondition that failed, with its place."""
        distinct = {(each.kind, each.term.text, each.term.place): each for each in self._obstacles}
        obstacles = list(distinct.values())
        lines = [self._explain(obstacle) for obstacle in obstacles[:_MOST_REASONS]]
        more = len(obstacles) - len(lines)
        return [*lines, f"and {more} more"] if more else lines

    def failing_goals(self, goal: str) -> list[str]:
        """Where a goal fails: at which conjunct, or at which goal of each poss/1 clause."""
        prolog = self._loaded.prolog
        with self._loaded.in_use():
            facts = self._loaded.cache().facts
            question = f"why({facts.move_to(facts.encode(self._state))},{quote_string(goal)})"
            rows = prolog.ask(question, f"the query {goal}")
        return [
            f"{failed} fails" + (f" at {place}" if (place := prolog.place(file, line)) else "")
            for file, line, failed in rows
        ]

    def why_impossible(self, action: str) -> str:
        failures = self.failing_goals(f"poss(({action}))")
        return "; ".join(failures[:_MOST_REASONS]) or "no clause of poss/1 matches it"

    def _explain(self, obstacle: Obstacle) -> str:
        text = obstacle.term.text
        if obstacle.kind == "guard":
            detail = "".join(f" ({failure})" for failure in self.failing_goals(text))
            reason = f"the guard {text} has no solution{detail}"
        elif obstacle.kind == "negation":
            reason = f"the guard !?({text}) fails, since {text} holds"
        elif obstacle.kind == "priority":
            reason = f"{text} is offered on the left of >>, which shuts out the right"
        elif text == ANY_TERM:
            reason = f"any finds no possible action: {self.why_impossible('_')}"
        else:
            reason = f"{text} is not possible: {self.why_impossible(text)}"
        return f"{obstacle.term.place}: {reason}" if obstacle.term.place else reason
