"""A planner whose static facts and parameters change."""

import dataclasses
import time
from pathlib import Path

import pytest

import mcap
from mcap.runtime import store

ENGINES = ["prolog", "python", "compiled"]
ROADS = """
    :- fluent at/1. at(a).
    :- dynamic note/1, toll/2, (table)/1.
    road(a, b). road(b, c). road(c, d). road(a, e). road(e, a).
    goal(d).
    :- table far(_, min).
    far(P, 0) :- goal(P).
    far(P, N) :- far(Q, M), road(P, Q), N is M + 1.
    poss(go(To)) :- at(Here), road(Here, To).
    poss(wait).
    outcome(go(To), 0.8, [-at(_), +at(To)]).
    reward(R) :- at(P), far(P, N), R is -N.
    cost(go(To), C) :- toll(To, C).
"""
SHORTCUT = ["road(a, e)", "road(e, d)", "road(a, b)", "road(b, a)"]
OWN = ["road(a,b)", "road(b,c)", "road(c,d)", "road(a,e)", "road(e,a)"]
START = ["at(a)"]


def planner_for(domain, engine="python", program=None, **settings):
    settings = {"engine": engine, "horizon": 4, "playouts": 30, **settings}
    return mcap.Planner(domain, program, mcap.Settings(**settings))


def untimed(decision):
    return dataclasses.replace(decision, seconds=0.0)


def with_facts(domain, tmp_path, facts, **options):
    (tmp_path / "facts.pl").write_text("".join(f"{fact}.\n" for fact in facts))
    return mcap.load_domain(domain, state=tmp_path / "facts.pl", **options)


@pytest.fixture
def compilations(monkeypatch):
    made, specialise = [], store.specialise
    monkeypatch.setattr(store, "specialise", lambda *given: made.append(1) or specialise(*given))
    return made


@pytest.mark.parametrize("search", ["halving", "ucb"])
@pytest.mark.parametrize("engine", ENGINES)
def test_decisions_are_those_of_a_fresh_planner(make_domain, tmp_path, engine, search):
    domain = make_domain(ROADS)
    planner = planner_for(domain, engine, search=search)
    first = untimed(planner.plan())
    facts = [*SHORTCUT, "toll(b, 2)"]
    planner.set_static(SHORTCUT)
    changed = untimed(planner.decide(START, acted=False, static=facts[-1:]))
    fresh = planner_for(with_facts(domain.name, tmp_path, facts), engine, search=search)
    assert changed == untimed(fresh.plan()) != first
    assert untimed(planner.decide(START, acted=False, static=[*OWN, "toll/2"])) == first


@pytest.mark.parametrize("engine", ENGINES[1:])
def test_only_what_must_be_is_compiled(make_domain, compilations, engine):
    planner = planner_for(make_domain(ROADS), engine)
    counts = []
    for static in (OWN, ["note(x)"], SHORTCUT, SHORTCUT, OWN, ["table/1", *SHORTCUT], ["goal(b)"]):
        compilations.clear()
        planner.decide(START, acted=False, static=static)
        counts.append(len(compilations))
    assert counts == [0, 0, 1, 0, 0, 0, 1]


@pytest.mark.parametrize(
    "guard", ["note(stay)", "G =.. [note, stay], call(G)", "clause(note(_), _)"]
)
@pytest.mark.parametrize("engine", ENGINES[1:])
def test_facts_that_only_the_program_reads_count_too(make_domain, engine, guard):
    planner = planner_for(make_domain(ROADS), engine, f"if ({guard}) {{ wait }} else {{ go(b) }}")
    assert planner.plan().action == "go(b)"
    assert planner.decide(START, acted=False, static=["note(stay)"]).action == "wait"


