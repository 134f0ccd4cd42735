"""The search for a way to a goal that lies beyond the survey."""

import pytest
from cases import ENGINES, actions, plan

import mcap
from mcap.domain.goal import unmet_estimate
from mcap.frontends.ppddl import translation
from mcap.search.exact.deep_survey import DeepSurvey
from mcap.search.goals import finder
from mcap.search.goals.ways import LANDMARKS
from mcap.task.dynamics import DeclaredDynamics

POST = """
(define (domain post) (:requirements :typing :action-costs) (:types parcel town)
  (:predicates (van ?t - town) (in ?p - parcel ?t - town) (aboard ?p - parcel) (road ?a ?b - town))
  (:functions (total-cost))
  (:action drive :parameters (?a ?b - town) :precondition (and (van ?a) (or (road ?a ?b) (road ?b ?a)))
    :effect (and (van ?b) (not (van ?a)) (increase (total-cost) 3)))
  (:action pack :parameters (?p - parcel ?t - town) :precondition (and (van ?t) (in ?p ?t))
    :effect (and (aboard ?p) (not (in ?p ?t)) (increase (total-cost) 1)))
  (:action drop :parameters (?p - parcel ?t - town) :precondition (and (van ?t) (aboard ?p))
    :effect (and (in ?p ?t) (not (aboard ?p)) (increase (total-cost) 1))))
(define (problem p) (:domain post) (:objects %s - parcel %s - town)
  (:init (van t0) %s) (:goal (and %s)) (:metric minimize (total-cost)))
"""  # noqa: E501
# The ford is short, and its stones may break a wheel for good. Each inn on the road has a spare.
WAGON = """
(define (domain wagon) (:requirements :probabilistic-effects :negative-preconditions)
  (:predicates (at ?p) (track ?a ?b) (stock ?p) (spare) (broken))
  (:action roll :parameters (?a ?b) :precondition (and (at ?a) (track ?a ?b) (not (broken)))
    :effect (and (at ?b) (not (at ?a)) (probabilistic 0.4 (broken))))
  (:action buy :parameters (?p) :precondition (and (at ?p) (stock ?p))
    :effect (and (spare) (not (stock ?p))))
  (:action mend :precondition (spare) :effect (and (not (spare)) (not (broken)))))
(define (problem p) (:domain wagon) (:objects %s) (:init (at i0) %s) (:goal (at i16)))
"""
TILES = """
:- fluent board/1.
board([7,2,4,5,0,6,8,3,1]).
to(up, I, J) :- I > 2, J is I - 3.
to(down, I, J) :- I < 6, J is I + 3.
to(left, I, J) :- I mod 3 > 0, J is I - 1.
to(right, I, J) :- I mod 3 < 2, J is I + 1.
swap(T, X, Y) :- ( X =:= 0 -> Y = T ; X =:= T -> Y = 0 ; Y = X ).
poss(D) :- board(B), nth0(I, B, 0), to(D, I, _).
outcome(D, 1, [-board(B), +board(C)]) :-
    board(B), nth0(I, B, 0), to(D, I, J), nth0(J, B, T), maplist(swap(T), B, C).
terminal :- board([1,2,3,4,5,6,7,8,0]).
reward(1) :- terminal.
"""
# Any press but the right one puts all lamps out, so random play never lights them all.
LAMPS = """
:- fluent lit/1, junk/1.
lit([]). junk([]).
poss(press(K)) :- between(0, 2, K).
outcome(press(K), 1, [-lit(_), +lit(New), -junk(_), +junk([K|J])]) :-
    lit(L), junk(J), length(L, N), ( K =:= N * N mod 3 -> New = [on|L] ; New = [] ).
terminal :- lit(L), length(L, N), N >= 15.
cost(_, 1).
"""


def post(towns):
    """Each town of a line has a parcel for its mirror image. The van must go there and back."""
    each = range(towns)
    names = (" ".join(f"{letter}{n}" for n in each) for letter in "pt")
    start = [f"(in p{n} t{n})" for n in each] + [f"(road t{n - 1} t{n})" for n in each[1:]]
    return POST % (*names, " ".join(start), " ".join(f"(in p{n} t{each[~n]})" for n in each))


def wagon():
    facts = [f"(track i{n} i{n + 1}) (stock i{n + 1})" for n in range(16)]
    facts += [f"(track i{n} f1)" for n in range(8)] + ["(track f1 f2) (track f2 f3) (track f3 i16)"]
    return WAGON % (" ".join(f"i{n}" for n in range(17)) + " f1 f2 f3", " ".join(facts))


@pytest.fixture
def no_deep_survey(monkeypatch):
    monkeypatch.setattr(DeepSurvey, "answer", lambda self, request: None)


