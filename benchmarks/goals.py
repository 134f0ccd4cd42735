"""How often MCAP reaches the goals of the planning competitions, beside other planners.

    .venv/bin/python benchmarks/goals.py classical FOLDER --peers VENV --rows FILE
    .venv/bin/python benchmarks/goals.py ppddl FOLDER --peers VENV --rows FILE

For `classical`, FOLDER is github.com/aibasel/downward-benchmarks, and VENV a Python environment
with up-fast-downward and pyperplan. For `ppddl`, FOLDER is data/ppddl of
github.com/luisenp/mdp-lib, and VENV has scikit-decide. Without --peers, MCAP runs alone. Each run
adds a row to FILE, and is not made again while that row is there. goals.md gives the method.
"""

from __future__ import annotations

import argparse
import json
import math
import os
import re
import resource
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

# The satisficing suite by year and name, less the variants of a domain and those that tuning used.
CLASSICAL = (
    "assembly", "movie", "optical-telegraphs", "philosophers", "schedule", "pathways", "storage",
    "tpp", "trucks", "parcprinter-08-strips", "scanalyzer-08-strips", "transport-sat08-strips",
    "floortile-sat11-strips", "nomystery-sat11-strips", "parking-sat11-strips",
    "tidybot-sat11-strips", "visitall-sat11-strips", "cavediving-14-adl", "citycar-sat14-adl",
    "ged-sat14-strips",
)  # fmt: skip
# These folders of PPDDL hold other forms of the competitions' problems.
VARIANTS = ("drive-unrolled", "2-tireworlds", "ex-blocksworld-fixed")
REPLANNERS = ("FF-Replan", "RFF")
DETERMINISATIONS = ("all_outcomes", "most_probable_outcome")
STEPS = 2500
HERE = Path(__file__).resolve().parent
MCAP = (sys.executable, "-m", "mcap", "run")
FILES = ("domain.pddl", "problem.pddl")
_HEADER = re.compile(r"^[ \t]*\(\s*define\s*\(\s*problem\s", re.MULTILINE | re.IGNORECASE)
_WARM_UP = """(define (domain d) (:predicates (lit ?x)) (:action light :parameters (?x)
    :effect (probabilistic 0.9 (lit ?x)))) (define (problem p) (:domain d)
    (:objects a b c d e f g h i j k l m n o p q r s t u v w x y z)
    (:goal (forall (?x) (lit ?x))))"""


class Problem(NamedTuple):
    name: str
    domain_text: str
    text: str


def problems(folder: Path, numbers: Sequence[int]) -> list[Problem]:
    """Return a domain's problems, counted from 1. A domain in their own file is preferred."""
    found = []
    for path in sorted(folder.glob("*.pddl"), key=_natural):
        text = path.read_text(encoding="latin-1")
        if path.stem == "sample" or not (header := _HEADER.search(text)):
            continue
        domain, text = text[: header.start()], text[header.start() :]
        if ":action" not in domain:
            names = [f"{path.stem}-domain", f"{path.stem[:3]}-domain", f"domain_{path.stem}"]
            beside = (folder / f"{name}.pddl" for name in [*names, "domain"])
            domain = next(filter(Path.exists, beside)).read_text(encoding="latin-1")
        found.append(Problem(f"{title_of(folder)} {path.stem}", domain, text))
        if len(found) == max(numbers):
            break
    return [each for number, each in enumerate(found, 1) if number in numbers]


def title_of(folder: Path) -> str:
    year = re.fullmatch(r"ippc(\d+)", folder.parent.name)
    return f"{year[1]} {folder.name}" if year else folder.name


def _natural(path: Path) -> list[int | str]:
    return [int(each) if each.isdigit() else each for each in re.split(r"(\d+)", path.name)]


class Run(NamedTuple):
    """The row of one planner's run on one problem."""

    problem: str
    planner: str
    seed: int
    limit: float
    end: str  # "goal", "failed", "late", or "error" if the planner could not take the problem.
    seconds: float
    plan: str = ""

    @property
    def cost(self) -> float:
        """The cost that the plan's comment states, or else its length."""
        stated = re.search(r"; cost = (\S+)", self.plan)
        return float(stated[1]) if stated else length_of(self.plan)


