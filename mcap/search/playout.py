"""One playout: select, expand, roll out, back up. Keeps to numba's subset, as tree.py does."""

from __future__ import annotations

import math
from typing import NamedTuple

from mcap.keys import mix
from mcap.runtime.cursor import BLOCKED, MOVING, Cursor
from mcap.search.tree import (
    EDGES,
    LINKS,
    NONE,
    STOP,
    Tree,
    add_edge,
    add_link,
    add_node,
    best_edge,
    exceeds,
    find_link,
    find_node,
)

# A node is refreshed so seldom that this many links are read for each visit.
LINKS_A_VISIT = 16


class SearchConfig(NamedTuple):
    discount: float
    penalty: float
    # UCB1's c; if `scaled`, times the returns' range and the root's visits^(1/4).
    exploration: float
    scaled: bool
    share: bool  # One node for equal states, programs and steps left.
    mean_prior: float  # The tries at which a node's best choice makes up half of its value.


class Round(NamedTuple):
    """Playouts from the node `root` that take the first `arms` of `tree.arms` in turn."""

    tree: Tree
    config: SearchConfig
    root: int
    arms: int
    seed: int


def run_playouts(
    tree: Tree,
    cursor: Cursor,
    config: SearchConfig,
    root: int,
    arms: int,
    seed: int,
    start: int,
    stop: int,
) -> None:
    """Playouts take the first `arms` of `tree.arms` in turn, and each turn shares a seed."""
    for index in range(start, stop):
        playout(tree, cursor, config, root, tree.arms[index % arms], mix(seed, index // arms))


def playout(
    tree: Tree, cursor: Cursor, config: SearchConfig, node: int, edge: int, seed: int
) -> None:
    cursor.restart(seed)
    depth, left = 0, tree.left[node]
    result, truncated, spread = 0.0, False, 0.0
    # With a constant c, a good line that starts badly is found again only after eons.
    growth = math.sqrt(math.sqrt(tree.visits[node]))
    while True:
        # A node's first returns may tie by chance, so it takes the widest range on its path.
        spread = max(spread, tree.high[node] - tree.low[node])
        if edge == NONE:
            edge = select(tree, config, node, seed, spread * growth)
        tree.path_node[depth], tree.path_edge[depth] = node, edge
        tree.path_link[depth], tree.path_reward[depth] = NONE, 0.0
        depth += 1
        if tree.option[edge] == STOP:
            break
        tree.path_reward[depth - 1] = cursor.take(tree.option[edge])
        link = tree.path_link[depth - 1] = outcome(
            tree, config, edge, cursor.identity(), left - depth
        )
        node, edge = (NONE if link == NONE else tree.child[link]), NONE
        if node != NONE and tree.first_edge[node] == NONE and is_ripe(tree, node):
            expand(tree, cursor, node)
        if node == NONE or tree.edge_count[node] == 0:
            result, truncated = rollout(cursor, config, left - depth)
            if node != NONE:
                tree.visits[node] += 1
                tree.value[node] += (result - tree.value[node]) / tree.visits[node]
                tree.truncated[node] |= truncated
                tree.explored[node] = tree.first_edge[node] != NONE or left == depth
            break
    back_up(tree, config, depth, result, truncated)


def select(tree: Tree, config: SearchConfig, node: int, seed: int, scale: float) -> int:
    """Untried edges first, at random; then the highest q + c * sqrt(2 ln N / n).

    Among shared nodes, three playouts in four pass over edges below which everything has
    been tried. So a small state space is covered, rather than one good path repeated.
    """
    first: int = tree.first_edge[node]
    untried, lowest_draw, visits = NONE, 0, 0
    for edge in range(first, first + tree.edge_count[node]):
        visits += tree.tries[edge]
        if tree.tries[edge] == 0:
            hinted = tree.option[edge] == tree.hint[node] and tree.option[edge] != STOP
            draw = -1 if hinted else mix(mix(seed, tree.left[node]), tree.option[edge] + 1)
            if untried == NONE or draw < lowest_draw:
                untried, lowest_draw = edge, draw
    if untried != NONE:
        return untried
    c = config.exploration * (scale if config.scaled else 1.0)
    bonus = c * math.sqrt(2 * math.log(visits))
    scouting = config.share and seed & 3 != 0 and not tree.explored[node]
    best, best_score = NONE, 0.0
    for edge in range(first, first + tree.edge_count[node]):
        if scouting and tree.edge_explored[edge]:
            continue
        tries = tree.tries[edge]
        score = tree.total[edge] / tries + bonus / math.sqrt(tries)
        if (
            best == NONE
            or exceeds(score, best_score)
            or (not exceeds(best_score, score) and tie_break(tree, edge) < tie_break(tree, best))
        ):
            best, best_score = edge, score
    return best


def tie_break(tree: Tree, edge: int) -> int:
    """Breaks ties towards what is least known, through this edge or any other."""
    link, tries = tree.first_link[edge], tree.tries[edge]
    return int(tries if link == NONE else tries + 4 * tree.visits[tree.child[link]])


def outcome(tree: Tree, config: SearchConfig, edge: int, identity: int, left: int) -> int:
    """The edge's link to this outcome; NONE if it is new and the tree is full."""
    link = find_link(tree, edge, identity)
    if link != NONE or tree.used[LINKS] == tree.room[LINKS]:
        return link
    child = find_node(tree, identity, left) if config.share else NONE
    if child == NONE:
        child = add_node(tree, identity, left)
        if child == NONE:
            return NONE
        if config.share:
            inherit_hint(tree, child)
    return add_link(tree, edge, child)


def inherit_hint(tree: Tree, node: int) -> None:
    """The last decision met the same states with one step less."""
    twin = find_node(tree, tree.identity[node], tree.left[node] - 1)
    if twin != NONE and tree.edge_count[twin] > 0:
        best = best_edge(tree, twin)
        if best != NONE:
            tree.hint[node] = tree.option[best]


def is_ripe(tree: Tree, node: int) -> bool:
    """A node is expanded at its second visit, or at once if there is an option to follow."""
    return bool(tree.left[node] > 0 and (tree.visits[node] > 0 or tree.hint[node] != NONE))


def expand(tree: Tree, cursor: Cursor, node: int) -> None:
    """Give the node its choices. One that has none, or finds no room, stays a leaf."""
    tree.first_edge[node] = tree.used[EDGES]
    tree.reward[node] = cursor.reward()
    count = 0 if cursor.terminal() else cursor.list_options()
    if count == 0 or tree.used[EDGES] + count >= tree.room[EDGES]:
        return
    for index in range(count):
        add_edge(tree, node, cursor.choice(index))
    if cursor.may_end():
        add_edge(tree, node, STOP)


def rollout(cursor: Cursor, config: SearchConfig, left: int) -> tuple[float, bool]:
    """A sample of V under uniform choices, and whether the horizon ended it."""
    total, weight = 0.0, 1.0
    while True:
        total += weight * cursor.reward()
        if cursor.terminal():
            return total, False
        if left == 0:
            return total, True
        status = cursor.pick()
        if status != MOVING:
            return total - (weight * config.penalty if status == BLOCKED else 0.0), False
        total += weight * cursor.advance()
        weight *= config.discount
        left -= 1


def back_up(tree: Tree, config: SearchConfig, depth: int, result: float, truncated: bool) -> None:
    """Bellman: q is the mean of r + discount * V over the outcomes met, and V = R + max q."""
    for step in range(depth - 1, -1, -1):
        node, edge, link = tree.path_node[step], tree.path_edge[step], tree.path_link[step]
        gain = result
        if link != NONE:
            child = tree.child[link]
            tree.count[link] += 1
            weighted = tree.count[link] * tree.value[child]
            gain, tree.weighted[link] = weighted - tree.weighted[link], weighted
            truncated = truncated or tree.truncated[child] != 0
        tree.tries[edge] += 1
        tree.total[edge] += tree.path_reward[step] + config.discount * gain
        result = tree.path_reward[step] + config.discount * result
        fresh = tree.low[node] > tree.high[node]
        tree.low[node] = result if fresh else min(tree.low[node], result)
        tree.high[node] = result if fresh else max(tree.high[node], result)
        result += tree.reward[node]
        tree.visits[node] += 1
        tree.truncated[node] |= truncated
        if config.share and tree.visits[node] % (1 + tree.link_count[node] // LINKS_A_VISIT) == 0:
            refresh(tree, config, node)
        tree.value[node] = tree.reward[node] + best_value(tree, config, node)


def refresh(tree: Tree, config: SearchConfig, node: int) -> None:
    """Take in what shared children have learnt through their other parents."""
    links, all_explored = 0, True
    for edge in range(tree.first_edge[node], tree.first_edge[node] + tree.edge_count[node]):
        link, gain, explored = tree.first_link[edge], 0.0, tree.tries[edge] > 0
        while link != NONE:
            child = tree.child[link]
            weighted = tree.count[link] * tree.value[child]
            gain += weighted - tree.weighted[link]
            tree.weighted[link] = weighted
            tree.truncated[node] |= tree.truncated[child]
            explored = explored and tree.explored[child] != 0
            link, links = tree.next_link[link], links + 1
        tree.total[edge] += config.discount * gain
        tree.edge_explored[edge] = explored
        all_explored = all_explored and explored
    tree.link_count[node], tree.explored[node] = links, all_explored


def best_value(tree: Tree, config: SearchConfig, node: int) -> float:
    """Max q. The maximum of a few noisy samples is too high, so in doubt it leans to their mean."""
    best = best_edge(tree, node)
    highest: float = tree.total[best] / tree.tries[best]
    link = tree.first_link[best]
    certain = tree.edge_explored[best] and (link == NONE or tree.next_link[link] == NONE)
    if config.mean_prior == 0 or certain:
        return highest
    total, tries = 0.0, 0
    for edge in range(tree.first_edge[node], tree.first_edge[node] + tree.edge_count[node]):
        total += tree.total[edge]
        tries += tree.tries[edge]
    lean: float = config.mean_prior / (config.mean_prior + tree.tries[best])
    return highest + lean * (total / tries - highest)