@pytest.mark.parametrize("engine", ENGINES)
def test_planners_disturb_neither_each_other_nor_the_domain(make_domain, engine):
    def story(planner, static, meanwhile):
        planner.set_static(static)
        for _ in range(3):
            yield untimed(planner.decide(START, acted=False))
            meanwhile()

    def alone(static):
        return list(story(planner_for(make_domain(ROADS), engine, search="ucb"), static, list))

    def ask():
        assert domain.query("far(a, N)") == [{"N": "3"}]
        assert [each.action for each in domain.options("go(_)", ["at(e)"]).options] == ["go(a)"]

    domain, maps = make_domain(ROADS), ([], SHORTCUT)
    stories = [story(planner_for(domain, engine, search="ucb"), each, ask) for each in maps]
    assert list(zip(*stories, strict=True)) == list(zip(*map(alone, maps), strict=True))


def test_the_domain_gets_its_clauses_back_in_their_order(make_domain):
    rules = "p(1). p(X) :- X = 2. p(3). p(X) :- X = 4. p(_). poss(go(X)) :- p(X), q(X)."
    domain = make_domain(rules)
    planner = planner_for(domain, horizon=1)
    planner.set_static(["p(5)", "q(4)", "q(5)", "q(1)"])
    assert {each.action for each in planner.plan().options} == {"go(4)", "go(5)"}
    assert domain.query("findall(X, (p(X), ignore(X = any)), L)")[0]["L"] == "[1,2,3,4,any]"
    with pytest.raises(mcap.McapError, match="unknown predicate q/1"):
        domain.query("q(_)")
    planner.set_static(["q/1"])
    assert planner.plan().end == "blocked"


@pytest.mark.parametrize("engine", ENGINES)
def test_facts_on_which_planning_fails_change_nothing(make_domain, engine):
    planners = [planner_for(make_domain(ROADS), engine, "any; any", search="ucb") for _ in "ab"]
    for planner in planners:
        planner.plan()
    with pytest.raises(mcap.McapError, match="much"):
        planners[0].decide(["at(b)"], static=[*SHORTCUT, "toll(a, much)"])
    refused, spared = (untimed(each.decide(["at(b)"])) for each in planners)
    assert refused == spared
    assert sum(each.visits for each in refused.options) > refused.playouts


def test_an_action_counts_by_the_facts_that_it_was_planned_with(make_domain):
    program = "if (road(a, b)) { go(b); wait } else { go(_); go(a) }"
    planner = planner_for(make_domain(ROADS), program=program)
    planner.plan()
    planner.set_static(["road(a, e)"])
    planner.observe(["at(b)"])
    assert str(planner.program) == "wait"
    planner.observe(["at(z)"], "go(z)", static=["road(b, z)"])
    assert (str(planner.program), planner.off_program) == ("wait", True)
    assert "after 2 steps, with 1 fact: wait" in repr(planner)


def test_defaults_follow_the_static_facts(make_domain):
    domain = make_domain(ROADS + "due(3). default(horizon, H) :- due(H).")
    planner = planner_for(domain, horizon=None)
    planner.set_static(["due(7)"])
    assert planner.settings.horizon == 7
    with pytest.raises(mcap.McapError, match="horizon"):
        planner.set_static(["due(0)"])
    assert planner.plan().action is not None


def test_a_change_takes_nothing_from_the_budget(make_domain, monkeypatch):
    planner = planner_for(make_domain(ROADS), search="ucb")
    hours, clock, specialise = [], time.perf_counter, store.specialise
    monkeypatch.setattr(time, "perf_counter", lambda: clock() + 3600 * len(hours))
    monkeypatch.setattr(store, "specialise", lambda *given: hours.append(1) or specialise(*given))
    decision = planner.decide(START, static=SHORTCUT, time=600, playouts=9)
    assert decision.playouts == 9
    assert decision.seconds < 600 < 3600 < planner.compile_seconds