def length_of(plan: str) -> int:
    return sum(line.startswith("(") for line in plan.splitlines())


class Runner:
    """Makes the runs that the file of rows lacks, one at a time on one core."""

    def __init__(self, given: argparse.Namespace, cache: str) -> None:
        self.given, self._is_warm = given, False
        self._variables = {**os.environ, "XDG_CACHE_HOME": cache, "OPENBLAS_NUM_THREADS": "1"}
        lines = given.rows.read_text().splitlines() if given.rows.exists() else []
        runs = (Run(**json.loads(line)) for line in lines)
        self._runs = {run[:3]: run for run in runs if run.limit == given.seconds}

    def _call(
        self, command: Sequence[object], problem: Problem, limit: float
    ) -> tuple[str, str, float]:
        """Return a command's output, the plan that it wrote, and its seconds of CPU time."""
        core = min(os.sched_getaffinity(0))
        limits = ["taskset", "-c", core, "prlimit", f"--cpu={math.ceil(limit)}", "--core=0"]
        with tempfile.TemporaryDirectory() as name:
            folder, before = Path(name), resource.getrusage(resource.RUSAGE_CHILDREN)
            for file, text in zip(FILES, problem[1:], strict=True):
                (folder / file).write_text(text, encoding="utf-8")
            output = subprocess.run(
                [*map(str, [*limits, *command])],
                cwd=folder,
                env=self._variables,
                stdout=subprocess.PIPE,
                stderr=None if self.given.verbose else subprocess.DEVNULL,
                text=True,
                check=False,
            ).stdout
            seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - sum(before[:2])
            plans = [*folder.glob("plan"), *folder.glob("*.soln")]
            return output, plans[0].read_text() if plans else "", round(seconds, 2)

    def _keep(self, run: Run) -> None:
        self._runs[run[:3]] = run
        print(*run[:-1], file=sys.stderr)
        with self.given.rows.open("a") as rows:
            print(json.dumps(run._asdict()), file=rows)

    def plan(self, problem: Problem, planner: str, seed: int = 0) -> Run:
        """Return the run of MCAP or of a classical planner."""
        if (problem.name, planner, seed) not in self._runs:
            limit = self.given.seconds
            output, plan, seconds = self._call(self._command(planner, seed), problem, limit)
            if planner == "MCAP" and "Reached a terminal state" not in output:
                plan = ""
            end = "late" if seconds > 0.99 * limit else "goal" if plan else "failed"
            self._keep(Run(problem.name, planner, seed, limit, end, seconds, plan))
        return self._runs[problem.name, planner, seed]

    def _command(self, planner: str, seed: int) -> list[object]:
        peers = self.given.peers
        if planner == "pyperplan":
            return [peers / "bin/python", "-m", "pyperplan", "-s", "gbf", "-H", "hff", *FILES]
        if planner == "lama-first":
            (driver,) = peers.glob("lib/*/site-packages/up_fast_downward/*/fast-downward.py")
            return [peers / "bin/python", driver, "--alias", planner, "--plan-file", "plan", *FILES]
        if not (self._is_warm or self._call([*MCAP, FILES[1]], Problem("", "", _WARM_UP), 600)[0]):
            sys.exit("MCAP does not run here; --verbose shows why")
        self._is_warm = True
        return [*MCAP, ":".join(FILES), "--plan", "plan", "--seed", seed]

    def replan(self, problem: Problem, seed: int) -> list[Run]:
        """Return an episode of each replanner with each determinisation."""
        planners = [f"{each}:{kind}" for each in REPLANNERS for kind in DETERMINISATIONS]
        if any((problem.name, each, seed) not in self._runs for each in planners):
            limit, script = self.given.seconds, HERE / "goal_peers.py"
            command = [self.given.peers / "bin/python", script, *FILES, seed, STEPS, limit]
            lines = self._call([*command, *planners], problem, 60 + limit)[0].splitlines()
            for planner, line in zip(planners, lines, strict=True):
                end, seconds = line.split()
                self._keep(Run(problem.name, planner, seed, limit, end, float(seconds)))
        return [self._runs[problem.name, each, seed] for each in planners]


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def head(*cells: str) -> None:
    row(*cells)
    row(*["---"] * len(cells))


