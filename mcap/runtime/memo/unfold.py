"""A program's options as a decision graph.

The cases mirror mcap/language/semantics.py, and a property test holds the two
together. Here nothing is evaluated: each case says what to add to the graph
once a query's answers are known.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from mcap.language import nodes
from mcap.language.nodes import SKIP, Node, sequence, substitute
from mcap.language.program import Calls, Scope
from mcap.language.semantics import ANY_ACTION, passed_on
from mcap.runtime.memo.graph import BOTH, ELSE, FINAL, MATCHED, PRIORITY, THEN, TRY, Draft, Fill
from mcap.swipl.query import Answer
from mcap.task.queries import action_query, guard_query
from mcap.terms.reader import read_substitution
from mcap.terms.term import Term


class Context(NamedTuple):
    """`around` puts the rest of a part back into what surrounds it, innermost first."""

    calls: Calls = ()
    around: tuple[Callable[[Node], Node], ...] = ()

    def inside(self, wrap: Callable[[Node], Node]) -> Context:
        return Context(self.calls, (wrap, *self.around))

    def before(self, following: Node) -> Context:
        return self.inside(lambda rest: sequence(rest, following))


class Unfolder:
    """`option` makes the item for an action and the rest of the whole program."""

    def __init__(self, scope: Scope, has_poss: bool, option: Callable[[str, Node], Any]) -> None:
        self.scope = scope
        self.has_poss = has_poss
        self.option = option
        self._state = self._unfolded = 0

    def later(self, node: Node, context: Context) -> Fill:
        return lambda draft: self.add(draft, node, context)

    def add(self, draft: Draft, node: Node, context: Context) -> None:
        if draft.state != self._state:
            self._state, self._unfolded = draft.state, 0
        self._unfolded += isinstance(node, nodes.Call | nodes.Guarded | nodes.If | nodes.Action)
        if self._unfolded > self.scope.limits.program_size:
            raise self.scope.limits.refusal("program_size", "unfolding the program")
        match node:
            case nodes.Skip():
                draft.flags |= FINAL
            case nodes.Action():
                self._act(draft, node.term, SKIP, context)
            case nodes.AnyAction():
                self._act(draft, ANY_ACTION.at(node.place), SKIP, context)
            case nodes.Seq(first=nodes.Action() as first, binds=True):
                self._act(draft, first.term, node.rest, context)
            case nodes.Seq(first=nodes.Action() | nodes.AnyAction()):
                self.add(draft, node.first, context.before(node.rest))
            case nodes.Seq():
                head = self.later(node.first, context.before(node.rest))
                draft.join(THEN, head, self.later(node.rest, context))
            case nodes.Choice():
                for branch in node.branches:
                    self.add(draft, branch, context)
            case nodes.Interleave():
                self._pair(draft, BOTH, node, context)
            case nodes.Priority():
                self._pair(draft, PRIORITY, node, context)
            case nodes.When():
                self._guarded(node.query, node.body, context, 0)(draft)
            case nodes.Unless():
                matched = self._guarded(node.query, None, context, MATCHED)
                draft.join(ELSE, matched, self.later(node.body, context))
            case nodes.If():
                matched = self._guarded(node.query, node.body, context, MATCHED)
                draft.join(ELSE, matched, self.later(node.otherwise, context))
            case nodes.While() if node.query.text == "true":
                self.add(draft, node.body, context.before(node))
            case nodes.While():
                matched = self._guarded(node.query, node.body, context.before(node), MATCHED)
                draft.join(ELSE, matched, self.later(SKIP, context))
            case nodes.Repeat():
                draft.flags |= FINAL
                self.add(draft, node.body, context.before(node))
            case nodes.Try():
                draft.join(TRY, self.later(node.left, context), self.later(node.right, context))
            case nodes.Call():
                body, calls = self.scope.enter(node, context.calls)
                self.add(draft, body, context._replace(calls=calls))
            case _:
                raise AssertionError(node)

    def _act(self, draft: Draft, action: Term, following: Node, context: Context) -> None:
        names = passed_on(action, following)

        def offer(draft: Draft, answer: Answer) -> None:
            rest = substitute(following, read_substitution(names, answer[1:]))
            for wrap in context.around:
                rest = wrap(rest)
            draft.items.append(self.option(answer[0], rest))

        draft.ask(action_query(action, names, self.has_poss), offer)

    def _guarded(self, query: Term, body: Node | None, context: Context, flag: int) -> Fill:
        names = passed_on(query, body or SKIP)

        def enter(draft: Draft, answer: Answer) -> None:
            draft.flags |= flag
            if body and draft.first_time((enter, answer)):
                self.add(draft, substitute(body, read_substitution(names, answer)), context)

        return lambda draft: draft.ask(guard_query(query, names), enter)

    def _pair(self, draft: Draft, join: int, node: nodes.Pair, context: Context) -> None:
        kind = type(node)
        on_left = context.inside(lambda rest: nodes.pair(kind, rest, node.right))
        on_right = context.inside(lambda rest: nodes.pair(kind, node.left, rest))
        draft.join(join, self.later(node.left, on_left), self.later(node.right, on_right))
