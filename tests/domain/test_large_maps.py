"""A large map loads and compiles: the limits for runaway queries grow with the data."""

import pytest

import mcap
from mcap.domain.compilation import compiled_task

# A small map under small limits stands for a large one under the defaults.
LIMITS = {"solutions": 2000, "stack_mb": 8, "inferences": 3_000_000}
PAIRS = [(f"{'p' * 200}{n}", f"{'p' * 200}{n + 1}") for n in range(6000)]
FACTS = [f"edge({here},{there})" for here, there in PAIRS]
TEXT = "".join(f"{fact}.\n" for fact in FACTS)
RULES = f"""
:- fluent at/1.
at({PAIRS[5][0]}).
poss(go(To)) :- at(Here), adjacent(Here, To).
outcome(go(To), 1, [-at(_), +at(To)]).
reward(1) :- at({PAIRS[6][1]}).
adjacent(X, Y) :- edge(X, Y).
adjacent(X, Y) :- edge(Y, X).
"""
SOURCES = {
    "file": TEXT,
    "among rules": f"{TEXT} edge(X, Y) :- ferry(X, Y), X \\== Y. ferry(a, b).",
    "csv": ":- csv_read_file('map.csv', Rows, [functor(edge)]), maplist(assertz, Rows).",
    "state": "edge(a, b).",
    "static": "edge(a, b).",
}


@pytest.mark.parametrize("source", SOURCES)
def test_a_large_map_is_compiled(tmp_path, monkeypatch, source):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "domain.pl").write_text(RULES + SOURCES[source])
    (tmp_path / "map.csv").write_text("".join(f"{here},{there}\n" for here, there in PAIRS))
    domain = mcap.load_domain(tmp_path, state=TEXT if source == "state" else None, limits=LIMITS)
    planner = mcap.Planner(domain, None, {"horizon": 2, "engine": "prolog"})
    if source == "static":
        planner.set_static(FACTS)
    assert planner.plan().action == f"go({PAIRS[5][1]})"
    with domain.loaded.showing(planner.online.changes):
        task = compiled_task(domain.loaded, planner.program)
    assert task.notes == []
    assert max(map(len, task.tables.values())) >= len(FACTS)


def test_an_expansion_may_build_a_map_as_one_list():
    rules = "term_expansion(map, L) :- findall(edge(X, p(X, X)), between(1, 12000, X), L).\nmap."
    domain = mcap.load_domain(rules, limits={"stack_mb": 1})
    assert domain.query("edge(12000, P)") == [{"P": "p(12000,12000)"}]


def test_a_runaway_still_ends_beside_a_large_map(make_domain):
    domain = make_domain(f"{RULES}{TEXT} spin :- spin.", limits=LIMITS)
    with pytest.raises(mcap.McapError, match="limit inferences"):
        domain.query("spin")


def test_facts_among_rules_keep_their_order():
    facts = ["".join(f"next({n % 7}, {n})." + " " for n in run) for run in (range(1100), range(9))]
    rules = f""":- fluent at/1. at(3).
        next(1, early). {facts[0]} next(X, Y) :- X > 4, !, Y = cut. {facts[1]}
        poss(go(X)) :- between(0, 7, X).
        outcome(go(X), 1, [-at(_), +at(X)]).
        reward(R) :- at(X), findall(Y, next(X, Y), L), last(L, Last), once(next(X, First)),
            length(L, N), ( number(Last) -> R is N + Last ; First = cut -> R = 0 ; R is -First )."""
    found = [
        mcap.solve(rules, None, {"engine": engine, "horizon": 1}).options
        for engine in ("prolog", "compiled")
    ]
    assert found[0] == found[1]
    assert len({option.q for option in found[0]}) > 5
