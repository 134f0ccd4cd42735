"""Everything that decides how an experiment's episodes go, in a form that workers can be sent."""

from __future__ import annotations

import dataclasses
import os
import pickle
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from mcap.domain.arguments import DomainArgs
from mcap.domain.domain import Domain
from mcap.domain.rules import bundled_rules
from mcap.domain.sources import bundled, find_program, outside_name
from mcap.episode import world
from mcap.episode.episode import Episode
from mcap.errors import McapError
from mcap.experiment.files import File, read_files
from mcap.frontends.spec import PathLike
from mcap.language.program import Program
from mcap.search.root import SEARCHES
from mcap.search.settings import Settings, as_json, require_whole, steps_or_default

# So that experiments with neighbouring seeds share no instance.
SEED_STRIDE = 1_000_000

Locate = Callable[[Path], Path]
"""Tells where a worker finds one of the user's files."""


def located(given: DomainArgs, locate: Locate) -> DomainArgs:
    """The same arguments, with the user's files where a worker finds them."""
    return dataclasses.replace(
        given,
        domain=_located_domain(given.domain, locate),
        state=given.state and locate(given.state),
        rules=tuple(locate(each) if isinstance(each, Path) else each for each in given.rules),
    )


def _located_domain(domain: str | Path, locate: Locate) -> str | Path:
    if isinstance(domain, Path):
        return locate(domain)
    # Files may be parts of a name, as in rddl:DOMAIN.rddl:INSTANCE.rddl.
    kind, *parts = domain.split(":")
    found = (str(locate(Path(part))) if _is_file(part, locate) else part for part in parts)
    return ":".join([kind, *found])


def _is_file(part: str, locate: Locate) -> bool:
    return bool(part) and os.path.exists(locate(Path(part)))  # noqa: PTH110 (never raises)


def domain_argument(domain: PathLike) -> str | Path:
    """A name that every worker knows stays a string; a file or a folder becomes a path."""
    if not isinstance(domain, str | os.PathLike):
        raise McapError("workers load the domain themselves, so give its name or its path")
    if isinstance(domain, str) and (not domain or domain in bundled()):
        return domain
    return outside_name(domain) or Path(domain)


def rules_argument(rules: PathLike) -> str | Path:
    return rules if isinstance(rules, str) and rules in bundled_rules() else Path(rules)


@dataclass(frozen=True)
class ProgramArg:
    """A program by its name in the domain, by its file, or by its text."""

    source: str | Path
    is_text: bool = False

    def load(self, domain: Domain, locate: Locate = Path) -> Program:
        if isinstance(self.source, Path):
            return domain.program(locate(self.source))
        return domain.parse(self.source) if self.is_text else domain.program(self.source)


@dataclass(frozen=True, kw_only=True)
class Design:
    """`settings` have their defaults filled in, and `description` heads episodes.jsonl."""

    domain_args: DomainArgs
    home: Path  # The folder in which the user gave them.
    programs: dict[str, ProgramArg]
    scenarios: tuple[str, ...]
    settings: Settings
    steps: int
    files: tuple[File, ...]
    description: dict[str, Any]

    def seed_of(self, episode: int) -> int:
        return self.settings.seed + SEED_STRIDE * episode


def package_version() -> str:
    return version("mcap-planner")


def make_design(
    domain_args: DomainArgs,
    programs: Sequence[PathLike],
    texts: Sequence[str],
    scenarios: Sequence[str],
    settings: Settings,
    steps: int | None,
) -> Design:
    """Load everything once, so that mistakes show before a file is written or a worker starts."""
    # The workers already use the cores.
    settings = dataclasses.replace(settings, threads=settings.threads or 1)
    try:
        pickle.dumps(settings.estimate)
    except (pickle.PicklingError, AttributeError, TypeError):
        raise McapError(
            "workers cannot be sent this estimate; define the function at the top of a module"
        ) from None
    domain = domain_args.load(settings.seed)
    loaded = domain.loaded
    program_args = _program_args(domain, programs, texts)
    parsed = {label: program_arg.load(domain) for label, program_arg in program_args.items()}
    scenarios = tuple(dict.fromkeys(scenarios or world.scenarios(loaded)))
    steps = steps_or_default(steps, loaded)
    require_whole("steps", steps, 1)
    for scenario in scenarios:
        episode = Episode(domain, next(iter(parsed.values())), settings, scenario=scenario)
    files = read_files(files_in_use(domain, program_args))
    given = domain_args.parameters
    description = {
        "mcap": package_version(),
        "domain": str(domain_args.domain),
        "programs": {label: str(program) for label, program in parsed.items()},
        "scenarios": list(scenarios),
        "steps": steps,
        **as_json(episode.settings),
        "search_version": SEARCHES[settings.search].version,
        # An outside environment takes its parameters itself.
        "parameters": loaded.parameters or {name: str(each) for name, each in given.items()},
        "limits": dataclasses.asdict(domain_args.limits),
        "files": [{"name": file.path.name, "sha256": file.checksum} for file in files],
    }
    return Design(
        domain_args=domain_args,
        home=Path.cwd(),
        programs=program_args,
        scenarios=scenarios,
        settings=episode.settings,
        steps=steps,
        files=files,
        description=description,
    )


def files_in_use(
    domain: Domain, program_args: dict[str, ProgramArg], locate: Locate = Path
) -> list[Path]:
    """The domain's files, without the programs that the experiment does not run."""
    offered = domain.loaded.spec.programs
    paths = [path for path in domain.loaded.files if path not in offered.values()]
    for program_arg in program_args.values():
        if isinstance(program_arg.source, Path):
            paths.append(locate(program_arg.source))
        elif not program_arg.is_text and program_arg.source in offered:
            paths.append(offered[program_arg.source])
    return paths


def _program_args(
    domain: Domain, programs: Sequence[PathLike], texts: Sequence[str]
) -> dict[str, ProgramArg]:
    """By label: a program's name, a file's stem, or its path where the stem is not unique."""
    offered = domain.loaded.spec.programs
    if not programs and not texts:
        programs = ["main", "mcts"] if "main" in offered else ["mcts"]
    sources: list[str | Path] = []
    for given in programs:
        file = find_program(domain.loaded.spec, given)
        is_name = isinstance(given, str) and (file is None or given in offered)
        sources.append(str(given) if is_name else Path(given))
    labels = {each: each.stem if isinstance(each, Path) else each for each in sources}
    inline = {
        f"inline{number if len(texts) > 1 else ''}": ProgramArg(text, is_text=True)
        for number, text in enumerate(texts, 1)
    }
    uses = Counter([*labels.values(), *inline])
    for source, label in labels.items():
        if isinstance(source, Path) and uses[label] > 1:
            labels[source] = str(source) if str(source) != label else f"./{label}"
    return {label: ProgramArg(source) for source, label in labels.items()} | inline
