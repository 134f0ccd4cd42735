"""One episode: plan, act in the world, observe, until the end."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from mcap.domain.domain import Domain
from mcap.domain.explain import Configuration
from mcap.episode.world import BASE, SimulatedWorld, start_world
from mcap.language.program import Program
from mcap.search.decision import Decision
from mcap.search.planner import Planner
from mcap.search.settings import Settings, steps_or_default
from mcap.swipl.database import State


@dataclass(frozen=True, kw_only=True)
class Step:
    """`reward` is r + R(s'), and `state` and `metrics` are those after the action.

    `marked` tells that the scenario stepped in, with an event or a change of parameters.
    """

    number: int
    action: str
    reward: float
    state: State
    metrics: dict[str, float]
    decision: Decision
    marked: bool = False


class Episode:
    """Iterate over it to run it. Then `end` is "steps", "finished", "terminal" or "blocked".

    The seed of the settings also makes the world's randomness, as a separate stream.
    """

    def __init__(
        self,
        domain: Domain,
        program: Program | None = None,
        settings: Settings | None = None,
        *,
        steps: int | None = None,
        scenario: str = BASE,
    ) -> None:
        settings = settings or Settings()
        self._loaded = domain.loaded
        self._most = steps_or_default(steps, self._loaded)
        self.world = start_world(self._loaded, settings.seed, scenario)
        self._planner = Planner(domain, program, settings, state=self.world.state)
        self.settings = self._planner.settings
        self.scenario = scenario
        self.steps = 0
        self.total_reward = 0.0
        self.end: str | None = None
        self.reasons: tuple[str, ...] = ()
        self.on_decision: Callable[[Planner, Decision], None] | None = None

    def __iter__(self) -> Iterator[Step]:
        while self.end is None:
            decision = self._decide()
            if decision is not None:
                yield self._act(decision)

    def metrics(self) -> dict[str, float]:
        """The metrics of the current state, also before the first step."""
        return self.world.metrics()

    def _decide(self) -> Decision | None:
        """The next decision to act, or None once `end` is set."""
        world, planner = self.world, self._planner
        if world.terminal:
            self.end = "terminal"
        elif self.steps == self._most:
            configuration = Configuration(self._loaded, planner.program, world.state, about="")
            self.end = "finished" if configuration.final and not configuration.options else "steps"
        elif self.steps == getattr(self._loaded.spec.environment, "length", None):
            self.end = "steps"
        else:
            if isinstance(world, SimulatedWorld):
                planner.set_parameters(world.changes)
            decision = planner.plan()
            if self.on_decision:
                self.on_decision(planner, decision)
            self.end, self.reasons = decision.end, decision.reasons
            return None if decision.end else decision
        return None

    def _act(self, decision: Decision) -> Step:
        assert decision.action is not None
        world = self.world
        reward = world.step(decision.action)
        self._planner.observe(world.state)
        self.steps += 1
        self.total_reward += reward
        return Step(
            number=self.steps,
            action=decision.action,
            reward=reward,
            state=self._planner.state,
            metrics=world.metrics(),
            decision=decision,
            marked=isinstance(world, SimulatedWorld) and world.marked,
        )
