"""The parts of CI that decide what is tested."""

import runpy
import shutil
import subprocess
from pathlib import Path

import pytest

CI = Path(__file__).parents[1] / ".ci"
pins = runpy.run_path(str(CI / "lowest.py"))["pins"]


def test_the_lowest_versions_follow_the_requirements():
    project = {
        "dependencies": ["a>=1.2,<2", "b<4,>=3; os_name == 'posix'"],
        "optional-dependencies": {"new": ["c[d]>=5", "e==6"], "dev": ["pytest"]},
    }
    assert pins(project) == ["a==1.2", "b==3; os_name == 'posix'", "c[d]==5", "e==6"]


def test_a_requirement_without_a_lower_bound_is_refused():
    with pytest.raises(SystemExit, match="a<2 has no lower bound"):
        pins({"dependencies": ["a<2"], "optional-dependencies": {}})


def test_without_micromamba_the_newest_prolog_is_skipped_aloud(tmp_path):
    for name in ("bash", "dirname"):
        (tmp_path / name).symlink_to(shutil.which(name))
    done = subprocess.run(
        [CI / "newest-prolog"], env={"PATH": tmp_path}, capture_output=True, text=True, timeout=60
    )
    assert done.returncode == 0 and "micromamba is missing" in done.stdout
