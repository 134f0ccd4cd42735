"""Writes one function as instructions on values that know their LLVM types."""

from __future__ import annotations

from mcap.compiler.llvm import MEMORY, Builder, Module, Value, symbol


def integer(number: int) -> Value:
    return Value("i64", str(number))


class Function(Builder):
    """A function in the making."""

    def __init__(self, module: Module, name: str) -> None:
        super().__init__(module)
        self._name = name

    def finish(self, result: Value) -> None:
        """Return `result`, and add the function to its module."""
        self.add(f"ret {result}")
        self.module.define(symbol(self._name), result.type, (), self.lines)

    def return_if(self, test: Value, result: Value) -> None:
        leaving, onward = self.label(), self.label()
        self.branch(test.text, leaving, onward, leaving)
        self.end_block(f"ret {result}", onward)

    def emit(self, kind: str, instruction: str) -> Value:
        """Add an instruction whose result has the type `kind`."""
        return Value(kind, self.register(instruction))

    def binary(self, op: str, a: Value, b: Value) -> Value:
        return self.emit(a.type, f"{op} {a}, {b.text}")

    def is_nonzero(self, value: Value) -> Value:
        return self.emit("i1", f"icmp ne {value}, 0")

    def cast(self, op: str, value: Value, kind: str) -> Value:
        return value if value.type == kind else self.emit(kind, f"{op} {value} to {kind}")

    def select(self, test: Value, yes: Value, no: Value) -> Value:
        return self.emit(yes.type, f"select {test}, {yes}, {no}")

    def element(self, pointer: Value, index: Value) -> Value:
        """Return a pointer to an element of the array that `pointer` starts."""
        if index.text == "0":
            return pointer
        return self.emit(pointer.type, f"getelementptr {pointer.type[:-1]}, {pointer}, {index}")

    def load(self, pointer: Value, kind: str) -> Value:
        """Load a value of the type `kind`."""
        return self.emit(kind, f"load {kind}, {self.cast('bitcast', pointer, f'{kind}*')}")

    def store(self, pointer: Value, value: Value) -> None:
        self.add(f"store {value}, {self.cast('bitcast', pointer, f'{value.type}*')}")

    def cell(self, number: Value) -> Value:
        """Return a pointer to a cell of the memory."""
        return self.element(MEMORY, number)
