"""RDDL's arithmetic and functions as circuits, with the results that NumPy gives pyRDDLGym.

A circuit computes with floats. They hold whole numbers exactly only below 2^53, so a larger
result is a fault. NaN and infinity are values like any other, until they become a whole number.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Sequence
from functools import partial, reduce

from mcap.frontends.rddl.checks import Checks
from mcap.support.errors import SourceLocation
from mcap.task.factored.bounds import ANY, Range
from mcap.task.factored.circuit import Signal, is_truth
from mcap.task.factored.faults import Cause
from mcap.task.factored.spans import FINITE

EXACT = 2.0**53
POSITIVE, NOT_NEGATIVE = (sys.float_info.min, FINITE[1]), (0.0, FINITE[1])

_COMPARISONS = {"<": "lt", "<=": "le", ">": "lt", ">=": "le"}
_PLAIN = ("abs", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "exp", "sqrt")
_NOT_EXACT = "a whole number must stay between -2^53 and 2^53, but this one reaches {}"


class Arithmetic:
    """Builds the operations of one expression, and reports their faults at `place`.

    `is_whole` tells whether all of the expression's operands are whole numbers.
    """

    def __init__(self, checks: Checks, place: SourceLocation | None, is_whole: bool) -> None:
        self._checks, self._circuit, self._spans = checks, checks.circuit, checks.spans
        self._place, self._is_whole = place, is_whole

    def function(self, name: str) -> Callable[..., Signal]:
        """Return the function that builds the gates of RDDL's function `name`."""
        circuit, apply = self._circuit, self._circuit.apply
        if name in _PLAIN:
            return partial(apply, name)
        functions: dict[str, Callable[..., Signal]] = {
            "min": partial(self.extreme, "min"),
            "max": partial(self.extreme, "max"),
            "floor": lambda a: self.whole(apply("floor", a)),
            "ceil": lambda a: self.whole(self._minus(apply("floor", self._minus(a)))),
            "round": lambda a: self.whole(apply("rint", a)),
            "sgn": self._sign,
            "div": self._quotient,
            "mod": self._remainder,
            "fmod": self._remainder if self._is_whole else self._real_remainder,
            "pow": self._power,
            "ln": partial(apply, "log"),
            "log": lambda a, base: apply("div", apply("log", a), apply("log", base)),
            "lngamma": self._log_gamma,
            "gamma": lambda a: apply("exp", self._log_gamma(a)),
            "hypot": lambda *sides: apply("sqrt", circuit.add(apply("mul", a, a) for a in sides)),
        }
        return functions[name]

    def whole(self, value: Signal) -> Signal:
        """Return the whole number `value`, after adding the check that a float holds it exactly."""
        checks, size = self._checks, self._magnitude(value)
        if size >= EXACT:
            cause = Cause(value, _NOT_EXACT, self._place, is_harmless_unused=True)
            checks.require((1 - EXACT, EXACT - 1), cause)
            # The assumed range includes 2^53, so that another use of this gate is checked too.
            self._spans.assume(value, (-EXACT, EXACT))
        return value

    def _magnitude(self, value: Signal) -> float:
        """Return a bound on the absolute value of `value`, which is infinite if it may be NaN."""
        low, high = self._spans.of(value)
        return math.inf if math.isnan(low) else max(-low, high)

    def _require(self, value: Signal, allowed: Range, message: str) -> None:
        self._checks.require(allowed, Cause(value, message, self._place))

    def _minus(self, value: Signal) -> Signal:
        return self._circuit.subtract(0.0, value)

    def add(self, *terms: Signal) -> Signal:
        """Return the sum of the terms.

        Large whole terms may cancel out, so it is the sum of their magnitudes that must be exact.
        """
        circuit = self._circuit
        if self._is_whole:
            size = sum(map(self._magnitude, terms))
            self.whole(size if size < EXACT else circuit.add(map(self._absolute, terms)))
        return circuit.add(terms)

    def _absolute(self, value: Signal) -> Signal:
        return value if self._spans.of(value)[0] >= 0 else self._circuit.apply("abs", value)

    def subtract(self, a: Signal, b: Signal) -> Signal:
        return self.add(a, self._circuit.multiply(-1.0, b))

    def multiply(self, a: Signal, b: Signal) -> Signal:
        """Multiply numbers that are known to be finite."""
        product = self._circuit.multiply(a, b)
        return self.whole(product) if self._is_whole and not any(map(is_truth, (a, b))) else product

    def multiply_any(self, a: Signal, b: Signal) -> Signal:
        """Multiply numbers that may be infinite or NaN.

        Zero times such a number is NaN, which the circuit's own product might simplify to zero.
        """
        circuit, nan_cases = self._circuit, []
        for one, other in ((a, b), (b, a)):
            if (is_finite := self._checks.within(other, FINITE)) is not True:
                nan_cases.append(circuit.every([circuit.negate(one), circuit.negate(is_finite)]))
        return circuit.choose(circuit.some(nan_cases), math.nan, self.multiply(a, b))

    def divide(self, a: Signal, b: Signal, is_divisor_whole: bool) -> Signal:
        """Return `a / b`.

        A whole divisor is cleared of negative zero, which NumPy's integers do not have and which
        would change the sign of an infinite result.
        """
        circuit, (low, high) = self._circuit, self._spans.of(b)
        if is_divisor_whole and not (low > 0 or high < 0):
            b = circuit.choose(b, b, 0.0)
        return circuit.apply("div", a, b)

    def compare(self, op: str, a: Signal, b: Signal) -> Signal:
        """Return the condition `a op b`, where `op` is one of RDDL's comparisons."""
        circuit = self._circuit
        if self._is_whole:
            self.whole(min(a, b, key=self._magnitude))  # Rounding keeps the order if one is exact.
        if op in _COMPARISONS:
            return circuit.apply(_COMPARISONS[op], *((a, b) if op[0] == "<" else (b, a)))
        # The circuit takes a signal for equal to itself, but NaN is not.
        is_equal = circuit.every([circuit.equal(a, b), self._checks.is_number(a)])
        return circuit.negate(is_equal) if op[0] == "~" else is_equal

    def extreme(self, op: str, a: Signal, b: Signal) -> Signal:
        """Return the `min` or `max` of two numbers, which is NaN if either of them is.

        The gate itself passes on only a NaN in its second argument.
        """
        if math.isnan(self._spans.of(a)[0]):
            a, b = b, a
        return self._circuit.choose(self._checks.is_number(a), self._circuit.apply(op, a, b), a)

    def aggregate(self, op: str, terms: Sequence[Signal], is_finite: bool) -> Signal:
        """Combine the terms of the aggregation `op`. `is_finite` tells that they all are."""
        circuit = self._circuit
        match op:
            case "exists" | "forall":
                return circuit.some(terms) if op == "exists" else circuit.every(terms)
            case "sum":
                return self.add(*terms)
            case "prod":
                return reduce(self.multiply if is_finite else self.multiply_any, [1.0, *terms])
            case "avg":
                return circuit.apply("div", circuit.add(terms), float(len(terms)))
            case "minimum" | "maximum":
                return reduce(partial(self.extreme, op[:3]), map(circuit.num, terms))
        return self._best_index("<" if op == "argmin" else ">", terms)

    def _best_index(self, order: str, terms: Sequence[Signal]) -> Signal:
        """Return the index of the first least term if `order` is "<", or greatest if it is ">".

        As in NumPy, the first NaN beats every number.
        """
        circuit, is_number = self._circuit, self._checks.is_number
        best: Signal = terms[0]
        index: Signal = 0.0
        for number, term in enumerate(terms[1:], 1):
            beats = circuit.some([self.compare(order, term, best), circuit.negate(is_number(term))])
            is_better = circuit.every([beats, is_number(best)])
            best = circuit.choose(is_better, term, best)
            index = circuit.choose(is_better, float(number), index)
        return index

    def _sign(self, a: Signal) -> Signal:
        apply = self._circuit.apply
        cause = Cause(a, "sgn needs a number, but gets {}", self._place, is_harmless_unused=True)
        self._checks.require(ANY, cause)
        return self._circuit.subtract(apply("lt", 0.0, a), apply("lt", a, 0.0))

    def _quotient(self, a: Signal, b: Signal) -> Signal:
        """Return `a / b` rounded down, or 0 if `b` is 0."""
        circuit, size = self._circuit, self._magnitude(self.whole(a))
        quotient = circuit.choose(b, circuit.apply("floor", circuit.apply("div", a, b)), 0.0)
        return self._spans.assume(quotient, (-size, size))

    def _remainder(self, a: Signal, b: Signal) -> Signal:
        """Return the remainder of whole numbers, which has the sign of `b`, or 0 if `b` is 0."""
        circuit, (low, high) = self._circuit, self._spans.of(b)
        self.whole(circuit.add([self._absolute(a), self._absolute(b)]))
        multiple = circuit.multiply(b, circuit.apply("floor", circuit.apply("div", a, b)))
        remainder = circuit.choose(b, circuit.subtract(a, multiple), 0.0)
        return self._spans.assume(remainder, (min(low, 0.0), max(high, 0.0)))

    def _real_remainder(self, a: Signal, b: Signal) -> Signal:
        """Return the remainder of reals with the sign of `b`, as in NumPy. C's has that of `a`."""
        circuit, apply = self._circuit, self._circuit.apply
        rest = apply("fmod", a, b)
        is_opposite = circuit.choose(
            apply("lt", b, 0.0), apply("lt", 0.0, rest), apply("lt", rest, 0.0)
        )
        return circuit.choose(is_opposite, circuit.add([rest, b]), rest)

    def _power(self, base: Signal, exponent: Signal) -> Signal:
        power = self._circuit.apply("pow", base, exponent)
        if not self._is_whole:
            return power
        message = "pow of two whole numbers cannot have the exponent {}; make its base real"
        self._require(exponent, NOT_NEGATIVE, message)
        return self.whole(power)

    def _log_gamma(self, a: Signal) -> Signal:
        self._require(a, POSITIVE, "the gamma function needs a positive number, but gets {}")
        return self._circuit.apply("lgamma", a)