def run(domain, program=None, steps=None, **settings):
    program = domain.parse(program) if program else None
    return mcap.Episode(domain, program, settings, steps=steps).run()


def test_a_far_goal_is_reached_at_the_least_cost_and_not_called_exact(load_pddl):
    episode = mcap.Episode(load_pddl(post(10)), None, {"playouts": 200})
    first = next(iter(episode)).decision
    assert (first.chance, first.exact, first.value) == (1, False, -(18 * 3 + 20))
    assert (episode.run().end, episode.total_reward) == ("terminal", first.value)


def test_the_way_stays_within_the_program(load_pddl):
    program = "drive(t0, t1); drive(t1, t0); while (true) { any }"
    episode = run(load_pddl(post(8)), program, playouts=200)
    assert (episode.end, episode.total_reward) == ("terminal", -(16 * 3 + 16))


def test_a_small_budget_holds_and_its_search_goes_on_from_decision_to_decision(load_pddl):
    episode = mcap.Episode(load_pddl(post(24)), None, {"playouts": 30})
    assert next(iter(episode)).decision.chance == 0
    assert episode.run().end == "terminal"


def test_the_papers_search_looks_for_no_way(load_pddl):
    assert run(load_pddl(post(8)), steps=40, playouts=20, search="ucb").end == "steps"


def test_a_known_way_is_followed_beyond_steps_that_nobody_stated(
    load_pddl, no_deep_survey, monkeypatch
):
    monkeypatch.setitem(translation._DEFAULTS, "steps", 5)
    domain = load_pddl(post(2))
    assert (run(domain).steps, run(domain, steps=5).steps) == (6, 5)


def test_a_search_that_is_exhausted_ends_the_run(load_pddl, no_deep_survey):
    episode = run(load_pddl(post(3).replace("(:goal (and", "(:goal (and (aboard p0)")))
    assert (episode.end, episode.steps) == ("blocked", 0)


def test_rules_of_your_own_may_lead_where_the_operators_do_not(load_pddl, no_deep_survey):
    rules = "poss(fly). outcome(fly, 1, [-van(_), +van(t2)]). cost(fly, 1)."
    assert actions(load_pddl(POST % ("p", "t0 t1 t2", "", "(van t2)"), rules=rules)) == ["fly"]


def test_a_safe_way_beats_a_short_one_that_needs_luck(load_pddl, no_deep_survey):
    domain = load_pddl(wagon())
    for seed in range(4):
        taken = actions(domain, seed=seed, playouts=200)
        assert taken[-1] == "roll(i15,i16)" and not any("f1" in each for each in taken)


def test_a_goal_with_a_reward_is_sought_only_if_it_pays(load_pddl, no_deep_survey):
    text = post(8).replace("(increase (total-cost)", "(decrease (reward)")
    text = text.replace("(:action drive", "(:action rest :effect (and)) (:action drive")
    text = text.replace("(:metric minimize (total-cost))", "(:goal-reward %d)")
    assert run(load_pddl(text % 100), playouts=200).total_reward == 100 - (14 * 3 + 16)
    assert plan(load_pddl(text % 1), playouts=200).value > -(14 * 3 + 16 - 1)


def test_gains_that_cannot_recur_do_not_keep_a_run_from_its_goal(load_pddl, no_deep_survey):
    text = post(8).replace("(increase (total-cost)", "(decrease (reward)")
    text = text.replace("(:metric minimize (total-cost))", "(:goal-reward 100)")
    text = text.replace("(:predicates", "(:predicates (tipped)").replace(
        "(:action drive",
        "(:action rest :effect (and)) (:action tip :precondition (not (tipped))"
        " :effect (and (tipped) (increase (reward) 20))) (:action drive",
    )
    episode = run(load_pddl(text), playouts=200)
    assert (episode.end, episode.total_reward) == ("terminal", 100 + 20 - (14 * 3 + 16))


def test_a_way_picks_up_the_gains_that_lie_beside_it(make_domain):
    coins = """
    :- fluent coin/1. coin([on,on,on]). coin([on,on,on,on,on,on,on,on,on]).
    poss(pocket) :- lit(L), coin(L).
    outcome(pocket, 1, [-coin(L)]) :- lit(L).
    cost(pocket, -4). reward(100) :- terminal.
    """
    episode = run(
        make_domain(f":- discontiguous poss/1, outcome/3, cost/2. {LAMPS}{coins}"), playouts=50
    )
    assert (episode.end, episode.total_reward) == ("terminal", 100 - 15 + 2 * 3)


