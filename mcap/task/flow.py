"""What a piece of a task's code reads."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from mcap.task.simplify import variables_read
from mcap.task.task import Code, Fluent, Function, Node, statements


def free_variables(code: Code) -> list[Node]:
    """Those that the code reads but does not set."""
    inner = list(statements(code))
    own = {variable for statement in inner for variable in _set_by(statement)}
    read = (variable for statement in inner for variable in variables_read(statement))
    return list(dict.fromkeys(variable for variable in read if variable not in own))


def _set_by(statement: Node) -> Iterator[Node]:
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
                case ("scan", ("fluent", fluent), *_) | ("if", ("holds", (_, fluent), _), *_):
                    found[fluent] = None
                case ("let", _, ("ask", _, fluents, *_)):
                    found.update(dict.fromkeys(fluents))
                case ("let", _, ("invoke", number, _)) if number not in seen:
                    seen.add(number)
                    pending.append(procedures[number].body)
    return list(found)
