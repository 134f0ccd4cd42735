"""Solvers for the tables of benchmarks/goal_problems.py, which share no code with MCAP's."""

import numpy as np
from scipy.optimize import linprog


def returns(problem, horizon, penalty):
    """Each place's q for each of its moves, by plain dynamic programming."""
    moves = {
        place: {
            name: (cost, [(to, float(p)) for to, p in outcomes.items()])
            for name, (cost, outcomes) in own.items()
        }
        for place, own in problem.moves.items()
    }
    value, dead_end = dict(problem.ends) | dict.fromkeys(moves, 0.0), -penalty
    for _ in range(horizon):
        q = {
            place: {
                name: sum(p * value.get(to, dead_end) for to, p in outcomes) - cost
                for name, (cost, outcomes) in own.items()
            }
            for place, own in moves.items()
        }
        value |= {place: max(own.values()) for place, own in q.items()}
    return q


def _extreme(places, rows, sign):
    """The least (sign 1) or greatest values with sign * (v[place] - mean - constant) >= 0."""
    index = {place: number for number, place in enumerate(places)}
    matrix, bounds = np.zeros((len(rows), len(places))), []
    for row, (place, constant, chances) in zip(matrix, rows, strict=True):
        row[index[place]] -= sign
        for to, chance in chances.items():
            if to in index:
                row[index[to]] += sign * chance
        bounds.append(-sign * constant)
    found = linprog(sign * np.ones(len(places)), matrix, bounds)
    assert found.success, found.message
    return dict(zip(places, found.x, strict=True))


def goal_first(problem):
    """Each place's best moves by chance, cost and steps in turn, as three linear programs.

    Also each place's chance, and its expected cost given success.
    """
    table = [
        (place, name, move) for place, own in problem.moves.items() for name, move in own.items()
    ]
    rows = [
        (place, float(move.outcomes.get(problem.goal, 0)), move.outcomes)
        for place, _, move in table
    ]
    chance = _extreme(list(problem.moves), rows, 1) | {problem.goal: 1.0}
    kept = []
    for place, name, (cost, outcomes) in table:
        weights = {to: float(p) * chance.get(to, 0.0) for to, p in outcomes.items()}
        if (own := sum(weights.values())) >= chance[place] * (1 - 1e-9) and own > 0:
            kept.append((place, name, cost, {to: weight / own for to, weight in weights.items()}))
    found = []
    for counts_steps in (False, True):
        rows = [(place, 1 if counts_steps else cost, given) for place, _, cost, given in kept]
        value = _extreme(sorted({row[0] for row in rows}), rows, -1)
        found.append(value)
        kept = [
            each
            for each, (place, own, given) in zip(kept, rows, strict=True)
            if own + sum(p * value.get(to, 0.0) for to, p in given.items()) <= value[place] + 1e-7
        ]
    return {(place, name) for place, name, _, _ in kept}, chance, found[0]
