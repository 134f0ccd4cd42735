"""The default search learns its rollouts, for every kind of model and within any program."""

import pytest
from cursors import prepared_model, root_cursor
from rddl_models import model

import mcap
from mcap.search.learning import memory
from mcap.search.learning.learner import Learner

ENGINES = ("prolog", "python", "compiled")

# Dice make every outcome new, so that nothing can be proved.
DICE = """
:- fluent heads/1.
event(toss(N)) :- between(1, 11, N).
outcome(toss(N), 0.5, [+heads(N)]) :- \\+ heads(N).
outcome(toss(N), 0.5, [-heads(N)]) :- heads(N).
"""

# The job pays 3 a step for naming the lit lamp, and costs 1 otherwise. Leaving pays 10, which is
# more than random guesses earn.
JOB = """
:- fluent lit/1, out/0, hired/0, right/0.
lit(red).
colour(red). colour(green). colour(blue). colour(white). colour(pink). colour(grey).
poss(leave) :- \\+ hired.
poss(stay) :- \\+ hired.
poss(name(C)) :- hired, colour(C).
outcome(leave, 1, [+out]).
outcome(stay, 1, [+hired]).
outcome(name(N), 1/6, [-lit(_), +lit(C), -right | Right]) :-
    colour(C), (lit(N) -> Right = [+right] ; Right = []).
reward(R) :- hired, (right -> R = 3 * Scale ; R = -Scale), scale(Scale).
reward(10 * Scale) :- out, scale(Scale).
terminal :- out.
default(horizon, 16).
"""

SHOP = """
:- fluent stock/1.
stock(10).
poss(order(Q)) :- between(0, 60, Q).
outcome(order(Q), 1, [-stock(S), +stock(T)]) :- stock(S), T is S + Q.
event(demand).
outcome(demand, 1/15, [-stock(S), +stock(T)]) :- stock(S), between(10, 24, D), T is S - D.
reward(-abs(S - 5)) :- stock(S).
default(discount, 1).
default(horizon, 12).
"""


def job(make_domain, scale=1):
    return make_domain(f"{JOB}{DICE}scale({scale}).")


def planned(domain, program=None, **settings):
    planner = mcap.Planner(domain, program, mcap.Settings(**settings))
    return planner, planner.plan()


def learner_of(planner):
    return planner.online.controller.tree_search.learner


@pytest.mark.parametrize("seed", range(3))
def test_a_state_is_valued_by_what_good_choices_earn_there(make_domain, seed):
    domain = job(make_domain)
    assert planned(domain, seed=seed, search="ucb")[1].action == "leave"
    _, decision = planned(domain, seed=seed)
    # The best is -1 for the first step and 3 for each of the other 15.
    assert decision.action == "stay" and 35 < decision.value <= 44
    assert decision.playouts == sum(each.visits for each in decision.options) == 1000


def test_the_scale_of_the_rewards_changes_nothing(make_domain):
    small, large = (planned(job(make_domain, scale), playouts=400)[1] for scale in (1, 1024))
    assert [(each.action, each.visits, 1024 * each.q) for each in small.options] == [
        (each.action, each.visits, each.q) for each in large.options
    ]


def test_amounts_are_learned_in_their_order(make_domain):
    """Too few rollouts meet each pair of a stock and an order to learn them one by one."""
    domain = make_domain(SHOP + DICE)
    planner, _ = planned(domain, playouts=3000)
    amounts = []
    for stock in (0, 6, 12):
        planner.observe(f"stock({stock}).")
        amounts.append(int(planner.learned().splitlines()[2].split()[0][6:-1]))
        assert abs(amounts[-1] + stock - 22) <= 5, amounts
    assert amounts == sorted(set(amounts), reverse=True)


def test_the_policy_keeps_to_the_program(make_domain):
    program = "stay; while (true) { name(red) + name(green) }"
    planner = mcap.Planner(job(make_domain), program)
    planner.plan()
    planner.observe("hired. lit(blue).")
    decision = planner.plan()
    assert learner_of(planner).is_trusted
    # A third of the lamps can be named, so no policy earns more than 1/3 a step on average.
    assert {each.action for each in decision.options} == {"name(red)", "name(green)"}
    assert decision.value < 12


