"""Adds states and edges to the graph, by taking steps with a cursor."""

from __future__ import annotations

from mcap.runtime.cursor import EVENTS, OutcomeCursor
from mcap.search.goals.values import add_goal
from mcap.search.goals.ways import (
    BAD_ENDS,
    BRANCHED,
    DEAD,
    DEAREST,
    EDGES,
    FULL,
    HAS_EVENTS,
    LEAST_WORTH,
    LINKS,
    MOST_LINKS,
    OPEN,
    PENALTY,
    SAMPLED,
    STATES,
    UNEVEN,
    VISITS,
    WORK,
    Ways,
    give_up,
)
from mcap.search.hash_table import enter_row, find_row
from mcap.search.storage import NONE
from mcap.support.keys import mix

# A step that has too many outcomes is sampled this often.
SAMPLES = 4


def add_root(ways: Ways, cursor: OutcomeCursor) -> None:
    """Make the cursor's start the first state of an empty graph."""
    cursor.restart(0)
    state_for(ways, cursor, cursor.save(), NONE)


def state_for(ways: Ways, cursor: OutcomeCursor, identity: int, origin: int) -> int:
    """Return the graph's state for one that the cursor has saved, adding it if it is new."""
    state = find_row(ways.state_table, ways.identity, identity)
    if state != NONE:
        return state
    cursor.load(identity, 0)
    reward, is_terminal, state = cursor.reward(), cursor.terminal(), ways.used[STATES]
    ways.used[STATES] += 1
    enter_row(ways.state_table, identity, state)
    ways.identity[state], ways.origin[state], ways.reward[state] = identity, origin, reward
    ways.kind[state], ways.best[state], ways.first_into[state] = OPEN, NONE, NONE
    ways.distance[state] = 0 if is_terminal else NONE
    ways.visit[state] = ways.is_solved[state] = ways.is_waiting[state] = 0
    ways.worth[state] = 0.0 if is_terminal else -ways.terms[PENALTY]
    ways.progress[UNEVEN] |= not is_terminal and reward != ways.reward[0]
    if is_terminal and reward + ways.gain[origin] > ways.terms[LEAST_WORTH]:
        add_goal(ways, state)
    elif is_terminal:
        give_up(ways, state, DEAD)
        ways.progress[BAD_ENDS] += 1
    return state


def go_to(ways: Ways, cursor: OutcomeCursor, state: int) -> None:
    """Move the cursor to the state, by the edges that led there if it has dropped the state."""
    lost, count = state, 0
    while not cursor.load(ways.identity[lost], 0):
        if ways.origin[lost] == NONE:
            cursor.restart(0)
            cursor.save()
            break
        ways.trail[count], count = ways.origin[lost], count + 1
        lost = ways.owner[ways.origin[lost]]
    while count > 0:
        count -= 1
        edge = ways.trail[count]
        take_step(ways, cursor, ways.identity[ways.owner[edge]], edge)
    cursor.load(ways.identity[state], 0)


def edge_for(ways: Ways, cursor: OutcomeCursor, state: int, option: int) -> int:
    """Return the edge of one of the state's options, adding it if it is new. NONE means no room.

    There is then room for a visit of each outcome too. This leaves the cursor anywhere.
    """
    progress, used, key = ways.progress, ways.used, mix(ways.identity[state], option)
    progress[WORK] += 1
    progress[FULL] |= (
        max(used[STATES], used[VISITS]) + MOST_LINKS > ways.room[STATES]
        or used[LINKS] + MOST_LINKS > ways.room[LINKS]
        or used[EDGES] == ways.room[EDGES]
    )
    edge = find_row(ways.edge_table, ways.edge_key, key)
    if edge != NONE or progress[FULL]:
        return NONE if progress[FULL] else edge
    go_to(ways, cursor, state)
    edge = used[EDGES]
    ways.edge_key[edge], ways.owner[edge], ways.option[edge] = key, state, option
    count = take_step(ways, cursor, ways.identity[state], edge)
    ways.first_link[edge], ways.link_end[edge] = used[LINKS], used[LINKS] + count
    for index in range(count):
        target, link = state_for(ways, cursor, ways.outcome[index], edge), used[LINKS] + index
        ways.target[link], ways.chance[link] = target, ways.outcome_chance[index]
        ways.edge[link], ways.next_into[link] = edge, ways.first_into[target]
        ways.first_into[target] = link
    used[EDGES] += 1
    used[LINKS] += count
    enter_row(ways.edge_table, key, edge)
    ways.terms[DEAREST] = max(ways.terms[DEAREST], -ways.gain[edge] - ways.reward[state])
    progress[WORK] += count + 3 * progress[HAS_EVENTS]
    progress[BRANCHED] |= count > 1
    progress[UNEVEN] |= ways.gain[edge] > 0.0 and ways.kind[ways.target[used[LINKS] - 1]] == OPEN
    return edge


def take_step(ways: Ways, cursor: OutcomeCursor, identity: int, edge: int) -> int:
    """Set an edge's gain, save its outcomes and put them into `outcome`, and return their count."""
    cursor.load(identity, 0)
    count = list_step(ways, cursor, edge)
    if count == 0:
        ways.progress[SAMPLED], ways.gain[edge] = 1, 0.0
        ways.progress[WORK] += MOST_LINKS
        for number in range(SAMPLES):
            cursor.load(identity, mix(ways.edge_key[edge], number) | 1)
            ways.gain[edge] += cursor.take(ways.option[edge]) / SAMPLES
            count = add_outcome(ways, count, cursor.save(), 1.0 / SAMPLES)
    return count


def list_step(ways: Ways, cursor: OutcomeCursor, edge: int) -> int:
    """List the outcomes of an action and of the events after it, or return 0 if they are many."""
    first, count = cursor.list_outcomes(ways.option[edge], MOST_LINKS), 0
    ways.gain[edge] = cursor.gain()
    for index in range(first):
        ways.afterstate[index] = cursor.successor(index)
        ways.after_chance[index] = cursor.chance(index)
    for index in range(first):
        if not ways.progress[HAS_EVENTS]:
            count = add_outcome(ways, count, ways.afterstate[index], ways.after_chance[index])
            continue
        cursor.load(ways.afterstate[index], 0)
        second = cursor.list_outcomes(EVENTS, MOST_LINKS)
        if second == 0 or count + second > MOST_LINKS:
            return 0
        for each in range(second):
            chance = ways.after_chance[index] * cursor.chance(each)
            count = add_outcome(ways, count, cursor.successor(each), chance)
    return count


def add_outcome(ways: Ways, count: int, identity: int, chance: float) -> int:
    """Add to the `count` outcomes, which are kept in the order of their keys. Return how many."""
    place = 0
    while place < count and ways.outcome[place] < identity:
        place += 1
    if place < count and ways.outcome[place] == identity:
        ways.outcome_chance[place] += chance
        return count
    for index in range(count, place, -1):
        ways.outcome[index] = ways.outcome[index - 1]
        ways.outcome_chance[index] = ways.outcome_chance[index - 1]
    ways.outcome[place], ways.outcome_chance[place] = identity, chance
    return count + 1
