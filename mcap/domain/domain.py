"""The public face of a domain."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from mcap.domain.explain import Configuration
from mcap.domain.loaded import LoadedDomain
from mcap.domain.rules import with_rules
from mcap.domain.sources import find_program, find_spec, is_outside
from mcap.frontends.parameters import Parameters
from mcap.frontends.spec import DomainSpec, PathLike
from mcap.language.parser import parse
from mcap.language.program import Program
from mcap.limits import Limits
from mcap.swipl.database import State
from mcap.text import read_text

PLAIN_MCTS = "while (true) { any }"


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

    def state(self, facts: Iterable[str]) -> State:
        """The state that holds these ground facts, however they are spaced or quoted."""
        return self.loaded.state(facts)

    def query(self, goal: str, state: Iterable[str] | None = None) -> list[dict[str, str]]:
        """The distinct solutions, in Prolog's order: `[{}]` is true and `[]` is false."""
        return self.loaded.query(self.loaded.term(goal, "<query>"), self.loaded.start(state))

    def parse(self, text: str) -> Program:
        """Read a program with this domain's operators."""
        return self._parse(text, "<program>")

    def program(self, name: PathLike | None = None) -> Program:
        """A program of the domain, the built-in `mcts`, or a file; by default `main`, or `mcts`."""
        path = find_program(self.loaded.spec, name)
        if path is None:
            return self._parse(PLAIN_MCTS, "<mcts>")
        return self._parse(read_text(path, self.loaded.limits), str(path))

    def options(
        self, program: Program | None = None, state: Iterable[str] | None = None
    ) -> Options:
        program = program or self.program()
        configuration = Configuration(self.loaded, program, self.loaded.start(state))
        options = (
            Option(step.action, Program(step.rest, program.scope)) for step in configuration.options
        )
        return Options(configuration.final, tuple(options))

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
