"""Finds the best policy among the edges that have been tried.

Failing has a finite but very high cost, as in Kolobov, Mausam and Weld, A Theory of Goal-Oriented
MDPs with Dead Ends (2012). Values fall from above that, backwards from the goals, so the policy
never prefers a loop. Where no step has several outcomes, new edges only continue that work.

The exact solvers count a state that has not been explored as a failure. Here it is taken to be a
little worse than the best outcome of the same step. Otherwise a short and deadly way would beat a
safe one whose many branches have not all been followed.
"""

from __future__ import annotations

import math

from mcap.search.goals.ways import (
    BRANCHED,
    DEAD_ENDS,
    DEAREST,
    DISCOUNT,
    EDGES,
    FIRST_WAITING,
    GOAL,
    IS_REQUIRED,
    MARKED,
    OPEN,
    READS,
    SCALE,
    SEEN,
    SOLVED,
    STATES,
    WAITING,
    WORK,
    Ways,
    has_way,
    is_lost,
    links_of,
)
from mcap.search.storage import NONE
from mcap.support.keys import TO_UNIT, mix

# In units of SCALE, these are the cost of failing, and what each step costs besides its own cost.
FAILURE, STEP = 1e6, 1e-4
# Values start at this many times the cost of failing, so that even the slimmest chance lowers them.
UNSOLVED = 2.0
# An unexplored outcome costs this many further steps. Once a dead end has been met, it also has
# a chance of failing: the first if it seems no further from a goal than the explored one, and else
# the second.
DETOUR, SLIGHT_DOUBT, DOUBT = 3.0, 0.002, 0.1
# A value is replaced only by one that is less by this share. Where a loop is seldom left, values
# fall slowly, so the share grows with the passes over the states. The values are then too high.
TOLERANCE = 1e-8
# A trial follows the policy for at most this many steps.
TRIAL_STEPS = 2000


def unit_cost(ways: Ways) -> float:
    return ways.terms[SCALE] if ways.terms[SCALE] > 0.0 else 1.0


def failure_cost(ways: Ways) -> float:
    return FAILURE * unit_cost(ways)


def cost_of(ways: Ways, edge: int) -> float:
    """Return what a step loses, which is more than 0 so that shorter ways win ties."""
    own = max(0.0, -ways.gain[edge] - ways.reward[ways.owner[edge]])
    return own + (STEP * ways.terms[SCALE] if ways.terms[SCALE] > 0.0 else 1.0)


def add_goal(ways: Ways, state: int) -> None:
    mark_solved(ways, state)
    ways.kind[state] = GOAL
    ways.value[state] = ways.loss[state] = ways.risk[state] = 0.0


def mark_solved(ways: Ways, state: int) -> None:
    if not ways.is_solved[state]:
        ways.solved[ways.used[SOLVED]] = state
        ways.used[SOLVED] += 1
        ways.is_solved[state], ways.kind[state] = 1, OPEN
        ways.value[state], ways.length[state] = UNSOLVED * failure_cost(ways), 0.0
        ways.loss[state] = ways.risk[state] = 1.0


def wait(ways: Ways, state: int) -> None:
    """Queue a state whose value the states before it have yet to take in."""
    if not ways.is_waiting[state]:
        progress, ways.is_waiting[state] = ways.progress, 1
        ways.waiting[(progress[FIRST_WAITING] + progress[WAITING]) % ways.room[STATES]] = state
        progress[WAITING] += 1


def reset_values(ways: Ways) -> None:
    """Have `solve` start again from the goals. The old policy holds until that replaces it."""
    ways.terms[SCALE] = ways.terms[DEAREST]
    ways.progress[FIRST_WAITING] = ways.progress[WAITING] = 0
    ways.progress[WORK] += ways.used[SOLVED] >> 4
    for place in range(ways.used[SOLVED]):
        state = ways.solved[place]
        ways.is_waiting[state] = 0
        if ways.kind[state] == GOAL:
            wait(ways, state)
        else:
            ways.value[state] = UNSOLVED * failure_cost(ways)


def solve(ways: Ways, work: int) -> bool:
    """Bring the values up to date, or stop at this much WORK. Return whether they are."""
    progress = ways.progress
    while progress[WORK] < work:
        if progress[SEEN] < ways.used[EDGES]:
            for link in links_of(ways, progress[SEEN]):
                if ways.is_solved[ways.target[link]]:
                    mark_solved(ways, ways.owner[progress[SEEN]])
                    wait(ways, ways.target[link])
            progress[SEEN] += 1
        elif progress[MARKED] < ways.used[SOLVED]:
            link = ways.first_into[ways.solved[progress[MARKED]]]
            while link != NONE:
                mark_solved(ways, ways.owner[ways.edge[link]])
                link = ways.next_into[link]
            progress[MARKED] += 1
        elif progress[WAITING] > 0:
            state = ways.waiting[progress[FIRST_WAITING]]
            progress[FIRST_WAITING] = (progress[FIRST_WAITING] + 1) % ways.room[STATES]
            progress[WAITING] -= 1
            ways.is_waiting[state], link = 0, ways.first_into[state]
            passes = progress[BRANCHED] * progress[READS] / (ways.used[SOLVED] + 100)
            while link != NONE:
                back_up(ways, ways.edge[link], TOLERANCE * (1.0 + 0.1 * passes * passes * passes))
                link = ways.next_into[link]
        else:
            progress[READS] = 0
            return True
        progress[READS] += 1
        progress[WORK] += progress[READS] & (1 if progress[BRANCHED] else 7) == 0
    return False


