"""`estimate` and `rollout`."""

import json

import numpy as np
import pytest
from cases import DICE, ENGINES, actions, case, plan, q_values

import mcap

CORRIDOR = (
    case("dawdles")
    + """
near(E) :- at(N), N > 0, E is N / 100.
near(1000) :- at(N), N > 0.
'not a number'(far).
"""
)


def near(state):
    return next(int(fact[3:-1]) for fact in state if fact.startswith("at(")) / 100


@pytest.mark.parametrize("estimate", ["near", near])
@pytest.mark.parametrize("search", ["halving", "ucb"])
@pytest.mark.parametrize("engine", ENGINES)
def test_the_horizon_cuts_off_with_the_first_solution_or_0(make_domain, engine, search, estimate):
    domain = make_domain(CORRIDOR)
    chosen = {"horizon": 1, "discount": 0.5, "estimate": estimate}
    expected = {"right": 0.005, "stay": 0, "left": 0}
    assert q_values(plan(domain, engine=engine, search=search, playouts=9, **chosen)) == expected
    assert q_values(mcap.solve(domain, None, mcap.Settings(**chosen))) == expected


@pytest.mark.parametrize("search", ["halving", "ucb"])
@pytest.mark.parametrize("engine", ENGINES)
def test_an_end_gets_no_estimate(make_domain, engine, search):
    domain = make_domain(CORRIDOR)
    chosen = mcap.Settings(engine=engine, search=search, horizon=1, estimate="near", playouts=9)
    for program, state, value in (("right", "at(3)", 0), ("right; any", "at(11)", 1)):
        planner = mcap.Planner(domain, domain.parse(program), chosen, state=[state])
        assert planner.plan().value == value
        assert mcap.solve(domain, domain.parse(program), chosen, state=[state]).value == value


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("rollout", [0, 3])
def test_a_rollout_takes_so_many_actions(make_domain, engine, rollout):
    chosen = {"engine": engine, "search": "ucb", "estimate": "near", "rollout": rollout}
    decision = plan(make_domain(CORRIDOR), "while (true) { right }", playouts=1, **chosen)
    assert decision.value == (1 + rollout) / 100


def test_the_domain_s_defaults_lead_to_a_far_goal(make_domain):
    domain = make_domain(CORRIDOR + DICE + "default(estimate, near). default(rollout, 0).")
    assert mcap.check(domain) == []
    before = domain.loaded.database.solves.total()
    plan(domain, playouts=30)
    assert domain.loaded.database.solves.total() == before
    assert actions(domain, playouts=30) == ["right"] * 12


def test_a_model_s_array_will_do(make_domain):
    assert plan(make_domain(CORRIDOR), horizon=1, estimate=lambda _: np.array([2.0])).value == 2


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    "estimate, message",
    [
        ("naer", "needs naer/1, which the domain does not define; did you mean near/1"),
        ("halt), foo(", "which the domain does not define"),
        ("not a number", r"domain.pl:\d+: the estimate far is not a number"),
        (lambda _: "3", "the estimate '3' is not a number"),
        (lambda _: float("nan"), "the estimate nan is not a number"),
        (lambda _: float("inf"), "must be below 1.0e300"),
        (lambda _: 1 / 0, r"test_estimates.py:\d+: the estimate raised ZeroDivisionError"),
        (3, "the name of a predicate or a function"),
    ],
)
def test_a_bad_estimate_is_a_clear_error(make_domain, engine, estimate, message):
    with pytest.raises(mcap.McapError, match=message):
        plan(make_domain(CORRIDOR), engine=engine, horizon=2, estimate=estimate)


def test_check_finds_a_missing_predicate(make_domain):
    (problem,) = mcap.check(make_domain(CORRIDOR + "default(estimate, naer)."))
    assert "did you mean near/1" in problem.message


def test_a_function_is_stored_by_its_name(make_domain, tmp_path):
    path, chosen = make_domain(CORRIDOR).name, {"episodes": 2, "steps": 1, "workers": 1}
    mcap.run_experiment(path, tmp_path / "out", settings=mcap.Settings(estimate=len), **chosen)
    header = json.loads((tmp_path / "out" / "episodes.jsonl").read_text().splitlines()[0])
    assert (header["settings"]["estimate"], header["settings"]["threads"]) == ("len()", 1)
    with pytest.raises(mcap.McapError, match="top of a module"):
        mcap.run_experiment(path, tmp_path, settings=mcap.Settings(estimate=lambda _: 0), **chosen)
