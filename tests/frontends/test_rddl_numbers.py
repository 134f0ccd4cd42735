"""RDDL's numbers are pyRDDLGym's, or else an error names the line."""

import ctypes
import itertools
import json
import math
import os
import random
import re

import numpy
import pytest
from rddl_models import Forced, Outside, model

import mcap
from mcap import Episode, McapError, Settings
from mcap.compiler import layout as at
from mcap.compiler.circuits.registers import FactoredRegisters
from mcap.compiler.layout import Registers
from mcap.runtime.native.factored import machine_code, packed
from mcap.support.keys import mix

FLUENTS = [
    "W(item) non real 1.5", "K(item) non int 2", "on(item) state bool false", "case-no state int 0",
    "n(item) state int 0", "m state int 0", "x state real 0.0", "r(item) state real 0.0",
    "ratio(item) interm real", "steps(item) interm int",
]  # fmt: skip
CPFS = """on'(?i) = on(?i); case-no' = case-no; n'(?i) = n(?i); m' = m; x' = x;
          ratio(?i) = x / n(?i); steps(?i) = floor[m / n(?i)];"""
CONSTANTS = "W(i2) = 0.0; K(i1) = -3; K(i2) = 0;"
LEAVES = {
    "B": ["on(?i)", "(m > 0)", "true", "false"],
    "I": ["n(?i)", "n(?i)", "m", "m", "K(?i)", "steps(?i)", "0", "2", "-3", "1103515245"],
    "R": ["x", "x", "W(?i)", "ratio(?i)", "0.0", "0.5", "-2.5"],
}
# B, I, R and N stand for a truth, a whole number, a real and any number.
FORMS = {
    "B": [
        *(f"N {op} N" for op in ("<", "<=", "==", "~=", ">")),
        *(f"B {op} B" for op in ("^", "|", "=>", "<=>")),
        "~B", "exists_{?j : item} B", "forall_{?j : item} B", "Bernoulli(N)",
        "ratio(?i) == ratio(?i)",
    ],
    "I": [
        *(f"I {op} I" for op in "+-**"),
        *(f"{name}[I, I]" for name in ("div", "mod", "fmod", "min")),
        *(f"{name}[R]" for name in ("floor", "ceil", "round", "sgn")),
        *(f"{name}_{{?j : item}} I" for name in ("sum", "prod", "max")),
        "-I", "abs[I]", "B * I", "pow[I, mod[I, 5] - 1]", "if (B) then I else I",
        "K(argmax_{?j : item} N)", "K(argmin_{?j : item} N)",
    ],
    "R": [
        *(f"R {op} N" for op in "+-*"), "N * R", "B * R", "R * B", "N / I", "N / abs[R]",
        *(f"{name}[N, R]" for name in ("min", "max")), "fmod[N, R + 0.0]", "max[R, N]",
        "sqrt[N]", "ln[N]",
        *(f"{name}_{{?j : item}} R" for name in ("sum", "prod", "avg", "min", "max")),
        "pow[R, 2]", "if (B) then R else N",
    ],
}  # fmt: skip
WHOLES = [0, 0, 1, -1, 2, 7, -7, 123456789, -(2**40) - 1, 2**50 + 1]
REALS = [0.0, 0.0, 0.25, -0.75, 1.0, 2.5, -4.0]
# Of faults that pyRDDLGym passes over, as it computes with 64 bits or casts NaN.
OUR_LIMITS = ("a whole number must stay", "sgn needs a number")


def expression(chance, kind, depth, variables=("?i",)):
    kind = chance.choice("IRR") if kind == "N" else kind
    if depth == 0 or chance.random() < 0.15:
        return f"({chance.choice(LEAVES[kind]).replace('?i', chance.choice(variables))})"
    form = chance.choice(FORMS[kind])
    if "?j" in form:
        variables = (*variables, f"?j{depth}")
        form = form.replace("?j", variables[-1])
    parts = (
        expression(chance, each, depth - 1, variables) if each in "BIRN" else each
        for each in form.replace("Bernoulli", "@")
    )
    return f"({''.join(parts).replace('@', 'Bernoulli')})"


