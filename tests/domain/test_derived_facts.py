"""What loading derives from static facts follows them, as if the new ones stood in the file."""

import gc
import io
import json

import pytest

import mcap

RULES = """
:- fluent at/1.
at(home).
poss(go(Y)) :- at(X), road(X, Y).
outcome(go(Y), 1, [-at(_), +at(Y)]).
reward(5) :- at(a).
reward(1) :- at(b).
"""
OLD, NEW = ["link(home,a)", "link(home,b)"], ["link(c,home)", "link(home,b)"]
BOTH_WAYS = "forall(link(X, Y), (assertz(road(X, Y)), assertz(road(Y, X))))"
ROAD = ":- dynamic road/2.\n"
SAME = "road(X, Y) :- link(X, Y).\n"
LINK = ":- dynamic link/2.\n"
IN_PLACE = ":- forall(link(X, Y), assertz(link(Y, X))).\n"
CSV = """:- prolog_load_context(directory, D), directory_file_path(D, 'map.csv', F),
    csv_read_file(F, Rows, [functor(link)]), """

# FACTS stands for the written facts. map.csv and map.pl hold them too.
WAYS = {
    "directive": f"{ROAD}FACTS :- {BOTH_WAYS}.",
    "directive too early": f"{LINK}{ROAD}:- {BOTH_WAYS}. FACTS",
    "initialization": f"{ROAD}:- initialization(build). build :- {BOTH_WAYS}. FACTS",
    "chain": f"""{ROAD}FACTS :- forall(link(X, Y), assertz(step(Y, X))).
        :- forall(step(X, Y), assertz(road(X, Y))), forall(step(X, Y), assertz(road(Y, X))).""",
    "retract": f"""{ROAD}road(home, a). road(home, b). road(home, c). FACTS
        :- forall(link(X, Y), retractall(road(X, Y))).""",
    "consumed": f"{LINK}{ROAD}FACTS :- forall(retract(link(X, Y)), assertz(road(X, Y))).",
    "in place": f"{LINK}{SAME}FACTS {IN_PLACE}",
    "filtered": f"{LINK}{SAME}FACTS :- retractall(link(_, b)).",
    "added to": f"{LINK}{SAME}FACTS :- assertz(link(home, d)).",
    "global": """FACTS :- findall(X-Y, link(X, Y), L), nb_setval(roads, L).
        road(X, Y) :- nb_getval(roads, L), member(X-Y, L).""",
    "record": "FACTS :- forall(link(X, Y), recordz(r, X-Y)). road(X, Y) :- recorded(r, X-Y).",
    "rules": f"{ROAD}FACTS :- forall(link(X, Y), assertz((road(X, Z) :- Z = Y))).",
    "compiled": f"{ROAD}FACTS :- {BOTH_WAYS}, compile_predicates([road/2]).",
    "computed": f"{ROAD}FACTS :- G =.. [link, X, Y], forall(G, assertz(road(X, Y))).",
    "clause": f"{ROAD}FACTS :- forall(clause(link(X, Y), true), assertz(road(X, Y))).",
    "condition": "FACTS :- if(link(home, a)). road(home, a). :- else. road(home, b). :- endif.",
    "expansion reads": """FACTS term_expansion(roads, L) :- findall(road(X, Y), link(X, Y), L).
        roads.""",
    "expansion of facts": """term_expansion(link(X, Y), [link(X, Y), road(X, Y), road(Y, X)]).
        FACTS""",
    "goal expansion": """FACTS
        goal_expansion(linked(P), member(P, L)) :- findall(X-Y, link(X, Y), L).
        road(X, Y) :- linked(X-Y).""",
    "table": f""":- table way/2. way(X, Y) :- link(X, Y) ; link(Y, X). {ROAD}FACTS
        :- forall(way(X, Y), assertz(road(X, Y))).""",
    "cache": """:- dynamic known/2, done/0. FACTS keep(Fact) :- assertz(Fact).
        road(X, Y) :- ( done -> true ; forall(link(A, B), keep(known(A, B))), keep(done) ),
            known(X, Y).""",
    "module": ":- use_module(map).",
    "csv": f"{LINK}{ROAD}{CSV} maplist(assertz, Rows), {BOTH_WAYS}.",
    "csv, undeclared": f"{ROAD}{CSV} maplist(assertz, Rows). :- {BOTH_WAYS}.",
    "csv, cleared": f"""{LINK}{ROAD}{CSV} retractall(link(_, _)), maplist(assertz, Rows),
        {BOTH_WAYS}.""",
    "csv, once each": f"""{LINK}{ROAD}{CSV} forall(member(link(A, B), Rows),
        ( link(A, B) -> true ; assertz(link(A, B)) )), {BOTH_WAYS}.""",
    "csv, in place": f"{LINK}{SAME}{CSV} maplist(assertz, Rows). {IN_PLACE}",
    "csv, filtered": f"{LINK}{SAME}{CSV} maplist(assertz, Rows). :- retractall(link(_, b)).",
    "csv, beside a rule": f"""link(d, Y) :- Y = e. {ROAD}{CSV} dynamic(link/2),
        reverse(Rows, Backwards), maplist(asserta, Backwards), {BOTH_WAYS}.""",
    "csv, counted": f"""{LINK}{ROAD}{CSV} maplist(assertz, Rows),
        predicate_property(link(_, _), number_of_clauses(N)), assertz(road(home, N)).""",
    "csv, consumed": f"""{LINK}{ROAD}{CSV} maplist(assertz, Rows),
        forall(retract(link(X, Y)), assertz(road(X, Y))).""",
}
SETTINGS = {"engine": "prolog", "playouts": 10, "horizon": 2}


