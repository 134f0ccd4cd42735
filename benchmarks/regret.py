"""How far episodes fall short of `solve`, on the generated problems of problems.py."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import problems

import mcap
from mcap.search.reachable import explore


class Regret(NamedTuple):
    """`share` is of the gap between the optimal and the random policy."""

    seed: int
    kind: str
    states: int
    share: float
    exact: int
    decisions: int


class Reference:
    """The q of every action in every reachable state, by `solve`'s own enumeration."""

    def __init__(self, domain: mcap.Domain) -> None:
        loaded, defaults = domain.loaded, domain.loaded.defaults()
        self.discount, self._store = defaults["discount"], loaded.store
        vertices = explore(loaded, domain.program(), loaded.initial, 1 << 30)
        edges = [edge for vertex in vertices for edge in vertex.edges]
        counts = np.array([len(vertex.edges) for vertex in vertices])
        owner = np.repeat(np.arange(len(vertices)), counts)
        source = np.repeat(np.arange(len(edges)), [len(edge.successors) for edge in edges])
        target = np.array([each for edge in edges for each in edge.successors])
        chance = np.array([each for edge in edges for each in edge.successors.values()])
        gain = np.array([edge.reward for edge in edges])
        reward = best = random = np.array([vertex.reward for vertex in vertices])
        for _ in range(defaults["horizon"]):
            q, random_q = (
                gain + self.discount * np.bincount(source, chance * value[target], len(edges))
                for value in (best, random)
            )
            highest = np.where(counts, -np.inf, 0.0)
            np.maximum.at(highest, owner, q)
            best = reward + highest
            random = reward + np.bincount(owner, random_q, len(vertices)) / np.maximum(counts, 1)
        self.gap, self.states = float(best[0] - random[0]), len(vertices)
        self._losses = {
            (vertices[vertex].state, edge.action): loss
            for vertex, edge, loss in zip(owner, edges, highest[owner] - q, strict=True)
        }

    def loss(self, state: frozenset[str], action: str) -> float:
        return float(self._losses[self._store.facts(state), action])


def regret(seed: int, seconds: float) -> Regret:
    """Of one episode: the discounted sum of what each action's q lacks of the best."""
    kind, text = problems.problem(seed)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"{kind}.pl")
        path.write_text(text)
        domain = mcap.load_domain(path, limits=mcap.Limits(states=10**6))
    steps = list(mcap.Episode(domain, None, mcap.Settings(time=seconds, seed=seed)))
    reference = Reference(domain)  # Afterwards, so that it warms nothing.
    before = [domain.initial_state, *(step.state for step in steps)]
    lost = sum(
        reference.discount**number * reference.loss(before[number], step.action)
        for number, step in enumerate(steps)
    )
    exact = sum(step.decision.exact for step in steps)
    return Regret(seed, kind, reference.states, lost / reference.gap, exact, len(steps))
