"""The set-up scripts, with stand-ins for the installers that they call."""

import os
import re
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
TOOLS = "bash cat chmod cksum cp dirname env mkdir mv realpath rm touch".split()  # noqa: SIM905

STAND_INS = {
    "sudo": 'exec "$@"',
    "apt-get": 'echo "apt-get $*" >>"$LOG"; cp "$SPARE/swipl" "$PATH"',
    "brew": 'echo "brew $*" >>"$LOG"; cp "$SPARE/swipl" "$PATH"',
    "swipl": "true",
    "mcap": 'echo "$PWD" "$@"; cat',
    "python3": """
        case "$*" in
            *"-m venv"*) echo venv >>"$LOG"; rm -rf .venv; mkdir -p .venv/bin
                cp "$0" .venv/bin/python ;;
            *"pip install"*) echo "$*" >>"$LOG"; cat; echo noise; [ -z "$OFFLINE" ] || exit 1
                mkdir -p .venv/lib/python3/site-packages/numba.dist-info
                cp "$SPARE/mcap" .venv/bin ;;
        esac""",
}


class Machine:
    def __init__(self, folder):
        self.folder, self.checkout = folder, folder / "a checkout's $name"
        shutil.copytree(ROOT / "scripts", self.checkout / "scripts")
        for name in ("pyproject.toml", "constraints.txt"):
            shutil.copy(ROOT / name, self.checkout)
        self.bin, self.spare = folder / "bin", folder / "spare"
        self.bin.mkdir()
        self.spare.mkdir()
        for name in TOOLS:
            (self.bin / name).symlink_to(shutil.which(name))
        for name, text in STAND_INS.items():
            (self.spare / name).write_text(f"#!/bin/sh\n{text}\n")
            (self.spare / name).chmod(0o755)

    def give(self, *names):
        for name in names:
            shutil.copy(self.spare / name, self.bin)

    def run(self, *arguments, **variables):
        """The result of scripts/mcap, and what the installers were asked."""
        log = self.folder / "log"
        log.write_text("")
        result = subprocess.run(
            [self.checkout / "scripts" / "mcap", *arguments],
            env={"PATH": self.bin, "SPARE": self.spare, "LOG": log, **variables},
            cwd=self.folder,
            input="piped\n",
            capture_output=True,
            text=True,
            timeout=60,
        )
        return result, log.read_text()


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


@pytest.fixture
def prepared(machine):
    machine.give("python3", "swipl")
    assert machine.run()[0].returncode == 0
    return machine


@pytest.mark.parametrize("installer", ["apt-get", "brew"])
def test_the_first_run_installs_and_says_so_and_the_second_does_not(machine, installer):
    machine.give("python3", "sudo", installer)
    first, log = machine.run("serve", "my domain")
    assert re.search(f"installing swi-prolog.* with {installer}", first.stderr)
    assert re.search(rf"{installer} install.*swi-prolog.*\nvenv\n.*-e \.\[fast\]", log)
    assert first.stdout == f"{os.path.realpath(machine.folder)} serve my domain\npiped\n"

    second, log = machine.run("serve", "my domain")
    assert (second.stdout, second.stderr, log) == (first.stdout, "", "")


def test_without_a_known_installer_it_says_how(machine):
    machine.give("python3")
    result, log = machine.run("doctor")
    assert (result.returncode, log) == (2, "")
    assert "swi-prolog.org" in result.stderr and "conda-forge" in result.stderr


@pytest.mark.parametrize("refusing_sudo", [False, True])
def test_without_root_it_points_to_conda_forge(machine, refusing_sudo):
    machine.give("python3", "apt-get")
    if refusing_sudo:
        (machine.bin / "sudo").symlink_to(shutil.which("false"))
    result, log = machine.run("doctor", EUID="1000")  # bash takes it from the environment.
    assert (result.returncode, log) == (2, "")
    assert "-c conda-forge swi-prolog" in result.stderr


def test_an_extra_is_installed_when_first_needed(prepared):
    assert ".[fast,gym]" in prepared.run("run", "gym:Taxi-v4")[1]
    assert prepared.run("run", "gym:Taxi-v4")[1] == ""


def test_a_failed_install_is_done_again_in_full(prepared):
    assert prepared.run("experiment", OFFLINE="1")[0].returncode == 2
    assert "--force-reinstall" in prepared.run("experiment")[1]


def test_a_removed_package_is_installed_again(prepared):
    next(prepared.checkout.glob(".venv/lib/*/*/numba.dist-info")).rmdir()
    assert prepared.run()[1].startswith("-I -m pip install")


def test_a_half_made_environment_is_made_again(prepared):
    (prepared.checkout / ".venv/bin/python").unlink()
    assert prepared.run()[1].startswith("venv\n")


def test_a_moved_environment_is_made_again(prepared):
    prepared.checkout = prepared.checkout.rename(prepared.folder / "moved")
    assert prepared.run()[1].startswith("venv\n")


def test_every_dependency_is_pinned_by_version_alone():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pins = [re.fullmatch(r"([\w.-]+)==[\w.]+", line) for line in lines if not line.startswith("#")]
    assert all(pins)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    groups = [project["dependencies"], *project["optional-dependencies"].values()]
    wanted = {re.match(r"[\w.-]+", each)[0] for group in groups for each in group}
    assert wanted - {pin[1] for pin in pins} == {project["name"]}
