"""Turns a state into features, and adds their weights to the lanes.

A fact's first arguments are its *key* if they tell it apart from its fluent's other facts, and the
rest are its *values*. In `stock(rice, 7)` the key is `rice`. The state as a whole gets these:

- each fact, each of its values, and the number of each fluent's facts;
- each pair of *anchors*, and the offset of each other fact's numbers from an anchor's. An anchor is
  the only fact of its fluent, as a robot's position is.

An object gets what the facts say about it, with its own name left out. So what is learned about the
stock of rice holds for that of oil. These are the deictic features of Agre and Chapman (1987).
"""

from __future__ import annotations

import math
from typing import NamedTuple

from mcap.compiler.subset import LANE_BITS, LANES, add_scaled, inline
from mcap.runtime.cursor import ARGUMENT, MOST_PARTS, MovingCursor
from mcap.search.hash_table import find_row
from mcap.search.learning.memory import (
    EPOCH,
    FACTS,
    FEATURES,
    FIRST_FEATURE,
    FLUENTS,
    IS_SAMPLING,
    LANES_OF_OBJECTS,
    LANES_OF_STATE,
    LIVE_OBJECTS,
    MOST_FLUENTS,
    MOST_VARIABLES,
    OBJECT_LANES,
    READINGS,
    STATE_LANES,
    STEP_ROOM,
    VARIABLES,
    Memory,
    joined,
    weight_for,
)
from mcap.search.learning.variables import FARTHEST, standard_score, variable_for
from mcap.search.storage import NONE
from mcap.support.keys import LOW_63

# With more anchors than this, there are no pairs.
MOST_ANCHORS = 4
# Offsets from an anchor are told apart up to this size.
FARTHEST_OFFSET = 3
# A feature that only combines others has this amount, so that those learn first.
COMBINED = 0.5
# A state is read only while there is room for this many more variables.
VARIABLE_ROOM = 3 * MOST_PARTS

# These keep the keys of different kinds of features apart.
ALWAYS, WHOLE, VALUES, SUM, ALL_KEYS, MENTION, ROLE = (kind << 32 for kind in range(1, 8))


class Fact(NamedTuple):
    """Where a fact's parts are, and what they add up to."""

    functor: int
    first: int  # The part of its first argument.
    values: int  # The part of its first value, or `end`.
    end: int
    width: int  # The number of arguments in its key.
    names: int  # The sum of those arguments' keys, each as `placed` gives it.


@inline
def placed(column: int, key: int) -> int:
    """Return the key of an argument in its place. Sums of these can leave one out again."""
    return joined(key, column)


@inline
def lanes_of(owner: int) -> int:
    """Return the first cell of an object's lanes, or of the state's for NONE."""
    return 0 if owner == NONE else STATE_LANES + owner * OBJECT_LANES


@inline
def blocks_of(memory: Memory, owner: int) -> int:
    lanes = memory.used[LANES_OF_STATE if owner == NONE else LANES_OF_OBJECTS]
    return lanes + LANES - 1 >> LANE_BITS


def read_state(memory: Memory, cursor: MovingCursor) -> None:
    """Put the features of the state and of the live objects on the tape, and sum their lanes."""
    first = memory.used[FIRST_FEATURE] = memory.used[FEATURES]
    memory.used[READINGS] += 1
    add_feature(memory, NONE, ALWAYS, 1.0)
    clear_lanes(memory, NONE)
    for place in range(memory.used[LIVE_OBJECTS]):
        clear_lanes(memory, memory.live_object[place])
    index, count, memory.used[FACTS] = 0, cursor.list_state_parts(), 0
    if memory.used[VARIABLES] + VARIABLE_ROOM < MOST_VARIABLES:
        while index < count:
            index = read_fact(memory, cursor, index)
        add_pairs(memory)
        add_counts(memory)
    for feature in range(first, memory.used[FEATURES]):
        owner, row, amount = memory.owner[feature], memory.row[feature], memory.amount[feature]
        lanes, blocks = lanes_of(owner), blocks_of(memory, owner)
        for block in range(blocks):
            add_scaled(
                memory.score, lanes + LANES * block, memory.weight, LANES * (row ^ block), amount
            )


