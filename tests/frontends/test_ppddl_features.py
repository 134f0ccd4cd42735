"""Derived predicates, numbers, metrics, `oneof`, goal facts and plans, as users meet them."""

from pathlib import Path

import pytest

import mcap
from mcap.domain.compilation import compiled_task

TANKS = """(define (domain tanks) (:requirements :numeric-fluents :typing) (:types tank)
  (:functions (level ?t - tank) (size ?t - tank) (work) (spare))
  (:action Move-Some :parameters (?a ?b - tank)
    :precondition (and (>= (level ?a) 0.1) (< (level ?b) (size ?b)))
    :effect (and (decrease (level ?a) 0.1) (increase (level ?b) 0.1) (increase (work) 2)))
  (:action top-up :parameters (?t - tank)
    :effect (and (assign (level ?t) (size ?t)) (increase (work) 7))))
(define (problem p) (:domain tanks) (:objects tank-1 true - tank)
  (:init (= (level tank-1) 0.3) (= (level true) 0) (= (size tank-1) 1) (= (size true) 0.3))
  (:goal (= (level true) 0.3)) METRIC)
"""
GRID = """(define (domain grid) (:requirements :adl :derived-predicates)
  (:predicates (wire ?a ?b) (shut ?a) (source ?a) (live ?a) (dark ?a) (sound ?a))
  (:derived (live ?a) (source ?a))
  (:derived (live ?a) (and (shut ?a) (exists (?b) (and (wire ?b ?a) (live ?b)))))
  (:derived (dark ?a) (not (live ?a)))
  (:derived (sound ?a) (and (live ?a) (forall (?b) (imply (wire ?b ?a) (sound ?b)))))
  (:action shut :parameters (?a) :precondition (dark ?a) :effect (shut ?a)))
(define (problem p) (:domain grid) (:objects s a b c d)
  (:init (source s) (wire s a) (wire a b) (wire b c) (wire c b) (wire c d) (shut b) (shut c))
  (:goal GOAL))
"""


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def load(text, **options):
    Path("own.pddl").write_text(text)
    return mcap.load_domain("own.pddl", **options)


def each_x(domain, query, *state):
    return [each["X"] for each in domain.query(query, *state)]


def test_derived_predicates_are_the_least_that_their_rules_allow():
    domain = load(GRID.replace("GOAL", "(live d)"))
    assert each_x(domain, "dark(X)") == [*"abcd"]
    state = domain.initial_state | {"shut(a)"}
    assert each_x(domain, "live(X)", state) == [*"sabc"]
    assert each_x(domain, "sound(X)", state) == [*"sa"]
    assert not compiled_task(domain.loaded, domain.program()).notes
    assert {step.action for step in mcap.Episode(domain)} == {"shut(a)", "shut(d)"}


def test_check_follows_derived_predicates():
    assert mcap.check(load(GRID.replace("GOAL", "(and (sound a) (dark d))"))) == []
    (found,) = mcap.check(load(GRID.replace("GOAL", "(sound d)")))
    assert "nothing can make (sound d) true" in found.message


@pytest.mark.parametrize(
    ("metric", "action", "value"),
    [
        ("", "top_up(true)", 1),
        ("minimize (work)", "move_some(tank_1,true)", -6),
        ("minimize (+ (work) (* (size tank-1) (total-time)) 5)", "top_up(true)", -8),
        ("maximize (- (/ (work) 2))", "move_some(tank_1,true)", -3),
        ("maximize (- (* 20 (level tank-1)) (work))", "top_up(tank_1)", 0),
    ],
)
def test_a_metric_ranks_the_ways_to_the_goal(metric, action, value):
    solved = mcap.solve(load(TANKS.replace("METRIC", metric and f"(:metric {metric})")))
    assert (solved.action, solved.value) == (action, pytest.approx(value))


@pytest.mark.parametrize(
    "rebate",
    [
        "(decrease (total-cost) 5)",
        "(increase (total-cost) -5)",
        "(increase (total-cost) (- (* 5 (price))))",
        "(increase (total-cost) (refund))",
    ],
)
def test_a_metric_that_improves_on_the_way_still_requires_the_goal(rebate):
    domain = load(f"""(define (domain d) (:predicates (claimed) (done))
        (:functions (total-cost) (price) (refund)) (:action idle :effect (and))
        (:action claim :precondition (not (claimed)) :effect (and (claimed) {rebate}))
        (:action finish :effect (and (done) (increase (total-cost) 9))))
        (define (problem p) (:domain d) (:init (= (price) 1) (= (refund) -5)) (:goal (done))
        (:metric minimize (total-cost)))""")
    episode = mcap.Episode(domain, None, {"engine": "prolog"}, steps=5).run()
    assert (episode.end, episode.steps, episode.total_reward) == ("terminal", 2, -4)


def test_a_state_has_the_numbers_that_are_read_without_rounding_errors():
    domain = load(TANKS.replace("METRIC", "(:metric minimize (work))"))
    *_, last = mcap.Episode(domain)
    assert last.state == {"level(tank_1,0)", "level(true,0.3)"}
    assert not compiled_task(domain.loaded, domain.program()).notes


def test_a_comparison_that_blocks_a_program_is_shown_with_its_values(cli):
    load(TANKS.replace("METRIC", "").replace("0.1", "1").replace("0.3", "3"))
    blocked = cli("run", "own.pddl", "--engine", "prolog", "-e", "move_some(true, true)")
    assert "0>=1 fails at own.pddl:3" in blocked.err


