"""RDDL's distributions and functions as circuits, with pyRDDLGym's parameters."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from mcap.task.factored.circuit import Circuit, Gate, Signal

# A binomial of so few trials is that many flips, whose outcomes can be listed.
_FEW_TRIALS = 6


class Coin(NamedTuple):
    """A truth that is not drawn yet. The branches of an `if` then share one draw."""

    chance: Signal


class Die(NamedTuple):
    """Likewise an object, with the chance of each."""

    chances: Sequence[Signal]


Value = Signal | Coin | Die


def drawn(circuit: Circuit, value: Value) -> Signal:
    if isinstance(value, Coin):
        return circuit.flip(value.chance)
    if not isinstance(value, Die):
        return value
    sides = [(float(side), each) for side, each in enumerate(value.chances) if each != 0.0]
    remainders: list[Signal] = [0.0]
    for _, chance in reversed(sides):
        remainders.append(circuit.add([remainders[-1], chance]))
    is_open: Signal = True
    terms = []
    for side, chance in sides:
        # Exactly 1 for the last side that has a chance.
        share = circuit.apply("div", chance, remainders.pop())
        counts = circuit.every([is_open, circuit.apply("lt", 0.0, chance)])
        is_it = counts if len(remainders) == 1 else circuit.flip(circuit.choose(counts, share, 0.0))
        terms.append(circuit.multiply(is_it, side))
        is_open = circuit.every([is_open, circuit.negate(is_it)])
    return circuit.add(terms)


def chosen(circuit: Circuit, test: Signal, yes: Any, no: Any) -> Value:
    """An `if`."""
    if die := next((each for each in (yes, no) if isinstance(each, Die)), None):
        sides = range(len(die.chances))
        yes, no = (
            each.chances
            if isinstance(each, Die)
            else [circuit.num(circuit.equal(each, float(side))) for side in sides]
            for each in (yes, no)
        )
        return Die([circuit.choose(test, a, b) for a, b in zip(yes, no, strict=True)])
    coins = [isinstance(each, Coin) for each in (yes, no)]
    if any(coins) and all(map(_is_truth, (yes, no))):
        yes, no = (each.chance if isinstance(each, Coin) else each for each in (yes, no))
        return Coin(circuit.choose(test, circuit.num(yes), circuit.num(no)))
    if coins[0]:
        yes = circuit.flip(circuit.choose(test, yes.chance, 0.0))
    if coins[1]:
        no = circuit.flip(circuit.choose(test, 0.0, no.chance))
    return circuit.choose(test, yes, no)


def _is_truth(value: Value) -> bool:
    return value.is_truth if isinstance(value, Gate) else isinstance(value, Coin | bool)


class Library:
    """`functions` and `distributions` go by RDDL's names."""

    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        minus, times = circuit.subtract, circuit.multiply
        exp, log, power, over, floor = map(self._op, ("exp", "log", "pow", "div", "floor"))
        root, gamma = self._op("sqrt"), self._gamma

        def plus(*terms: Signal) -> Signal:
            return circuit.add(terms)

        def wait() -> Signal:
            """Exponential, with the mean 1."""
            return minus(0.0, log(minus(1.0, circuit.draw())))

        def normal() -> Signal:
            angle = times(math.tau, circuit.draw())
            return times(root(times(2.0, wait())), circuit.apply("cos", angle))

        def modulo(a: Signal, b: Signal) -> Signal:
            return minus(a, times(b, floor(over(a, b))))

        def beta(a: Signal, b: Signal) -> Signal:
            first = gamma(a)
            return over(first, plus(first, gamma(b)))

        same = ("abs", "floor", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh")
        self.functions: dict[str, Callable[..., Signal]] = {
            **{
                name: self._op(name) for name in (*same, "tanh", "exp", "sqrt", "min", "max", "pow")
            },
            "ln": log,
            "round": self._op("rint"),
            "lngamma": self._op("lgamma"),
            "gamma": lambda a: exp(circuit.apply("lgamma", a)),
            "ceil": lambda a: minus(0.0, floor(minus(0.0, a))),
            "sgn": lambda a: minus(circuit.apply("lt", 0.0, a), circuit.apply("lt", a, 0.0)),
            "div": lambda a, b: circuit.choose(circuit.equal(b, 0.0), 0.0, floor(over(a, b))),
            "mod": lambda a, b: circuit.choose(circuit.equal(b, 0.0), 0.0, modulo(a, b)),
            "fmod": modulo,
            "log": lambda a, base: over(log(a), log(base)),
            "hypot": lambda a, b: root(plus(times(a, a), times(b, b))),
        }
        self.distributions: dict[str, Callable[..., Value]] = {
            "Bernoulli": lambda chance: Coin(circuit.num(chance)),
            "Uniform": lambda low, high: plus(low, times(minus(high, low), circuit.draw())),
            "Normal": lambda mean, variance: plus(mean, times(root(variance), normal())),
            "Exponential": lambda scale: times(scale, wait()),
            "Weibull": lambda shape, scale: times(scale, power(wait(), over(1.0, shape))),
            "Pareto": lambda shape, scale: times(scale, minus(exp(over(wait(), shape)), 1.0)),
            "Gumbel": lambda mean, scale: minus(mean, times(scale, log(wait()))),
            "Laplace": lambda mean, scale: plus(mean, times(scale, minus(wait(), wait()))),
            "Cauchy": lambda mean, scale: plus(
                mean, times(scale, circuit.apply("tan", times(math.pi, circuit.draw())))
            ),
            "Gompertz": lambda shape, scale: over(log(plus(1.0, over(wait(), shape))), scale),
            "Kumaraswamy": lambda a, b: power(
                minus(1.0, power(circuit.draw(), over(1.0, b))), over(1.0, a)
            ),
            "Geometric": lambda chance: plus(
                1.0, floor(over(wait(), minus(0.0, log(minus(1.0, chance)))))
            ),
            "Gamma": lambda shape, scale: times(scale, gamma(shape)),
            "Beta": beta,
            "ChiSquare": lambda degrees: times(2.0, gamma(times(0.5, degrees))),
            "Student": lambda degrees: over(
                normal(), root(over(times(2.0, gamma(times(0.5, degrees))), degrees))
            ),
            "Poisson": self._poisson,
            "Binomial": self._binomial,
            "NegativeBinomial": lambda count, chance: self._poisson(
                times(gamma(count), over(minus(1.0, chance), chance))
            ),
        }

    def _op(self, name: str) -> Callable[..., Signal]:
        return lambda *arguments: self._circuit.apply(name, *arguments)

    def _gamma(self, shape: Signal) -> Signal:
        return self._circuit.apply("gamma", self._circuit.draw(), shape)

    def _poisson(self, rate: Signal) -> Signal:
        return 0.0 if rate == 0.0 else self._circuit.apply("poisson", self._circuit.draw(), rate)

    def _binomial(self, trials: Signal, chance: Signal) -> Signal:
        circuit = self._circuit
        if isinstance(trials, float) and trials <= _FEW_TRIALS:
            return circuit.add([circuit.flip(chance) for _ in range(int(trials))])
        return circuit.apply("binomial", circuit.draw(), trials, chance)
