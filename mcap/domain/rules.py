"""Adding what `--rules` names to a domain."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Sequence
from pathlib import Path

from mcap.domain.sources import programs_in
from mcap.errors import McapError, suggestion
from mcap.frontends.spec import DYNAMICS, DomainSpec, PathLike
from mcap.limits import Limits
from mcap.resources import DOMAINS
from mcap.swipl.module import PrologModule


def bundled_rules() -> dict[str, Path]:
    return {path.parent.name: path.parent for path in sorted(DOMAINS.glob("outside/*/rules.pl"))}


def with_rules(spec: DomainSpec, rules: Sequence[PathLike], limits: Limits) -> DomainSpec:
    """Add Prolog files, or folders with rules.pl and programs, or bundled ones by name.

    Rules that declare dynamics replace the planner's model of an outside environment.
    """
    if isinstance(rules, str | os.PathLike):
        raise McapError("rules is a list of files, not one file")
    for path in map(_find_rules, rules):
        programs = programs_in(path) if path.is_dir() else {}
        spec = dataclasses.replace(
            spec,
            rules=[*spec.rules, path / "rules.pl" if path.is_dir() else path],
            programs={**spec.programs, **programs},
        )
    loaded = None
    if rules and spec.environment is not None:
        generated = {label: text for label, text in spec.generated.items() if label != DYNAMICS}
        loaded = PrologModule(spec.rules, generated, limits)
        if loaded.defines("outcome/3"):
            spec = dataclasses.replace(
                spec, generated=generated, simulator=None, factored=None, hidden_state=False
            )
    if spec.complete is None:
        return spec
    generated = {**spec.generated, **spec.complete(loaded)}
    return dataclasses.replace(spec, generated=generated, complete=None)


def _find_rules(rules: PathLike) -> Path:
    name, known = os.fspath(rules), bundled_rules()
    if isinstance(rules, str) and name in known:
        return known[name]
    if not os.path.exists(name):  # noqa: PTH110 (Path.exists raises on a name that is too long)
        raise McapError(
            f"there are no rules {name!r}: give a .pl file, a folder with rules.pl, or one of "
            f"{', '.join(known)}{suggestion(name, known)}"
        )
    return Path(name)
