"""Runs the commands and code of the docs, each page in an empty folder of its own.

`sh` blocks must succeed line by line. `console` blocks must also print what they show, where
`...` stands for anything; a failing command is followed by `$ echo $?`. `python` blocks share one
namespace a page. A comment on the line before a block changes this:

    <!-- file: PATH -->   <!-- append: PATH -->   <!-- not run: REASON -->
"""

import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [
    "README.md",
    *(
        f"docs/{name}.md"
        for name in (
            "tutorial",
            "domains",
            "simulators",
            "api",
            "gymnasium",
            "rddl",
            "ppddl",
            "environments",
        )
    ),
    *(path.relative_to(ROOT).as_posix() for path in sorted(ROOT.glob("domains/*/README.md"))),
]
BLOCK = re.compile(
    r"^(?:<!-- (?P<mark>file|append|not run): (?P<detail>[^\n]*?) -->\n+)?"
    r"```(?P<language>\w*)\n(?P<text>.*?)^```$",
    re.MULTILINE | re.DOTALL,
)


def run_command(cli, line):
    program, *arguments = shlex.split(line, comments=True)
    assert program in ("mcap", "./scripts/mcap"), f"mark this block as not run: {line}"
    return cli(*arguments)


def run_shell(cli, text):
    for line in text.splitlines():
        if shlex.split(line, comments=True):
            result = run_command(cli, line)
            assert result.status == 0, f"{line}\n{result.err}"


def run_console(cli, text):
    for entry in re.split(r"^\$ (?!echo)", text, flags=re.MULTILINE)[1:]:
        line, _, shown = entry.partition("\n")
        shown, _, status = shown.partition("$ echo $?\n")
        result = run_command(cli, line)
        assert result.status == int(status or 0), f"{line}\n{result.err}"
        pattern = ".*".join(map(re.escape, shown.strip().split("...")))
        printed = (result.out or result.err).strip()
        assert re.fullmatch(pattern, printed, re.DOTALL), f"{line} printed:\n{printed}"


@pytest.mark.parametrize("page", PAGES)
def test_the_page_works_as_written(cli, tmp_path, monkeypatch, page):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    namespace, ran = {"__name__": "__main__"}, 0
    for block in BLOCK.finditer((ROOT / page).read_text(encoding="utf-8")):
        mark, detail, language, text = block.groups()
        if mark in ("file", "append"):
            Path(detail).parent.mkdir(parents=True, exist_ok=True)
            with Path(detail).open("a" if mark == "append" else "w", encoding="utf-8") as file:
                file.write(text)
        elif mark is None and language == "python":
            exec(compile(text, page, "exec"), namespace)
            ran += 1
        elif mark is None and language in ("sh", "bash", "console"):
            (run_console if language == "console" else run_shell)(cli, text.replace("\\\n", ""))
            ran += 1
    assert ran, "the page has nothing to run"
