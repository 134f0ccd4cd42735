import gc
import io
import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import mcap
from mcap.cli import output
from mcap.cli.serve import Server

EXAMPLES = Path(__file__).parents[2] / "examples"
OFFICE = EXAMPLES / "office.pl"
HALL = {"state": ["at(hall)"]}
TOUR = ("-e", "go(lab) ; go(kitchen) ; wait")


def encode(*lines):
    return b"".join(
        (line if isinstance(line, bytes) else json.dumps(line).encode()) + b"\n" for line in lines
    )


@pytest.fixture
def serve(cli, monkeypatch):
    """The answers to some lines, without their timings."""

    def run(data, *flags, domain=OFFICE, engine="python"):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        result = cli("serve", domain, "--engine", engine, "--playouts", 60, "--horizon", 5, *flags)
        assert result.status == 0, result.err
        return [{k: v for k, v in line.items() if k != "seconds"} for line in result.lines]

    return run


def actions(answers):
    return [answer.get("action", "error") for answer in answers]


@pytest.mark.parametrize("engine", ["python", "compiled"])
def test_answers_are_those_of_a_planner_that_observes_the_same_states(serve, engine):
    states = [["at(lab)", "wet(lab)"], ["at(lab)"], ["at(lab)", "wet(hall)"], ["at(hall)"]]
    answers = serve(encode(*({"state": each} for each in states)), "--seed", 3, engine=engine)

    settings = mcap.Settings(playouts=60, horizon=5, seed=3, engine=engine)
    planner = mcap.Planner(mcap.load_domain(OFFICE, seed=3), None, settings, state=states[0])
    for number, (state, answer) in enumerate(zip(states, answers, strict=True)):
        if number:
            planner.observe(state)
        decision = planner.plan()
        assert answer == output.decision_json(decision) | {"playouts": decision.playouts}
    assert answers[0]["action"] == "mop"
    assert gc.isenabled()


def test_the_subtree_carries_over(serve):
    lines = encode(HALL, HALL)
    _, second = serve(lines, "--search", "ucb", "-e", "wait ; (wait + go(lab))")
    assert sum(option["visits"] for option in second["options"]) > second["playouts"]


def test_the_program_moves_on_also_through_impossible_states(serve):
    impossible = {"state": ["at(moon)", "wet('café')"]}
    answers = serve(encode(HALL, impossible, {"state": []}, HALL, HALL), *TOUR)
    assert actions(answers) == ["go(lab)", "go(kitchen)", "wait", None, None]
    assert answers[-1]["end"] == "finished"


def test_a_blocked_program_says_why_and_goes_on_when_it_can(serve):
    blocked, later = serve(encode(HALL, {"state": ["at(lab)", "wet(lab)"]}), "-e", "mop")
    assert (blocked["action"], blocked["end"]) == (None, "blocked")
    assert "mop is not possible" in blocked["reasons"][0]
    assert later["action"] == "mop"