def test_luck_in_rewards_within_a_stated_horizon_is_left_to_playouts(make_domain, monkeypatch):
    monkeypatch.setattr(finder, "secure", lambda *_: pytest.fail("the way was worked on"))
    rules = """
    :- fluent log/1. log([]). poss(bet(S)) :- between(1, 3, S).
    outcome(bet(S), 0.5, [-log(_), +log([W|L])]) :- log(L), ( W = S ; W is -S - 3 ).
    reward(W) :- log([W|_]).
    terminal :- log(L), length(L, 45).
    """
    assert plan(make_domain(rules), horizon=30, playouts=200).playouts == 200


def test_landmarks_are_what_no_relaxed_plan_does_without(load_pddl, no_deep_survey, monkeypatch):
    monkeypatch.setattr(finder, "shorten", lambda *_: False)
    planner = mcap.Planner(load_pddl(post(4)), None, {"playouts": 50})
    planner.plan()
    ways = planner.online.controller._seeker.finder._explorer.ways
    assert (
        ways.progress[LANDMARKS] == 3 + 4
    )  # The van sees three more towns, and takes each parcel.


def test_the_eight_puzzle_takes_the_fewest_moves(make_domain):
    episode = run(make_domain(TILES))
    assert (episode.end, episode.steps) == ("terminal", 20)


@pytest.mark.parametrize("horizon", [None, 20])
def test_a_count_in_terminal_leads_where_random_play_never_comes(make_domain, horizon):
    episode = run(make_domain(LAMPS), playouts=50, horizon=horizon)
    assert (episode.end, episode.steps) == ("terminal", 15)


@pytest.mark.parametrize("problem", ["post", "wagon", "lamps"])
def test_every_engine_and_any_memo_take_the_same_way(
    load_pddl, make_domain, no_deep_survey, problem
):
    def decisions(engine, **limits):
        if problem == "lamps":
            domain = make_domain(LAMPS, limits=limits)
        else:
            domain = load_pddl(post(4) if problem == "post" else wagon(), limits=limits)
        episode = mcap.Episode(domain, None, {"engine": engine, "playouts": 6}, steps=3)
        return [step.decision.options for step in episode]

    first, *others = [*map(decisions, ENGINES), decisions("compiled", memo=40)]
    assert first[-1][0].visits == 0 and all(each == first for each in others)


@pytest.mark.parametrize(
    ("terminal", "unmet"),
    [
        ("terminal :- on(a, b), on(b, a), on(c, b).", 2),
        ("terminal :- forall(on(_, Below), Below == a).", 2),
        ("terminal :- done. done :- \\+ on(_, _), at(1, 1).", 3),
        ("terminal :- at(4, -1).", 5),
        ("terminal :- at(X, Y), X + Y >= 12.", 10),
        ("terminal :- row(R), sorted(R). sorted([1, 2, 3, 4]).", 2),
        ("terminal :- on(a, c). terminal :- on(c, b) ; on(a, b).", 2),
        ("terminal :- on(X, Y), on(Y, X).", 1),
    ],
)
def test_the_unmet_parts_of_terminal_are_counted(make_domain, terminal, unmet):
    facts = ":- fluent on/2, at/2, row/1. on(a,b). on(b,c). on(c,a). at(1,1). row([1,3,2,4]). "
    loaded = make_domain(facts + terminal).loaded
    with loaded.in_use():
        estimate = unmet_estimate(loaded)
        assert DeclaredDynamics(loaded.database).estimate(estimate, loaded.initial, 0) == unmet


def test_a_goal_of_numbers_is_counted_beside_the_relaxed_plan(load_pddl, no_deep_survey):
    names = "abcdef"
    text = f"""
    (define (domain dials) (:predicates) (:functions (at ?d))
      (:action up :parameters (?d) :effect (increase (at ?d) 1))
      (:action down :parameters (?d) :effect (decrease (at ?d) 1)))
    (define (problem p) (:domain dials) (:objects {" ".join(names)})
      (:init {" ".join(f"(= (at {each}) 0)" for each in names)})
      (:goal (and {" ".join(f"(= (at {each}) 7)" for each in names)})))
    """
    assert plan(load_pddl(text), playouts=100).chance == 1


def test_a_run_that_earns_is_not_told_of_an_end_that_is_out_of_sight(make_domain):
    earning = make_domain(LAMPS.replace("cost(_, 1)", "cost(_, -1)"))
    assert run(earning, steps=3, playouts=20).notes == ()
    (note,) = run(make_domain(LAMPS), steps=3, playouts=20).notes
    assert note.startswith("The run ended short of a terminal state")


def test_a_way_within_a_stated_horizon_never_takes_the_place_of_playouts(make_domain):
    episode = mcap.Episode(make_domain(LAMPS), settings=mcap.Settings(playouts=50, horizon=20))
    decisions = [step.decision for step in episode]
    assert episode.end == "terminal"
    assert all(each.playouts or each.exact for each in decisions)
