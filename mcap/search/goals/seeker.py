"""Decides when to look for a way to a goal, with what effort, and whether to follow it."""

from __future__ import annotations

import math
from typing import NamedTuple

from mcap.domain.loaded import LoadedDomain
from mcap.runtime.model import Start
from mcap.search.config import exceeds
from mcap.search.context import Context
from mcap.search.decision import ActionValue, Decision, choosing
from mcap.search.engine import NO_BOUND, DecisionProblem
from mcap.search.goals import ways as at
from mcap.search.goals.explorer import Aim
from mcap.search.goals.finder import Effort, Root, Way, WayFinder
from mcap.search.objective import Objective
from mcap.search.position import Position
from mcap.search.problems import ProblemFactory
from mcap.search.tree.root import SEARCHES

# Efforts count in the steps of an ordinary survey. These are for improving the first way: under the
# default budget, and under a stated number of playouts. The latter is also for finding one.
_DEFAULT_EFFORT, _STATED_EFFORT = 64, 4
# After a search has come to nothing, the next waits this many decisions, and then twice as long.
_FIRST_GAP = 20
# Of the way and the tree search, one that keeps losing is tried once in this many decisions.
_MOST_STREAK = 32
# A first way may be this many times the longest horizon, since it is then shortened.
_DEPTH = 10


class Rival(NamedTuple):
    """The tree search's best plan within the horizon, which a way must beat if rewards count."""

    worth: float = 0.0
    peak: float = 0.0  # The return of its best playout, which needs no luck if steps are certain.
    has_ended: bool = False
    stretch: float = 1.0  # If it has not ended, it could go on for this many times as long.
    may_lengthen: bool = False
    proved_steps: int = 0  # No plan that takes at most this many steps is better.

    @property
    def is_aimless(self) -> bool:
        """Whether it comes to no end and earns nothing, so that there is likely a goal to find."""
        return self.worth <= 0 and not self.has_ended

    def loses_to(self, way: Way) -> bool:
        """Return whether the way earns more. A certain one that earns anything also wins a tie."""
        worth = way.best.worth
        own = (max(self.worth, self.peak) if way.is_certain else self.worth) * self.stretch
        is_tie = not exceeds(own, worth) and worth != 0 and way.is_certain
        return way.best.length > self.proved_steps and (exceeds(worth, own) or is_tie)


def rival_of(
    context: Context, decision: Decision, playout: tuple[float, bool], reach: float
) -> Rival:
    """Return the plan of the tree search's decision, whose horizon could grow to `reach`.

    Where the problem names a goal, gains are likely to be steps towards it, which do not recur.
    """
    horizon, worth = decision.horizon or 1, decision.value - context.reward
    peak, has_ended = playout
    may_recur = worth < 0 or context.problem.loaded.goal is None
    may_go_on = context.problem.config.discount == 1 and may_recur and not has_ended
    stretch = max(1.0, reach / horizon) if may_go_on else 1.0
    return Rival(worth, peak, has_ended, stretch, reach > horizon, horizon * decision.exact)


