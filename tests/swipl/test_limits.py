"""Past a limit comes a refusal that names it; below the limits, large things work."""

import subprocess
import sys

import pytest

import mcap

RULES = """
:- fluent at/1, seen/1.
at(0).
loop :- loop.
deep(0, a) :- !.
deep(N, T + a) :- M is N - 1, deep(M, T).
shared(0, a) :- !.
shared(N, f(T, T)) :- M is N - 1, shared(M, T).
double(A) :- atom_concat(A, A, B), double(B).
poss(up). poss(stay).
outcome(up, 1, [-at(X), +at(Y)]) :- at(X), Y is X + 1.
reward(X) :- at(X).
"""
DOUBLING = "proc p(N) { ?(N < 40, M is N + 1) { p(M) || p(M) } } p(0)"
ENGINES = ["python", "compiled"]


@pytest.fixture
def folder(make_domain):
    return make_domain(RULES).name


@pytest.mark.parametrize(
    ("limit", "command", "subject"),
    [
        ("inferences=50000", ["query", "loop"], "the query loop"),
        ("inferences=50000", ["plan", "-e", "\n?(loop) { up }"], "<program>:2:2: the query loop"),
        ("solutions=10", ["query", "between(1, inf, X)"], "the query between(1,inf,X)"),
        ("solutions=10", ["plan", "-e", "?(between(1, 11, X)) { up }"], "the query between"),
        ("stack_mb=4", ["query", "numlist(1, 10000000, L)"], "the query numlist"),
        ("stack_mb=4", ["query", "shared(60, X)"], "the query shared(60,X)"),
        ("stack_mb=4", ["query", "repeat, numlist(1, 999, _L), assertz(k(_L)), fail"], "repeat"),
        ("program_size=3", ["options", "-e", "up; up; up; up"], "<program>:1:13"),
        ("program_size=50", ["options", "-e", DOUBLING], "unfolding"),
        ("program_size=50", ["plan", "-e", DOUBLING], "unfolding"),
        ("nesting=9", ["options", "-e", "(" * 10 + "up" + ")" * 10], "<program>:1:10"),
        ("nesting=9", ["options", "-e", "up || " * 10 + "up"], "<program>:1:"),
        ("nesting=9", ["options", "-e", "?(true); " * 10 + "up"], "<program>:1:"),
        ("nesting=9", ["options", "-e", "".join(f"a(X{n});" for n in range(40))], "variables"),
        ("nesting=500", ["options", "-e", "proc p(N) { p(s(N)) } p(0)"], "recursion without"),
        ("nesting=500", ["plan", "-e", "proc p(N) { p(s(N)) } p(0)"], "recursion without"),
        ("nesting=9", ["run", "-e", "proc p { up; (p >> stay) } p"], "what is left of it"),
        ("file_bytes=99", ["query", "true"], "domain.pl"),
        ("states=10", ["solve"], "reachable states"),
        ("traces=10", ["traces", "-e", "repeat { any }", "--steps", "5"], "traces"),
    ],
)  # fmt: skip
def test_a_refusal_names_the_limit_and_the_culprit(cli, folder, limit, command, subject):
    result = cli(command[0], folder, *command[1:], "--limit", limit, "--engine", "python")
    assert result.status == 2
    assert f"passed the limit {limit}" in result.err
    assert subject in result.err


@pytest.mark.parametrize(
    "clause",
    [":- loop.", ":- initialization(loop).", ":- if(loop). :- endif.", ":- catch(loop, _, true)."],
)
def test_loading_is_limited_too(make_domain, clause):
    with pytest.raises(mcap.McapError, match=r"pl:2: a directive passed the limit inferences"):
        make_domain(f"loop :- loop.\n{clause}\n", limits=mcap.Limits(inferences=50_000))


CAPPED = """
import pathlib, resource, sys
import mcap
resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
domain, file = mcap.load_domain(sys.argv[1]), pathlib.Path(sys.argv[2])

def report(call, *arguments, **options):
    try:
        call(*arguments, **options)
        print("accepted")
    except mcap.McapError as error:
        print("limit" in error.message or error.message[:200])

n = 100_000
for term in ["- " * n + "a", "a+" * n + "a", "a^" * n + "a", "f(" * n + "a" + ")" * n, "9" * n]:
    file.write_text(f"at({term}).")
    report(mcap.load_domain, file)
    report(mcap.load_domain, sys.argv[1], state=file)
    report(domain.state, [f"at({term})"])
    report(domain.query, f"X = ({term})")
    report(domain.parse, f"go({term})")
for goal in ["deep(100000, X)", "X is 7**(10**7)", "X is 7**(10**12)", "double(a)",
             "length(_, 1000000000)"]:
    report(domain.query, goal)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs a working cap on memory")
def test_monstrous_terms_do_not_end_the_process(folder, tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", CAPPED, folder, tmp_path / "big.pl"],
        capture_output=True, text=True, timeout=300,
    )  # fmt: skip
    assert (done.stdout.split("\n"), done.returncode) == (["True"] * 30 + [""], 0)


def test_long_atoms_lists_and_numbers_work(make_domain):
    facts = [
        f"at({'a' * 300_000})",
        f"at({list(range(5000))})".replace(" ", ""),
        f"at({'9' * 9000})",
    ]
    domain = make_domain(RULES)
    assert {f"at({each['X']})" for each in domain.query("at(X)", facts)} == set(facts)
    assert len(domain.loaded.prolog.structures(facts)) == 3


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("opening", ["if (true) {", "try { ?(fail) } else {", "skip >> {"])
def test_a_program_nested_to_the_limit_works(make_domain, engine, opening):
    domain = make_domain(RULES)
    program = domain.parse(opening * 490 + "up" + "}" * 490)
    assert domain.parse(str(mcap.normalize(program))) == mcap.normalize(program)
    settings = mcap.Settings(playouts=2, horizon=1, engine=engine)
    assert next(iter(mcap.Episode(domain, program, settings))).action == "up"


@pytest.mark.parametrize("engine", ENGINES)
def test_a_long_program_and_a_long_horizon(make_domain, engine):
    domain = make_domain(":- fluent on/0. reward(1).")
    program = domain.parse("; ".join(f"a({number})" for number in range(5000)))
    assert domain.parse(str(program)) == mcap.normalize(program)
    settings = mcap.Settings(playouts=3, horizon=2000, discount=1, engine=engine)
    steps = list(mcap.Episode(domain, program, settings, steps=2))
    assert [(step.action, step.decision.value) for step in steps] == [
        ("a(0)", 2001),
        ("a(1)", 2001),
    ]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_large_state(make_domain, tmp_path, engine):
    (tmp_path / "s.pl").write_text("at(0).\n" + "".join(f"seen({n}).\n" for n in range(20_000)))
    rules = RULES + "reward(N) :- aggregate_all(count, seen(_), N).\nreward(1) :- at(X), seen(X)."
    domain = make_domain(rules, state=tmp_path / "s.pl")
    settings = mcap.Settings(playouts=20, horizon=3, engine=engine)
    steps = mcap.Episode(domain, None, settings, steps=2)
    assert [(step.action, step.reward) for step in steps] == [("up", 20_002), ("up", 20_003)]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_full_memo_changes_nothing_and_a_full_tree_still_decides(make_domain, engine):
    def decide(**limits):
        domain = make_domain(RULES, limits=mcap.Limits(**limits))
        return mcap.Planner(
            domain, None, mcap.Settings(playouts=60, horizon=5, engine=engine)
        ).plan()

    assert decide(memo=20).options == decide().options
    assert decide(tree=5).action == "up"