def some_state(chance, task, case):
    values = {"bool": (False, True), "int": WHOLES, "real": REALS}
    state = [chance.choice(values[each.kind]) for each in task.layout.variables]
    state[2] = case
    return [each if isinstance(each, bool) else float(each) for each in state]


def native_step(task, state, draw):
    """The next state, or None after a fault."""
    words, draws = packed(task, state), len(task.draws)
    memory = numpy.array([0] * at.INPUTS + words + [0] * (draws + len(task.watched)))
    memory[Registers.bits], memory[FactoredRegisters.draws] = at.INPUTS, at.INPUTS + len(words)
    memory[FactoredRegisters.watched] = memory[FactoredRegisters.draws] + draws
    memory.view(float)[memory[FactoredRegisters.draws] :][:draws] = draw
    step = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int64)(machine_code(task).address("step"))
    return None if math.isnan(step(memory.ctypes.data)) else list(memory[at.INPUTS :][: len(words)])


def attempt(function, *arguments):
    try:
        return function(*arguments)[0]
    except Exception as error:
        return error


@pytest.mark.parametrize("seed", range(int(os.environ.get("RDDL_SEEDS", "3"))))
def test_generated_expressions_have_pyrddlgyms_value_or_a_fault(tmp_path, seed):
    chance, compared, faults = random.Random(seed), 0, 0
    cases = [expression(chance, chance.choice("BIRR"), 3) for _ in range(30)]
    chain = "".join(f"if (case-no == {n}) then {each} else\n" for n, each in enumerate(cases))
    name = model(tmp_path, FLUENTS, f"{CPFS} r'(?i) = {chain} 0;", items=2, constants=CONSTANTS)
    outside = Outside(mcap.load_domain(name))
    task = outside.task
    for trial in range(12 * len(cases)):
        state, draw = some_state(chance, task, trial % len(cases)), chance.random()
        ours = attempt(outside.model.evaluator.step_with, state, (), [draw] * len(task.draws))
        theirs = attempt(outside.step, state, (), Forced(draw))
        about, has_failed = (cases[int(state[2])], state, ours, theirs), isinstance(ours, Exception)
        assert native_step(task, state, draw) == (None if has_failed else packed(task, ours)), about
        is_number = not isinstance(theirs, Exception) and all(map(math.isfinite, theirs))
        if has_failed:
            faults += 1
            assert isinstance(ours, McapError) and ours.place.line >= 3, about
            assert not is_number or ours.message.startswith(OUR_LIMITS), about
        elif not isinstance(theirs, Exception):  # It may refuse what an `if` guards, too.
            compared += 1
            assert ours == pytest.approx(list(map(float, theirs)), rel=1e-12), about
    assert compared > 150 and faults > 10


@pytest.mark.parametrize("seed", range(int(os.environ.get("RDDL_SEEDS", "1"))))
def test_prolog_judges_generated_conditions_as_the_circuit_does(tmp_path, seed):
    chance = random.Random(seed)
    cases = [expression(chance, "B", 3) for _ in range(60)]
    cases = [each for each in cases if not re.search("Bernoulli|ratio|steps", each)]
    ends = (f"(case-no == {n}) ^ [exists_{{?i : item}} {each}];" for n, each in enumerate(cases))
    options = {"items": 2, "constants": CONSTANTS, "extra": f"termination {{ {''.join(ends)} }};"}
    domain = mcap.load_domain(model(tmp_path, FLUENTS, f"{CPFS} r'(?i) = 0;", **options))
    outside = Outside(domain)
    for trial in range(5 * len(cases)):
        state = some_state(chance, outside.task, trial % len(cases))
        is_terminal = bool(domain.query("terminal", outside.facts(state)))
        assert is_terminal == outside.model.evaluator.terminal(state), (cases[int(state[2])], state)