@pytest.fixture
def written(tmp_path_factory):
    """Write a domain with these facts, and give its file."""

    def write(way, facts=OLD):
        folder, text = tmp_path_factory.mktemp("map"), "".join(f"{fact}.\n" for fact in facts)
        (folder / "domain.pl").write_text(RULES + WAYS.get(way, way).replace("FACTS", text))
        (folder / "map.csv").write_text("".join(f"{fact[5:-1]}\n" for fact in facts))
        (folder / "map.pl").write_text(
            f":- module(map, [road/2, link/2]). {ROAD}{text}:- {BOTH_WAYS}."
        )
        return folder / "domain.pl"

    return write


def roads(domain):
    return domain.query("findall(X-Y, road(X, Y), Roads), findall(X-Y, link(X, Y), Links)")


def values(planner, **changes):
    decision = planner.decide(["at(home)"], reset=True, **changes)
    return {each.action: each.q for each in decision.options}


@pytest.mark.parametrize("way", WAYS)
def test_new_facts_give_what_they_would_in_the_file(written, way):
    old, new = (mcap.load_domain(written(way, facts)) for facts in (OLD, NEW))
    before = roads(old)
    assert roads(mcap.load_domain(old, state=NEW)) == roads(new) != before
    changing, other = (mcap.Planner(old, None, SETTINGS) for _ in "ab")
    first = values(other)
    assert values(changing, static=NEW) == values(mcap.Planner(new, None, SETTINGS))
    assert (values(other), roads(old)) == (first, before)
    assert values(changing, static=OLD) == first


@pytest.mark.parametrize("way", ["initialization", "module", "csv", "consumed"])
def test_a_predicate_may_be_emptied(written, way):
    planner = mcap.Planner(written(way), None, SETTINGS)
    planner.set_static(["link/2"])
    assert planner.plan().action is None


def test_planners_take_turns_on_the_compiled_engine(written):
    domain = mcap.load_domain(written("initialization"))
    planners = [mcap.Planner(domain, None, {"playouts": 10, "horizon": 2}) for _ in range(5)]
    for number, planner in enumerate(planners):
        planner.set_static([f"link(home, p{number})"])
    for _ in "ab":
        gc.collect()
        assert [each.plan().action for each in planners] == [f"go(p{n})" for n in range(5)]


