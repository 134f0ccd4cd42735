"""Collects the faults of expressions while they are grounded.

A fault in the branch of an `if` counts only if that branch is taken, and one in an operand only if
no other operand settles the result. A check that the spans of the values prove needless is left
out, and costs a step nothing.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, TypeVar

from mcap.task.factored.bounds import Range
from mcap.task.factored.circuit import Circuit, Signal
from mcap.task.factored.faults import Cause, Fault
from mcap.task.factored.spans import FINITE, Spans

T = TypeVar("T")

_SUMMABLE = 1e300  # A state's numbers cannot add up to infinity unless one is larger.


class Checks:
    """Adds run-time checks to a circuit, and keeps the faults that they detect.

    `faults` has those of everything that has been grounded, except the ones that were taken out
    again.
    """

    def __init__(self, circuit: Circuit, spans: Spans) -> None:
        self.circuit, self.spans = circuit, spans
        self.faults: list[Fault] = []

    def require(self, allowed: Range, cause: Cause) -> None:
        """Add a fault unless the cause's value is a number within `allowed`, ends included."""
        least, greatest = self.spans.of(cause.value)
        if not (allowed[0] <= least and greatest <= allowed[1]):
            self.spans.tighten(cause.value)
            self.require_true(self.within(cause.value, allowed), cause)

    def require_finite(self, causes: Sequence[Cause]) -> None:
        """Add a fault for any value of `causes` that is infinite or NaN, whatever its span.

        A step tests only the sum of the values. They are tested singly to name the cause.
        """

        def exceeds(value: Signal, limit: float) -> Signal:
            apply = self.circuit.apply
            return apply("not", apply("le", apply("abs", value), limit))

        behind = [Fault(exceeds(each.value, _SUMMABLE), each) for each in causes]
        total = self.circuit.add(each.value for each in causes)
        self.add(Fault(exceeds(total, FINITE[1]), behind))

    def require_true(self, holds: Signal, cause: Cause) -> None:
        """Add a fault with this cause wherever `holds` is false."""
        if holds is not True:
            self.faults.append(Fault(self.circuit.negate(holds), cause))

    def within(self, value: Signal, allowed: Range) -> Signal:
        """Return the condition that `value` is within `allowed`, which NaN never is."""
        (least, greatest), (low, high) = self.spans.of(value), allowed
        if low <= least and greatest <= high:
            return True
        apply = self.circuit.apply
        if low == -high and not least >= low:
            return apply("le", apply("abs", value), high)
        return self.circuit.every(
            [low <= least or apply("le", low, value), greatest <= high or apply("le", value, high)]
        )

    def is_number(self, value: Signal) -> Signal:
        """Return the condition that the value is not NaN."""
        return not math.isnan(self.spans.of(value)[0]) or self.circuit.apply("le", value, value)

    def isolated(self, ground: Callable[[Any], T], argument: Any) -> tuple[T, Fault | None]:
        """Return `ground(argument)` and its fault, which counts only if the caller adds it."""
        start = len(self.faults)
        try:
            value = ground(argument)
            return value, self.take(start) if len(self.faults) > start else None
        finally:
            del self.faults[start:]

    def take(self, start: int = 0) -> Fault:
        """Remove the faults from index `start` on, and return them combined into one."""
        own, self.faults[start:] = self.faults[start:], []
        return own[0] if len(own) == 1 else Fault(self.circuit.some(f.condition for f in own), own)

    def add(self, fault: Fault | None, guards: Sequence[Signal] = ()) -> None:
        """Add a fault, if there is one, that counts only where all the `guards` hold."""
        if fault is not None:
            condition = self.circuit.every([*guards, fault.condition])
            if condition is not False:
                self.faults.append(Fault(condition, [fault]) if guards else fault)

    def add_short_circuited(self, faults: Sequence[Fault | None], continues: list[Signal]) -> None:
        """Add the faults of operands of which any one may settle the result, as in `a ^ b`.

        `continues` has, for each operand, the condition that it does not settle the result. A fault
        counts unless the result is settled by an earlier operand, or by one that cannot have a
        fault.
        """
        guard = self.circuit.every(
            each for each, fault in zip(continues, faults, strict=True) if fault is None
        )
        for each, fault in zip(continues, faults, strict=True):
            if fault is not None:
                self.add(fault, [guard])
                guard = self.circuit.every([guard, each])

    def memoised(self, ground: Callable[[Any], T]) -> Callable[[Any], T]:
        """Return `ground` with a cache, which still adds an argument's fault at every use."""
        known = cache(lambda argument: self.isolated(ground, argument))

        def use(argument: Any) -> T:
            value, fault = known(argument)
            if fault is not None:
                self.faults.append(fault)
            return value

        return use
