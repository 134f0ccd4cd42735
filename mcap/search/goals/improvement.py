"""Improves a state's way: makes it cheaper where steps are certain, and otherwise safer."""

from __future__ import annotations

from collections.abc import Sequence

from mcap.search.goals import ways as at
from mcap.search.goals.explorer import Explorer
from mcap.search.goals.shortening import likeliest_link, next_on_way
from mcap.search.goals.values import failure_cost
from mcap.search.goals.ways import Ways, give_up, has_way, links_of
from mcap.search.storage import NONE
from mcap.support.keys import mix

# A step that is sure to fail would count as this many steps: in a search for any way, and in one
# for a safer way.
RISK_WEIGHT, _SAFER_RISK_WEIGHT = 50.0, 500.0
# Searches for a cheaper way weigh the distance by each of these in turn.
_WEIGHTS = (3.0, 2.0, 1.5, 1.0)
# A safer way is looked for above this chance of failing, and aims to cut that to these shares in
# turn, each by a wary search or not.
_LEAST_RISK, _AIMS = 0.005, ((0.2, True), (0.2, False), (0.8, False))
# The policy is tried this often to find the states that it is likely to meet.
_TRIALS = 48
# Improvements stop when the graph takes this share of its room.
_MOST_CROWDED = 0.75
# A decision looks for ways after this many of the options that gain.
_MOST_GAINS = 4


def shorten(explorer: Explorer, state: int, work: int) -> bool:
    """Spend about this much work on a cheaper way. Return whether more could still help."""
    until = explorer.work + work
    _eliminate_actions(explorer, state, until)
    _widen(explorer, state, min(until, explorer.work + work // 8))
    for weight in _WEIGHTS:
        share = explorer.work + (until - explorer.work) // 4
        if explorer.is_crowded(_MOST_CROWDED) or _restart(explorer, state, weight, share):
            return False
        _eliminate_actions(explorer, state, until)
    for parts in (3, 1):
        if _widen(explorer, state, explorer.work + (until - explorer.work) // parts):
            return False
    return not explorer.is_crowded(_MOST_CROWDED)


def _eliminate_actions(explorer: Explorer, state: int, until: int) -> None:
    while explorer.ways.best[state] != NONE and explorer.work < until:
        before = explorer.ways.value[state]
        if explorer.eliminate(state):
            explorer.solve()
        if explorer.ways.value[state] >= before:
            state = next_on_way(explorer.ways, state)
    explorer.solve()


def _widen(explorer: Explorer, state: int, until: int) -> bool:
    is_over = explorer.widen(state, until)
    explorer.solve()
    return is_over


def _restart(explorer: Explorer, state: int, weight: float, until: int) -> bool:
    """Search by weighted A* until it has a cheaper way, and return whether there is none at all.

    This is Richter, Thayer and Ruml, The Joy of Forgetting (2010).
    """
    ways = explorer.ways
    steps_a_cost = ways.length[state] / ways.value[state]
    explorer.begin_search(state, 0.0, ways.value[state] * (1 - 1e-6), steps_a_cost / weight)
    while (status := explorer.search(until)) == at.FOUND:
        explorer.solve()
        ways.terms[at.BOUND] = ways.value[state] * (1 - 1e-6)
    return status == at.EXHAUSTED


def gaining_edges(ways: Ways, state: int, edges: Sequence[int]) -> list[int]:
    """Return the state's edges that gain the most at once, if any does and rewards count.

    The solver knows only costs, so it would pass them by.
    """
    if ways.progress[at.IS_REQUIRED] or not ways.progress[at.UNEVEN]:
        return []

    def gain(edge: int) -> float:
        rewards = (ways.chance[k] * ways.reward[ways.target[k]] for k in links_of(ways, edge))
        return ways.gain[edge] + sum(rewards) - min(0.0, ways.reward[state])

    gains = {edge: own for edge in edges if (own := gain(edge)) > 1e-9}
    return sorted(gains, key=gains.__getitem__, reverse=True)[:_MOST_GAINS]


def join_gains(explorer: Explorer, state: int, edges: Sequence[int], work: int) -> None:
    """Spend about this much work on ways from the outcomes of the `gaining_edges`."""
    ways, share = explorer.ways, work // (2 * _MOST_GAINS)
    for edge in gaining_edges(ways, state, edges) if has_way(ways, state) else ():
        target = ways.target[likeliest_link(ways, edge)]
        if ways.kind[target] == at.OPEN and not ways.is_solved[target]:
            _extend(explorer, target, ways.risk[state], share)
            if has_way(ways, target):
                _eliminate_actions(explorer, target, explorer.work + share)


def secure(explorer: Explorer, state: int, work: int, seed: int, is_first: bool) -> None:
    """Spend at most about this much work on the outcomes and the risks of the state's policy.

    As in Teichteil-Königsbuch, Kuter and Infantes, Incremental Plan Aggregation for Generating
    Policies in MDPs (2010), ways are added from the unexplored states that the policy is likely to
    meet. In between, a search looks for a safer way from the state itself.
    """
    until, may_be_safer = explorer.work + work, True
    if is_first and not explorer.notes(at.DEAD_ENDS):
        shorten(explorer, state, work // 2)
    while explorer.work < until and not explorer.notes(at.FULL):
        if may_be_safer:
            may_be_safer = _make_safer(explorer, state, min(until - explorer.work, work // 2))
        seed = mix(seed, 0)
        met = [explorer.trial(state, mix(seed, number + 1)) for number in range(_TRIALS)]
        fringe = sorted(dict.fromkeys(each for each in met if each != NONE), key=met.count)[::-1]
        if not (fringe or may_be_safer):
            return
        dead_ends = explorer.ways.progress[at.DEAD_ENDS]
        for each in fringe:
            is_due = explorer.work < until and not explorer.ways.is_solved[each]
            if is_due and not _extend(explorer, each, explorer.ways.risk[state], work // 4):
                until = explorer.work
        explorer.solve(afresh=True)
        may_be_safer |= explorer.ways.progress[at.DEAD_ENDS] > dead_ends


def _extend(explorer: Explorer, state: int, expected: float, work: int) -> bool:
    """Join an unexplored state to the known ways, and return False if it stays unexplored.

    A way with more than the `expected` risk is made safer. Where there are dead ends, a state
    counts as one if this much work finds no way.
    """
    ways = explorer.ways
    explorer.begin_search(state, RISK_WEIGHT)
    status = explorer.search(explorer.work + work)
    if status == at.FOUND:
        explorer.solve()
        if ways.risk[state] > expected + _LEAST_RISK:
            _make_safer(explorer, state, work)
    elif status == at.SEARCHING:
        if not explorer.notes(at.DEAD_ENDS):
            return False
        give_up(ways, state, at.GIVEN_UP)
    return True


def _make_safer(explorer: Explorer, state: int, work: int) -> bool:
    """Search for a way that is less likely to fail, and return whether the policy has taken one.

    The boldest aim comes first, since its bound keeps the search from all the risky short cuts.
    """
    ways = explorer.ways
    if not has_way(ways, state) or ways.risk[state] <= _LEAST_RISK:
        return False
    before, risk = ways.value[state], ways.risk[state]
    for aim, is_wary in _AIMS:
        until = explorer.work + work // len(_AIMS)
        bound = aim * risk * failure_cost(ways)
        explorer.begin_search(state, _SAFER_RISK_WEIGHT, bound, is_wary=is_wary)
        while explorer.search(until) == at.FOUND:
            explorer.solve()
            if ways.value[state] < before * 0.999:
                return True
    return False
