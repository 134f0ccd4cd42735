"""What a domain means in plain swipl, asked in a process that has none of MCAP's code.

`:- fluent` stands for `:- dynamic`, the main file is consulted into `user`, a state's facts are
asserted in the standard order of terms, and all tables are abolished between states.
"""

import json
import re
import shutil
import subprocess
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

DRIVER = Path(__file__).with_suffix(".pl")
DECLARATION = re.compile(r"^:- fluent\s+([^.]*)\.", re.MULTILINE)


class SwiplError(Exception):
    """Plain swipl itself objects to the domain, so the test is at fault and not MCAP."""


@dataclass
class Answers:
    """What holds in one state. Terms are strings, as `writeq/1` prints them."""

    reward: float = 0.0
    poss: set = field(default_factory=set)
    terminal: bool = False
    # For each goal its solutions in order, duplicates included, as {variable: value}.
    solutions: dict = field(default_factory=dict)


def ask(folder, states, goals=()):
    """The `Answers` of the folder's domain.pl in each of the states, which are sets of facts."""
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        copy = shutil.copytree(folder, scratch / "domain" / Path(folder).name)
        fluents = ", ".join(declare_dynamic(copy))
        facts = [sorted(state) for state in states]
        texts = json.dumps([facts, list(goals)], ensure_ascii=False)[1:-1]
        questions, answers = scratch / "questions", scratch / "answers"
        questions.write_text(f"question([{fluents}], {texts}).\n", encoding="utf-8")
        run = subprocess.run(
            [
                *("swipl", "-f", "none", "--no-packs", "-q", "--on-error=status"),
                *("-g", "plain_swipl:main", "-t", "halt", DRIVER),
                *("--", copy / "domain.pl", questions, answers),
            ],
            cwd=scratch,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=120,
        )
        # A directive that fails is only a warning.
        if run.returncode or re.search(r"Goal \(directive\) failed", run.stderr):
            raise SwiplError(f"status {run.returncode}\n{run.stderr}")
        return read_answers(answers.read_text(encoding="utf-8"), goals)


def declare_dynamic(folder):
    """Rewrite the declarations as text, which needs no operator or hook, and list the fluents."""
    fluents = []
    for path in folder.rglob("*.pl"):
        text = path.read_text(encoding="utf-8")
        fluents += DECLARATION.findall(text)
        path.write_text(DECLARATION.sub(r":- dynamic \1.", text), encoding="utf-8")
    return fluents


def read_answers(text, goals):
    states = []
    for line in text.split("\n"):
        match line.split("\t"):
            case ["state"]:
                states.append(answers := Answers())
                unanswered = iter(goals)
            case ["reward", value]:
                answers.reward += float(value)
            case ["poss", action]:
                answers.poss.add(action)
            case ["terminal"]:
                answers.terminal = True
            case ["goal"]:
                solutions = answers.solutions[next(unanswered)] = []
            case ["solution"]:
                solutions.append({})
            case ["binding", name, value]:
                solutions[-1][name.strip("'")] = value
    return states
