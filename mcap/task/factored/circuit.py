"""Expressions without loops or branches, shared and simplified as they are made.

A *signal* is a gate or a constant. It is a truth or a number, and every number is a float.

    input     (state N)  (action N)  (low N)  (high N): the bounds of an action not yet chosen
              (weight N): a setting of the rollout policy
    chance    (draw N): uniform in [0, 1)    (flip N P): true with the chance P
    truth     (not A)  (and A...)  (or A...)  (lt A B)  (le A B)  (eq A B)
    number    (num TRUTH)  (add A...)  (if TRUTH A B)  (table COUNT VALUES), and functions.py
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import count
from typing import Any

from mcap.task.factored.functions import FUNCTIONS, SAMPLERS, TRANSCENDENTAL

INPUTS = ("state", "action", "low", "high", "weight")
_TRUTHS = ("flip", "not", "and", "or", "lt", "le", "eq")
_LONGEST_TABLE = 24


class Gate:
    """`number` grows with its making, so it sorts a gate after its parts."""

    __slots__ = ("acts", "arguments", "is_random", "is_truth", "number", "op", "parts")

    def __init__(self, op: str, arguments: tuple[Any, ...], number: int, is_truth: bool) -> None:
        self.op, self.arguments, self.number, self.is_truth = op, arguments, number, is_truth
        self.parts: list[Gate] = [each for each in arguments if each.__class__ is Gate]
        self.acts, self.is_random = op == "action", op in ("draw", "flip")
        for part in self.parts:
            self.acts |= part.acts
            self.is_random |= part.is_random


Signal = Gate | float


class TooLarge(Exception):
    pass


def is_truth(signal: Signal) -> bool:
    return signal.is_truth if isinstance(signal, Gate) else signal.__class__ is bool


def cone(signals: Iterable[Any], within: Callable[[Gate], bool] | None = None) -> list[Gate]:
    """The gates that these depend on, each after its parts."""
    pending = [each for each in signals if each.__class__ is Gate]
    found: set[Gate] = set()
    while pending:
        gate = pending.pop()
        if gate not in found and (within is None or within(gate)):
            found.add(gate)
            pending += gate.parts
    return sorted(found, key=_number)


def _number(gate: Gate) -> int:
    return gate.number


class Circuit:
    """Raises TooLarge when it has more than `room` gates."""

    def __init__(self, room: int) -> None:
        self.room = room
        self._gates: dict[tuple[Any, ...], Gate] = {}
        self._sites = count()

    def __len__(self) -> int:
        return len(self._gates)

    def gate(self, op: str, *arguments: Any, truth: bool = False) -> Gate:
        gate = self._gates.get((op, arguments))
        if gate is None:
            if len(self._gates) >= self.room:
                raise TooLarge
            gate = Gate(op, arguments, len(self._gates), truth or op in _TRUTHS)
            self._gates[op, arguments] = gate
        return gate

    def draw(self) -> Gate:
        return self.gate("draw", next(self._sites))

    def flip(self, chance: Signal) -> Signal:
        return self._flip(next(self._sites), self.num(chance))

    def _flip(self, site: int, chance: Signal) -> Signal:
        if not isinstance(chance, Gate):
            return self.gate("flip", site, chance) if 0 < chance < 1 else chance >= 1
        return chance.arguments[0] if chance.op == "num" else self.gate("flip", site, chance)

    def num(self, signal: Signal) -> Signal:
        if not isinstance(signal, Gate):
            return float(signal)
        return self.gate("num", signal) if signal.is_truth else signal

    def truth(self, signal: Signal) -> Signal:
        if not isinstance(signal, Gate):
            return bool(signal)
        return signal if signal.is_truth else self.negate(self.equal(signal, 0.0))

    def negate(self, signal: Signal) -> Signal:
        signal = self.truth(signal)
        if not isinstance(signal, Gate):
            return not signal
        return signal.arguments[0] if signal.op == "not" else self.gate("not", signal)

    def every(self, signals: Iterable[Signal]) -> Signal:
        return self._junction("and", True, signals)

    def some(self, signals: Iterable[Signal]) -> Signal:
        return self._junction("or", False, signals)

    def _junction(self, op: str, neutral: bool, signals: Iterable[Signal]) -> Signal:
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
        return self.gate(op, *sorted(parts, key=_number))

    def choose(self, test: Signal, yes: Signal, no: Signal) -> Signal:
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
        return yes if yes == no else self.gate("if", test, yes, no)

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
        return self._tabulated("add", parts) or self.gate("add", *parts)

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
            if isinstance(one, Gate) and one.op == "if" and other in one.arguments[1:]:
                test, yes, no = one.arguments
                if yes == other:
                    return self.some([test, self._function("eq", [no, other])])
                return self.some([self.negate(test), self._function("eq", [yes, other])])
        return self._function("eq", [a, b])

    def apply(self, op: str, *arguments: Any) -> Signal:
        """Any operation but an input, by its name."""
        match op:
            case "and":
                return self.every(arguments)
            case "or":
                return self.some(arguments)
            case "add":
                return self.add(arguments)
            case "not":
                return self.negate(*arguments)
            case "num":
                return self.num(*arguments)
            case "if":
                return self.choose(*arguments)
            case "mul":
                return self.multiply(*arguments)
            case "eq":
                return self.equal(*arguments)
            case "flip":
                return self._flip(*arguments)
            case "table" if isinstance(arguments[0], Gate):
                return self.gate(op, *arguments)
            case "table":
                return float(arguments[1][int(arguments[0])])
        return self._function(op, list(map(self.num, arguments)))

    def _function(self, op: str, arguments: Sequence[Signal]) -> Signal:
        gates = [each for each in arguments if isinstance(each, Gate)]
        if not gates:
            return FUNCTIONS[op](*arguments)
        if len(gates) == 1 and op not in SAMPLERS:
            (gate,) = gates
            if gate.op == "num" or gate.op == "if" and len(gate.parts) == 1:
                cases = gate.arguments[1:] or (1.0, 0.0)
                values = (FUNCTIONS[op](*_put(arguments, gate, each)) for each in cases)
                return self.choose(gate.parts[0], *values)
        return self._tabulated(op, arguments) or self.gate(op, *arguments)

    def _tabulated(self, op: str, arguments: Sequence[Signal]) -> Gate | None:
        """A costly function of a small count is looked up."""
        gates = [each for each in arguments if isinstance(each, Gate)]
        if len(gates) > 1 or op in _TRUTHS or op in SAMPLERS:
            return None
        if op in TRANSCENDENTAL or gates[0].op == "table":
            found = _by_count(op, arguments)
            return None if found is None else self.gate("table", *found)
        return None


def _put(arguments: Sequence[Signal], gate: Gate, value: float) -> list[Any]:
    return [value if each is gate else each for each in arguments]


def _by_count(op: str, arguments: Sequence[Any]) -> tuple[Gate, tuple[float, ...]] | None:
    """The one count that an operation depends on, and its value for each."""
    gates = [each for each in arguments if isinstance(each, Gate)]
    if len(gates) != 1 or op != "add" and (op not in FUNCTIONS or op in _TRUTHS or op in SAMPLERS):
        return None
    (gate,) = gates
    found: Any
    if gate.op == "table":
        found = gate.arguments
    elif is_count(gate) and len(gate.parts) < _LONGEST_TABLE:
        found = gate, map(float, range(len(gate.parts) + 1))
    elif (found := _by_count(gate.op, gate.arguments)) is None:
        return None
    function: Callable[..., float] = FUNCTIONS.get(op, lambda *terms: sum(terms))
    return found[0], tuple([function(*_put(arguments, gate, each)) for each in found[1]])


def is_count(gate: Gate) -> bool:
    return gate.op == "add" and all(
        isinstance(each, Gate) and each.op == "num" for each in gate.arguments
    )
