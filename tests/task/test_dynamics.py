"""Dynamics declared in Prolog, as the search, the exact solver and the world each see them."""

import pytest

import mcap

ENGINES = ["prolog", "python", "compiled"]

# The reward spells out the state, so a value tells which facts held.
LETTERS = """
:- fluent a/0, b/0, c/0.
reward(1) :- a.
reward(10) :- b.
reward(100) :- c.
"""

# Rules, program, and q of the first action at discount 1. Nothing here is random.
CERTAIN = {
    "deletions apply first": ("outcome(go, 1, [+a, -a, -b, +b]).", "go", 11),
    "deleting what does not hold": ("b. outcome(go, 1, [-a]).", "go", 10),
    "no outcome changes nothing": ("a. outcome(other, 1, [-a]).", "go", 1),
    "probability 0 never happens": ("outcome(go, 0, [+a]). outcome(go, 1, [+b]).", "go", 10),
    "probability is an expression": ("outcome(go, N/4 + 0.5, [+a]) :- N = 2.", "go", 1),
    "equal outcomes add up": ("outcome(go, 1/3, [+a]) :- between(1, 3, _).", "go", 1),
    "outcomes read the state before": (
        "outcome(go, 1, [+a]) :- \\+ a.  outcome(go, 1, [+b]) :- a.", "go; go", 1 + 11,
    ),
    "events read what the action left": (
        "outcome(go, 1, [+a]).  event(e) :- a.  outcome(e, 1, [+b]) :- a.", "go", 11,
    ),
    "events do not see each other": (
        "event(e). event(f). outcome(e, 1, [+a]). outcome(f, 1, [+b]) :- a.", "go; go", 1 + 11,
    ),
    "additions of events beat deletions": (
        "event(e). event(f). outcome(e, 1, [+a, -b]). outcome(f, 1, [-a, +b]).", "go", 11,
    ),
    "an event undoes the action": (
        "outcome(go, 1, [+a, +b]). event(e). outcome(e, 1, [-a]).", "go", 10,
    ),
    "duplicate rewards count": ("reward(1000) :- member(_, [x, x, x]). reward(1000).", "go", 4000),
    "duplicate costs count": ("cost(go, 2). cost(go, 2). cost(_, 1). cost(no, 9).", "go; go", -10),
    "cost reads the state before": (
        "outcome(go, 1, [+c]). cost(go, 3) :- \\+ c. cost(go, 5) :- c.", "go; go", 200 - 3 - 5,
    ),
    "terminal ends it": ("outcome(go, 1, [+a]). terminal :- a.", "go; go; go", 1),
    "terminal reads what events left": (
        "event(e). outcome(e, 1, [+b]). terminal :- b.", "go; go", 10,
    ),
    "a cut picks one outcome": (
        "outcome(go, 1, [+b]) :- a, !.  outcome(go, 1, [+a]).", "go; go", 1 + 11,
    ),
}  # fmt: skip


def best_q(domain, text, engine, **settings):
    settings = mcap.Settings(engine=engine, discount=1, **settings)
    return mcap.Planner(domain, domain.parse(text), settings).plan().options[0].q


@pytest.mark.parametrize("case", CERTAIN)
def test_certain_dynamics(make_domain, case):
    rules, text, q = CERTAIN[case]
    domain = make_domain(LETTERS + rules)
    # One playout is nearly all rollout, and twenty are all tree.
    found = {(e, n): best_q(domain, text, e, playouts=n) for e in ENGINES for n in (1, 20)}
    found["solve"] = mcap.solve(domain, domain.parse(text), mcap.Settings(discount=1)).options[0].q
    episode = mcap.Episode(domain, domain.parse(text), mcap.Settings(engine="python", playouts=1))
    found["world"] = sum(step.reward for step in episode)
    assert found == pytest.approx(dict.fromkeys(found, q))


# Rules whose R(s') after `go` is 0 or 1, and the chance of 1.
RANDOM = {
    "what is missing to 1 changes nothing": ("outcome(go, 0.3, [+a]). reward(1) :- a.", 0.3),
    "outcomes exclude each other": (
        "outcome(go, 0.2, [+a]). outcome(go, 0.5, [+b]). reward(1) :- once((a ; b)).", 0.7,
    ),
    "events are independent": (
        "event(e). event(f). outcome(e, 0.5, [+a]). outcome(f, 0.5, [+b]). reward(1) :- a, b.",
        0.25,
    ),
    "an event is independent of the action": (
        "event(e). outcome(go, 0.5, [+a]). outcome(e, 0.5, [+b]). reward(1) :- a, b.", 0.25,
    ),
    "an event found twice happens once": (
        "event(e). event(e). outcome(e, 0.5, [+a]). reward(1) :- a.", 0.5,
    ),
}  # fmt: skip


