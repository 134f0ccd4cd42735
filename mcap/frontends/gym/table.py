"""The transition table of a toy-text environment, written as Prolog."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from mcap.errors import McapError
from mcap.terms.lexical import quote_atom
from mcap.terms.values import to_text

# cost/2 cannot see the outcome, so it holds the expected reward, which gives the same values.
DYNAMICS = """\
outcome(act(A), P, [-state(S), +state(Next) | End]) :-
    state(S),
    transition(S, A, P, Next, _, Done),
    ( Done == true -> End = [+done] ; End = [] ).
cost(act(A), C) :-
    state(S),
    aggregate_all(sum(-P * R), transition(S, A, P, _, R, _), C).
"""


def is_offered(env: Any) -> bool:
    """A wrapper that changes the observations leaves the table behind."""
    inner = env.unwrapped
    same = (env.observation_space, env.action_space) == (
        inner.observation_space,
        inner.action_space,
    )
    return same and hasattr(inner, "P") and env.observation_space.shape == ()


def facts(env: Any) -> str:
    """transition(State, Action, Probability, Next, Reward, Done) and map(Row, Column, Char)."""
    try:
        lines = [":- fluent state/1.", *_transitions(env.P)]
    except (TypeError, ValueError) as error:
        raise McapError(
            "the table P[state][action] must list (probability, next state, reward, terminated): "
            f"{error}"
        ) from None
    return "\n".join([*lines, *_map(getattr(env, "desc", ()))])


def _transitions(table: Any) -> Iterator[str]:
    for state, by_action in _items(table):
        for action, rows in _items(by_action):
            merged: dict[tuple[int, float, bool], float] = {}
            for chance, after, reward, done in rows:
                key = int(after), float(reward), bool(done)
                merged[key] = merged.get(key, 0.0) + float(chance)
            for key, chance in merged.items():
                if chance > 0:
                    yield to_text(("transition", int(state), int(action), chance, *key)) + "."


def _items(table: Any) -> Any:
    return table.items() if hasattr(table, "items") else enumerate(table)


def _map(rows: Any) -> Iterator[str]:
    if getattr(rows, "ndim", None) == 2 and rows.dtype.kind in "SU":
        for row, characters in enumerate(rows.astype(str)):
            for column, character in enumerate(characters):
                yield f"map({row},{column},{quote_atom(str(character))})."
