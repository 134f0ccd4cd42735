"""What a piece of a task's code reads."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from mcap.task.simplify import variables_read
from mcap.task.task import LOOPS, Code, Fluent, Function, Node, bodies, statements, with_bodies

# Looking at more slices of a fluent takes about as long as the code that reads them.
_MOST_SLICES = 3
_FREE_LOOPS = 2

Slice = tuple[Node | None, ...]
"""The facts of a fluent that have these terms; None stands for any."""


def free_variables(code: Code) -> list[Node]:
    """Those that the code reads but does not set."""
    inner = list(statements(code))
    own = {variable for statement in inner for variable in variables_set(statement)}
    read = (variable for statement in inner for variable in variables_read(statement))
    return list(dict.fromkeys(variable for variable in read if variable not in own))


def without_unset_reads(code: Code, parameters: Sequence[Node]) -> Code:
    """Dropping a branch may drop all that sets a variable. What reads it then never runs."""
    while unset := set(free_variables(code)).difference(parameters):
        code = _bailing_at(unset, code)
    return code


def _bailing_at(unset: set[Node], code: Code) -> Code:
    done: list[Node] = []
    for statement in code:
        if not unset.isdisjoint(variables_read(statement)):
            return *done, ("bail", None)
        inner = [_bailing_at(unset, each) for each in bodies(statement)]
        done.append(with_bodies(statement, inner))
    return tuple(done)


def may_run_long(body: Code, depth: int) -> bool:
    """Of a loop that is so deep among loops. Such a one burns fuel."""
    return depth > _FREE_LOOPS and any(each[0] in LOOPS for each in statements(body))


def cells_of(code: Code) -> set[Node]:
    """The variables that are set in more than one place."""
    counts = Counter(each for statement in statements(code) for each in variables_set(statement))
    return {each for each, count in counts.items() if count > 1}


def variables_set(statement: Node) -> Iterator[Node]:
    match statement:
        case ("let" | "range" | "items" | "start", target, *_):
            yield target
        case ("scan", _, columns, _):
            yield from (term for way, term in columns if way == "out")
        case ("each", _, targets, _):
            yield from targets


def fluents_read(code: Code, procedures: Mapping[int, Function]) -> list[Fluent]:
    found: dict[Fluent, None] = {}
    pending, seen = [code], set()
    while pending:
        for statement in statements(pending.pop()):
            match statement:
                case ("scan", ("fluent", fluent), *_) | (
                    "if",
                    ("holds", ("fluent", fluent), _),
                    *_,
                ):
                    found[fluent] = None
                case ("let", _, ("ask", _, fluents, *_)):
                    found.update(dict.fromkeys(fluents))
                case ("let", _, ("invoke", number, _)) if number not in seen:
                    seen.add(number)
                    pending.append(procedures[number].body)
    return list(found)


def slices_read(code: Code, procedures: Mapping[int, Function]) -> dict[Fluent, list[Slice]]:
    """For the fluents of which the code reads only a few slices, known before it runs."""
    free, found = set(free_variables(code)), dict[Fluent, dict[Slice, None]]()
    for statement in statements(code):
        match statement:
            case ("scan", ("fluent", fluent), columns, _):
                terms = [term if way == "in" else None for way, term in columns]
            case ("if", ("holds", ("fluent", fluent), terms), *_):
                pass
            case _:
                continue
        known = (each if each and (each[0] == "const" or each in free) else None for each in terms)
        found.setdefault(fluent, {})[tuple(known)] = None
    calls = [each for each in statements(code) if each[0] == "let"]
    for fluent in fluents_read(calls, procedures):
        found.pop(fluent, None)
    widest = {fluent: _widest(list(slices)) for fluent, slices in found.items()}
    return {
        fluent: slices
        for fluent, slices in widest.items()
        if len(slices) <= _MOST_SLICES and all(map(any, slices))
    }


def _widest(slices: list[Slice]) -> list[Slice]:
    def covers(wide: Slice, narrow: Slice) -> bool:
        return wide != narrow and all(a in (None, b) for a, b in zip(wide, narrow, strict=True))

    return [each for each in slices if not any(covers(other, each) for other in slices)]


def renumbered(node: Any, numbers: dict[Node, int] | None = None) -> Any:
    """With its variables and labels numbered as they come, so that copies of code are equal."""
    numbers = {} if numbers is None else numbers
    match node:
        case ("var", _):
            return "var", numbers.setdefault(node, len(numbers))
        case ("block" | "leave" as kind, int(label), *body):
            own = numbers.setdefault(("label", label), len(numbers))
            return kind, own, *(renumbered(each, numbers) for each in body)
        case ("small" | "entry" as kind, index, entries):
            return kind, renumbered(index, numbers), entries
        case ("const" | "fluent" | "note", *_):
            return node
        case tuple():
            return tuple([renumbered(each, numbers) for each in node])
    return node
