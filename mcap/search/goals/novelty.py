"""Tells how new a state is, among those of a search that have as much of the goal left as it.

See Lipovetzky and Geffner, Best-First Width Search (2017). What has been seen is kept as bits at
hashed places, so a new feature is now and then taken for an old one.
"""

from __future__ import annotations

from mcap.runtime.cursor import FeatureCursor
from mcap.search.goals.ways import NOVELTIES, SALT, SEEN_CELLS, WORK, Ways
from mcap.support.keys import GOLDEN, LOW_63, mix

# Pairs of features count only in states that have at most this many.
MOST_PAIRED = 200
# The table is emptied when this many of its bits are set.
MOST_NOVELTIES = 4 * SEEN_CELLS


def novelty_of(ways: Ways, cursor: FeatureCursor, features: int, group: int) -> int:
    """Note the listed features as seen in a group of states.

    Return 0 if one of them was new there, 1 if only a pair was, and otherwise 2.
    """
    if ways.progress[NOVELTIES] > MOST_NOVELTIES:
        ways.progress[NOVELTIES] = 0
        for cell in range(SEEN_CELLS):
            ways.seen[cell] = 0
    salt, singles, pairs = mix(ways.progress[SALT], group), 0, 0
    for index in range(features):
        singles += note(ways, cursor.feature(index) + salt)
    if features <= MOST_PAIRED:
        for index in range(features):
            first = cursor.feature(index) + salt
            for other in range(index):
                pairs += note(ways, first + cursor.feature(other))
        ways.progress[WORK] += features * features >> 8
    ways.progress[NOVELTIES] += singles + pairs
    ways.progress[WORK] += features >> 4
    return 0 if singles else 1 if pairs else 2


def note(ways: Ways, key: int) -> int:
    """Set the key's bit, and return 1 if it was not set."""
    place = (key * GOLDEN & LOW_63) >> 38
    cell, bit = place >> 5, 1 << (place & 31)
    before = ways.seen[cell]
    ways.seen[cell] = before | bit
    return int(before & bit == 0)
