"""Keeps playouts from choosing an option that is plainly too risky.

Forks charge a rollout for every risk that it takes. If it took them at random, a place that only
offers a reckless action would look as bad as one that forces it. So a risk is a *hazard* once its
expected loss exceeds every ordinary reward, and an option that has one counts as advised against.
A hazard is recognised by its chance, which carries over to other states and similar actions.
"""

from __future__ import annotations

from mcap.runtime.cursor import PICKED, RiskCursor
from mcap.search.config import SearchConfig, pick
from mcap.search.storage import NONE
from mcap.search.tree.nodes import Tree, edges_of
from mcap.search.tree.rare import CORNERED, OF_ACTION, RARE, STANDS_OUT
from mcap.search.tree.selection import PATIENCE
from mcap.support.keys import mix

# A rollout tries this many other options, and stops looking after this many failures in a row.
MOST_DETOURS, MOST_CORNERED = 8, 4


def note_ordinary(tree: Tree, reward: float) -> None:
    """Note a reward that a playout's own line has met."""
    tree.ordinary[0] = max(tree.ordinary[0], abs(reward))


def learn_hazards(tree: Tree, result: float) -> bool:
    """Compare the playout's worst forks with its own return, and tell if it found a hazard."""
    is_new = False
    for kind in range(2):
        chance, reach = tree.worst_chance[kind], tree.worst_reach[kind]
        if tree.worst[kind] >= result or chance > 1 / RARE or reach == 0:
            continue
        loss = chance * (result - tree.worst[kind]) / reach
        if loss > tree.ordinary[0]:
            tree.hazard_loss[kind] = max(tree.hazard_loss[kind], loss)
            is_new = is_new or not tree.hazard_low[kind] <= chance <= tree.hazard_high[kind]
            tree.hazard_low[kind] = min(tree.hazard_low[kind], chance)
            tree.hazard_high[kind] = max(tree.hazard_high[kind], chance)
    return is_new


def is_feared(tree: Tree, kind: int) -> bool:
    """Tell whether this kind of risk has shown a hazard."""
    stands_out = tree.weighing[STANDS_OUT] >> kind & 1
    return bool(stands_out and tree.hazard_loss[kind] > tree.ordinary[0])


def has_hazard(tree: Tree, cursor: RiskCursor, option: int) -> bool:
    """Tell whether the option's action has a hazard, or leads to an event that has one."""
    for kind in range(2):
        if is_feared(tree, kind):
            # This seed is not the step's own, which a choice must not know.
            seed = NONE if kind == OF_ACTION else mix(cursor.seed(), 1)
            for index in range(cursor.list_risks(option, seed, RARE)):
                if tree.hazard_low[kind] <= cursor.risk(index).chance <= tree.hazard_high[kind]:
                    return True
    return False


def avoid_hazards(tree: Tree, cursor: RiskCursor, config: SearchConfig) -> int:
    """Return PICKED, or if that has a hazard, an option that is as well advised and has none."""
    cells = tree.weighing
    if not has_hazard(tree, cursor, PICKED):
        cells[CORNERED] = 0
        return PICKED
    if cells[CORNERED] >= MOST_CORNERED:
        return PICKED
    count, advice = cursor.list_options(), 0
    for index in range(count):
        advice = max(advice, cursor.advice(index))
    tried, first = 0, mix(cursor.seed(), 2) % max(1, count)
    for offset in range(count):
        index = (first + offset) % count
        if cursor.advice(index) == advice and tried < MOST_DETOURS:
            option, tried = cursor.choice(index), tried + 1
            if not has_hazard(tree, cursor, option):
                cells[CORNERED] = 0
                return option
            cursor.list_options()  # Listing the risks may have overwritten them.
    cells[CORNERED] += 1
    pick(cursor, config)
    return PICKED


def advise_against_hazards(tree: Tree, cursor: RiskCursor, config: SearchConfig, node: int) -> None:
    """Lower the advice of those edges of a new node that have a hazard."""
    best = NONE
    for edge in edges_of(tree, node):
        if tree.option[edge] >= 0 and has_hazard(tree, cursor, tree.option[edge]):
            tree.advice[edge] -= 1
            tree.favour[edge] -= 0 if config.uniform else PATIENCE
        best = max(best, tree.advice[edge])
    tree.best_advice[node] = best
