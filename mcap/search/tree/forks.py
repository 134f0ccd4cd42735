"""Takes a step of a playout so that rare outcomes count by their chances.

A *risk* is a rare outcome of an action or an event, given as a range of that cause's draw. In a
*weighed* step, the running line draws no risk, and each risk gets a *fork*: the same step with
that outcome, valued at once if it ends the episode, and else by a rollout on the same seeds. The
line's value is the mean of its forks' returns and its own, which has the weight that they leave.

Russian roulette bounds the cost: a fork that is made one time in n counts n times. Outcomes of
several events can come together, so a fork's weight is shared among the risks that it draws, as
by Karp and Luby (1983). Neither biases the mean. rare.py decides which steps are weighed.
"""

from __future__ import annotations

from typing import NamedTuple

from mcap.runtime.cursor import PICKED, RiskCursor
from mcap.search.config import SearchConfig
from mcap.search.exact.space import HAS_GOAL, Space, find_state, is_edge_proved, q_of, value_of
from mcap.search.storage import NONE
from mcap.search.tree.nodes import MOST_FORKS, Tree
from mcap.search.tree.rare import (
    EARNED,
    FORKED,
    GOLDEN_FRACTION,
    KEPT,
    OF_ACTION,
    OWNER,
    REACH,
    ROOT_LEFT,
    SHARE,
    SILVER_FRACTION,
    STARTED,
    WAITING,
    looks_at,
    note_return,
    rarity_of,
    rollout_rarity,
    spread,
)
from mcap.support.keys import LOW_63, TO_UNIT, mix
from mcap.task.dynamics import RARE_SHARE

# A step has about this many forks at most.
FORKS_A_STEP = 4
# Roulette raises no fork's weight above this.
MOST_WEIGHT = 0.125
# A draw has 63 bits, of which the last is set here, so that no product with a fraction overflows.
HALF_RANGE = 2.0**62


class Step(NamedTuple):
    """Where a line stands as it takes a step."""

    left: int
    tries: int  # The tries of the tree's edge, or 0 in a rollout.
    edge: int  # The matching edge of the space, or NONE.
    total: float  # The line's return so far.
    discount: float  # The discount from the line's start to here.


class Risks(NamedTuple):
    """The risks that the cursor has listed. Only those whose chance is within the limit count."""

    kind: int
    listed: int
    limit: float
    within: int


class Seeds(NamedTuple):
    """The seeds from which a step's action and its events draw their outcomes."""

    action: int
    events: int

    def of(self, kind: int) -> int:
        return self.action if kind == OF_ACTION else self.events

    def but(self, kind: int, seed: int) -> Seeds:
        """Return these seeds with another one for this kind of risk."""
        return Seeds(seed, self.events) if kind == OF_ACTION else Seeds(self.action, seed)


def weighed_step(
    tree: Tree, space: Space, cursor: RiskCursor, config: SearchConfig, option: int, step: Step
) -> float:
    """Take an option, or PICKED, with outcomes that are not rare. Return the transition reward."""
    cells, left, checkpoint = tree.weighing, step.left, 0
    seeds = Seeds(mix(cursor.seed(), 0), mix(cursor.seed(), 0))
    # The turns spread the root action's draws evenly, so that each outcome has its due.
    if left == cells[ROOT_LEFT]:
        seeds = seeds.but(OF_ACTION, 2 * int(spread(tree, 0, GOLDEN_FRACTION) * HALF_RANGE) + 1)
    for kind in range(2 if config.events else 1):
        if not looks_at(tree, kind, left):
            continue
        rarity = rarity_of(tree, kind, left, step.tries)
        listed = cursor.list_risks(option, NONE if kind == OF_ACTION else seeds.action, rarity)
        option, risks = PICKED, rarest(cursor, kind, listed, rarity)
        if risks.within > 0 and checkpoint == 0:
            waiting = cells[WAITING]
            checkpoint = cursor.checkpoint(tree.fork_checkpoint[waiting - 1] if waiting else 0)
        if risks.within == 0 or checkpoint == 0:
            continue
        make_forks(tree, space, cursor, config, step, risks, checkpoint, seeds)
        while drawn_risks(cursor, risks, seeds.of(kind)) > 0:
            seeds = seeds.but(kind, mix(seeds.of(kind), 1))
    if option == PICKED:
        return cursor.advance_with(seeds.action, seeds.events)
    return cursor.take(option)


