"""epidemic.pl. A set of people is a mask, in which person 1 is the lowest bit."""

from __future__ import annotations

import itertools

import numpy as np

from .shared import Played, any_bit, coins, count_bits, draw, inlined, odds, sample

HORIZON, PEOPLE, MOST_DOSES, ROOMS, MOST_CONTACTS = 20, 12, 4, 2, 4
EVERYONE, FRAIL, START = (1 << PEOPLE) - 1, 1 << 3 | 1 << 8 | 1 << 11, 1 << 0 | 1 << 6
HOUSEHOLDS = [(1, 2, 3), (4, 5), (6, 7, 8), (9, 10, 11, 12)]
FRIENDS = [(1, 6), (2, 5), (3, 10), (5, 7), (8, 11), (2, 8)]
PAIRS = FRIENDS + [pair for home in HOUSEHOLDS for pair in itertools.combinations(home, 2)]
VACCINATE, ISOLATE, RELEASE, WAIT = 0, 16, 32, 48
WORKS, DELIVERY = np.array([odds(chance) for chance in (0.85, 0.9, 1, 1)]), odds(0.2)
RECOVERS, WANES, PASSES_ON = (coins([chance] * PEOPLE) for chance in (0.12, 0.02, 0.18))

# 1 - 0.82 ** N is a coin for each of N contacts. For a set of spreaders, this holds a mask of
# those whose first contact spreads, then one of those whose second does, and so on.
EXPOSED = np.zeros(1 << PEOPLE, np.int64)
for person in range(1, PEOPLE + 1):
    for nth, other in enumerate(a + b - person for a, b in PAIRS if person in (a, b)):
        EXPOSED |= (np.arange(1 << PEOPLE) >> other - 1 & 1) << nth * PEOPLE + person - 1


@inlined
def tenths_lost(infected: int, isolated: int) -> int:
    return 10 * count_bits(infected) + 30 * count_bits(infected & FRAIL) + 3 * count_bits(isolated)


@inlined
def rollout(seed: int) -> Played:
    infected, immune, isolated, doses, steps = START, 0, 0, MOST_DOSES, 0
    tenths = tenths_lost(infected, isolated)
    while steps < HORIZON and infected:
        possible = 1 << WAIT | isolated << RELEASE
        possible |= (EVERYONE ^ infected ^ immune) * (doses > 0) << VACCINATE
        possible |= (infected & ~isolated) * (count_bits(isolated) < ROOMS) << ISOLATE
        seed, luck = draw(seed)
        action = any_bit(possible, luck)
        seed, luck = draw(seed)
        done = (luck < WORKS[action >> 4]) << action
        immune |= done >> VACCINATE & EVERYONE
        isolated ^= (done >> ISOLATE | done >> RELEASE) & EVERYONE
        doses -= action < ISOLATE
        tenths += 5 * (action < ISOLATE)
        exposed, caught = EXPOSED[infected & ~isolated & EVERYONE], 0
        for nth in range(MOST_CONTACTS):
            seed, luck = draw(seed)
            caught |= exposed >> nth * PEOPLE & sample(PASSES_ON, luck)
        caught &= ~(infected | immune | isolated)
        seed, luck = draw(seed)
        recovered = infected & sample(RECOVERS, luck)
        seed, luck = draw(seed)
        immune = immune & ~sample(WANES, luck) | recovered
        infected ^= recovered | caught
        seed, luck = draw(seed)
        doses += (doses < MOST_DOSES) & (luck < DELIVERY)
        tenths += tenths_lost(infected, isolated)
        steps += 1
    return seed, -tenths / 10, steps
