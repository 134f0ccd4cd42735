"""Widens the state space breadth first, and sweeps values through it. In numba's subset."""

from __future__ import annotations

import math

from mcap.keys import mix
from mcap.runtime.cursor import MOVING, Cursor
from mcap.search.config import STATE_REWARDS, STEP_REWARDS, SearchConfig, note_reward
from mcap.search.space import (
    EDGES,
    FULL,
    HEAD,
    HORIZON,
    LINKS,
    READS,
    SEED,
    STATES,
    STEPS,
    TAIL,
    TOO_WIDE,
    UNLISTED,
    VARIED,
    WIDE,
    Space,
    add_state,
    find_state,
    is_edge_proved,
    is_linked,
    is_reached,
    q_of,
)
from mcap.search.storage import NONE

# Reading so many links in a sweep takes about as long as a step.
READS_A_STEP = 64

# A simulator's action is sampled so often. If most samples differ, its outcomes are too many.
SAMPLES = 8
# One that has shown no chance on so many edges is sampled twice.
STEADY_EDGES = 64


def extend(
    space: Space, cursor: Cursor, config: SearchConfig, steps: int, reads: int, effort: int
) -> None:
    """Go on until the survey has come to these steps, or reads, or to `effort` with both."""
    progress = space.progress
    cursor.restart(0)
    root = cursor.save()
    if progress[TAIL] == 0:
        reach(space, state_for(space, cursor, config, root), NONE, NONE)
    while progress[HEAD] < progress[TAIL] and not progress[FULL]:
        state = space.order[progress[HEAD]]
        left = progress[HORIZON] - space.depth[state]
        if left <= space.proved[state]:
            progress[HEAD] += 1
        elif space.linked[state] == TOO_WIDE:
            progress[HEAD] += 1
            progress[WIDE] += 1
        elif (
            progress[STEPS] >= steps
            or progress[READS] >= reads
            or progress[STEPS] + progress[READS] // READS_A_STEP >= effort
        ):
            return
        elif is_linked(space, state):
            reach_successors(space, state, left - space.proved[state])
            progress[HEAD] += 1
        elif not go_to(space, cursor, config, state):
            space.linked[state] = TOO_WIDE
        elif space.linked[state] == UNLISTED:
            list_edges(space, cursor, config, state)
        else:
            link_edge(space, cursor, config, state)


def reach(space: Space, state: int, parent: int, way: int) -> None:
    place = space.place[state] = space.progress[TAIL]
    space.order[place] = state
    space.progress[TAIL] += 1
    space.parent[state], space.way[state], space.inner[state] = parent, way, 0
    space.depth[state] = 0 if parent == NONE else space.depth[parent] + 1
    levels = space.progress[HORIZON] - space.depth[state] - space.proved[state]
    space.progress[READS] += max(1, levels)


def reach_successors(space: Space, state: int, levels: int) -> None:
    space.inner[state], reads = 1, 0
    for edge in range(space.first_edge[state], space.first_edge[state] + space.edge_count[state]):
        reads += 1 + space.link_end[edge] - space.first_link[edge]
        for link in range(space.first_link[edge], space.link_end[edge]):
            if not is_reached(space, space.target[link]):
                reach(space, space.target[link], state, edge)
    space.progress[READS] += reads * (levels + 2)  # Going through them here counts too.


def state_for(space: Space, cursor: Cursor, config: SearchConfig, identity: int) -> int:
    """Of a state that the cursor has saved."""
    state = find_state(space, identity)
    if state == NONE:
        cursor.load(identity, 0)
        state = add_state(space, identity, cursor.reward())
        note_reward(space.extremes, STATE_REWARDS, space.reward[state])
        if cursor.terminal():
            space.linked[state], space.idle[state] = 0, 0.0
        elif config.estimated and cursor.pick() == MOVING:
            space.values[state] += cursor.estimate()
    return state


def go_to(space: Space, cursor: Cursor, config: SearchConfig, state: int) -> bool:
    """If the cursor has dropped the state, take the way there again."""
    while not cursor.load(space.identity[state], 0):
        lost = state
        while not cursor.load(space.identity[space.parent[lost]], 0):
            lost = space.parent[lost]
        if config.declared:
            cursor.list_outcomes(space.option[space.way[lost]])
        else:
            for number in range(SAMPLES):
                sample(space, cursor, space.parent[lost], space.way[lost], number)
                cursor.save()
        if not cursor.load(space.identity[lost], 0):
            return False  # The simulator has random numbers of its own.
    return True


