"""queues.pl. The places of all three servers are one number, that of their roster."""

from __future__ import annotations

import itertools
import math

import numpy as np

from .shared import Played, below, coins, draw, inlined, sample

HORIZON, CAPACITY, ACTIONS = 25, 8, 5
BILLING, REPAIRS, SALES = QUEUES = range(3)
ARRIVAL = [0.45, 0.30, 0.35]
SKILLS = [
    {BILLING: 0.6, SALES: 0.4},
    {REPAIRS: 0.5, BILLING: 0.3},
    {SALES: 0.5, REPAIRS: 0.35, BILLING: 0.35},
]
ROSTERS = list(itertools.product(*SKILLS))
START = ROSTERS.index((BILLING, BILLING, REPAIRS))


def successors(roster: tuple[int, ...]) -> list[int]:
    """To stay comes first."""
    moved = [each for each in ROSTERS if sum(map(int.__ne__, each, roster)) == 1]
    return [ROSTERS.index(each) for each in (roster, *moved)]


def service(roster: tuple[int, ...], queue: int) -> float:
    return 1 - math.prod(1 - SKILLS[server][at] for server, at in enumerate(roster) if at == queue)


NEXT_ROSTER = np.array([successors(roster) for roster in ROSTERS])
# A bit for each queue's arrival, then one for each queue's service.
FLOWS = np.array([coins(ARRIVAL + [service(each, queue) for queue in QUEUES]) for each in ROSTERS])


@inlined
def flowed(waiting: int, flows: int) -> int:
    return min(CAPACITY, waiting + (flows & 1) - (flows >> 3 & (waiting > 0)))


@inlined
def penalty(billing: int, repairs: int, sales: int) -> int:
    full = (billing == CAPACITY) + (repairs == CAPACITY) + (sales == CAPACITY)
    return billing + 2 * repairs + 3 * sales + 5 * full


@inlined
def rollout(seed: int) -> Played:
    roster, billing, repairs, sales, moves = START, 3, 2, 4, 0
    lost = penalty(billing, repairs, sales)
    for _ in range(HORIZON):
        seed, luck = draw(seed)
        action = below(ACTIONS, luck)
        roster = NEXT_ROSTER[roster, action]
        moves += action > 0
        seed, luck = draw(seed)
        flows = sample(FLOWS[roster], luck)
        billing = flowed(billing, flows >> BILLING)
        repairs = flowed(repairs, flows >> REPAIRS)
        sales = flowed(sales, flows >> SALES)
        lost += penalty(billing, repairs, sales)
    return seed, -lost - 0.5 * moves, HORIZON