@pytest.mark.parametrize(
    ("name", "engine"), [("rescue", "python"), ("rescue", "compiled"), ("rescue-prolog", "python")]
)
def test_a_simulator_is_made_anew(tmp_path, name, engine):
    small = {"positions": 4, "connectivity": 1.0, "safe": 1, "victims": 1, "fires": 1}
    planner = planner_for(mcap.load_domain(name, parameters=small), engine, "mcts")
    planner.plan()
    places = [f"position(p{n})" for n in range(1, 6)]
    facts = [*places, *(f"edge(p{n}, p{n + 1})" for n in range(1, 5)), "safe(p5)"]
    state, goal = ["at(r1, p4)", "carrying(r1, v1)", "fire(p2)"], {"safe_reward": 3.0}
    with pytest.raises(mcap.McapError, match="never burns"):
        planner.decide([*state, "fire(p5)"], static=facts, parameters=goal)
    decision = planner.decide(state, reset=True, static=facts, parameters=goal)
    fresh = with_facts(name, tmp_path, [*facts, *state], parameters=small | goal)
    assert untimed(decision) == untimed(planner_for(fresh, engine, "mcts").plan())
    assert decision.action == "move(r1,p5)"


def test_a_compiled_step_may_number_its_actions_anew(tmp_path, compilations):
    planner = planner_for(domain := mcap.load_domain("rescue"), "compiled", "mcts")
    first = untimed(planner.plan())
    places = [f"position({each['P']})" for each in domain.query("position(P)")]
    compilations.clear()
    changed = planner.decide(domain.initial_state, reset=True, static=places[::-1])
    assert untimed(planner.decide(domain.initial_state, reset=True, static=places)) == first
    assert not compilations
    fresh = planner_for(with_facts("rescue", tmp_path, places[::-1]), "compiled", "mcts")
    assert untimed(changed) == untimed(fresh.plan())


def test_a_parameter_may_be_a_list_and_is_the_planners_own(make_domain):
    simulator = "class Simulator:\n    PARAMETERS = {'gains': [1]}\n    PARAMETER_FACTS = 'given'"
    rules = ":- dynamic given/2. poss(a). reward(R) :- given(gains, L), sum_list(L, R)."
    domain, gains = make_domain(rules, simulator), [2, 3]
    planner = planner_for(domain, horizon=1, discount=1)
    planner.set_parameters({"gains": gains})
    gains.append(100)
    assert planner.plan().value == 10
    assert domain.query("given(gains, L)") == [{"L": "[1]"}]
    assert mcap.solve(domain, None, mcap.Settings(horizon=1, discount=1)).value == 2
    with pytest.raises(mcap.McapError, match="follow the parameters"):
        planner.set_static(["given(gains, [4])"])


def test_the_static_facts_of_ppddl_change(tmp_path):
    (tmp_path / "trip.pddl").write_text("""
        (define (domain trip) (:predicates (at ?p) (road ?p ?q))
          (:action drive :parameters (?p ?q) :precondition (and (at ?p) (road ?p ?q))
            :effect (and (not (at ?p)) (at ?q))))
        (define (problem one) (:domain trip) (:objects a b c)
          (:init (at a) (road a b) (road b c)) (:goal (at c)))
    """)
    planner = planner_for(mcap.load_domain(f"ppddl:{tmp_path / 'trip.pddl'}"))
    assert planner.plan().action == "drive(a,b)"
    assert planner.decide(START, acted=False, static=["road(a, c)"]).action == "drive(a,c)"


def test_what_rddl_has_grounded_cannot_change():
    file = Path(__file__).parents[1] / "fixtures" / "rddl" / "courier.rddl"
    domain = mcap.load_domain(f"rddl:{file}")
    planner = planner_for(domain, "compiled", time=0.01, playouts=None)
    with pytest.raises(mcap.McapError, match="grounded"):
        planner.set_static([min(domain.loaded.spec.environment.constants)])
    with pytest.raises(mcap.McapError, match="no parameters"):
        planner.set_parameters({"a": 1})
    assert planner.plan(playouts=5).playouts <= 5


@pytest.mark.parametrize("engine", ENGINES[1:])
def test_a_rehearsed_planner_follows_its_program_through_a_change(make_domain, engine):
    program = "wait; go(_); go(_); wait"
    planner = planner_for(make_domain(ROADS), engine, program, time=600, threads=2)
    planner.warm_up()
    assert (planner.state, str(planner.program)) == (set(START), program)
    assert planner.plan().action == "wait"
    decision = planner.decide(START, static=SHORTCUT, time=600)
    assert (decision.action, decision.exact) == ("go(e)", True)
    assert planner.decide(["at(e)"]).action == "go(d)"
