"""The graph of the steps that have been tried on the way to a goal, and a search's notes on it.

As in exact/space.py, a *state* includes the rest of the program, an *edge* is an option, and a
*link* is an outcome. But here a state has only the edges that were tried, and a link includes the
events. A *visit* is what one best-first search knows of a state.
"""

from __future__ import annotations

from typing import NamedTuple

from mcap.compiler.columns import Floats, Ints, Packed, interleaved
from mcap.search.hash_table import cells_in_use, clear_table, table_length
from mcap.search.storage import NONE, Stored
from mcap.support.pages import machine_bytes

STATES, EDGES, LINKS, VISITS, OPTIONS, SOLVED = range(6)

# These are the kinds of states. From a DEAD one no goal can be reached. A search from one that is
# GIVEN_UP has found none within its effort.
OPEN, GOAL, DEAD, GIVEN_UP = range(4)
# These tell how a search stands.
SEARCHING, FOUND, EXHAUSTED = range(3)

# These index `progress`.
(
    WORK,  # The effort so far, in units of about one step.
    FULL,
    HAS_EVENTS,
    IS_REQUIRED,  # The goal comes first, so `worth` counts only what successes earn.
    COUNTS_UNMET,  # The cursor's estimate is the number of the goal's parts that do not hold.
    BRANCHED,  # Some edge has several outcomes.
    SAMPLED,  # Some edge has only a sample of its outcomes.
    UNEVEN,  # Some step gains, or some state that goes on has another reward than the root.
    DEAD_ENDS,
    BAD_ENDS,  # The terminal states that are worth too little to be goals.
    MOST_DEPTH,  # A search goes no further than this many steps.
    STATUS,  # The rest, up to SEEN, belong to the present search.
    IS_CUT,  # It has met that bound, or a state that was given up.
    IS_WARY,  # It follows only the worst outcome of each step.
    SALT,
    NOVELTIES,  # The bits of `seen` that are set.
    CLOSEST,  # The visit that seems nearest to a goal.
    LEAST_UNMET,
    LANDMARKS,  # The numbers of its landmarks, and of the candidates that are left.
    UNTESTED,
    HEAD,  # The next visit of a breadth-first search.
    SEEN,  # The solver has taken in the edges before this one,
    MARKED,  # and has looked behind this many solved states.
    FIRST_WAITING,  # These two bound the solver's queue, a ring in `waiting`.
    WAITING,
    READS,  # What it has read since the values were last up to date.
    TURNS,  # From here on, each of the search's queues has the number of its turns.
) = range(27)
QUEUES = 5

# These index `terms`.
(
    DISCOUNT,
    PENALTY,  # What a state that is blocked or hopeless loses.
    LEAST_WORTH,  # A terminal state is a goal if it is worth more, with the step into it.
    DEAREST,  # The highest cost of a step.
    SCALE,  # The unit of cost. It is DEAREST, as that was when the values were last reset.
    BOUND,  # The present search looks only for ways whose price is below this.
    COST_WEIGHT,  # What a unit of cost adds to a visit's rank in that search,
    RISK_WEIGHT,  # and what certain failure would add.
) = range(8)

# An edge with more outcomes than this keeps a sample of them.
MOST_LINKS = 32
# The table of features that have been seen has this many cells, of 32 bits each.
SEEN_CELLS = 1 << 20

# The rows of each kind, for each node of the limit `tree`. Together they take these bytes.
_ROWS_A_NODE = {STATES: 2, EDGES: 6, LINKS: 8, VISITS: 2, OPTIONS: 24, SOLVED: 2}
_NODE_BYTES, _MOST_NODES = 1500, 1 << 24


