"""Finding the files of `rddl:NAME:INSTANCE`, and having pyRDDLGym read them."""

from __future__ import annotations

import contextlib
import io
import os
import re
import runpy
import threading
import warnings
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from mcap.errors import McapError, SourceLocation, import_extra, suggestion
from mcap.limits import Limits
from mcap.text import read_text

_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_parsing = threading.Lock()


def find_files(description: str) -> list[Path]:
    """NAME and INSTANCE may each be a file; one file may also hold both."""
    if os.path.isfile(description):  # noqa: PTH113 (Path.is_file raises on too long a name)
        return [Path(description)]
    name, _, instance = description.rpartition(":")
    if not name:
        raise McapError(
            f"rddl:{description} is incomplete: write rddl:NAME:INSTANCE, "
            "or rddl:DOMAIN.rddl:INSTANCE.rddl for files"
        )
    if name.endswith(".rddl") or os.path.isfile(name):  # noqa: PTH113
        return [Path(name), Path(instance)]
    folders = repository()
    if name not in folders:
        near = [each for each in folders if name.lower() in each.lower()]
        hint = f"; it has {', '.join(near[:8])}" if near else suggestion(name, folders)
        raise McapError(f"rddlrepository has no domain {name!r}{hint}")
    files = {path.stem[len("instance") :]: path for path in folders[name].glob("instance*.rddl")}
    if instance not in files and not instance.endswith(".rddl"):
        known = ", ".join(sorted(files, key=lambda each: (len(each), each)))
        raise McapError(f"{name} has no instance {instance!r} (choose from {known})")
    return [folders[name] / "domain.rddl", files.get(instance, Path(instance))]


@cache
def repository() -> dict[str, Path]:
    """The folder of each domain. The package's own manager would write into site-packages."""
    archive = Path(import_extra("rddlrepository", "rddl").__path__[0], "archive")
    folders = {}
    for domain in sorted(archive.rglob("domain.rddl")):
        if (description := domain.with_name("__init__.py")).is_file():
            info = runpy.run_path(str(description))["info"]
            folders["_".join(filter(None, (info["name"], info["context"])))] = domain.parent
    return folders


@contextlib.contextmanager
def reporting(name: str) -> Iterator[None]:
    """Word pyRDDLGym's complaints as ours, and keep its chatter off the terminal."""
    try:
        with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
            yield
    except McapError:
        raise
    except Exception as error:
        raise refusal(name, error) from None


def refusal(name: str, error: Exception) -> McapError:
    cause = _COLOUR.sub("", str(error)).strip()
    return McapError(f"pyRDDLGym refuses {name} ({type(error).__name__}): {cause:.2000}")


def parse(files: Sequence[Path], limits: Limits) -> Any:
    """The syntax tree. Unlike pyRDDLGym's reader this keeps the lines, for the messages."""
    texts = [read_text(path, limits).rstrip() + "\n" for path in files]

    def refuse(token: Any) -> None:
        if token is None:
            raise McapError("syntax error: the file ends too early", SourceLocation(str(files[-1])))
        line, index = token.lineno, 0
        while line > texts[index].count("\n"):
            line, index = line - texts[index].count("\n"), index + 1
        shown = token.value[0] if token.type == "error" else token.value
        raise McapError(f"syntax error at {shown!r}", SourceLocation(str(files[index]), line))

    import_extra("pyRDDLGym", "rddl")
    with _parsing:
        parser = _parser()
        # pyRDDLGym offers no way to report errors, or to start counting lines anew.
        grammar, lexer = parser._parser, parser.lexer._lexer  # noqa: SLF001
        grammar.errorfunc = lexer.lexerrorf = refuse
        lexer.lineno = 1
        try:
            return parser.parse("".join(texts))
        except KeyError as error:
            block = str(error.args[0]).replace("_", "-")
            raise McapError(
                f"the RDDL has no {block} block", SourceLocation(str(files[-1]))
            ) from None


@cache
def _parser() -> Any:
    from pyRDDLGym.core.parser.parser import RDDLParser, yacc

    parser = RDDLParser()
    # By default the tables and a log are written into site-packages.
    parser.build(debug=False, write_tables=False, errorlog=yacc.NullLogger())
    return parser