@inline
def clear_lanes(memory: Memory, owner: int) -> None:
    for block in range(blocks_of(memory, owner)):
        for lane in range(LANES):
            cell = lanes_of(owner) + LANES * block + lane
            memory.score[cell] = memory.gradient[cell] = 0.0


@inline
def add_feature(memory: Memory, owner: int, key: int, amount: float) -> None:
    feature = memory.used[FEATURES]
    memory.row[feature], memory.owner[feature] = weight_for(key) >> LANE_BITS, owner
    memory.amount[feature] = amount
    memory.used[FEATURES] += feature - memory.used[FIRST_FEATURE] < STEP_ROOM - 1


def add_number(memory: Memory, owner: int, key: int, number: float) -> None:
    """Add a number's standard score, and its shares of the two whole scores that it lies between.

    So its weight is a line with a few bends, and what is learned about 20 holds for 21.
    """
    variable = variable_for(memory, key)
    score = standard_score(memory, variable, number)
    if memory.gain[variable] > 0:
        knot = int(score + FARTHEST + 1)
        above = score + FARTHEST + 1 - knot
        add_feature(memory, owner, key, score)
        add_feature(memory, owner, key ^ knot, 1 - above)
        add_feature(memory, owner, key ^ knot + 1, above)


def add_values(memory: Memory, cursor: MovingCursor, fact: Fact, owner: int, subject: int) -> None:
    """Add a fact's values and their leaves, and the sum of a list of numbers."""
    slot, total, numbers = subject, 0.0, 0
    for index in range(fact.values, fact.end):
        path, key, number = cursor.part(index)
        if path == ARGUMENT:
            slot = joined(slot, VALUES)
        if math.isnan(number):
            add_feature(memory, owner, joined(joined(slot, path), key), 1.0)
        else:
            add_number(memory, owner, joined(slot, path), number)
            if path != ARGUMENT:
                total, numbers = total + number, numbers + 1
    if numbers > 2:
        add_number(memory, owner, joined(subject, SUM), total)


def read_fact(memory: Memory, cursor: MovingCursor, head: int) -> int:
    """Add the features of the fact whose parts begin here, and return where the next one's do."""
    _, functor, size = cursor.part(head)
    end, fluent = head + 1 + int(size), counted_fluent(memory, functor)
    width, arity, names, whole, values = memory.key_width[fluent], 0, 0, functor, end
    slot, numbers, is_discrete = memory.used[FACTS], 0, True
    for index in range(head + 1, end):
        path, key, number = cursor.part(index)
        if not math.isnan(number):
            is_discrete = is_discrete and number == math.floor(number)
            if numbers == 0:
                memory.x[slot] = number
            elif numbers == 1:
                memory.y[slot] = number
            numbers += 1
        if path == ARGUMENT:
            whole = whole + placed(arity, key) & LOW_63
            if arity < width:
                names = names + placed(arity, key) & LOW_63
            elif arity == width:
                values = index
            arity += 1
    fact, subject = Fact(functor, head + 1, values, end, width, names), functor + names & LOW_63
    if values < end and memory.used[IS_SAMPLING]:
        check_key(memory, fluent, subject)
    if values == end:
        add_feature(memory, NONE, whole, 1.0)
    elif is_discrete and (numbers > 0 or end - values > 1):
        add_feature(memory, NONE, joined(whole, WHOLE), COMBINED)
    add_values(memory, cursor, fact, NONE, subject)
    if is_discrete:
        memory.fact_key[slot], memory.fact_fluent[slot] = whole, fluent
        memory.dimensions[slot], memory.used[FACTS] = numbers if arity else NONE, slot + 1
    if memory.used[LIVE_OBJECTS]:
        tell_objects(memory, cursor, fact)
    return end


