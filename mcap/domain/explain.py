"""Where a program stands in one real state: its options, and why others are missing."""

from __future__ import annotations

from mcap.domain.loaded import LoadedDomain
from mcap.errors import SourceLocation
from mcap.keys import stream
from mcap.language.derivation import Derivation, Obstacle, derive, obstacles
from mcap.language.nodes import choice
from mcap.language.program import Program
from mcap.language.semantics import ANY_ACTION
from mcap.runtime.reference import DirectAnswers
from mcap.swipl.database import State
from mcap.terms.term import ANONYMOUS, Term, compound

_MOST_REASONS = 8


class Configuration:
    """Asks Prolog directly, so that every place is that of this program's own text."""

    def __init__(self, loaded: LoadedDomain, program: Program, state: State) -> None:
        self._loaded = loaded
        self._program = program
        self._state = state
        self.answers = DirectAnswers(loaded.database, state, stream(loaded.seed, "query"))
        with loaded.in_use():
            self.derivation = derive(program.body, program.scope, self.answers)
        pot = self.derivation.result
        self.final = pot.final
        distinct = {(option.action, option.rest): option for option in pot.options}
        distinct |= {(option.action, option.rest): option for option in pot.advised}
        self.options = list(distinct.values())

    @property
    def advised(self) -> list[str]:
        """The actions that rollouts take. None is advised where no `prefer` applies."""
        best = self.derivation.result.advised
        return list(dict.fromkeys(option.action for option in best if option.advice))

    def rest_after(self, action: str) -> Program | None:
        """The sum of the action's rests; None if the program does not offer it."""
        rests = [option.rest for option in self.options if option.action == action]
        return Program(choice(rests), self._program.scope) if rests else None

    def places_of(self, action: str) -> list[SourceLocation]:
        """Where in the source the action is offered."""
        places = (
            option.place for option in self.options if option.action == action and option.place
        )
        return list(dict.fromkeys(places))

    def reasons(self, part: Derivation | None = None) -> list[str]:
        """Each guard and precondition that failed, with its place."""
        found = obstacles(part or self.derivation)
        distinct = list(
            {(each.kind, each.term.text, each.term.place): each for each in found}.values()
        )
        lines = [self._explain(obstacle) for obstacle in distinct[:_MOST_REASONS]]
        more = len(distinct) - len(lines)
        return [*lines, f"and {more} more"] if more else lines

    def failing_goals(self, goal: Term) -> list[str]:
        with self._loaded.in_use():
            failures = self._loaded.database.failures(goal, self._state)
        return [f"{failed} fails" + (f" at {place}" if place else "") for failed, place in failures]

    def why_impossible(self, action: Term) -> str:
        failures = self.failing_goals(compound("poss", action))
        return "; ".join(failures[:_MOST_REASONS]) or "no clause of poss/1 matches it"

    def _explain(self, obstacle: Obstacle) -> str:
        text = obstacle.term.text
        if obstacle.kind == "guard":
            detail = "".join(f" ({failure})" for failure in self.failing_goals(obstacle.term))
            reason = f"the guard {text} has no solution{detail}"
        elif obstacle.kind == "negation":
            reason = f"the guard !?({text}) fails, since {text} holds"
        elif obstacle.kind == "priority":
            reason = f"{text} is offered on the left of >>, which shuts out the right"
        elif text == ANY_ACTION.text:
            reason = f"any finds no possible action: {self.why_impossible(ANONYMOUS)}"
        else:
            reason = f"{text} is not possible: {self.why_impossible(obstacle.term)}"
        return f"{obstacle.term.place}: {reason}" if obstacle.term.place else reason
