"""The public face of a domain."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from mcap import given
from mcap.domain import states
from mcap.domain.explain import Configuration
from mcap.domain.loaded import LoadedDomain
from mcap.domain.rules import with_rules
from mcap.domain.sources import find_program, find_spec, is_outside, is_program_text
from mcap.errors import McapError
from mcap.frontends.parameters import Parameters
from mcap.frontends.spec import DomainSpec, PathLike
from mcap.language.parser import parse
from mcap.language.program import Program
from mcap.limits import Limits
from mcap.swipl.database import State
from mcap.text import read_text

PLAIN_MCTS = "while (true) { any }"

ProgramLike = Program | PathLike
"""A program, or its name, file or text."""

Facts = Iterable[str] | os.PathLike[str]
"""Facts, or a file of them."""


@dataclass(frozen=True)
class Option:
    action: str
    rest: Program


@dataclass(frozen=True)
class Options:
    """What a program may do next in a state, and whether it may end there."""

    final: bool
    options: tuple[Option, ...]


class Domain:
    """Rules, dynamics and programs, in a Prolog module of their own. See `load_domain`.

    Terms are strings as `writeq/1` prints them. Where a method takes a state, the
    default is the initial one.
    """

    def __init__(self, loaded: LoadedDomain) -> None:
        self.loaded = loaded

    @property
    def name(self) -> str:
        return self.loaded.spec.name

    @property
    def initial_state(self) -> State:
        return self.loaded.initial

    def state(self, facts: Facts) -> State:
        """The state that holds these ground facts, however they are spaced or quoted."""
        if isinstance(facts, os.PathLike):
            return self._read_state(Path(os.fsdecode(facts)))
        return self.loaded.state(given.facts("a state", facts))

    def query(self, goal: str, state: Facts | None = None) -> list[dict[str, str]]:
        """The distinct solutions, in Prolog's order: `[{}]` is true and `[]` is false."""
        term = self.loaded.term(given.text("goal", goal, "Prolog text"), "<query>")
        return self.loaded.query(term, self._start(state))

    def parse(self, text: str) -> Program:
        """Read a program with this domain's operators."""
        return self._parse(given.text("text", text, "a program's text"), "<program>")

    def program(self, name: ProgramLike | None = None) -> Program:
        """One of the domain, the built-in `mcts`, a file or text; by default `main`, or `mcts`.

        One word is a name, unless the domain has an action of that name.
        """
        if isinstance(name, Program):
            return name
        if name is not None:
            name = given.text_or_path("program", name, "a Program, or its name, file or text")
        if isinstance(name, str) and is_program_text(self.loaded.spec, name, self._has_action):
            return self.parse(name)
        path = find_program(self.loaded.spec, name)
        if path is None:
            return self._parse(PLAIN_MCTS, "<mcts>")
        return self._parse(read_text(path, self.loaded.limits), str(path))

    def options(self, program: ProgramLike | None = None, state: Facts | None = None) -> Options:
        program = self.program(program)
        configuration = Configuration(self.loaded, program, self._start(state))
        options = (
            Option(step.action, Program(step.rest, program.scope)) for step in configuration.options
        )
        return Options(configuration.final, tuple(options))

    def _start(self, state: Facts | None) -> State:
        return self.initial_state if state is None else self.state(state)

    def _read_state(self, path: Path) -> State:
        state, static = states.read_situation(path, self.loaded.prolog)
        for fact in static:
            if not self.query(fact.text):
                message = f"{fact.text} is a new static fact; give this file to load_domain"
                raise McapError(message, fact.place)
        return self.initial_state if state is None else state

    def _has_action(self, word: str) -> bool:
        """Whether a clause names it, or it is possible at the start."""
        goals = {
            "poss/1": f"(clause(poss(_A), _), _A == {word} ; poss({word}))",
            "outcome/3": f"clause(outcome(_A, _, _), _), _A == {word}",
        }
        for name, goal in goals.items():
            with contextlib.suppress(McapError):
                if self.loaded.prolog.defines(name) and self.query(f"once(({goal}))"):
                    return True
        return False

    def _parse(self, text: str, file: str) -> Program:
        return parse(text, file, self.loaded.prolog.read_term, self.loaded.limits)


def load_domain(
    domain: PathLike | DomainSpec,
    *,
    seed: int = 0,
    state: PathLike | None = None,
    parameters: Parameters | None = None,
    rules: Sequence[PathLike] = (),
    limits: Limits | None = None,
) -> Domain:
    """Load a bundled domain by name, a `.pl` file, a folder, or an outside environment.

    `seed` makes the instance, `state` is a file of facts, `parameters` go to the
    simulator or to Gymnasium, and `rules` are further Prolog files, folders or bundled names.
    """
    limits = limits or Limits()
    spec = domain if isinstance(domain, DomainSpec) else find_spec(domain, limits, parameters)
    spec = with_rules(spec, rules, limits)
    state_file = None if state is None else Path(state)
    for_simulator = {} if is_outside(domain) else parameters or {}
    return Domain(LoadedDomain(spec, seed, state_file, for_simulator, limits))
