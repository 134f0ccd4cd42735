"""Prints the lowest version that pyproject.toml admits of each package that users install."""

import re
import sys
import tomllib
from pathlib import Path
from typing import Any

FOR_DEVELOPERS = {"dev", "bench"}


def lowest(requirement: str) -> str:
    bound = re.fullmatch(r"([\w.-]+(?:\[.*\])?)[^;]*?[>=~]=\s*([\w.]+)[^;]*(;.*)?", requirement)
    if bound is None:
        sys.exit(f"pyproject.toml: {requirement} has no lower bound")
    return f"{bound[1]}=={bound[2]}{bound[3] or ''}"


def pins(project: dict[str, Any]) -> list[str]:
    extras = project["optional-dependencies"]
    groups = [project["dependencies"], *(extras[x] for x in extras if x not in FOR_DEVELOPERS)]
    return [lowest(requirement) for group in groups for requirement in group]


if __name__ == "__main__":
    text = (Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8")
    print(*pins(tomllib.loads(text)["project"]), sep="\n")