@inline
def counted_fluent(memory: Memory, functor: int) -> int:
    """Count a fact of this fluent, and return its variable."""
    known = memory.used[VARIABLES]
    fluent = variable_for(memory, functor)
    if fluent == known and memory.used[FLUENTS] < MOST_FLUENTS:
        memory.fluent[memory.used[FLUENTS]] = fluent
        memory.used[FLUENTS] += 1
    memory.tally[fluent] += 1
    return fluent


def check_key(memory: Memory, fluent: int, subject: int) -> None:
    """Have the fluent's key widened if another fact of this state has had the same."""
    mark = joined(subject, memory.used[READINGS])
    cell = (mark >> 32) * len(memory.seen) >> 31
    if memory.seen[cell] == mark:
        memory.needed_width[fluent] = memory.key_width[fluent] + 1
    memory.seen[cell] = mark


@inline
def live_object(memory: Memory, key: int) -> int:
    found = find_row(memory.object_table, memory.object_key, key)
    return found if found != NONE and memory.object_epoch[found] == memory.used[EPOCH] else NONE


def tell_objects(memory: Memory, cursor: MovingCursor, fact: Fact) -> None:
    """Add the fact's features to each object that it mentions. A whole key may be an object too."""
    column, subject = 0, fact.functor + fact.names & LOW_63
    for index in range(fact.first, fact.end):
        path, key, _ = cursor.part(index)
        if path != ARGUMENT:
            continue
        owner, is_name = live_object(memory, key), column < fact.width
        if owner != NONE:
            others = subject - placed(column, key) & LOW_63 if is_name else subject
            if is_name and fact.values < fact.end:
                add_values(memory, cursor, fact, owner, joined(others, ROLE + column))
            else:
                add_feature(memory, owner, joined(fact.functor, MENTION + column), 1.0)
                if fact.width > is_name:
                    add_feature(memory, owner, joined(others, ROLE + column), 1.0)
        column += 1
    owner = live_object(memory, fact.names) if fact.width > 1 else NONE
    if owner != NONE:
        add_feature(memory, owner, joined(fact.functor, ALL_KEYS), 1.0)
        add_values(memory, cursor, fact, owner, joined(fact.functor, ALL_KEYS))


@inline
def is_anchor(memory: Memory, fact: int) -> bool:
    fluent = memory.fact_fluent[fact]
    is_alone = memory.key_width[fluent] == 0 and memory.tally[fluent] == 1
    return is_alone and memory.dimensions[fact] != NONE


def add_pairs(memory: Memory) -> None:
    facts, anchors = memory.used[FACTS], 0
    for fact in range(facts):
        anchors += is_anchor(memory, fact)
    for anchor in range(facts if 0 < anchors <= MOST_ANCHORS else 0):
        if not is_anchor(memory, anchor):
            continue
        key, dimensions = memory.fact_key[anchor], memory.dimensions[anchor]
        for other in range(facts):
            if key < memory.fact_key[other] and is_anchor(memory, other):
                add_feature(memory, NONE, joined(key, memory.fact_key[other]), COMBINED)
            if other != anchor and 0 < dimensions <= min(2, memory.dimensions[other]):
                add_offset(memory, anchor, other)


@inline
def add_offset(memory: Memory, anchor: int, other: int) -> None:
    """Add where another fact lies, as seen from an anchor that is a place on a line or a grid."""
    key = memory.variable_key[memory.fact_fluent[anchor]]
    key = joined(key, memory.variable_key[memory.fact_fluent[other]])
    key = joined(key, shortened(memory.x[other] - memory.x[anchor]))
    if memory.dimensions[anchor] == 2:
        key = joined(key, shortened(memory.y[other] - memory.y[anchor]))
    add_feature(memory, NONE, key, 1.0)


@inline
def shortened(offset: float) -> int:
    return int(max(0.0, min(2.0 * FARTHEST_OFFSET, offset + FARTHEST_OFFSET)))


def add_counts(memory: Memory) -> None:
    for place in range(memory.used[FLUENTS]):
        fluent = memory.fluent[place]
        add_number(memory, NONE, memory.variable_key[fluent], float(memory.tally[fluent]))
        memory.tally[fluent] = 0
