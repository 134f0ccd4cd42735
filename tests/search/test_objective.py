"""What the planner pursues where the user has stated no penalty, discount, horizon or length."""

import pytest
from cases import DICE, ENGINES, actions, plan, q_values

import mcap

ROBOT = """
:- fluent at/1, wet/1.
room(hall).  room(lab).  room(kitchen).
at(hall).  wet(lab).  wet(kitchen).
poss(go(To)) :- room(To), \\+ at(To).
poss(mop)    :- at(Room), wet(Room).
outcome(go(To), 1, [-at(_), +at(To)]).
outcome(mop, 1, [-wet(Room)]) :- at(Room).
reward(-3) :- wet(lab).
reward(-1) :- wet(kitchen).
"""
CLIFF = """
:- fluent at/1, broken/0.
at(0).
poss(walk) :- \\+ broken.
poss(jump) :- \\+ broken.
outcome(walk, 1, [-at(N), +at(M)]) :- at(N), M is N + 1.
outcome(jump, 1, [+broken]).
cost(_, 1).
"""
CORRIDOR = """
:- fluent at/1, quit/0.
at(0).
poss(step(1)).
poss(step(-1)).
outcome(step(D), 1, [-at(N), +at(M)]) :- at(N), M is N + D.
"""
QUIT = " poss(give_up). outcome(give_up, 1, [+quit]). terminal :- quit. "


def run(domain, program=None, steps=None, **settings):
    return mcap.Episode(domain, program, settings, steps=steps).run()


@pytest.mark.parametrize("engine", ENGINES)
def test_blocking_is_no_way_out_of_negative_rewards(make_domain, engine):
    taken = actions(make_domain(ROBOT), "while (wet(_)) { any; mop }", engine=engine)
    assert taken == ["go(lab)", "mop", "go(kitchen)", "mop"]


@pytest.mark.parametrize("settings", [{}, {"horizon": 10}, {"discount": 0.5}])
@pytest.mark.parametrize("goal", [3, 70])
def test_a_dead_end_is_no_way_out_of_costs(make_domain, goal, settings):
    episode = run(make_domain(f"{CLIFF} terminal :- at({goal})."), steps=100, **settings)
    assert (episode.end, episode.steps) == ("terminal", goal)


@pytest.mark.parametrize("settings", [{}, {"horizon": 20}])
def test_a_dead_end_is_no_way_out_for_playouts_alone(make_domain, settings, no_survey):
    hops = "poss(hop(N)) :- \\+ broken, between(1, 5, N). outcome(hop(_), 1, [+broken])."
    domain = make_domain(f"{CLIFF} {hops} terminal :- at(30). default(horizon, 40).")
    assert run(domain, playouts=300, **settings).end == "terminal"


@pytest.mark.parametrize("settings", [{}, {"horizon": 20}])
def test_a_dead_end_is_no_way_out_where_events_are_too_many_to_survey(make_domain, settings):
    episode = run(make_domain(f"{CLIFF} {DICE} terminal :- at(45)."), playouts=100, **settings)
    assert (episode.end, episode.steps) == ("terminal", 45)


@pytest.mark.parametrize("search", ["halving", "ucb"])
def test_blocking_at_the_horizon_is_not_free(make_domain, search):
    domain = make_domain(f"{CLIFF} cost(walk, 1). terminal :- at(9).")
    assert plan(domain, horizon=1, search=search).action == "walk"
    assert mcap.solve(domain, None, {"horizon": 1}).action == "walk"


@pytest.mark.parametrize(("price", "total"), [(30, 70), (130, 0)])
def test_waiting_is_no_way_to_push_a_price_past_the_horizon(make_domain, price, total):
    domain = make_domain(f"""
        :- fluent rich/0, paid/0.
        poss(wait) :- \\+ rich.  poss(take) :- \\+ rich.  poss(pay) :- rich.
        outcome(take, 1, [+rich]).  cost(take, -100).
        outcome(pay, 1, [+paid]).  cost(pay, {price}).
        terminal :- paid.
    """)
    assert run(domain).total_reward == mcap.solve(domain).value == total


@pytest.mark.parametrize("settings", [{}, {"horizon": 20}])
def test_a_toll_beyond_the_first_horizon_makes_no_dead_end_pay(make_domain, settings):
    domain = make_domain(f"{CLIFF} cost(walk, 5000) :- at(55). terminal :- at(60).")
    assert run(domain, steps=100, **settings).end == "terminal"