@interleaved(
    "used", "progress", "identity", "value", "edge_key", "target", "state", "options", "solved",
    "waiting", "trail", "queues", "outcome", "seen", "state_table", "edge_table",
)  # fmt: skip
class Ways(NamedTuple):
    used: Ints  # STATES to SOLVED index this and `room`.
    room: Ints
    progress: Ints
    terms: Floats
    # States
    identity: Ints
    origin: Ints  # The edge by which it was first reached.
    kind: Ints
    reward: Floats
    distance: Ints  # The estimated steps to a goal, or NONE if no search has been here.
    visit: Ints  # Its latest visit, which may be of an earlier search.
    # States, as the solver reads them
    value: (
        Floats  # The expected cost of the best known policy, in which failing costs a great deal.
    )
    loss: Floats  # That policy's chance of failing,
    risk: Floats  # the part of that which comes from known dead ends,
    worth: Floats  # its return without the state's own reward,
    length: Floats  # and its expected number of steps.
    best: Ints  # The policy's edge, or NONE.
    first_into: Ints  # The first of the links that lead here.
    is_solved: Ints  # Some known path leads from here to a goal.
    is_waiting: Ints
    # Edges
    edge_key: Ints
    owner: Ints
    option: Ints
    gain: Floats
    first_link: Ints
    link_end: Ints
    # Links
    target: Ints
    chance: Floats
    edge: Ints
    next_into: Ints
    # Visits. They count from 1, so that 0 means none.
    state: Ints
    parent: Ints  # The visit and the edge by which the search came here.
    way: Ints
    depth: Ints
    price: Floats  # The cost of getting here, with that of the failures on the way.
    handicap: Floats  # What cost, risk and needed luck add to its rank.
    unmet: Ints  # The parts of the goal that do not hold, and the landmarks that lie ahead.
    passed: Ints
    novelty: Ints
    next_preferred: Ints  # These two ranges of `options` are yet to be tried.
    preferred_end: Ints
    next_option: Ints
    option_end: Ints
    options: Ints
    solved: Ints  # The states that are solved.
    waiting: Ints
    trail: Ints  # The edges that lead back to a state which the cursor has dropped.
    queues: Ints  # A heap for each queue, with `room[VISITS]` cells.
    # The outcomes of the last step
    outcome: Ints
    outcome_chance: Floats
    afterstate: Ints
    after_chance: Floats
    seen: Ints
    state_table: Ints
    edge_table: Ints
    packed: Packed


_COUNTED = dict.fromkeys(("identity", "value"), STATES) | {
    "edge_key": EDGES, "target": LINKS, "state": VISITS, "queues": VISITS, "options": OPTIONS,
    "solved": SOLVED,
}  # fmt: skip


def allocate_ways(nodes: int) -> Stored[Ways]:
    """Reserve a graph for the limit `tree`, or for what the machine can hold if that is less."""
    nodes = max(MOST_LINKS, min(nodes, _MOST_NODES, machine_bytes() // _NODE_BYTES))
    room = {kind: rows * nodes for kind, rows in _ROWS_A_NODE.items()}
    lengths = {name: room[kind] for name, kind in _COUNTED.items()}
    lengths |= {"used": len(room), "progress": TURNS + QUEUES, "queues": QUEUES * room[VISITS]}
    lengths |= {"waiting": room[STATES], "trail": room[STATES]}
    lengths |= {"outcome": MOST_LINKS, "seen": SEEN_CELLS}
    lengths |= {"state_table": table_length(room[STATES]), "edge_table": table_length(room[EDGES])}
    growing = dict.fromkeys(("state_table", "edge_table"), cells_in_use)
    stored = Stored(Ways, lengths, _COUNTED, growing)
    ways = stored.views
    for kind, rows in room.items():
        ways.used[kind], ways.room[kind] = 0, rows
    for cell in range(len(ways.progress)):
        ways.progress[cell], ways.terms[cell] = 0, 0.0
    clear_table(ways.state_table)
    clear_table(ways.edge_table)
    return stored


def links_of(ways: Ways, edge: int) -> range:
    return range(ways.first_link[edge], ways.link_end[edge])


def is_lost(ways: Ways, state: int) -> bool:
    """Tell whether the state counts as a failure."""
    return ways.kind[state] >= DEAD


def has_way(ways: Ways, state: int) -> bool:
    """Tell whether the state is a goal, or the policy leads from it to one."""
    return ways.kind[state] == GOAL or ways.best[state] != NONE


def visit_of(ways: Ways, state: int) -> int:
    """Return the present search's visit of a state, or 0."""
    visit = ways.visit[state]
    return visit if 0 < visit < ways.used[VISITS] and ways.state[visit] == state else 0


def add_visit(ways: Ways, state: int, parent: int, way: int) -> int:
    visit = ways.visit[state] = ways.used[VISITS]
    ways.used[VISITS] += 1
    ways.state[visit], ways.parent[visit], ways.way[visit] = state, parent, way
    ways.depth[visit] = ways.depth[parent] + 1 if parent else 0
    return visit


def keep_option(ways: Ways, option: int) -> None:
    if ways.used[OPTIONS] == ways.room[OPTIONS]:
        ways.progress[FULL] = 1
    else:
        ways.options[ways.used[OPTIONS]] = option
        ways.used[OPTIONS] += 1


def give_up(ways: Ways, state: int, kind: int) -> None:
    """Count the state as a failure of this kind."""
    ways.kind[state] = kind
    ways.progress[DEAD_ENDS] += 1
