"""Between states and the Python values that a simulator sees."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import Protocol

from mcap.errors import McapError
from mcap.swipl.database import State
from mcap.swipl.module import PrologModule
from mcap.task.dynamics import S
from mcap.terms.values import Value, to_text

_MOST_TERMS = 100_000


class Translator(Protocol[S]):
    empty: S

    def value(self, text: str) -> Value:
        """Of an action."""

    def values(self, state: S) -> list[Value]: ...

    def state(self, facts: Collection[Value]) -> S:
        """`facts` are distinct."""


class TextTranslator:
    """For states as sets of printed facts. Prolog reads and prints each term once."""

    empty: State = frozenset()

    def __init__(self, prolog: PrologModule) -> None:
        self._prolog = prolog
        self._values: dict[str, Value] = {}
        self._texts: dict[Value, str] = {}

    def value(self, text: str) -> Value:
        return self._values.get(text) or self.values([text])[0]

    def values(self, state: Iterable[str]) -> list[Value]:
        if len(self._values) > _MOST_TERMS:
            self._values = {}
        if new := [text for text in state if text not in self._values]:
            self._values.update(zip(new, self._prolog.structures(new), strict=True))
        return [self._values[text] for text in state]

    def state(self, facts: Collection[Value]) -> State:
        return frozenset(self.texts(list(facts)))

    def texts(self, facts: list[Value]) -> list[str]:
        if len(self._texts) > _MOST_TERMS:
            self._texts = {}
        if new := sorted((fact for fact in facts if fact not in self._texts), key=repr):
            self._texts.update(zip(new, self._printed(new), strict=True))
        return [self._texts[fact] for fact in facts]

    def _printed(self, facts: list[Value]) -> list[str]:
        try:
            texts = [to_text(fact) for fact in facts]
        except TypeError as error:
            raise McapError(f"the simulator gave a bad fact: {error}") from None
        read = self._prolog.read_facts(texts, "the simulator's fact")
        for fact in read:
            if not self._prolog.is_fluent(fact.predicate):
                raise McapError(
                    f"the simulator gave {fact.text}, but {fact.predicate} is no fluent"
                )
        return [fact.text for fact in read]
