"""Rewards, costs, metrics and estimates may be arithmetic expressions."""

import pytest

import mcap
from mcap.domain.check import check
from mcap.domain.compilation import compiled_task

ENGINES = ["prolog", "python", "compiled"]
COUNTER = """\
:- fluent n/1, owed/1.
n(0).  owed(1 + 1).
poss(up).
outcome(up, 1, [-n(N), +n(M), -owed(_), +owed(M * 2 - 1)]) :- n(N), M is N + 1.
"""


@pytest.mark.parametrize("engine", ENGINES)
def test_an_expression_counts_as_its_value(make_domain, engine):
    domain = make_domain(
        COUNTER
        + """
        penalty(5).
        reward(-P) :- penalty(P).
        reward(10 * N) :- n(N).
        reward(Owed) :- owed(Owed).
        cost(up, C) :- n(N), ( N > 0 -> C = N / 4 ; C = 1/2 ).
        metric(square, N ** 2) :- n(N).
        guess(100 - N) :- n(N).
        default(estimate, guess).
        """
    )
    assert check(domain) == []
    assert compiled_task(domain.loaded, domain.program()).notes == []
    settings = mcap.Settings(engine=engine, horizon=2, discount=1, playouts=3)
    steps = list(mcap.Episode(domain, None, settings, steps=2))
    assert steps[0].decision.value == (-5 + 2) - 0.5 + (-5 + 10 + 1) - 0.25 + (-5 + 20 + 3) + 98
    assert [step.metrics for step in steps] == [{"square": 1}, {"square": 4}]


@pytest.mark.parametrize("engine", ENGINES[:2])
@pytest.mark.parametrize("amount", ["high", '"5"', "[a]", "1/0", "2 * few", "nan"])
def test_what_is_no_expression_is_an_error_at_its_clause(make_domain, engine, amount):
    rules = ":- fluent owed/1.\nposs(up).\nreward(R) :- owed(Owed), arg(1, Owed, R).\n"
    domain = make_domain(f"{rules}outcome(up, 1, [+owed(f({amount}))]).")
    with pytest.raises(mcap.McapError, match=r"pl:3: the reward .* nor an arithmetic expression"):
        mcap.Planner(domain, None, mcap.Settings(engine=engine, playouts=3)).plan()


@pytest.mark.parametrize(
    "clause",
    [
        "reward(few * N) :- n(N).",
        "reward(twice(N)) :- n(N).",
        'cost(up, "5").',
        "cost(up, 1/0).",
        "metric(size, [N]) :- n(N).",
        "guess(far). default(estimate, guess).",
        "outcome(up, chance(N), []) :- n(N).",
    ],
)
def test_check_finds_what_can_be_no_expression(make_domain, clause):
    [problem] = check(make_domain(COUNTER + clause))
    assert (problem.line, problem.severity) == (5, "error")
    assert "is not a number" in problem.message


@pytest.mark.parametrize("clause", ["reward(random(6)).", "cost(up, random_float)."])
def test_an_expression_that_draws_is_seeded_and_never_solved(make_domain, clause):
    domain = make_domain(COUNTER + clause)

    def episode(engine):
        settings = mcap.Settings(engine=engine, horizon=2, playouts=4, seed=1)
        return [step.decision.value for step in mcap.Episode(domain, None, settings, steps=3)]

    assert episode("prolog") == episode("python")
    assert len(set(episode("prolog"))) > 1
    with pytest.raises(mcap.McapError, match="depend on the state alone"):
        mcap.solve(domain, None, mcap.Settings(horizon=2))
