"""The outcomes of an RDDL step are merged before any cap applies."""

import itertools
import math
import random

import pytest
from rddl_models import Outside, model

import mcap
from mcap import Settings
from mcap.task.factored import listing

FLUENTS = [
    "W(item) non real 0.5", "on(item) state bool false", "n state int 0", "go action bool false",
    "hit(item) interm bool",
]  # fmt: skip
HITS = "hit(?i) = Bernoulli(if (go) then 0.1 else 0.2); on'(?i) = on(?i);"
NOT_MORE_THAN_ONE = 0.9**30 + 30 * 0.1 * 0.9**29


@pytest.mark.parametrize("engine", ["compiled", "prolog"])
@pytest.mark.parametrize(
    ("count", "reward", "value"),
    [
        ("sum_{?i : item} hit(?i)", "n' <= 1", NOT_MORE_THAN_ONE),
        ("(sum_{?i : item} hit(?i)) <= 1", "n'", NOT_MORE_THAN_ONE),
        ("forall_{?i : item} ~hit(?i)", "n'", 0.9**30),
        ("max_{?i : item} [2 * hit(?i)]", "2 - n'", 2 * 0.9**30),
        ("n", "sum_{?i : item} [if (hit(?i)) then -W(?i) else 0]", -0.1),
    ],
)
def test_thirty_flips_with_few_results_are_proved(tmp_path, engine, count, reward, value):
    weights = [math.sqrt(number + 2) for number in range(30)]
    constants = " ".join(f"W(i{number + 1}) = {each};" for number, each in enumerate(weights))
    name = model(tmp_path, FLUENTS, f"{HITS} n' = {count};", reward, items=30, constants=constants)
    decision = mcap.Planner(mcap.load_domain(name), None, Settings(horizon=1, engine=engine)).plan()
    value *= sum(weights) if "W" in reward else 1
    assert (decision.action, decision.value, decision.exact) == ("go", pytest.approx(value), True)


def test_flips_that_a_state_makes_idle_do_not_count(tmp_path):
    fluents = ["on(item) state bool false", "load(item) state int 0"]
    cpfs = "on'(?i) = on(?i); load'(?i) = load(?i) + on(?i) * Bernoulli(0.25);"
    options = {"items": 20, "settings": "init-state { on(i7); };"}
    domain = mcap.load_domain(
        model(tmp_path, fluents, cpfs, "sum_{?i : item} load'(?i)", **options)
    )
    decision = mcap.Planner(domain).plan()
    assert (decision.value, decision.exact) == (pytest.approx(1.5), True)


def number(chance, depth):
    if depth == 0:
        return chance.choice(
            ["n", "2", "luck", "(sum_{?j : item} hit(?j))", "go", *["Bernoulli(0.3)"] * 3]
        )
    a, b = number(chance, depth - 1), number(chance, chance.randrange(depth))
    forms = [
        f"{a} + {b}", f"{a} * {b}", f"max[{a}, {b}]", f"{a} - {b}", f"{a} > 0 | {b} > 0",
        f"{a} > 0 ^ {b} > 0", f"if ({a} > 1) then {b} else 1", f"Bernoulli(1 / (1 + abs[{a}]))",
    ]  # fmt: skip
    return f"({chance.choice(forms)})"


def by_every_setting(outside, joint):
    evaluator, flips = outside.model.evaluator, len(outside.task.draws)
    chances, mean = {}, 0.0
    for draws in itertools.product([listing.HEADS, listing.TAILS], repeat=flips):
        found = evaluator._step(outside.start, evaluator._setting(joint), draws)
        size = len(outside.start)
        own = zip(draws, found[size + 1 :], strict=False)
        chance = math.prod(p if draw == listing.HEADS else 1 - p for draw, p in own)
        if chance:
            chances[tuple(found[:size])] = chances.get(tuple(found[:size]), 0.0) + chance
            mean += chance * found[size]
    return mean, chances


def test_rounds_give_what_every_setting_of_the_flips_gives(tmp_path, monkeypatch):
    monkeypatch.setattr(listing, "FLIPS_AT_ONCE", 0)
    monkeypatch.setattr(listing, "FLIPS_A_ROUND", 1)
    chance, compared = random.Random(0), 0
    while compared < 25:
        count, other, reward = (number(chance, 3) for _ in range(3))
        cpfs = f"hit(?i) = Bernoulli(0.4); on'(?i) = hit(?i) ^ {other} > 0; n' = {count};"
        outside = Outside(
            mcap.load_domain(
                model(
                    tmp_path,
                    [*FLUENTS, "luck interm bool"],
                    f"luck = Bernoulli(0.5); {cpfs}",
                    reward,
                    items=2,
                )
            )
        )
        if len(outside.task.draws) <= 11:
            compared += 1
            mean, chances = by_every_setting(outside, (0,))
            found, listed = outside.model.evaluator.outcomes(outside.start, (0,), 5000)
            assert found == pytest.approx(mean), (cpfs, reward)
            assert {tuple(state): p for p, state in listed} == pytest.approx(chances), cpfs
