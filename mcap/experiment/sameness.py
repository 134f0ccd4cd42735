"""Whether stored results, perhaps of an earlier release, are those of an experiment."""

from __future__ import annotations

import contextlib
import dataclasses
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mcap.errors import McapError
from mcap.experiment.design import Design
from mcap.frontends.parameter_forms import identity
from mcap.frontends.parameters import convert
from mcap.limits import Limits
from mcap.resources import DOMAINS
from mcap.search.settings import Settings, as_json

# The checksums of bundled files in earlier releases, which give the same results as today's.
_OUTGROWN = {
    "e34ced1e2640bbddee0bdbcf09b45c80ff4e73d8dcbe77aff731d9a4da541912": "domain.pl",
    "1e4b9c72c489f8ec6c9afd1c068103d27baa7ccb0f114b8625eba8eb7a18e24a": "instances.py",
    "39732b423237042ad385147844b81c97e25d66902bf88f7496db440266883094": "compiled.py",
}


def differences(before: dict[str, Any], design: Design, but_bundled: bool = False) -> list[str]:
    """In words. `but_bundled` overlooks changes to the files that come with MCAP."""
    now = json.loads(json.dumps(design.description))
    # Versions are no part of the design. What an older one lacked counts as the default.
    versions = {name: now[name] for name in ("mcap", "search_version")}
    before = {**as_json(Settings(threads=1)), **before, **versions}
    if isinstance(before.get("files"), list) and len(before["files"]) == len(now["files"]):
        bundled = {file.checksum for file in design.files if file.path.is_relative_to(DOMAINS)}
        before["files"] = [
            new if new["sha256"] in bundled and _stands_for(old, new, but_bundled) else old
            for old, new in zip(before["files"], now["files"], strict=True)
        ]
    if but_bundled and isinstance(before.get("programs"), dict):
        # The checksums speak for the programs that are in files.
        before["programs"] = before["programs"] | {
            label: now["programs"][label]
            for label, program in design.programs.items()
            if label in before["programs"] and not program.is_text
        }
    if isinstance(before.get("limits"), dict):
        before["limits"] = dataclasses.asdict(Limits()) | before["limits"]
    if isinstance(before.get("parameters"), dict):
        before["parameters"] = _read_again(before["parameters"], now["parameters"])
    if isinstance(design.domain_args.domain, Path):
        # The files tell whether it is the same domain, wherever it has moved.
        before["domain"] = now["domain"]
    return list(_changes(before, now))


def _stands_for(old: Any, new: dict[str, str], any_content: bool) -> bool:
    if not isinstance(old, dict) or old.get("name") != new["name"]:
        return False
    return any_content or _OUTGROWN.get(str(old.get("sha256"))) == new["name"]


def _read_again(before: dict[str, Any], now: dict[str, Any]) -> dict[str, Any]:
    """Release 0.1.0 stored a list from `--set` as its text."""
    parameters = dict(before)
    for name, value in before.items():
        if isinstance(value, str):
            with contextlib.suppress(McapError):
                parameters |= convert(now, {name: value})
    return parameters


def _changes(before: dict[str, Any], now: dict[str, Any]) -> Iterator[str]:
    for name in {**now, **before}:
        old, new = before.get(name), now.get(name)
        if identity({name: old}) == identity({name: new}) or old == new:
            continue
        if name == "files" and isinstance(old, list) and isinstance(new, list):
            differing = [file for file in old + new if (file in old) != (file in new)]
            names = (str(file.get("name")) for file in differing if isinstance(file, dict))
            yield f"changed files: {', '.join(dict.fromkeys(names)) or 'their order'}"
        elif name == "programs" and isinstance(old, dict) and isinstance(new, dict):
            same_names = old.keys() == new.keys()
            yield "a program changed" if same_names else f"programs were {', '.join(old)}"
        elif isinstance(old, dict) and isinstance(new, dict):
            yield from _changes(old, new)
        else:
            yield f"{name} was {json.dumps(old)}, not {json.dumps(new)}"
