"""The default settings against independent solvers, on problems that state none."""

import runpy
from functools import cache, partial

import independent
import pytest
from cases import BENCHMARKS, ENGINES, q_values

import mcap

goal_problem = runpy.run_path(str(BENCHMARKS / "goal_problems.py"))["goal_problem"]


def place_of(state):
    (fact,) = state
    return int(fact.strip("at(p)"))


def decisions(domain, **settings):
    """Play an episode, and give each decision with the place where it was made."""
    made, episode = [], mcap.Episode(domain, None, settings, steps=400)
    episode.on_decision = lambda planner, each: made.append((place_of(planner.state), each))
    return episode.run(), [(place, each) for place, each in made if each.action]


def load_ppddl(problem, folder):
    (folder / "both.pddl").write_text(problem.ppddl())
    return mcap.load_domain(folder / "both.pddl")


@pytest.mark.parametrize("seed", range(24))
def test_rules_earn_what_the_longest_horizon_allows(seed):
    problem = goal_problem(seed)
    domain = mcap.load_domain(problem.prolog())
    episode, made = decisions(domain, seed=seed)
    solved, first = mcap.solve(domain), made[0][1]
    assert (solved.horizon, solved.blocked_penalty) == (first.horizon, first.blocked_penalty)
    assert solved.value == pytest.approx(first.value)
    returns = cache(partial(independent.returns, problem))
    for place, decision in made:
        penalty = decision.blocked_penalty
        assert decision.exact
        assert q_values(decision) == pytest.approx(returns(decision.horizon, penalty)[place])
        # The penalty grows with the horizon, and may be what makes a far goal too risky.
        longest = (returns(1000, penalty * times)[place] for times in (1, 2, 4, 8, 16, 25))
        assert any(q[decision.action] == pytest.approx(max(q.values())) for q in longest)
        assert decision.action != "fall"
    if first.value > 0:  # Only the goal pays, so the planner must not put it off.
        assert episode.end != "steps"


@pytest.mark.parametrize("seed", range(100, 124))
def test_a_pddl_goal_comes_first_then_the_cost_and_then_the_steps(seed, tmp_path):
    problem = goal_problem(seed)
    best, chance, cost = independent.goal_first(problem)
    domain = load_ppddl(problem, tmp_path)
    episode, made = decisions(domain, seed=seed)
    for place, decision in [(0, mcap.solve(domain)), *made]:
        assert (decision.exact, decision.horizon) == (True, None)
        assert (place, decision.action.partition("(")[0]) in best
        assert (decision.chance, decision.value) == pytest.approx((chance[place], -cost[place]))
    assert episode.end == "terminal" or chance[0] < 1 and episode.end == "blocked"


@pytest.mark.parametrize("seed", [0, 5])
def test_all_engines_play_the_same(seed, tmp_path):
    problem = goal_problem(seed)
    for domain in (mcap.load_domain(problem.prolog()), load_ppddl(problem, tmp_path)):
        runs = [
            [(each.options, each.horizon, each.blocked_penalty) for _, each in made]
            for _, made in (decisions(domain, engine=engine) for engine in ENGINES)
        ]
        assert runs[0] == runs[1] == runs[2] != []
