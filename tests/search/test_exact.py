"""solve and traces against answers worked out by hand, and the search against solve."""

import pytest

import mcap

GAMBLE = """
:- fluent rich/0, broke/0.
poss(work).
poss(bet) :- \\+ rich.
outcome(work, 0.2, [+rich]).
outcome(bet, 0.6, [+rich]).
outcome(bet, 0.4, [+broke]).
cost(work, 1).
reward(10) :- rich.
reward(-5) :- broke.
terminal :- broke.
"""


def values(domain, text, **settings):
    decision = mcap.solve(domain, domain.parse(text), mcap.Settings(**settings))
    return {option.action: option.q for option in decision.options}


def test_values_for_one_and_two_steps(make_domain):
    domain, always = make_domain(GAMBLE), "while (true) { any }"
    assert values(domain, always, horizon=1, discount=0.5) == pytest.approx({"work": 0, "bet": 2})
    rich, poor = 10 + (-1 + 0.5 * 10), 0 + 2
    assert values(domain, always, horizon=2, discount=0.5) == pytest.approx(
        {"work": -1 + 0.5 * (0.2 * rich + 0.8 * poor), "bet": 0.5 * (0.6 * rich + 0.4 * -5)}
    )


def test_the_rest_is_chosen_after_the_outcome_is_seen(make_domain):
    domain = make_domain("""
        :- fluent heads/0.
        outcome(toss, 0.5, [+heads]).
        cost(say(heads), 1) :- \\+ heads.
        cost(say(tails), 1) :- heads.
    """)
    assert values(domain, "toss; say(heads) + toss; say(tails)", discount=1) == {"toss": 0}
    assert values(domain, "toss; say(heads)", discount=1) == {"toss": -0.5}


@pytest.mark.parametrize("command", ["solve", "prolog", "python", "compiled"])
def test_stopping_and_the_blocked_penalty(make_domain, cli, command):
    domain = make_domain("cost(pay, 2).  cost(earn, -3).  reward(1).")
    start = ["solve"] if command == "solve" else ["plan", "--engine", command, "--playouts", 300]

    def decide(text, *flags):
        [answer] = cli(*start, domain.name, "-e", text, "--discount", 1, "--json", *flags).lines
        return answer["action"], pytest.approx(answer["value"], abs=0.05)

    assert decide("skip + pay") == (None, 1)
    assert decide("skip + earn; (skip + pay)") == ("earn", 1 + 3 + 1)
    assert decide("pay + earn; ?(fail)") == ("pay", 1 - 2 + 1)
    assert decide("pay + earn; ?(fail)", "--blocked-penalty", 0) == ("earn", 1 + 3 + 1)
    assert decide("pay + earn; ?(fail)", "--blocked-penalty", 2) == ("earn", 1 + 3 + 1 - 2)
    assert decide("pay + earn; ?(fail)", "--blocked-penalty", 9) == ("pay", 1 - 2 + 1)
    assert decide("?(fail)", "--blocked-penalty", 9) == (None, 1 - 9)


def test_solve_prints_no_visits_and_stopping_as_null(make_domain, cli):
    result = cli("solve", make_domain("cost(pay, 2).").name, "-e", "repeat { pay }", "--json")
    [answer] = result.lines
    assert (answer["action"], answer["value"]) == (None, 0)
    assert answer["options"] == [{"action": None, "q": 0}, {"action": "pay", "q": -2}]


@pytest.mark.parametrize("command", ["solve", "traces"])
def test_too_many_states_are_refused(cli, command):
    result = cli(command, "elevator", "--limit", "states=50")
    assert (result.status, result.out) == (2, "")
    assert "states=50" in result.err and "--limit states=N" in result.err


def test_what_cannot_be_exact_is_refused(make_domain, cli):
    assert "Python simulator" in cli("solve", "rescue").err
    dice = make_domain("poss(roll).  reward(R) :- random(R).")
    with pytest.raises(mcap.McapError, match="state alone"):
        mcap.solve(dice)


@pytest.mark.parametrize(
    ("text", "steps", "expected"),
    [
        ("a; (b + c)", 5, ["ab", "ac"]),
        ("a; b + a; b + skip", 5, ["", "ab"]),
        ("(a; b) || c", 5, ["abc", "acb", "cab"]),
        ("(a; b) >> c", 5, ["abc"]),
        ("repeat { a; b }", 5, ["", "ab", "abab"]),
        ("proc p { skip + a; p; b } p", 4, ["", "aabb", "ab"]),
        ("a; b; c", 2, []),
        ("a; ?(fail) + b", 5, ["b"]),
        ("while (\\+ heads) { t }", 3, ["t", "tt", "ttt"]),
        ("t; if (heads) { a } else { b }", 5, ["ta", "tb"]),
        ("e; a; b", 5, ["e", "eab"]),
        ("n; ?(heads); a", 5, []),
    ],
)
def test_traces(make_domain, text, steps, expected):
    domain = make_domain("""
        :- fluent heads/0, over/0.
        outcome(t, 0.5, [+heads]).
        outcome(n, 0, [+heads]).
        outcome(e, 0.1, [+over]).
        terminal :- over.
    """)
    assert mcap.traces(domain, domain.parse(text), steps=steps) == list(map(tuple, expected))


def test_the_traces_command(cli):
    flags = ["elevator", "-e", "(up; open) + down", "--json"]
    assert cli("traces", *flags).lines == [{"traces": [["down"], ["up", "open"]]}]
    assert "traces=1" in cli("traces", *flags, "--limit", "traces=1").err


def test_solve_takes_a_simulators_reward_and_end(make_domain):
    simulator = """
class Simulator:
    def reward(self, state): return 5 * len(state)
    def terminal(self, state): return "on" in state
"""
    domain = make_domain(":- fluent on/0. poss(flip). outcome(flip, 1, [+on]).", simulator)
    assert mcap.solve(domain, settings=mcap.Settings(horizon=3, discount=1)).value == 5