@pytest.mark.parametrize("case", RANDOM)
def test_random_dynamics(make_domain, case):
    rules, chance = RANDOM[case]
    domain = make_domain(":- fluent a/0, b/0.\n" + rules)
    exact = mcap.solve(domain, domain.parse("go"), mcap.Settings(discount=1))
    assert exact.options[0].q == pytest.approx(chance)
    for engine in ENGINES:
        assert best_q(domain, "go", engine, playouts=600) == pytest.approx(chance, abs=0.07), engine


@pytest.mark.parametrize("engine", ENGINES)
def test_facts_that_first_appear_past_64_and_128_bits(make_domain, engine):
    domain = make_domain("""
        :- fluent time/1, seen/1.
        time(0).
        outcome(tick, 1, [-time(T), +time(Next)]) :- time(T), Next is T + 1.
        event(see(T)) :- time(T).
        outcome(see(T), 1, [+seen(T)]).
        reward(N) :- aggregate_all(count, seen(_), N).
        reward(1000) :- seen(70).
    """)
    expected = sum(range(1, 76)) + 6 * 1000
    for playouts in (1, 5):
        found = best_q(domain, "while (true) { tick }", engine, horizon=75, playouts=playouts)
        assert found == pytest.approx(expected)


@pytest.mark.parametrize("engine", ENGINES)
def test_defaults_and_metrics(make_domain, cli, engine):
    domain = make_domain("""
        :- fluent n/1.
        n(0).
        poss(up).
        outcome(up, 1, [-n(N), +n(M)]) :- n(N), M is N + 1.
        reward(1).
        metric(count, N) :- n(N).
        metric(half, H) :- n(N), H is N / 2.
        default(horizon, 2).  default(discount, 0.5).  default(steps, 3).  default(playouts, 7).
    """)
    flags = [domain.name, "--engine", engine, "--json"]
    *steps, end = cli("run", *flags).lines
    assert [step["metrics"] for step in steps] == [{"count": n, "half": n / 2} for n in (1, 2, 3)]
    assert end == {"end": "steps", "steps": 3, "return": 3, "engine": engine}
    flags += ["--search", "ucb"]
    [plan] = cli("plan", *flags).lines
    assert (plan["value"], plan["options"][0]["visits"]) == (pytest.approx(1.75), 7)
    [plan] = cli("plan", *flags, "--horizon", 4, "--discount", 1, "--playouts", 9).lines
    assert (plan["value"], plan["options"][0]["visits"]) == (pytest.approx(5), 9)
    assert len(cli("run", *flags, "--steps", 1).lines) == 2


# Each clause is wrong only in the state after the second action, deep inside the search.
BAD = {
    "outcome(go(x), 0.7, []) :- n(2), member(_, [1, 2]).": ["go(x)", "1.4"],
    "outcome(go(x), 3/2, []) :- n(2).": ["go(x)", "1.5"],
    "outcome(go(x), 0.1 - 0.35, []) :- n(2).": ["go(x)", "-0.2", "negative"],
    "outcome(go(x), likely, []) :- n(2).": ["go(x)", "likely"],
    "outcome(go(x), 1, [+n(_)]) :- n(2).": ["go(x)", "+n(_)", "not ground"],
    "outcome(go(x), 1, [+m(1)]) :- n(2).": ["go(x)", "+m(1)", "fluent"],
    "outcome(gust, -1, []) :- n(2).": ["gust", "-1"],
    "reward(lots) :- n(2).": ["lots", "not a number"],
    "reward(R) :- n(2), R is nan.": ["not a number"],
    "cost(go(_), dear) :- n(2).": ["go(x)", "dear"],
}


@pytest.mark.parametrize("clause", BAD)
def test_a_bad_value_names_the_clause_the_action_and_the_value(cli, tmp_path, clause):
    path = tmp_path / "bad.pl"
    path.write_text(
        ":- fluent n/1.\n"
        "n(0).  poss(go(x)).  event(gust).  reward(0).  cost(_, 0).\n"
        "outcome(go(_), 1, [-n(N), +n(M)]) :- n(N), N < 2, M is N + 1.\n"
        f"{clause}\n"
    )
    commands = [["plan", "--engine", engine] for engine in ENGINES]
    for command in [*commands, ["run", "--engine", "python"], ["solve"]]:
        result = cli(*command, path, "--horizon", 5, "--playouts", 3, "--json")
        assert (result.status, result.out) == (2, ""), command
        for part in [f"{path}:4", *BAD[clause]]:
            assert part in result.err, command
