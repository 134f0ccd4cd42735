"""Every pair of state and program that can be reached, with exact probabilities."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from mcap.domain.estimates import Estimate, estimator
from mcap.domain.loaded import LoadedDomain
from mcap.domain.near_misses import warn_of_near_misses
from mcap.errors import McapError
from mcap.language.program import Program
from mcap.runtime.graph import ProgramPoint
from mcap.runtime.guards import program_roots
from mcap.runtime.python.dynamics import TaskDynamics
from mcap.runtime.python.indexes import Facts
from mcap.runtime.python.options import OptionFinder, PythonCaches
from mcap.swipl.database import IMPURE, State
from mcap.task.distribution import Successors
from mcap.task.factored.dynamics import FactoredDynamics
from mcap.terms.ground import Ground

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

    state: Facts
    reward: float
    terminal: bool
    final: bool = False
    estimate: float = 0.0
    edges: list[ExactEdge] = field(default_factory=list)


def explore(
    loaded: LoadedDomain,
    program: Program,
    state: State,
    depth: int,
    estimate: Estimate | None = None,
) -> list[Vertex]:
    """Breadth first; vertex 0 is the start."""
    if hasattr(loaded.spec.simulator, "step"):
        raise McapError(
            f"exact answers need dynamics in Prolog (outcome/3), but {loaded.spec.name} "
            "takes them from a Python simulator, which can only be sampled"
        )
    warn_of_near_misses(loaded, program, estimate)
    with loaded.in_use():
        store = loaded.store
        store.notice(state)
        loaded.prepare(program, estimate)
        loaded.evict()
        caches = store.python(store.task(program_roots(program, estimate)))
        return _Explorer(loaded, caches).run(program, store.facts(state), depth, estimate)


class _Explorer:
    def __init__(self, loaded: LoadedDomain, caches: PythonCaches) -> None:
        self.limits, self.database, self.caches = loaded.limits, loaded.database, caches
        self.model, self.dynamics = loaded.model, loaded.task_dynamics(caches.evaluator.task, {})
        self.numbers: dict[tuple[Facts, ProgramPoint], int] = {}
        self.queue: list[tuple[Facts, ProgramPoint, int]] = []
        self.transitions = 0
        allowed = max(_LEAST_QUERIES, self.limits.states // _STATES_A_QUERY)
        self.last_query = self.database.solves.total() + allowed

    def run(
        self, program: Program, state: Facts, most: int, estimate: Estimate | None
    ) -> list[Vertex]:
        solves, finder = (
            self.database.solves,
            OptionFinder(self.caches, lambda: self.actions(facts)),
        )
        dynamics, impure_before = TaskDynamics(self.caches.evaluator), solves[IMPURE]
        successors, estimating = Successors(dynamics, self.check), estimator(estimate, dynamics)
        self.number(state, self.caches.unfolder.point(program), 0)
        vertices, valued = [], self.dynamics  # A simulator may give the rewards and the end.
        for facts, point, depth in self.queue:
            vertex = Vertex(facts, valued.reward(facts, 0), valued.terminal(facts, 0))
            vertices.append(vertex)
            options, vertex.final = (
                ([], False) if vertex.terminal else finder.choices(point, facts, 0)
            )
            vertex.estimate = estimating(facts, 0) if options else 0.0
            options = options if depth < most else []
            texts = self.database.codec.printed([action for action, _, _ in options])
            for text, (action, rest, _) in zip(texts, options, strict=True):
                if self.model:
                    reward, chances = self.factored_outcomes(facts, action)
                else:
                    reward = 0.0 - dynamics.cost(facts, action, 0)
                    chances = successors.of(facts, action)
                self.transitions += len(chances)
                self.check(len(chances))
                numbered = {
                    self.number(after, rest, depth + 1): chance for after, chance in chances.items()
                }
                vertex.edges.append(ExactEdge(text, reward, numbered))
            if solves[IMPURE] > impure_before:
                raise McapError(
                    "exact answers need rules that depend on the state alone; "
                    "`mcap check` names those that do not"
                )
        return vertices

    def actions(self, state: Facts) -> list[Ground]:
        assert isinstance(self.dynamics, FactoredDynamics)
        return self.dynamics.every_action(state)

    def factored_outcomes(self, state: Facts, action: Ground) -> tuple[float, dict[Facts, float]]:
        if self.model and self.model.task.independent_flips < 0:
            raise McapError(
                "exact answers need a finite number of outcomes, but the RDDL draws from a "
                "distribution other than Bernoulli and Discrete"
            )
        reward, listed = self.dynamics.branches(state, action, self.limits.states)
        if not listed:
            raise self.limits.refusal("states", "the number of one step's outcomes")
        chances: dict[Facts, float] = {}
        for chance, after in listed:
            chances[after] = chances.get(after, 0.0) + chance
        return reward, chances

    def number(self, facts: Facts, point: ProgramPoint, depth: int) -> int:
        if (facts, point) not in self.numbers:
            self.check(len(self.queue) + 1)
            self.numbers[facts, point] = len(self.queue)
            self.queue.append((facts, point, depth))
        return self.numbers[facts, point]

    def check(self, states: int) -> None:
        if states > self.limits.states:
            raise self.limits.refusal("states", "the number of reachable states")
        if self.database.solves.total() > self.last_query:
            raise self.limits.refusal("states", "the work of finding the reachable states")
        if self.transitions > _TRANSITIONS * self.limits.states:
            subject = f"the number of transitions, at {_TRANSITIONS} for each reachable state,"
            raise self.limits.refusal("states", subject)
