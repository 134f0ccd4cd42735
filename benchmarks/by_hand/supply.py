"""supply.pl. One word has a byte for each site's stock, and another for each route's lorry."""

from __future__ import annotations

import itertools
import math

import numpy as np

from .shared import Played, alias_table, any_bit, coins, count_bits, draw, inlined, odds, sample

HORIZON = 20
FACTORY, NORTH, SOUTH, ALDER, BIRCH, CEDAR = range(6)
START, ROOM = 0x01_03_02_02_04_06, 0x06_06_06_0C_0C_0C  # The factory is the lowest byte.
ONES, HIGH_BITS, SHOPS = 0x01_01_01_01_01_01, 0x80_80_80_80_80_80, 0xFF_FF_FF_00_00_00
# Source, chance of arriving and fare. The first four routes lead to the site one byte higher,
# and the last two to the site of their own byte.
ROUTES = [
    (FACTORY, 0.6, 2), (FACTORY, 0.5, 2), (NORTH, 0.9, 1),
    (NORTH, 0.7, 1), (SOUTH, 0.8, 1), (SOUTH, 0.9, 1),
]  # fmt: skip
FIRST_FOUR = 0xFF_FF_FF_FF
ARRIVALS = coins([chance for _, chance, _ in ROUTES])
BYTES_OF = np.array([sum((mask >> n & 1) * 0xFF << 8 * n for n in range(6)) for mask in range(64)])
DEMAND = {
    ALDER: {0: 0.5, 1: 0.4, 2: 0.1},
    BIRCH: {0: 0.3, 1: 0.4, 2: 0.3},
    CEDAR: {0: 0.6, 1: 0.3, 3: 0.1},
}
DAYS = [list(zip(DEMAND, units, strict=True)) for units in itertools.product(*DEMAND.values())]
WHICH_DAY = alias_table([math.prod(DEMAND[shop][units] for shop, units in day) for day in DAYS])
WANTED = np.array([sum(units << 8 * shop for shop, units in day) for day in DAYS])

# The two highest bits of a route's byte are the actions that ship 4 and 2.
PRODUCE, WAIT, HALF_BATCH = 0, 1, odds(0.2)
STOCKED, LOADED, COST = np.zeros((3, 48), np.int64)
STOCKED[PRODUCE], COST[PRODUCE] = 6, 3
for route, (source, _, fare) in enumerate(ROUTES):
    for bit, units in ((8 * route + 6, 4), (8 * route + 7, 2)):
        STOCKED[bit], LOADED[bit], COST[bit] = -units << 8 * source, units << 8 * route, fare


@inlined
def at_least(units: int, counts: int) -> int:
    """The high bit of each byte that holds so many."""
    return (counts + (128 - units) * ONES) & HIGH_BITS


@inlined
def by_destination(lorries: int) -> int:
    return ((lorries & FIRST_FOUR) << 8) + (lorries & ~FIRST_FOUR)


@inlined
def twentieths_gained(stock: int) -> int:
    total = np.int64(np.uint64(stock) * np.uint64(ONES)) >> 40 & 0xFF
    return 20 * (5 * count_bits(at_least(1, stock) & SHOPS) - 6) - total


@inlined
def rollout(seed: int) -> Played:
    stock, lorries, twentieths = START, 0, twentieths_gained(START)
    for _ in range(HORIZON):
        space = ROOM - stock - by_destination(lorries)
        at_target = space >> 8 & FIRST_FOUR | space & ~FIRST_FOUR
        at_source = (stock & 0xFF | (stock & 0xFF00) << 8 | (stock & 0xFF0000) << 16) * 0x0101
        idle = ~at_least(1, lorries)
        possible = 1 << WAIT | (space & 0xFF >= 6) << PRODUCE
        possible |= at_least(2, at_source) & at_least(2, at_target) & idle
        possible |= (at_least(4, at_source) & at_least(4, at_target) & idle) >> 1
        seed, luck = draw(seed)
        action = any_bit(possible, luck)
        seed, luck = draw(seed)
        stock += STOCKED[action] - 3 * ((action == PRODUCE) & (luck < HALF_BATCH))
        lorries += LOADED[action]
        seed, luck = draw(seed)
        arrived = lorries & BYTES_OF[sample(ARRIVALS, luck)]
        lorries ^= arrived
        seed, luck = draw(seed)
        # A byte keeps its borrowed high bit unless the demand exceeds its stock.
        rest = (stock + by_destination(arrived) | HIGH_BITS) - WANTED[sample(WHICH_DAY, luck)]
        enough = rest & HIGH_BITS
        stock = rest & (enough - (enough >> 7))
        twentieths += twentieths_gained(stock) - 20 * COST[action]
    return seed, twentieths / 20, HORIZON