def classical(runner: Runner, folders: Sequence[Path]) -> None:
    """Print the problems solved, and MCAP's costs against lama-first's where both have a plan."""
    given = runner.given
    planners = ["MCAP"] * (not given.peers_only) + ["lama-first", "pyperplan"] * bool(given.peers)

    def show(title: str, results: Sequence[dict[str, Run]]) -> None:
        both = [each for each in results if "MCAP" in each and "lama-first" in each]
        ratios = [each["MCAP"].cost / (each["lama-first"].cost or 1) for each in both]
        solved = (sum(name in each for each in results) for name in planners)
        row(title, len(results), *solved, f"{statistics.mean(ratios):.2f}" if ratios else "")

    head("domain", "problems", *planners, "MCAP's cost / lama-first's")
    everything = []
    for folder in folders:
        results = [
            {name: run for name in planners if (run := runner.plan(each, name)).end == "goal"}
            for each in problems(folder, given.problems)
        ]
        everything += results
        show(folder.name, results)
    show("all", everything)


def ppddl(runner: Runner, folders: Sequence[Path]) -> None:
    """Print the episodes that reached the goal, and in brackets those that ran out of time."""
    given = runner.given
    planners = ["MCAP"] * (not given.peers_only) + [*REPLANNERS] * bool(given.peers)

    def goals(runs: Sequence[Run]) -> int:
        return sum(run.end == "goal" and length_of(run.plan) <= STEPS for run in runs)

    def show(title: str, results: dict[str, list[Run]]) -> None:
        cells = []
        for runs in results.values():
            ends = [run.end for run in runs]
            notes = [f"{ends.count(end)} {end}" for end in ("late", "error") if end in ends]
            cells.append(f"{goals(runs)} ({', '.join(notes)})" if notes else goals(runs))
        row(title, len(results[planners[0]]), *cells)

    head("domain", "episodes", *planners)
    everything: dict[str, list[Run]] = {name: [] for name in planners}
    for folder in folders:
        found: dict[str, list[Run]] = {}
        for problem in problems(folder, given.problems):
            for seed in range(given.episodes):
                runs = [] if given.peers_only else [runner.plan(problem, "MCAP", seed)]
                for run in runs + (runner.replan(problem, seed) if given.peers else []):
                    found.setdefault(run.planner, []).append(run)
        results = {
            name: max((runs for key, runs in found.items() if key.startswith(name)), key=goals)
            for name in planners
        }
        for name in planners:
            everything[name] += results[name]
        show(title_of(folder), results)
    show("all", everything)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", choices=["classical", "ppddl"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--rows", type=Path, required=True, metavar="FILE", help="keeps the runs")
    parser.add_argument("--peers", type=lambda name: Path(name).absolute(), metavar="VENV")
    parser.add_argument("--peers-only", action="store_true", help="leaves MCAP out")
    parser.add_argument("--domains", nargs="+", metavar="FOLDER", help="other folders in FOLDER")
    parser.add_argument("--only", nargs="+", default=[""], metavar="WORD", help="of the domains")
    parser.add_argument("--problems", nargs="+", type=int, default=range(1, 11), metavar="N")
    parser.add_argument("--episodes", type=int, default=5, help="for each problem of PPDDL")
    parser.add_argument("--seconds", type=float, default=30, help="of CPU time, for each run")
    parser.add_argument("--verbose", action="store_true", help="shows the planners' errors")
    given = parser.parse_args()
    if given.table == "ppddl" and not given.domains:
        found = sorted(given.folder.glob("ippc200[68]/*/"))
        folders = [each for each in found if each.name not in VARIANTS]
    else:
        folders = [given.folder / each for each in given.domains or CLASSICAL]
    folders = [each for each in folders if any(word in title_of(each) for word in given.only)]
    if not folders or not all(problems(each, given.problems) for each in folders):
        parser.error(f"{given.folder} lacks the problems of these domains")
    if (given.peers or given.peers_only) and not Path(given.peers or "", "bin/python").exists():
        parser.error("--peers must name a Python environment")
    with tempfile.TemporaryDirectory() as cache:
        (classical if given.table == "classical" else ppddl)(Runner(given, cache), folders)


if __name__ == "__main__":
    main()
