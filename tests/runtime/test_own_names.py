"""A domain's own predicate wins over a built-in or a library's, and compiles like any other."""

import pytest
import test_compiler

import mcap
from mcap.domain.check import check
from mcap.domain.compilation import compiled_task

NAMES = """
abolish/2 aggregate/3 aggregate_all/3 append/3 apply/2 assert/1 assertion/1 autoload/1 between/3
consult/1 current_module/1 debug/3 delete/3 dif/2 distinct/2 export/1 flag/3 forall/2 format/2
freeze/2 ignore/1 import/1 include/3 is_list/1 last/2 limit/2 listing/1 maplist/2 member/2
memberchk/2 module_property/2 msort/2 name/2 not/1 nth1/3 partition/4 plus/3 print/1 random/1
random/3 rational/1 reset/3 rule/2 rule/3 select/3 shell/1 shift/1 sleep/1 string/1
strip_module/3 succ/2 tab/1 table/1 time/1 when/2
"""
PREDICATES = [(name, int(arity)) for name, arity in (each.split("/") for each in NAMES.split())]


def goal(name, arity, first):
    """Its other arguments look as if they named a module."""
    return f"{name}({', '.join([first] + ['user:k'] * (arity - 1))})"


def definition(role, name, arity):
    """Clauses by which the goal holds of 1 and of 10:1, at least after one step."""
    if role == "fact":
        return f"{goal(name, arity, '1')}. {goal(name, arity, '10:1')}."
    plain, timed = goal(name, arity, "X"), goal(name, arity, "10:X")
    if role == "rule":
        return f"{plain} :- at(X). {timed} :- at(X)."
    cause = f"add_{name}_{arity}"
    return (
        f":- fluent ({name})/{arity}. event({cause}). "
        f"outcome({cause}, 1, [+{plain}, +{timed}]) :- at(X)."
    )


@pytest.mark.parametrize("is_defined_first", [False, True])
@pytest.mark.parametrize("role", ["fact", "rule", "fluent"])
def test_in_dynamics_and_in_guards(make_domain, role, is_defined_first):
    uses = [
        f"reward(1) :- at(X), {goal(*each, 'X')}, {goal(*each, 'H:M')}, H-M == 10-X."
        for each in PREDICATES
    ]
    definitions = [definition(role, *each) for each in PREDICATES]
    rules = [
        ":- fluent at/1. at(0). poss(step). poss(saw(X)) :- at(X).",
        "outcome(step, 1, [-at(N), +at(M)]) :- at(N), M is N + 1.",
        *(definitions + uses if is_defined_first else uses + definitions),
    ]
    guard = ", ".join(goal(*each, "X") for each in PREDICATES)
    domain = make_domain("\n".join(rules), program=f"step; ?(at(X), {guard}) {{ saw(X) }}")
    assert check(domain) == []
    assert compiled_task(domain.loaded, domain.program()).notes == []
    for engine in ("prolog", "python"):
        settings = mcap.Settings(engine=engine, horizon=2, discount=1, playouts=3)
        planner = mcap.Planner(domain, None, settings)
        start = len(PREDICATES) * (role == "rule")
        assert planner.plan().value == start + 2 * len(PREDICATES)


def test_a_built_in_still_gets_its_module_where_the_domain_has_no_namesake(make_domain):
    rules = ":- fluent at/1. at(1). at(2).\nreward(N) :- aggregate_all(count, user:at(_), N)."
    domain = make_domain(rules, program="wait")
    assert domain.query("reward(N)") == [{"N": "2"}]
    assert compiled_task(domain.loaded, domain.program()).notes == []


def test_a_closure_may_be_named_like_a_built_in(make_domain):
    domain = make_domain("all(L) :- maplist(rule, [1, 2], L).\nrule(1, a). rule(2, user:b).")
    assert domain.query("all(L)") == [{"L": "[a,user:b]"}]


def test_the_compiler_does_not_take_them_for_its_own_helpers(make_domain):
    helpers = """
    between(_, _, _). is_list(_) :- fail. memberchk(_, _) :- fail.
    sort(_, _, _, wrong). get_assoc(_, _, wrong). distinct(_, _) :- fail.
    """
    goals = [
        "a(A), numlist(0, A, X)",
        "l(L), msort(L, X)",
        "l(L), sort(L, X)",
        "findall(A-B, pair(A, B), L), keysort(L, X)",
        "l(X), is_set(X)",
        "l(X), must_be(list, X)",
        "a(X), must_be(oneof([0, 1, 2, 3]), X), must_be(between(0, 3), X)",
        "setof(B, pair(A, B), L), X = A-L",
        "distinct(pair(X, _))",
        "order_by([desc(X)], a(X))",
        "l(L), same_length(L, X), maplist(=(0), X)",
        "a(A), list_to_assoc([A-1], T), get_assoc(A, T, V, U, W), W is V + 1, assoc_to_list(U, X)",
    ]
    rules = f":- fluent a/1, b/1, l/1, m/1, e/2, pair/2.\n{helpers}"
    assert test_compiler.compare(make_domain, goals, [test_compiler.SMALL[:4]], rules, 4) == set()
