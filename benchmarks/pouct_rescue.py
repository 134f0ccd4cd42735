"""The peer for speed.py: pomdp-py's POUCT, with rescue's strategy and simulator written by hand.

A state is (robot's position, fires as a bitset, each victim's position or CARRIED).
It is fully observed, so a state is its own observation. One robot only.
"""

from __future__ import annotations

import random
from typing import Any

import pomdp_py

import mcap

CARRIED = -1
NOOP, MOVE, EXTINGUISH, LIFT, DROP = range(5)

Values = tuple[int, int, tuple[int, ...]]


class State(pomdp_py.State):
    def __init__(self, values: Values) -> None:
        self.values = values

    def __hash__(self) -> int:
        return hash(self.values)

    def __eq__(self, other: Any) -> bool:
        return self.values == other.values


class Observation(pomdp_py.Observation):
    __init__, __hash__, __eq__ = State.__init__, State.__hash__, State.__eq__


class Action(pomdp_py.Action):
    """Each is made once, so identity is equality."""

    def __init__(self, kind: int, target: int) -> None:
        self.kind, self.target = kind, target

    __hash__, __eq__ = object.__hash__, object.__eq__


class Rescue(pomdp_py.BlackboxModel):
    def __init__(self, domain: mcap.Domain, seed: int) -> None:
        def numbers(goal: str) -> list[list[int]]:
            return [[int(name[1:]) - 1 for name in each.values()] for each in domain.query(goal)]

        given = domain.loaded.parameters
        count = int(given["positions"])
        self.rng = random.Random(seed)
        self.failure, self.cease = float(given["failure"]), float(given["cease"])
        self.capacity = given["capacity"]
        self.safe = {position for (position,) in numbers("safe(P)")}
        self.neighbours: list[list[int]] = [[] for _ in range(count)]
        for one, other in numbers("adjacent(P, Q)"):
            self.neighbours[one].append(other)
        self.unsafe = [
            (1 << position, sum(1 << other for other in self.neighbours[position]))
            for position in range(count)
            if position not in self.safe
        ]
        calm, spared = 1 - float(given["ignite"]), 1 - float(given["spread"])
        degree = max(map(len, self.neighbours))
        self.ignition = [1 - calm * spared**burning for burning in range(degree + 1)]
        self.likeliest = max(self.cease, *self.ignition)
        victims = tuple(position for _, position in sorted(numbers("victim_at(V, P)")))
        fires = sum(1 << position for (position,) in numbers("fire(P)"))
        self.start = State((numbers("at(r1, P)")[0][0], fires, victims))
        targets = range(max(count, len(victims)))
        self.actions = [[Action(kind, target) for target in targets] for kind in range(5)]

    def sample(self, state: State, action: Action) -> tuple[State, Observation, float, int]:
        here, fires, victims = state.values
        draw, kind, target = self.rng.random, action.kind, action.target
        if draw() >= self.failure:
            if kind == MOVE:
                here = target
            elif kind == EXTINGUISH:
                fires ^= 1 << target
            elif kind != NOOP:
                place = CARRIED if kind == LIFT else here
                victims = (*victims[:target], place, *victims[target + 1 :])
        after, likeliest = fires, self.likeliest
        for bit, near in self.unsafe:
            luck = draw()
            if luck < likeliest and luck < (
                self.cease if fires & bit else self.ignition[(fires & near).bit_count()]
            ):
                after ^= bit
        reward, safe = 0.0, self.safe
        for place in victims:
            if place in safe:
                reward += 1.1
            elif not after >> (here if place == CARRIED else place) & 1:
                reward += 0.1
        values = here, after, victims
        return State(values), Observation(values), reward, 1


class Strategy(pomdp_py.RolloutPolicy):
    def __init__(self, world: Rescue) -> None:
        self.world = world

    def get_all_actions(self, state: State, history: Any = None) -> list[Action]:
        world, (here, fires, victims) = self.world, state.values
        noop, move, extinguish, lift, drop = world.actions
        load, safe = victims.count(CARRIED), here in world.safe
        drops = [drop[v] for v, place in enumerate(victims) if place == CARRIED] if load else []
        if safe and drops:
            return drops
        lifts = []
        if load < world.capacity and here in victims:
            lifts = [lift[v] for v, place in enumerate(victims) if place == here]
            if not safe:
                return lifts
        ways = [extinguish[p] if fires >> p & 1 else move[p] for p in world.neighbours[here]]
        return [noop[0], *ways, *lifts, *drops]

    def rollout(self, state: State, history: Any = None) -> Action:
        actions = self.get_all_actions(state)
        return actions[int(self.world.rng.random() * len(actions))]


def decide(domain: mcap.Domain, seed: int) -> tuple[Any, Any]:
    """A planner and an agent for one decision of 1000 playouts: call `planner.plan(agent)`."""
    world = Rescue(domain, seed)
    strategy = Strategy(world)
    agent = pomdp_py.Agent(pomdp_py.Histogram({world.start: 1.0}), strategy, blackbox_model=world)
    planner = pomdp_py.POUCT(
        max_depth=40,
        num_sims=1000,
        planning_time=-1,
        discount_factor=0.9,
        exploration_const=5.0,
        rollout_policy=strategy,
    )
    return planner, agent