def test_a_new_episode_forgets_a_penalty_that_the_last_one_raised(make_domain):
    domain = make_domain(f"{CLIFF} cost(walk, 5000) :- at(55). terminal :- at(60).")
    planner = mcap.Planner(domain, None, {"horizon": 20})
    first = planner.plan().blocked_penalty
    assert planner.decide(["at(54)"], acted=False).blocked_penalty > first
    assert planner.decide(["at(0)"], reset=True).blocked_penalty == first


def test_the_penalty_depends_on_no_engine_seed_budget_or_program(make_domain):
    domain = make_domain(f"{CLIFF} {DICE} reward(-2) :- heads(N), N < 3. terminal :- at(30).")
    decisions = [
        plan(domain, program, horizon=6, engine=engine, seed=seed, playouts=playouts)
        for seed, (engine, playouts) in enumerate(zip(ENGINES, (2, 20, 500), strict=True))
        for program in (None, "walk; walk")
    ]
    assert {each.blocked_penalty for each in decisions} == {2 * ((4 + 1) * 6 + 2)}


def test_the_penalty_is_0_where_nothing_is_negative_and_as_stated(make_domain):
    free = make_domain(CLIFF.replace("cost(_, 1)", "reward(1)") + "terminal :- at(3).")
    assert plan(free).blocked_penalty == mcap.solve(free).blocked_penalty == 0
    assert plan(make_domain(f"{CLIFF} terminal :- at(3)."), blocked_penalty=0).action == "jump"


def test_a_small_risk_of_blocking_is_worth_a_real_gain(make_domain):
    dash = "poss(dash) :- \\+ broken. outcome(dash, 0.01, [+broken])."
    dash += " outcome(dash, 0.99, [-at(_), +at(20)])."
    assert plan(make_domain(f"{CLIFF} {dash} terminal :- at(20).")).action == "dash"


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("search", ["halving", "ucb"])
def test_a_state_without_any_action_is_a_natural_end(make_domain, engine, search):
    domain, chosen = make_domain(CLIFF), {"engine": engine, "search": search, "horizon": 3}
    program = "jump; walk + walk; ?(fail)"
    decision = plan(domain, program, playouts=20, **chosen)
    assert q_values(decision) == {"jump": -1, "walk": -1 - 0.9 * decision.blocked_penalty}
    assert decision.blocked_penalty > 0
    assert q_values(mcap.solve(domain, program, chosen)) == q_values(decision)
    assert q_values(plan(domain, program, playouts=20, blocked_penalty=10, **chosen))["jump"] == -10


def test_a_poss_that_cannot_list_its_actions_is_no_obstacle(make_domain):
    domain = make_domain("poss(pay(N)) :- N > 0.  cost(pay(N), N).")
    assert plan(domain, "pay(1); ?(fail) + pay(2)").action == "pay(2)"


def test_only_a_task_that_ends_is_not_discounted(make_domain):
    rules = f"{CORRIDOR} cost(step(_), 1). reward(100) :- at(25)."
    assert mcap.Planner(make_domain(rules)).settings.discount == 0.9
    rules += f"{QUIT} terminal :- at(25)."
    assert run(make_domain(rules)).total_reward == 75
    assert plan(make_domain(f"{rules} default(discount, 0.9).")).action == "give_up"


@pytest.mark.parametrize("engine", ["python", "compiled"])
@pytest.mark.parametrize(
    ("rules", "total"),
    [
        ("reward(100) :- at(60).", 100),
        ("cost(_, 1).", -60),
        (f"{QUIT} cost(step(_), 1). reward(100) :- at(60).", 40),
        (f"{QUIT} cost(step(_), 1). cost(step(1), -100) :- at(59).", 40),
        ("terminal :- at(-3). reward(50) :- at(-3). reward(51) :- at(60).", 51),
    ],
)
def test_an_unstated_horizon_hides_no_goal(make_domain, rules, total, engine):
    domain = make_domain(f"{CORRIDOR} {rules} terminal :- at(60).")
    episode = run(domain, steps=100, engine=engine)
    assert (episode.steps, episode.total_reward) == (60, total)
    assert mcap.solve(domain).value == total


def test_a_nearby_quit_hides_no_prize_on_the_way_to_a_far_end(make_domain):
    rules = CLIFF.replace("poss(jump) :- \\+ broken", "poss(jump) :- at(0)")
    rules += "cost(walk, -99) :- at(55). terminal :- at(60) ; broken."
    assert run(make_domain(rules), steps=99).total_reward == 39


