"""greenhouse.pl. The sines are tables, and the two bells are one exponential."""

from __future__ import annotations

import math

import numpy as np

from .shared import Played, alias_table, below, draw, inlined, odds, sample

HORIZON, FIRST_HOUR, CLOUDY = 24, 6, 1
HOURS = (FIRST_HOUR + np.arange(HORIZON + 1)) % 24  # The tables of hours go by the step.
OUTSIDE = 11 + 6 * np.sin((HOURS - 9) * np.pi / 12)
LIGHT = np.outer(np.maximum(0.0, np.sin((HOURS - 6) * np.pi / 12)), [1.0, 0.5, 0.2])
NEXT_SKY = np.array([alias_table(row) for row in ([0.85, 0.15, 0], [0.2, 0.7, 0.1], [0, 0.3, 0.7])])
VENT, WATER = 3, 4  # The actions below set the heater, and to keep its setting is to wait.
VENT_WORKS, LEAK = odds(0.95), np.array([0.15, 0.45])
# Only watering has a dose and a cost, but tables spare an unpredictable branch.
DOSE, COST = np.array([[0.0, 0.0]] * WATER + [[0.12, 0.2]]), np.array([0.0] * WATER + [0.3])
NOISE = np.array([-0.5, 0.0, 0.0, 0.5])


@inlined
def reward(temperature: float, moisture: float, light: float, heater: int) -> float:
    bells = math.exp(-(((temperature - 23) * (1 / 6)) ** 2) - ((moisture - 0.6) * 4) ** 2)
    return 5 * bells * (0.3 + light) - 0.4 * heater - 5 * ((temperature < 8) | (temperature > 35))


@inlined
def rollout(seed: int) -> Played:
    temperature, moisture, sky, heater, vent = 16.0, 0.45, CLOUDY, 0, 0  # Heat counts in halves.
    gained = reward(temperature, moisture, LIGHT[0, sky], heater)
    for step in range(HORIZON):
        seed, luck = draw(seed)
        # The choice reads the high bits, which leaves the low ones for the dose and the noise.
        action = below(WATER + 1, luck) if moisture < 0.9 else below(WATER, luck)
        dose, noise = DOSE[action, luck & 1], NOISE[luck >> 1 & 3]
        seed, luck = draw(seed)
        heater += (action < VENT) * (action - heater)
        vent ^= (action == VENT) & (luck < VENT_WORKS)
        light = LIGHT[step, sky]
        moisture = min(1.0, moisture + dose) - 0.001 * temperature - 0.03 * light
        moisture = max(0.0, min(1.0, moisture))
        temperature += LEAK[vent] * (OUTSIDE[step] - temperature) + 4 * light + 1.5 * heater + noise
        seed, luck = draw(seed)
        sky = sample(NEXT_SKY[sky], luck)
        gained += reward(temperature, moisture, LIGHT[step + 1, sky], heater) - COST[action]
    return seed, gained, HORIZON
