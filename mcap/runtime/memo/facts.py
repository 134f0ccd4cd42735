"""States as bitsets over numbered facts, and masks for the patterns that rules read."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from mcap.keys import digest
from mcap.swipl.database import State
from mcap.swipl.module import PrologModule, string_list


def set_bits(bits: int) -> Iterator[int]:
    while bits:
        highest = bits.bit_length() - 1
        yield highest
        bits ^= 1 << highest


class Mask:
    """The facts that match some patterns. It grows as matching facts are first seen."""

    __slots__ = ("bits", "ground", "unions")

    def __init__(self, bits: int = 0, ground: bool = False) -> None:
        self.bits = bits
        self.ground = ground
        self.unions: list[Mask] = []


class FactTable:
    """Numbers facts, in Prolog as here."""

    def __init__(self, prolog: PrologModule) -> None:
        prolog.ask("forget", "the state")
        self._prolog = prolog
        self._numbers: dict[str, int] = {}
        self._unions: dict[frozenset[Mask], Mask] = {}
        self._singles: dict[str, Mask] = {}
        self.texts: list[str] = []
        self.keys: list[int] = []
        self.patterns: list[Mask] = []
        self.grown: set[Mask] = set()

    def numbers(self, texts: Iterable[str]) -> list[int]:
        """The numbers of facts in their printed form; new ones get the next numbers, in order."""
        texts = list(texts)
        new = [text for text in dict.fromkeys(texts) if text not in self._numbers]
        if new:
            rows = self._prolog.ask(f"intern({len(self.texts)},{string_list(new)})", "the state")
            for text, matched in zip(new, rows, strict=True):
                self._add(text, matched)
        return [self._numbers[text] for text in texts]

    def _add(self, text: str, matched_patterns: list[str]) -> None:
        number = self._numbers[text] = len(self.texts)
        self.texts.append(text)
        self.keys.append(digest(text))
        matched = [self.patterns[int(index)] for index in matched_patterns]
        for pattern in [*matched, self._singles[text]] if text in self._singles else matched:
            for mask in (pattern, *pattern.unions):
                mask.bits |= 1 << number
                self.grown.add(mask)

    def encode(self, state: Iterable[str]) -> int:
        return _bitset(self.numbers(sorted(state)))

    def decode(self, bits: int) -> State:
        return frozenset(self.texts[number] for number in set_bits(bits))

    def state_key(self, bits: int) -> int:
        """A key that depends on the facts alone, not on their numbers."""
        key, keys = 0, self.keys
        for number in set_bits(bits):
            key ^= keys[number]
        return key

    def pattern(self, row: list[str]) -> Mask:
        """The mask for a `fact`, `read` or `new` row of prolog/mcap_reads.pl."""
        if row[0] == "fact":
            return self.single(row[1])
        if row[0] == "new":
            self.patterns.append(Mask(_bitset([int(fact) for fact in row[2:]])))
        return self.patterns[int(row[1])]

    def single(self, text: str) -> Mask:
        if text not in self._singles:
            number = self._numbers.get(text)
            self._singles[text] = Mask(0 if number is None else 1 << number, ground=True)
        return self._singles[text]

    def union(self, patterns: list[Mask]) -> Mask:
        if len(patterns) == 1:
            return patterns[0]
        key = frozenset(patterns)
        if key not in self._unions:
            mask = self._unions[key] = Mask()
            for pattern in patterns:
                mask.bits |= pattern.bits
                pattern.unions.append(mask)
        return self._unions[key]


def _bitset(numbers: list[int]) -> int:
    data = bytearray(max(numbers, default=0) // 8 + 1)
    for number in numbers:
        data[number >> 3] |= 1 << (number & 7)
    return int.from_bytes(data, "little")
