"""Circuits: expressions without loops or branches, shared and simplified as they are made.

A *signal* is a gate or a constant. It is a truth or a number, and every number is a float.

    input     state[N]  action[N]
              low[N]  high[N]     the bounds of an action variable that is not yet chosen
    chance    draw[N]             a uniform number in [0, 1)
              flip[N](P)          true with the chance P
    truth     not(A)  and(A...)  or(A...)  lt(A, B)  le(A, B)  eq(A, B)
    number    num(TRUTH)  add(A...)  if(TRUTH, A, B)  table(COUNT), and those of functions.py

evaluate.py defines what each gate computes, and compiler/circuits/gates.py compiles it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import count
from operator import attrgetter

from mcap.task.factored.functions import FUNCTIONS, SAMPLERS, TRANSCENDENTAL

INPUTS = ("state", "action", "low", "high")
RANDOM = ("draw", "flip")
_TRUTHS = ("flip", "not", "and", "or", "lt", "le", "eq")
_LONGEST_TABLE = 24

Entries = tuple[float, ...]


class Gate:
    """One operation of a circuit. Equal gates are one object, so `is` compares them."""

    __slots__ = (
        "acts", "entries", "index", "is_random", "is_truth", "number", "op", "operands", "parts",
    )  # fmt: skip

    def __init__(
        self,
        op: str,
        operands: tuple[Signal, ...],
        index: int,
        entries: Entries,
        number: int,
        is_truth: bool,
    ) -> None:
        self.op, self.operands, self.is_truth = op, operands, is_truth
        self.index = index  # Which input it reads, or what tells one draw or flip from another.
        self.entries = entries  # A table's value for each count.
        self.number = number  # Gates are numbered as they are made, so each follows its parts.
        self.parts: list[Gate] = [each for each in operands if isinstance(each, Gate)]
        self.acts: bool = op == "action"  # Whether it depends on an action variable.
        self.is_random: bool = op in RANDOM  # Whether it depends on a draw or a flip.
        for part in self.parts:
            self.acts |= part.acts
            self.is_random |= part.is_random


Signal = Gate | float

by_number = attrgetter("number")


class TooLarge(Exception):
    """A circuit has run out of room for gates."""


def is_truth(signal: Signal) -> bool:
    return signal.is_truth if isinstance(signal, Gate) else signal.__class__ is bool


def is_count(gate: Gate) -> bool:
    """Return whether the gate is a sum of truths."""
    return gate.op == "add" and all(
        isinstance(each, Gate) and each.op == "num" for each in gate.operands
    )


def cone(signals: Iterable[Signal], within: Callable[[Gate], bool] | None = None) -> list[Gate]:
    """Return the signals' gates and all that they depend on, each after its parts.

    A gate that `within` rejects is left out, and the walk does not go on below it.
    """
    pending = [each for each in signals if isinstance(each, Gate)]
    found: set[Gate] = set()
    while pending:
        gate = pending.pop()
        if gate not in found and (within is None or within(gate)):
            found.add(gate)
            pending += gate.parts
    return sorted(found, key=by_number)


class Circuit:
    """Makes signals, with constants folded and equal gates shared.

    An operand of the wrong kind is converted: a truth counts as 1 or 0, and a number is true unless
    it is 0. Making more than `room` gates raises TooLarge.
    """

    def __init__(self, room: int) -> None:
        self.room = room
        self._gates: dict[tuple[str, tuple[Signal, ...], int, Entries], Gate] = {}
        self._draw_indexes = count()

    def __len__(self) -> int:
        return len(self._gates)

    def _gate(
        self, op: str, *operands: Signal, index: int = 0, entries: Entries = (), truth: bool = False
    ) -> Gate:
        """Return the one gate with this definition, without simplifying it."""
        key = op, operands, index, entries
        gate = self._gates.get(key)
        if gate is None:
            if len(self._gates) >= self.room:
                raise TooLarge
            gate = Gate(op, operands, index, entries, len(self._gates), truth or op in _TRUTHS)
            self._gates[key] = gate
        return gate

    def input(self, op: str, index: int, truth: bool = False) -> Gate:
        """Return the gate that reads one input of the kind `op`, as a truth or as a number."""
        return self._gate(op, index=index, truth=truth)

    def draw(self) -> Gate:
        """Return a uniform number that is independent of all others."""
        return self._gate("draw", index=next(self._draw_indexes))

    def flip(self, chance: Signal) -> Signal:
        """Return an independent truth that holds with this chance."""
        return self._flip(next(self._draw_indexes), self.num(chance))

    def _flip(self, index: int, chance: Signal) -> Signal:
        if not isinstance(chance, Gate):
            return self._gate("flip", chance, index=index) if 0 < chance < 1 else chance >= 1
        return chance.parts[0] if chance.op == "num" else self._gate("flip", chance, index=index)

    def num(self, signal: Signal) -> Signal:
        """Return the signal as a number."""
        if not isinstance(signal, Gate):
            return float(signal)
        return self._gate("num", signal) if signal.is_truth else signal

    def truth(self, signal: Signal) -> Signal:
        """Return the signal as a truth."""
        if not isinstance(signal, Gate):
            return bool(signal)
        return signal if signal.is_truth else self.negate(self.equal(signal, 0.0))

    def negate(self, signal: Signal) -> Signal:
        signal = self.truth(signal)
        if not isinstance(signal, Gate):
            return not signal
        return signal.parts[0] if signal.op == "not" else self._gate("not", signal)

    def every(self, signals: Iterable[Signal]) -> Signal:
        return self._junction("and", True, signals)

    def some(self, signals: Iterable[Signal]) -> Signal:
        return self._junction("or", False, signals)

    def _junction(self, op: str, neutral: bool, signals: Iterable[Signal]) -> Signal:
        """Return an `and` or an `or`. `neutral` is the constant that makes no difference to it."""
        parts: set[Gate] = set()
        for signal in map(self.truth, signals):
            if isinstance(signal, Gate):
                parts.add(signal)
            elif signal is not neutral:
                return signal
        if len(parts) < 2:
            return parts.pop() if parts else neutral
        if any(each.op == "not" and each.parts[0] in parts for each in parts):
            return not neutral
        return self._gate(op, *sorted(parts, key=by_number))

    def choose(self, test: Signal, yes: Signal, no: Signal) -> Signal:
        """Return `yes if test else no`."""
        test = self.truth(test)
        if not isinstance(test, Gate):
            return yes if test else no
        if test.op == "not":
            test, yes, no = test.parts[0], no, yes
        if is_truth(yes) and is_truth(no):
            if yes is no:
                return yes
            if yes is True or no is True:
                return self.some([test, no] if yes is True else [self.negate(test), yes])
            return self.some([self.every([test, yes]), self.every([self.negate(test), no])])
        yes, no = self.num(yes), self.num(no)
        if (yes, no) in ((1.0, 0.0), (0.0, 1.0)):
            return self.num(test if yes else self.negate(test))
        return yes if yes == no else self._gate("if", test, yes, no)

    def add(self, signals: Iterable[Signal]) -> Signal:
        parts: list[Signal] = []
        constant = 0.0
        for signal in signals:
            if isinstance(signal, Gate):
                parts.append(self.num(signal))
            else:
                constant += signal
        if constant or not parts:
            parts.append(constant)
        if len(parts) == 1:
            return parts[0]
        return self._tabulated("add", parts) or self._gate("add", *parts)

    def subtract(self, a: Signal, b: Signal) -> Signal:
        return self.add([a, self.multiply(-1.0, b)])

    def multiply(self, a: Signal, b: Signal) -> Signal:
        a, b = self.num(a), self.num(b)
        for one, other in ((a, b), (b, a)):
            if one in (0.0, 1.0):
                return other if one else 0.0
        for one, other in ((a, b), (b, a)):
            if isinstance(one, Gate) and one.op == "num":
                if isinstance(other, Gate) and other.op == "num":
                    return self.num(self.every([one.parts[0], other.parts[0]]))
                return self.choose(one.parts[0], other, 0.0)
        return self._function("mul", [a, b])

    def equal(self, a: Signal, b: Signal) -> Signal:
        if a is b:
            return True
        if is_truth(a) and is_truth(b):
            return self.choose(a, b, self.negate(b))
        a, b = self.num(a), self.num(b)
        for one, other in ((a, b), (b, a)):
            if isinstance(one, Gate) and one.op == "if" and other in one.operands[1:]:
                test, yes, no = one.operands
                if yes == other:
                    return self.some([test, self._function("eq", [no, other])])
                return self.some([self.negate(test), self._function("eq", [yes, other])])
        return self._function("eq", [a, b])

    def rebuilt(self, gate: Gate, operands: Iterable[Signal]) -> Signal:
        """Return what a gate that has operands becomes when it is given these instead."""
        if gate.op == "flip":
            return self._flip(gate.index, *operands)
        if gate.op != "table":
            return self.apply(gate.op, *operands)
        (counted,) = operands
        if isinstance(counted, Gate):
            return self._gate("table", counted, entries=gate.entries)
        return float(gate.entries[int(counted)])

    def apply(self, op: str, *operands: Signal) -> Signal:
        """Return the result of the operation named `op`, which is no input, draw, flip or table."""
        match op:
            case "and":
                return self.every(operands)
            case "or":
                return self.some(operands)
            case "add":
                return self.add(operands)
            case "not":
                return self.negate(*operands)
            case "num":
                return self.num(*operands)
            case "if":
                return self.choose(*operands)
            case "mul":
                return self.multiply(*operands)
            case "eq":
                return self.equal(*operands)
        return self._function(op, list(map(self.num, operands)))

    def _function(self, op: str, operands: Sequence[Signal]) -> Signal:
        """Apply one of FUNCTIONS. One of a choice between two constants becomes such a choice."""
        gates = [each for each in operands if isinstance(each, Gate)]
        if not gates:
            return FUNCTIONS[op](*operands)
        if len(gates) == 1 and op not in SAMPLERS:
            (gate,) = gates
            if gate.op == "num" or gate.op == "if" and len(gate.parts) == 1:
                cases = gate.operands[1:] or (1.0, 0.0)
                values = (_value_at(op, operands, each) for each in cases)
                return self.choose(gate.parts[0], *values)
        return self._tabulated(op, operands) or self._gate(op, *operands)

    def _tabulated(self, op: str, operands: Sequence[Signal]) -> Gate | None:
        """Return a table that replaces a costly function of a small count, if this is one."""
        first = next(each for each in operands if isinstance(each, Gate))
        if (op in TRANSCENDENTAL or first.op == "table") and (found := _by_count(op, operands)):
            return self._gate("table", found[0], entries=found[1])
        return None


def _value_at(op: str, operands: Sequence[Signal], value: Signal) -> float:
    """Return the result of an operation whose only gate is replaced by the constant `value`."""
    return FUNCTIONS[op](*[value if isinstance(each, Gate) else each for each in operands])


def _by_count(op: str, operands: Sequence[Signal]) -> tuple[Gate, Entries] | None:
    """Return the one small count that an operation depends on, and its value for each count."""
    gates = [each for each in operands if isinstance(each, Gate)]
    if len(gates) != 1 or op not in FUNCTIONS or op in _TRUTHS or op in SAMPLERS:
        return None
    (gate,) = gates
    if gate.op == "table":
        counted, values = gate.parts[0], gate.entries
    elif is_count(gate) and len(gate.parts) < _LONGEST_TABLE:
        counted, values = gate, tuple(map(float, range(len(gate.parts) + 1)))
    elif found := _by_count(gate.op, gate.operands):
        counted, values = found
    else:
        return None
    return counted, tuple([_value_at(op, operands, each) for each in values])
