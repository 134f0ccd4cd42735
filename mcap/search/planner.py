"""The public face of the online search."""

from __future__ import annotations

import time
from collections.abc import Iterable

from mcap.domain.domain import Domain
from mcap.frontends.parameters import Parameters
from mcap.language.program import Program
from mcap.search.decision import Decision
from mcap.search.online import OnlineSearch
from mcap.search.settings import Settings
from mcap.swipl.database import State


class Planner:
    """Follows one program through one episode: call `plan`, act, and call `observe`.

    With a budget in playouts, the same settings and observations give the same decisions.
    """

    def __init__(
        self,
        domain: Domain,
        program: Program | None = None,
        settings: Settings | None = None,
        *,
        state: Iterable[str] | None = None,
    ) -> None:
        loaded, program = domain.loaded, program or domain.program()
        self.online = OnlineSearch(loaded, program, settings or Settings(), loaded.start(state))

    @property
    def program(self) -> Program:
        """What is left of the program."""
        return self.online.program

    @property
    def state(self) -> State:
        return self.online.state

    @property
    def settings(self) -> Settings:
        """The settings with the defaults and the engine filled in."""
        return self.online.settings

    def plan(self) -> Decision:
        """Search from the current state. Planning again without observing searches further."""
        return self.online.plan(time.perf_counter())

    def observe(self, state: Iterable[str], action: str | None = None) -> None:
        """Move on to `state`, reached by `action`: by default the one just planned.

        Any state will do, also one that the model thinks impossible. Where the
        planner chose no action, only the state changes. An error changes nothing.
        """
        self.online.observe(state, action)

    def set_parameters(self, parameters: Parameters) -> None:
        """Plan with these of the simulator's parameters changed, as when the goal changes."""
        self.online.set_parameters(parameters)
