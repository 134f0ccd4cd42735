"""A numba that is there, but cannot be used."""

import os
import subprocess
import sys

import pytest

NOISY = "import sys; print('Traceback\\n  of NumPy', file=sys.stderr); raise SystemError('a\\nb')"
NO_JIT_MEMORY = """
import llvmlite.binding
def refuse(*_arguments, **_options): raise OSError("cannot allocate executable memory")
llvmlite.binding.create_mcjit_compiler = refuse
"""
FAULTS = {
    "another numpy": ("numba.py", "raise ImportError('Numba needs NumPy 2.0 or less')"),
    "a noisy import": ("numba.py", NOISY),
    "an exit": ("numba.py", "raise SystemExit(1)"),
    "an empty package": ("numba.py", ""),
    "no library": ("llvmlite.py", "raise OSError('Could not find libllvmlite.so')"),
    "no compiler": ("sitecustomize.py", NO_JIT_MEMORY),
    "turned off": None,
}
QUICK = ["--playouts=3", "--horizon=2"]


@pytest.fixture
def run(request, tmp_path):
    if fault := FAULTS[request.param]:
        (tmp_path / fault[0]).write_text(fault[1])
    variables = {"PYTHONPATH": str(tmp_path)} if fault else {"NUMBA_DISABLE_JIT": "1"}
    return lambda *arguments: subprocess.run(
        [sys.executable, *map(str, arguments)], env=os.environ | variables,
        input=":step\n:set\n", capture_output=True, text=True, timeout=120,
    )  # fmt: skip


def assert_one_warning(done):
    assert done.returncode == 0, done.stderr
    (line,) = done.stderr.splitlines()
    assert "numba cannot be used (" in line and "python engine runs" in line


@pytest.mark.parametrize("run", FAULTS, indirect=True)
def test_python_gets_the_python_engine_and_one_line(run):
    code = """
import mcap
for name in ("rescue", "blocks"):
    planner = mcap.Planner(mcap.load_domain(name), settings=mcap.Settings(playouts=20, horizon=2))
    assert planner.plan().action and planner.settings.engine == "python"
"""
    assert_one_warning(run("-c", code))


@pytest.mark.parametrize("run", ["turned off"], indirect=True)
@pytest.mark.parametrize("command", ["run", "repl", "experiment"])
def test_so_do_the_commands(run, command, tmp_path):
    flags = {
        "run": ["--steps=2"],
        "repl": [],
        "experiment": ["--steps=1", "--episodes=2", "--workers=2", "--out", tmp_path / "out"],
    }
    done = run("-m", "mcap", command, "rescue", *QUICK, *flags[command])
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("numba") == 1


@pytest.mark.parametrize("run", ["a noisy import", "turned off"], indirect=True)
def test_asking_for_the_compiled_engine_is_an_error(run):
    done = run("-m", "mcap", "plan", "rescue", "--engine=compiled")
    assert done.returncode == 2
    (line,) = done.stderr.splitlines()
    assert line.startswith("error: this needs numba (")
