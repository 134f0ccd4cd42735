"""Random problems with a goal, dead ends, loops that cost nothing, and goals that lie far away.

They state no horizon, discount or penalty, so they test the planner's defaults. Each is a plain
table of moves, which a solver can read without MCAP, and can be written as Prolog or as PPDDL.
"""

import random
from fractions import Fraction
from typing import NamedTuple


class Move(NamedTuple):
    """`outcomes` gives the chance of each place that it may lead to."""

    cost: int
    outcomes: dict[int, Fraction]


class GoalProblem(NamedTuple):
    """The start is place 0. A place that has neither moves nor a reward in `ends` is dead."""

    moves: dict[int, dict[str, Move]]
    ends: dict[int, int]

    @property
    def goal(self) -> int:
        return max(self.ends, key=self.ends.__getitem__)

    def prolog(self) -> str:
        clauses = [":- fluent at/1.", "at(0)."]
        for place, moves in self.moves.items():
            for name, (cost, outcomes) in moves.items():
                clauses.append(f"price({place}, {name}, {cost}).")
                clauses += [
                    f"leads({place}, {name}, {float(p)}, {to})." for to, p in outcomes.items()
                ]
        clauses += [f"end({place}, {reward})." for place, reward in self.ends.items()]
        return "\n".join(
            [
                *clauses,
                "poss(A) :- at(X), price(X, A, _).",
                "cost(A, C) :- at(X), price(X, A, C).",
                "outcome(A, P, [-at(X), +at(Y)]) :- at(X), leads(X, A, P, Y).",
                "terminal :- at(X), end(X, _).",
                "reward(R) :- at(X), end(X, R).",
                "",
            ]
        )

    def ppddl(self) -> str:
        """Each kind of move has at most two outcomes, whose chances are the same everywhere."""
        kinds, facts, places = {}, [], {0, *self.ends}
        for place, moves in self.moves.items():
            for name, (cost, outcomes) in moves.items():
                (first, chance), *others = outcomes.items()
                second = others[0][0] if others else first
                kinds[name] = chance
                facts.append(f"(can-{name} p{place} p{first} p{second})")
                facts.append(f"(= (cost-{name} p{place}) {cost})")
                places |= {place, first, second}
        actions = [
            f"(:action {name} :parameters (?x ?y ?z)"
            f" :precondition (and (at ?x) (can-{name} ?x ?y ?z))"
            f" :effect (and (not (at ?x)) (increase (total-cost) (cost-{name} ?x))"
            f" (probabilistic {chance} (at ?y) {1 - chance} (at ?z))))"
            for name, chance in kinds.items()
        ]
        return "\n".join(
            [
                "(define (domain moves) (:requirements :action-costs :probabilistic-effects)",
                f"(:predicates (at ?x) {' '.join(f'(can-{name} ?x ?y ?z)' for name in kinds)})",
                f"(:functions (total-cost) {' '.join(f'(cost-{name} ?x)' for name in kinds)})",
                *actions,
                ")",
                "(define (problem one) (:domain moves)",
                f"(:objects {' '.join(f'p{n}' for n in places)})",
                f"(:init (at p0) {' '.join(facts)})",
                f"(:goal (at p{self.goal})) (:metric minimize (total-cost)))",
                "",
            ]
        )


def goal_problem(seed: int) -> GoalProblem:
    """A road to the goal, with risky short cuts, ways back, idling, ditches and quitting."""
    rng = random.Random(seed)
    goal = rng.choice([rng.randint(3, 25), rng.randint(45, 140)])
    ditch, home, sure = goal + 1, goal + 2, Fraction(1)
    slip, risk = Fraction(rng.randint(1, 5), 10), Fraction(1, rng.choice([3, 20, 1000]))
    dearest, idling = rng.choice([1, 3, 9]), rng.choice([0, 0, 1])
    moves: dict[int, dict[str, Move]] = {}
    for place in range(goal):
        ahead, behind = min(goal, place + rng.randint(2, 4)), max(0, place - 1)
        cost = rng.randint(1, dearest)
        onward = rng.choices(["walk", "wade", "leap"], [20, 10, 20 / goal])[0]
        kinds = {
            "walk": Move(cost, {place + 1: sure}),
            "wade": Move(cost, {place + 1: 1 - slip, place: slip}),
            "leap": Move(rng.randint(0, 1), {ahead: 1 - risk, ditch: risk}),
            "back": Move(idling, {behind: sure}),
            "idle": Move(idling, {place: sure}),
            "fall": Move(0, {ditch: sure}),
            "quit": Move(0, {home: sure}),
        }
        shares = {onward: 1.0, "back": 0.6, "idle": 0.4, "fall": 0.4, "quit": 0.15}
        moves[place] = {name: kinds[name] for name in kinds if rng.random() < shares.get(name, 0.2)}
    prize = round(goal * dearest * rng.uniform(0.4, 2.5)) + 1
    return GoalProblem(moves, {goal: prize, home: 0})
