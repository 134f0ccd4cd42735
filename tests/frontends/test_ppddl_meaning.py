"""The translation against an interpreter of PPDDL that shares no code with it.

Problems are nested lists here. `MCAP_EXAMPLES=1000` makes a long run.
"""

import itertools
import math
import os
import random
from collections import defaultdict
from fractions import Fraction
from functools import cache

import pytest

import mcap
from mcap.domain.compilation import compiled_task
from mcap.episode.world import SimulatedWorld

EXAMPLES = int(os.environ.get("MCAP_EXAMPLES", "20"))
MEMBERS = {"object": "abc", "big": "ab", "small": "a", "other": "c", "none": ""}
ARITIES = {"p": 0, "q": 0, "r": 1, "s": 1, "t": 2, "fixed": 2}
PRICES = {"a": 2, "b": 0.5}  # c has none.
GOAL_REWARD = 7


def text(form):
    return f"({' '.join(map(text, form))})" if isinstance(form, list) else str(form)


def choices(listed, env):
    names, kinds = listed[::3], listed[2::3]
    pools = [
        sorted(
            {
                each
                for name in (kind[1:] if isinstance(kind, list) else [kind])
                for each in MEMBERS[name]
            }
        )
        for kind in kinds
    ]
    return [{**env, **dict(zip(names, row, strict=True))} for row in itertools.product(*pools)]


def ground(form, env):
    arguments = ",".join(env.get(each, each) for each in form[1:])
    return f"{form[0]}({arguments})" if arguments else form[0]


def holds(form, state, env):
    match form:
        case ["and" | "or" as kind, *parts]:
            return (all if kind == "and" else any)(holds(each, state, env) for each in parts)
        case ["not", part]:
            return not holds(part, state, env)
        case ["imply", first, second]:
            return not holds(first, state, env) or holds(second, state, env)
        case ["forall" | "exists" as kind, listed, body]:
            found = (holds(body, state, own) for own in choices(listed, env))
            return (all if kind == "forall" else any)(found)
        case ["=", first, second]:
            return env.get(first, first) == env.get(second, second)
    return ground(form, env) in state


def results(form, state, env):
    """The chance of each triple of additions, deletions and reward. No price is a KeyError."""
    nothing = frozenset()
    match form:
        case ["and", *parts]:
            return together(results(each, state, env) for each in parts)
        case ["forall", listed, body]:
            return together(results(body, state, own) for own in choices(listed, env))
        case ["when", condition, body]:
            return results(body if holds(condition, state, env) else ["and"], state, env)
        case ["probabilistic", *pairs]:
            found = defaultdict(float, {(nothing, nothing, 0): float(1 - sum(pairs[::2]))})
            for chance, body in zip(pairs[::2], pairs[1::2], strict=True):
                for result, share in results(body, state, env).items():
                    found[result] += chance * share
            return {result: chance for result, chance in found.items() if chance}
        case ["increase" | "decrease" as kind, _, amount]:
            value = PRICES[env.get(amount[1], amount[1])] if isinstance(amount, list) else amount
            return {(nothing, nothing, value if kind == "increase" else -value): 1}
        case ["not", fact]:
            return {(nothing, frozenset([ground(fact, env)]), 0): 1}
    return {(frozenset([ground(form, env)]), nothing, 0): 1}


def together(parts):
    found = {(frozenset(), frozenset(), 0): 1}
    for part in parts:
        before, found = found, defaultdict(float)
        for (one, chance), (other, share) in itertools.product(before.items(), part.items()):
            found[one[0] | other[0], one[1] | other[1], one[2] + other[2]] += chance * share
    return found


