"""Adds edges near a known way, among which the solver may find a cheaper one.

Both methods are those of Nakhost and Müller, Action Elimination and Plan Neighborhood Graph Search
(2010).
"""

from __future__ import annotations

from mcap.runtime.cursor import FeatureCursor
from mcap.search.goals.best_first import list_options
from mcap.search.goals.links import edge_for, go_to
from mcap.search.goals.values import best_outcome, cost_of
from mcap.search.goals.ways import (
    FULL,
    HEAD,
    MOST_DEPTH,
    OPEN,
    OPTIONS,
    VISITS,
    WORK,
    Ways,
    add_visit,
    keep_option,
    links_of,
    visit_of,
)
from mcap.search.storage import NONE


def next_on_way(ways: Ways, state: int) -> int:
    """Return the best outcome of the policy's step from a state, or NONE if it takes none."""
    return NONE if ways.best[state] == NONE else best_outcome(ways, ways.best[state])


def eliminate(ways: Ways, cursor: FeatureCursor, start: int) -> bool:
    """Leave out the way's first action, and take those of the others that are still offered.

    Return whether that seems to lead to a cheaper way. Each step gets its likeliest outcome.
    """
    state, model, spent = start, next_on_way(ways, start), 0.0
    while ways.best[model] != NONE and ways.kind[state] == OPEN:
        option, model = ways.option[ways.best[model]], next_on_way(ways, model)
        if is_offered(ways, cursor, state, option):
            edge = edge_for(ways, cursor, state, option)
            if edge == NONE:
                return False
            link = likeliest_link(ways, edge)
            state, spent = ways.target[link], spent + cost_of(ways, edge) / ways.chance[link]
            if ways.is_solved[state] and spent + ways.value[state] < 0.999999 * ways.value[start]:
                return True
            if state == model:
                return False
    return False


def likeliest_link(ways: Ways, edge: int) -> int:
    """Return the edge's likeliest link. One that stays put counts only if it is alone."""
    best = ways.first_link[edge]
    for link in links_of(ways, edge):
        is_better = ways.chance[link] > ways.chance[best] or ways.target[best] == ways.owner[edge]
        if is_better and ways.target[link] != ways.owner[edge]:
            best = link
    return best


def is_offered(ways: Ways, cursor: FeatureCursor, state: int, option: int) -> bool:
    go_to(ways, cursor, state)
    for index in range(list_options(ways, cursor)):  # noqa: SIM110 (the subset has no generators)
        if cursor.choice(index) == option:
            return True
    return False


def link_all(ways: Ways, cursor: FeatureCursor, state: int, visits: bool) -> None:
    """Give the state an edge for each option. With `visits`, their new outcomes get visits."""
    first = ways.used[OPTIONS]
    go_to(ways, cursor, state)
    for index in range(list_options(ways, cursor)):
        keep_option(ways, cursor.choice(index))
    for place in range(first, ways.used[OPTIONS]):
        edge = edge_for(ways, cursor, state, ways.options[place])
        for link in links_of(ways, edge) if visits and edge != NONE else range(0):
            if visit_of(ways, ways.target[link]) == 0:
                add_visit(ways, ways.target[link], visit_of(ways, state), edge)
    ways.used[OPTIONS] = first


def begin_widening(ways: Ways, state: int) -> None:
    """Drop the last search, and begin a breadth-first one from all states on this one's way."""
    ways.used[VISITS], ways.used[OPTIONS], ways.progress[HEAD] = 1, 0, 1
    while state != NONE and visit_of(ways, state) == 0:
        add_visit(ways, state, 0, NONE)
        state = next_on_way(ways, state)


def widen(ways: Ways, cursor: FeatureCursor, work: int) -> bool:
    """Give the nearest states all their edges, up to this much WORK. Return whether that is all."""
    progress = ways.progress
    while progress[HEAD] < ways.used[VISITS] and not progress[FULL]:
        if progress[WORK] >= work:
            return False
        state = ways.state[progress[HEAD]]
        progress[HEAD] += 1
        if ways.kind[state] == OPEN and ways.depth[progress[HEAD] - 1] < progress[MOST_DEPTH]:
            link_all(ways, cursor, state, True)
    return True