def sample(space: Space, cursor: Cursor, state: int, edge: int, number: int) -> float:
    cursor.load(space.identity[state], mix(mix(space.progress[SEED], edge), number) | 1)
    return cursor.take(space.option[edge])


def list_edges(space: Space, cursor: Cursor, config: SearchConfig, state: int) -> None:
    count, first = cursor.list_options(), space.used[EDGES]
    space.progress[STEPS] += 1
    if first + count > space.room[EDGES]:
        space.progress[FULL] = 1
        return
    for index in range(count):
        space.option[first + index] = cursor.choice(index)
        space.advice[first + index] = cursor.advice(index)
    space.used[EDGES] += count
    space.first_edge[state], space.edge_count[state], space.linked[state] = first, count, 0
    if cursor.may_end():
        space.idle[state] = 0.0
    elif count == 0:
        space.idle[state] = -config.penalty


def link_edge(space: Space, cursor: Cursor, config: SearchConfig, state: int) -> None:
    """Give the state's next edge its outcomes: the declared ones, or those of a few samples."""
    edge = space.first_edge[state] + space.linked[state]
    if config.declared:
        count = cursor.list_outcomes(space.option[edge])
    else:
        count = SAMPLES if space.progress[VARIED] or edge < STEADY_EDGES else 2
    space.progress[STEPS] += max(1, count)
    if (
        space.used[STATES] + count > space.room[STATES]
        or space.used[LINKS] + count > space.room[LINKS]
    ):
        space.progress[FULL] = 1
        return
    space.first_link[edge], gain = space.used[LINKS], 0.0
    for index in range(count):
        if config.declared:
            identity, chance = cursor.successor(index), cursor.chance(index)
        else:
            gain += sample(space, cursor, state, edge, index)
            identity, chance = cursor.save(), 1.0 / count
        add_outcome(space, edge, state_for(space, cursor, config, identity), chance)
    space.link_end[edge] = space.used[LINKS]
    space.gain[edge] = cursor.gain() if config.declared else gain / count
    distinct = space.link_end[edge] - space.first_link[edge]
    space.progress[VARIED] |= distinct > 1
    if count == 0 or not config.declared and 2 * distinct > SAMPLES:
        space.linked[state] = TOO_WIDE
        return
    note_reward(space.extremes, STEP_REWARDS, space.gain[edge])
    space.linked[state] += 1
    if is_linked(space, state):
        best = -math.inf
        for each in range(space.first_edge[state], edge + 1):
            best = max(best, space.gain[each])
        space.usual_gain[0] += best
        space.usual_gain[1] += 1.0


def add_outcome(space: Space, edge: int, target: int, chance: float) -> None:
    link = space.last_link[target]
    if space.first_link[edge] <= link < space.used[LINKS] and space.target[link] == target:
        space.chance[link] += chance
    else:
        link = space.last_link[target] = space.used[LINKS]
        space.target[link], space.chance[link] = target, chance
        space.used[LINKS] += 1


def sweep(space: Space, config: SearchConfig, start: int, stop: int) -> None:
    """Backward induction, for each number of steps left from `start` up to `stop`.

    A state of the frontier is worth its estimate. Without one it is taken to stay as it is.
    """
    progress, states = space.progress, space.room[STATES]
    is_closed = progress[HEAD] == progress[TAIL] and progress[WIDE] == 0
    usual = space.usual_gain[0] / max(1.0, space.usual_gain[1])
    for left in range(start, stop):
        row = left * states
        for place in range(progress[TAIL]):
            state = space.order[place]
            if space.depth[state] + left > progress[HORIZON]:
                break
            if space.proved[state] >= left:
                continue
            if space.inner[state] or space.edge_count[state] == space.linked[state] == 0:
                best, is_proved = space.idle[state], space.proved[state] == left - 1
                first = space.first_edge[state]
                for edge in range(first, first + space.edge_count[state]):
                    best = max(best, q_of(space, edge, left, config.discount))
                    is_proved = is_proved and (is_closed or is_edge_proved(space, edge, left))
                space.values[row + state] = space.reward[state] + best
                space.proved[state] += is_proved
            elif config.estimated:
                space.values[row + state] = space.values[state]
            else:
                later = config.discount * space.values[row - states + state]
                space.values[row + state] = space.reward[state] + usual + later