def test_prolog_computes_with_infinity_as_the_circuit_does(tmp_path):
    numbers = ["x", "(1 / x)", "(-1 / x)", "(x + 0.5)", "(x - 2)"]
    forms = ["A + B", "A * B", "A / B", "fmod[A, B]", "pow[abs[A], B]", "min[sqrt[A], ln[B]]"]
    forms += ["sin[A] + exp[B]", "sinh[A] - cosh[B]"]
    cases = [
        f"{form.replace('A', a).replace('B', b)} {test}"
        for form, a, b in itertools.product(forms, numbers, numbers)
        for test in ("== 1 / x", "<= 0")
    ]
    fluents = ["x state real 0.0", "case-no state int 0"]
    ends = "".join(f"(case-no == {number}) ^ ({each});" for number, each in enumerate(cases))
    name = model(tmp_path, fluents, "x' = x; case-no' = case-no;", extra=f"termination {{{ends}}};")
    domain = mcap.load_domain(name)
    for number, case in enumerate(cases):
        is_terminal = bool(domain.query("terminal", [f"case_no({number})"]))
        assert is_terminal == domain.loaded.model.interpreter.evaluator.terminal(
            [0.0, float(number)]
        ), case


def small(folder, formula, reward="0", kind="real", **options):
    """The formula stands on line 3, and the reward on line 4. `go` makes k 1, and else it is 0."""
    fluents = [
        f"y state {kind} {'false' if kind == 'bool' else '0'}", "x state int -1",
        "go action bool false", "k interm int", "cast interm tone",
    ]  # fmt: skip
    cast, formula = (formula, "cast == @low") if "Discrete" in formula else ("@low", formula)
    cpfs = f"x' = x; k = go * 1; cast = {cast}; y' = {formula};"
    return model(folder, fluents, cpfs, reward, **options)


FAULTS = [
    ("Bernoulli(0.6 + 0.6 * k)", "chance of Bernoulli must be from 0 to 1, but is 1.2"),
    ("Bernoulli(sqrt[-k])", "but is nan"),
    ("Discrete(tone, @low : 0.5, @mid : 0.5, @high : 0.1 * k)", "their sum is 1.1"),
    ("Discrete(tone, @low : 1 + k, @mid : -k, @high : 0)", "a chance of Discrete is -1"),
    ("UnnormDiscrete_{?t : tone} [1 - k]", "divided by their sum, 0"),
    ("Normal(0, -k)", "variance of Normal"),
    ("Poisson(-k)", "rate of Poisson"),
    ("Uniform(k, 0)", "upper bound of Uniform"),
    ("Binomial(-k, 0.5)", "count of Binomial"),
    ("Binomial(3, 2 * k)", "chance of Binomial"),
    *(
        (f"{name}(1 - k)", f"of {name} must be")
        for name in ("Exponential", "Geometric", "Student", "ChiSquare")
    ),
    *(
        (f"{name}(1, 1 - k)", f"of {name} must be")
        for name in (
            "Weibull", "Gamma", "Beta", "Pareto", "Gumbel", "Laplace", "Cauchy", "Gompertz",
            "Kumaraswamy", "NegativeBinomial",
        )
    ),
    ("pow[2, -k]", "cannot have the exponent -1"),
    ("lngamma[1 - k]", "needs a positive number"),
    ("if (go) then mod[x / 2, 2] else 0", "an argument of mod must be int, but is -0.5"),
    ("1 / (1 - k)", "the state fluent y must be a finite number, but becomes inf"),
    ("max[0, sqrt[-k]]", "but becomes nan"),
]  # fmt: skip


@pytest.mark.parametrize(("formula", "words"), FAULTS)
def test_the_model_and_the_world_refuse_the_same_step(tmp_path, formula, words):
    domain = mcap.load_domain(small(tmp_path, formula))
    evaluator, world = (
        domain.loaded.model.interpreter.evaluator,
        domain.loaded.spec.environment.start(0),
    )
    start = domain.loaded.model.dynamics().values(domain.initial_state)
    evaluator.step(start, (), mix(0, 1))
    world.step("noop")
    with pytest.raises(McapError, match=f"model.rddl:3: .*{words}"):
        evaluator.step(start, (0,), mix(0, 1))
    with pytest.raises(McapError, match="model.rddl:3: "):
        world.step("go")


