"""The value of a leaf of the tree. In numba's subset."""

from __future__ import annotations

from mcap.keys import mix
from mcap.runtime.cursor import BLOCKED, MOVING, Cursor
from mcap.search.config import SearchConfig, exceeds, penalty_at, penalty_share
from mcap.search.space import Space, find_state, has_q, q_of, value_of
from mcap.search.storage import NONE


def rollout(cursor: Cursor, config: SearchConfig, left: int, last: int) -> tuple[float, int]:
    """A sample of V under uniform choices, cut off when `last` steps are left.

    Also the steps that were left when it ended by itself, or NONE if it was cut off.
    """
    total, weight = 0.0, 1.0
    start = left
    while True:
        total += weight * cursor.reward()
        if cursor.terminal():
            return total + weight * config.bonus, left
        is_penalised = left > 0 or config.blocks_last and left == start
        if not (is_penalised or config.estimated):
            return total, NONE
        status = cursor.pick()
        if status != MOVING:
            if status == BLOCKED and is_penalised:
                total -= weight * penalty_share(config, left) * penalty_at(cursor, config)
            return total, left if left > 0 else NONE
        if left == last:
            return total + (weight * cursor.estimate() if config.estimated else 0.0), NONE
        total += weight * cursor.advance()
        weight *= config.discount
        left -= 1


def leaf_value(
    space: Space, cursor: Cursor, config: SearchConfig, state: int, left: int, seed: int
) -> tuple[float, int, bool]:
    """As `rollout`, but within the state space it goes by what is known there.

    It chooses by the space's values if `seed` is odd, and else uniformly.
    The third result tells that it made no random choice.
    """
    total, weight, last = 0.0, 1.0, max(0, left - config.rollout)
    start = left
    while has_q(space, state, left):
        if config.declared and (space.proved[state] >= left or left == last):
            return (
                total + weight * value_of(space, state, left),
                NONE,
                seed & 1 == 1 or left == start,
            )
        if left == last:
            break
        edge = advised_edge(space, config, state, left, seed)
        total += weight * space.reward[state]
        if seed & 1 and space.idle[state] > q_of(space, edge, left, config.discount):
            return total, left, True
        gain = cursor.take(space.option[edge])
        state = find_state(space, cursor.identity())
        total += weight * without_luck(space, config, edge, left, gain, state)
        weight *= config.discount
        left -= 1
    rest, spare = rollout(cursor, config, left, last)
    is_sure = left in (spare, last) and (seed & 1 == 1 or left == start)
    return total + weight * rest, spare, is_sure


def advised_edge(space: Space, config: SearchConfig, state: int, left: int, seed: int) -> int:
    best, best_q, lowest, salt = NONE, 0.0, 0, mix(seed >> 1, left)
    for edge in range(space.first_edge[state], space.first_edge[state] + space.edge_count[state]):
        if best != NONE and space.advice[edge] < space.advice[best]:
            continue
        q = q_of(space, edge, left, config.discount) if seed & 1 else 0.0
        draw = mix(salt, space.option[edge])
        if (
            best == NONE
            or space.advice[edge] > space.advice[best]
            or exceeds(q, best_q)
            or (draw < lowest and not exceeds(best_q, q))
        ):
            best, best_q, lowest = edge, q, draw
    return best


def favourite_edge(space: Space, config: SearchConfig, state: int, left: int) -> int:
    """By the space's values alone."""
    best, best_q = NONE, 0.0
    for edge in range(space.first_edge[state], space.first_edge[state] + space.edge_count[state]):
        q = q_of(space, edge, left, config.discount)
        if best == NONE or exceeds(q, best_q):
            best, best_q = edge, q
    return best


def without_luck(
    space: Space, config: SearchConfig, edge: int, left: int, gain: float, reached: int
) -> float:
    """A step's reward, less how much better its outcome is than the declared ones on average.

    That difference has the mean 0, so it biases nothing: it is a control variate. Each outcome
    then counts by its chance, whether or not a playout ever meets it.
    """
    is_sure = not config.events and space.link_end[edge] == space.first_link[edge] + 1
    if not config.declared or reached == NONE or is_sure:
        return gain
    expected = q_of(space, edge, left, config.discount)
    return expected - config.discount * value_of(space, reached, left - 1)
