"""Turns each option into a *node*, whose score is a sum of weights, lanes and other nodes' scores.

The score of `order(rice, 20)` has a weight of its own, the state's lane for `order`, and a node for
each argument, which other options share. The node for `rice` has a lane of the state and one of the
object. That for 20 has a curve over the amounts, whose slope is a lane of the state; and `rice`
adds to that slope. So an option that was never tried is scored by those that are like it.

Nodes are *live* while recent steps have offered them, and only those are scored.
"""

from __future__ import annotations

import math

from mcap.compiler.subset import inline
from mcap.runtime.cursor import ARGUMENT, MovingCursor, Part
from mcap.search.hash_table import enter_row, find_row
from mcap.search.learning.features import VARIABLE_ROOM, lanes_of, placed
from mcap.search.learning.memory import (
    EPOCH,
    FIRST_NODE,
    KEY_WIDTHS,
    LANES_OF_OBJECTS,
    LANES_OF_STATE,
    LIVE_NODES,
    LIVE_OBJECTS,
    LIVE_OPTIONS,
    MOST_NODES,
    MOST_OBJECTS,
    MOST_TERMS,
    MOST_VARIABLES,
    NODES,
    OBJECT_LANES,
    OBJECTS,
    STATE_LANES,
    TERMS,
    VARIABLES,
    Memory,
    joined,
    weight_for,
)
from mcap.search.learning.variables import place_in_range, variable_for
from mcap.search.storage import NONE
from mcap.support.keys import LOW_63

# Only this many of an action's parts count. An option thus adds no more than `OPTION_ROOM` rows to
# any table.
MOST_READ = 32
OPTION_ROOM = MOST_READ * (MOST_READ + 12)
# An argument's first values get lanes of the state, and all do where the options are few. They
# leave the last lanes to the actions' names and slopes.
FIRST_VALUES, FEW_OPTIONS, VALUE_LANES = 8, 12, STATE_LANES - 8
# A number's own lane counts this much, since the slope should learn first.
NUMBER_SHARE = 0.5

# These keep the keys of different kinds of nodes and lanes apart.
ACTION, OF_STATE, OF_OBJECT, SLOPE, BEND, KNOT = (kind << 32 for kind in range(8, 14))


def find_nodes(memory: Memory, cursor: MovingCursor, count: int) -> None:
    """Set `option_node` for the listed options, and make those nodes live."""
    if memory.used[LIVE_OPTIONS] > 2 * count + FEW_OPTIONS:
        memory.used[EPOCH] += 1
        memory.used[LIVE_NODES] = memory.used[LIVE_OBJECTS] = memory.used[LIVE_OPTIONS] = 0
    for index in range(count):
        option, node = cursor.choice(index), memory.option_node[index]
        if node >= memory.used[NODES] or memory.node_key[node] != option:
            node = find_row(memory.node_table, memory.node_key, option)
            if node == NONE:
                node = option_node(memory, cursor, option, count <= FEW_OPTIONS)
            memory.option_node[index] = node
        if memory.node_epoch[node] != memory.used[EPOCH]:
            memory.used[LIVE_OPTIONS] += 1
            enliven(memory, node)


def enliven(memory: Memory, node: int) -> None:
    """Make the node live, after the nodes and objects that its terms read."""
    epoch = memory.node_epoch[node] = memory.used[EPOCH]
    for term in range(memory.first_term[node], memory.term_end[node]):
        source = memory.source[term]
        if source >= FIRST_NODE:
            if memory.node_epoch[source - FIRST_NODE] != epoch:
                enliven(memory, source - FIRST_NODE)
        elif source >= STATE_LANES:
            owner = (source - STATE_LANES) // OBJECT_LANES
            if memory.object_epoch[owner] != epoch:
                memory.object_epoch[owner] = epoch
                memory.live_object[memory.used[LIVE_OBJECTS]] = owner
                memory.used[LIVE_OBJECTS] += 1
    memory.live_node[memory.used[LIVE_NODES]] = node
    memory.used[LIVE_NODES] += 1


def has_room(memory: Memory) -> bool:
    return (
        memory.used[NODES] + OPTION_ROOM < MOST_NODES
        and memory.used[TERMS] + OPTION_ROOM < MOST_TERMS
        and memory.used[VARIABLES] + VARIABLE_ROOM + OPTION_ROOM < MOST_VARIABLES
    )


def option_node(memory: Memory, cursor: MovingCursor, option: int, is_few: bool) -> int:
    """Make an option's node. Those that find no room share one that has no terms."""
    if not has_room(memory):
        return node_for(memory, ACTION)
    node, count = node_for(memory, option), min(cursor.list_action_parts(option), MOST_READ)
    # A node's terms must lie together, so the first round only makes the arguments' nodes.
    for is_linking in range(2):
        head = 0
        while head < count:
            head = add_term_parts(memory, cursor, node if is_linking else NONE, head, count, is_few)
    return node


