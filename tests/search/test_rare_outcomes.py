"""Rare outcomes count by their chances, also where events are too many for the survey."""

import pytest

import mcap

LAMPS = """
:- fluent lamp/1, crashed/0, damaged/0, mile/1.
:- discontiguous outcome/3, event/1, reward/1, poss/1, cost/2.
event(flicker(I)) :- between(1, {}, I).
outcome(flicker(I), 0.1, [+lamp(I)]) :- \\+ lamp(I).
outcome(flicker(I), 0.1, [-lamp(I)]) :- lamp(I).
terminal :- crashed.
poss(safe).  poss(fast).  poss(drive).
cost(safe, 1).
"""
CRASH = "outcome(fast, 0.0001, [+crashed]).  reward(-1000000) :- crashed."
ONE_CHOICE = "(safe + fast); while (true) { drive }"


def values(domain, program=ONE_CHOICE, **settings):
    settings = mcap.Settings(**{"horizon": 10, "discount": 1, "playouts": 200, **settings})
    decision = mcap.Planner(domain, domain.parse(program), settings).plan()
    assert not decision.exact
    return {each.action: each.q for each in decision.options}


@pytest.mark.parametrize("lamps", [11, 100])
def test_a_crash_counts_by_its_chance_in_any_budget(make_domain, lamps):
    domain = make_domain(LAMPS.format(lamps) + CRASH)
    for playouts in (2, 7, 200):
        for horizon in (1, 10):
            found = values(domain, playouts=playouts, horizon=horizon)
            assert found == pytest.approx({"safe": -1, "fast": -100})


def test_the_safe_action_is_taken_where_every_step_offers_the_risk(make_domain):
    domain = make_domain(LAMPS.format(11) + CRASH)
    program = domain.parse("while (true) { safe + fast }")
    for playouts in (10, None):
        episode = mcap.Episode(domain, program, mcap.Settings(playouts=playouts), steps=8)
        assert {step.action for step in episode} == {"safe"}


@pytest.mark.parametrize(
    ("rules", "right"),
    [
        pytest.param(
            "outcome(fast, 1.0e-7, [+crashed]).  reward(-1.0e9) :- crashed.",
            {"safe": -1, "fast": -100},
            id="one in ten million",
        ),
        pytest.param(
            "outcome(fast, 1.0e-5, [+crashed]).  reward(1.0e6) :- crashed.  cost(fast, 3).",
            {"safe": -1, "fast": 7},
            id="a gain",
        ),
        pytest.param(
            "outcome(fast, 0.001, [+crashed]).  cost(drive, -1000).",
            {"safe": 8999, "fast": 8991},
            id="a lost future",
        ),
        pytest.param(
            "outcome(fast, 0.001, [+damaged]).  reward(-1000) :- damaged.",
            {"safe": -1, "fast": -10},
            id="not terminal",
        ),
        pytest.param(
            "outcome(fast, 0.9999, [+mile(0)]).  reward(-1.0e5) :- \\+ mile(0)."
            " outcome(safe, 1, [+mile(0)]).",
            {"safe": -1, "fast": -100},
            id="what the chances leave",
        ),
        pytest.param(
            "outcome(fast, 1/2000, E) :- between(1, 2000, I), (I = 7 -> E = [+crashed] ; E = [])."
            " reward(-1.0e5) :- crashed.",
            {"safe": -1, "fast": -50},
            id="one of many equal outcomes",
        ),
        pytest.param(
            "outcome(fast, 1, [+mile(0)]).  reward(-1.0e6) :- crashed."
            " outcome(drive, P, [-mile(N), +mile(M)]) :-"
            "     mile(N), M is N + 1, (N = 4 -> P = 0.9999 ; P = 1)."
            " outcome(drive, 0.0001, [+crashed]) :- mile(4).",
            {"safe": -1, "fast": -100},
            id="five steps after the choice",
        ),
        pytest.param(
            "outcome(fast, 1, [+mile(0)]).  reward(-1.0e5) :- crashed."
            " outcome(drive, 0.001, [+crashed]) :- mile(0).",
            {"safe": -1, "fast": -1e5 * (1 - 0.999**9)},
            id="at each step after the choice",
        ),
        pytest.param(
            "outcome(fast, 1, [+mile(0)]).  reward(-1.0e6) :- crashed."
            " outcome(drive, 1, [-mile(N), +mile(M)]) :- mile(N), M is N + 1."
            " event(mine) :- mile(6).  outcome(mine, 0.0001, [+crashed]).",
            {"safe": -1, "fast": -100},
            id="an event in one later step",
        ),
        pytest.param(
            "outcome(fast, 0.001, [+damaged]).  reward(-1.0e8) :- crashed."
            " outcome(drive, 0.001, [+crashed]) :- damaged.",
            {"safe": -1, "fast": -1e5 * (1 - 0.999**9)},
            id="one rare outcome after another",
        ),
    ],
)
def test_kinds_of_risk_get_their_exact_values(make_domain, rules, right):
    domain = make_domain(LAMPS.format(11) + rules)
    for playouts in (2, 200):
        assert values(domain, playouts=playouts) == pytest.approx(right)


