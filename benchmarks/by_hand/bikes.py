"""bikes.pl. A station's bikes are four bits of one word."""

from __future__ import annotations

import itertools
import math

import numpy as np

from .shared import Played, alias_table, below, draw, inlined, odds, only_if, sample

HORIZON, STATIONS, VAN_ROOM, MARKET = 20, 5, 4, 2
DOCKS, START = 0x56866, 0x12751  # The first station is the lowest digit.
PLACES, CENTRAL = [(0, 4), (1, 0), (3, 2), (4, 4), (6, 1)], [False, False, True, True, False]
DISTANCE = np.array([[math.dist(a, b) for b in PLACES] for a in PLACES])
ARRIVES, TIME_PASSES = odds(0.9), odds(0.1)
TRIPS = list(itertools.permutations(range(STATIONS), 2))
# The last ride is none: it ends where it starts.
SOURCE, TARGET = np.array([*TRIPS, (0, 0)]).T.copy()


def rides(rush: tuple[bool, bool] | None) -> np.ndarray:
    weights = [
        (4 if (CENTRAL[a], CENTRAL[b]) == rush else 1) / (1 + DISTANCE[a, b]) for a, b in TRIPS
    ]
    return alias_table([*(0.95 * weight / sum(weights) for weight in weights), 0.05])


RIDES = np.array([rides((False, True)), rides(None), rides((True, False))])
PENALTY = np.array([
    [2 * (count == 0) + (count == docks) + 0.5 * abs(count / docks - 0.5) for count in range(16)]
    for docks in (DOCKS >> 4 * station & 15 for station in range(STATIONS))
])  # fmt: skip


@inlined
def at(counts: int, station: int) -> int:
    return counts >> 4 * station & 15


@inlined
def least(one: int, other: int) -> int:
    return one + only_if(other < one, other - one)


@inlined
def penalty(bikes: int) -> float:
    total = 0.0
    for station in range(STATIONS):
        total += PENALTY[station, at(bikes, station)]
    return total


@inlined
def rollout(seed: int) -> Played:
    bikes, van, load, period = START, MARKET, 0, 0
    lost = penalty(bikes)
    for _ in range(HORIZON):
        collects = least(at(bikes, van), VAN_ROOM - load)
        drops = least(at(DOCKS - bikes, van), load)
        seed, luck = draw(seed)
        action = below(STATIONS + collects + drops, luck)
        # To wait is to drive to where the van is. Arithmetic spares an unpredictable branch.
        drives, transfer = action < STATIONS, action - STATIONS - drops
        taken = only_if(not drives, transfer + (transfer >= 0))
        load += taken
        bikes -= taken << 4 * van
        goal = van + only_if(drives, action - van)
        lost += 0.15 * DISTANCE[van, goal]
        seed, luck = draw(seed)
        van += only_if(luck < ARRIVES, goal - van)
        seed, luck = draw(seed)
        trip = sample(RIDES[period], luck)
        source, target = SOURCE[trip], TARGET[trip]
        happens = (at(bikes, source) > 0) & (at(DOCKS - bikes, target) > 0)
        bikes += (happens << 4 * target) - (happens << 4 * source)
        seed, luck = draw(seed)
        period += luck < TIME_PASSES
        period = only_if(period < len(RIDES), period) & 3  # The mask spares a test of the sign.
        lost += penalty(bikes)
    return seed, -lost, HORIZON
