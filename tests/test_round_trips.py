"""MCAP opens all that it writes: recordings, results of experiments and saved states."""

import csv
import io
import json
import pickle
import re
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import pytest
from exploring import PYTHON, run_repl
from hypothesis import example, given, settings
from hypothesis import strategies as st

import mcap
from mcap.episode.recording_format import read_recording
from mcap.experiment import plots
from mcap.experiment.run import run_experiment
from mcap.experiment.worker import Worker
from mcap.terms.lexical import quote_atom, quote_string

QUICK = mcap.Settings(playouts=6, horizon=2, engine="python")
FLAGS = ("--playouts", 6, "--horizon", 2)

SPECIAL = [
    "", " ", "[]", "{}", "-", ".", ",", "|", "%", "/*", "\\", "dynamic", "end_of_file", "A", "_",
    "it's", '"', "a\nb", "\r", "\x00", "\x1a", "\x85", "\u2028", "\ufeff", "’", "–", "\xa0",
    "café", "кухня", "火", "🔥", "=1+1", "$x$", "</script>", "<!--",
]  # fmt: skip
names = st.sampled_from(SPECIAL) | st.text(
    st.characters(exclude_categories=["Cs", "Cn"]), max_size=4
)
numbers = st.one_of(
    st.integers(-(2**70), 2**70).map(str),
    st.floats(allow_nan=False, allow_infinity=False).map("{:.17e}".format),
    st.sampled_from(["-0.0", "1.0Inf", "-1.0Inf", "1r3", "- 1", "-(-1)", "10" * 40]),
)
terms = st.recursive(
    names.map(lambda name: f"({quote_atom(name)})") | names.map(quote_string) | numbers,
    lambda inner: st.builds(
        str.format,
        st.sampled_from(["[{}, {}]", "[{}|{}]", "(({}) - ({}))", "({} :- {})", "{{{}, {}}}",
                         "'a b'({}, {})", "'$VAR'({})", "-({})"]),
        inner.map("({})".format), inner.map("({})".format),
    ),
    max_leaves=3,
)  # fmt: skip

# Defaults of a simulator's parameters, as Python source.
ODD = [
    "None", "True", "-3", "2**70", "-0.0", "inf", "-inf", "nan", "''", "'Büro \"1\"'", "[]",
    "numpy.int64(3)", "numpy.float32(0.5)", "numpy.bool_(True)", "numpy.eye(2)", "range(3)",
    "{'b', 'a', 'c'}", "Path('map.csv')", "object()", "lambda: 1", "b'\\xff'", "1j",
]  # fmt: skip
defaults = st.recursive(
    st.sampled_from(ODD),
    lambda inner: st.builds(
        str.format,
        st.sampled_from(["[{}, {}]", "({}, {})", "{{'a': {}, 1: {}}}", "{{(0, 1): {}}}"]),
        inner,
        inner,
    ),
    max_leaves=3,
)
ALL_DEFAULTS = f"[{', '.join(ODD)}]"
rewards = st.sampled_from([0.0, -1, 0.1, 1 / 3, -1e-300, 2**70, 1e150])

RULES = """
:- fluent held/1, last/1.
:- dynamic parameter/2.
poss(take(X)) :- item(X), \\+ held(X).
outcome(take(X), 0.75, [+held(X), -last(_), +last(X)]).
picture_token(X, item, hand) :- held(X).
"""
SIMULATOR = """
from math import inf, nan
from pathlib import Path
import numpy

class Shift:
    def parameters(self, step):
        return {{"weights": numpy.array([step, 0.5])}}

class Simulator:
    PARAMETERS = {{"odd": {default}, "weights": [1, 2]}}
    PARAMETER_FACTS = "parameter"
    SCENARIOS = {{{name!r}: Shift}}
    def __init__(self, query, parameters):
        self.weight = sum(parameters["weights"])
    def reward(self, state):
        return {reward!r} * len(state) + self.weight
    def metrics(self, state):
        return {{{name!r}: numpy.float32(len(state))}} if state else {{}}
"""


@pytest.fixture
def new_folder(tmp_path):
    return lambda: Path(tempfile.mkdtemp(dir=tmp_path))


def write_domain(folder, items, **simulator):
    facts = "".join(f"item({item}).\n" for item in items)
    (folder / "domain.pl").write_text(f"{RULES}:- dynamic item/1.\n{facts}", encoding="utf-8")
    if simulator:
        (folder / "simulator.py").write_text(SIMULATOR.format(**simulator), encoding="utf-8")
    return folder


