"""A rollout policy and a leaf value that the search has never heard of work on every engine."""

from typing import NamedTuple

import pytest
from cursors import prepared_model, root_cursor
from rddl_models import AT_ONCE, model

import mcap
from mcap.runtime.cursor import MOVING, MovingCursor
from mcap.search import problems
from mcap.search.guidance.choice import Guidance

ENGINES = ("prolog", "python", "compiled")


class Annuity(NamedTuple):
    """Values a state as if its reward came this many times more."""

    times: float

    def estimate(self, cursor: MovingCursor) -> float:
        return self.times * cursor.reward()


class Favourite(NamedTuple):
    """Picks the option with this key wherever it is offered, and otherwise any."""

    option: int

    def pick(self, cursor: MovingCursor) -> int:
        for index in range(cursor.list_options()):
            if cursor.choice(index) == self.option:
                cursor.pick_option(self.option)
                return MOVING
        return cursor.pick()

    def rank(self, cursor: MovingCursor, count: int) -> bool:
        return False

    def favour(self, index: int) -> int:
        return 0


SAVINGS = """
:- fluent rich/0.
poss(spend). poss(invest).
outcome(invest, 1, [+rich]).
cost(spend, -3).
reward(1) :- rich.
"""

# The safe opens after five turns to 7, and jams at any other turn.
SAFE = """
:- fluent turns/1, over/0.
poss(leave) :- \\+ turns(_).
poss(try) :- \\+ turns(_).
poss(turn(N)) :- turns(_), between(1, 12, N).
outcome(leave, 1, [+over]).
outcome(try, 1, [+turns(0)]).
outcome(turn(7), 1, [-turns(T), +turns(U)]) :- turns(T), U is T + 1.
outcome(turn(N), 1, [+over]) :- N \\= 7.
cost(leave, -2).
reward(100) :- turns(5).
terminal :- over ; turns(5).
"""


def key_of(domain, action, state):
    """Return the key of the option that takes the action in a loop of `any`."""
    program = domain.program("mcts")
    with domain.loaded.in_use():
        cursor = root_cursor(prepared_model("prolog", domain.loaded, program), state, program)
        cursor.restart(0)
        keys = [cursor.choice(index) for index in range(cursor.list_options())]
        return next(key for key in keys if cursor.named(key).action == action)


def decided(domain, **settings):
    """Return each option's value, with the chosen one first, once all engines have agreed on it."""
    found = []
    for engine in ENGINES:
        decision = mcap.Planner(domain, None, mcap.Settings(engine=engine, **settings)).plan()
        found.append([(each.action, each.q, each.visits) for each in decision.options])
    assert found[0] == found[1] == found[2]
    return [(action, q) for action, q, _ in found[0]]


@pytest.fixture
def guide(monkeypatch):
    """Stand in for the one line that a new kind of guidance adds to `choose_guidance`."""

    def use(option=-1, times=0.0):
        guidance = Guidance(Favourite(option), Annuity(times))
        monkeypatch.setattr(problems, "choose_guidance", lambda *_: guidance)

    return use


@pytest.mark.parametrize("search", ["halving", "ucb"])
def test_a_new_leaf_value_changes_the_decision(make_domain, guide, search):
    domain = make_domain(SAVINGS)
    settings = {"horizon": 1, "discount": 0.5, "playouts": 10, "search": search}
    assert decided(domain, **settings) == [("spend", 3), ("invest", 0.5)]
    guide(times=10.0)
    assert decided(domain, **settings) == [("invest", 5.5), ("spend", 3)]


def test_a_new_rollout_policy_changes_the_decision(make_domain, guide):
    domain = make_domain(SAFE)
    settings = {"horizon": 8, "playouts": 2, "search": "ucb"}
    assert decided(domain, **settings) == [("leave", 2), ("try", 0)]
    guide(option=key_of(domain, "turn(7)", domain.state(["turns(0)"])))
    assert decided(domain, **settings) == [("try", 100), ("leave", 2)]


def test_a_new_rollout_policy_names_its_pick_in_a_circuit_too(tmp_path, guide):
    fluents, cpfs = (
        ["lit(item) state bool false", "go(item) action bool false"],
        "lit'(?i) = go(?i);",
    )
    reward = "sum_{?i : item} go(?i)"
    domain = mcap.load_domain(model(tmp_path, fluents, cpfs, reward, items=2, settings=AT_ONCE))
    settings = {"horizon": 3, "discount": 1, "playouts": 3, "search": "ucb"}
    for favourite, later in ("noop", 0), ("go(i2)", 2):
        guide(option=key_of(domain, favourite, domain.initial_state))
        values = {"noop": later, "go(i1)": 1 + later, "go(i2)": 1 + later}
        assert dict(decided(domain, **settings)) == values
