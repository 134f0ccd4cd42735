"""Has the results of sorting and of recursions remembered, which SWI-Prolog cannot weigh.

How long those take depends on their arguments, so the engines find out whether it pays.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping

from mcap.task.task import Code, Function, Node, bodies, statements, with_bodies

_LEAST_EFFORT = 30


def with_calls_remembered(function: Function, procedures: Mapping[int, Function]) -> Function:
    """But for the calls inside a recursion, of which the outermost stands for all."""
    widths = {
        number: None if procedure.result else procedure.width
        for number in _invoked(function.body)
        if not (procedure := procedures[number]).tabled
        and function.name not in _reached(number, procedures)
    }
    return function._replace(body=_remembering(function.body, widths))


def _remembering(code: Code, widths: Mapping[int, int | None]) -> Code:
    done: list[Node] = []
    for statement in code:
        match statement:
            case ("let", target, ("invoke", number, _)) if number in widths:
                width = widths[number]
                result: Node = ("term", target) if width is None else ("rows", target, width)
            case ("let", target, ("sorted", *_)):
                result = "term", target
            case _:
                own = [_remembering(each, widths) for each in bodies(statement)]
                done.append(with_bodies(statement, own))
                continue
        done.append(("remember", (result,), _LEAST_EFFORT, (statement,)))
    return tuple(done)


def _invoked(code: Code) -> set[int]:
    return {each[2][1] for each in statements(code) if each[0] == "let" and each[2][0] == "invoke"}


def _reached(start: int, procedures: Mapping[int, Function]) -> Collection[str]:
    found, pending = {start}, [start]
    while pending:
        new = _invoked(procedures[pending.pop()].body) - found
        found |= new
        pending += new
    return {procedures[each].name for each in found}
