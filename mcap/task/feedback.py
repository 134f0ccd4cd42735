"""Finds the calls to SWI-Prolog whose answer, kept in a fluent, is a later step's question.

Such a call tends to meet ever new cases, so remembering its answers does not help.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from mcap.task.flow import variables_set
from mcap.task.simplify import variables_in, variables_read
from mcap.task.task import Function, Node, Task, bodies, statements


def fed_back(task: Task) -> set[Node]:
    """Their notes, as the task's code has them."""
    flow = _Flow(task)
    columns = {each: flow.reached(each) for each in list(flow.edges) if each[0] == "column"}
    return {
        call[1]
        for call in list(flow.edges)
        if call[0] == "call" and any(call in columns.get(each, ()) for each in flow.reached(call))
    }


class _Flow:
    """Where values go, among variables, columns of fluents, calls and the rows of functions."""

    def __init__(self, task: Task) -> None:
        self._procedures = task.procedures
        self.edges: dict[Node, set[Node]] = defaultdict(set)
        for function in task.functions:
            if function.result is not None:
                self._link(_own(function, [function.result]), [("rows", function.name)])
            for statement in statements(function.body):
                self._follow(function, statement)

    def reached(self, start: Node) -> set[Node]:
        found, pending = {start}, [start]
        while pending:
            new = self.edges[pending.pop()] - found
            found |= new
            pending += new
        return found

    def _link(self, sources: Iterable[Node], targets: list[Node]) -> None:
        for source in sources:
            self.edges[source].update(targets)

    def _follow(self, function: Function, statement: Node) -> None:
        read = _own(function, variables_read(statement))
        targets = _own(function, variables_set(statement))
        match statement:
            case ("scan", ("fluent", fluent), columns, _):
                for position, (way, term) in enumerate(columns):
                    if way == "out":
                        self._link([("column", fluent, position)], _own(function, [term]))
            case ("let", _, ("ask", _, _, note, _)):
                self._link(read, [("call", note)])
                self._link([("call", note)], targets)
            case ("let", _, ("invoke", number, _)):
                callee = self._procedures[number]
                self._link(read, _own(callee, callee.parameters))
                self._link([("rows", callee.name)], targets)
            case ("push", buffer, _):
                self._link(read, _own(function, [buffer]))
            case ("yield", _):
                self._link(read, [("rows", function.name)])
            case _:
                self._link(read, targets)
        for name, terms in _added_facts(statement[: len(statement) - len(bodies(statement))]):
            for position, term in enumerate(terms):
                column = "column", (name, len(terms)), position
                self._link(_own(function, variables_in(term)), [column])


def _own(function: Function, variables: Iterable[Node]) -> list[Node]:
    return [("variable", function.name, each) for each in variables]


def _added_facts(node: Any) -> Iterator[tuple[str, Node]]:
    match node:
        case ("make", "+", (("make", name, terms),)):
            yield name, terms
        case ("const" | "note", *_):
            pass
        case tuple():
            for part in node:
                yield from _added_facts(part)
