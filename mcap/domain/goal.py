"""Tells what a goal, such as a PDDL problem's, asks for, and what can guide a search to it."""

from __future__ import annotations

from contextlib import suppress

from mcap.domain.loaded import LoadedDomain
from mcap.support.errors import McapError
from mcap.swipl.database import PURE, State
from mcap.swipl.module import Problem
from mcap.task.queries import clause_count, estimate_query
from mcap.task.relaxed import RelaxedTask
from mcap.task.task import ESTIMATE_GOAL


def goal_metric(loaded: LoadedDomain) -> str | None:
    """Return what ranks the ways to a required goal: "costs", or the goal's own "reward".

    Return None if there is no such goal, or if other rewards or ends must be weighed against it.
    """
    goal = loaded.goal
    if goal is None or goal.has_rewards or clause_count(loaded.database, "terminal") != 1:
        return None
    if clause_count(loaded.database, "reward(_)") != bool(goal.reward):
        return None
    if not goal.reward:
        return "costs"
    return None if loaded.prolog.defines("cost/2") else "reward"


def pays_only_at_goal(loaded: LoadedDomain) -> bool:
    """Return whether the problem names a goal, and no plan that misses it can earn anything."""
    goal = loaded.goal
    return goal is not None and not (goal.has_gains or goal.keeps_metric or loaded.spec.rules)


def may_loop_gain(loaded: LoadedDomain) -> bool:
    """Return whether steps that gain something may do so again and again, in a loop of states."""
    return loaded.goal is None or not loaded.goal.keeps_metric or bool(loaded.spec.rules)


def unreachable_goal(loaded: LoadedDomain, state: State) -> Problem | None:
    """Return a problem if it can prove that no actions lead from `state` to the goal.

    None does not mean that the goal is reachable. The proof reads only the PDDL, so it is not tried
    where `--rules` or static facts add to that.
    """
    goal = loaded.goal
    if goal is None or loaded.spec.rules or loaded.static:
        return None
    with loaded.in_use():
        proof = goal.unreachable(loaded.database.codec.grounds([*state]))
    if proof is None:
        return None
    file, line = proof.place[:2] if proof.place else (loaded.name, None)
    return Problem(file, line, "warning" if goal.has_rewards else "error", proof.message)


def relaxed_task(loaded: LoadedDomain, state: State) -> tuple[RelaxedTask | None, bool]:
    """Return the goal's operators from `state` on, if it has any, and whether they are all.

    They come from the PDDL alone, to which `--rules` or static facts may add.
    """
    if loaded.goal is None:
        return None, False
    task = loaded.goal.relax(frozenset(loaded.database.codec.grounds(state)))
    return task, not (loaded.spec.rules or loaded.static or loaded.database.overlay.shown)


def unmet_estimate(loaded: LoadedDomain) -> str | None:
    """Return an estimate that counts the unmet parts of `terminal`, if a pure one can be made."""
    with suppress(McapError):
        for (goal,) in loaded.prolog.ask("unmet", "terminal/0"):
            estimate = f"{ESTIMATE_GOAL}{goal})"
            if loaded.database.classify(estimate_query(estimate)) == PURE:
                return estimate
    return None
