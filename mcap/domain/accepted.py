"""What people pass for a domain, a program or a state, as our own types.

`as_settings` is beside `Settings`, and mcap/given.py checks the plain values.
"""

from __future__ import annotations

import os

from mcap import given
from mcap.domain.domain import Domain, Facts, ProgramLike
from mcap.language.program import Program
from mcap.swipl.database import State


def as_domain(domain: object) -> Domain:
    if isinstance(domain, str | os.PathLike):
        raise given.refusal("domain", "an mcap.Domain, which mcap.load_domain(...) makes", domain)
    return given.instance("domain", domain, Domain)


def as_program(domain: Domain, program: ProgramLike | None) -> Program:
    """From a `Program`, or a program's name, file or text. None is the domain's default."""
    return domain.program(program)


def as_state(domain: Domain, state: Facts | None) -> State:
    """From any collection or generator of facts, or a file of them. None is the initial state."""
    return domain.initial_state if state is None else domain.state(state)
