"""What follows from a circuit when its actions are chosen in part."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial, reduce
from typing import Any

from mcap.task.factored.circuit import Circuit, Gate, Signal, cone

# Bounds what has no bound. Infinity would give NaN when multiplied by zero.
_HUGE = 1e150
_NEUTRAL = {"and": True, "or": False, "add": 0.0}
_WIDE = 16

Interval = tuple[Signal, Signal]


def acting(signals: Iterable[Any]) -> list[Gate]:
    return cone(signals, lambda gate: gate.acts)


def substituted(
    circuit: Circuit, signals: Iterable[Any], actions: Mapping[Gate, Signal]
) -> dict[Any, Signal]:
    """What each gate that depends on an action becomes."""
    new: dict[Any, Signal] = {}
    for gate in acting(signals):
        if gate.op == "action":
            new[gate] = actions.get(gate, gate)
        else:
            new[gate] = circuit.apply(gate.op, *(new.get(each, each) for each in gate.arguments))
    return new


class Cofactors:
    """Signals with one action variable set, and the others as in `usual`.

    The work for one is that of the gates which it changes. `work` counts them.
    """

    def __init__(
        self, circuit: Circuit, signals: Iterable[Signal], usual: Mapping[Gate, Signal]
    ) -> None:
        self._circuit = circuit
        self.usual = substituted(circuit, signals, usual)
        self.work = 0
        self._users: dict[Gate, list[Gate]] = {gate: [] for gate in self.usual}
        self._remaining: dict[Gate, list[Any]] = {}
        for gate in self.usual:
            for part in gate.parts:
                if part.acts:
                    self._users[part].append(gate)
            if gate.op in _NEUTRAL and len(gate.arguments) > _WIDE:
                self._remaining[gate] = [
                    each
                    for each in gate.arguments
                    if self.usual.get(each, each) != _NEUTRAL[gate.op]
                ]

    def changed(self, action: Gate, value: Signal) -> dict[Any, Signal]:
        """The gates that depend on it, with what they become."""
        changed_parts: dict[Gate, list[Gate]] = {}
        pending = [action] * (action in self._users)
        for gate in pending:
            for user in self._users[gate]:
                if user not in changed_parts:
                    pending.append(user)
                changed_parts.setdefault(user, []).append(gate)
        new: dict[Any, Signal] = {action: value}
        for gate in sorted(changed_parts, key=lambda each: each.number):
            parts: Sequence[Any] = gate.arguments
            if gate in self._remaining:
                parts = [each for each in self._remaining[gate] if each not in new]
                parts += changed_parts[gate]
            values = (new[each] if each in new else self.usual.get(each, each) for each in parts)
            new[gate] = self._circuit.apply(gate.op, *values)
            self.work += len(parts)
        return new


def conjuncts(signal: Signal) -> Iterator[Signal]:
    if isinstance(signal, Gate) and signal.op == "and":
        for part in signal.parts:
            yield from conjuncts(part)
    elif signal is not True:
        yield signal


def difference(circuit: Circuit, a: Signal, b: Signal) -> Signal:
    """Without the terms that two sums share."""
    factors: Counter[Any] = Counter()
    pending: list[tuple[Any, Any]] = [(a, 1.0), (b, -1.0)]
    terms: list[Signal] = []
    while pending:
        for signal, factor in pending:
            factors[signal] += factor
        pending = []
        for signal, factor in list(factors.items()):
            if factor and isinstance(signal, Gate) and signal.op == "add":
                pending += [(each, factor) for each in signal.arguments]
                del factors[signal]
    terms += [circuit.multiply(factor, signal) for signal, factor in factors.items()]
    return circuit.add(terms)


def is_monotone(signal: Signal) -> bool:
    """Whether a truth that holds still does when any Boolean action is made false."""
    rises: dict[Any, set[int]] = {}
    for gate in acting([signal]):
        signs = _signs(gate)
        rises[gate] = {1} if gate.op == "action" and gate.is_truth else set()
        if gate.op == "action" and not gate.is_truth:
            return False
        for part, sign in zip(gate.arguments, signs, strict=False):
            own = rises.get(part, set()) if isinstance(part, Gate) else set()
            rises[gate] |= {sign * each for each in own} if sign or not own else {1, -1}
    return 1 not in rises.get(signal, ())


def _signs(gate: Gate) -> Sequence[int]:
    """For each argument: 1 if the gate rises with it, -1 if it falls, and 0 if either."""
    match gate.op, gate.arguments:
        case (("and" | "or" | "add" | "num" | "min" | "max"), arguments):
            return [1] * len(arguments)
        case "not", _:
            return [-1]
        case (("lt" | "le"), _):
            return [-1, 1]
        case "if", (_, float(yes), float(no)):
            return [1 if yes > no else -1]
        case "if", _:
            return [0, 1, 1]
        case "mul", (float(factor), _) | (_, float(factor)):
            return [1 if factor > 0 else -1] * 2
        case "div", (_, float(divisor)) if divisor:
            return [1 if divisor > 0 else -1]
    return [0] * len(gate.arguments)


def interval(circuit: Circuit, signal: Signal, of_action: Callable[[Gate], Interval]) -> Interval:
    """Bounds of a signal from those of the actions. They meet where those do."""
    found: dict[Any, Interval] = {}
    for gate in acting([signal]):
        if gate.op == "action":
            found[gate] = of_action(gate)
        else:
            parts = [found.get(each, (each, each)) for each in gate.arguments]
            found[gate] = _interval(circuit, gate, parts)
    return found.get(signal, (signal, signal))


def _interval(circuit: Circuit, gate: Gate, parts: Sequence[Interval]) -> Interval:
    apply, op = circuit.apply, gate.op
    lows, highs = zip(*parts, strict=True)
    match op:
        case "and" | "or" | "add" | "num" | "min" | "max" | "floor" | "rint":
            return apply(op, *lows), apply(op, *highs)
        case "not":
            return apply(op, *highs), apply(op, *lows)
        case "lt" | "le":
            return apply(op, highs[0], lows[1]), apply(op, lows[0], highs[1])
        case "eq":
            surely = apply("le", highs[0], lows[1]), apply("le", highs[1], lows[0])
            maybe = apply("le", lows[0], highs[1]), apply("le", lows[1], highs[0])
            return circuit.every(surely), circuit.every(maybe)
        case "if":
            low, high = (
                circuit.choose(lows[0], yes, circuit.choose(highs[0], apply(extreme, yes, no), no))
                for extreme, (_, yes, no) in (("min", lows), ("max", highs))
            )
            return low, high
        case "mul":
            corners = dict.fromkeys(apply(op, a, b) for a in parts[0] for b in parts[1])
            return reduce(partial(apply, "min"), corners), reduce(partial(apply, "max"), corners)
        case "div" if isinstance(divisor := gate.arguments[1], float) and divisor:
            low, high = (apply(op, each, divisor) for each in parts[0])
            return (low, high) if divisor > 0 else (high, low)
        case "abs":
            below, above = circuit.subtract(0.0, highs[0]), circuit.subtract(0.0, lows[0])
            return apply("max", 0.0, apply("max", lows[0], below)), apply("max", highs[0], above)
    is_known = circuit.every(circuit.equal(low, high) for low, high in parts)
    value = apply(op, *lows)
    return circuit.choose(is_known, value, -_HUGE), circuit.choose(is_known, value, _HUGE)