BAD_LINES = {
    "empty": (b"", "not JSON"),
    "not JSON": (b"at(hall)", "not JSON"),
    "not UTF-8": (b'{"state": ["caf\xe9"]}', "not UTF-8"),
    "deep JSON": (b"[" * 40_000, "nested too deeply"),
    "deep term": ({"state": [f"at({'f(' * 9000}x{')' * 9000})"]}, "nesting"),
    "huge number": (b'{"state": [' + b"9" * 9000 + b"]}", "not JSON"),
    "too long": ({"state": ["at(hall)"] * 20_000}, "line_bytes=50000"),
    "no object": (["at(hall)"], "JSON object"),
    "no state": ({}, "list of facts"),
    "a slip": ({"stat": []}, "did you mean state"),
    "one string": ({"state": "at(hall)"}, "list of facts"),
    "no string": ({"state": [["at", "hall"]]}, "must be a string"),
    "syntax": ({"state": ["at(hall"]}, "at(hall"),
    "not a fluent": ({"state": ["at(lab)", "room(attic)"]}, "not a fluent"),
    "not ground": ({"state": ["at(X)"]}, "at("),
    "two facts": ({"state": ["at(lab). wet(lab)"]}, "at(lab)"),
    "half a character": ({"state": ["at(\ud800)"]}, "at("),
    "action not offered": (HALL | {"action": "mop"}, "does not offer mop"),
    "action with a variable": (HALL | {"action": "go(X)"}, "must be ground"),
    "action but not acted": (HALL | {"action": "wait", "acted": False}, '"acted" is false'),
    "acted no truth": (HALL | {"acted": 0}, "true or false"),
    "id not finite": (b'{"state": [], "id": [1e999]}', "not finite"),
    "static one string": (HALL | {"static": str(OFFICE)}, "list of facts"),
    "static fluent": (HALL | {"static": ["room/1", "wet(lab)"]}, "wet/1 is not static"),
    "static slip": (HALL | {"static": ["rom/1"]}, "did you mean room/1"),
    "static rule": (HALL | {"static": ["room(a) :- halt"]}, "not a fact"),
    "static, then a bad state": ({"state": ["at(X)"], "static": ["room/1"]}, "at("),
    "static, then a bad action": (HALL | {"static": ["room/1"], "action": "mop"}, "not offer"),
    "static that breaks a rule": (
        HALL | {"static": ["cost(go(lab), much)", "cost(wait, x)"]},
        "cost",
    ),
    "parameters no object": (HALL | {"parameters": [1]}, "must be a dict"),
    "parameters unknown": (HALL | {"static": ["room/1"], "parameters": {"a": 1}}, "has none"),
    "no time": (HALL | {"static": ["room/1"], "time": 0}, "more than 0"),
    "time a truth": (HALL | {"time": True}, "must be a number"),
    "half a playout": (HALL | {"playouts": 0.5}, "whole number"),
    "since": (HALL | {"since": 1.0}, "unknown key"),
    "action no string": (HALL | {"action": 1}, "must be a string"),
    "reset no truth": (HALL | {"reset": "yes"}, "true or false"),
    "reset to nonsense": ({"state": ["room(attic)"], "reset": True}, "not a fluent"),
    "reset with action": (HALL | {"reset": True, "action": "wait"}, "first state"),
}


@pytest.mark.parametrize(("line", "cause"), BAD_LINES.values(), ids=BAD_LINES)
def test_a_bad_line_gets_one_error_and_changes_nothing(serve, line, cause):
    flags = ("-e", "go(lab) ; any ; any", "--limit", "line_bytes=50000")
    lab = {"state": ["at(lab)"]}
    before, first, error, second = serve(encode(line, HALL, line, lab), *flags)
    assert list(before) == list(error) == ["error"]
    assert cause in error["error"]
    assert [first, second] == serve(encode(HALL, lab), *flags)


@pytest.mark.parametrize("text", [":- {}", "?- {}", "at(hall) :- {}", "at(hall). :- {}", "{}"])
def test_a_line_never_runs(serve, tmp_path, text):
    goal = f"open('{tmp_path}/ran', write, user_stream)"
    assert actions(serve(encode({"state": [text.format(goal)]}))) == ["error"]
    assert not (tmp_path / "ran").exists()


def test_lines_as_other_systems_write_them(serve):
    line = json.dumps(HALL).encode()
    answers = serve(b"\xef\xbb\xbf" + line + b"\r\n" + line, *TOUR)
    assert actions(answers) == ["go(lab)", "go(kitchen)"]


def test_a_line_may_be_exactly_as_long_as_the_limit(serve):
    line = json.dumps(HALL).encode()
    answers = serve(encode(line + b" ", line), *TOUR, "--limit", f"line_bytes={len(line)}")
    assert actions(answers) == ["error", "go(lab)"]


def test_an_error_in_planning_takes_no_action_as_executed(serve, tmp_path):
    rules = tmp_path / "faulty.pl"
    rules.write_text(OFFICE.read_text() + "reward(R) :- at(pit), R is 1 / 0.\n")
    pit = {"state": ["at(pit)"]}
    answers = serve(encode(HALL, pit, pit, HALL, HALL), *TOUR, domain=rules)
    assert actions(answers) == ["go(lab)", "error", "error", "go(kitchen)", "wait"]
    assert "zero" in answers[1]["error"]
    assert answers[1]["observed"] is True


def test_the_answer_repeats_the_id_and_so_does_an_error(serve):
    ids = [7, None, {"robot": ["é", 1.5]}, "", False]
    lines = [HALL, HALL, HALL, {"stat": []}, {"state": ["at(X)"]}]
    answers = serve(encode(*(line | {"id": own} for line, own in zip(lines, ids, strict=True))))
    assert [answer["id"] for answer in answers] == ids
    assert ["error" in answer for answer in answers] == [False] * 3 + [True] * 2


