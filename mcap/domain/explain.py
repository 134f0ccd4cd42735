"""Where a program stands in one real state: its options, and why others are missing."""

from __future__ import annotations

from collections.abc import Sequence

from mcap.domain.loaded import Model
from mcap.errors import Place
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


class Standing:
    """Asks Prolog directly, so that every place is that of this program's own text."""

    def __init__(self, model: Model, program: Program, state: State) -> None:
        self._model = model
        self._program = program
        self._state = state
        interpreter = Interpreter(program._scope, self)
        with model.in_use():
            model.evict_if_full()
            pot = interpreter.pot(program._body)
        self.final = pot.final
        self.steps = list({(step.action, step.rest): step for step in pot.steps}.values())
        self._obstacles = interpreter.obstacles

    def _solve(self, query: Query) -> list[Answer]:
        space = self._model.space()
        seed = None if space.memo.is_pure(query) else stream(self._model.seed, "query")
        return list(dict.fromkeys(space.memo.solve(query, space.facts.encode(self._state), seed)))

    def solutions(self, query: Term) -> Sequence[Binding]:
        answers = self._solve(guard_query(query, query.variables))
        return [binding(query.variables, answer) for answer in answers]

    def possible(self, action: Term) -> Sequence[tuple[str, Binding]]:
        query = action_query(action, action.variables, self._model.knowledge.defines("poss/1"))
        return [(text, binding(action.variables, values)) for text, *values in self._solve(query)]

    def rest_after(self, action: str) -> Program | None:
        """The sum of the action's rests; None if the program does not offer it."""
        rests = [step.rest for step in self.steps if step.action == action]
        return Program(choice(rests), self._program._scope) if rests else None

    def places_of(self, action: str) -> list[Place]:
        """Where in the source the action is offered."""
        places = (step.place for step in self.steps if step.action == action and step.place)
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
        knowledge = self._model.knowledge
        with self._model.in_use():
            facts = self._model.space().facts
            question = f"why({facts.move_to(facts.encode(self._state))},{quote_string(goal)})"
            rows = knowledge.ask(question, f"the query {goal}")
        return [
            f"{failed} fails" + (f" at {place}" if (place := knowledge.place(file, line)) else "")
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
