"""One domain's Prolog module: loading it, reading terms in it, and wording its errors."""

from __future__ import annotations

import itertools
import json
import weakref
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from mcap.errors import McapError, SourceLocation, suggestion
from mcap.limits import Limits
from mcap.swipl import bridge
from mcap.swipl.bridge import Refusal, Row
from mcap.swipl.files import Files, SourceText, without_detours
from mcap.terms.lexical import quote_string, screen
from mcap.terms.reader import read_tree
from mcap.terms.term import Term
from mcap.terms.values import Value, from_json

_module_numbers = itertools.count(1)

BORROWED = (
    "{} belongs to another module, so plain SWI-Prolog would not find it here; "
    "export it there and import it here"
)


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
    """`roots` are Prolog files, loaded after the `generated` texts, which are named by label.

    `differences` are those warnings where the domain means more than in plain SWI-Prolog.
    """

    def __init__(
        self, roots: Sequence[Path | SourceText], generated: Mapping[str, str], limits: Limits
    ) -> None:
        self.limits = limits
        self.files = Files(limits)
        self.revision = 0
        self.warnings: list[Problem] = []
        self.differences: list[Problem] = []
        self.initial: list[str] = []
        self.roles: dict[str, str] = {}
        self._limits_term = bridge.limits_term(limits)
        self.name = f"mcap_domain_{next(_module_numbers)}"
        weakref.finalize(self, bridge.abandon, self.name)
        self._load(roots, generated)
        self._list_predicates("analyse")
        for file, line, name in self.ask("borrowings", "the domain's rules"):
            if place := self.files.place(file, line):
                self.warnings.append(Problem(*place[:2], "warning", BORROWED.format(name)))
                self.differences.append(self.warnings[-1])

    def request(self, question: str) -> list[Row]:
        files = self.files
        try:
            reply = bridge.request(self.name, question, self._limits_term, files.answer)
        finally:
            failure, files.failure = files.failure, None
            if failure:
                raise failure from None
        self.revision = reply.revision
        return reply.rows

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
        message = without_detours(refusal.text)
        if refusal.kind == "unknown":
            message = self.unknown_predicate(refusal.text)
        if refusal.file:
            asked = f" at {place}" if place else ""
            context = f" (in {subject}{asked})" if subject else ""
            return McapError(message + context, self.files.place(refusal.file, refusal.line))
        return McapError(f"{message} (in {subject})" if subject else message, place)

    def unknown_predicate(self, indicator: str) -> str:
        defined = [known for known, role in self.roles.items() if role != "undefined"]
        if indicator in defined:
            return f"unknown predicate {indicator}: it is not imported from the module that has it"
        return f"unknown predicate {indicator}{suggestion(indicator, defined)}"

    def defines(self, indicator: str) -> bool:
        return self.roles.get(indicator, "undefined") != "undefined"

    def is_fluent(self, indicator: str) -> bool:
        return self.roles.get(indicator) == "fluent"

    def read_term(self, text: str, place: SourceLocation) -> Term:
        ((tree,),) = self.ask(f"term({quote_string(text)})", "", place)
        return read_tree(tree)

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
        self._list_predicates("predicates")

    def _list_predicates(self, request: str) -> None:
        rows = self.ask(request, "the domain's rules")
        self.roles = {f"{name}/{arity}": role for name, arity, role in rows}

    def _load(self, roots: Sequence[Path | SourceText], generated: Mapping[str, str]) -> None:
        texts = [self.files.add_text(label, text) for label, text in generated.items()]
        files = [self.files.add_file(root) for root in roots]
        last = SourceLocation(self.files.labels[-1])
        rows = self.ask(f"load({texts},{files})", "loading", last)
        self.files.drop_texts()
        self.initial = [row[1] for row in rows if row[0] == "initial"]
        errors = []
        for finding in (Refusal(row) for row in rows if row[0] != "initial"):
            file, line, _ = self.files.place(finding.file, finding.line) or last
            message = self.error(finding, "a directive" * (finding.kind == "limit"), None).message
            if finding.kind not in ("warning", "difference"):
                errors.append(Problem(file, line, "error", message))
                continue
            self.warnings.append(Problem(file, line, "warning", message))
            if finding.kind == "difference":
                self.differences.append(self.warnings[-1])
        if errors:
            raise LoadError(errors)
