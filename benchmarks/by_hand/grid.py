"""grid.pl. A set of lines is a mask, and the reward is a table over the lines that are down."""

from __future__ import annotations

import numpy as np

from .shared import Played, any_bit, coins, draw, inlined, odds, sample

HORIZON, START = 20, 0b001010010
LOADS = {"ash": 3, "bay": 5, "cove": 2, "dale": 4, "elm": 1, "ford": 6}
LINES = [
    ("dam", "ash", 10), ("ash", "bay", 15), ("bay", "cove", 20),
    ("cove", "dale", 10), ("coal", "dale", 25), ("dale", "elm", 30),
    ("elm", "ford", 10), ("bay", "ford", 20), ("ash", "cove", 35),
]  # fmt: skip
ALL_LINES = (1 << len(LINES)) - 1
REPAIR, CLEAR, WAIT = 0, 16, 32
TENTHS_COST = np.array([10, 4, 0])
# Calm first, then storm.
REPAIR_WORKS, WEATHER_TURNS = np.array([odds(0.8), odds(0.4)]), np.array([odds(0.1), odds(0.3)])
FAULTS = np.array([coins([0.001 * km * weather for *_, km in LINES]) for weather in (1, 6)])
SPARED_IF_CLEARED, REGROWS = coins([0.7] * len(LINES)), coins([0.04] * len(LINES))


def penalty(down: int) -> int:
    live = [{a, b} for line, (a, b, _) in enumerate(LINES) if not down >> line & 1]
    powered = {"dam", "coal"}
    for _ in LOADS:
        powered = powered.union(*(ends for ends in live if ends & powered))
    dark = LOADS.keys() - powered
    return sum(LOADS[town] for town in dark) + 10 * (len(dark) == len(LOADS))


TENTHS_PENALTY = np.array([10 * penalty(down) for down in range(ALL_LINES + 1)])


@inlined
def rollout(seed: int) -> Played:
    down, cleared, storm, tenths = START, 0, 0, TENTHS_PENALTY[START]
    for _ in range(HORIZON):
        clearable = ALL_LINES & ~(down | cleared | -storm)
        seed, luck = draw(seed)
        action = any_bit(down << REPAIR | clearable << CLEAR | 1 << WAIT, luck)
        seed, luck = draw(seed)
        down &= ~((luck < REPAIR_WORKS[storm]) << action)
        cleared |= 1 << action >> CLEAR & ALL_LINES
        seed, luck = draw(seed)
        spared = cleared & sample(SPARED_IF_CLEARED, luck)
        seed, luck = draw(seed)
        down |= sample(FAULTS[storm], luck) & ~spared
        seed, luck = draw(seed)
        cleared &= ~sample(REGROWS, luck)
        seed, luck = draw(seed)
        storm ^= luck < WEATHER_TURNS[storm]
        tenths += TENTHS_COST[action >> 4] + TENTHS_PENALTY[down]
    return seed, -tenths / 10, HORIZON