def test_a_goal_that_chance_pushes_past_the_horizon_is_found(make_domain):
    slippery = CORRIDOR.replace("D), 1,", "D), 0.5,")
    rules = f"{slippery} {QUIT} cost(step(_), 1). reward(100) :- at(30). terminal :- at(30)."
    assert plan(make_domain(rules)).value == pytest.approx(40)


@pytest.mark.parametrize("quits", ["", "poss(quit). outcome(quit, 1, [-day(_), +day(-1)])."])
def test_walks_get_far_among_many_options_even_if_one_quits(make_domain, quits):
    domain = make_domain(f"""
        :- fluent day/1.
        day(0).
        poss(work(N)) :- between(1, 40, N).
        outcome(work(_), 1, [-day(D), +day(E)]) :- day(D), E is D + 1.
        {quits}
        terminal :- day(-1) ; day(300).
        reward(80) :- day(300).
    """)
    assert plan(domain, search="ucb").horizon >= 300


def test_a_far_goal_is_found_where_every_state_has_many_actions(make_domain):
    domain = make_domain("""
        :- fluent day/1, stock/1.
        day(0). stock(0).
        poss(order(N)) :- between(0, 30, N).  poss(sell_up).
        outcome(order(_), 1/20, [-stock(_), +stock(N), -day(D), +day(E)]) :-
            between(1, 20, N), day(D), E is D + 1.
        outcome(sell_up, 1, [-day(_), +day(-1)]).
        cost(order(_), 1).
        terminal :- day(-1) ; day(50).
        reward(80) :- day(50).
    """)
    assert plan(domain).value == pytest.approx(30)


def test_a_deadline_beyond_the_horizon_is_met(make_domain):
    domain = make_domain("""
        :- fluent day/1, pages/1.
        day(0). pages(0).
        poss(write). poss(play).  cost(play, -1).
        outcome(write, 1, [-pages(N), +pages(M)]) :- pages(N), M is N + 1.
        event(night).  outcome(night, 1, [-day(N), +day(M)]) :- day(N), M is N + 1.
        terminal :- day(100).
        reward(-500) :- terminal, pages(N), N < 70.
    """)
    assert run(domain, steps=100).total_reward == 30


def test_a_program_that_can_finish_beyond_the_horizon_does(make_domain):
    episode = run(make_domain(f"{CORRIDOR} cost(_, 1)."), "while (\\+ at(60)) { any }", steps=99)
    assert (episode.end, episode.steps) == ("finished", 60)


def test_the_search_looks_as_far_as_the_run_goes(make_domain):
    domain = make_domain(f"{CORRIDOR} cost(_, 1). terminal :- at(1200).")
    assert run(domain, steps=1300).steps == 1200


@pytest.mark.parametrize(
    "rules",
    [
        "cost(_, 1). reward(-100) :- terminal. terminal :- at(60).",
        "reward(1). terminal :- at(N), abs(N) > 50.",
        "reward(1). event(hit). outcome(hit, 0.01, [+quit]). terminal :- quit.",
    ],
)
def test_a_crash_lengthens_nothing(make_domain, rules):
    domain = make_domain(CORRIDOR + rules)
    stated = plan(domain, horizon=40)
    for decision in (plan(domain), mcap.solve(domain)):
        assert (decision.horizon, decision.value) == (40, pytest.approx(stated.value))


def test_an_error_beyond_the_horizon_stops_nothing(make_domain):
    domain = make_domain(f"{CORRIDOR} reward(R) :- at(N), R is 1 / (N + 90). terminal :- at(5).")
    assert plan(domain).exact and mcap.solve(domain).exact


def test_a_far_goal_is_found_among_too_many_events_to_survey(make_domain):
    domain = make_domain(f"{CORRIDOR} {DICE} {QUIT} reward(9) :- at(60). terminal :- at(60).")
    decision = plan(domain, "give_up + while (true) { step(1) }", playouts=50)
    assert (decision.action, decision.value) == ("step(1)", 9)


def test_a_far_goal_is_found_in_a_simulator(make_domain):
    simulator = """
class Simulator:
    def step(self, state, action, rng):
        ((_, place),) = state
        return ({("at", -1)}, 0) if action == "give_up" else ({("at", place + 1)}, -1)
    def reward(self, state): return 100 * (("at", 60) in state)
    def terminal(self, state): return ("at", 60) in state or ("at", -1) in state
"""
    domain = make_domain(":- fluent at/1. at(0). poss(walk). poss(give_up).", simulator)
    assert run(domain, steps=100, playouts=60).total_reward == 40


