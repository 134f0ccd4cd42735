"""Keeps track of *variables*: the fluents, the numbers in facts and actions, and the lanes.

What rollouts show of a variable takes effect only at the next *settling*. So a state's features do
not depend on the order of its facts, which differs from engine to engine.
"""

from __future__ import annotations

import math

from mcap.search.hash_table import clear_table, enter_row, find_row
from mcap.search.learning.memory import (
    IS_SAMPLING,
    KEY_WIDTHS,
    LIVE_OPTIONS,
    MOST_OPTIONS,
    MOST_VARIABLES,
    NODES,
    OBJECTS,
    TERMS,
    VARIABLES,
    Memory,
)
from mcap.search.storage import NONE

# A standard score is cut off here.
FARTHEST = 3.0
# A larger number counts as this, so that its square is finite.
LARGEST = 1e100
# A settling moves a mean by this share of the way, and by less if it has only about `FEW_SAMPLES`.
DRIFT, FEW_SAMPLES = 0.3, 20
# A variance below this share of the mean square is rounding.
STEADY = 1e-12


def variable_for(memory: Memory, key: int) -> int:
    """Return the variable that has this key. Those that find no room share the last."""
    variable = find_row(memory.variable_table, memory.variable_key, key)
    return new_variable(memory, key) if variable == NONE else variable


def new_variable(memory: Memory, key: int) -> int:
    variable = memory.used[VARIABLES]
    if variable == MOST_VARIABLES:
        return variable - 1
    memory.used[VARIABLES], memory.variable_key[variable] = variable + 1, key
    memory.mean[variable] = memory.gain[variable] = 0.0
    memory.samples[variable] = memory.gaps[variable] = memory.squares[variable] = 0.0
    memory.low[variable], memory.high[variable] = math.inf, -math.inf
    memory.key_width[variable] = memory.needed_width[variable] = memory.tally[variable] = 0
    memory.lane[variable] = NONE
    enter_row(memory.variable_table, key, variable)
    return variable


def standard_score(memory: Memory, variable: int, number: float) -> float:
    """Return how far a number of a state is from its variable's mean, in standard deviations."""
    gap = max(-LARGEST, min(LARGEST, number)) - memory.mean[variable]
    if memory.used[IS_SAMPLING]:
        memory.samples[variable] += 1
        memory.gaps[variable] += gap
        memory.squares[variable] += gap * gap
    return max(-FARTHEST, min(FARTHEST, gap * memory.gain[variable]))


def place_in_range(memory: Memory, variable: int, number: float) -> float:
    """Return where a number of an action lies: from -1 for the least met, to 1 for the greatest."""
    number = max(-LARGEST, min(LARGEST, number))
    memory.low[variable] = min(memory.low[variable], number)
    memory.high[variable] = max(memory.high[variable], number)
    return max(-2.0, min(2.0, (number - memory.mean[variable]) * memory.gain[variable]))


def settle(memory: Memory) -> None:
    """Take in what has been met since the last time, and drop the nodes, which depend on it."""
    for variable in range(memory.used[VARIABLES]):
        low, high = memory.low[variable], memory.high[variable]
        if low < high:
            memory.mean[variable], memory.gain[variable] = (low + high) / 2, 2 / (high - low)
        elif memory.samples[variable] > 0:
            move_mean(memory, variable)
        width = memory.key_width[variable] = memory.needed_width[variable]
        memory.used[KEY_WIDTHS] |= 1 << min(width, 62)
    memory.used[NODES] = memory.used[TERMS] = memory.used[OBJECTS] = 0
    memory.used[LIVE_OPTIONS] = 4 * MOST_OPTIONS  # The next listing empties the working set.
    clear_table(memory.node_table)
    clear_table(memory.object_table)


def move_mean(memory: Memory, variable: int) -> None:
    samples, gain, share = memory.samples[variable], memory.gain[variable], 1.0
    shift = memory.gaps[variable] / samples
    variance = memory.squares[variable] / samples - shift * shift
    if gain > 0:
        share = DRIFT * samples / (samples + FEW_SAMPLES)
        variance = share * variance + (1 - share) * (1 / gain / gain + share * shift * shift)
    mean = memory.mean[variable] = memory.mean[variable] + share * shift
    if variance > STEADY * (shift * shift + mean * mean) + 1 / LARGEST:
        memory.gain[variable] = 1 / math.sqrt(variance)
    memory.samples[variable] = memory.gaps[variable] = memory.squares[variable] = 0.0
