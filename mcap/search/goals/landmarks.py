"""Finds conditions that every way must pass, and counts those that a visit's path has not.

A condition is such a *landmark* if the relaxed plan needs it, and none exists without it (Hoffmann,
Porteous and Sebastia, Ordered Landmarks in Planning, 2004). The count is that of Richter, Helmert
and Westphal, Landmarks Revisited (2008), without orderings. Unlike the relaxed plan's cost, it does
not rise when a step undoes what has served its purpose.
"""

from __future__ import annotations

from mcap.runtime.cursor import FeatureCursor
from mcap.search.goals.links import go_to
from mcap.search.goals.relaxed_plan import EFFORT, STAMP, Operators, relaxed_distance
from mcap.search.goals.ways import LANDMARKS, OPTIONS, UNTESTED, WORK, Ways, keep_option
from mcap.search.storage import NONE


def list_candidates(ways: Ways, operators: Operators) -> None:
    """List the conditions that the last relaxed plan achieves, other than the goal's own."""
    goal, count = operators.goal, 0
    for place in range(operators.first_need[goal], operators.first_need[goal + 1]):
        operators.planned[operators.need[place]] = 0
    for condition in range(len(operators.cost)):
        if operators.planned[condition] == operators.notes[STAMP]:
            operators.landmark[count], count = condition, count + 1
    ways.progress[UNTESTED] = count


def try_candidate(ways: Ways, cursor: FeatureCursor, operators: Operators) -> None:
    """Test the next candidate from the search's start. The untested ones follow the landmarks."""
    progress, place = ways.progress, ways.progress[LANDMARKS]
    go_to(ways, cursor, ways.state[1])
    progress[UNTESTED] -= 1
    banned = operators.landmark[place]
    if relaxed_distance(operators, cursor, cursor.list_features(), banned) == NONE:
        progress[LANDMARKS] += 1
    else:
        operators.landmark[place] = operators.landmark[place + progress[UNTESTED]]
    progress[WORK] += 1 + (operators.notes[EFFORT] >> 7)


def landmarks_ahead(ways: Ways, operators: Operators, visit: int) -> int:
    """Count the landmarks that have held nowhere on the path to the visit that was just evaluated.

    Those that have held are a linked list in `options`, whose tail is the parent's list.
    """
    stamp, ahead = operators.notes[STAMP], 0
    link = ways.passed[visit] = ways.passed[ways.parent[visit]] if ways.parent[visit] else NONE
    while link != NONE:
        operators.passed[ways.options[link]], link = stamp, ways.options[link + 1]
    for number in range(ways.progress[LANDMARKS]):
        if operators.passed[number] == stamp:
            continue
        if operators.cost[operators.landmark[number]] > 0:
            ahead += 1
        elif ways.used[OPTIONS] + 2 <= ways.room[OPTIONS]:
            keep_option(ways, number)
            keep_option(ways, ways.passed[visit])
            ways.passed[visit] = ways.used[OPTIONS] - 2
    return ahead
