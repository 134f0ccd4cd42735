"""Files of facts: `--state` files and saved states."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from mcap.errors import McapError, Place, suggestion
from mcap.runtime.memo.facts import State
from mcap.swipl.module import Fact, Knowledge
from mcap.text import read_text

FORMAT = 1
_HEADER = re.compile(r"% mcap state, format (\d{1,9})\b")


class Situation(NamedTuple):
    """`state` is None where the facts say nothing about the fluents, as a map does."""

    state: State | None
    static: Sequence[Fact]


def read_situation(path: Path, knowledge: Knowledge) -> Situation:
    text = read_text(path, knowledge.limits)
    header = _HEADER.match(text)
    if header and int(header[1]) > FORMAT:
        message = f"this state has format {header[1]}, and needs a newer MCAP"
        raise McapError(message, Place(str(path), 1))
    facts = knowledge.read_fact_file(text, str(path))
    # A saved state is whole even if no fluent holds in it, and so is an empty file.
    return split(facts, knowledge, whole=bool(header) or not facts)


def split(facts: Sequence[Fact], knowledge: Knowledge, whole: bool = False) -> Situation:
    for fact in facts:
        if fact.predicate not in knowledge.roles:
            hint = suggestion(fact.predicate, knowledge.roles)
            raise McapError(
                f"the domain neither defines nor calls {fact.predicate}{hint}"
                + (
                    "" if hint else f"; if only programs use it, add `:- dynamic {fact.predicate}.`"
                ),
                fact.place,
            )
    state = frozenset(fact.text for fact in facts if knowledge.is_fluent(fact.predicate))
    static = [fact for fact in facts if not knowledge.is_fluent(fact.predicate)]
    return Situation(state if state or whole else None, static)


def state_text(state: State, static: Iterable[str]) -> str:
    """In the format of `--state`. `static` are the facts that differ from the domain's files."""
    lines = [f"% mcap state, format {FORMAT}"]
    for fact in (*static, *sorted(state)):
        # After a symbol character, a full stop would join the atom.
        lines.append(f"{fact}." if fact[-1].isalnum() or fact[-1] in ")'" else f"{fact} .")
    return "\n".join(lines) + "\n"
