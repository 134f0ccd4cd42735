"""One domain's Prolog module: loading it, reading terms in it, and wording its errors."""

from __future__ import annotations

import itertools
import json
import os
import weakref
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from mcap.errors import McapError, SourceLocation, suggestion
from mcap.limits import Limits
from mcap.swipl import bridge
from mcap.swipl.bridge import Refusal, Row
from mcap.terms.lexical import quote_atom, quote_string, screen
from mcap.terms.values import Value, from_json
from mcap.text import read_text

_module_numbers = itertools.count(1)


class Fact(NamedTuple):
    text: str
    predicate: str
    place: SourceLocation | None = None


class Problem(NamedTuple):
    """A finding about a file; `severity` is "error" or "warning"."""

    file: str
    line: int | None
    severity: str
    message: str


class LoadError(McapError):
    """Every error in a domain's Prolog files."""

    def __init__(self, problems: Sequence[Problem]) -> None:
        first, *others = problems
        lines = [
            f"{SourceLocation(other.file, other.line)}: {other.message}" for other in others[:9]
        ]
        super().__init__("\n".join([first.message, *lines]), SourceLocation(first.file, first.line))
        self.problems = problems

    def __reduce__(self) -> tuple[type[LoadError], tuple[Sequence[Problem]]]:
        return LoadError, (self.problems,)


def string_list(texts: Iterable[str]) -> str:
    return f"[{','.join(map(quote_string, texts))}]"


