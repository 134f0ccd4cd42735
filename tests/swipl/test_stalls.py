"""A load that makes no progress ends with an error at its place, and one that does goes on."""

import os
import signal
import subprocess
import threading

import pytest

import mcap

LIMITS = mcap.Limits(inferences=200_000, wait_seconds=1)


@pytest.mark.parametrize(
    "clauses",
    [
        "other.\n:- repeat, expand_term(a, _), fail.",
        "term_expansion(x, Y) :- expand_term(x, Y).\nx.",
        "term_expansion(x, _) :- loop.\nx.",
        "goal_expansion(g, _) :- loop.\nx :- g.",
    ],
)
def test_a_loop_passes_the_limit_on_inferences(make_domain, clauses):
    with pytest.raises(mcap.McapError, match=r"pl:3: .* passed the limit inferences"):
        make_domain(f"loop :- loop.\n{clauses}\nlast.\n", limits=LIMITS)


@pytest.mark.parametrize(
    "clauses",
    [
        "other.\n:- initialization((repeat, sleep(0.05), fail)).",
        "term_expansion(x, _) :- catch(thread_get_message(_), _, true).\nx.",
        "other.\n:- open('PIPE', read, In), read(In, _).",
    ],
)
def test_a_wait_passes_the_limit_on_seconds(make_domain, tmp_path, clauses):
    os.mkfifo(tmp_path / "pipe")
    rules = f"first.\n{clauses}\nlast.\n".replace("PIPE", str(tmp_path / "pipe"))
    with pytest.raises(mcap.McapError, match=r"pl:3: .* no progress, .* wait_seconds=1"):
        make_domain(rules, limits=LIMITS)
    assert make_domain("sound.").query("sound") == [{}]


def test_a_loop_that_prolog_cannot_interrupt_is_left_behind(mcap_command, tmp_path):
    (tmp_path / "d.pl").write_text("loop :- loop.\n:- setup_call_cleanup(true, true, loop).\n")
    done = subprocess.run(
        [*mcap_command, "query", tmp_path / "d.pl", "true", "--limit", "wait_seconds=1"],
        capture_output=True, text=True, timeout=120,
    )  # fmt: skip
    assert done.returncode == 2
    assert "d.pl:2: " in done.stderr
    assert "made no progress" in done.stderr


def test_ctrl_c_ends_a_load_that_waits(make_domain):
    make_domain("started.")
    timer = threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        make_domain(":- thread_get_message(_).")


def test_each_term_starts_the_limits_afresh(make_domain):
    work = ":- forall(between(1, 40000, _), true), sleep(0.2). "
    assert make_domain(work * 8 + "last.", limits=LIMITS).query("last") == [{}]


@pytest.mark.parametrize(
    "clauses",
    [
        ":- forall(between(1, 20000, N), (numlist(1, 150, _), assertz(road(N)))).",
        "term_expansion(map, All) :- findall(road(N), between(1, 20000, N), All).  map.",
    ],
)
def test_a_term_that_adds_many_clauses_may_take_longer(make_domain, clauses):
    domain = make_domain(clauses, limits=mcap.Limits(inferences=1_000_000))
    assert domain.query("road(20000)") == [{}]


def test_but_not_for_ever(make_domain):
    with pytest.raises(mcap.McapError, match=r"pl:1: .* passed the limit inferences"):
        make_domain(":- repeat, numlist(1, 50, _), assertz(road), fail.", limits=LIMITS)
