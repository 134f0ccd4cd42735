"""An experiment never mixes episodes that have read different data."""

import json
import shutil
from pathlib import Path

import pytest
from test_round_trips import InThisProcess

import mcap
from mcap.experiment import plots
from mcap.experiment.worker import Worker

QUICK = mcap.Settings(playouts=2, horizon=1, engine="prolog")
RULES = ":- fluent idle/0.  poss(sell).\n"
READ = "csv_read_file(File, [row(price, P)])"
DOMAINS = {
    "on loading": {
        "domain.pl": f"""{RULES} :- dynamic reward/1.
            :- prolog_load_context(directory, D), directory_file_path(D, 'p.csv', File),
               {READ}, assertz(reward(P))."""
    },
    "from the working directory": {
        "domain.pl": f"""{RULES} :- dynamic reward/1.
            :- File = 'shop/p.csv', {READ}, assertz(reward(P))."""
    },
    "in a rule": {"domain.pl": f"{RULES} reward(P) :- File = 'shop/p.csv', {READ}."},
    "in a step": {
        "domain.pl": RULES,
        "simulator.py": """
from pathlib import Path
class Simulator:
    def step(self, state, action, rng):
        return state, float(Path(__file__).with_name("p.csv").read_text().split(",")[1])
""",
    },
}


class Remote(InThisProcess):
    def __init__(self, design, *_):
        self.worker = Worker(design, remote=True)


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    (tmp_path / "home" / "shop").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "home")
    monkeypatch.setattr("mcap.experiment.run._open_pool", InThisProcess)
    monkeypatch.setattr(plots, "write_plots", lambda results: None)


def write(files):
    for name, text in files.items():
        Path("shop", name).write_text(text)


def mean_return(episodes, **options):
    results = mcap.run_experiment(
        "shop", "out", settings=QUICK, steps=1, episodes=episodes, **options
    )
    return results.estimate("base", "mcts", "return").mean


@pytest.mark.parametrize("kind", DOMAINS)
def test_changed_data_is_another_experiment_and_moved_data_is_not(kind, tmp_path, monkeypatch):
    write(DOMAINS[kind] | {"p.csv": "price,1\n"})
    assert mean_return(2) == 1
    monkeypatch.chdir(shutil.copytree(".", tmp_path / "moved"))
    assert mean_return(3) == 1
    write({"p.csv": "price,100\n"})
    for episodes in (3, 4):
        with pytest.raises(mcap.McapError, match=r"\(changed files: p.csv\)"):
            mean_return(episodes)


@pytest.mark.parametrize("kind", DOMAINS)
def test_data_that_changes_during_the_run_is_not_mixed_in(kind):
    def edit(played, _expected):
        if played == 2:
            write({"p.csv": "price,100\n"})

    write(DOMAINS[kind] | {"p.csv": "price,1\n"})
    with pytest.raises(mcap.McapError, match="p.csv: a worker found this file changed"):
        mean_return(4, progress=edit)
    assert [row["return"] for row in mcap.load_results("out").rows()] == [1, 1]


def test_a_folder_that_has_no_checksums_of_its_data_is_refused():
    write(DOMAINS["on loading"] | {"p.csv": "price,1\n"})
    mean_return(1)
    journal = Path("out/episodes.jsonl")
    header, episode = map(json.loads, journal.read_text().splitlines())
    del header["settings"]["data"]
    journal.write_text(f"{json.dumps(header)}\n{json.dumps(episode)}\n")
    with pytest.raises(mcap.McapError, match="it has no checksum of p.csv"):
        mean_return(1)


@pytest.mark.parametrize("kind", ["on loading", "from the working directory"])
def test_a_remote_worker_is_sent_the_data(kind, monkeypatch):
    write(DOMAINS[kind] | {"p.csv": "price,7\n"})
    monkeypatch.setattr("mcap.experiment.run._open_pool", Remote)

    def hide(*_):
        shutil.rmtree("shop", ignore_errors=True)

    assert mean_return(2, scheduler="unused", progress=hide) == 7
    assert Path.cwd().name == "home"
