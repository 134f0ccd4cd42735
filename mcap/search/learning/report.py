"""Puts a learned policy into words: what it favours in a state, and the facts that it goes by.

A fact is a reason for an option if the option loses ground when the policy does not see the fact.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean
from typing import Any

from mcap.runtime.cursor import MovingCursor, Part, RootCursor
from mcap.runtime.parts import parts_of
from mcap.search.learning.learner import Learner, rollouts_in
from mcap.search.learning.memory import FEATURES, MOST_OPTIONS, Memory, copied
from mcap.search.learning.scores import score_options
from mcap.support.reprs import counted, figure, shortened
from mcap.terms.ground import Ground

_MOST_SHOWN, _MOST_REASONS = 4, 3
# An option is not shown below this chance, nor a reason that adds less than this to its score.
_LEAST_CHANCE, _LEAST_WEIGHT = 0.03, 0.1
# With more facts than this, the search for reasons would take too long.
_MOST_FACTS = 300
_CUES, _ADVICE = "its direct effect", "the advice"


def describe(learner: Learner, cursor: RootCursor, facts: Mapping[str, Ground]) -> list[str]:
    """Return some lines on the policy at the cursor's start, whose `facts` go by their text."""
    cursor.restart(0)
    count = 0 if cursor.terminal() else cursor.list_options()
    more, use = "more" if learner.lead >= 0 else "less", "" if learner.is_trusted else "do not "
    lead = figure(float(f"{abs(learner.lead):.3g}"))
    lines = [
        f"From {counted(rollouts_in(learner.generations), 'rollout')}, a policy was learned that "
        f"earns {lead} {more} than plain rollouts. Playouts {use}follow it."
    ]
    if 1 < count <= MOST_OPTIONS:
        named = [cursor.named(cursor.choice(index)) for index in range(count)]
        actions = [shortened(each.action) if each else "" for each in named]
        view = _View(copied(learner.memory), cursor.inner, count, facts)
        lines += ["Here it favours:", *cursor.serve(lambda: list(_favourites(view, actions)))]
    return lines


def _favourites(view: _View, actions: Sequence[str]) -> Iterator[str]:
    scores = view.scores(None)
    odds = [math.exp(each - max(scores)) for each in scores]
    order = sorted(range(len(odds)), key=lambda index: -odds[index])[:_MOST_SHOWN]
    shown = [each for each in order if odds[each] >= _LEAST_CHANCE * sum(odds)] or order[:1]
    causes = [*(sorted(view.facts) if len(view.facts) <= _MOST_FACTS else ()), _CUES, _ADVICE]
    without = {cause: view.scores(cause) for cause in causes}
    width = max(len(actions[index]) for index in shown)
    for index in shown:
        weights = {
            cause: scores[index] - fmean(scores) - own[index] + fmean(own)
            for cause, own in without.items()
        }
        strongest = sorted(weights, key=lambda cause: -weights[cause])[:_MOST_REASONS]
        reasons = [shortened(each) for each in strongest if weights[each] >= _LEAST_WEIGHT]
        why = f"  for {', '.join(reasons)}" if reasons else ""
        yield f"  {actions[index]:{width}}  {odds[index] / sum(odds):4.0%}{why}"


class _View:
    """Stands in for a cursor that has listed `count` options, and hides one cause from a policy."""

    def __init__(
        self, memory: Memory, cursor: MovingCursor, count: int, facts: Mapping[str, Ground]
    ) -> None:
        self._memory, self._cursor, self._count, self.facts = memory, cursor, count, facts
        self._hidden: str | None = None
        self._parts: list[Part] | None = None  # The state's, while they are what was listed last.

    def scores(self, hidden: str | None) -> list[float]:
        self._hidden, self._memory.used[FEATURES] = hidden, 0
        cursor: Any = self
        score_options(self._memory, cursor, self._count)
        return list(self._memory.option_score[: self._count])

    def choice(self, index: int) -> int:
        return self._cursor.choice(index)

    def advice(self, index: int) -> int:
        return 0 if self._hidden == _ADVICE else self._cursor.advice(index)

    def list_state_parts(self) -> int:
        self._cursor.list_state_parts()  # The cues depend on that.
        self._parts = parts_of(fact for text, fact in self.facts.items() if text != self._hidden)
        return len(self._parts)

    def list_action_parts(self, option: int) -> int:
        self._parts = None
        return self._cursor.list_action_parts(option)

    def list_cues(self, option: int) -> int:
        self._parts = None
        return 0 if self._hidden == _CUES else self._cursor.list_cues(option)

    def part(self, index: int) -> Part:
        return self._cursor.part(index) if self._parts is None else self._parts[index]
