"""The default search on problems whose state space it can survey, whole or in part."""

import runpy

import pytest
from cases import BENCHMARKS, ENGINES, actions, case, plan, q_values
from hypothesis import given, settings
from hypothesis import strategies as st

import mcap
from mcap.frontends.spec import DomainSpec
from mcap.search import engine as engines

problem = runpy.run_path(str(BENCHMARKS / "problems.py"))["problem"]

# Steps of different lengths, so that no survey comes to an end.
ENDLESS = """
:- fluent far/1.
far(1).
poss(stride(N)) :- at(home), between(2, 4, N).
outcome(stride(N), 1, [-far(A), +far(B)]) :- far(A), B is (A * 5 + N) mod 1000000007.
"""

DOORS = """
class Simulator:
    def step(self, state, action, random):
        ((_, room),) = state
        if action == "sell":
            return {("at", "end")}, 5
        if action == "inspect" or action == ("open", 7) and room < ROOMS:
            return {("at", room + 1)}
        if action == ("open", 7):
            return {("at", "end")}, 10 * (random.random() < 0.9)
        return {("at", "end")}, -1e6
"""
DOOR_RULES = """
:- fluent at/1.
at(0).
poss(sell) :- at(0).
poss(inspect) :- at(0).
poss(open(N)) :- \\+ at(0), between(1, 12, N).
terminal :- at(end).
default(discount, 1).
"""


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    "name", ["avoidable-penalty", "distant-prize", "many-noisy-actions", "rare-catastrophe"]
)
def test_small_problems_are_proved(make_domain, name, engine):
    domain = make_domain(case(name))
    decision, solved = plan(domain, engine=engine), mcap.solve(domain)
    assert (decision.exact, decision.playouts, decision.action) == (True, 0, solved.action)
    assert q_values(decision) == pytest.approx(q_values(solved))


@pytest.mark.parametrize("seed", [5, 25, 1, 12, 3, 23, 39, 44])
def test_generated_problems_are_proved_at_every_step(make_domain, seed):
    domain = make_domain(problem(seed)[1])
    chosen, state = mcap.Settings(playouts=100_000, horizon=12), domain.initial_state
    for step in mcap.Episode(domain, None, chosen, steps=3):
        assert step.decision.exact
        solved = mcap.solve(domain, None, chosen, state=state)
        assert q_values(step.decision) == pytest.approx(q_values(solved))
        state = step.state


@st.composite
def graphs(draw):
    """With cycles, events, dead ends and a terminal place."""
    place, amount = st.integers(0, 5), st.integers(-4, 4)
    lines = [":- fluent at/1, wet/0. at(0). terminal :- at(5), wet."]
    lines.append("event(rain). outcome(rain, 0.25, [+wet]). outcome(rain, 0.5, [-wet]).")
    lines = lines[: draw(st.integers(1, 2))]
    moves = draw(st.lists(st.tuples(place, place, place, amount), min_size=2, max_size=12))
    for n, (start, one, other, cost) in enumerate([(0, 1, 2, 1), (0, 0, 3, 0), *moves]):
        lines.append(f"poss(go({n})) :- at({start}). cost(go({n}), {cost}).")
        lines += [f"outcome(go({n}), 0.4, [-at({start}), +at({to})])." for to in (one, other)]
    lines += [f"reward({draw(amount)}) :- at({n})." for n in range(3)]
    return "\n".join([*lines, "guess(N) :- at(N)."])


@settings(max_examples=25)
@given(
    rules=graphs(),
    program=st.sampled_from(["while (true) { any }", "repeat { any }", "any; any; any; go(3)"]),
    estimate=st.sampled_from([None, "guess"]),
    discount=st.sampled_from([1, 0.7]),
)
def test_what_is_called_exact_is_what_solve_gives(rules, program, estimate, discount):
    domain = mcap.load_domain(DomainSpec(name="graph", generated={"<rules>": rules}))
    chosen = mcap.Settings(
        engine="python", horizon=6, discount=discount, estimate=estimate, blocked_penalty=3
    )
    episode = mcap.Episode(domain, domain.parse(program), chosen, steps=4)

    def compare(planner, decision):
        solved = mcap.solve(domain, planner.program, chosen, state=planner.state)
        assert decision.exact
        assert q_values(decision) == pytest.approx(q_values(solved))

    episode.on_decision = compare
    list(episode)