def back_up(ways: Ways, edge: int, tolerance: float) -> None:
    """Make the edge its state's best, if it is."""
    state, value = ways.owner[edge], value_of(ways, edge)
    if value < ways.value[state] * (1.0 - tolerance):
        loss, risk, worth, length = prospects(ways, edge)
        ways.loss[state], ways.risk[state] = loss, risk
        ways.worth[state], ways.length[state] = worth, length
        ways.value[state], ways.best[state] = value, edge
        wait(ways, state)


def best_outcome(ways: Ways, edge: int) -> int:
    """Return the solved outcome with the lowest value, other than staying put, or NONE."""
    best = NONE
    for link in links_of(ways, edge):
        state = ways.target[link]
        is_way = ways.is_solved[state] and state != ways.owner[edge]
        if is_way and (best == NONE or ways.value[state] < ways.value[best]):
            best = state
    return best


def doubt(ways: Ways, state: int, best: int) -> float:
    """Return the chance that an unexplored outcome fails where the `best` one would not."""
    if not ways.progress[DEAD_ENDS]:
        return 0.0
    return SLIGHT_DOUBT if 0 <= ways.distance[state] <= ways.distance[best] else DOUBT


def value_of(ways: Ways, edge: int) -> float:
    """Return the expected cost of taking the edge until it leads away, and then the policy."""
    best, failure, cost = best_outcome(ways, edge), failure_cost(ways), cost_of(ways, edge)
    if best == NONE:
        return math.inf
    total, leaving, known = cost, 0.0, ways.value[best]
    for link in links_of(ways, edge):
        state, chance = ways.target[link], ways.chance[link]
        if state == ways.owner[edge]:
            continue
        if ways.is_solved[state]:
            own = ways.value[state]
        elif is_lost(ways, state):
            own = failure
        else:
            own = known + DETOUR * unit_cost(ways)
            own += doubt(ways, state, best) * max(0.0, failure - known)
        total, leaving = total + chance * own, leaving + chance
    return total / leaving


def prospects(ways: Ways, edge: int) -> tuple[float, float, float, float]:
    """Return the `loss`, the `risk`, the `worth` and the `length` that go with `value_of`."""
    best, owner, is_required = (
        best_outcome(ways, edge),
        ways.owner[edge],
        ways.progress[IS_REQUIRED],
    )
    loss, risk, worth, length, leaving = 0.0, 0.0, 0.0, 1.0, 0.0
    for link in links_of(ways, edge):
        state, chance = ways.target[link], ways.chance[link]
        if state == owner:
            worth += chance * ways.reward[owner]
            continue
        leaving += chance
        if is_lost(ways, state):
            loss, risk = loss + chance, risk + chance
            worth += 0.0 if is_required else chance * (ways.reward[state] + ways.worth[state])
            continue
        worth += chance * ways.reward[state]
        if not ways.is_solved[state]:
            loss += chance * doubt(ways, state, best) * (1.0 - ways.loss[best])
            prize = ways.reward[best] if ways.kind[best] == GOAL else 0.0
            state, worth = best, worth + chance * (prize - DETOUR * ways.terms[SCALE])
        loss, risk = loss + chance * ways.loss[state], risk + chance * ways.risk[state]
        worth += chance * ways.worth[state]
        length += chance * ways.length[state]
    discount, gain = ways.terms[DISCOUNT], ways.gain[edge]
    if is_required:
        gain *= 1.0 - loss / leaving
    worth = (gain + discount * worth) / (1.0 - discount + discount * leaving)
    return loss / leaving, risk / leaving, worth, length / leaving


def trial(ways: Ways, state: int, seed: int) -> int:
    """Follow the policy with random outcomes. Return the unexplored state it meets, or NONE."""
    for step in range(TRIAL_STEPS):
        if ways.kind[state] != OPEN:
            break
        if not has_way(ways, state):
            return NONE if ways.is_solved[state] else state
        draw, edge = mix(seed, step) * TO_UNIT, ways.best[state]
        ways.progress[WORK] += step & 7 == 0
        for link in links_of(ways, edge):
            if draw >= 0.0:
                state = ways.target[link]
            draw -= ways.chance[link]
    return NONE
