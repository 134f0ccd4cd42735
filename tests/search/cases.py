"""Small problems with known answers, and ways to keep a search from proving them."""

from pathlib import Path

import mcap

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"
ENGINES = ["prolog", "python", "compiled"]

# Each step has 4096 outcomes.
DICE = """
:- fluent heads/1.
event(toss(N)) :- between(1, 12, N).
outcome(toss(N), 0.5, [+heads(N)]) :- \\+ heads(N).
outcome(toss(N), 0.5, [-heads(N)]) :- heads(N).
"""


def case(name):
    return (BENCHMARKS / "domains" / "search" / f"{name}.pl").read_text()


def plan(domain, program=None, **settings):
    program = domain.parse(program) if program else None
    return mcap.Planner(domain, program, mcap.Settings(**settings)).plan()


def q_values(decision):
    return {option.action: option.q for option in decision.options}


def actions(domain, program=None, **settings):
    program = domain.parse(program) if program else None
    return [step.action for step in mcap.Episode(domain, program, mcap.Settings(**settings))]