def make_forks(
    tree: Tree,
    space: Space,
    cursor: RiskCursor,
    config: SearchConfig,
    step: Step,
    risks: Risks,
    checkpoint: int,
    seeds: Seeds,
) -> None:
    """Fork at those risks that the roulette spares. `checkpoint` is the cursor before the step.

    A fork that ends the episode is valued at once, and any other waits for its rollout.
    """
    cells, line, kind = tree.weighing, tree.line, risks.kind
    left, _, edge, total, discount = step
    crowd, onward = max(1.0, risks.within / FORKS_A_STEP), discount * config.discount
    kept = line[KEPT]
    for index in range(risks.listed):
        chance, purpose = cursor.risk(index).chance, mix(2 * left + kind, index)
        roulette, weight = spread(tree, purpose, SILVER_FRACTION), raised(chance, crowd)
        if chance > risks.limit or roulette * weight >= chance or cells[WAITING] == MOST_FORKS:
            continue
        forced = seeds.but(kind, seed_that_draws(cursor, index, mix(seeds.events, purpose)))
        gain = cursor.advance_with(forced.action, forced.events)
        state = NONE if edge == NONE else find_state(space, cursor.identity())
        own = total + discount * with_control_variate(space, config, edge, left, gain, state)
        is_end = cursor.terminal()
        own += onward * (cursor.reward() + config.bonus) if is_end else 0.0
        cursor.rewind(checkpoint)
        if not is_end:
            weight = raised(chance, crowd * rollout_rarity(tree, kind, left))
            if roulette * weight >= chance:
                continue
        weight *= kept / max(1, drawn_risks(cursor, risks, forced.of(kind)))
        line[KEPT], line[FORKED] = line[KEPT] - weight, line[FORKED] + weight * own
        if is_end:
            note_return(tree, kind, line[EARNED] + line[REACH] * own, chance, line[REACH] * onward)
            continue
        fork = cells[WAITING]
        cells[WAITING], cells[STARTED] = fork + 1, cells[STARTED] + 1
        tree.fork_checkpoint[fork], tree.fork_kind[fork] = checkpoint, kind
        tree.fork_action_seed[fork], tree.fork_events_seed[fork] = forced
        tree.fork_state[fork], tree.fork_left[fork] = state, left - 1
        tree.fork_owner[fork], tree.fork_share[fork] = cells[OWNER], line[SHARE] * onward * weight
        tree.fork_reach[fork], tree.fork_chance[fork] = line[REACH] * onward, chance
        tree.fork_earned[fork] = line[EARNED] + line[REACH] * own


def rarest(cursor: RiskCursor, kind: int, listed: int, rarity: int) -> Risks:
    """Return the listed risks, with a limit so low that most draws are left to the line."""
    limit = 1.0 / rarity
    while True:
        total, within = 0.0, 0
        for index in range(listed):
            chance = cursor.risk(index).chance
            if chance <= limit:
                total, within = total + chance, within + 1
        if total <= max(RARE_SHARE, 1.0 / rarity):
            return Risks(kind, listed, limit, within)
        limit /= 2


def drawn_risks(cursor: RiskCursor, risks: Risks, seed: int) -> int:
    """Count the risks that this seed draws."""
    drawn = 0
    for index in range(risks.listed):
        factor, low, chance = cursor.risk(index)
        if chance <= risks.limit and low <= (seed * factor & LOW_63) * TO_UNIT < low + chance:
            drawn += 1
    return drawn


def seed_that_draws(cursor: RiskCursor, index: int, salt: int) -> int:
    """Return a random one of the seeds that draw a listed risk.

    A draw is the seed times an odd factor, whose inverse modulo 2^63 Newton's method finds.
    """
    factor, low, chance = cursor.risk(index)
    inverse = factor
    for _ in range(5):
        inverse = inverse * (2 - (factor * inverse & LOW_63)) & LOW_63
    half = int(low * HALF_RANGE) + salt % max(1, int(chance * HALF_RANGE))
    return (2 * min(half, LOW_63 >> 1) + 1) * inverse & LOW_63


def raised(chance: float, times: float) -> float:
    """Return the weight of a fork that is made only once in `times` times."""
    return max(chance, min(chance * times, MOST_WEIGHT))


def with_control_variate(
    space: Space, config: SearchConfig, edge: int, left: int, gain: float, reached: int
) -> float:
    """Return a step's reward, less how much better its outcome is than the average one.

    That difference has the mean 0, so it biases nothing: it is a control variate. Each outcome
    then counts by its chance, as far as the space knows its value.

    It is left out where some outcomes may end and others reach the frontier. The usual reward for
    each step left may be far from what those earn. The differences would then add more noise than
    they remove, and the tree would keep the luckiest returns as its best.
    """
    if not config.declared or reached == NONE:
        return gain
    if not config.events and space.link_end[edge] == space.first_link[edge] + 1:
        return gain
    may_mislead = space.usual[0] != 0 and space.progress[HAS_GOAL] != 0 and not config.estimated
    if may_mislead and not is_edge_proved(space, edge, left):
        return gain
    expected = q_of(space, edge, left, config.discount)
    return expected - config.discount * value_of(space, reached, left - 1)
