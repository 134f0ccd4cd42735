"""A best-first search from one state, for a goal or for a state from which a way is known.

It may choose each step's outcome, as in Yoon, Fern and Givan, FF-Replan (2007), but an unlikely
outcome and a step that risks a dead end both count against a state. A *wary* search gets the worst
outcome instead, and so finds ways that need no luck.

As in Richter and Westphal, The LAMA Planner (2010), a state's options are tried one at a time, and
several queues take turns: one by distance and one by novelty, each for all options and for the
preferred ones. A fifth is in random order, to escape from where the estimates mislead (Valenzano
and others, A Comparison of Knowledge-Based GBFS Enhancements and Knowledge-Free Exploration, 2014).
A search that weighs costs is weighted A*, and uses only the queues by distance.
"""

from __future__ import annotations

import math

from mcap.runtime.cursor import FeatureCursor
from mcap.search.goals.heap import pop, push
from mcap.search.goals.landmarks import landmarks_ahead, list_candidates, try_candidate
from mcap.search.goals.links import edge_for, go_to
from mcap.search.goals.novelty import novelty_of
from mcap.search.goals.relaxed_plan import EFFORT, UNMET, Operators, is_preferred, relaxed_distance
from mcap.search.goals.values import TOLERANCE, cost_of, failure_cost, value_of
from mcap.search.goals.ways import (
    BOUND,
    CLOSEST,
    COST_WEIGHT,
    COUNTS_UNMET,
    DEAD,
    EXHAUSTED,
    FOUND,
    FULL,
    GIVEN_UP,
    IS_CUT,
    IS_WARY,
    LANDMARKS,
    LEAST_UNMET,
    MOST_DEPTH,
    OPEN,
    OPTIONS,
    QUEUES,
    RISK_WEIGHT,
    SALT,
    SEARCHING,
    STATUS,
    TURNS,
    UNTESTED,
    VISITS,
    WORK,
    Ways,
    add_visit,
    give_up,
    is_lost,
    keep_option,
    links_of,
    visit_of,
)
from mcap.search.storage import NONE
from mcap.support.keys import mix

# The number of a queue is a sum of the first two of these, or else the third.
PREFERRED, BY_NOVELTY, RANDOM = 1, 2, 4
# Progress puts the queues of preferred options this many turns ahead. That does not add up, or they
# would keep the others waiting long after they are stuck.
BOOST = 1000
# An entry of a queue is a rank, and then a visit in this many bits. So the first in wins a tie.
VISIT_BITS = 27
MOST_RANK, MOST_UNMET = (1 << 21) - 1, (1 << 12) - 1
# This is the distance of a state from which operators that are not sound reach no goal.
FAR = 1 << 16


def begin_search(
    ways: Ways, cursor: FeatureCursor, operators: Operators, state: int, is_far: bool
) -> None:
    """Drop the last search, and begin one from this state. If it `is_far`, it gets landmarks."""
    progress = ways.progress
    ways.used[VISITS], ways.used[OPTIONS] = 1, 0
    progress[STATUS], progress[CLOSEST], progress[LEAST_UNMET] = SEARCHING, 0, MOST_UNMET
    progress[SALT], progress[IS_CUT] = progress[SALT] + 1, 0
    progress[LANDMARKS] = progress[UNTESTED] = 0
    for queue in range(QUEUES):
        progress[TURNS + queue] = ways.queues[queue * ways.room[VISITS]] = 0
    visit = add_visit(ways, state, 0, NONE)
    ways.price[visit] = ways.handicap[visit] = 0.0
    evaluate(ways, cursor, operators, visit)
    enqueue(ways, visit)
    if is_far and operators.size:
        list_candidates(ways, operators)
        progress[LEAST_UNMET] = MOST_UNMET


def search(ways: Ways, cursor: FeatureCursor, operators: Operators, work: int) -> bool:
    """Go on with the search, up to this much WORK. Return whether it is over."""
    progress = ways.progress
    while progress[STATUS] == SEARCHING and not progress[FULL]:
        if progress[WORK] >= work:
            return False
        if progress[UNTESTED]:
            try_candidate(ways, cursor, operators)
            continue
        queue = next_queue(ways)
        if queue == NONE:
            progress[STATUS] = EXHAUSTED
            break
        start = queue * ways.room[VISITS]
        visit = ways.queues[start + 1] & (1 << VISIT_BITS) - 1
        option = next_option(ways, cursor, visit, queue & PREFERRED)
        if option == NONE:
            pop(ways.queues, start)
        else:
            progress[TURNS + queue] += 1
            edge = edge_for(ways, cursor, ways.state[visit], option)
            if edge != NONE:
                follow(ways, cursor, operators, visit, edge)
    return True