@pytest.mark.parametrize("static", [["road(home,d)"], ["road(home,d)", *NEW]])
def test_a_derived_predicate_may_be_given_itself(written, static):
    file = written(f"{WAYS['directive']} :- forall(road(X, _), assertz(place(X))).")
    assert mcap.load_domain(file, state=static).query("place(X)") == [{"X": "home"}]
    assert list(values(mcap.Planner(file, None, SETTINGS), static=static)) == ["go(d)"]


def test_only_a_change_that_something_is_derived_from_loads_again(written, capfd):
    file = written(f"{WAYS['csv']} toll(1). cost(_, C) :- toll(C). :- writeln(loaded).")
    planner = mcap.Planner(mcap.load_domain(file, state=["toll(2)"]), None, SETTINGS)
    counts = [capfd.readouterr().err.count("loaded")]
    for static in (["toll(3)"], NEW, ["toll(4)"], NEW, ["link(home,d)"], NEW):
        values(planner, static=static)
        counts.append(capfd.readouterr().err.count("loaded"))
    assert counts == [1, 0, 1, 0, 0, 1, 0]
    file = written(f"{WAYS['csv']} toll(4). cost(_, C) :- toll(C).", NEW)
    assert values(planner) == values(mcap.Planner(file, None, SETTINGS))


def test_random_facts_stay_as_they_were_drawn(written):
    rules = f"{WAYS['directive']} :- C is random_float, assertz(cost(_, C))."
    planner = mcap.Planner(written(rules), None, {**SETTINGS, "horizon": 1})
    assert values(planner)["go(b)"] == values(planner, static=NEW)["go(b)"]


def test_random_facts_follow_the_seed():
    rules = ":- X is random_float, assertz(luck(X))."
    domains = [mcap.load_domain(rules, seed=seed) for seed in (1, 1, 2)]
    first, again, other = (domain.query("luck(X)") for domain in domains)
    assert first == again != other
    assert domains[0].loaded.prolog.drew
    assert not mcap.load_domain("luck(1).").loaded.prolog.drew


def test_the_files_are_not_read_again(written):
    planner = mcap.Planner(file := written("module"), None, SETTINGS)
    file.write_text("broken(")
    file.with_name("map.pl").unlink()
    assert set(values(planner, static=NEW)) == {"go(b)", "go(c)"}


def test_facts_on_which_loading_fails_are_refused(written):
    planner = mcap.Planner(
        written(f"{SAME}FACTS\nsize(1).\n:- size(N), _ is 1 / N."), None, SETTINGS
    )
    with pytest.raises(mcap.McapError, match=r"domain.pl:13: .*zero.*new facts of size/1"):
        planner.set_static(["size(0)", *NEW])
    assert set(values(planner)) == {"go(a)", "go(b)"}


def test_given_facts_mend_a_directive_that_needs_them(written):
    file = written(
        f"{LINK}{SAME}:- aggregate_all(count, link(_, _), N), S is 1 / N, assertz(s(S))."
    )
    assert mcap.load_domain(file, state=NEW).query("s(S)") == [{"S": "0.5"}]
    with pytest.raises(mcap.McapError, match="zero"):
        mcap.load_domain(file, state=["at(b)"])


def test_given_facts_never_run(written):
    hook = "term_expansion(link(home, b), (:- assertz(ran)))"
    with pytest.raises(mcap.McapError, match="would run as code"):
        mcap.load_domain(written(f"term_expansion(X, X) :- fail. {SAME}FACTS"), state=[hook])