def test_a_number_may_get_its_first_value_from_an_action():
    domain = load("""(define (domain d) (:functions (x))
        (:action add :effect (increase (x) 2)) (:action reset :effect (assign (x) 1)))
        (define (problem p) (:domain d) (:goal (not (< x 3))))""")
    assert mcap.check(domain) == [] and each_x(domain, "poss(X)") == ["reset"]
    assert [step.action for step in mcap.Episode(domain, None, {"engine": "prolog"})] == [
        "reset",
        "add",
    ]


def test_independent_draws_that_change_one_number_add_up():
    domain = load("""(define (domain d) (:functions (sold))
        (:action open :effect (forall (?c) (probabilistic 1/2 (increase (sold) 1)))))
        (define (problem p) (:domain d) (:objects a b c d)
          (:init (= (sold) 0)) (:goal (= (sold) 2)))""")
    assert mcap.solve(domain, None, {"horizon": 1}).value == pytest.approx(6 / 16)


def test_oneof_gives_equal_chances_and_says_so_once(cli, caplog):
    load("""(define (domain d) (:predicates (heads))
        (:action toss :effect (oneof (heads) (and) (oneof (heads) (heads)))))
        (define (problem p) (:domain d) (:goal (heads)))""")
    caplog.clear()
    assert "0.6667" in cli("solve", "own.pddl", "--horizon", "1").out
    assert caplog.messages == [
        "own.pddl:2: note: this and every other oneof gives its effects equal chances"
    ]


def test_requirements_that_are_never_used_do_no_harm(caplog):
    text = GRID.replace("GOAL", "(live s)")
    load(text.replace(":adl", ":durative-actions :preferences :fluents"))
    assert not caplog.text
    load(text.replace(":adl", ":tiping"))
    assert "own.pddl:1: warning: ignoring the unknown requirement :tiping; did you" in caplog.text


def test_a_misspelt_function_in_the_start_is_warned_of_twice(caplog):
    domain = load(TANKS.replace("METRIC", "").replace("(= (size", "(= (sise"))
    assert domain.query("poss(_)") == []
    assert "own.pddl:9: warning: ignoring the value of (sise ...), which is not" in caplog.text
    assert "own.pddl:7: warning: :init gives size no value" in caplog.text


def test_actions_of_one_name_may_differ_in_arity():
    text = GRID.replace("GOAL", "(live d)").replace("(:action", "(:action shut) (:action")
    assert each_x(load(text), "poss(X)")[:2] == ["shut", "shut(a)"]


@pytest.mark.parametrize(
    ("goal", "facts"),
    [
        ("(and (shut a) (not (live d)) (shut a) (= a a))", ["shut(a)", "not(live(d))"]),
        ("(and (shut a) (or (shut b) (shut c)) (exists (?x) (dark ?x)))", ["shut(a)"]),
        ("(forall (?x ?y) (imply (wire ?x ?y) (shut ?y)))", [f"shut({x})" for x in "abcd"]),
        ("(not (exists (?x) (and (source ?x) (shut ?x))))", ["not(shut(s))"]),
        ("(forall (?x) (imply (dark ?x) (shut ?x)))", []),
        ("(forall (?x) (< 1 2))", []),
    ],
)
def test_the_literals_that_the_goal_requires_are_facts(goal, facts):
    found = load(GRID.replace("GOAL", goal)).query("findall(G, goal(G), X)")
    assert found[0]["X"] == f"[{','.join(facts)}]"


def test_a_program_follows_the_goal_in_compiled_code():
    domain = load(GRID.replace("GOAL", "(and (shut d) (shut b))"))
    program = domain.parse("while (goal(G), \\+ G, G = shut(X)) { shut(X) }")
    assert not compiled_task(domain.loaded, program).notes and mcap.check(domain) == []
    assert [each.action for each in domain.options(program).options] == ["shut(d)"]


def test_a_goal_predicate_of_the_problem_or_the_rules_wins():
    text = GRID.replace("GOAL", "(shut d)")
    assert each_x(load(text.replace("source", "goal")), "goal(X)") == ["s"]
    assert each_x(load(text, rules="goal(own)."), "goal(X)") == ["own"]
    assert each_x(load(text, rules="wanted(X) :- goal(shut(X))."), "wanted(X)") == ["d"]


@pytest.mark.parametrize(
    ("metric", "flags", "lines"),
    [
        ("", [], ["(top-up true)", "; cost = 1 (unit cost)"]),
        (
            "(:metric minimize (work))",
            [],
            [*["(move-some tank-1 true)"] * 3, "; cost = 6 (general cost)"],
        ),
        ("", ["-e", "top_up(tank_1)"], ["(top-up tank-1)", "; the goal was not reached"]),
        (
            "",
            ["--rules", "poss(say(tank_1, [1])).", "-e", "say(_, _)"],
            ["(say tank-1 [1])", "; the goal was not reached"],
        ),
    ],
)
def test_a_plan_has_the_names_of_the_pddl(cli, metric, flags, lines):
    load(TANKS.replace("METRIC", metric))
    assert cli("run", "own.pddl", "--plan", "plan", "--engine", "prolog", *flags).status == 0
    assert Path("plan").read_text().splitlines() == lines


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["own.pddl", "--plan", "own.pddl"], "own.pddl: this file is also an input"),
        (["own.pddl", "--plan", "none/plan"], "none/plan"),
        (["own.pddl", "--plan", "."], "is a directory"),
        (["own.pddl", "--plan", "both", "--record", "both"], "choose another name"),
        (["blocks", "--plan", "plan"], "--plan needs a PDDL problem"),
    ],
)
def test_a_plan_that_cannot_be_written_is_refused_before_the_first_step(cli, arguments, message):
    load(text := TANKS.replace("METRIC", ""))
    result = cli("run", *arguments, "--engine", "prolog")
    assert (result.status, result.out) == (2, "") and message in result.err
    assert Path("own.pddl").read_text() == text