def test_the_program_stays_if_nothing_was_done_or_something_else(serve):
    kitchen = {"state": ["at(kitchen)"], "action": "go(kitchen)"}
    lines = HALL, HALL | {"acted": False}, kitchen, {"state": ["at(lab)"], "action": None}
    answers = serve(encode(*lines), *TOUR)
    assert actions(answers) == ["go(lab)"] * 3 + ["go(kitchen)"]
    assert [answer.get("off_program") for answer in answers] == [None, None, True, None]


def test_static_facts_last_through_a_reset_and_their_time_is_reported(serve):
    attic = HALL | {"static": ["room(hall)", "room(attic)"]}
    answers = serve(encode(attic, HALL | {"reset": True}), "-e", "go(_)")
    assert actions(answers) == ["go(attic)"] * 2
    assert answers[0]["compile_seconds"] > 0
    assert "compile_seconds" not in answers[1]


def test_a_budget_holds_for_one_decision(serve):
    lines = HALL | {"playouts": 7}, HALL, HALL | {"time": 60, "playouts": 70}, HALL | {"time": 1e-9}
    answers = serve(encode(*lines), "--search", "ucb")
    assert [answer["playouts"] for answer in answers] == [7, 60, 70, 1]


def test_a_server_that_says_it_is_ready_answers_as_any_other(serve):
    lines = encode(HALL, {"state": ["at(lab)", "wet(hall)"]})
    assert serve(lines, "--ready") == [{"ready": True}, *serve(lines)]


def test_the_client_may_name_the_action_that_it_took(serve):
    program = ("-e", "(go(lab) ; wait) + (go(kitchen) ; go(hall))")
    for taken, following in (("go( lab )", "wait"), ("go(kitchen)", "go(hall)")):
        answers = serve(encode(HALL, {"state": ["at(lab)"], "action": taken}), *program)
        assert answers[1]["action"] == following


def test_reset_starts_the_program_anew(serve):
    first, _, again = serve(encode(HALL, HALL, HALL | {"reset": True}), *TOUR)
    assert again == first


def test_the_budget_counts_from_the_arrival_of_the_line():
    domain = mcap.load_domain(OFFICE)
    planner = mcap.Planner(domain, None, mcap.Settings(time=30, engine="python"))
    answer = Server(planner, mcap.Limits()).answer(encode(HALL), time.perf_counter() - 30)
    assert answer["playouts"] == 1


NOISY = """
import os

print("loading")

class Simulator:
    def step(self, state, action, random):
        print("stepping")
        os.write(1, b"below Python")
        if ("at", "pit") in state:
            raise KeyError("fell")
        return state, 0.0
"""


def start(mcap_command, domain):
    command = [*mcap_command, "serve", domain, "--engine", "python", "--playouts", "2"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen([*command, "--horizon", "2"], **pipes)


def test_a_simulator_cannot_spoil_the_answers(mcap_command, make_domain):
    domain = make_domain(":- fluent at/1.\nposs(wait) :- writeln(asking).", simulator=NOISY)
    with start(mcap_command, domain.name) as server:
        out, err = server.communicate(encode({"state": ["at(pit)"]}, HALL), timeout=120)
    failed, answered = map(json.loads, out.splitlines())
    assert "KeyError" in failed["error"]
    assert answered["action"] == "wait"
    assert b"stepping" in err and b"below Python" in err
    assert server.returncode == 0


@pytest.mark.parametrize(("ending", "status"), [("interrupt", 130), ("closed pipe", 141)])
def test_a_waiting_server_ends_without_a_traceback(mcap_command, ending, status):
    with start(mcap_command, OFFICE) as server:
        server.stdin.write(encode(HALL))
        server.stdin.flush()
        assert "action" in json.loads(server.stdout.readline())
        if ending == "interrupt":
            server.send_signal(signal.SIGINT)
        else:
            server.stdout.close()
            server.stdin.write(encode(HALL))
            server.stdin.flush()
        assert server.wait(timeout=120) == status
        assert b"Traceback" not in server.stderr.read()


def test_the_courier_delivers_whatever_happens():
    robot = [sys.executable, EXAMPLES / "courier" / "robot.py"]
    shift = subprocess.check_output(robot, text=True, timeout=300)
    for event in ("New order", "closes", "emergency stop", "fails", "takes over", " charge "):
        assert event in shift
    assert shift.count("The program would not have done that") == 1
    assert shift.count("hand_over") == 3
    assert shift.endswith("All orders are delivered.\n")