class PrologModule:
    """`roots` are Prolog files, loaded after the `generated` texts, which are named by label."""

    def __init__(self, roots: Sequence[Path], generated: Mapping[str, str], limits: Limits) -> None:
        self.limits = limits
        self._limits_term = bridge.limits_term(limits)
        self.files: list[Path] = []
        self.warnings: list[Problem] = []
        self.initial: list[str] = []
        self.roles: dict[str, str] = {}
        self._labels: list[str] = []
        self._texts: list[str] = []
        self._load(roots, generated)
        self._analyse()

    def request(self, question: str) -> list[Row]:
        return bridge.request(self._module, question, self._limits_term)

    def ask(self, question: str, subject: str, place: SourceLocation | None = None) -> list[Row]:
        """As `request`, with errors worded for the user as being about `subject`."""
        try:
            return self.request(question)
        except Refusal as refusal:
            raise self.error(refusal, subject, place) from None

    def error(self, refusal: Refusal, subject: str, place: SourceLocation | None) -> McapError:
        if refusal.line and not refusal.file and place:
            place = SourceLocation(place.file, int(refusal.line))
        if refusal.kind == "limit":
            name = "stack_mb" if refusal.text == "stack" else refusal.text
            return self.limits.refusal(name, subject or "the text", place)
        message = refusal.text
        if refusal.kind == "unknown":
            message = self.unknown_predicate(refusal.text)
        if refusal.file:
            asked = f" at {place}" if place else ""
            context = f" (in {subject}{asked})" if subject else ""
            return McapError(message + context, self.place(refusal.file, refusal.line))
        return McapError(f"{message} (in {subject})" if subject else message, place)

    def unknown_predicate(self, indicator: str) -> str:
        defined = [known for known, role in self.roles.items() if role != "undefined"]
        return f"unknown predicate {indicator}{suggestion(indicator, defined)}"

    def place(self, file: str, line: str) -> SourceLocation | None:
        """Prolog knows the files by number, so that no path can trouble it."""
        number = file.rpartition("mcap-file-")[2]
        if not number.isdigit():
            return None
        return SourceLocation(self._labels[int(number)], int(line) if line else None)

    def defines(self, indicator: str) -> bool:
        return self.roles.get(indicator, "undefined") != "undefined"

    def is_fluent(self, indicator: str) -> bool:
        return self.roles.get(indicator) == "fluent"

    def read_term(self, text: str, place: SourceLocation) -> tuple[str, str, list[str]]:
        """A user's term as Prolog prints it, its name, and its arguments."""
        (shown, name), arguments = self.ask(f"term({quote_string(text)})", "", place)
        return shown, name, arguments

    def read_facts(self, texts: Sequence[str], origin: str) -> list[Fact]:
        """Ground facts, one a text. Nothing is run."""
        for text in texts:
            try:
                screen(text, origin, self.limits)
            except McapError as error:
                raise McapError(f"{error.message} (in {origin}: {text[:80]!a})") from None
        try:
            rows = self.request(f"canonical({string_list(texts)})")
        except Refusal as refusal:
            if len(texts) == 1:
                raise self.error(refusal, f"{origin}: {texts[0][:80]}", None) from None
            half = len(texts) // 2  # Halve until the culprit stands alone.
            return self.read_facts(texts[:half], origin) + self.read_facts(texts[half:], origin)
        return [Fact(text, f"{name}/{arity}") for text, name, arity in rows]

    def read_fact_file(self, text: str, file: str) -> list[Fact]:
        screen(text, file, self.limits)
        rows = self.ask(f"facts({quote_string(text)})", "", SourceLocation(file))
        return [
            Fact(fact, f"{name}/{arity}", SourceLocation(file, int(line)))
            for line, fact, name, arity in rows
        ]

    def structures(self, texts: Sequence[str]) -> list[Value]:
        rows = self.ask(f"structure({string_list(texts)})", "a term")
        try:
            return [from_json(json.loads(row[0])) for row in rows]
        except RecursionError:
            raise McapError("a term is nested too deep to be handed to Python") from None

    def replace_static(self, facts: Sequence[str]) -> None:
        self.ask(f"replace({string_list(facts)})", "the static facts")
        self._analyse()

    def _analyse(self) -> None:
        rows = self.ask("analyse", "the domain's rules")
        self.roles = {f"{name}/{arity}": role for name, arity, role in rows}

    def _load(self, roots: Sequence[Path], generated: Mapping[str, str]) -> None:
        """Load again in a fresh module until Prolog asks for no further file."""
        numbers = [self._add_text(label, text) for label, text in generated.items()]
        numbers += [self._add_file(root) for root in roots]
        links = {("", f"root{number}"): number for number in numbers}
        names = ",".join(name for _, name in links)
        while True:
            self._module = f"mcap_domain_{next(_module_numbers)}"
            discard = weakref.finalize(self, bridge.abandon, self._module)
            sources = ",".join(
                f"source({quote_atom(origin)},{quote_atom(name)},'/mcap-file-{number}',"
                f"{quote_string(self._texts[number])})"
                for (origin, name), number in links.items()
            )
            rows = self.ask(
                f"load([{names}],[{sources}])", "loading", SourceLocation(self._labels[-1])
            )
            wanted = [row[1:] for row in rows if row[0] == "wanted"]
            if not wanted:
                break
            discard()
            for origin, line, quoted in wanted:
                name = json.loads(quoted)
                links[origin, name] = self._include(name, self.place(origin, line))
        self._texts.clear()
        self.initial = [row[1] for row in rows if row[0] == "initial"]
        self._report([Refusal(row) for row in rows if row[0] != "initial"])

    def _report(self, findings: list[Refusal]) -> None:
        errors = []
        for finding in findings:
            place = self.place(finding.file, finding.line) or SourceLocation(self._labels[-1])
            message = self.error(finding, "a directive" * (finding.kind == "limit"), None).message
            if finding.kind == "warning":
                self.warnings.append(Problem(place.file, place.line, "warning", message))
            else:
                errors.append(Problem(place.file, place.line, "error", message))
        if errors:
            raise LoadError(errors)

    def _include(self, name: str, origin: SourceLocation | None) -> int:
        path = Path(origin.file if origin else "").parent / name
        for candidate in (path.parent / f"{path.name}.pl", path):
            if os.path.isfile(candidate):  # noqa: PTH113 (Path raises on a name that is too long)
                return self._add_file(candidate)
        raise McapError(f"cannot include {name}: there is no file {path}", origin)

    def _add_file(self, path: Path) -> int:
        for known in self.files:
            if known.resolve() == path.resolve():
                return self._labels.index(str(known))
        number = self._add_text(str(path), read_text(path, self.limits))
        self.files.append(path)
        return number

    def _add_text(self, label: str, text: str) -> int:
        screen(text, label, self.limits)
        self._labels.append(label)
        self._texts.append(f"%{text}\n" if text.startswith("#!") else f"{text}\n")
        return len(self._labels) - 1
