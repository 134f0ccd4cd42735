"""A circuit's gates as the terms that conditions.pl reads."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence

from mcap.task.factored.circuit import Gate, Signal, cone
from mcap.task.factored.state import TRUTH, StateLayout
from mcap.terms.values import Value

# Prolog works a gate out each time that it is used, unless that multiplies the work by this much.
_MOST_REPEATS = 20
_CHEAP = 12
_INFINITY, _LARGEST = 1e307, 9.99e306  # As functions.pl has them.


def finite(term: Value) -> Value:
    if isinstance(term, tuple):
        return tuple(map(finite, term))
    if not isinstance(term, float) or abs(term) < _INFINITY:
        return term
    if math.isnan(term):
        return "undefined"
    return math.copysign(_INFINITY if math.isinf(term) else _LARGEST, term)


class GateWriter:
    """`gates` are those that the `roots` depend on."""

    def __init__(self, roots: Sequence[Signal], layout: StateLayout) -> None:
        self.gates, self._layout = cone(roots), layout
        self._shared = _worth_sharing(self.gates)

    def root(self, signal: Signal) -> Value:
        first = [
            each.number for each in cone([signal] if self._shared else ()) if each in self._shared
        ]
        return ("after", ("[]", *first), self._signal(signal)) if first else self._signal(signal)

    def _signal(self, signal: Signal | tuple[float, ...]) -> Value:
        if isinstance(signal, Gate):
            return "known" if signal in self._shared else "gate", signal.number
        return finite(("[]", *signal) if isinstance(signal, tuple) else signal)

    def gate(self, gate: Gate) -> Value:
        if gate.op == "state":
            subject, kind, default = self._layout.variables[gate.arguments[0]]
            if kind == TRUTH:
                return "fact", subject
            return "object" if isinstance(kind, tuple) else "number", subject, default
        if gate.op in ("low", "high"):
            return "bound", gate.op, *gate.arguments
        parts = list(map(self._signal, gate.arguments))
        if gate.op in ("and", "or", "add"):
            return gate.op, ("[]", *parts)
        if gate.op in ("not", "lt", "le", "eq", "num", "if", "table"):
            return gate.op, *parts
        return "function", gate.op, *parts


def _worth_sharing(gates: Sequence[Gate]) -> set[Gate]:
    work: dict[Gate, int] = {}
    for gate in gates:
        work[gate] = 1 + sum(work[part] for part in gate.parts)
        if work[gate] > _MOST_REPEATS * len(gates):
            break
    else:
        return set()
    uses, shared = Counter(part for gate in gates for part in gate.parts), set()
    for gate in gates:
        work[gate] = 1 + sum(work[part] for part in gate.parts if part not in shared)
        if uses[gate] > 1 and work[gate] > _CHEAP:
            shared.add(gate)
    return shared