class RandomProblem:
    def __init__(self, seed):
        self.chance = chance = random.Random(seed)
        self.actions = {}
        for name in ("go", "stay", "r"):
            listed = self.variables(chance.randrange(3))
            scope = listed[::3]
            condition = self.condition(scope, 2) if chance.random() < 0.6 else []
            self.actions[name] = listed, condition, self.effect(scope, 4, 2)
        self.start = [self.fact([]) for _ in range(8)]
        self.goal = ["and", self.fact([], "pqrs"), self.condition([], 2)]

    def variables(self, count):
        kinds = [
            *MEMBERS,
            "big",
            "object",
            ["either", "big", "small", "other"],
            ["either", "small"],
        ]
        names = self.chance.sample(["?x", "?y", "?z"], count)  # Inner ones hide outer ones.
        return [each for name in names for each in (name, "-", self.chance.choice(kinds))]

    def argument(self, scope):
        return self.chance.choice([*scope * 3, *"abc"])

    def fact(self, scope, names=tuple(ARITIES)):
        name = self.chance.choice(names)
        return [name, *(self.argument(scope) for _ in range(ARITIES[name]))]

    def condition(self, scope, depth):
        kinds = ["and", "and", "or", "not", "imply", "forall", "exists"] * (depth > 0)
        match kind := self.chance.choice([*kinds, "fact", "fact", "fact", "="]):
            case "and" | "or" | "not" | "imply":
                count = {"not": 1, "imply": 2}.get(kind, self.chance.randrange(4))
                return [kind, *(self.condition(scope, depth - 1) for _ in range(count))]
            case "forall" | "exists":
                listed = self.variables(self.chance.randint(1, 2))
                return [kind, listed, self.condition(scope + listed[::3], depth - 1)]
            case "=":
                return ["=", self.argument(scope), self.argument(scope)]
        return self.fact(scope)

    def effect(self, scope, depth, foralls):
        chance = self.chance
        kinds = ["and", "and", "when", "probabilistic", "probabilistic", *["forall"] * foralls]
        match chance.choice(kinds * depth + ["add", "delete", "pay"]):
            case "and":
                return ["and", *(self.effect(scope, depth - 1, foralls // 2) for _ in range(3))]
            case "when":
                return ["when", self.condition(scope, 1), self.effect(scope, depth - 1, foralls)]
            case "forall":
                listed = self.variables(1)
                return ["forall", listed, self.effect(scope + listed[::3], depth - 1, foralls - 1)]
            case "probabilistic":
                shares = chance.choice([["1/3"], ["1/4", "3/4"], ["1/5", "1/2"], ["1"]])
                pairs = [(Fraction(p), self.effect(scope, depth - 1, foralls)) for p in shares]
                return ["probabilistic", *itertools.chain(*pairs)]
            case "pay":
                amount = chance.choice([1, 3, 0.25, ["price", self.argument(scope)]])
                return [chance.choice(["increase", "decrease"]), ["reward"], amount]
            case "delete":
                return ["not", self.fact(scope, "pqrst")]
        return self.fact(scope, "pqrst")

    def __str__(self):
        actions = [
            [":action", name, ":parameters", listed, ":precondition", condition, ":effect", effect]
            for name, (listed, condition, effect) in self.actions.items()
        ]
        prices = [["=", ["price", name], price] for name, price in PRICES.items()]
        return f"""
            (define (domain d) (:types small - big big other none)
              (:constants a - small b - big c - other) (:functions (price ?x))
              (:predicates (p) (q) (r ?x) (s ?x) (t ?x ?y) (fixed ?x ?y))
              {" ".join(map(text, actions))})
            (define (problem i) (:domain d) {text([":init", *self.start, *prices])}
              (:goal {text(self.goal)}) (:goal-reward {GOAL_REWARD}))"""

    def steps(self, state):
        """For each possible action, the chance of each next state with a reward."""
        found = {}
        for name, (listed, condition, effect) in self.actions.items():
            for env in choices(listed, {}):
                if holds(condition or ["and"], state, env):
                    try:
                        own = results(effect, state, env)
                    except KeyError:
                        continue
                    found[ground([name, *listed[::3]], env)] = chances = defaultdict(float)
                    for (added, deleted, reward), chance in own.items():
                        chances[state - deleted | added, reward] += chance
        return found


def perhaps(*effects):
    return ["probabilistic", Fraction(1, 3), ["and", *effects]]


def for_each(name, effect):
    return ["forall", [name, "-", "big"], effect]


PAY = ["increase", ["reward"], ["price", "?y"]]
FLIPS = for_each("?y", perhaps(["when", ["r", "?y"], ["not", ["r", "?y"]]], ["s", "?y"], PAY))
# Draws under a forall under a draw, which chance alone seldom writes.
NESTED = {
    "one": ["and", ["r", "a"], ["when", ["not", ["s", "c"]], perhaps(["not", ["q"]], FLIPS)]],
    "several": ["and", *(perhaps(["t", each, each], perhaps(FLIPS)) for each in "abc")],
    "each": for_each(
        "?x", perhaps(["not", ["s", "?x"]], for_each("?y", perhaps(["t", "?x", "?y"], PAY)))
    ),
}


@pytest.mark.parametrize("seed", [*range(EXAMPLES), *NESTED])
def test_random_problems_step_as_the_interpreter_does(tmp_path, seed):
    problem = RandomProblem(seed)
    if seed in NESTED:
        problem.actions, problem.goal = {"go": ([], [], NESTED[seed])}, ["or"]
    (tmp_path / "both.pddl").write_text(str(problem))
    domain = mcap.load_domain(tmp_path / "both.pddl")
    loaded, steps = domain.loaded, cache(problem.steps)
    start = frozenset(ground(fact, {}) for fact in problem.start)
    static, state = start - domain.initial_state, domain.initial_state
    assert state <= start and not loaded.prolog.warnings
    for number in range(3):
        dynamics = loaded.direct_dynamics({})

        def is_goal(facts, dynamics=dynamics):
            reached = holds(problem.goal, facts | static, {})
            assert (dynamics.terminal(facts, 0), dynamics.reward(facts, 0)) == (
                reached,
                GOAL_REWARD * reached,
            )
            return reached

        expected = {} if is_goal(state) else steps(state | static)
        if expected or not is_goal(state):
            assert sorted(each.action for each in domain.options(None, state).options) == sorted(
                expected
            )
        for action, own in expected.items():
            chances, found = defaultdict(float), defaultdict(float)
            for (after, _), chance in own.items():
                chances[after] += chance
            gain, halves = dynamics.branches(state, action, 10_000)
            for chance, half in halves:
                for share, after in dynamics.branches(half, None, 10_000).states:
                    is_goal(after)
                    found[after | static] += chance * share
            assert found == pytest.approx(chances)
            mean = math.fsum(reward * chance for (_, reward), chance in own.items())
            assert gain == pytest.approx(mean, abs=1e-9)
        before = state
        for action in problem.chance.sample(sorted(expected), min(len(expected), 4)):
            world = SimulatedWorld(loaded, before, 0, steps=number)
            reward, state = world.step(action), world.state
            assert (state | static, reward - GOAL_REWARD * world.terminal) in expected[action]


def test_nested_draws_compile_and_all_engines_agree(tmp_path):
    problem = RandomProblem(0)
    problem.actions = {name: ([], [], effect) for name, effect in NESTED.items()}
    problem.goal = ["or"]
    (tmp_path / "both.pddl").write_text(str(problem))
    domain = mcap.load_domain(tmp_path / "both.pddl")
    assert not compiled_task(domain.loaded, domain.program()).notes
    runs = []
    for engine in ("prolog", "python", "compiled"):
        settings = mcap.Settings(engine=engine, horizon=2, playouts=6)
        episode = mcap.Episode(domain, None, settings, steps=3)
        runs.append([(step.action, step.reward, step.state) for step in episode])
    assert runs[0] == runs[1] == runs[2] and len(runs[0]) == 3
