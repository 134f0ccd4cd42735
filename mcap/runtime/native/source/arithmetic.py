"""Source for arithmetic, which keeps floats unboxed wherever they are known to be floats."""

from __future__ import annotations

from collections.abc import Callable

from mcap.task.kinds import NUMBER, ON_FLOATS, Kind, Kinds
from mcap.task.task import Node
from mcap.terms.ground import Ground

_COMPARISONS = {"=<": "<=", "=:=": "==", "=\\=": "!="}
_ON_WORDS = {
    ("+", 2): "add({}, {})", ("-", 2): "subtract({}, {})", ("*", 2): "multiply({}, {})",
    ("/", 2): "divide({}, {})", ("min", 2): "minimum({}, {})", ("max", 2): "maximum({}, {})",
    ("**", 2): "power(at.POWER + 2, {}, {})", ("^", 2): "power(at.CARET + 2, {}, {})",
    ("+", 1): "number_of({})", ("-", 1): "negated({})", ("abs", 1): "absolute({})",
    ("sign", 1): "signum({})",
}  # fmt: skip
_ON_INTEGERS = {
    "//": "truncated_quotient({}, {})", "rem": "truncated_remainder({}, {})",
    "div": "floored_quotient({}, {})", "mod": "modulo({}, {})",
    "<<": "shifted({}, {})", ">>": "shifted({}, -{})",
    "/\\": "checked({} & {})", "\\/": "({} | {})", "xor": "checked({} ^ {})",
    "gcd": "common_divisor({}, {})", "msb": "(63 - leading_zeros(positive({})))",
    "lsb": "lowest_bit(positive({}))", "popcount": "bits_set(positive({} + 1) - 1)",
}  # fmt: skip
_IF_INTEGERS = {"+": "checked({} + {})", "-": "checked({} - {})", "*": "product({}, {})"}
_ROUNDING = {
    "integer": "nearest", "round": "nearest", "truncate": "math.trunc", "floor": "math.floor",
    "ceiling": "math.ceil",
}  # fmt: skip


class Arithmetic:
    def __init__(self, kinds: Kinds, word: Callable[[Ground], int]) -> None:
        self._kinds, self._constant = kinds, word

    def number(self, tree: Node) -> str:
        """A word that is a number."""
        word = self._word(tree)
        return word if tree[0] == "op" or self._kinds.term(tree) in NUMBER else f"number_of({word})"

    def comparison(self, operator: str, a: Node, b: Node) -> str:
        operator, kinds = _COMPARISONS.get(operator, operator), [*map(self._kinds.tree, (a, b))]
        if Kind.FLOAT in kinds:
            return f"{self._finite(a)} {operator} {self._finite(b)}"
        if kinds == [Kind.INTEGER] * 2:
            return f"{self._word(a)} {operator} {self._word(b)}"
        return f"difference({self._word(a)}, {self._word(b)}) {operator} 0"

    def _word(self, tree: Node) -> str:
        """A variable may still hold an expression."""
        if tree[0] != "op":
            return f"v{tree[1]}" if tree[0] == "var" else f"({self._constant(tree[1])})"
        _, name, arguments = tree
        kinds = [self._kinds.tree(each) for each in arguments]
        if name in _ROUNDING:
            return f"whole({_ROUNDING[name]}({self._real(arguments[0])}))"
        if self._is_real(tree):
            return f"boxed({self._real(tree)})"
        words = [self._word(each) for each in arguments]
        if name in ("**", "^") and arguments[1] == ("const", 2):
            return f"squared(at.{'POWER' if name == '**' else 'CARET'} + 2, {words[0]})"
        if name in _ON_INTEGERS:
            return _ON_INTEGERS[name].format(*(f"integer_of({each})" for each in words))
        if name in _IF_INTEGERS and kinds == [Kind.INTEGER] * 2:
            return _IF_INTEGERS[name].format(*words)
        return _ON_WORDS[name, len(arguments)].format(*words)

    def _is_real(self, tree: Node) -> bool:
        """Whether it is computed on unboxed floats."""
        if tree[0] != "op" or self._kinds.tree(tree) != Kind.FLOAT:
            return False
        return tree[1] in ("+", "-", "*", "/", "abs", "float", *ON_FLOATS)

    def _real(self, tree: Node) -> str:
        """It may be infinite or no number, which `+`, `-` and `*` pass on."""
        if tree[0] == "const":
            return f"({float(tree[1])!r})"
        if not self._is_real(tree):
            known = {Kind.INTEGER: "float", Kind.FLOAT: "unboxed"}.get(self._kinds.tree(tree))
            unknown = "real_of" if tree[0] == "var" else "real_of_number"
            return f"{known or unknown}({self._word(tree)})"
        _, name, arguments = tree
        if name in ON_FLOATS:
            function = "angle" if name == "atan2" else f"math.{name}"
            return f"{function}({', '.join(map(self._finite, arguments))})"
        first = self._real(arguments[0])
        if len(arguments) == 1:
            return {"-": f"(-{first})", "abs": f"magnitude({first})"}.get(name, first)
        second = self._finite(arguments[1]) if name == "/" else self._real(arguments[1])
        return f"({first} {name} {second})"

    def _finite(self, tree: Node) -> str:
        return f"finite({self._real(tree)})" if self._is_real(tree) else self._real(tree)