def add_term_parts(
    memory: Memory, cursor: MovingCursor, node: int, head: int, count: int, is_few: bool
) -> int:
    """Give a node, or NONE, the terms for the parts from `head` on. Return where those end."""
    _, functor, size = cursor.part(head)
    name, end, arity, names = joined(functor, ACTION), min(count, head + 1 + int(size)), 0, 0
    for index in range(head + 1, end):
        path, key, _ = cursor.part(index)
        if path == ARGUMENT:
            names, arity = names + placed(arity, key) & LOW_63, arity + 1
        role = joined(joined(name, arity), path)
        if size > 1:
            known, argument = memory.used[NODES], node_for(memory, joined(role, key))
            if argument == known:
                add_argument(memory, argument, cursor.part(index), role, is_few)
            if node != NONE:
                add_term(memory, node, FIRST_NODE + argument, 1.0)
                add_slopes(memory, cursor, node, range(head + 1, end), index, role)
        elif node != NONE:  # No other option would share the node of an only argument.
            add_argument(memory, node, cursor.part(index), role, is_few)
    if node != NONE:
        add_state_lane(memory, node, name, 1.0, STATE_LANES)
        if head == 0 and end == count:  # The term has one weight, alone or as a member.
            memory.bias[node] = weight_for(joined(name, names))
        else:
            add_weight(memory, node, joined(name, names), 1.0)
        if arity > 1 and memory.used[KEY_WIDTHS] >> arity & 1:
            add_object_lane(memory, node, names, name, 1.0)
    return end


def add_argument(memory: Memory, node: int, part: Part, role: int, is_few: bool) -> None:
    """Give a node the terms for a part of an action. `role` stands for its place in that."""
    path, key, number = part
    variable, is_number = variable_for(memory, role), not math.isnan(number)
    if path == ARGUMENT:
        add_object_lane(memory, node, key, role, 1.0)
    if path == ARGUMENT or not is_number:
        lanes = memory.used[LANES_OF_STATE]
        most = VALUE_LANES if is_few or memory.tally[variable] < FIRST_VALUES else 0
        add_state_lane(memory, node, joined(role, key), NUMBER_SHARE if is_number else 1.0, most)
        memory.tally[variable] += memory.used[LANES_OF_STATE] - lanes
    if is_number:
        place = place_in_range(memory, variable, number)
        knot = int(2 * place + 4)
        above = 2 * place + 4 - knot
        add_state_lane(memory, node, joined(role, SLOPE), place, STATE_LANES)
        add_weight(memory, node, joined(role, BEND), place * place)
        add_weight(memory, node, joined(role, KNOT + knot), 1 - above)
        add_weight(memory, node, joined(role, KNOT + knot + 1), above)


def add_slopes(
    memory: Memory, cursor: MovingCursor, node: int, parts: range, index: int, role: int
) -> None:
    """If a part is a number, let each object among the term's other `parts` add to its slope."""
    number = cursor.part(index).number
    if math.isnan(number):
        return
    place = place_in_range(memory, variable_for(memory, role), number)
    for other in parts:
        # A number is taken for the name of an object only if it comes first.
        path, key, number = cursor.part(other)
        if path == ARGUMENT and other != index and (math.isnan(number) or other == parts.start):
            slope = joined(role, SLOPE + other - parts.start)
            add_object_lane(memory, node, key, slope, place)
            if math.isnan(number):
                add_weight(memory, node, joined(slope, key), place)


def node_for(memory: Memory, key: int) -> int:
    node = find_row(memory.node_table, memory.node_key, key)
    if node == NONE:
        node = memory.used[NODES]
        memory.used[NODES], memory.node_key[node], memory.bias[node] = (
            node + 1,
            key,
            weight_for(key),
        )
        memory.node_epoch[node] = memory.first_term[node] = memory.term_end[node] = 0
        enter_row(memory.node_table, key, node)
    return node


def add_term(memory: Memory, node: int, source: int, factor: float) -> None:
    term = memory.used[TERMS]
    if memory.term_end[node] == 0:
        memory.first_term[node] = term
    memory.source[term], memory.factor[term] = source, factor
    memory.used[TERMS] = memory.term_end[node] = term + 1


@inline
def add_weight(memory: Memory, node: int, key: int, factor: float) -> None:
    add_term(memory, node, FIRST_NODE + node_for(memory, key), factor)


def lane_for(memory: Memory, meaning: int, kind: int, most: int) -> int:
    """Return the lane with this meaning, or NONE. No new one is made beyond the first `most`."""
    variable = find_row(memory.variable_table, memory.variable_key, meaning)
    if variable != NONE:
        return memory.lane[variable]
    lane = memory.used[kind]
    if lane >= most:
        return NONE
    memory.lane[variable_for(memory, meaning)], memory.used[kind] = lane, lane + 1
    return lane


def add_state_lane(memory: Memory, node: int, meaning: int, factor: float, most: int) -> None:
    lane = lane_for(memory, joined(meaning, OF_STATE), LANES_OF_STATE, most)
    if lane != NONE:
        add_term(memory, node, lane, factor)


def add_object_lane(memory: Memory, node: int, key: int, meaning: int, factor: float) -> None:
    lane = lane_for(memory, joined(meaning, OF_OBJECT), LANES_OF_OBJECTS, OBJECT_LANES)
    owner = find_row(memory.object_table, memory.object_key, key)
    if owner == NONE and lane != NONE and memory.used[OBJECTS] < MOST_OBJECTS:
        owner = memory.used[OBJECTS]
        memory.used[OBJECTS], memory.object_key[owner], memory.object_epoch[owner] = (
            owner + 1,
            key,
            0,
        )
        enter_row(memory.object_table, key, owner)
    if owner != NONE and lane != NONE:
        add_term(memory, node, lanes_of(owner) + lane, factor)
