import pytest

import mcap

ENGINES = ["python", "compiled"]
SEARCHES = ["ucb", "halving"]

# These tests are about the tree and its playouts. test_survey.py has the rest.
pytestmark = pytest.mark.usefixtures("no_survey")

# Walking pays 1 for sure. A jump pays 4 with chance 1/2, and else falls into a pit that pays -3.
GAMBLE = """
:- fluent at/1.
at(start).
poss(walk) :- at(start).
poss(jump) :- at(start).
poss(rest) :- \\+ at(start).
poss(climb) :- at(pit).
outcome(walk, 1, [-at(start), +at(path)]).
outcome(jump, 0.5, [-at(start), +at(gold)]).
outcome(jump, 0.5, [-at(start), +at(pit)]).
outcome(climb, 0.5, [-at(pit), +at(path)]).
pays(start, 0). pays(path, 1). pays(gold, 4). pays(pit, -3).
reward(R) :- at(Place), pays(Place, Pay), R is Pay * SCALE + SHIFT.
"""

CORRIDOR = """
:- fluent at/1.
at(0).
poss(right) :- at(N), N < 12.
poss(left) :- at(N), N > 0.
poss(wait).
outcome(right, 1, [-at(N), +at(M)]) :- at(N), M is N + 1.
outcome(left, 1, [-at(N), +at(M)]) :- at(N), M is N - 1.
cost(_, 1).
reward(30) :- at(12).
terminal :- at(12).
"""


def gamble(make_domain, scale=1, shift=0):
    return make_domain(GAMBLE.replace("SCALE", str(scale)).replace("SHIFT", str(shift)))


def plan(domain, program=None, **settings):
    program = domain.parse(program) if program else None
    return mcap.Planner(domain, program, mcap.Settings(**settings)).plan()


def q_values(decision):
    return {option.action: option.q for option in decision.options}


@pytest.mark.parametrize("shift", [0, -10])
@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("engine", ENGINES)
def test_q_converges_to_the_values_worked_out_by_hand(make_domain, engine, search, shift):
    # V(path) = 1 + 0.5 * 1; V(gold) = 4 + 0.5 * 4; V(pit) = -3 + 0.5 * (1 - 3) / 2, by climbing.
    walk, jump = 0.5 * 1.5, 0.5 * (6 - 3.5) / 2
    decision = plan(
        gamble(make_domain, shift=shift),
        engine=engine, search=search, horizon=2, discount=0.5, playouts=12000,
    )  # fmt: skip
    later = shift * (0.5 + 0.25)
    assert q_values(decision) == pytest.approx(
        {"walk": walk + later, "jump": jump + later}, abs=0.1
    )
    assert decision.action == "walk"
    assert decision.value == pytest.approx(shift + walk + later)


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("engine", ENGINES)
def test_scaling_the_rewards_changes_no_decision(make_domain, engine, search):
    small, large = gamble(make_domain, scale=0.1), gamble(make_domain, scale=100)
    for seed in range(8):
        settings = {"engine": engine, "search": search, "horizon": 5, "playouts": 150, "seed": seed}
        one, other = plan(small, **settings), plan(large, **settings)
        assert [(o.action, o.visits) for o in one.options] == [
            (o.action, o.visits) for o in other.options
        ]


def test_a_fixed_exploration_constant_is_used(make_domain):
    domain = gamble(make_domain)
    greedy, even = (
        sorted(o.visits for o in plan(domain, search="ucb", exploration=c, playouts=400).options)
        for c in (0, 1e6)
    )
    assert even == [200, 200]
    assert greedy[0] < 50


@pytest.mark.parametrize("playouts", [1, 2, 7, 100])
@pytest.mark.parametrize("search", SEARCHES)
def test_the_budget_is_spent_exactly_and_the_best_comes_first(search, playouts):
    domain = mcap.load_domain("rescue")
    decision = plan(domain, "while (true) { any }", search=search, playouts=playouts)
    assert decision.playouts == sum(option.visits for option in decision.options) == playouts
    tried = [option for option in decision.options if option.visits]
    assert len(tried) == min(playouts, len(decision.options))
    assert decision.untried == len(decision.options) - len(tried)
    # One that was dropped early has met other luck, so its q is not to be compared.
    last = [each for each in tried if search == "ucb" or each.visits >= tried[0].visits]
    assert decision.action == max(last, key=lambda option: option.q).action
    assert all(option.q is None for option in decision.options if not option.visits)


@pytest.mark.parametrize("search", SEARCHES)
def test_a_budget_in_seconds_always_gives_an_answer(make_domain, search):
    domain = gamble(make_domain)
    assert plan(domain, search=search, time=1e-9, threads=1).playouts == 1
    assert plan(domain, search=search, time=60, playouts=40).playouts == 40
    assert plan(domain, search=search, time=0.2).action in ("walk", "jump")


def test_an_only_option_is_not_searched(make_domain):
    decision = plan(gamble(make_domain), "jump; while (true) { any }", time=600)
    assert (decision.action, decision.playouts, decision.untried) == ("jump", 1, 0)


@pytest.mark.parametrize("engine", ENGINES)
def test_options_with_one_action_are_one_choice_that_waits_for_the_outcome(make_domain, engine):
    program = "jump; ?(at(gold)) { rest } + jump; ?(at(pit)) { climb }"
    decision = plan(
        gamble(make_domain), program,
        engine=engine, search="ucb", horizon=2, discount=0.5, playouts=4000, blocked_penalty=100,
    )  # fmt: skip
    assert q_values(decision) == pytest.approx({"jump": 0.625}, abs=0.15)


