"""How `pot` came to its result, for explaining it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from mcap.language import nodes
from mcap.language.nodes import Node
from mcap.language.program import Calls, Scope
from mcap.language.semantics import ANY_ACTION, Answers, Interpreter, Options
from mcap.terms.term import Printed, Substitution, Term


@dataclass
class Derivation:
    """`parts` are those that were looked at, in order. `holds` tells of the node's own guard."""

    node: Node
    result: Options = Options()
    parts: list[Derivation] = field(default_factory=list)
    holds: bool = False


class Obstacle(NamedTuple):
    """Why part of a program offers nothing. `kind` is action, guard, negation or priority."""

    kind: str
    term: Term


def derive(node: Node, scope: Scope, answers: Answers) -> Derivation:
    deriver = _Deriver(scope, answers)
    deriver.pot(node)
    return deriver.current.parts[0]


class _Deriver(Interpreter):
    def __init__(self, scope: Scope, answers: Answers) -> None:
        super().__init__(scope, answers)
        self.current = Derivation(nodes.SKIP)

    def pot(self, node: Node, calls: Calls = ()) -> Options:
        outer, self.current = self.current, Derivation(node)
        outer.parts.append(self.current)
        self.current.result = result = super().pot(node, calls)
        self.current = outer
        return result

    def solutions(self, guard: Term, body: Node) -> Sequence[Substitution]:
        found = super().solutions(guard, body)
        self.current.holds = bool(found)
        return found


def obstacles(derivation: Derivation) -> Iterator[Obstacle]:
    """Each guard and precondition that stood in the way."""
    node, parts = derivation.node, derivation.parts
    if isinstance(node, nodes.Guarded | nodes.If):
        if derivation.holds == isinstance(node, nodes.Unless):
            yield Obstacle("negation" if derivation.holds else "guard", node.query)
    elif not parts and not derivation.result.options:
        action = node.first if isinstance(node, nodes.Seq) else node
        if isinstance(action, nodes.Action):
            yield Obstacle("action", action.term)
        elif isinstance(action, nodes.AnyAction):
            yield Obstacle("action", ANY_ACTION.at(action.place))
    for part in parts:
        yield from obstacles(part)
    if isinstance(node, nodes.Priority) and parts[0].result.options:
        first = parts[0].result.options[0]
        yield Obstacle("priority", Printed(first.action).at(first.place))