def next_queue(ways: Ways) -> int:
    """Return the queue that has had the fewest turns, of those that are not empty, or NONE."""
    best = NONE
    for queue in range(QUEUES):
        is_due = best == NONE or ways.progress[TURNS + queue] < ways.progress[TURNS + best]
        if is_due and ways.queues[queue * ways.room[VISITS]] > 0:
            best = queue
    return best


def next_option(ways: Ways, cursor: FeatureCursor, visit: int, only_preferred: int) -> int:
    """Return the visit's next untried option, or NONE. The preferred ones come first."""
    if ways.visit[ways.state[visit]] != visit:  # A cheaper way here has been found.
        return NONE
    if ways.next_preferred[visit] < ways.preferred_end[visit]:
        ways.next_preferred[visit] += 1
        return ways.options[ways.next_preferred[visit] - 1]
    if only_preferred:
        return NONE
    if ways.next_option[visit] == NONE:
        go_to(ways, cursor, ways.state[visit])
        ways.next_option[visit] = ways.used[OPTIONS]
        for index in range(list_options(ways, cursor)):
            keep_option(ways, cursor.choice(index))
        ways.option_end[visit] = ways.used[OPTIONS]
    if ways.next_option[visit] == ways.option_end[visit]:
        return NONE
    ways.next_option[visit] += 1
    return ways.options[ways.next_option[visit] - 1]


def list_options(ways: Ways, cursor: FeatureCursor) -> int:
    count = cursor.list_options()
    ways.progress[WORK] += 1 + (count >> 2)
    return count


def follow(ways: Ways, cursor: FeatureCursor, operators: Operators, parent: int, edge: int) -> None:
    """Visit the edge's outcomes, and note if it completes a way that is cheap enough."""
    price, bound = ways.price[parent], ways.terms[BOUND]
    first, cost, owner = ways.used[VISITS], cost_of(ways, edge), ways.owner[edge]
    leaving, likeliest, lost = 0.0, 0.0, 0.0
    for link in links_of(ways, edge):
        state, chance = ways.target[link], ways.chance[link]
        if state != owner:
            if price + cost < bound and is_worth_visiting(ways, state, price + cost, edge):
                visit = add_visit(ways, state, parent, edge)
                ways.handicap[visit] = chance
                evaluate(ways, cursor, operators, visit)
            leaving, likeliest = leaving + chance, max(likeliest, chance)
            lost += chance if is_lost(ways, state) else 0.0
    value, worst = (
        value_of(ways, edge),
        worst_outcome(ways, edge) if ways.progress[IS_WARY] else NONE,
    )
    if price + value < bound and (worst == NONE or ways.is_solved[worst]):
        ways.progress[STATUS] = FOUND
    for visit in range(first, ways.used[VISITS]):
        state, risk = ways.state[visit], lost / leaving
        rise = cost / leaving + risk * max(0.0, failure_cost(ways) - price)
        luck = math.log(likeliest / ways.handicap[visit])
        own = luck + ways.terms[COST_WEIGHT] * cost + ways.terms[RISK_WEIGHT] * risk
        if ways.is_solved[state]:  # A lucky outcome of a known way is no gain on that way.
            rise = max(cost, value - ways.value[state])
        ways.price[visit], ways.handicap[visit] = price + rise, ways.handicap[parent] + own
        is_followed = worst == state if worst != NONE else True
        if is_followed and price + rise < bound:
            enqueue(ways, visit)
        elif likeliest < 1.0:  # Another step may lead there with less risk.
            ways.visit[state] = 0


def worst_outcome(ways: Ways, edge: int) -> int:
    """Return the outcome that seems furthest from a goal, other than staying put or failing."""
    worst, distance, chance = NONE, NONE, 0.0
    for link in links_of(ways, edge):
        state = ways.target[link]
        own = ways.distance[state]
        is_worse = own > distance or own == distance and ways.chance[link] > chance
        if is_worse and state != ways.owner[edge] and not is_lost(ways, state):
            worst, distance, chance = state, own, ways.chance[link]
    return worst