def test_the_initial_state_is_derived_and_derived_from(written):
    rules = f"""{SAME}FACTS :- fluent dirty/1. :- forall(link(_, Y), assertz(dirty(Y))).
        :- at(X), assertz(base(X))."""
    domain = mcap.load_domain(written(rules), state=NEW)
    assert domain.initial_state == {"at(home)", "dirty(home)", "dirty(b)"}
    planners = [mcap.Planner(written(rules), None, SETTINGS, state=s) for s in (None, ["at(a)"])]
    for planner in planners:
        planner.set_static(NEW)
    assert [each.state for each in planners] == [domain.initial_state, {"at(a)"}]
    domain = mcap.load_domain(domain, state=["at(b)"])
    assert (domain.initial_state, domain.query("base(X)")) == ({"at(b)"}, [{"X": "b"}])


SIMULATOR = """
class Simulator:
    PARAMETERS, PARAMETER_FACTS = {"gain": 1}, "parameter"
    def __init__(self, query, parameters):
        self.bonus = 100 * len(query("road(X, Y)"))
    @staticmethod
    def instance(parameters, rng):
        return [("link", "home", "b")]
    def step(self, state, action, rng):
        return state, self.bonus
class Rising:
    def parameters(self, step):
        return {"gain": step}
Simulator.SCENARIOS = {"rising": Rising}
"""


def test_an_instance_parameters_and_a_simulator_are_followed(make_domain):
    rules = f""":- fluent idle/0. :- dynamic parameter/2, link/2, road/2. :- {BOTH_WAYS}.
        poss(wait). :- parameter(gain, G), R is 2 * G, assertz(reward(R))."""
    domain = make_domain(rules, SIMULATOR, parameters={"gain": 2})
    assert domain.loaded.prolog.warnings == []
    settings = {**SETTINGS, "horizon": 1, "discount": 1}
    planner = mcap.Planner(domain, None, settings)
    assert planner.plan().value == 4 + 200 + 4
    planner.set_parameters({"gain": 3})
    assert planner.plan().value == 6 + 200 + 6
    planner.set_static(NEW)
    assert planner.plan().value == 6 + 400 + 6
    episode = mcap.Episode(domain, None, settings, steps=3, scenario="rising")
    assert [step.reward for step in episode] == [202, 204, 206]


def test_the_server_follows(written, cli, monkeypatch):
    lines = [{"state": ["at(home)"], "static": facts} for facts in ([], ["link(home, b)"])]
    text = "".join(json.dumps(line) + "\n" for line in lines)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    answers = cli("serve", written("initialization"), "--engine", "prolog", "--horizon", 2).lines
    assert [each["action"] for each in answers] == ["go(a)", "go(b)"]


@pytest.mark.parametrize("way", ["initialization", "in place", "csv, in place"])
def test_the_repl_follows(written, cli, monkeypatch, way):
    entries = (
        ":remove link(home, a)\n:add link(c, home)\nfindall(Y, road(home, Y), _L), msort(_L, L)."
    )
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(entries.encode())))
    assert "L = [b,c]" in cli("repl", written(way)).out


def test_many_changes_reuse_a_few_modules(written):
    rules = """:- use_module(map). :- use_module(map, [road/2 as way]).
        first(L) :- L = "ab". minus(- op). :- set_prolog_flag(double_quotes, codes).
        :- op(200, xfy, op). :- table far/1. far(Y) :- way(home, Y).
        :- ( current_predicate(extra/1) -> true ; flag(n, N, N + 1), assertz(extra(N)) ).
        cost(go(Y), C) :- far(Y), extra(N), first(L), string(L), C is Y + 1000 * N."""
    domain = mcap.load_domain(written(rules))
    planner = mcap.Planner(domain, None, {**SETTINGS, "horizon": 1})
    modules = set()
    for number in range(1, 13):
        assert values(planner, static=[f"link(home, {number})"]) == {f"go({number})": -number}
        with domain.loaded.showing(planner.online.changes):
            modules.add(domain.loaded.prolog.name)
        gc.collect()
    assert len(modules) < 7
