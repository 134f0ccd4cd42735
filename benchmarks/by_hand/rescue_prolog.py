"""The default instance of rescue-prolog, with every possible action open. Victims are counts."""

from __future__ import annotations

import numpy as np

from .shared import (
    Played,
    below,
    coins,
    count_bits,
    draw,
    inlined,
    lowest_bit,
    nth_bit,
    odds,
    only_if,
    sample,
    scratch,
)

HORIZON, CAPACITY, VICTIMS = 40, 2, 10
FAILURE, IGNITE, SPREAD, CEASE = 0.05, 0.01, 0.02, 0.05
EDGES = {
    1: (3, 6, 10, 11, 12, 13, 14, 16, 17, 20), 2: (4, 8, 10, 14, 15, 16), 3: (4, 5, 9, 14, 17, 19),
    4: (5, 10, 13, 16, 17, 18, 19, 20), 5: (9, 12, 15, 16), 6: (7, 9, 10, 14, 16, 17),
    7: (9, 10, 12, 15, 20), 8: (15, 17, 18, 19), 9: (11, 15, 18), 10: (14, 18),
    11: (13, 14, 16, 18, 20), 12: (13, 14, 17, 19, 20), 13: (19,), 14: (16,), 15: (18,),
    16: (19, 20), 17: (18, 19), 19: (20,),
}  # fmt: skip
SAFE, FIRES = (12, 17, 19), (1, 2, 4, 5, 6, 10, 11, 14, 15, 16)
VICTIMS_AT = (16, 2, 15, 18, 9, 18, 7, 7, 6, 14)

# Safe positions come last, so that the bits that can burn are adjacent.
ORDER = [*(place for place in range(1, 21) if place not in SAFE), *SAFE]
POSITIONS, UNSAFE, LOW_HALF = len(ORDER), len(ORDER) - len(SAFE), 9
NEIGHBOURS = np.array([
    sum(1 << bit for bit, b in enumerate(ORDER) if b in EDGES.get(a, ()) or a in EDGES.get(b, ()))
    for a in ORDER
])  # fmt: skip
START, START_FIRE = ORDER.index(7), sum(1 << ORDER.index(place) for place in FIRES)
START_LYING = np.array([VICTIMS_AT.count(place) for place in ORDER])
START_BURNING = sum(place in FIRES for place in VICTIMS_AT)

# Few fires change in a step. So draw candidates at each position's highest chance, and thin those.
ALIGHT = 15  # The column for a position that burns; the others count its burning neighbours.
CHANCES = [*(1 - (1 - IGNITE) * (1 - SPREAD) ** near for near in range(ALIGHT)), CEASE]
HIGHEST = [max(CEASE, CHANCES[(int(mask) % 2**UNSAFE).bit_count()]) for mask in NEIGHBOURS[:UNSAFE]]
LOW_CANDIDATES, HIGH_CANDIDATES = coins(HIGHEST[:LOW_HALF]), coins(HIGHEST[LOW_HALF:])
FLIPS = np.array([[odds(chance / highest) for chance in CHANCES] for highest in HIGHEST])
WORKS = odds(1 - FAILURE)


@inlined
def rollout(seed: int) -> Played:
    lying = scratch()
    for place in range(POSITIONS):
        lying[place] = START_LYING[place]
    here, fire, load, rescued, lying_in_fire = START, START_FIRE, 0, 0, START_BURNING
    tenths = VICTIMS - lying_in_fire
    for _ in range(HORIZON):
        # A neighbour offers one action: to put it out if it burns, and else to move there.
        degree, lifts = count_bits(NEIGHBOURS[here]), lying[here] * (load < CAPACITY)
        seed, luck = draw(seed)
        action = below(degree + lifts + load + 1, luck)
        seed, luck = draw(seed)
        if luck < WORKS:
            if action < degree:
                there = nth_bit(NEIGHBOURS[here], action)
                burns = fire >> there & 1
                fire ^= burns << there
                lying_in_fire -= burns * lying[there]
                here = there + burns * (here - there)
            else:
                action -= degree
                dropped = (action < lifts + load) - 2 * (action < lifts)
                load -= dropped
                lying[here] += dropped
                rescued += dropped * (here >= UNSAFE)
                lying_in_fire += dropped * (fire >> here & 1)
        seed, luck = draw(seed)
        candidates = sample(LOW_CANDIDATES, luck)
        seed, luck = draw(seed)
        candidates |= sample(HIGH_CANDIDATES, luck) << LOW_HALF
        before = fire
        while candidates:
            place = lowest_bit(candidates)
            candidates &= candidates - 1
            burns = before >> place & 1
            seed, luck = draw(seed)
            column = (count_bits(NEIGHBOURS[place] & before) | -burns) & ALIGHT
            flips = luck < FLIPS[place, column]
            fire ^= flips << place
            lying_in_fire += only_if(flips, (1 - 2 * burns) * lying[place])
        tenths += 10 * rescued + VICTIMS - lying_in_fire - load * (fire >> here & 1)
    return seed, tenths / 10, HORIZON
