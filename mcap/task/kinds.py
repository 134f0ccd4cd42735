"""What a function's variables may hold, so that generated code can skip tests."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from enum import IntFlag

from mcap.task.task import Function, Node, Task, statements
from mcap.terms.ground import Ground, Real


class Kind(IntFlag):
    """A `STORED` term has come from a relation or a constant; a `BUILT` one may be brand new."""

    INTEGER = 1
    FLOAT = 2
    STORED = 4
    BUILT = 8


NUMBER = Kind.INTEGER | Kind.FLOAT
KEPT = NUMBER | Kind.STORED
ANY = KEPT | Kind.BUILT

ROUNDING = ("integer", "round", "truncate", "floor", "ceiling")
ON_INTEGERS = (
    "//",
    "div",
    "mod",
    "rem",
    ">>",
    "<<",
    "/\\",
    "\\/",
    "xor",
    "gcd",
    "msb",
    "lsb",
    "popcount",
)
ON_FLOATS = (
    "sqrt", "exp", "log", "log2", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh",
    "tanh", "atan2", "asinh", "acosh", "atanh", "log10", "erf",
)  # fmt: skip


class Kinds:
    def __init__(self, function: Function, columns: Mapping[Node, Sequence[Kind]]) -> None:
        self._columns = columns
        self._of: dict[Node, Kind] = dict.fromkeys(function.parameters, ANY)
        code, before = list(statements(function.body)), None
        while before != self._of:
            before = dict(self._of)
            pushed: dict[Node, list[Node]] = {}
            for statement in code:
                self._learn(statement, pushed)

    @classmethod
    def given(cls, kinds: Mapping[Node, Kind]) -> Kinds:
        """For expressions outside any function."""
        own = cls(Function("", (), 0, ()), {})
        own._of.update(kinds)
        return own

    def _learn(self, statement: Node, pushed: dict[Node, list[Node]]) -> None:
        match statement:
            case ("let", target, ("rows", buffer)):
                pushed[target] = pushed.get(buffer, [])
            case ("let", target, expression):
                self._add(target, self._expression(expression))
            case ("scan", relation, columns, _):
                kinds = self._columns.get(relation) or [KEPT] * len(columns)
                for (way, target), kind in zip(columns, kinds, strict=True):
                    if way == "out":
                        self._add(target, kind)
            case ("range", target, *_):
                self._add(target, Kind.INTEGER)
            case ("items", target, items, _):
                self._add(target, KEPT | self.term(items))
            case ("push", buffer, row):
                pushed.setdefault(buffer, []).append(row)
            case ("each", rows, targets, _):
                for column, target in enumerate(targets):
                    for row in pushed.get(rows) or [()]:
                        self._add(target, self.term(row[column]) if row else ANY)

    def _add(self, target: Node, kind: Kind) -> None:
        self._of[target] = self._of.get(target, Kind(0)) | kind

    def _expression(self, expression: Node) -> Kind:
        match expression:
            case ("term", term):
                return self.term(term)
            case ("eval", tree):
                return self.tree(tree)
            case ("sum", first, _):
                return self.term(first)
            case ("part", whole, *_):
                return KEPT | self.term(whole)
            case ("entry", _, entries):
                return Kind(sum({_constant(entry) for entry in entries[1:]}))
            case ("real" | "draw", _):
                return Kind.FLOAT
            case ("order", _, _):
                return Kind.INTEGER
        return ANY

    def term(self, term: Node) -> Kind:
        if term[0] == "var":
            return self._of.get(term, Kind(0))
        return _constant(term[1]) if term[0] == "const" else Kind.BUILT

    def tree(self, tree: Node) -> Kind:
        if tree[0] != "op":
            kind = self.term(tree)
            return kind if kind in NUMBER else NUMBER
        name, kinds = tree[1], [self.tree(each) for each in tree[2]]
        if name in ROUNDING or name in ON_INTEGERS:
            return Kind.INTEGER
        if name in ON_FLOATS or name == "float":
            return Kind.FLOAT
        if name in ("+", "-", "*", "/") and Kind.FLOAT in kinds:
            return Kind.FLOAT
        return NUMBER if name in ("/", "**", "^") else kinds[0] | kinds[-1]


def column_kinds(task: Task) -> dict[Node, list[Kind]]:
    return {
        ("table", name): [Kind(sum(set(map(_constant, each)))) for each in zip(*rows, strict=True)]
        for name, rows in task.tables.items()
    }


def _constant(term: Ground) -> Kind:
    return {int: Kind.INTEGER, Real: Kind.FLOAT}.get(term.__class__, Kind.STORED)
