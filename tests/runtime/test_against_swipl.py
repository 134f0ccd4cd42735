"""Generated rule sets must mean on each engine what they mean in plain swipl.

MCAP_EXAMPLES=1000 makes a long run. A test's name holds the seed, and a failure prints the files.
"""

import functools
import os
import re
from dataclasses import replace

import pytest
from comparison import ask_swipl, differences, questions, shown
from random_rules import PRODUCTIONS, Example, generate

STANDARD = range(30)
SEEDS = range(int(os.environ.get("MCAP_EXAMPLES", len(STANDARD))))
ENGINES = ["prolog", "python", "compiled"]


@functools.lru_cache(len(STANDARD))
def reference(seed):
    example = generate(seed)
    return example, ask_swipl(example)


# The python engine runs the same machine code as the compiled one, so it needs few examples.
STANDARD_COUNTS = {"prolog": 10, "python": 3, "compiled": 30}
CASES = [
    (seed, engine)
    for seed in SEEDS
    for engine in ENGINES
    if SEEDS != STANDARD or seed < STANDARD_COUNTS[engine]
]


@pytest.mark.parametrize(("seed", "engine"), CASES)
def test_an_engine_agrees_with_plain_swipl(seed, engine):
    example, answers = reference(seed)
    print(example)
    if found := differences(example, answers, engine):
        pytest.fail("\n".join(found), pytrace=False)


def test_the_examples_use_the_whole_grammar():
    assert set().union(*(generate(seed).productions for seed in STANDARD)) == PRODUCTIONS


def test_the_answers_depend_on_the_state():
    examples = [reference(seed) for seed in STANDARD]

    def share(holds):
        return sum(holds(*example) for example in examples) / len(examples)

    def varies(values, least):
        return len(set(values)) >= least

    def solutions_vary(example, answers):
        return any(
            varies((frozenset(shown(here, guard)) for here in answers), 2)
            for guard in example.guards
        )

    assert share(lambda _, answers: varies((here.reward for here in answers), 4)) >= 0.7
    assert share(lambda _, answers: varies((frozenset(here.poss) for here in answers), 4)) >= 0.7
    assert share(solutions_vary) >= 0.6
    assert share(lambda _, answers: varies((here.terminal for here in answers), 2)) >= 0.15
    assert share(lambda _, answers: sum(here.terminal for here in answers) <= 2) >= 0.6


# A fault is planted in the files that the engine is given, so it needs nothing of MCAP's insides.


def dropped_cut(files):
    return {name: text.replace(", !", "") for name, text in files.items()}


def stale_table(files):
    """Each table keeps the answers of the first state in which it is called."""

    def freeze(text):
        for name in re.findall(r"^:- table (\w+)", text, re.MULTILINE):
            own = re.compile(rf"^(:- table )?{name}\b.*$", re.MULTILINE)
            text = own.sub(lambda line, n=name: re.sub(rf"\b{n}\b", f"{n}_now", line[0]), text)
            text += (
                f":- dynamic {name}_kept/1.\n"
                f"{name}(X, Y) :- ( {name}_kept(Rows) -> true ; findall(A-B, {name}_now(A, B), "
                f"Rows), assertz({name}_kept(Rows)) ), member(X-Y, Rows).\n"
            )
        return text

    return {name: freeze(text) for name, text in files.items()}


def merged_private_predicate(files):
    """One more module's clause of rate/2 joins those of the main file."""
    theirs = re.search(r"^rate\(a.*\n", files.get("north.pl", ""), re.MULTILINE)
    merged = files["domain.pl"].replace("\nrate(", f"\n{theirs[0] if theirs else ''}rate(", 1)
    return files | {"domain.pl": merged}


def lost_negation(files):
    """Seen only through terminal/0."""
    return files | {"domain.pl": files["domain.pl"].replace("wet, \\+ open,", "wet, open,")}


def changed_guard(files):
    """Seen only through the guards."""
    return files | {"domain.pl": files["domain.pl"].replace("L \\== a", "L \\== b")}


SMALL = Example(
    files={
        "domain.pl": """\
:- fluent wet/0, open/0, lit/1, link/2.
rate(a, 1). rate(b, 2). rate(c, 4).
:- table reach/2.
reach(X, Y) :- link(X, Y).
reach(X, Z) :- reach(X, Y), link(Y, Z).
first(L) :- lit(L), !.
other(L) :- lit(L), L \\== a.
poss(walk(X, Y)) :- reach(X, Y).
reward(R) :- first(L), rate(L, R).
terminal :- wet, \\+ open, lit(_).
"""
    },
    states=[
        ["lit(a)", "link(a, b)"],
        ["lit(b)", "lit(c)", "link(a, b)", "link(b, c)"],
        ["lit(c)", "wet", "open"],
    ],
    guards=["other(X), Y = none"],
)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (dropped_cut, "go(1) has q 6.0, in swipl 2.0"),
        (stale_table, "walk(a,c) is not offered"),
        (lost_negation, "terminal is True, in swipl False"),
        (changed_guard, "saw(0,a,none) is offered"),
    ],
    ids=["cut", "table", "terminal", "guard"],
)
def test_a_planted_fault_fails_the_comparison(fault, words, engine):
    answers = ask_swipl(SMALL)
    assert differences(SMALL, answers, engine) == []
    faulty = replace(SMALL, files=fault(SMALL.files))
    assert words in "\n".join(differences(faulty, answers, engine))


@pytest.mark.parametrize(
    "fault", [dropped_cut, stale_table, merged_private_predicate, lost_negation]
)
def test_a_planted_fault_changes_what_some_standard_example_expects(fault):
    def shows(example, answers):
        faulty = replace(example, files=fault(example.files))
        if faulty == example:
            return False
        return list(questions(example, ask_swipl(faulty))) != list(questions(example, answers))

    assert any(shows(*reference(seed)) for seed in STANDARD)