@pytest.mark.parametrize("engine", ["python", "compiled"])
def test_a_tie_goes_to_what_earns_its_value_sooner(make_domain, engine):
    # With a short horizon, the small prize would make staying look as good.
    prize = "poss(grab) :- at(0). outcome(grab, 1, [-at(0), +at(12)]). cost(grab, 0.5)."
    domain = make_domain(case("dawdles") + prize)
    for seed in range(3):
        assert actions(domain, engine=engine, seed=seed) == ["right"] * 12
    assert mcap.solve(domain).action == "right"


def test_playouts_alone_break_a_tie_that_way_too(make_domain, no_survey):
    domain = make_domain(case("dawdles").replace("at(12)", "at(3)"))
    for seed in range(5):
        assert actions(domain, seed=seed, horizon=8, playouts=5000) == ["right"] * 3


def test_a_simulator_does_not_dawdle(make_domain):
    simulator = """
class Simulator:
    def step(self, state, action, random):
        ((_, place),) = state
        return {("at", max(0, place + {"left": -1, "right": 1, "stay": 0}[action]))}
"""
    rules = "\n".join(line for line in case("dawdles").splitlines() if "outcome" not in line)
    assert actions(make_domain(rules, simulator), playouts=50) == ["right"] * 12


def test_a_rare_loss_counts_by_its_chance_though_nothing_is_proved(make_domain):
    rules = case("rare-catastrophe").replace("\\+ at(start)", "at(drowned)")
    domain = make_domain(
        rules.replace("bridge). poss(ford).", "A) :- at(start), member(A, [bridge, ford]).")
        + ENDLESS
    )
    for seed in range(5):
        decision = plan(domain, seed=seed, playouts=100)
        assert not decision.exact
        assert q_values(decision) == pytest.approx({"bridge": -2, "ford": -101})


@pytest.mark.parametrize("rooms", [1, 4])
def test_with_a_simulator_a_penalty_that_can_be_avoided_taints_nothing(make_domain, rooms):
    domain = make_domain(DOOR_RULES, DOORS.replace("ROOMS", str(rooms)))
    for seed in range(10):
        decision = plan(domain, seed=seed)
        assert (decision.action, decision.exact) == ("inspect", False)
        assert 7 < decision.value <= 10


def test_nor_does_it_for_playouts_alone(make_domain, no_survey):
    domain = make_domain(DOOR_RULES, DOORS.replace("ROOMS", "2"))
    assert {plan(domain, seed=seed).action for seed in range(10)} == {"inspect"}


def test_no_action_is_dropped_while_it_ties_with_the_leader(make_domain, no_survey):
    domain = make_domain(case("many-noisy-actions"))
    assert sum(plan(domain, seed=seed).action == "try(77)" for seed in range(20)) >= 18


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("search", ["halving", "ucb"])
def test_too_few_playouts_are_one_warning(make_domain, caplog, search, threads):
    domain = make_domain(case("more-actions-than-playouts"))
    planner = mcap.Planner(
        domain, None, mcap.Settings(playouts=800, search=search, threads=threads)
    )
    assert [planner.plan().untried for _ in range(2)] == [1200, 400]
    assert {option.visits for option in planner.plan().options} >= {1}
    assert (
        caplog.text.count("reached only 800 of the 2000 actions") == caplog.text.count("only") == 1
    )


