"""Writes LLVM's assembly language, for the translator and for circuits."""

from __future__ import annotations

import struct
from collections.abc import Iterable, Sequence
from typing import NamedTuple

# These are exact, so LLVM may do them its own way. All others are the C library's, as in Prolog.
EXACT_FUNCTIONS = ("sqrt", "floor", "ceil", "trunc", "rint", "fabs", "copysign")
_PURE = "nobuiltin nounwind readnone willreturn"  # Nothing reads `errno`.


class Value(NamedTuple):
    """A register or a constant, with its LLVM type."""

    type: str
    text: str

    def __str__(self) -> str:
        return f"{self.type} {self.text}"


MEMORY = Value("i64*", "%M")
"""The first parameter of each of our functions."""


def symbol(name: str) -> str:
    """Return the name under which the linker knows one of our functions."""
    return f"mcap_{name}"


def wrapped(number: int) -> int:
    """Return the signed 64-bit integer that has the number's low bits."""
    return (number + (1 << 63)) % (1 << 64) - (1 << 63)


def listed(values: Iterable[object]) -> str:
    return ", ".join(map(str, values))


def float_literal(number: float) -> str:
    return f"0x{struct.pack('>d', number).hex()}"


class Module:
    """One unit of compilation. What it declares but does not define comes from earlier ones."""

    def __init__(self) -> None:
        self.declared: dict[str, str] = {}
        self.defined: list[str] = []

    def __str__(self) -> str:
        return "\n".join([*self.declared.values(), *self.defined])

    def declare(self, name: str, result: str, types: Iterable[str], marks: str = "") -> None:
        """Declare a function whose parameters have these types."""
        self.declared[name] = f"declare {result} @{name}({', '.join(types)}) {marks}"

    def define(
        self,
        name: str,
        result: str,
        parameters: Iterable[object],
        lines: Iterable[str],
        marks: str = "",
    ) -> None:
        """Define a function of the memory and the `parameters`. A linkage may precede `result`."""
        head = f"define {result} @{name}({listed([MEMORY, *parameters])}) nounwind {marks} {{"
        self.defined.append("\n".join([head, *lines, "}"]))

    def constant(self, value: Value) -> Value:
        """Put a constant into the module's data, and return a pointer to it."""
        name = f"@constant.{len(self.defined)}"
        self.defined.append(f"{name} = private constant {value}")
        return Value(f"{value.type}*", name)


class Builder:
    """Collects the instructions of one function."""

    def __init__(self, module: Module) -> None:
        self.module = module
        self.lines: list[str] = []
        self._labels = 0

    def add(self, instruction: str) -> None:
        """Add an instruction that has no result."""
        self.lines.append(instruction)

    def register(self, instruction: str) -> str:
        """Add an instruction, and return the register that holds its result."""
        name = f"%t{len(self.lines)}"
        self.add(f"{name} = {instruction}")
        return name

    def call(self, callee: str, result: str, arguments: Iterable[object]) -> str:
        """Call a function, which is `@name` or a register, and return the result's register."""
        return self.register(f"call {result} {callee}({listed(arguments)})")

    def mathematical(self, name: str, arguments: Sequence[Value]) -> str:
        """Call a function of C's <math.h> on doubles."""
        kind, marks = arguments[0].type, _PURE
        if name in EXACT_FUNCTIONS:
            name, marks = f"llvm.{name}.f64", ""
        self.module.declare(name, kind, [each.type for each in arguments], marks)
        return self.call(f"@{name}", kind, arguments)

    def label(self) -> str:
        self._labels += 1
        return f"at.{self._labels}"

    def end_block(self, terminator: str, then: str | None = None) -> None:
        """End the block with `terminator`, and begin the block `then`, or an unreachable one."""
        self.lines += [terminator, f"{then or self.label()}:"]

    def jump(self, target: str, then: str | None = None, marks: str = "") -> None:
        """End the block with a jump, and begin another as `end_block` does."""
        self.end_block(f"br label %{target}{marks}", then)

    def branch(self, test: str, yes: str, no: str, then: str) -> None:
        """End the block with a branch on an `i1`, and begin the block `then`."""
        self.end_block(f"br i1 {test}, label %{yes}, label %{no}", then)
