import random

import pytest

from mcap.runtime.python import indexes as module
from mcap.runtime.python.indexes import Indexes
from mcap.task.task import WILDCARD
from mcap.terms.ground import Real, standard_order

AT, LIT = ("at", 2), ("lit", 1)
VALUES = ["a", "b", 1, Real(1.0), 2, ("f", "a")]
FACTS = [*(("at", x, y) for x in VALUES for y in VALUES), *(("lit", x) for x in VALUES)]


def having(state, column, value):
    found = [fact for fact in state if fact[0] == "at" and fact[column] == value]
    return sorted(found, key=standard_order)


@pytest.mark.parametrize("most", [3, 1000])
def test_all_that_indexes_hand_out_follows_the_state(monkeypatch, most):
    monkeypatch.setattr(module, "_MOST_PLACES", most)
    rng, indexes = random.Random(0), Indexes([AT, LIT])
    by_first, of_a = indexes.index(AT, (0,)), indexes.rows(AT, (0,), "a")
    lit = indexes.arguments(LIT)
    for _ in range(300):
        state = frozenset(rng.sample(FACTS, rng.randrange(12)))
        if rng.random() < 0.1:
            indexes.leave()
        indexes.enter(state)
        value = rng.choice(VALUES)
        assert indexes.matches(("at", WILDCARD, value)) == having(state, 2, value)
        assert by_first.get(value, []) == having(state, 1, value)
        assert of_a == having(state, 1, "a")
        assert lit == {fact[1] for fact in state if fact[0] == "lit"}


def test_facts_that_never_return_leave_nothing_behind(monkeypatch):
    monkeypatch.setattr(module, "_MOST_PLACES", 10)
    indexes = Indexes([AT])
    index = indexes.index(AT, (0,))
    for count in range(1000):
        indexes.enter(frozenset([("at", count, "a")]))
    assert len(index) < 20
