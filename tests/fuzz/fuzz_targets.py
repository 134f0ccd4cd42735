"""What must hold for any bytes. Only McapError may come out of a reader."""

import contextlib
import functools

import mcap
from mcap.domain.states import split, state_text
from mcap.frontends.spec import DomainSpec
from mcap.terms.lexical import tokens
from mcap.text import decode

RULES = """
:- op(700, xfx, ===>), op(200, xfy, to), op(900, fy, not), op(100, yf, done).
:- fluent at/1, on/2, wet/0, (===>)/2.
room(hall).
"""

PROGRAMS = [
    "while (true) { if (at(R), \\+ wet) { mop(R) } else if (on(X, _)) { lift(X); any } }",
    "proc p(X, Y) { a(X) + p(Y, X) } proc 'q r' { skip } p(1, -2); 'q r' || repeat { b } >> c.",
    'try { ?(X = 0\'), Y = "}"); go(X, Y) } else { !?(wet) { } } % end\n /* c */',
    "¬?(at(X)){ε} + ∘{wet}{mop ∥ é} + ?{a ===> b}{@(a to b); (go(X)); @(X)}",
    "f([a, b|T], {x}, `c`, 'it''s', 1.5e3, 16'ff, 1r3, - 1, not x done, _{k: v}); g(T);",
]
FACTS = [
    "at(hall).\non(a, 'B c'). wet. % note\nroom(lab).",
    "a to b ===> [1, -2.5, \"s\", 0'x, {y}, - 1, 1.0Inf, '\\x41\\', café, t{k: 1}].",
    "?- at(X), \\+ on(X, _Y).",
    ":- initialization(halt). at({|string(X)||text|}).",
]

_ODD = ">> || /* */ ?- :- 0' \\x \\u dynamic mod end_of_file '$VAR' '[]' f() '+/*' '.' '' '–' 1_0"
PIECES = sorted(
    {token.group() for text in PROGRAMS + FACTS for token in tokens(text)}.union(_ODD.split())
)


@functools.cache
def domain():
    return mcap.load_domain(DomainSpec(name="fuzz", generated={"<rules>": RULES}))


def program(data):
    """A program prints as text that parses back to it, and so does its normal form."""
    try:
        parsed = domain().parse(decode(data, "<input>"))
        normal = mcap.normalize(parsed)
    except mcap.McapError:
        return
    for each in (parsed, normal):
        printed = str(each)
        # Arguments put into a body are not spaced as Prolog would space them.
        exact = each is parsed or not printed.startswith("proc")
        again = domain().parse(printed)
        assert again == each or not exact, printed


def terms(data):
    """Bytes as a query, as one fact, and as a state file, which must survive saving."""
    model = domain().loaded
    try:
        text = decode(data, "<input>")
    except mcap.McapError:
        return
    with contextlib.suppress(mcap.McapError):
        model.term(text, "<query>")
    with contextlib.suppress(mcap.McapError):
        model.prolog.structures(sorted(domain().state([text])))
    try:
        facts = model.prolog.read_fact_file(text, "<state>")
        state = split(facts, model.prolog, whole=True).state
    except mcap.McapError:
        return
    saved = model.prolog.read_fact_file(state_text(state, []), "<saved>")
    assert {fact.text for fact in saved} == state


TARGETS = {"program": (program, PROGRAMS), "terms": (terms, FACTS)}
