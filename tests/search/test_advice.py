"""`prefer` changes where the search looks, and no value."""

import pytest
from cases import DICE, ENGINES, actions, case, plan, q_values

import mcap
from mcap.domain.why import explain

LETTERS = "poss(A) :- member(A, [a, b, c, d, e, prefer]). cost(a, 1). cost(b, 2). cost(c, 4)."


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    "program, cost",
    [
        ("prefer { b }", 2),
        ("prefer { b } else { a } + c", 2),
        ("prefer { ?(fail) { a } } else prefer { c } else { b }", 4),
        ("prefer { prefer { ?(fail) { d } } else { a } } else { prefer { b } else { c } }", 1),
        ("prefer { prefer { c } else { a } } else { b }", 4),
        ("prefer { a + skip } else { b }; prefer { prefer { c } } ", 4),
        ("prefer { prefer { b } else { a } } else { skip }; prefer { prefer { prefer { c } } }", 4),
    ],
)
def test_a_rollout_takes_the_best_advised_option(make_domain, engine, program, cost):
    domain = make_domain(LETTERS)
    for seed in range(4):
        chosen = {"engine": engine, "search": "ucb", "horizon": 2, "discount": 1, "seed": seed}
        assert plan(domain, f"d; {{ {program} }}", playouts=1, **chosen).value == -cost


@pytest.mark.parametrize("search", ["halving", "ucb"])
def test_advised_options_are_tried_first_and_win_ties(make_domain, search):
    domain = make_domain(LETTERS)
    for seed in range(5):
        assert plan(domain, "prefer { c }", search=search, seed=seed, playouts=1).action == "c"
        assert plan(domain, "prefer { e + a }", search=search, seed=seed).action == "e"


@pytest.mark.parametrize("more", ["", DICE], ids=["proved", "sampled"])
def test_misleading_advice_is_overcome(make_domain, more):
    domain = make_domain(case("reward-offset") + more)
    for seed in range(3):
        assert plan(domain, "while (true) { prefer { b } }", seed=seed).action == "a"


def test_advice_to_wait_does_not_put_off_the_goal(make_domain):
    assert (
        actions(make_domain(case("dawdles")), "while (true) { prefer { stay } }") == ["right"] * 12
    )


def test_advice_reaches_a_goal_that_uniform_rollouts_miss(make_domain):
    domain, chosen = make_domain(case("dawdles") + DICE), {"horizon": 13, "playouts": 30}
    assert plan(domain, **chosen).value == 0
    assert plan(domain, "while (true) { prefer { right } }", **chosen).value == 1


def test_solve_treats_it_as_a_choice(make_domain):
    domain = make_domain(LETTERS)
    one, other = (
        mcap.solve(domain, domain.parse(text)) for text in ("prefer {c} else {a}", "c + a")
    )
    assert q_values(one) == q_values(other) == {"a": -1, "c": -4}


@pytest.mark.parametrize(("bonus", "least", "most"), [(0, 17, 20), (30, 0, 0)])
def test_luck_does_not_overrule_advice_but_a_real_lead_does(make_domain, bonus, least, most):
    # Each action has luck of its own, which common seeds do not cancel.
    domain = make_domain(
        f"""{DICE} :- fluent bet/1.
        poss(bet(N)) :- between(1, 12, N).
        outcome(bet(N), 1, [+bet(N)]).
        reward(10) :- bet(N), heads(N).
        cost(bet(7), -{bonus}).
        """
    )
    chosen = [
        plan(domain, "prefer { bet(1) }", playouts=200, seed=seed).action for seed in range(20)
    ]
    assert least <= chosen.count("bet(1)") <= most


def test_an_action_or_a_procedure_may_be_named_prefer(make_domain):
    domain = make_domain(LETTERS)
    assert actions(domain, "prefer; prefer { prefer } else { c }") == ["prefer", "prefer"]
    assert actions(domain, "proc prefer { a }  prefer; b") == ["a", "b"]


def test_the_normal_form_keeps_the_advice(make_domain):
    program = make_domain(LETTERS).parse("prefer { (a + b); c } else { a || b }")
    assert str(mcap.normalize(program)) == "prefer { a; c + b; c } else { a; b + b; a }"


def test_why_tells_of_the_advice(make_domain):
    domain = make_domain(LETTERS)
    loaded, program = domain.loaded, domain.parse("prefer { a } else { a + b }")
    lines = [explain(loaded, program, loaded.initial, loaded.term(each, ""))[0] for each in "ab"]
    assert lines[0].endswith(":1:10, and advised.") and lines[1].endswith("but the advice is a.")


def test_check_looks_into_both_sides(make_domain):
    domain = make_domain(
        "poss(a).", program="proc p { prefer { skip }; p }\nprefer { x }\nelse { y }"
    )
    assert [(each.line, each.message.split()[-1]) for each in mcap.check(domain)] == [
        (1, "p/0"), (2, "x"), (3, "y"),
    ]  # fmt: skip


def test_the_guided_rescue_is_the_same_on_every_engine():
    domain = mcap.load_domain("rescue-prolog", seed=4)
    chosen = (mcap.Settings(engine=each, playouts=12, horizon=4) for each in ENGINES)
    episodes = (mcap.Episode(domain, domain.program("guided"), each, steps=4) for each in chosen)
    reference, *others = ([step.decision.options for step in each] for each in episodes)
    assert others == [reference, reference]


def test_its_distances_are_worked_out_in_advance():
    domain = mcap.load_domain("rescue")
    planner = mcap.Planner(domain, domain.program("guided"))
    before = domain.loaded.database.solves.total()
    assert planner.plan().playouts == 1000
    assert domain.loaded.database.solves.total() == before
