"""What the REPL stands in: a state, a program's position, and the way back."""

from __future__ import annotations

from dataclasses import dataclass, field

from mcap.cli.flags import ProgramFlags
from mcap.episode.world import BASE
from mcap.frontends.parameters import Parameters
from mcap.language.program import Program
from mcap.swipl.database import State
from mcap.swipl.module import Static

Trail = tuple[tuple[State, str], ...]
"""The actions that a program has taken, each with the state that it was taken in."""


@dataclass(frozen=True, kw_only=True)
class Setup:
    """With the domain's files, this makes a model.

    `static` replaces facts by predicate, and `start` the files' initial state.
    """

    seed: int
    parameters: Parameters
    static: Static = field(default_factory=dict)
    start: tuple[str, ...] = ()
    scenario: str = BASE

    @property
    def static_facts(self) -> list[str]:
        return [fact for facts in self.static.values() for fact in facts]


@dataclass(frozen=True, kw_only=True)
class Moment:
    """Immutable, so that a command either makes the next one or changes nothing.

    `sketch` and `trail` let the program be read again and brought back to `rest`,
    which is needed if `edition`, the number of reloads so far, has changed since.
    """

    setup: Setup
    state: State
    program_flags: ProgramFlags
    program: Program
    rest: Program
    edition: int
    trail: Trail = ()
    steps: int = 0
    total_reward: float = 0.0
