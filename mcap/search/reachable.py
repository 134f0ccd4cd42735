"""Every pair of state and program that can be reached, with exact probabilities."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from mcap.domain.loaded import LoadedDomain
from mcap.errors import McapError
from mcap.language.program import Program
from mcap.runtime.memo.cache import ActionOrEvent, ProgramPoint
from mcap.runtime.memo.dynamics import SLACK, DeclaredDynamics
from mcap.runtime.memo.facts import State

# Transitions allowed for each state of the limit; they take the time and the memory.
_TRANSITIONS = 50
# Where every state brings new facts, the time goes into asking Prolog.
_STATES_A_QUERY, _LEAST_QUERIES = 4, 25_000


class ExactEdge(NamedTuple):
    action: str
    reward: float
    successors: dict[int, float]


@dataclass
class Vertex:
    """`edges` stay empty at the depth where exploring stops."""

    reward: float
    terminal: bool
    final: bool = False
    edges: list[ExactEdge] = field(default_factory=list)


def explore(loaded: LoadedDomain, program: Program, state: State, depth: int) -> list[Vertex]:
    """Breadth first; vertex 0 is the start."""
    if hasattr(loaded.spec.simulator, "step"):
        raise McapError(
            f"exact answers need dynamics in Prolog (outcome/3), but {loaded.spec.name} "
            "takes them from a Python simulator, which can only be sampled"
        )
    with loaded.in_use():
        loaded.evict_if_full()
        return _Explorer(loaded).run(program, state, depth)


class _Explorer:
    def __init__(self, loaded: LoadedDomain) -> None:
        self.limits = loaded.limits
        self.dynamics: DeclaredDynamics = loaded.dynamics({})
        self.numbers: dict[tuple[int, ProgramPoint], int] = {}
        self.queue: list[tuple[int, ProgramPoint, int]] = []
        self.after_events: dict[int, dict[int, float]] = {}
        self.transitions = 0
        allowed = max(_LEAST_QUERIES, self.limits.states // _STATES_A_QUERY)
        self.last_query = self.dynamics.cache.memo.solves + allowed

    def run(self, program: Program, state: State, most: int) -> list[Vertex]:
        dynamics, cache = self.dynamics, self.dynamics.cache
        self.number(cache.facts.encode(state), cache.point(program), 0)
        vertices = []
        for bits, point, depth in self.queue:
            dynamics.go_to(bits)
            vertex = Vertex(dynamics.reward(), dynamics.terminal())
            vertices.append(vertex)
            if vertex.terminal:
                continue
            options, vertex.final = cache.choices(point, bits)
            for option in options if depth < most else ():
                dynamics.go_to(bits)
                reward = dynamics.transition_reward(option.action)
                successors = {
                    self.number(after, option.rest, depth + 1): chance
                    for after, chance in self.distribution(bits, option.action).items()
                }
                vertex.edges.append(ExactEdge(option.action.text, reward, successors))
            if cache.memo.met_impure:
                raise McapError(
                    "exact answers need rules that depend on the state alone; "
                    "`mcap check` names those that do not"
                )
        return vertices

    def number(self, bits: int, point: ProgramPoint, depth: int) -> int:
        if (bits, point) not in self.numbers:
            self.check(len(self.queue) + 1)
            self.numbers[bits, point] = len(self.queue)
            self.queue.append((bits, point, depth))
        return self.numbers[bits, point]

    def check(self, states: int) -> None:
        if states > self.limits.states:
            raise self.limits.refusal("states", "the number of reachable states")
        if self.dynamics.cache.memo.solves > self.last_query:
            raise self.limits.refusal("states", "the work of finding the reachable states")
        if self.transitions > _TRANSITIONS * self.limits.states:
            subject = f"the number of transitions, at {_TRANSITIONS} for each reachable state,"
            raise self.limits.refusal("states", subject)

    def effects(self, cause: ActionOrEvent) -> list[tuple[float, int, int]]:
        outcomes = [each[1:] for each in self.dynamics.outcomes(cause) if each.chance > 0]
        missing = 1 - sum(chance for chance, _, _ in outcomes)
        return [*outcomes, (missing, 0, 0)] if missing > SLACK else outcomes

    def distribution(self, bits: int, action: ActionOrEvent) -> dict[int, float]:
        chances: dict[int, float] = {}
        for chance, deleted, added in self.effects(action):
            for after, share in self.events(bits & ~deleted | added).items():
                chances[after] = chances.get(after, 0.0) + chance * share
        self.transitions += len(chances)
        self.check(len(chances))
        return chances

    def events(self, bits: int) -> dict[int, float]:
        if bits in self.after_events:
            return self.after_events[bits]
        self.dynamics.go_to(bits)
        all_effects = [self.effects(event) for event in self.dynamics.events()]
        contested = 0
        for effects in all_effects:
            for _, deleted, _ in effects:
                contested |= deleted
        # A partial result is a state, and the additions that later deletions must spare.
        partial = {(bits, 0): 1.0}
        for effects in all_effects:
            before, partial = partial, {}
            for (state, spared), share in before.items():
                for chance, deleted, added in effects:
                    key = (state & ~deleted | added | spared, spared | added & contested)
                    partial[key] = partial.get(key, 0.0) + share * chance
                self.check(len(partial))
        chances = self.after_events[bits] = {}
        for (state, _), share in partial.items():
            chances[state] = chances.get(state, 0.0) + share
        return chances