def refuse(constant):
    raise AssertionError(f"a browser cannot read {constant}")


def check_recording(cli, monkeypatch, folder, domain, *flags, steps=3, reopened_with=()):
    """The file, the page and the REPL give back the episode. So does a state saved from there."""
    path, saved = folder / "run.jsonl", folder / "saved.pl"
    flags = (*FLAGS, *PYTHON, *flags, "--steps", steps)
    run = cli("run", domain, *flags, "--record", path, "--json")
    assert run.status in (0, 1), run.err
    *taken, end = [json.loads(line) for line in run.out.split("\n")[:-1]]
    recording = read_recording(path, mcap.Limits())

    result = cli("replay", path)
    assert result.status == 0, result.err
    page = path.with_suffix(".html").read_text(encoding="utf-8")
    data = json.loads(re.search('"application/json">(.*?)<', page)[1], parse_constant=refuse)
    for read in (recording.steps, data["steps"]):
        for key in ("action", "reward", "metrics"):
            assert [step[key] for step in read] == [step[key] for step in taken]
    assert data["end"]["end"] == recording.end["end"] == end["end"]

    for step, state in list(enumerate(recording.states(len(taken))))[:: max(1, len(taken))]:
        at = ("--recording", path, "--at", step, *reopened_with)
        result = run_repl(cli, monkeypatch, f":save {saved}", domain, *at)
        assert result.status == 0 and "error" not in result.err, result.err
        assert mcap.load_domain(domain, state=saved).initial_state == state
    return recording


class InThisProcess:
    """A pool of one worker, which gets its design as a process would."""

    def __init__(self, design, *_):
        self.worker = pickle.loads(pickle.dumps(Worker(design, remote=False)))

    def names(self):
        return [0]

    def submit(self, name, job):
        self.job = job

    def collect(self):
        return {0: self.worker(*self.job)}

    def close(self):
        pass


def check_experiment(monkeypatch, folder, domain, draws=False, **options):
    """Cut in the middle of a line and resumed, or opened when finished, it gives the same."""
    out = folder / "out"

    def run(pool):
        with monkeypatch.context() as patch:
            patch.setattr("mcap.experiment.run._open_pool", pool)
            if pool or not draws:
                patch.setattr(plots, "write_plots", lambda results: None)
            return run_experiment(domain, out, settings=QUICK, steps=3, episodes=2, **options)

    whole, journal = run(InThisProcess), out / "episodes.jsonl"
    journal.write_bytes(journal.read_bytes()[:-20])
    assert run(InThisProcess) == whole
    assert run(None) == whole
    text = (out / "summary.csv").read_bytes().decode("utf-8")
    rows = list(csv.DictReader(io.StringIO(text, newline="")))
    assert len(rows) == len(whole.summary) > 0
    for row, known in zip(rows, whole.summary, strict=True):
        assert row["metric"] in (known.metric, f"'{known.metric}")
        assert float(row["mean"]) == pytest.approx(known.mean, rel=1e-14)
    if draws:
        for name in plots.plot_names(whole.scenarios).values():
            assert ElementTree.parse(out / f"{name}.svg").getroot().tag.endswith("svg")
    return whole


@settings(max_examples=12)
@given(items=st.lists(terms, max_size=4), map_items=st.lists(terms, min_size=1, max_size=3))
@example(items=[f"({quote_atom(name)})" for name in SPECIAL], map_items=["a"])
def test_a_saved_state_loads_as_it_was(cli, monkeypatch, new_folder, items, map_items):
    folder = write_domain(new_folder(), ["other"])
    facts = [*(f"held({item})." for item in items), *(f"item({item})." for item in map_items)]
    (folder / "given.pl").write_text("\n".join(facts), encoding="utf-8")
    script = f":load {folder / 'given.pl'}\n:save {folder / 'saved.pl'}"
    assert run_repl(cli, monkeypatch, script, folder).err == ""
    before, after = (mcap.load_domain(folder, state=folder / n) for n in ("given.pl", "saved.pl"))
    assert after.initial_state == before.initial_state
    assert after.query("item(X)") == before.query("item(X)")
    assert all(after.query(f"held({item})") for item in items)