@pytest.mark.parametrize("engine", ["compiled", "prolog"])
@pytest.mark.parametrize(
    ("formula", "reward", "kind", "words"),
    [
        ("Bernoulli(0.6 + 0.6 * go)", "y'", "bool", "3: the chance of Bernoulli .* 1.2"),
        ("0", "go + max[sqrt[x], 0]", "int", "4: the reward must be a finite number, but is nan"),
        ("0", "if (go) then mod[x * 9007199254740993, 2] else 0", "int", "4: a whole number"),
        ("y * 100000000 + 10", "y", "int", "3: the state fluent y|3: a whole number"),
        ("if (go) then 0.5 else 0", "y'", "int", "3: y' must be int, but is 0.5"),
    ],
)
def test_plan_solve_and_run_name_the_line(tmp_path, engine, formula, reward, kind, words):
    domain, settings = (
        mcap.load_domain(small(tmp_path, formula, reward, kind)),
        Settings(engine=engine),
    )
    for command in (
        lambda: mcap.Planner(domain, None, settings).plan(),
        lambda: mcap.solve(domain, None, settings),
        lambda: list(Episode(domain, None, settings)),
    ):
        with pytest.raises(McapError, match=f"model.rddl:({words})"):
            command()


def test_a_termination_that_overflows_is_an_error(tmp_path):
    extra = "termination { mod[x * 9007199254740993, 2] == 0; };"
    with pytest.raises(McapError, match="model.rddl:5: a whole number"):
        mcap.solve(mcap.load_domain(small(tmp_path, "0", extra=extra)))


def test_an_initial_state_that_no_fact_can_hold_is_refused(tmp_path):
    with pytest.raises(McapError, match=r"model.rddl:2: the state fluent x must be between"):
        mcap.load_domain(small(tmp_path, "0", settings=f"init-state {{ x = {2**60}; }};"))


@pytest.mark.parametrize(
    "formula",
    [
        "if (x > 0) then Bernoulli(x) else true",
        "(x > 0) ^ Bernoulli(x) | true",
        "(x + 1) * sqrt[x] + 1",
        "if (x > 0) then floor[1 / (x + 1)] else 1",
        "min[1, 999999999999999999]",
        "~(sqrt[x] > 0)",
    ],
)
def test_what_a_step_does_not_use_is_no_fault(tmp_path, formula):
    domain = mcap.load_domain(small(tmp_path, formula, "y'"))
    assert mcap.solve(domain).value == sum(step.reward for step in Episode(domain)) == 3


def test_a_fault_in_a_rollout_names_the_line(tmp_path):
    fluents = ["up(item) state bool true", "mend(item) action bool false"]
    cpfs = (
        "up'(?i) = Bernoulli(if ((sum_{?j : item} up(?j)) < 20) then 1.5 else 0.7 + mend(?i) / 5);"
    )
    options = {"items": 30, "settings": "max-nondef-actions = 1;"}
    domain = mcap.load_domain(model(tmp_path, fluents, cpfs, "sum_{?i : item} up(?i)", **options))
    planner = mcap.Planner(domain, None, Settings(playouts=5000))
    with pytest.raises(McapError, match="model.rddl:3: the chance of Bernoulli .* 1.5"):
        planner.plan()


@pytest.mark.parametrize(
    ("formula", "severity", "words"),
    [
        ("Bernoulli(0.6 + 0.6 * go)", "error", "but is 1.2 (go at the start)"),
        ("if (x > 5) then Bernoulli(1.5) else true", "warning", "but is 1.5, if a step gets here"),
    ],
)
def test_check_finds_faults_without_a_search(cli, tmp_path, formula, severity, words):
    result = cli("check", small(tmp_path, formula, kind="bool"), "--json")
    (problem,) = json.loads(result.out)["problems"]
    assert (problem["line"], problem["severity"]) == (3, severity) and words in problem["message"]
