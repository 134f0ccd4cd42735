"""Every pair of state and program that can be reached, with exact probabilities."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from mcap.domain.loaded import LoadedDomain
from mcap.errors import McapError
from mcap.language.program import Program
from mcap.runtime.memo.cache import GraphCache, ProgramPoint
from mcap.runtime.memo.dynamics import GraphDynamics
from mcap.swipl.database import IMPURE, State
from mcap.task.distribution import Successors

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
        loaded.prepare(program)
        return _Explorer(loaded, loaded.caches_for(state).graphs).run(program, state, depth)


class _Explorer:
    def __init__(self, loaded: LoadedDomain, cache: GraphCache) -> None:
        self.limits, self.cache = loaded.limits, cache
        self.numbers: dict[tuple[int, ProgramPoint], int] = {}
        self.queue: list[tuple[int, ProgramPoint, int]] = []
        self.transitions = 0
        allowed = max(_LEAST_QUERIES, self.limits.states // _STATES_A_QUERY)
        self.last_query = cache.memo.solves + allowed

    def run(self, program: Program, state: State, most: int) -> list[Vertex]:
        cache, solves = self.cache, self.cache.memo.database.solves
        dynamics, impure_before = GraphDynamics(cache), solves[IMPURE]
        successors = Successors(dynamics, self.check)
        self.number(cache.facts.encode(state), cache.point(program), 0)
        vertices = []
        for bits, point, depth in self.queue:
            vertex = Vertex(dynamics.reward(bits, 0), dynamics.terminal(bits, 0))
            vertices.append(vertex)
            options, vertex.final = (
                ([], False) if vertex.terminal else cache.choices(point, bits, 0)
            )
            for option in options if depth < most else ():
                reward = 0.0 - dynamics.cost(bits, option.action, 0)
                chances = successors.of(bits, option.action)
                self.transitions += len(chances)
                self.check(len(chances))
                numbered = {
                    self.number(after, option.rest, depth + 1): chance
                    for after, chance in chances.items()
                }
                vertex.edges.append(ExactEdge(option.action.text, reward, numbered))
            if solves[IMPURE] > impure_before:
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
        if self.cache.memo.solves > self.last_query:
            raise self.limits.refusal("states", "the work of finding the reachable states")
        if self.transitions > _TRANSITIONS * self.limits.states:
            subject = f"the number of transitions, at {_TRANSITIONS} for each reachable state,"
            raise self.limits.refusal("states", subject)
