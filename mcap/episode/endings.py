"""What there is to say of how an episode ended, beyond its `end`."""

from __future__ import annotations

from mcap.reprs import figure
from mcap.search.decision import Decision
from mcap.search.online import OnlineSearch

UNREACHABLE = "the goal cannot be reached from here, by any actions"


def ending_notes(search: OnlineSearch, end: str, last: Decision | None) -> list[str]:
    """Say why stopping was chosen, and why the episode fell short of a goal. `last` is the last
    decision, and the search stands in the last state."""
    notes, spec = [], search.loaded.spec
    if last is not None and end == "finished" and len(last.options) > 1:
        notes.append(_why_stopped(last))
    if spec.goal is not None and end in ("finished", "blocked"):
        what = "finished first" if end == "finished" else "can take no action towards it"
        notes.append(f"The run ended short of the goal: the program {what}.")
    seeks_end = search.decider.objective.has_terminal and spec.environment is None
    if last is not None and end == "steps" and seeks_end and (cause := search.shortfall(last)):
        subject = "the goal" if spec.goal else "a terminal state"
        notes.append(f"The run ended short of {subject}: {cause}")
    return notes


def _why_stopped(decision: Decision) -> str:
    tried = [option for option in decision.options[1:] if option.q is not None]
    best = max(tried, key=lambda option: option.q or 0.0, default=None)
    rival = f", where {best.action} is worth {figure(best.q)}" if best else ""
    return (
        f"The program may end here, and the search chose to stop: that is worth 0{rival}. "
        "To go on until the work is done, write `while (Condition) { ... }`."
    )
