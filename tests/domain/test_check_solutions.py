"""What `check` says of rules that give one solution too many, or none that has a value."""

import pytest

import mcap
from mcap.domain.check import check

TOOLS = """\
:- fluent has/1, at/2, open/0.
has(crowbar).  at(ann, hall).  at(bob, hall).
tool(crowbar).  tool(key).  side(1).  side(2).
poss(force).  poss(take(T)) :- tool(T), \\+ has(T).  event(gust).
outcome(take(T), 1, [+has(T)]).  outcome(gust, 0.1, []).
"""


@pytest.mark.parametrize(
    ("clauses", "goal"),
    [
        ("outcome(force, 0.3, [+open]) :- tool(_).", "tool(_)"),
        ("outcome(force, 0.3, [+open]) :- has(_Tool).", "has(_)"),
        ("outcome(gust, 0.3, [+open]) :- at(_, hall).", "at(_,hall)"),
        ("outcome(force, 0.3, [+at(R, lab)]) :- at(R, _), has(_).", "has(_)"),
        ("outcome(force, 0.3, [+open]) :- armed.  armed :- has(_).", "has(_)"),
        ("outcome(force, 0.3, [+open]) :- held(_).  held(T) :- has(T).", "held(_)"),
        ("outcome(force, 0.3, [+open]) :- ( open -> true ; has(_) ).", "has(_)"),
        ("outcome(force, 0.3, [+open]) :- \\+ open, !, has(_).", "has(_)"),
        ("outcome(force, 0.3, [+open]) :- member(_, [a, b]).", "member(_,[a,b])"),
    ],
)
def test_duplicates_from_an_anonymous_variable_are_warned_of(make_domain, clauses, goal):
    [problem] = check(make_domain(TOOLS + clauses))
    assert (problem.line, problem.severity) == (6, "warning")
    assert "2 times" in problem.message
    assert f"once({goal})" in problem.message


@pytest.mark.parametrize(
    "clauses",
    [
        "outcome(force, 0.3, [+open]) :- once(has(_)).",
        "outcome(force, 0.3, [+open]) :- has(_), !.",
        "outcome(force, 0.3, [+open]) :- ( has(_) -> true ; open ).",
        "outcome(force, 0.3, [+open]) :- \\+ \\+ has(_).",
        "outcome(force, 0.3, [+open]) :- at(ann, _).",
        "outcome(force, 0.3, [+open]) :- at(ann, _), ( true ; true ).",
        "outcome(force, 0.25, [+at(S, lab)]) :- side(A), side(B), S is A + B, at(ann, _).",
        "outcome(force, 0.3, [+open]) :- armed.  armed :- has(_), !.",
        "outcome(force, 0.3, []) :- !.  outcome(force, 0.3, [+open]) :- has(_).",
        "outcome(force, 0.3, [-has(_)]).",
        "reward(1) :- has(_).",
    ],
)
def test_other_duplicates_and_single_solutions_are_not(make_domain, clauses):
    assert check(make_domain(TOOLS + clauses)) == []


def test_duplicates_still_count(make_domain):
    rules = TOOLS + "outcome(force, 0.3, [+open]) :- tool(_).  reward(1) :- open."
    settings = mcap.Settings(horizon=1, discount=1)
    domain = make_domain(rules, program="force")
    assert mcap.solve(domain, None, settings).value == pytest.approx(0.6)


SHOP = """\
:- fluent stock/1.
stock(10).
poss(wait).
"""
TESTING = "poss(order(Q)) :- Q >= 0, Q =< 50."


@pytest.mark.parametrize(
    ("clauses", "program"),
    [
        (TESTING, "any"),
        (TESTING, "order(_)"),
        (TESTING, "order(Q); order(Q)"),
        (TESTING, "?(poss(order(Q))) { order(Q) }"),
        ("poss(order(Q)) :- stock(S), S + Q =< 50.", "any"),
        ("poss(order(Q)) :- stock(S), T is S + Q, T < 50.", "any"),
        ("poss(order(Q)) :- \\+ Q > 50.", "any"),
        ("poss(order(Q)) :- fits(Q).  fits(N) :- stock(S), N < S.", "any"),
        ("poss(order(I, Q)) :- member(I, [tea]), Q > 0.", "order(tea, _)"),
        ("poss(order(_)) :- stock(_).", "any"),
        ("event(sale(N)) :- stock(S), N =< S.  outcome(sale(_), 0.1, []).", "wait"),
        ("reward(1) :- S > 5, stock(S).", "wait"),
    ],
)
def test_an_amount_without_a_value_is_an_error_that_suggests_between(make_domain, clauses, program):
    domain = make_domain(SHOP + clauses, program=program)
    [problem] = check(domain)
    assert (problem.line, problem.severity) == (4, "error")
    assert "between/3" in problem.message
    with pytest.raises(mcap.McapError, match=r"pl:4: .*between/3"):
        mcap.Planner(domain, None, mcap.Settings(engine="prolog", playouts=3)).plan()


def test_a_test_for_a_number_that_hides_every_amount_is_warned_of(make_domain):
    [problem] = check(make_domain(SHOP + "poss(order(Q)) :- integer(Q), Q >= 0."))
    assert (problem.line, problem.severity) == (4, "warning")
    assert "between/3" in problem.message


@pytest.mark.parametrize(
    ("clauses", "program"),
    [
        (TESTING, "order(5)"),
        (TESTING, "?(between(0, 9, Q)) { order(Q) }"),
        (TESTING, "proc buy(Q) { order(Q) } buy(3)"),
        ("poss(order(Q)) :- between(0, 50, Q), Q > 3.", "any"),
        ("poss(order(Q)) :- ( var(Q) -> between(0, 5, Q) ; Q >= 0 ).", "any"),
        (f"poss(order(Q)) :- var(Q), !, between(0, 5, Q).  {TESTING}", "any"),
        ("poss(order(I, Q)) :- nonvar(I), Q > 0.", "any"),
        ("poss(order(Q)) :- stock(S), k(S, Q).  k(10, 1).  k(none, Q) :- Q > 0.", "any"),
        ("poss(order(Q)) :- findall(N, (between(1, 3, N), N > 1), L), member(Q, L).", "any"),
        ("poss(order(Q)) :- stock(S), Q is S // 2.", "any"),
    ],
)
def test_an_amount_that_has_a_value_gets_no_remark(make_domain, clauses, program):
    assert check(make_domain(SHOP + clauses, program=program)) == []
