"""Exact answers for small domains whose dynamics are in Prolog."""

from __future__ import annotations

import time
from typing import Any

from mcap.domain.accepted import as_domain, as_program, as_state
from mcap.domain.domain import DomainLike, Facts, ProgramLike
from mcap.domain.estimates import checked_estimate
from mcap.domain.explain import Configuration
from mcap.search.decision import ActionValue, Decision, choosing, ending
from mcap.search.ranking import highest, require_precision, soonest
from mcap.search.reachable import Vertex, explore
from mcap.search.settings import SettingsLike, as_settings, steps_or_default, with_defaults


def solve(
    domain: DomainLike,
    program: ProgramLike | None = None,
    settings: SettingsLike | None = None,
    *,
    state: Facts | None = None,
) -> Decision:
    """The values that the search estimates: q(a) = E[r + discount * V], V = R + max q.

    Of the settings, the horizon, the discount, the blocked penalty and the estimate count.
    """
    domain = as_domain(domain)
    started, loaded = time.perf_counter(), domain.loaded
    program, start = as_program(domain, program), as_state(domain, state)
    settings = with_defaults(as_settings(settings), loaded)
    assert settings.horizon is not None and settings.discount is not None
    environment = loaded.spec.environment
    length = environment.length if environment else None
    estimate = checked_estimate(loaded, settings.estimate)
    horizon = min(settings.horizon, length or settings.horizon)
    # Nothing follows an environment's last step.
    vertices = explore(loaded, program, start, horizon, None if horizon == length else estimate)
    root = vertices[0]
    if root.terminal or not root.edges:
        return ending(
            root.reward,
            root.terminal,
            root.final,
            settings.blocked_penalty,
            lambda: Configuration(loaded, program, start).reasons(),
        )
    by_horizon = _root_values(vertices, horizon, settings.discount, settings.blocked_penalty)
    arms = {edge.action: arm for arm, edge in enumerate(root.edges)}

    def q(action: str | None, left: int = horizon) -> float:
        return 0.0 if action is None else float(by_horizon[left - 1][arms[action]])

    actions = [*sorted(arms), *[None] * root.final]
    require_precision(list(map(q, actions)), _extremes(vertices))
    best = soonest(highest(actions, q), q, horizon)[0]
    actions.sort(key=lambda action: (action != best, -float(f"{q(action):.14g}")))
    options = [ActionValue(action, q(action)) for action in actions]
    return choosing(root.reward, options, seconds=time.perf_counter() - started, exact=True)


def _extremes(vertices: list[Vertex]) -> list[tuple[float, float]]:
    of_states = [vertex.reward for vertex in vertices]
    of_steps = [edge.reward for vertex in vertices for edge in vertex.edges]
    return [(min(rewards), max(rewards)) for rewards in (of_states, of_steps)]


def _root_values(
    vertices: list[Vertex], horizon: int, discount: float, penalty: float
) -> list[Any]:
    """The root's q values for each horizon from 1, by backward induction over all vertices."""
    import numpy as np

    edges = [edge for vertex in vertices for edge in vertex.edges]
    owner = np.repeat(np.arange(len(vertices)), [len(vertex.edges) for vertex in vertices])
    source = np.repeat(np.arange(len(edges)), [len(edge.successors) for edge in edges])
    target = np.array([each for edge in edges for each in edge.successors])
    chance = np.array([each for edge in edges for each in edge.successors.values()])
    gain = np.array([edge.reward for edge in edges])
    reward = np.array([vertex.reward for vertex in vertices])
    without_acting = np.array(
        [0.0 if v.final or v.terminal else -np.inf if v.edges else -penalty for v in vertices]
    )
    value, found = reward + np.array([vertex.estimate for vertex in vertices]), []
    with np.errstate(all="ignore"):  # An overflow shows in the result.
        for _ in range(horizon):
            q = gain + discount * np.bincount(source, chance * value[target], len(edges))
            best = without_acting.copy()
            np.maximum.at(best, owner, q)
            value = reward + best
            found.append(q[: len(vertices[0].edges)].copy())
    return found


def traces(
    domain: DomainLike,
    program: ProgramLike | None = None,
    *,
    steps: int | None = None,
    state: Facts | None = None,
) -> list[tuple[str, ...]]:
    """Every distinct sequence of at most `steps` actions that can end final or terminal, sorted."""
    domain = as_domain(domain)
    loaded = domain.loaded
    most = steps_or_default(steps, loaded)
    vertices = explore(loaded, as_program(domain, program), as_state(domain, state), most)
    distance = _distances_to_end(vertices)
    found: list[tuple[str, ...]] = []
    trace: list[str] = []
    # Depth first over sets of vertices, since one sequence of actions may have many outcomes.
    pending: list[tuple[int, list[str], set[int]]] = [(0, [], {0})]
    while pending:
        kept, last, reached = pending.pop()
        trace[kept:] = last
        if any(distance.get(each) == 0 for each in reached):
            found.append(tuple(trace))
            if len(found) > loaded.limits.traces:
                raise loaded.limits.refusal("traces", "the number of traces")
        following: dict[str, set[int]] = {}
        for edge in (edge for each in reached for edge in vertices[each].edges):
            for successor in edge.successors:
                if len(trace) + distance.get(successor, most) < most:
                    following.setdefault(edge.action, set()).add(successor)
        pending += [(len(trace), [action], following[action]) for action in sorted(following)[::-1]]
    return found


def _distances_to_end(vertices: list[Vertex]) -> dict[int, int]:
    """Lets the enumeration skip every prefix that cannot end in time."""
    predecessors: list[set[int]] = [set() for _ in vertices]
    for number, vertex in enumerate(vertices):
        for edge in vertex.edges:
            for successor in edge.successors:
                predecessors[successor].add(number)
    queue = [number for number, vertex in enumerate(vertices) if vertex.final or vertex.terminal]
    distance = dict.fromkeys(queue, 0)
    for number in queue:
        for predecessor in predecessors[number]:
            if predecessor not in distance:
                distance[predecessor] = distance[number] + 1
                queue.append(predecessor)
    return distance
