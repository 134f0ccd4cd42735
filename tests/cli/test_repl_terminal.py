"""The REPL on a real pseudo-terminal."""

import os
import signal
import subprocess

import pexpect
import pytest
from exploring import PYTHON, RULES, write_office

UP = "\x1b[A"
# The terminal is told to bracket pastes when, and only when, a prompt waits for keys.
PROMPT = "\x1b[?2004h"

SLOW = """
spin :- format(user_error, "spin~w~n", [ning]), endless.
reward(0) :- wet(trap), spin.
"""


class Terminal:
    def __init__(self, command, folder, *flags):
        environment = os.environ | {
            "XDG_STATE_HOME": str(folder),
            "PROMPT_TOOLKIT_NO_CPR": "1",
            "TERM": "xterm",
            "LC_ALL": "C",
        }
        domain = write_office(folder / "office", RULES + SLOW)
        arguments = [*command[1:], "repl", str(domain), *PYTHON, *flags]
        self.child = pexpect.spawn(
            command[0], arguments, env=environment, encoding="utf-8", timeout=90
        )
        self.child.expect_exact(PROMPT)

    def type(self, keys, expected):
        """Enter the keys, and wait for an answer and then the next prompt."""
        self.child.send(keys + "\r")
        self.child.expect_exact(expected)
        self.child.expect_exact(PROMPT)

    def leave(self):
        self.child.sendeof()
        self.child.expect(pexpect.EOF)
        return self.child.wait()


@pytest.fixture(scope="module")
def terminal(mcap_command, tmp_path_factory):
    folder = tmp_path_factory.mktemp("terminal")
    terminal = Terminal(mcap_command, folder, "--limit", f"inferences={10**15}")
    terminal.type(":do go(lab)", "+at(lab)")
    yield terminal
    terminal.child.close(force=True)


@pytest.mark.parametrize(
    ("mistake", "message"), [("at(X Y).", "yntax error"), ("quits.", "may not call halt")]
)
def test_a_mistake_returns_to_the_prompt(terminal, mistake, message):
    terminal.type(mistake, message)
    terminal.type("at(X).", "X = lab.")


@pytest.mark.parametrize("entry", ["spin.", "catch(spin, _, true).", ":plan", ":do wait"])
def test_ctrl_c_stops_an_endless_goal_and_keeps_the_state(terminal, entry):
    terminal.type(":add wet(trap)", "+wet(trap)")
    terminal.child.send(entry + "\r")
    terminal.child.expect_exact("spinning")
    terminal.child.sendintr()
    terminal.child.expect_exact("Interrupted.")
    terminal.child.expect_exact(PROMPT)
    terminal.type(":undo", "-wet(trap)")
    terminal.type(":state", "Step 1,")
    terminal.type(":plan", "Best: mop")


def test_ctrl_c_at_the_prompt_drops_the_line(terminal):
    terminal.child.send("nonsense(\x03")
    terminal.child.expect_exact(PROMPT)
    terminal.type("at(X).", "X = lab.")


@pytest.mark.parametrize(
    ("start", "completed", "rest", "answer"),
    [
        (":opt", "ions", "", "mop "),
        ("doo", "r(", "lab, X).", "X = hall."),
        (":why go", "(hall)", "", "go(hall) is not offered"),
    ],
)
def test_tab_completes(terminal, start, completed, rest, answer):
    terminal.child.send(start + "\t")
    terminal.child.expect_exact(completed)
    terminal.type(rest, answer)


def test_an_input_spans_lines(terminal):
    terminal.type("at(A),\rdoor(A,\rB).", "A = lab, B = hall.")


def test_non_latin_atoms_in_the_c_locale(terminal):
    terminal.type("atom_concat(кух, ня, X).", "X = кухня.")


def test_the_limit_ends_an_endless_query_and_history_outlives_the_session(mcap_command, tmp_path):
    first = Terminal(mcap_command, tmp_path, "--limit", "inferences=100000")
    first.type("endless.", "limit inferences")
    first.type("X is 6 * 7.", "X = 42.")
    assert first.leave() == 0
    second = Terminal(mcap_command, tmp_path)
    second.child.expect_exact("?-")
    second.type(UP, "X = 42.")
    assert second.leave() == 0


def test_ctrl_c_ends_a_piped_session(mcap_command, tmp_path):
    domain = write_office(tmp_path / "office", RULES + SLOW)
    command = [*mcap_command, "repl", domain, "--limit", f"inferences={10**15}"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        try:
            child.stdin.write(b"spin.\n")
            child.stdin.flush()
            assert b"spinning\n" in iter(child.stderr.readline, b"")
            child.send_signal(signal.SIGINT)
            assert child.wait(60) == 130
        finally:
            child.kill()
