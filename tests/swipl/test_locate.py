import os

import pytest

import mcap
from mcap.swipl.locate import locate


@pytest.fixture
def put_first(tmp_path, monkeypatch):
    """Put a stand-in for swipl before the real one."""
    monkeypatch.delenv("SWI_HOME_DIR", raising=False)
    monkeypatch.delenv("LIBSWIPL_PATH", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)

    def put(script):
        (tmp_path / "swipl").write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "swipl").chmod(0o755)

    return put


def test_the_first_swipl_on_the_path_names_the_library(put_first, tmp_path):
    library = tmp_path / "libswipl.so.9"
    library.touch()
    put_first(f"""echo 'PLBASE="{tmp_path}";'; echo 'PLLIBSWIPL="{library}";'""")
    assert locate() == (str(library), str(tmp_path))


def test_the_home_of_another_version_is_named_as_the_cause(put_first, tmp_path, monkeypatch):
    (tmp_path / "boot.prc").touch()
    monkeypatch.setenv("SWI_HOME_DIR", str(tmp_path))
    put_first("exit 1")
    with pytest.raises(mcap.McapError, match="does not start; SWI_HOME_DIR is .*unset it"):
        locate()