def test_a_state_without_facts_is_suspect_unless_it_was_saved(cli, monkeypatch, tmp_path, caplog):
    write_domain(tmp_path, "a")
    run_repl(cli, monkeypatch, f":save {tmp_path / 'state.pl'}", tmp_path)
    assert mcap.load_domain(tmp_path, state=tmp_path / "state.pl").initial_state == set()
    assert caplog.text == ""
    (tmp_path / "state.pl").write_text("")
    mcap.load_domain(tmp_path, state=tmp_path / "state.pl")
    assert "state.pl: warning: this file has no facts" in caplog.text


@settings(max_examples=10)
@given(items=st.lists(terms, max_size=3), steps=st.integers(0, 3))
def test_a_recording_keeps_any_term(cli, monkeypatch, new_folder, items, steps):
    folder = write_domain(new_folder(), items)
    recording = check_recording(cli, monkeypatch, folder, folder, steps=steps)
    assert bool(recording.steps) == bool(items and steps)


@settings(max_examples=5)
@given(default=defaults, name=names, reward=rewards, seed=st.integers(0, 2**60))
@example(default=ALL_DEFAULTS, name="</script>", reward=-0.5, seed=0)
def test_a_recording_keeps_any_parameter(cli, monkeypatch, new_folder, default, name, reward, seed):
    folder = write_domain(new_folder(), "ab", default=default, name=name, reward=reward)
    flags = ("--set", "weights=[3, 0.5]", f"--scenario={name}", "--seed", seed)
    recording = check_recording(cli, monkeypatch, folder, folder, *flags)
    assert recording.start["parameters"]["weights"] == [3, 0.5]
    opened = ("--recording", folder / "run.jsonl", "--scenario", "base")
    assert "[3,0.5]" in run_repl(cli, monkeypatch, "parameter(weights, W).", folder, *opened).out


@settings(max_examples=5)
@given(items=st.lists(terms, max_size=2), default=defaults, name=names, reward=rewards)
def test_an_experiment_resumes_with_any_values(
    monkeypatch, new_folder, items, default, name, reward
):
    folder = write_domain(new_folder(), items, default=default, name=name, reward=reward)
    options = {"scenarios": [name], "parameters": {"weights": (3, 0.5)}}
    check_experiment(monkeypatch, folder, folder, **options)
    with pytest.raises(mcap.McapError, match=r"\(weights was \[3, 0.5\], not \[1, 2\]\)"):
        check_experiment(monkeypatch, folder, folder, scenarios=[name])


def test_an_experiment_with_every_oddity_is_plotted(monkeypatch, tmp_path):
    name = "".join(SPECIAL)
    write_domain(tmp_path, "ab", default=ALL_DEFAULTS, name=name, reward=1e150)
    results = check_experiment(monkeypatch, tmp_path, tmp_path, draws=True, scenarios=[name])
    assert {row.metric for row in results.summary} == {name, "return"}


ROADS = """
(define (domain roads) (:predicates (at ?p) (road ?a ?b)) (:functions (total-cost))
  (:action drive-to :parameters (?a ?b) :precondition (and (at ?a) (road ?a ?b))
    :effect (and (increase (total-cost) 1.5) (probabilistic 3/4 (and (not (at ?a)) (at ?b))))))
(define (problem trip) (:domain roads) (:objects home Büro 2nd-port)
  (:init (at home) (road home büro) (road büro 2nd-port)) (:goal (at 2nd-port))
  (:metric minimize (total-cost)))
"""
DESKS = Path(__file__).parent / "fixtures" / "rddl" / "desks.rddl"


@pytest.mark.parametrize(
    ("domain", "parameters"),
    [
        (f"rddl:{DESKS}", {}),  # It has joint actions, and whole and real values.
        ("ppddl:roads.pddl", {}),
        ("gym:FrozenLake-v1", {"desc": "[SFF, FFF, FFG]"}),
        ("rescue-prolog", {"positions": "5", "fires": "1", "victims": "2.0"}),
    ],
    ids=["rddl", "ppddl", "gym", "rescue"],
)
def test_every_kind_of_domain(cli, monkeypatch, tmp_path, domain, parameters):
    monkeypatch.chdir(tmp_path)
    Path("roads.pddl").write_text(ROADS, encoding="utf-8")
    flags = [f"--set={name}={value}" for name, value in parameters.items()]
    assert check_recording(cli, monkeypatch, tmp_path, domain, *flags, reopened_with=flags).steps
    options = {"programs": ["mcts"], "scenarios": ["base"], "parameters": parameters}
    check_experiment(monkeypatch, tmp_path, domain, **options)
