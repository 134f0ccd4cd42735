import subprocess
from pathlib import Path


def test_the_prolog_units():
    units = Path(__file__).with_name("units.plt")
    done = subprocess.run(
        ["swipl", "-f", "none", "--on-warning=status", "-g", "run_tests", "-t", "halt", units],
        stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=120,
    )  # fmt: skip
    assert done.returncode == 0, done.stderr
    assert "tests passed" in done.stdout + done.stderr
