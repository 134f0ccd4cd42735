"""Explains to the user why an episode ended as it did."""

from __future__ import annotations

import math

from mcap.domain.goal import unreachable_goal
from mcap.search.decision import Decision
from mcap.search.online import OnlineSearch
from mcap.support.reprs import figure


def why_unreachable(search: OnlineSearch) -> str:
    """Return a message that the goal is unreachable, naming the literal to blame if known."""
    if (found := unreachable_goal(search.loaded, search.position.state)) is None:
        return "the goal cannot be reached: no actions lead there from this state"
    return f"{found.file}:{found.line}: {found.message}"


def ending_notes(search: OnlineSearch, end: str, last: Decision | None, total: float) -> list[str]:
    """Return notes on why the search chose to stop, or why the episode fell short of a goal.

    `last` is the last decision and `total` the return. `search` must be in the last state.
    """
    notes, spec = [], search.loaded.spec
    if last is not None and end == "finished" and len(last.options) > 1:
        notes.append(_why_stopped(last))
    if spec.goal is not None and end in ("finished", "blocked"):
        cause = ": the program finished first" if end == "finished" else ""
        notes.append(f"The run ended short of the goal{cause}.")
    is_short = end == "steps" and search.objective.seeks_end
    if last is not None and is_short and (cause := _cause(search, last, total)):
        notes.append(
            f"The run ended short of {'the goal' if spec.goal else 'a terminal state'}: {cause}"
        )
    return notes


def _cause(search: OnlineSearch, last: Decision, total: float) -> str:
    """Return why no terminal state was reached, or "" if nothing suggests that one was wanted."""
    is_earning = search.loaded.goal is None and max(total, last.value) > 0
    if is_earning and search.position.steps < search.span.length < math.inf:
        return ""  # The run was stopped before the length that the domain states.
    if found := unreachable_goal(search.loaded, search.position.state):
        return f"{found.message} ({found.file}:{found.line})."
    if last.chance and not last.playouts:
        return "a way there was found, but the steps ran out. Raise --steps."
    return search.explain_missed_goal(last, is_earning) or ""


def _why_stopped(decision: Decision) -> str:
    tried = [option for option in decision.options[1:] if option.q is not None]
    best = max(tried, key=lambda option: option.q or 0.0, default=None)
    rival = f", where {best.action} is worth {figure(best.q)}" if best else ""
    return (
        f"The program may end here, and the search chose to stop: that is worth 0{rival}. "
        "To go on until the work is done, write `while (Condition) { ... }`."
    )
