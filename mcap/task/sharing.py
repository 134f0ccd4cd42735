"""Work that two clauses have in common is done once.

Clauses such as those of `sublist/2` make the same recursive call, so each level would double it.
"""

from __future__ import annotations

from collections.abc import Mapping

from mcap.task.flow import cells_of
from mcap.task.simplify import renamed, variables_in
from mcap.task.task import Code, Node, bodies


def shared(code: Code) -> Code:
    """It leaves copies that may no longer be read."""
    return _Sharer(cells_of(code)).code(code, {})


class _Sharer:
    """`cells` are the variables that are set more than once."""

    def __init__(self, cells: set[Node]) -> None:
        self._cells = cells

    def code(self, code: Code, outside: Mapping[Node, Node]) -> Code:
        """`outside` has the first variable for each other one, and for each expression, that is
        computed on every way here."""
        known, done = dict(outside), []
        for written in self._joined(code):
            inner = bodies(written)
            statement = renamed(written[: len(written) - len(inner)], known)
            match statement:
                case ("let", target, ("term", ("var", _) as first)) if self._is_steady(statement):
                    known[target] = first
                case ("let", target, ("part" | "invoke", *_) as own) if self._is_steady(statement):
                    if known.setdefault(own, target) != target:
                        known[target] = known[own]
                        statement = "let", target, ("term", known[own])
            # What remembered code takes from outside would become part of its key.
            inside = _copies(known) if statement[0] == "remember" else known
            done.append((*statement, *(self.code(each, inside) for each in inner)))
        return tuple(done)

    def _joined(self, code: Code) -> Code:
        done: list[Node] = []
        for statement in code:
            last = done[-1] if done else ()
            if statement[:2] == last[:2] and last[0] == "if" and self._is_steady(last[1]):
                done[-1] = "if", last[1], (*last[2], *statement[2]), (*last[3], *statement[3])
            else:
                done.append(statement)
        return done

    def _is_steady(self, node: Node) -> bool:
        return self._cells.isdisjoint(variables_in(node))


def _copies(known: Mapping[Node, Node]) -> Mapping[Node, Node]:
    return {each: first for each, first in known.items() if each[0] == "var"}
