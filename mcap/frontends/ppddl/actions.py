"""An action as `poss/1`, `cost/2` and `outcome/3`, and as events if it has many draws.

Listing the outcomes of n independent draws takes 2^n. Such an action only adds a note. Its draws
and the rest of its effect are then events, which still see the state before the action and apply
at once. One of them deletes the note.
"""

from __future__ import annotations

import itertools
from dataclasses import replace

from mcap.frontends.ppddl.clauses import Clauses, Term, Unknown
from mcap.frontends.ppddl.goals import Goals, expression
from mcap.frontends.ppddl.model import (
    Action,
    Draw,
    Effect,
    Literal,
    Symbol,
    Variable,
    bound_by,
)
from mcap.frontends.ppddl.names import Bindings
from mcap.frontends.ppddl.outcomes import Distribution, draw_term, is_narrow
from mcap.frontends.ppddl.paying import DRAWN_COSTS, MEAN_COST
from mcap.task.events import SIMULTANEOUS

# An event lists its outcomes too. A draw with more is left to the action, which has room for some.
_MOST_OF_AN_EVENT, _MOST_OF_AN_ACTION = 64, 1024


class Actions:
    def __init__(self, goals: Goals, clauses: Clauses) -> None:
        self._goals, self._clauses = goals, clauses
        self._distributions = (
            Distribution("outcome", False, goals, clauses),
            Distribution(DRAWN_COSTS, True, goals, clauses),
        )
        self._numbers = itertools.count(1)
        self._has_mean_costs = False
        clauses.add(SIMULTANEOUS)

    def add(self, action: Action) -> None:
        self._clauses.place = action.symbol.place
        body, known = self._goals.solutions((*action.parameters, action.precondition), {})
        term = self._goals.names.fact(Literal(action.symbol, action.parameters), known)
        self._clauses.add(("poss", term), body)
        self._add_costs(term, action.effect, known)
        effect = Effect(action.effect.changes, [], action.effect.draws)
        if not is_narrow(effect):
            effect = self._deferred(effect, action.parameters, _MOST_OF_AN_ACTION)
        self._add_outcomes(term, Draw([(1.0, effect)]), known)

    def _add_costs(self, term: Term, effect: Effect, known: Bindings) -> None:
        """Expectations add up, however the draws are nested."""
        for outer, chance, branch in effect.nested():
            for guard, amount in branch.costs:
                body, bindings = self._goals.solutions((*outer, *guard), known)
                cost = Unknown()
                body.append(("is", cost, ("*", chance, expression(amount, bindings))))
                self._clauses.add(("cost" if branch is effect else MEAN_COST, term, cost), body)
                if branch is not effect and not self._has_mean_costs:
                    self._has_mean_costs, any_action = True, Unknown()
                    self._clauses.add(("cost", any_action, cost), [(MEAN_COST, any_action, cost)])

    def _add_outcomes(self, cause: Term, draw: Draw, known: Bindings) -> None:
        for distribution in self._distributions:
            distribution.add(cause, draw.branches, known)

    def _deferred(self, effect: Effect, parameters: tuple[Variable, ...], room: float) -> Effect:
        """Write the events of an effect, and return what the action does to set them off."""
        if not effect:
            return effect
        note = Literal(Symbol(f"note {next(self._numbers)}", ()), parameters)
        self._clauses.direct(("fluent", ("/", note.symbol.name, len(parameters))))
        known: Bindings = {each: Unknown() for each in parameters}
        noted, own = self._goals.names.fact(note, known), Effect([((), note)])
        rest = Effect([((), replace(note, positive=False)), *effect.changes], effect.costs)
        for guard, draw in [((), Draw([(1.0, rest)])), *effect.draws]:
            count = len(draw.branches)
            if draw.ways > _MOST_OF_AN_EVENT and not bound_by(guard) and 1 < count <= room:
                early = Draw(
                    [(p, self._deferred(e, parameters, room / count)) for p, e in draw.branches]
                )
                own.draws.append((guard, early))
                room /= early.ways
                continue
            body, bindings = self._goals.solutions(guard, known)
            event, held = draw_term(f"draw {next(self._numbers)}", guard, draw, bindings)
            self._clauses.add(("event", event), [noted, *body])
            self._add_outcomes(event, draw, held)
        return own