@pytest.mark.parametrize("search", ["halving", "ucb"])
@pytest.mark.parametrize("reward", ["N+1.0e10", "N-1.0e10", "N*1.0e290", "N*1.0e-290"])
def test_scale_and_offset_change_no_decision(make_domain, search, reward):
    domain = make_domain(case("reward-offset").replace("N+1.0e10", reward))
    assert mcap.solve(domain).action == "a"
    assert {plan(domain, search=search, seed=seed, playouts=5000).action for seed in range(3)} == {
        "a"
    }


@pytest.mark.parametrize(
    "reward, message",
    [("N+1.0e15", "Below 1e-11 of a return"), ("N*1.0e300", "must be below 1.0e300")],
)
@pytest.mark.parametrize("decide", [mcap.solve, plan, lambda domain: plan(domain, search="ucb")])
def test_rewards_beyond_floats_are_refused_with_the_bound(make_domain, decide, reward, message):
    with pytest.raises(mcap.McapError, match=message):
        decide(make_domain(case("reward-offset").replace("N+1.0e10", reward)))


def test_rewards_that_vanish_beside_the_costs_are_no_error(make_domain):
    rules = case("reward-offset").replace("N+1.0e10", "exp(N - 60)") + "cost(_, 1)."
    assert plan(make_domain(rules)).exact


@pytest.mark.parametrize("engine", ["python", "compiled"])
def test_a_survey_finds_its_way_again_when_caches_are_emptied(make_domain, engine):
    rules = problem(39)[1]
    roomy, cramped = (make_domain(rules, limits=mcap.Limits(memo=memo)) for memo in (10**6, 20))
    one, other = (plan(each, engine=engine, horizon=6, playouts=60) for each in (roomy, cramped))
    assert one.options == other.options


@pytest.mark.parametrize("nodes", [1, 8, 40])
def test_a_full_space_still_plans(make_domain, nodes):
    domain = make_domain(case("dawdles"), limits=mcap.Limits(tree=nodes))
    planner = mcap.Planner(domain, state=["at(11)"])
    assert planner.plan().action == "right"
    assert planner.online.controller.tree_search.surveyor.space.used[0] <= nodes


def test_a_sweep_that_runs_out_of_time_keeps_what_it_found(make_domain, monkeypatch):
    work = engines.Pace.work
    monkeypatch.setattr(
        engines.Pace, "work", lambda self, span, *rest: work(self, span[:25], *rest)
    )
    decision = plan(
        make_domain(case("distant-prize").replace("poss(on).", "poss(on). poss(idle).")), horizon=40
    )
    assert (decision.action, decision.value, decision.exact) == ("on", 100, False)


def test_rules_that_draw_prove_nothing(make_domain):
    domain = make_domain("poss(a). poss(b). cost(a, C) :- random(C).")
    assert not plan(domain, horizon=1, playouts=50).exact


# Landing earns 1000 if the patient is alive, and reporting 1000 more. Flying can only do harm.
FLIGHT = """
:- fluent at/1, seen/1, alive/0, landed/0, over/0.
at(0). alive.
poss(fly(Z)) :- \\+ landed, between(0, 14, Z), \\+ at(Z), (alive ; Z = 0, \\+ alive).
poss(land) :- at(0), \\+ landed.
poss(look) :- alive, \\+ at(0).
poss(report) :- landed.
outcome(fly(Z), 0.95, [-at(_), +at(Z)]).
outcome(look, 0.7, [+seen(Z)]) :- at(Z).
outcome(fly(Z), 0.05, [-at(_), +at(Z), -alive]).
outcome(land, 1, [+landed]).
outcome(report, 1, [+over]).
cost(fly(_), 50) :- alive.
cost(land, -1000) :- alive.
cost(report, -1000).
terminal :- over.
default(horizon, 100).
"""


@pytest.mark.parametrize("seed", range(3))
def test_a_guess_at_the_frontier_gives_no_option_more_than_there_is(make_domain, seed):
    decision = plan(make_domain(FLIGHT), seed=seed, search="plain")
    assert not decision.exact and decision.action == "land"
    assert max(q_values(decision).values()) == pytest.approx(2000)