class GoalSeeker:
    """Looks for ways for the controller. `is_following` tells that one has been adopted."""

    def __init__(self, problems: ProblemFactory, has_default_budget: bool) -> None:
        self.finder, self._has_default_budget = WayFinder(problems), has_default_budget
        self._problems = problems
        self.longest_horizon = 0  # The controller sets it for each decision.
        self.forget()

    def forget(self) -> None:
        self.finder.forget()
        self.is_following, self.rival = False, Rival(has_ended=True)
        self._pause = self._gap = self._trusted = 0
        self._has_won, self._streak = False, 1

    def _applies(self, loaded: LoadedDomain, objective: Objective) -> bool:
        model, search = self._problems.model, SEARCHES[self._problems.settings.search]
        is_estimated = self._problems.guidance.is_estimated
        may_pay = objective.seeks_end and model.has_rewards and not is_estimated
        has_features = model.outcomes is not None and model.outcomes.has_features
        return (loaded.goal is not None or may_pay) and search.surveys and has_features

    def prepare(self, loaded: LoadedDomain, position: Position, objective: Objective) -> bool:
        """Prepare the finder if a decision may need it, and return whether that was still to do."""
        if self.finder.is_prepared or not self._applies(loaded, objective):
            return False
        loaded.store.notice(position.state)
        self.finder.prepare(loaded, Start(position.state, position.program))
        return True

    def is_due(self, problem: DecisionProblem, objective: Objective) -> bool:
        """Return whether this decision is to look for a way. Ask once in each."""
        self._pause = max(0, self._pause - 1)
        return not self._pause and problem.certain and self._applies(problem.loaded, objective)

    def share_before(self, share: float) -> float:
        """Return the share of the time for other work, which is less while a search goes on."""
        return share / 4 if self.finder.is_unfinished else share

    def wants_time(self, loaded: LoadedDomain) -> bool:
        """Return whether the last `rival` leaves enough hope to take time from the tree search."""
        return loaded.goal is not None or self.is_following or self.rival.is_aimless

    def is_trusted(self) -> bool:
        """Return whether this decision may follow the way without playouts. Ask once in each."""
        self._trusted = max(0, self._trusted - 1)
        return self._trusted > 0

    def note_winner(self, is_way: bool, is_clear: bool = False) -> None:
        """Note whether the way has beaten the tree search. A streak spares the loser.

        A win that `is_clear` counts as the longest streak. Within a horizon that cannot grow, the
        tree search always runs, as it may yet prove better.
        """
        self._streak = min(_MOST_STREAK, 2 * self._streak) if is_way == self._has_won else 2
        self._streak = _MOST_STREAK if is_way and is_clear else self._streak
        self._has_won, self._trusted = is_way, self._streak * (is_way and self.rival.may_lengthen)
        if not (is_way or self.finder.is_unfinished):
            self._pause = max(self._pause, self._streak)

    def way(
        self, context: Context, worker: int | None, objective: Objective, deadline: float
    ) -> Way:
        """Return the way from the context's root. Its engine may then have to start again."""
        if context.problem.loaded.goal is None:
            return self._way_beyond(context, worker, deadline)
        return self._way_to_goal(context, worker, objective, deadline)

    def _way_to_goal(
        self, context: Context, worker: int | None, objective: Objective, deadline: float
    ) -> Way:
        """Return the way to a goal that the problem names, so that any terminal state will do.

        One through sampled outcomes may never come true, so it yields to playouts that earn.
        """
        spoilers = [[at.SAMPLED]] if self.rival.worth > 0 else []
        root = self._root(context, objective.goal_first, -math.inf, spoilers)
        effort = self._effort(context, deadline, is_urgent=True)
        way = self.finder.find(context.problem, worker, root, effort)
        if not (way.options or self.finder.is_unfinished or self.finder.is_hopeless):
            self._rest()
        return way

    def _way_beyond(self, context: Context, worker: int | None, deadline: float) -> Way:
        """Return the way to a terminal state that is worth at least the `rival`.

        Such a state may not exist. So the search is brief, unless going on earns nothing and no
        terminal state is in sight. Where steps are uncertain, playouts weigh the rewards on the way
        better. So they are left to it if they come to an end, or if such rewards lead them within
        a horizon that cannot grow.
        """
        finder, problem = self.finder, context.problem
        so_far, spoilers = self.rival.worth, [[at.SAMPLED]]
        if self.rival.has_ended and not self.is_following:
            spoilers.append([at.BRANCHED])
        elif not (self.rival.may_lengthen or self.is_following):
            spoilers.append([at.BRANCHED, at.UNEVEN])
        root = self._root(context, False, so_far - 1e-9 * abs(so_far) if so_far else 0.0, spoilers)
        brief = self._effort(context, deadline, is_urgent=False)
        way = finder.find(problem, worker, root, brief)
        is_urgent = self.rival.is_aimless and not finder.has_bad_ends
        if finder.is_unfinished and is_urgent:
            way = finder.find(problem, worker, root, self._effort(context, deadline, True))
        if way.options:
            return way
        if not (finder.is_unfinished and is_urgent) or self._has_default_budget:
            self._rest()
        return Way({})

    def _rest(self) -> None:
        self.finder.forget()
        self._pause = self._gap = max(_FIRST_GAP, 2 * self._gap)
        self.is_following = False

    def _effort(self, context: Context, deadline: float, is_urgent: bool) -> Effort:
        steps, is_timed = context.allowance.steps, context.allowance.playouts is None
        is_far = self.rival.is_aimless and self.rival.may_lengthen
        is_far |= context.problem.loaded.goal is not None
        is_patient = self._has_default_budget and is_far and not self._gap
        most = NO_BOUND if is_patient or is_timed else _STATED_EFFORT * steps
        return Effort(
            finding=most if is_urgent else steps,
            first_improving=steps * (_DEFAULT_EFFORT if is_patient else _STATED_EFFORT),
            shortening=steps if is_timed else 0,
            securing=steps * (1 if is_timed else _STATED_EFFORT),
            deadline=deadline,
        )

    def _root(
        self, context: Context, is_required: bool, least_worth: float, spoilers: list[list[int]]
    ) -> Root:
        cursor, depth = context.cursor, _DEPTH * self.longest_horizon
        options = [cursor.choice(index) for index in range(context.option_count)]
        return Root(
            cursor.identity(), options, context.seed, Aim(is_required, least_worth, depth, spoilers)
        )


def decision_for(context: Context, way: Way, objective: Objective) -> Decision:
    """Return the decision that follows a way, or its lead. The cursor must have listed the options.

    An option from which no way is known has no q.
    """
    cursor, values, goal = context.cursor, list[ActionValue](), context.problem.loaded.goal
    prize = goal.reward if goal else 0.0
    listed = [cursor.choice(index) for index in range(context.option_count)]
    for option in dict.fromkeys([*([] if way.lead is None else [way.lead]), *way.options, *listed]):
        named = cursor.named(option)
        assert named is not None
        if (prospect := way.options.get(option)) is None:
            chance = 0.0 if objective.goal_first else None
            values.append(ActionValue(named.action, None, chance=chance))
        elif objective.goal_first:
            chance = prospect.chance
            q = prize * chance if prize else prospect.worth / (chance or 1.0)
            values.append(ActionValue(named.action, q + 0.0, chance=chance))
        else:
            values.append(ActionValue(named.action, prospect.worth + 0.0))
    if cursor.may_end():
        values.append(ActionValue(None, 0.0, chance=0.0 if objective.goal_first else None))
    return choosing(context.reward, values, blocked_penalty=context.problem.config.penalty)
