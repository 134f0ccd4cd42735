"""The top of a planner's tree as plain data, for a recording."""

from __future__ import annotations

from typing import Any

from mcap.search.decision import Decision
from mcap.search.planner import Planner
from mcap.search.tree import NONE, STOP

_OUTCOMES = 4
_NODES = 60


def tree_view(planner: Planner, decision: Decision) -> list[dict[str, Any]]:
    """The root's choices after `plan`, each as

        {"action": text or None, "q", "visits", "distinct_outcomes": n,
         "outcomes": [{"visits", "value", "choices": [...]}]}

    Only the most frequent outcomes are listed, and only the most visited nodes have choices.
    """
    tree = planner._tree
    options = planner._loaded.cache(planner.settings.engine != "prolog").options
    unopened: list[tuple[int, dict[str, Any]]] = []

    def describe(edge: int, action: str | None, q: float | None) -> dict[str, Any]:
        links, link = [], NONE if edge == NONE else tree.first_link[edge]
        while link != NONE:
            if tree.count[link]:
                links.append(link)
            link = tree.next_link[link]
        outcomes = []
        for link in sorted(links, key=lambda each: -tree.count[each])[:_OUTCOMES]:
            child = tree.child[link]
            outcomes.append({"visits": tree.count[link], "value": tree.value[child], "choices": []})
            if tree.edge_count[child]:
                unopened.append((child, outcomes[-1]))
        visits = 0 if edge == NONE else tree.tries[edge]
        entry = {"action": action, "q": q, "visits": visits}
        return entry | {"distinct_outcomes": len(links), "outcomes": outcomes}

    top = [
        describe(planner._choices.get(option.action or "", (NONE,))[0], option.action, option.q)
        | {"visits": option.visits}
        for option in decision.options
    ]
    for _ in range(_NODES):
        if not unopened:
            break
        unopened.sort(key=lambda each: each[1]["visits"])
        node, outcome = unopened.pop()
        for edge in range(tree.first_edge[node], tree.first_edge[node] + tree.edge_count[node]):
            key = tree.option[edge]
            if tree.tries[edge] and (key == STOP or key in options):
                action = None if key == STOP else options[key].action.text
                outcome["choices"].append(
                    describe(edge, action, tree.total[edge] / tree.tries[edge])
                )
        outcome["choices"].sort(key=lambda choice: -choice["q"])
    return top