def test_good_advice_stays_and_bad_advice_is_outgrown(make_domain):
    domain = job(make_domain)
    planner, decision = planned(domain, "while (true) { prefer { stay + ?(lit(C)) { name(C) } } }")
    assert not learner_of(planner).is_trusted and decision.action == "stay"
    planner, decision = planned(domain, "while (true) { prefer { name(red) } }", playouts=3000)
    assert learner_of(planner).is_trusted and decision.action == "stay"


def test_what_is_learned_lasts_until_the_episode_or_the_facts_change(make_domain):
    planner, _ = planned(job(make_domain))
    generations = learner_of(planner).generations
    planner.observe("hired. lit(blue).")
    # This budget is too small to learn anything, or to tell the options apart by random guesses.
    decision = planner.plan(playouts=12)
    assert learner_of(planner).generations == generations > 0
    assert decision.action == "name(blue)" and decision.value > 25
    planner.set_static("scale(-1).")
    assert planner.learned().startswith("Nothing has been learned")
    planner.plan()
    assert planner.plan().action != "name(blue)"
    planner.observe("lit(red).", reset=True)
    assert planner.learned().startswith("Nothing has been learned")


def test_a_policy_follows_a_world_that_changes_under_it(make_domain):
    rules = """
    :- fluent pays/1, got/0.
    pays(b).
    poss(pull(A)) :- member(A, [a, b, c, d]).
    outcome(pull(A), 1, [-got | Got]) :- pays(A) -> Got = [+got] ; Got = [].
    reward(1) :- got.
    """
    planner = mcap.Planner(make_domain(rules + DICE), None, mcap.Settings(horizon=10, discount=1))
    for arm in "bbbbcc":
        planner.observe(f"pays({arm}).")
        decision = planner.plan()
    assert decision.action == "pull(c)" and decision.value > 9


def test_the_report_names_the_fact_that_matters(make_domain, cli, tmp_path):
    planner, _ = planned(job(make_domain), playouts=2000)
    planner.observe("hired. lit(pink). heads(3).")
    head, _, first, *_ = planner.learned().splitlines()
    assert "more than plain rollouts. Playouts follow it." in head
    assert first.split()[0] == "name(pink)" and "% for lit(pink)" in " ".join(first.split())
    twin, _ = planned(job(make_domain), playouts=2000)
    twin.observe("hired. lit(pink). heads(3).")
    assert planner.plan().options == twin.plan().options


def test_the_papers_search_learns_nothing(make_domain):
    planner, _ = planned(job(make_domain), search="ucb")
    assert planner.learned().startswith("Nothing has been learned")


def test_threads_learn_side_by_side_and_repeat(make_domain):
    domain = job(make_domain)
    first, second = (planned(domain, threads=2, playouts=2000)[1] for _ in range(2))
    assert first.options == second.options and first.action == "stay"


SIMULATOR = """
class Simulator:
    def step(self, state, action, rng):
        gain = 1.0 if ("lit", action[1]) in state else -1.0
        return {("lit", rng.randrange(4)), ("noise", rng.random())}, gain
"""


def test_a_simulator_is_learned_from_too(make_domain):
    rules = ":- fluent lit/1, noise/1. lit(0). poss(name(N)) :- between(0, 3, N)."
    domain = make_domain(rules, simulator=SIMULATOR)
    _, decision = planned(domain, horizon=8, discount=1, playouts=600)
    assert decision.action == "name(0)" and decision.value > 6.5


def machines(tmp_path, items, most="pos-inf"):
    fluents = ["up(item) state bool true", "mend(item) action bool false"]
    cpfs = "up'(?i) = if (mend(?i)) then true else up(?i) ^ Bernoulli(0.9);"
    reward = "sum_{?i : item} [up(?i) - 0.9 * mend(?i)]"
    name = model(
        tmp_path, fluents, cpfs, reward, items=items, settings=f"max-nondef-actions = {most};"
    )
    path = tmp_path / "model.rddl"
    path.write_text(path.read_text().replace("horizon = 3", "horizon = 12"))
    return mcap.load_domain(name)


