"""The top of a search's tree as plain data, for a recording."""

from __future__ import annotations

import heapq
import itertools
from typing import Any

from mcap.search.decision import Decision
from mcap.search.online import OnlineSearch
from mcap.search.tree import NONE, STOP, Tree, edges_of

_OUTCOMES = 4
_CHOICES_BELOW_ROOT = 80

Entry = dict[str, Any]


def tree_view(search: OnlineSearch, decision: Decision) -> list[Entry]:
    """The root's choices after `plan`, each as

        {"action": text or None, "q", "visits", "distinct_outcomes": n,
         "outcomes": [{"visits", "value", "tried": n, "choices": [...]}]}

    Only the most frequent outcomes are listed, and below the root only the most visited choices.
    """
    tree, order = search.tree, itertools.count()
    waiting: list[tuple[int, int, int, str | None, Entry]] = []

    def describe(edge: int, action: str | None, q: float | None, visits: int) -> Entry:
        links = _links(tree, edge)
        outcomes = [uncover(link) for link in links[:_OUTCOMES]]
        entry = {"action": action, "q": q, "visits": visits}
        return entry | {"distinct_outcomes": len(links), "outcomes": outcomes}

    def uncover(link: int) -> Entry:
        child = tree.child[link]
        outcome = {"visits": tree.count[link], "value": tree.value[child], "choices": []}
        tried = [edge for edge in edges_of(tree, child) if tree.tries[edge]]
        for edge in tried:
            action = search.action_of(edge)
            if action is not None or tree.option[edge] == STOP:
                heapq.heappush(waiting, (-tree.tries[edge], next(order), edge, action, outcome))
        outcome["tried"] = len(tried)
        return outcome

    top = [
        describe(search.edge_of(option.action), option.action, option.q, option.visits)
        for option in decision.options
    ]
    for _ in range(_CHOICES_BELOW_ROOT):
        if waiting:
            _, _, edge, action, outcome = heapq.heappop(waiting)
            tries = tree.tries[edge]
            outcome["choices"].append(describe(edge, action, tree.total[edge] / tries, tries))
    return top


def _links(tree: Tree, edge: int) -> list[int]:
    """The most frequent first."""
    links, link = [], NONE if edge == NONE else tree.first_link[edge]
    while link != NONE:
        if tree.count[link]:
            links.append(link)
        link = tree.next_link[link]
    return sorted(links, key=lambda each: -tree.count[each])
