"""Fluents that rules add to an outside environment last from one step to the next."""

import gymnasium
import pytest

import mcap

LAKE = """\
:- fluent visited/1, moves/1.
moves(0).
outcome(act(A), P, [-state(S), +state(Next), +visited(Next), -moves(N), +moves(M)]) :-
    state(S), transition(S, A, P, Next, _, _), moves(N), M is N + 1.
"""


def test_own_fluents_follow_the_outcome_that_really_happened():
    domain = mcap.load_domain("gym:FrozenLake-v1", rules=LAKE)
    assert domain.initial_state == {"state(0)", "moves(0)"}
    visited = set()
    for step in mcap.Episode(domain, "repeat { act(3) }; ?(fail)", {"horizon": 1}, steps=12):
        (place,) = (fact for fact in step.state if fact.startswith("state("))
        visited.add(place.replace("state", "visited"))
        assert step.state == {place, f"moves({step.number})", *visited}
    assert len(visited) > 1


def test_an_own_fact_that_nothing_could_change_is_refused():
    env = gymnasium.make("CartPole-v1")
    with pytest.raises(mcap.McapError, match=r"does not report fuel\(3\)"):
        mcap.wrap_gym(env, lambda _: [], rules=":- fluent fuel/1.\nfuel(3).\n")
