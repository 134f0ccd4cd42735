"""A small deterministic domain, and random programs and states for it."""

import functools

from hypothesis import strategies as st

import mcap
from mcap.frontends.spec import DomainSpec

RULES = """
:- fluent on/1, lit/0.
item(1). item(2).
on(1).
poss(a).
poss(b) :- \\+ lit.
poss(c) :- lit.
poss(set(X)) :- item(X), \\+ on(X).
poss(clear(X)) :- on(X).
outcome(b, 1, [+lit]).
outcome(c, 1, [-lit]).
outcome(set(X), 1, [+on(X)]).
outcome(clear(X), 1, [-on(X)]).
reward(X) :- on(X).
reward(-1.5) :- lit.
cost(a, 0.25).
"""
PROCEDURES = """
proc flip(N) { if (on(N)) { clear(N) } else { set(N) } }
proc drain { ?(on(X)) { clear(X); drain } + !?(on(_)) }
"""


@functools.cache
def domain():
    return mcap.load_domain(DomainSpec(name="lamps", generated={"<rules>": RULES}))


def parse(text):
    return domain().parse(PROCEDURES + text)


ground_actions = st.sampled_from(["a", "b", "c", "set(2)", "clear(1)"])
_leaves = ground_actions | st.sampled_from(
    ["skip", "any", "set(X)", "clear(X)", "clear(_)", "set(Y)", "flip(1)", "drain", "?(lit)"]
)
_queries = st.sampled_from(
    ["true", "fail", "lit", "\\+ lit", "on(X)", "on(_)", "item(X)", "item(Y), \\+ on(Y)"]
)
_FORMS = [
    "({p}; {q})", "({p}; {q}; {p})", "({p} + {q})", "({p} || {q})", "({p} >> {q})",
    "?({Q}) {{ {p} }}", "!?({Q}) {{ {p} }}", "(?({Q}); {p})", "while ({Q}) {{ {p} }}",
    "if ({Q}) {{ {p} }}", "if ({Q}) {{ {p} }} else {{ {q} }}", "repeat {{ {p} }}",
    "try {{ {p} }} else {{ {q} }}", "prefer {{ {p} }} else {{ {q} }}", "prefer {{ {p} }}",
]  # fmt: skip

programs = st.recursive(
    _leaves,
    lambda parts: st.builds(
        lambda form, p, q, query: form.format(p=p, q=q, Q=query),
        st.sampled_from(_FORMS), parts, parts, _queries,
    ),
    max_leaves=8,
)  # fmt: skip
states = st.frozensets(st.sampled_from(["on(1)", "on(2)", "lit"]))