def is_worth_visiting(ways: Ways, state: int, price: float, edge: int) -> bool:
    """Tell whether the state is new to the search, or it has come there for less than before."""
    if ways.kind[state] != OPEN:
        ways.progress[IS_CUT] |= ways.kind[state] == GIVEN_UP
        return False
    visit = visit_of(ways, state)
    if visit == 0 or ways.terms[BOUND] == math.inf:
        return visit == 0
    # Where a step has several outcomes, its risk is not yet known.
    is_sure = ways.link_end[edge] - ways.first_link[edge] == 1
    return is_sure and price < ways.price[visit] * (1.0 - TOLERANCE)


def evaluate(ways: Ways, cursor: FeatureCursor, operators: Operators, visit: int) -> None:
    """Find a visit's distance, novelty and preferred options, or that it is a dead end."""
    state = ways.state[visit]
    go_to(ways, cursor, state)
    estimate = cursor.estimate() if ways.progress[COUNTS_UNMET] else 0.0
    unmet = counted = int(math.ceil(min(estimate, MOST_RANK)))
    features, distance = cursor.list_features(), 0
    if operators.size:
        distance = relaxed_distance(operators, cursor, features, NONE)
        unmet += operators.notes[UNMET] + landmarks_ahead(ways, operators, visit)
        ways.progress[WORK] += operators.notes[EFFORT] >> 7
    if distance == NONE and operators.is_sound:
        give_up(ways, state, DEAD)
        return
    distance = ways.distance[state] = counted + (FAR if distance == NONE else distance)
    ways.unmet[visit] = unmet
    if ways.terms[COST_WEIGHT] == 0.0:
        ways.novelty[visit] = novelty_of(ways, cursor, features, unmet)
    count = list_options(ways, cursor)
    if count == 0:
        give_up(ways, state, DEAD)
        ways.worth[state] = 0.0 if cursor.may_end() else ways.worth[state]
    ways.next_preferred[visit], ways.next_option[visit] = ways.used[OPTIONS], NONE
    keep_preferred(ways, cursor, operators, count)
    ways.preferred_end[visit] = ways.used[OPTIONS]


def keep_preferred(ways: Ways, cursor: FeatureCursor, operators: Operators, count: int) -> None:
    """Keep the listed options that are advised above others, and then the relaxed plan's."""
    least, most = 1 << 62, 0
    for index in range(count):
        least, most = min(least, cursor.advice(index)), max(most, cursor.advice(index))
    for index in range(count if most > least else 0):
        if cursor.advice(index) == most:
            keep_option(ways, cursor.choice(index))
    for index in range(count if operators.size else 0):
        if is_preferred(operators, cursor.action_key(cursor.choice(index))):
            keep_option(ways, cursor.choice(index))


def enqueue(ways: Ways, visit: int) -> None:
    """Put a visit into the queues, unless it is a dead end, and reward any progress."""
    if is_lost(ways, ways.state[visit]):
        return
    progress, handicap = ways.progress, ways.handicap[visit]
    if ways.depth[visit] == progress[MOST_DEPTH]:
        progress[IS_CUT] = 1
        return
    distance = ways.distance[ways.state[visit]]
    rank = int(min(4.0 * (distance + handicap), MOST_RANK))
    unmet = int(min(ways.unmet[visit] + handicap, MOST_UNMET))
    closest = progress[CLOSEST]
    is_closer = closest == 0 or distance < ways.distance[ways.state[closest]]
    is_progress = is_closer or ways.unmet[visit] < progress[LEAST_UNMET]
    progress[CLOSEST] = visit if is_closer else closest
    progress[LEAST_UNMET] = min(progress[LEAST_UNMET], ways.unmet[visit])
    for queue in range(QUEUES if ways.terms[COST_WEIGHT] == 0.0 else BY_NOVELTY):
        own = (ways.novelty[visit] << 12 | unmet) << 21 | rank if queue & BY_NOVELTY else rank
        if queue == RANDOM:
            own = ways.novelty[visit] << 21 | mix(progress[SALT], visit) & MOST_RANK
        if queue & PREFERRED == 0 or ways.next_preferred[visit] < ways.preferred_end[visit]:
            push(ways.queues, queue * ways.room[VISITS], own << VISIT_BITS | visit)
        if queue & PREFERRED and is_progress:
            progress[TURNS + queue] = min(progress[TURNS + queue], progress[TURNS] - BOOST)


def mark_dead(ways: Ways) -> None:
    """Mark all that an exhausted search without a bound has visited as dead ends.

    If it was cut short, only its start is given up.
    """
    if ways.progress[IS_CUT]:
        give_up(ways, ways.state[1], GIVEN_UP)
        return
    for visit in range(1, ways.used[VISITS]):
        if not ways.is_solved[ways.state[visit]]:
            give_up(ways, ways.state[visit], DEAD)
