"""Python source for a task's function. No text of the user's is in it: constants are names.

A row of one value is that value, and any other a tuple. Python cannot leave two loops
at once, so `jump` holds the label of the block that is being left.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Protocol

from mcap.keys import LOW_63, TO_UNIT, first_draw
from mcap.task.flow import free_variables, may_run_long
from mcap.task.kinds import NUMBER, ON_FLOATS, Kind, Kinds
from mcap.task.simplify import escapes, variables_read
from mcap.task.task import LOOPS, Code, Fluent, Function, Node, bound_columns, statements
from mcap.terms.ground import CONS, INTEGER_BOUND, NIL, Ground, Real, ground_key

_OPERATIONS = {
    "/": "divide({}, {})", "//": "quotient({}, {})", "div": "(integer({}) // integer({}))",
    "mod": "(integer({}) % integer({}))", "rem": "remainder({}, {})",
    "min": "extreme('min', {}, {})", "max": "extreme('max', {}, {})",
    "**": "power('**', {}, {})", "^": "power('^', {}, {})",
    "<<": "shifted({}, {})", ">>": "shifted({}, -{})",
    "/\\": "({} & {})", "\\/": "({} | {})", "xor": "({} ^ {})",
    "gcd": "math.gcd({}, {})", "msb": "(positive({}).bit_length() - 1)", "lsb": "lowest_bit({})",
    "popcount": "(positive({} + 1) - 1).bit_count()",
    "abs": "abs({})", "sign": "sign({})", "float": "float({})", "copysign": "copysign({}, {})",
    "integer": "rounded({})", "round": "rounded({})", "truncate": "math.trunc({})",
    "floor": "math.floor({})", "ceiling": "math.ceil({})",
    **{name: f"math.{name}({{}})" for name in ON_FLOATS}, "atan2": "atan2({}, {})",
}  # fmt: skip
_COMPARISONS = {"=<": "<=", "=:=": "==", "=\\=": "!="}


class Names(Protocol):
    """Gives the generated code names for what it needs."""

    columns: Mapping[Node, Sequence[Kind]]

    def constant(self, value: Any) -> str: ...

    def index(self, relation: Node, columns: tuple[int, ...]) -> str:
        """A dict from the values in these columns to the facts, each with a name in front."""

    def rows(self, fluent: Fluent, columns: tuple[int, ...], key: Any) -> str:
        """What the index has under this key."""

    def arguments(self, fluent: Fluent) -> str:
        """The set of those that a fluent with one argument holds of."""

    def call(self, goal: str) -> int: ...

    def facts_key(self, code: Code) -> str:
        """An expression for the key of the facts that the code may read."""

    def cache(self) -> str:
        """A new `Cache`."""


def function_source(function: Function, names: Names, is_root: bool, remembers: bool) -> str:
    """With `remembers`, equal facts and inputs give the same list of rows again."""
    return "\n".join(_Writer(function, names, is_root, remembers).lines())


def _row(parts: Sequence[str]) -> str:
    return parts[0] if len(parts) == 1 else f"({', '.join(parts)})"


def _indented(lines: Iterator[str]) -> list[str]:
    return [f" {line}" for line in lines] or [" pass"]


def _only_breaks(body: Code, label: int) -> bool:
    """Whether a loop is left for no other block, and not from within another loop."""
    loops = (each for each in statements(body) if each[0] in LOOPS)
    return escapes(body) == {label} and not any(label in escapes([each]) for each in loops)


class _Writer:
    def __init__(self, function: Function, names: Names, is_root: bool, remembers: bool) -> None:
        self._remembers = remembers
        self._function, self._names, self._is_root = function, names, is_root
        self._kinds = Kinds(function, names.columns)
        self._terms = _used_as_terms([*function.body, ("yield", (function.result,))])
        self._unboxed = {
            each[1]
            for each in statements(function.body)
            if each[0] == "let" and each[2][0] in ("draw", "sum") and each[1] not in self._terms
        }
        self._depth, self._draws = 0, set[Node]()
        self._inner: set[int] = set()  # The blocks that no loop stands between.
        self._flagless: set[int] = set()  # Those that are left by `break` alone.

    def lines(self) -> Iterator[str]:
        function = self._function
        parameters = ["out"] * function.tabled + [self._term(each) for each in function.parameters]
        body = list(self._code(function.body))
        if self._remembers:
            body = list(self._remember(["out"], function.body, iter(body)))
        yield f"def {function.name}({', '.join(parameters)}):"
        if not self._is_root:
            yield from (" fuel.left -= 4", " if fuel.left < 0: raise Bail")
        elif any("fuel" in line or "procedure" in line for line in body):
            yield " fuel.left = fuel.full"
        yield " jump = 0" if function.tabled or function.result else " jump = 0; out = []"
        yield from _indented(iter(body))
        yield f" return {self._term(function.result)}" if function.result else " return out"

    def _remember(self, results: Sequence[str], code: Code, lines: Iterator[str]) -> Iterator[str]:
        cache, result = self._names.cache(), _row(results)
        inputs = (
            f"(Real({each}) if {each}.__class__ is float else {each})"
            for each in map(self._term, free_variables(code))
        )
        key = f"{cache}_key"
        yield from (f"if {cache}.pause:", f" {cache}.pause -= 1; {key} = None", "else:")
        yield f" {key} = {_row([self._names.facts_key(code), *inputs])}"
        yield from (f"if {key} in {cache}:", f" {cache}.hits += 1; {result} = {cache}[{key}]")
        yield from ("else:", *_indented(lines))
        yield f" if {key} is not None: {cache}.keep({key}, {result})"

    def _is_covered(self, code: Code) -> bool:
        """Whether its results would be kept under the same key as the whole function's."""
        if not self._remembers or free_variables(code) or self._function.parameters:
            return False
        return self._names.facts_key(code) == self._names.facts_key(self._function.body)

    def _code(self, code: Code) -> Iterator[str]:
        """Statements that cannot jump share the test of whether an earlier one has."""
        jumped, run = False, list[str]()
        for index, statement in enumerate(code, 1):
            run += self._statement(statement)
            if (jumps := bool(escapes([statement]) & self._inner)) or index == len(code):
                yield from ["if not jump:", *_indented(iter(run))] if jumped else run
                jumped, run = jumped or jumps, []

    def _statement(self, statement: Node) -> Iterator[str]:
        term = self._term
        match statement:
            case ("let", target, ("draw", ("const", event))) if target not in self._terms:
                self._draws.add(target)
                factor = 2 * ground_key(event) + 1 & LOW_63
                yield f"{term(target)}_bits = seed * {factor} & {LOW_63}"
            case ("let", target, expression):
                yield from self._let(target, expression)
            case ("if", test, (), otherwise) if otherwise:
                yield from (f"if not ({self._test(test)}):", *_indented(self._code(otherwise)))
            case ("if", test, then, otherwise):
                yield from (f"if {self._test(test)}:", *_indented(self._code(then)))
                yield from ("else:", *_indented(self._code(otherwise))) if otherwise else ()
            case ("block", label, body):
                yield from self._block(label, body)
            case ("remember", _, _, body) if self._is_covered(body):
                yield from self._code(body)
            case ("remember", results, _, body):
                names = [term(each[1]) for each in results]
                yield from self._remember(names, body, self._code(body))
            case ("leave", label):
                yield from [f"jump = {label}"] * (label not in self._flagless)
                yield from ["break"] * (label not in self._inner)
            case ("scan", relation, columns, body):
                targets = ["_", *(term(each) if way == "out" else "_" for way, each in columns)]
                yield from self._loop(f"{', '.join(targets)},", self._rows(relation, columns), body)
            case ("range", target, low, high, body):
                steps = f"fuel.burn(range({term(low)}, {term(high)} + 1))"
                yield from self._loop(term(target), steps, body)
            case ("items", target, items, body):
                yield from self._loop(term(target), f"items({term(items)})", body)
            case ("each", rows, targets, body):
                yield from self._loop(_row(list(map(term, targets))), term(rows), body)
            case ("start", buffer):
                yield f"{term(buffer)} = []"
            case ("push", buffer, row):
                yield f"{term(buffer)}.append({_row(list(map(term, row)))})"
            case ("yield", row):
                yield f"out.append({_row(list(map(term, row)))})"
            case _:
                yield "raise Bail"

    def _rows(self, relation: Node, columns: Sequence[Node]) -> str:
        bound, given = bound_columns(columns), [each for way, each in columns if way == "in"]
        if relation[0] == "fluent" and all(each[0] == "const" for each in given):
            key = given[0][1] if len(given) == 1 else tuple(each[1] for each in given)
            return self._names.rows(relation[1], bound, key)
        return f"{self._names.index(relation, bound)}.get({_row(list(map(self._term, given)))}, ())"

    def _block(self, label: int, body: Code) -> Iterator[str]:
        self._inner.add(label)
        first, rest = body[0], body[1:]
        if first[0] in LOOPS and _only_breaks(first[-1], label) and label not in escapes(rest):
            self._flagless.add(label)
            yield from (*self._statement(first), "else:", *_indented(self._code(rest)))
        else:
            yield from (*self._code(body), f"if jump == {label}: jump = 0")

    def _loop(self, targets: str, source: str, body: Code) -> Iterator[str]:
        self._depth += 1
        inner, self._inner = self._inner, set()
        burns = may_run_long(body, self._depth) or self._function.tabled
        yield f"for {targets} in {f'fuel.burn({source})' if burns else source}:"
        yield from _indented(self._code(body))
        self._inner = inner
        self._depth -= 1
        if outer := escapes(body) - inner:
            yield f"if jump in {tuple(outer)}: break" if escapes(body) & inner else "if jump: break"

    def _let(self, target: Node, expression: Node) -> Iterator[str]:
        """A float is boxed only if it may become part of a term."""
        name, is_term = self._term(target), target in self._terms
        if expression[0] == "eval":
            tree = expression[1]
            is_number = tree[0] != "op" and self._kinds.term(tree) in NUMBER
            value = (
                self._tree(tree) if tree[0] == "op" or is_number else f"number({self._term(tree)})"
            )
            if is_term and self._kinds.tree(tree) != Kind.INTEGER:
                yield f"{name} = boxed({value})"
            else:
                yield f"{name} = {value}"
                if not is_number:
                    yield f"if not {-INTEGER_BOUND} < {name} < {INTEGER_BOUND}: finite({name})"
        elif is_term and expression[0] in ("real", "draw"):
            yield f"{name} = Real({self._expression(expression)})"
        else:
            yield f"{name} = {self._expression(expression)}"

    def _expression(self, expression: Node) -> str:
        term, constant = self._term, self._names.constant
        match expression:
            case ("term" | "rows", value):
                return term(value)
            case ("part", whole, name, 2, 2) if name == CONS:
                return f"tail({term(whole)})"
            case ("part", whole, _, _, position):
                return f"{term(whole)}[{position}]"
            case ("entry", count, entries):
                return f"{constant(entries[1:])}[{term(count)}]"
            case ("sum", a, b):
                return f"{term(a)} + {term(b)}"
            case ("real", value):
                return f"({term(value)} * 1.0 if -1e300 < {term(value)} < 1e300 else bail())"
            case ("parts" | "whole" as name, value):
                return f"{name}({term(value)})"
            case ("draw", event):
                return f"luck(seed, key_of({term(event)}))"
            case ("order", a, b):
                return f"order({term(a)}, {term(b)})"
            case ("sorted", items, position, sign, distinct):
                return f"sorted_list({term(items)}, {position}, {sign}, {distinct})"
            case ("list", buffer, ("const", rest)) if rest == NIL:
                return f"(None, *{term(buffer)})"
            case ("list", buffer, rest):
                return f"listed({term(buffer)}, {term(rest)})"
            case ("invoke", number, arguments):
                return f"procedure{number}({', '.join(map(term, arguments))})"
            case ("ask", goal, _, _, arguments):
                return f"ask({self._names.call(goal)}, {', '.join(map(term, arguments))})"
        raise AssertionError(expression)

    def _test(self, test: Node) -> str:
        term = self._term
        match test:
            case ("same", a, b):
                return f"{term(a)} == {term(b)}"
            case ("functor", value, name, 2) if name == CONS:
                return f"is_cell({term(value)})"
            case ("functor", value, name, arity):
                whole, functor = term(value), self._names.constant(name)
                is_tuple = f"{whole}.__class__ is tuple"
                return f"{is_tuple} and {whole}[0] == {functor} and len({whole}) == {arity + 1}"
            case ("compare", "<", draw, ("const", float(bound))) if draw in self._draws:
                return f"{term(draw)}_bits < {first_draw(bound)}"
            case ("compare", operator, a, b):
                return f"{self._finite(a)} {_COMPARISONS.get(operator, operator)} {self._finite(b)}"
            case ("holds", (kind, name) as relation, (only,)):
                # An atom keeps its hash, and a tuple does not.
                names = self._names
                found = names.arguments(name) if kind == "fluent" else names.index(relation, (0,))
                return f"{term(only)} in {found}"
            case ("holds", (_, (name, _)), arguments):
                if any(each[0] != "const" for each in arguments):
                    return f"{term(('make', name, arguments))} in state"
                fact = (name, *(each[1] for each in arguments)) if arguments else name
                return f"{self._names.constant(fact)} in state"
            case ("is", "effects", value):
                return f"are_effects({term(value)})"
            case ("is", "integer", value):
                return f"{term(value)}.__class__ is int or is_a('integer', {term(value)})"
            case ("is", kind, value):
                return f"is_a({kind!r}, {term(value)})"
            case ("small", count, entries):
                return f"{term(count)}.__class__ is int and 0 <= {term(count)} < {len(entries) - 1}"
        raise AssertionError(test)

    def _term(self, term: Node) -> str:
        match term:
            case ("var", number):
                return f"v{number}"
            case ("const", value):
                return self._literal(value)
            case ("make", name, (head, rest)) if name == CONS:
                heads = [self._term(head)]
                while rest[:2] == ("make", CONS) and len(rest[2]) == 2:
                    head, rest = rest[2]
                    heads.append(self._term(head))
                if rest == ("const", NIL):
                    return f"(None, {', '.join(heads)})"
                return f"listed(({', '.join(heads)},), {self._term(rest)})"
            case ("make", name, arguments):
                return f"({self._names.constant(name)}, {', '.join(map(self._term, arguments))})"
        return "bail()"

    def _literal(self, value: Ground) -> str:
        return f"({value})" if value.__class__ is int else self._names.constant(value)

    def _tree(self, tree: Node) -> str:
        """Its value is a plain int or float."""
        if tree[0] == "const":
            return f"({float(tree[1]) if tree[1].__class__ is Real else tree[1]!r})"
        if tree in self._draws:
            return f"({self._term(tree)}_bits * {TO_UNIT!r})"
        if tree[0] == "var":
            is_plain = self._kinds.term(tree) == Kind.INTEGER or tree in self._unboxed
            return self._term(tree) if is_plain else f"(+{self._term(tree)})"
        _, name, arguments = tree
        if name in ("+", "-", "*"):
            parts = [self._tree(each) for each in arguments]
            return f"({name}{parts[0]})" if len(parts) == 1 else f"({parts[0]} {name} {parts[1]})"
        return _OPERATIONS[name].format(*map(self._finite, arguments))

    def _finite(self, tree: Node) -> str:
        return f"finite({self._tree(tree)})" if tree[0] == "op" else self._tree(tree)


def _used_as_terms(code: Code) -> set[Node]:
    """The variables that are read other than as numbers."""
    found: set[Node] = set()
    copies: list[tuple[Node, Node]] = []
    for statement in statements(code):
        match statement:
            case ("let", target, ("term", ("var", _) as source)):
                copies.append((target, source))
            case ("let", _, ("eval" | "real" | "entry" | "sum", *_)):
                pass
            case ("if", ("compare" | "small", *_), _, _) | ("remember", *_):
                pass
            case _:
                found.update(variables_read(statement))
    while new := {source for target, source in copies if target in found} - found:
        found |= new
    return found
