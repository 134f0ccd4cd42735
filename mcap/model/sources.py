"""What a DOMAIN argument stands for: files, and perhaps an outside environment."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from mcap.errors import McapError, Place, suggestion
from mcap.limits import Limits
from mcap.logic.facts import State
from mcap.model.simulator import load_simulator
from mcap.resources import DOMAINS

PathLike = str | os.PathLike[str]


class World(Protocol):
    """One episode of the real world. Facts and actions are text, as Prolog prints them."""

    @property
    def state(self) -> State: ...

    @property
    def terminal(self) -> bool: ...

    def metrics(self) -> dict[str, float]: ...

    def step(self, action: str) -> float:
        """Act, and return r + R(s')."""


class Environment(Protocol):
    """A world that is not the planner's model."""

    @property
    def length(self) -> int | None:
        """The number of steps after which it ends an episode itself."""

    def start(self, seed: int) -> World: ...


@dataclass(frozen=True, kw_only=True)
class Source:
    """`generated` is Prolog text by label; `data` lists further files that the domain reads."""

    name: str
    rules: Sequence[Path] = ()
    generated: Mapping[str, str] = field(default_factory=dict)
    programs: Mapping[str, Path] = field(default_factory=dict)
    simulator: Any = None
    environment: Environment | None = None
    data: Sequence[Path] = ()


def bundled() -> dict[str, Path]:
    return {path.parent.name: path.parent for path in sorted(DOMAINS.glob("*/domain.pl"))}


def find_source(domain: PathLike, limits: Limits) -> Source:
    """A bundled name wins over a folder of that name, which is then written `./name`."""
    name = os.fspath(domain)
    path = bundled().get(name, Path(name)) if isinstance(domain, str) else Path(name)
    try:
        is_folder, exists = path.is_dir(), path.exists()
    except OSError:
        is_folder = exists = False
    if not exists or not name:
        raise McapError(
            f"there is no domain {name!r}: give a folder, a .pl file, or one of "
            f"{', '.join(bundled())}{suggestion(name, bundled())}"
        )
    return _folder_source(name, path, limits) if is_folder else Source(name=name, rules=[path])


def programs_in(folder: Path) -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder.iterdir()) if path.suffix == ".mcap"}


def _folder_source(name: str, folder: Path, limits: Limits) -> Source:
    if not (folder / "domain.pl").is_file():
        raise McapError("a domain's folder must hold domain.pl", Place(str(folder)))
    simulator, data = None, []
    if (folder / "simulator.py").is_file():
        simulator = load_simulator(folder / "simulator.py", limits)
        data = [path for path in sorted(folder.iterdir()) if path.suffix == ".py"]
        data += [folder / each for each in getattr(simulator, "FILES", ())]
    rules, programs = [folder / "domain.pl"], programs_in(folder)
    return Source(name=name, rules=rules, programs=programs, simulator=simulator, data=data)
