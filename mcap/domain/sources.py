"""Finding what DOMAIN, `--rules` and `--program` name."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Sequence
from pathlib import Path

from mcap.errors import McapError, SourceLocation, suggestion
from mcap.frontends.parameters import Parameters, resolve
from mcap.frontends.plugin import load_simulator
from mcap.frontends.spec import DYNAMICS, DomainSpec, PathLike
from mcap.limits import Limits
from mcap.resources import DOMAINS
from mcap.swipl.module import PrologModule


def bundled() -> dict[str, Path]:
    return {path.parent.name: path.parent for path in sorted(DOMAINS.glob("*/domain.pl"))}


def bundled_rules() -> dict[str, Path]:
    return {path.parent.name: path.parent for path in sorted(DOMAINS.glob("outside/*/rules.pl"))}


def is_outside(domain: object) -> bool:
    return isinstance(domain, str) and domain.startswith(("gym:", "rddl:"))


def find_spec(domain: PathLike, limits: Limits, parameters: Parameters | None = None) -> DomainSpec:
    """A bundled name wins over a folder of that name, which is then written `./name`.

    `parameters` are for an outside environment, which takes them when it is made.
    """
    name = os.fspath(domain)
    if is_outside(domain):
        return _outside_spec(name, limits, parameters or {})
    path = bundled().get(name, Path(name)) if isinstance(domain, str) else Path(name)
    try:
        is_folder, exists = path.is_dir(), path.exists()
    except OSError:
        is_folder = exists = False
    if not exists or not name:
        raise McapError(
            f"there is no domain {name!r}: give a folder, a .pl file, gym:ID, "
            "rddl:NAME:INSTANCE, or one of "
            f"{', '.join(bundled())}{suggestion(name, bundled())}"
        )
    return _folder_spec(name, path, limits) if is_folder else DomainSpec(name=name, rules=[path])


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
    if rules and spec.environment is not None:
        generated = {label: text for label, text in spec.generated.items() if label != DYNAMICS}
        if PrologModule(spec.rules, generated, limits).defines("outcome/3"):
            return dataclasses.replace(
                spec, generated=generated, simulator=None, hidden_state=False
            )
    return spec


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


def _outside_spec(name: str, limits: Limits, parameters: Parameters) -> DomainSpec:
    kind, _, description = name.partition(":")
    if kind == "gym":
        from mcap.frontends.gym.environment import gym_spec

        return gym_spec(description, parameters)
    from mcap.frontends.rddl.environment import rddl_spec

    resolve({}, parameters)
    return rddl_spec(description, limits)


def find_program(spec: DomainSpec, name: PathLike | None) -> Path | None:
    """None stands for the built-in program."""
    programs = spec.programs
    if name is None:
        return programs.get("main")
    if isinstance(name, str) and (name in programs or name == "mcts"):
        return programs.get(name)
    if os.path.exists(name):  # noqa: PTH110 (Path.exists raises on a name that is too long)
        return Path(name)
    known = [*programs, "mcts"]
    raise McapError(
        f"there is no program {os.fspath(name)!r}: give a file, or one of "
        f"{', '.join(known)}{suggestion(os.fspath(name), known)}"
    )


def programs_in(folder: Path) -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder.iterdir()) if path.suffix == ".mcap"}


def _folder_spec(name: str, folder: Path, limits: Limits) -> DomainSpec:
    if not (folder / "domain.pl").is_file():
        raise McapError("a domain's folder must hold domain.pl", SourceLocation(str(folder)))
    simulator, data = None, []
    if (folder / "simulator.py").is_file():
        simulator = load_simulator(folder / "simulator.py", limits)
        data = [path for path in sorted(folder.iterdir()) if path.suffix == ".py"]
        data += [folder / each for each in getattr(simulator, "FILES", ())]
    rules, programs = [folder / "domain.pl"], programs_in(folder)
    return DomainSpec(name=name, rules=rules, programs=programs, simulator=simulator, data=data)
