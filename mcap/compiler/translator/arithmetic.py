"""Python's operators and numeric functions, on operands that have been computed."""

from __future__ import annotations

import ast
import math
import operator
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

from mcap.compiler.llvm import Builder, Value
from mcap.compiler.translator.types import (
    FLOAT,
    INT,
    Float,
    Integer,
    Operand,
    Refusal,
    constant,
    converted,
    describe,
)

# For each operator: its instructions on integers and on floats, and its value on two constants.
_PLAIN: dict[type, tuple[str, str, Callable[[int, int], int]]] = {
    ast.Add: ("add", "fadd", operator.add), ast.Sub: ("sub", "fsub", operator.sub),
    ast.Mult: ("mul", "fmul", operator.mul), ast.BitAnd: ("and", "", operator.and_),
    ast.BitOr: ("or", "", operator.or_), ast.BitXor: ("xor", "", operator.xor),
    ast.LShift: ("shl", "", operator.lshift), ast.RShift: ("ashr", "", operator.rshift),
}  # fmt: skip
_COMPARISONS: dict[type, tuple[str, str]] = {
    ast.Eq: ("eq", "oeq"), ast.NotEq: ("ne", "une"), ast.Lt: ("slt", "olt"),
    ast.LtE: ("sle", "ole"), ast.Gt: ("sgt", "ogt"), ast.GtE: ("sge", "oge"),
}  # fmt: skip

_UNARY = (
    "sqrt", "floor", "ceil", "trunc", "fabs", "exp", "expm1", "log", "log1p", "log2", "log10",
    "erf", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh",
    "atanh",
)  # fmt: skip
_ARITIES = dict.fromkeys(_UNARY, 1) | dict.fromkeys(("pow", "atan2", "fmod", "copysign"), 2)


def _numbers(builder: Builder, a: Operand, b: Operand) -> tuple[Operand, Operand]:
    """Return two integers, or else two floats."""
    if isinstance(a.type, Integer) and isinstance(b.type, Integer):
        return a, b
    return converted(builder, a, FLOAT), converted(builder, b, FLOAT)


def binary(builder: Builder, op: ast.operator, a: Operand, b: Operand) -> Operand:
    a, b = _numbers(builder, a, b)
    is_float = isinstance(a.type, Float)
    if plain := _PLAIN.get(type(op)):
        if (first := a.number) is not None and (second := b.number) is not None:
            is_defined = plain[0] not in ("shl", "ashr") or 0 <= second < 64
            if is_defined:
                return constant(plain[2](first, second))
        if name := plain[1] if is_float else plain[0]:
            return Operand(FLOAT if is_float else INT, builder.register(f"{name} {a}, {b.text}"))
    match op:
        case ast.Div():
            a, b = converted(builder, a, FLOAT), converted(builder, b, FLOAT)
            return Operand(FLOAT, builder.register(f"fdiv {a}, {b.text}"))
        case ast.Pow() if is_float:
            return mathematical("pow", builder, [a, b])
        case ast.Mod() if is_float:
            return _float_modulo(builder, a, b)
        case ast.FloorDiv() | ast.Mod() if not is_float:
            return _floor_division(builder, a, b)[isinstance(op, ast.Mod)]
    raise Refusal(f"the subset has no {type(op).__name__} on {describe(a.type)}")


def _floor_division(builder: Builder, a: Operand, b: Operand) -> tuple[Operand, Operand]:
    """Return `divmod(a, b)`. The processor rounds towards zero, and Python downwards."""
    quotient, rest = (
        Operand(INT, builder.register(f"{name} {a}, {b.text}")) for name in ("sdiv", "srem")
    )
    is_low = _has_other_sign(builder, rest, b)
    return (
        select(builder, is_low, binary(builder, ast.Sub(), quotient, constant(1)), quotient),
        select(builder, is_low, binary(builder, ast.Add(), rest, b), rest),
    )


def _float_modulo(builder: Builder, a: Operand, b: Operand) -> Operand:
    """Return Python's `a % b`, which has the sign of `b` even where it is zero."""
    rest = mathematical("fmod", builder, [a, b])
    is_low = _has_other_sign(builder, rest, b)
    rest = select(builder, is_low, binary(builder, ast.Add(), rest, b), rest)
    return mathematical("copysign", builder, [rest, b])


