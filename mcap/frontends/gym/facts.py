"""Reading observations with the user's function."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable
from typing import Any

from mcap.errors import McapError
from mcap.frontends.plugin import set_up
from mcap.swipl.module import PrologModule
from mcap.terms.values import Value


class FactReader:
    """The user's facts for an observation, as Prolog prints them or as a simulator gives them."""

    def __init__(self, facts: Callable[[Any], Iterable[str]], prolog: PrologModule) -> None:
        self._facts, self._prolog = facts, prolog
        self._read = functools.lru_cache(maxsize=50_000)(self._parse)

    def texts(self, observation: Any) -> list[str]:
        return [self._read(each)[0] for each in self._given(observation)]

    def values(self, observation: Any) -> set[Value]:
        return {self._read(each)[1] for each in self._given(observation)}

    def _given(self, observation: Any) -> list[str]:
        given = set_up(self._facts, observation)
        if isinstance(given, Iterable) and not isinstance(given, str):
            given = set_up(list, given)
            if all(isinstance(each, str) for each in given):
                return list(given)
        raise McapError(f"facts must return strings, as in ['tilt(left)'], not {given!r:.100}")

    def _parse(self, text: str) -> tuple[str, Value]:
        (fact,) = self._prolog.read_facts([text], "the observation's fact")
        if not self._prolog.is_fluent(fact.predicate):
            raise McapError(f"facts gave {fact.text}, but {fact.predicate} is not among `fluents`")
        return fact.text, self._prolog.structures([fact.text])[0]
