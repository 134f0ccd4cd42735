"""courier.pl. Parcels and possible actions are masks."""

from __future__ import annotations

import numpy as np

from .shared import Played, any_bit, draw, inlined, odds

HORIZON, CLOSING_TIME, ALL_PARCELS = 25, 50, 0b1111
DEPOT, A, B, C, D, E = TOWNS = range(6)
ROADS = [
    (DEPOT, A, 2), (A, B, 3), (B, C, 2), (C, DEPOT, 4), (A, D, 2), (D, E, 3), (E, C, 2), (B, E, 2),
]  # fmt: skip
CHARGERS = 1 << DEPOT | 1 << E
WAITS_AT = np.array([0b0011, 0b1000, 0, 0b0100, 0, 0])
BOUND_FOR = np.array([0, 0, 0b0001, 0b1000, 0b0100, 0b0010])
DUE, VALUE = np.array([8, 16, 25, 35]), np.array([10.0, 15.0, 10.0, 20.0])
PICK, DELIVER, RECHARGE, WAIT = 3, 7, 11, 12  # The bits below are a town's roads.
DELAYED = odds(0.2)

# A missing road needs more charge than there ever is. Charge stays a float, to round as in Prolog.
LEADS_TO, LENGTH = np.zeros((2, len(TOWNS), PICK), np.int64)
NEED = np.full((len(TOWNS), 3, PICK), np.inf)
for town in TOWNS:
    links = [(one + other - town, length) for one, other, length in ROADS if town in (one, other)]
    for road, (to, length) in enumerate(links):
        LEADS_TO[town, road], LENGTH[town, road] = to, length
        NEED[town, :, road] = [length * (4.3 + 0.7 * load) for load in range(3)]


@inlined
def rollout(seed: int) -> Played:
    here, charge, clock, waiting, holding, load = DEPOT, 60.0, 0, ALL_PARCELS, 0, 0
    gained, steps = 0.0, 0
    while steps < HORIZON and clock < CLOSING_TIME and waiting | holding:
        possible = 1 << WAIT | (CHARGERS >> here & (charge < 100)) << RECHARGE
        possible |= (waiting & WAITS_AT[here]) * (load < 2) << PICK
        possible |= (holding & BOUND_FOR[here]) << DELIVER
        for road in range(PICK):
            possible |= (charge >= NEED[here, load, road]) << road
        seed, luck = draw(seed)
        action = any_bit(possible, luck)
        if action < PICK:
            seed, luck = draw(seed)
            charge -= NEED[here, load, action]
            clock += LENGTH[here, action] + 2 * (luck < DELAYED)
            here = LEADS_TO[here, action]
            gained -= 0.2
        elif action >= RECHARGE:
            recharges = WAIT - action
            charge = min(100.0, charge + 40 * recharges)
            clock += 1 + recharges
        elif action < DELIVER:
            waiting ^= 1 << action - PICK
            holding ^= 1 << action - PICK
            load += 1
        else:
            parcel = action - DELIVER
            holding ^= 1 << parcel
            load -= 1
            gained += VALUE[parcel] * (1.0 if clock <= DUE[parcel] else 0.2)
        steps += 1
    return seed, gained, steps
