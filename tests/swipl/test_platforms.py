"""What differs between systems and between versions of SWI-Prolog."""

import os
import subprocess
import sys

import pytest

from mcap.domain.check import check

# The child of a fork has the forking thread as its main thread. Its home thread then reuses the
# stack of the other thread, so one of the two runs has the main thread's stack lower.
FORKED = """
import os, sys, threading
from concurrent.futures import ThreadPoolExecutor
import mcap
from mcap.swipl import bridge, home

def use_prolog():
    load = lambda: mcap.load_domain("blocks")
    ask = lambda domain: len(domain.query("sig_atomic(true), poss(A)"))
    with ThreadPoolExecutor(1) as pool:
        domains = [load(), pool.submit(load).result()]
        counts = {*map(ask, domains), *pool.map(ask, domains)}
    print(home.stack_address() < bridge._home.run(home.stack_address), len(counts), flush=True)
    os._exit(0)

def fork(number):
    both.wait()
    if number == int(sys.argv[1]):
        os.waitpid(os.fork() or use_prolog(), 0)
    both.wait()

threading.stack_size(40 << 20)  # No other thread's stack is large enough to be reused.
both = threading.Barrier(2)
threads = [threading.Thread(target=fork, args=(number,)) for number in range(2)]
for step in (threading.Thread.start, threading.Thread.join):
    list(map(step, threads))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="relies on how glibc reuses stacks")
def test_the_main_threads_stack_may_lie_above_or_below_the_others():
    def run(number):
        command = [sys.executable, "-W", "ignore", "-c", FORKED, str(number)]
        return subprocess.run(command, capture_output=True, text=True, timeout=120).stdout

    assert {run(0), run(1)} == {"True 1\n", "False 1\n"}


@pytest.mark.parametrize(
    "term",
    [
        "not é",
        "not ÿa",
        "not é(1)",
        "not über a",
        "- ¬a",
        "a égal b",
        "1- ×(a)",
        "[not é,一,not'É']",
        "t{k:[not é]}",
    ],
)
def test_an_atom_with_an_accent_keeps_its_distance_from_an_operator(make_domain, term):
    operators = ":- op(900, fy, not), op(150, fy, über), op(700, xfx, égal), op(200, fy, ¬).\n"
    domain = make_domain(f"{operators}:- fluent said/1.\nsaid({term}).")
    assert domain.initial_state == {f"said({term})"}
    assert domain.query(f"said(_X), _X == ({term})")


@pytest.mark.parametrize("name", ["é", os.fsdecode(b"\xe9")])
def test_the_c_locale_in_a_folder_with_an_accent(mcap_command, tmp_path, name):
    folder = tmp_path / "é" / name
    folder.mkdir(parents=True)
    (folder / "d.pl").write_text(":- include(more).")
    (folder / "more.pl").write_text("a(1).")
    done = subprocess.run(
        [*mcap_command, "query", folder / "d.pl", "a(X)"],
        cwd=folder.parent, env=os.environ | {"LC_ALL": "C"}, capture_output=True, timeout=120,
    )  # fmt: skip
    assert (done.stdout, done.stderr) == (b"X = 1\n", b"")


def test_a_multifile_clause_is_read_like_any_other(make_domain):
    """SWI-Prolog 10 hands out its body with the module in front."""
    rules = ":- multifile outcome/3.\nposs(go).\noutcome(go, 1, E) :- E = [+nowhere], poss(go)."
    [problem] = check(make_domain(rules))
    assert "nowhere/0, which is not a fluent" in problem.message
