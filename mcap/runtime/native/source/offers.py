"""Source for a root that finds actions.

A rollout wants only the one with the lowest draw, which is found with no row and no branch on
the draws. Otherwise each action gets a row, whose first cell has its key.
"""

from __future__ import annotations

from mcap.keys import LOW_63
from mcap.runtime.native.source.words import GIVE_UP, Words, indented
from mcap.task.task import Node


class Offers:
    """The lowest action so far is the term `best`, and each other one is written to `other`.

    With the functor 0, it is the one argument.
    """

    def __init__(self, words: Words) -> None:
        self._words, self._widest = words, 2

    def offer(self, statement: Node) -> list[str]:
        """For an action that depends on marks alone, or on nothing. Or else no lines."""
        words, tests = self._words, []
        while statement[0] == "if" and len(statement[2]) + len(statement[3]) == 1:
            test = statement[1]
            if test[0] != "holds" or not words.addresses.relation(test[1]).mark:
                return []
            tests.append((test, int(bool(statement[2]))))
            (statement,) = statement[2] or statement[3]
        if statement[0] != "yield":
            return []
        (action,) = statement[1]
        holds = " & ".join(f"({words.holds(*test[1:])} == {truth})" for test, truth in tests)
        if action[0] == "make":
            functor, parts = words.addresses.functor(action[1], len(action[2])), action[2]
        else:
            functor, parts = 0, [action]
        arguments = words.terms(parts)
        self._widest = max(self._widest, 1 + len(arguments))
        lines = words.lines(f"key = {words.key(action)}; holds = {holds or 1}")
        lowering = [
            "count += holds; own = draw_for(key, rest); is_lower = holds & (own < lowest)",
            "lowest = either(is_lower, own, lowest); place = either(is_lower, best, other)",
            *(f"M[place + {n}] = {word}" for n, word in enumerate([functor, *arguments])),
        ]
        builds, term = words.builds, words.record(functor, arguments) if functor else arguments[0]
        listing = [*words.push("out_end", [term], "key"), GIVE_UP]
        words.builds = builds
        return [*lines, "if rest >= 0:", *indented(lowering), "elif holds:", *indented(listing)]

    def around(self, lines: list[str], needs_all: str) -> list[str]:
        """`lines` have every offer. `needs_all` tells whether their rows will be remembered."""
        found = self._words.push("out_end", ["best if M[best] else M[best + 1]"])
        return [
            f"rest = -1 if {needs_all} else M[at.PICKED_REST]; lowest = {LOW_63}; count = 0",
            f"best = build({2 * self._widest}); other = best + {self._widest}",
            *lines,
            "if count:",
            *indented(["count_offers(count)", *found]),
        ]
