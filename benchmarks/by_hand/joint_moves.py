"""joint-moves.pl. A robot is the number of its cell."""

from __future__ import annotations

import numpy as np

from .shared import Played, draw, inlined

HORIZON, SIDE = 10, 4
LOW_LEFT, LOW_RIGHT, HIGH_LEFT, HIGH_RIGHT = 0, 3, 12, 15
LOTS = 60  # A cell has 3, 4 or 5 moves, and each number divides this.
SLICE = 21  # A luck has this many bits for each robot.


def lots(cell: int) -> list[int]:
    row, column = divmod(cell, SIDE)
    near = [to for to in range(SIDE**2) if abs(to // SIDE - row) + abs(to % SIDE - column) <= 1]
    return near * (LOTS // len(near))


MOVES = np.array([lots(cell) for cell in range(SIDE**2)], np.uint8)


@inlined
def moved(cell: int, luck: int) -> int:
    return np.int64(MOVES[cell, (luck & (1 << SLICE) - 1) * LOTS >> SLICE])


@inlined
def rollout(seed: int) -> Played:
    a, b, c = LOW_LEFT, HIGH_RIGHT, HIGH_LEFT
    astray, lost, steps = 3, 3, 0
    while steps < HORIZON and astray:
        # To reject collisions is uniform over the joint moves, without listing them.
        seed, luck = draw(seed)
        to_a, to_b, to_c = moved(a, luck), moved(b, luck >> SLICE), moved(c, luck >> 2 * SLICE)
        if (to_a != to_b) & (to_a != to_c) & (to_b != to_c):
            a, b, c = to_a, to_b, to_c
            astray = (a != HIGH_RIGHT) + (b != LOW_LEFT) + (c != LOW_RIGHT)
            lost += astray
            steps += 1
    return seed, -float(lost), steps