def test_rddl_mends_what_is_down_however_many_those_are(tmp_path):
    """Mending exactly the machines that are down earns 0.83 for each machine and step.

    Mending one a step earns about 0.7, and mending at random less.
    """
    _, decision = planned(machines(tmp_path, 30), horizon=12, discount=1, playouts=2000)
    assert decision.value > 0.76 * 30 * 12


TERMS = """
:- fluent at/2, queue/2, mood/1, wind/1, flag/0, job/3.
at(1, 2). queue(a, [3, 1.5, x]). queue(b, []). mood(f(g(h(i(1))), [a | b])). wind(0.5).
job(1, rush, 5). job(2, "slow", 1.0e300).
poss(go(X, Y)) :- between(0, 2, X), member(Y, [0.5, north]).
poss([1, up]). poss(7). poss(serve(Q, p(1, 2))) :- queue(Q, _).
outcome(go(X, _), 0.7, [-at(_, _), +at(X, Y)]) :- at(Y, _).
outcome(serve(Q, _), 0.8, [-queue(Q, L), +queue(Q, [X | L]), +flag]) :- queue(Q, L), at(X, _).
outcome(7, 0.5, [-flag]).
event(gust).
outcome(gust, 0.5, [-wind(W), +wind(V)]) :- wind(W), member(D, [-0.3, 0.4]), V is W + D.
cost(go(X, _), X / 4).
reward(X * W) :- at(X, _), wind(W), \\+ flag.
"""


@pytest.mark.parametrize("kind", ["rules", 1, 3])
def test_every_engine_learns_the_same(make_domain, tmp_path, monkeypatch, kind):
    monkeypatch.setattr(Learner, "_judge", lambda own, *_: setattr(own, "is_trusted", True))
    domain = make_domain(TERMS + DICE) if kind == "rules" else machines(tmp_path, 12, kind)
    found = []
    for engine in ENGINES:
        settings = mcap.Settings(
            engine=engine, horizon=3, playouts=330 if kind == 3 else 130, seed=2
        )
        episode = mcap.Episode(domain, None, settings, steps=2)
        found.append([(step.action, step.decision.options) for step in episode])
        assert learner_of(episode._planner).is_trusted
    assert found[0] == found[1] == found[2]


def test_every_engine_takes_terms_apart_alike(make_domain):
    domain, found = make_domain(TERMS), []
    program = domain.program("mcts")
    for engine in ("prolog", "python"):
        with domain.loaded.in_use():
            root = root_cursor(
                prepared_model(engine, domain.loaded, program), domain.initial_state, program
            )
            root.restart(0)
            options, cursor = [root.choice(each) for each in range(root.list_options())], root.inner

            def parts(count, cursor=cursor):
                return [repr(cursor.part(index)) for index in range(count)]

            state = sorted(parts(cursor.list_state_parts()))
            found.append([state, *(parts(cursor.list_action_parts(each)) for each in options)])
    assert found[0] == found[1] and len(found[0][0]) > 25


def test_ever_new_names_do_not_outgrow_the_memory(make_domain):
    rules = """
    :- fluent job/2, clock/1.
    clock(0).
    poss(wait). poss(do(J)) :- job(J, _).
    outcome(do(J), 1, [-job(J, _)]).
    event(tick).
    outcome(tick, 1/50, [-clock(T), +clock(U), -job(_, _) | Jobs]) :-
        clock(T), between(1, 50, D), U is T + 40 * D,
        findall(+job(J, K), (between(1, 40, K), J is U + K), Jobs).
    cost(do(J), -K) :- job(J, K).
    """
    planner, used = mcap.Planner(make_domain(rules), None, mcap.Settings(horizon=30)), []
    for clock in range(0, 600_000, 100_000):
        planner.observe(f"clock({clock}). job(1, 5). job(2, 30).")
        assert planner.plan(playouts=300).action == "do(2)"
        used.append(learner_of(planner).memory.used[memory.VARIABLES])
    assert memory.MOST_VARIABLES / 2 < max(used) <= memory.MOST_VARIABLES
