"""What commands print. Terms are always plain text, never markup."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Sequence
from contextvars import ContextVar
from typing import Any, TextIO

from mcap import waits
from mcap.json_text import printed_json
from mcap.reprs import counted
from mcap.search.decision import Decision

answers: ContextVar[TextIO] = ContextVar("answers")
"""The real standard output. While a command runs, `sys.stdout` is standard error, so that
a simulator's `print` cannot spoil JSON."""


def stdout() -> TextIO:
    return answers.get(sys.stdout)


def say(text: str = "") -> None:
    print(text, file=stdout(), flush=True)
    waits.end_silence()


def warn(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
    waits.end_silence()


def say_json(data: Any) -> None:
    say(printed_json(data, ensure_ascii=False))


def table(heads: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> str:
    """The first `left` columns are text, and the others numbers."""
    lines = [heads, *rows]
    widths = [max(len(line[column]) for line in lines) for column in range(len(heads))]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if column < left else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in lines
    )


def decision_json(decision: Decision, visits: bool = True) -> dict[str, Any]:
    options = [
        {"action": option.action, "q": option.q} | ({"visits": option.visits} if visits else {})
        for option in decision.options
    ]
    data: dict[str, Any] = {"action": decision.action, "value": decision.value, "options": options}
    data |= {"exact": decision.exact, "untried": decision.untried} if visits else {}
    return data | ({"end": decision.end} if decision.end else {})


def decision_text(decision: Decision, visits: bool = True) -> str:
    if not decision.options:
        ends = {"finished": "the program has finished", "terminal": "the state is terminal"}
        why = ends.get(decision.end or "", "the program is blocked")
        return f"No action: {why}. Value {decision.value:.6g}."
    rows = [
        [
            option.action or "(stop)",
            "-" if option.q is None else f"{option.q:.4f}",
            str(option.visits),
        ]
        for option in decision.options
    ]
    columns = 3 if visits else 2
    best = f"Best: {decision.action or 'stop'}"
    value, seconds = f"with value {decision.value:.6g}", f"in {decision.seconds:.3g} s"
    if not visits:
        verdict = f"{best}, {value}."
    elif decision.exact:
        verdict = f"{best}, {value} (exact) {seconds}."
    else:
        verdict = f"{best}, {value} after {counted(decision.playouts, 'playout')} {seconds}."
    listed = table(["action", "q", "visits"][:columns], (row[:columns] for row in rows))
    return f"{listed}\n{verdict}"


def effort_text(decision: Decision) -> str:
    return "exact" if decision.exact else counted(decision.playouts, "playout")


def blocked_text(reasons: Sequence[str]) -> str:
    return "\n  ".join(["The program is blocked:", *reasons])
