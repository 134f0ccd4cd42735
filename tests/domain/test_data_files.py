"""A loaded domain knows the data files that its code has read."""

import pytest

import mcap

BASE = ":- fluent idle/0. :- dynamic price/1, here/1. poss(sell).\n"
HERE = ":- prolog_load_context(directory, D), directory_file_path(D, data, F), assertz(here(F)).\n"


def load(folder, rules="", data="price(1).\n", **others):
    for name, text in {"domain.pl": BASE + HERE + rules, "data": data, **others}.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    return mcap.load_domain(folder)


def names(domain):
    return [path.name for path in domain.loaded.data_files]


@pytest.mark.parametrize(
    ("goal", "data"),
    [
        ("open(F, read, S), read_term(S, _, []), close(S)", "a."),
        ("atom_string(F, T), open(T, read, S, [type(binary)]), close(S)", ""),
        ("see(F), read(_), seen", "a."),
        ("use_module(library(csv)), csv_read_file(F, _)", "a,1"),
        ("read_file_to_terms(F, _, [])", "a."),
        ("read_file_to_string(F, _, [])", "a"),
        ("phrase_from_file(`a`, F)", "a"),
        ("use_module(library(http/json)), open(F, read, S), json_read(S, _), close(S)", "[1]"),
        ("open(F, append, A), close(A), open(F, read, S), close(S)", ""),
        ("open(F, read, S), close(S), open(F, write, W), close(W)", ""),
        ("thread_create((open(F, read, S), close(S)), T), thread_join(T)", ""),
    ],
)
def test_each_way_of_reading_counts(tmp_path, goal, data):
    if "json" in goal and not load(tmp_path).query("exists_source(library(http/json))"):
        pytest.skip("this SWI-Prolog was built without its JSON library")
    domain = load(tmp_path, f":- initialization((here(F), {goal})).", data)
    assert domain.loaded.data_files == [tmp_path / "data"]


def test_a_persistent_predicate_of_a_module_counts(tmp_path):
    module = """:- module(stock, [item/1]). :- use_module(library(persistency)).
        :- persistent item(name:atom).
        :- here(F), db_attach(F, [])."""
    domain = load(tmp_path, ":- use_module(stock).", "assert(item(a)).\n", **{"stock.pl": module})
    assert (domain.query("item(X)"), names(domain)) == ([{"X": "a"}], ["data"])


def test_a_path_is_taken_from_the_working_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    domain = load(tmp_path, ":- read_file_to_terms(data, _, []).")
    monkeypatch.chdir(tmp_path.parent)
    assert domain.loaded.data_files == [tmp_path / "data"]


@pytest.mark.parametrize(
    "goal",
    [
        "open(F, write, S), close(S)",
        "open(F, append, S), close(S)",
        "tell(F), told, read_file_to_terms(F, _, [])",
        "catch(open(missing, read, _), _, true)",
        "use_module(library(ugraphs)), sumlist([], _), see(user), seen",
        "source_location(Own, _), read_file_to_string(Own, _, [])",
    ],
)
def test_output_and_libraries_do_not_count(tmp_path, goal):
    assert names(load(tmp_path, f":- here(F), nonvar(F), {goal}.")) == []


@pytest.mark.parametrize("engine", ["prolog", "compiled"])
def test_what_a_rule_reads_during_the_search_counts(tmp_path, engine):
    domain = load(tmp_path, "reward(R) :- here(F), read_file_to_terms(F, [price(R)], []).")
    other = mcap.load_domain(tmp_path)
    mcap.Planner(domain, None, {"engine": engine, "playouts": 2, "horizon": 1}).plan()
    assert (names(domain), names(other)) == (["data"], [])


SIMULATOR = """
import decimal, sqlite3, wave
from pathlib import Path
from parts import tariff
HERE = Path(__file__).parent
(HERE / "data").read_text()
open(HERE / "log", "a").close()
(HERE / "scratch").write_text("x")
(HERE / "scratch").read_text()

class Simulator(tariff.Base):
    FILES = ["listed"]
    def __init__(self, query, parameters):
        open(HERE / "listed").close()
        sqlite3.connect(HERE / "base").close()
"""
TARIFF = """
from pathlib import Path
class Base:
    def reward(self, state):
        return float(Path(__file__).with_name("late").read_text())
"""


@pytest.mark.parametrize("loads", [1, 2])
def test_a_simulator_need_not_list_what_it_reads(tmp_path, monkeypatch, loads):
    monkeypatch.setattr("sys.dont_write_bytecode", False)
    files = {"simulator.py": SIMULATOR, "parts/__init__.py": "", "parts/tariff.py": TARIFF}
    domain = load(tmp_path, **files, **{"parts/late": "1", "listed": "", "base": "", "idle": ""})
    if loads == 2:  # The modules have been compiled by now.
        domain = mcap.load_domain(tmp_path)
    (tmp_path / "idle").read_text()
    mcap.Planner(domain, None, {"engine": "prolog", "playouts": 2, "horizon": 1}).plan()
    assert names(domain) == ["base", "data", "__init__.py", "late", "tariff.py"]


def test_a_bundled_simulator_reads_nothing():
    assert names(mcap.load_domain("rescue")) == []