def _has_other_sign(builder: Builder, rest: Operand, divisor: Operand) -> str:
    signs = (compare(builder, ast.Lt(), each, constant(0)) for each in (rest, divisor))
    differ = builder.register(f"xor i1 {', '.join(signs)}")
    return builder.register(f"and i1 {differ}, {truth(builder, rest)}")


def unary(builder: Builder, op: ast.unaryop, value: Operand) -> Operand:
    """Return `-value`, `+value` or `~value`."""
    if isinstance(op, ast.Invert):
        return binary(builder, ast.BitXor(), value, constant(-1))
    if isinstance(op, ast.UAdd):
        return _numbers(builder, value, value)[0]
    if isinstance(value.type, Float):
        return Operand(FLOAT, builder.register(f"fneg {value}"))
    return binary(builder, ast.Sub(), constant(0), value)


def compare(builder: Builder, op: ast.cmpop, a: Operand, b: Operand) -> str:
    """Return the `i1` that tells whether the comparison holds."""
    if type(op) not in _COMPARISONS:
        raise Refusal(f"the subset has no {type(op).__name__}")
    (a, b), (whole, real) = _numbers(builder, a, b), _COMPARISONS[type(op)]
    name = f"fcmp {real}" if isinstance(a.type, Float) else f"icmp {whole}"
    return builder.register(f"{name} {a}, {b.text}")


def truth(builder: Builder, value: Operand) -> str:
    """Return the `i1` that tells whether a number counts as true."""
    return compare(builder, ast.NotEq(), value, constant(0))


def boolean(builder: Builder, test: str) -> Operand:
    return Operand(INT, builder.register(f"zext i1 {test} to i64"))


def select(builder: Builder, test: str, yes: Operand, no: Operand, marks: str = "") -> Operand:
    yes, no = _numbers(builder, yes, no)
    kind = yes.type if yes.type == no.type else INT
    return Operand(kind, builder.register(f"select i1 {test}, {yes}, {no}{marks}"))


def mathematical(name: str, builder: Builder, arguments: Sequence[Operand]) -> Operand:
    """Call the function of `math` that has this name."""
    if len(arguments) != _ARITIES[name]:
        raise Refusal(f"math.{name} takes {_ARITIES[name]} of the subset's numbers")
    given = [Value(FLOAT.llvm, converted(builder, each, FLOAT).text) for each in arguments]
    return Operand(FLOAT, builder.mathematical(name, given))


def _extreme(beats: ast.cmpop, builder: Builder, arguments: Sequence[Operand]) -> Operand:
    """Return `min` or `max`. Of equal arguments, and beside a NaN, Python keeps the first."""
    if len(arguments) < 2:
        raise Refusal("min and max take two numbers or more")
    return reduce(lambda a, b: select(builder, compare(builder, beats, b, a), b, a), arguments)


def _only(arguments: Sequence[Operand]) -> Operand:
    if len(arguments) != 1:
        raise Refusal("this function takes one number")
    return arguments[0]


def _absolute(builder: Builder, arguments: Sequence[Operand]) -> Operand:
    value = _only(arguments)
    if isinstance(value.type, Float):
        return mathematical("fabs", builder, arguments)
    return _extreme(ast.Gt(), builder, [value, unary(builder, ast.USub(), value)])


def _integer(builder: Builder, arguments: Sequence[Operand]) -> Operand:
    value = _only(arguments)
    if isinstance(value.type, Float):
        return Operand(INT, builder.register(f"fptosi {value} to i64"))
    return converted(builder, value, INT)


def _is_nan(builder: Builder, arguments: Sequence[Operand]) -> Operand:
    number = converted(builder, _only(arguments), FLOAT)
    return boolean(builder, builder.register(f"fcmp uno {number}, {number.text}"))


NUMERIC: dict[Any, Callable[[Builder, Sequence[Operand]], Operand]] = {
    abs: _absolute,
    min: partial(_extreme, ast.Lt()),
    max: partial(_extreme, ast.Gt()),
    int: _integer,
    float: lambda builder, arguments: converted(builder, _only(arguments), FLOAT),
    bool: lambda builder, arguments: boolean(builder, truth(builder, _only(arguments))),
    math.isnan: _is_nan,
    **{getattr(math, name): partial(mathematical, name) for name in _ARITIES},
}
"""How each numeric function of Python is translated."""