def test_a_deep_survey_that_one_decision_cannot_finish_goes_on_in_the_next(
    make_domain, monkeypatch
):
    from mcap.search.budget import Budget

    clock = iter(range(10**9))  # Each reading takes one tick, and a deep survey gets 30.
    for module in ("exploration", "resumable"):
        fake = type("time", (), {"perf_counter": staticmethod(lambda: next(clock))})
        monkeypatch.setattr(f"mcap.search.exact.{module}.time", fake)
    monkeypatch.setattr(Budget, "deadline_for", lambda *_: next(clock) + 30)
    domain = make_domain(f"{CORRIDOR} reward(1) :- terminal. terminal :- at(N), abs(N) =:= 70.")
    horizons = [step.decision.horizon for step in mcap.Episode(domain, steps=200)]
    assert horizons[0] == 40 < horizons[-1] and len(horizons) < 200


def test_a_stated_horizon_stays_and_the_run_says_once_that_it_hides_the_goal(
    make_domain, cli, caplog
):
    domain = make_domain(f"{CORRIDOR} reward(1) :- terminal. terminal :- at(60).")
    result = cli("run", domain.name, "--horizon", 20, "--steps", 5)
    assert result.out.count("exact, horizon 20") == 5
    assert caplog.text.count("all options tie") == 1
    assert "beyond the horizon of 20" in result.err
    symmetric = make_domain(f"{CORRIDOR} reward(1) :- terminal. terminal :- at(N), abs(N) > 3.")
    assert cli("run", symmetric.name, "--horizon", 20).err == ""
    assert caplog.text.count("all options tie") == 1


SHOP = """
:- fluent machines/1.
machines(0).
poss(wait). poss(buy) :- machines(N), N < 10.
outcome(buy, 1, [-machines(N), +machines(M)]) :- machines(N), M is N + 1.
cost(buy, 8).
reward(N) :- machines(N).
"""


def test_an_episode_knows_a_stated_length(make_domain):
    domain = make_domain(f"{SHOP} default(steps, 5).")

    def horizons(domain, steps):
        return [each.decision.horizon for each in mcap.Episode(domain, steps=steps)]

    assert actions(domain) == ["wait"] * 5
    assert (horizons(domain, 2), horizons(domain, 7)) == ([5, 4], [7, 6, 5, 4, 3, 2, 1])
    assert horizons(make_domain(SHOP), 2) == [40, 40]
    assert plan(domain).action == "buy"


def test_a_far_goal_is_left_where_the_stated_length_is_too_short(make_domain):
    rules = f"{CORRIDOR} {QUIT} cost(step(_), 1). reward(100) :- at(60). terminal :- at(60)."
    assert actions(make_domain(f"{rules} default(steps, 59).")) == ["give_up"]
    assert actions(make_domain(f"{rules} default(steps, 60).")) == ["step(1)"] * 60


@pytest.mark.parametrize(
    ("rules", "said"),
    [
        ("cost(_, 1). terminal :- at(60).", "10 actions away, and the steps ran out"),
        ("terminal :- at(99).", "nothing pays for going there"),
        ("reward(1). reward(5) :- terminal. terminal :- at(60).", "going on earns more"),
        ("poss(wait). cost(step(_), 1). terminal :- at(5).", "nothing pays for going there"),
        ("terminal :- quit.", "found no way there"),
        ("reward(1). terminal :- at(N), abs(N) > 1.", None),
        ("", None),
    ],
)
def test_a_run_that_ends_short_of_a_goal_says_why(make_domain, cli, rules, said):
    result = cli("run", make_domain(CORRIDOR + rules).name, "--json")
    assert result.status == 0
    if said is None:
        assert result.err == "" and "notes" not in result.lines[-1]
    else:
        assert said in result.err and said in result.lines[-1]["notes"][0]


def test_a_run_says_that_stopping_was_chosen(make_domain, cli):
    result = cli("run", make_domain(ROBOT).name, "-e", "repeat { go(lab) }")
    assert "chose to stop: that is worth 0, where go(lab) is worth -3.6" in result.err


def test_a_domains_seed_is_an_episodes_unless_the_settings_give_one():
    coin = ":- fluent n/1. n(0). poss(toss). reward(N) :- n(N)."
    coin += " outcome(toss, 0.5, [-n(N), +n(M)]) :- n(N), M is N + 1."
    totals = [
        [
            run(mcap.load_domain(coin, seed=own), seed=given, horizon=1).total_reward
            for own, given in seeds
        ]
        for seeds in ([(1, None), (2, None)], [(0, 1), (1, 2)])
    ]
    assert totals[0] == totals[1] and totals[0][0] != totals[0][1]