DAMAGE = """
outcome(fast, 1, [+mile(0)]).
outcome(drive, 0.0001, [+damaged]) :- mile(0).
reward(-10000) :- damaged.
reward(1) :- lamp(_).
"""


@pytest.mark.parametrize("seed", range(3))
def test_roulette_leaves_the_values_unbiased(make_domain, seed):
    found = values(make_domain(LAMPS.format(11) + DAMAGE), playouts=2000, seed=seed)
    loss = sum(10000 * (1 - 0.9999**drives) for drives in range(1, 10))
    assert found["safe"] + 1 - found["fast"] == pytest.approx(loss, rel=0.05)


def test_likelier_outcomes_at_the_root_get_their_share_of_the_playouts(make_domain):
    rules = "outcome(fast, 0.3, [+damaged]).  outcome(fast, 0.05, [+crashed])."
    domain = make_domain(
        LAMPS.format(11) + rules + " reward(-2) :- damaged. reward(-8) :- crashed."
    )
    for seed in range(5):
        found = values(domain, horizon=1, playouts=1000, seed=seed)
        assert found["fast"] == pytest.approx(-1, abs=0.04)  # Sampling has an error of 0.08.


def test_a_loss_beyond_the_survey_counts_too(make_domain):
    domain = make_domain(
        LAMPS.format(0)
        + """mile(0).
        poss(turn(_)).
        outcome(turn(D), 1, [-mile(N), +mile(M)]) :- mile(N), M is 4 * N + D.
        outcome(fast, 0.0001, [+damaged]).
        reward(-1000000) :- damaged, mile(N), N >= 4 ** 14."""
    )
    program = "(safe + fast); turn(1); while (true) { turn(0) + turn(1) + turn(2) + turn(3) }"
    assert values(domain, program, horizon=16) == pytest.approx({"safe": -1, "fast": -100})


MINES = """
outcome(fast, 1, [+mile(0)]).
event(mine(I)) :- mile(0), between(1, {}, I).
outcome(mine(_), {}, [+crashed]).
reward(-1000000) :- crashed.
"""


@pytest.mark.parametrize(("mines", "chance"), [(1, 1e-5), (3, 1e-7), (30, 1e-6)])
def test_rare_events_count_by_their_chances(make_domain, mines, chance):
    domain = make_domain(LAMPS.format(11) + MINES.format(mines, chance))
    right = {"safe": -1, "fast": -1e6 * (1 - (1 - chance) ** (10 * mines))}
    assert values(domain, playouts=1000) == pytest.approx(right, rel=0.02)


def test_rare_events_that_come_together_count_once(make_domain):
    found = values(
        make_domain(LAMPS.format(11) + MINES.format(30, 0.002)), horizon=1, playouts=20_000
    )
    assert found["fast"] == pytest.approx(-1e6 * (1 - 0.998**30), rel=0.01)  # Their sum is 3% more.


INSIDE = """
poss(enter).  poss(leave).  poss(careful).
outcome(enter, 1, [+mile(0)]).
reward(1) :- mile(0).
reward(-1000000) :- crashed.
reward(-100000) :- damaged.
"""
TEMPTED = "(enter; while (true) { careful + fast }) + (leave; while (true) { drive })"


@pytest.mark.parametrize(
    "risk",
    [
        "outcome(fast, 0.0001, [+crashed]).",
        "outcome(fast, 0.0001, [+damaged]).  outcome(careful, 0.01, [+lamp(0)]).",
        "outcome(fast, 1, [+mile(1)]).  outcome(careful, 1, [-mile(1)])."
        " event(mine) :- mile(1).  outcome(mine, 0.0001, [+crashed]).",
    ],
)
def test_a_risk_that_need_not_be_taken_deters_nobody(make_domain, risk):
    domain = make_domain(LAMPS.format(11) + INSIDE + risk)
    for playouts in (10, 1000):
        found = values(domain, TEMPTED, playouts=playouts, horizon=30)
        assert found == pytest.approx({"enter": 30, "leave": 0}, abs=3)
    few = [values(domain, TEMPTED, playouts=6, engine=each) for each in ("prolog", "compiled")]
    assert few[0] == few[1]


def test_rollouts_take_a_risk_that_is_small_beside_the_gain(make_domain):
    rules = "outcome(fast, 1.0e-7, [+crashed]).  cost(fast, -4)."
    found = values(make_domain(LAMPS.format(11) + INSIDE + rules), TEMPTED, horizon=30)
    assert found["enter"] > 30 + 29 * 1.5


def test_the_engines_weigh_alike(make_domain):
    domain = make_domain(LAMPS.format(11) + DAMAGE + MINES.format(5, 0.001).split("\n", 2)[2])
    found = [values(domain, playouts=10, horizon=6, engine=each) for each in ("prolog", "compiled")]
    assert found[0] == found[1]
    assert found[0]["fast"] < -1000


def test_the_papers_search_only_samples(make_domain):
    assert values(make_domain(LAMPS.format(11) + CRASH), search="ucb", playouts=20)["fast"] == 0
