"""Python takes 0 for 0.0 and for -0.0, and Prolog does not. A simulator's facts keep them apart."""

import pytest

import mcap

pytestmark = pytest.mark.parametrize("engine", ["prolog", "compiled"])

RULES = """
:- fluent x/1.
x(start).
poss(set(N)) :- between(0, 4, N).
reward(N) :- x(X), nth1(N, [0, 0.0, -0.0, false, f(0.0)], Y), X == Y.
"""
SIMULATOR = """
class Simulator:
    def step(self, state, action, rng):
        [_] = state
        return {("x", [0, 0.0, -0.0, False, ("f", 0.0)][action[1]])}
"""


def values(planner):
    return {each.action: each.q for each in planner.plan().options}


@pytest.fixture
def planner(make_domain, engine):
    settings = mcap.Settings(engine=engine, horizon=1, discount=1.0, playouts=20)
    return mcap.Planner(make_domain(RULES, SIMULATOR), "mcts", settings)


def test_a_fact_has_the_number_that_the_simulator_gave(planner):
    assert values(planner) == {f"set({number})": number + 1 for number in range(5)}


def test_an_observed_number_replaces_an_equal_one(planner):
    planner.plan()
    for fact in ("x(0)", "x(0.0)", "x(-0.0)", "x(false)", "x(0)"):
        planner.observe([fact], acted=False)
        assert values(planner)["set(4)"] == 5
