"""Domains that lean on their files being one whole still load, and never silently."""

import pytest

import mcap

LEANING = {
    "clauses in two files": (
        {"domain": "a(1).\n:- consult(more).", "more": "\na(2)."},
        ["1", "2"],
        ("more.pl:2", "multifile a/1"),
    ),
    "two exports of one name": (
        {
            "domain": ":- use_module(one).\n:- use_module(two).",
            "one": ":- module(one, [a/1]). a(1).",
            "two": ":- module(two, [a/1]). a(2).",
        },
        ["1", "2"],
        (".pl:", "two modules offer a/1"),
    ),
    "a private predicate": (
        {"domain": ":- use_module(one).\na(X) :- b(X).", "one": ":- module(one, []). b(1)."},
        ["1"],
        ("domain.pl:2", "b/1"),
    ),
    "a private operator": (
        {
            "domain": ":- use_module(one).\na(X) :- (X to _) = (1 to 2).",
            "one": ":- module(one, []). :- op(200, xfy, to).",
        },
        ["1"],
        ("domain.pl:2", "operator"),
    ),
    "a private cost": (
        {
            "domain": ":- use_module(one).\na(X) :- cost(_, X).",
            "one": ":- module(one, []).\n\ncost(_, 1).",
        },
        ["1"],
        ("one.pl:3", "cost/2 is private"),
    ),
    "a file included twice": (
        {"domain": ":- include(more).\n:- include(more).", "more": "a(1)."},
        ["1"],
        ("domain.pl:2", "more"),
    ),
}


@pytest.mark.parametrize("name", LEANING)
def test_it_works_and_is_named(name, tmp_path, cli, caplog):
    files, values, (place, words) = LEANING[name]
    for file, text in files.items():
        extra = "\nposs(go(X)) :- a(X).\n" if file == "domain" else "\n"
        (tmp_path / f"{file}.pl").write_text(text + extra)
    checked = cli("check", tmp_path)
    assert checked.status == 0
    assert any(place in line and words in line for line in checked.out.splitlines()), checked.out
    domain = mcap.load_domain(tmp_path)
    for engine in ("prolog", "python", "compiled"):
        settings = mcap.Settings(playouts=5, horizon=1, engine=engine)
        options = mcap.Planner(domain, None, settings).plan().options
        assert sorted(option.action for option in options) == [f"go({each})" for each in values]
    assert sum(place in line and words in line for line in caplog.messages) == 1
