"""The compiler's meaning of each gate. task/factored/evaluate.py has the oracle's."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial, reduce

from mcap.compiler.circuits.function import Function
from mcap.compiler.llvm import MEMORY, Value, float_literal, listed, symbol
from mcap.task.factored.circuit import INPUTS, Gate, Signal, cone, is_count
from mcap.task.factored.functions import SAMPLERS

_BINARY = {"and": "and", "or": "or", "add": "fadd", "mul": "fmul", "div": "fdiv"}
_TRUTH, _NUMBER = "i1", "double"  # The LLVM types of the signals.
_COMPARISONS = {"lt": "olt", "le": "ole", "eq": "oeq"}


class Gates:
    """Writes gates into a function, each of them once, when its value is first asked for.

    `given` writes the value of an input, and the uniform number of a draw or a flip.
    """

    def __init__(self, function: Function, given: Callable[[Gate], Value]) -> None:
        self._function, self._given = function, given
        self._values: dict[Gate, Value] = {}
        self._counts: dict[Gate, Value] = {}  # Each sum of truths, as an integer.

    def values(self, signals: Sequence[Signal]) -> list[Value]:
        """Return the values of the signals, after writing the gates that they still need."""
        for gate in cone(signals, lambda each: each not in self._values):
            self._values[gate] = self._write(gate)
        return self._written(signals)

    def value(self, signal: Signal) -> Value:
        return self.values([signal])[0]

    def _written(self, signals: Iterable[Signal]) -> list[Value]:
        return [self._values[s] if isinstance(s, Gate) else self.constant(s) for s in signals]

    def _write(self, gate: Gate) -> Value:
        function, operands = self._function, self._written(gate.operands)
        match gate.op:
            case op if op in INPUTS or op == "draw":
                return self._given(gate)
            case "flip":
                return self._compare("lt", self._given(gate), *operands)
            case "add" if is_count(gate):
                return self._count(gate)
            case op if op in _BINARY:
                return reduce(partial(function.binary, _BINARY[op]), operands)
            case op if op in _COMPARISONS:
                return self._compare(op, *operands)
            case "not":
                return function.binary("xor", operands[0], self.constant(True))
            case "num":
                return self._choose(operands[0], self.constant(1.0), self.constant(0.0))
            case "if":
                return self._choose(*operands)
            case "min":
                return function.select(self._compare("lt", *operands), *operands)
            case "max":
                return function.select(self._compare("lt", *reversed(operands)), *operands)
            case "table":
                return self._look_up(gate.parts[0], gate.entries)
        return self._call("fabs" if gate.op == "abs" else gate.op, operands)

    def _compare(self, op: str, a: Value, b: Value) -> Value:
        return self._function.emit(_TRUTH, f"fcmp {_COMPARISONS[op]} {a}, {b.text}")

    def _count(self, gate: Gate) -> Value:
        """Add truths up as integers, which is quicker than as floats."""
        function = self._function
        ones = [function.cast("zext", self._values[each.parts[0]], "i32") for each in gate.parts]
        self._counts[gate] = reduce(partial(function.binary, "add"), ones)
        return function.cast("sitofp", self._counts[gate], _NUMBER)

    def _call(self, name: str, operands: Sequence[Value]) -> Value:
        """Call a function of C's, or a sampler of the native library's (distributions.py)."""
        function, kind = self._function, operands[0].type
        if name not in SAMPLERS:
            return Value(kind, function.mathematical(name, operands))
        name, arguments = symbol(f"sample_{name}"), [MEMORY, *operands]
        function.module.declare(name, kind, [each.type for each in arguments])
        return Value(kind, function.call(f"@{name}", kind, arguments))

    def constant(self, value: float) -> Value:
        """Return a constant, which is a truth if `value` is a `bool`."""
        if isinstance(value, bool):
            return Value(_TRUTH, str(int(value)))
        return Value(_NUMBER, float_literal(value))

    def _choose(self, test: Value, yes: Value, no: Value) -> Value:
        # Masks are used, since LLVM would make a `select` a branch that no predictor can foresee.
        binary, cast = self._function.binary, self._function.cast
        a, b = (cast("bitcast", each, "i64") for each in (yes, no))
        difference = binary("and", binary("xor", a, b), cast("sext", test, "i64"))
        return cast("bitcast", binary("xor", difference, b), _NUMBER)

    def _look_up(self, count: Gate, entries: Sequence[float]) -> Value:
        function = self._function
        kind, items = f"[{len(entries)} x double]", listed(map(self.constant, entries))
        table = function.module.constant(Value(kind, f"[{items}]"))
        index = self._counts.get(count) or function.cast("fptosi", self._values[count], "i32")
        entry = function.element(function.cast("bitcast", table, "double*"), index)
        return function.load(entry, _NUMBER)