@pytest.mark.parametrize("engine", ENGINES)
def test_shared_nodes_find_a_distant_goal_that_ucb_misses(make_domain, engine):
    domain = make_domain(CORRIDOR)
    settings = {"engine": engine, "horizon": 16, "discount": 1, "playouts": 1500}
    assert plan(domain, **settings).value == pytest.approx(18)
    assert plan(domain, search="ucb", **settings).value < 18


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("engine", ENGINES)
def test_the_subtree_of_the_observed_outcome_is_kept(make_domain, engine, search):
    domain = gamble(make_domain)
    settings = mcap.Settings(engine=engine, search=search, horizon=9, playouts=300)
    planner = mcap.Planner(domain, domain.parse("any; any; any"), settings)
    planner.plan()
    planner.observe(["at(pit)"], "jump")
    assert sum(option.visits for option in planner.plan().options) > 300


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("engine", ENGINES)
def test_values_for_the_old_horizon_do_not_bias_the_new_root(make_domain, engine, search):
    # The sweet road ends in a cliff that comes into sight only after the first step.
    domain = make_domain("""
        :- fluent on/2.
        poss(begin). poss(start). poss(take(sweet)). poss(take(dull)). poss(go).
        outcome(take(Road), 1, [+on(Road, 1)]).
        outcome(go, 1, [-on(Road, N), +on(Road, M)]) :- on(Road, N), M is N + 1.
        reward(1) :- on(sweet, _).
        reward(-100) :- on(sweet, 3).
    """)
    program = domain.parse("(begin + start); (take(sweet) + take(dull)); while (true) { go }")
    settings = mcap.Settings(engine=engine, search=search, horizon=3, discount=1, playouts=200)
    planner = mcap.Planner(domain, program, settings)
    assert planner.plan().value == 2
    planner.observe([])
    assert q_values(planner.plan()) == {"take(dull)": 0, "take(sweet)": -97}


def test_an_impossible_observation_becomes_the_root(make_domain):
    domain = gamble(make_domain)
    planner = mcap.Planner(domain, domain.parse("walk; any"), mcap.Settings(playouts=500))
    planner.plan()
    planner.observe(["at( pit )"])
    assert planner.plan().action == "climb"


def test_a_bad_observation_changes_nothing(make_domain):
    domain = gamble(make_domain)
    planner = mcap.Planner(domain, domain.parse("walk; rest"))
    planner.plan()
    for state, action in ((["pays(a, 1)"], None), (["at(path)"], "climb"), (["at(X)"], None)):
        with pytest.raises(mcap.McapError):
            planner.observe(state, action)
    planner.observe(["at(path)"])
    assert str(planner.program) == "rest"


@pytest.mark.parametrize("search", SEARCHES)
def test_the_tree_is_dropped_when_the_reward_changes(search):
    planner = mcap.Planner(
        mcap.load_domain("rescue"), None, mcap.Settings(search=search, playouts=50)
    )
    planner.plan()
    assert sum(option.visits for option in planner.plan().options) == 100
    planner.set_parameters({"safe_reward": 0})
    decision = planner.plan()
    assert sum(option.visits for option in decision.options) == 50
    assert decision.value < 10  # At most 1 a step, discounted by 0.9.


@pytest.mark.parametrize("nodes", [1, 2, 5])
@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("engine", ENGINES)
def test_a_full_tree_stops_growing_and_still_plans(make_domain, engine, search, nodes):
    domain = make_domain(CORRIDOR.replace("at(0).", "at(10)."), limits=mcap.Limits(tree=nodes))
    settings = mcap.Settings(engine=engine, search=search, horizon=4, playouts=400)
    episode = mcap.Episode(domain, settings=settings)
    assert [step.action for step in episode] == ["right", "right"]
    assert episode._planner.online.controller.tree_search.pool.trees[0].tree.used[0] <= nodes


def test_steps_change_no_decision():
    domain, settings = mcap.load_domain("elevator"), mcap.Settings(playouts=50)
    short, long = (list(mcap.Episode(domain, settings=settings, steps=n)) for n in (3, 9))
    assert [s.decision.options for s in short] == [s.decision.options for s in long[:3]]


@pytest.mark.parametrize(
    "flag, value, name",
    [
        ("--discount", "2", "discount"),
        ("--discount", "nan", "discount"),
        ("--playouts", "0", "playouts"),
        ("--horizon", "0", "horizon"),
        ("--time", "0", "time"),
        ("--time", "inf", "time"),
        ("--steps", "-1", "steps"),
        ("--exploration", "-1", "exploration"),
        ("--search", "usb", "choose from halving, plain, ucb"),
        ("--engine", "numba", "engine"),
        ("--threads", "0", "threads"),
        ("--rollout", "-1", "rollout"),
        ("--estimate", "rescue", "did you mean rescued/1"),
        ("--scenario", "event", "did you mean events"),
        ("--program", "mian", "did you mean main"),
        ("--set", "victim=3", "did you mean victims"),
        ("--set", "victims", "NAME=VALUE"),
        ("--set", "victims=halt", "victims must be a whole number"),
        ("--set", "fires=18", "fires=18"),
        ("--set", "connectivity=0", "connectivity"),
        ("--set", "failure=2", "failure"),
        ("--limit", "memo=0", "memo"),
        ("--limit", "mem=1", "did you mean memo"),
    ],
)
def test_nonsense_settings_are_refused_by_name(cli, flag, value, name):
    result = cli("run", "rescue", f"{flag}={value}")
    assert (result.status, result.out) == (2, "")
    assert name in result.err
