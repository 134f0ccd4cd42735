"""Source for a task's functions, in the subset that llvm.py compiles.

No text of the user's is in it: every constant is a word.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import Protocol

from mcap.keys import GOLDEN
from mcap.runtime.native import layout as at
from mcap.runtime.native.arithmetic import Arithmetic
from mcap.runtime.native.relation import Relation
from mcap.task.flow import Slice, fluents_read, free_variables, slices_read
from mcap.task.kinds import Kind, Kinds
from mcap.task.task import LOOPS, Code, Function, Node, Task, bound_columns, statements
from mcap.terms.ground import CONS, NIL, Ground, ground_key

# Loops deeper than this burn fuel.
_FREE_LOOPS = 2
_GIVE_UP = "if failed(): return at.NIL"
_TYPE_TESTS = {
    "integer": "is_integer({0}) or is_other({0})",
    "float": "not is_term({0}) and not is_integer({0}) or is_other({0})",
    "number": "not is_term({0}) or is_other({0})",
    "atom": "rank({0}) == at.ATOM or is_other({0})",
    "atomic": "not is_other({0}) and rank({0}) <= at.ATOM",
    "compound": "rank({0}) > at.ATOM or is_other({0})",
    "callable": "rank({0}) >= at.ATOM or is_other({0})",
    "list": "is_list({0})",
    "effects": "are_effects({0})",
}


class Addresses(Protocol):
    """Where the things that code refers to lie."""

    task: Task
    columns: Mapping[Node, Sequence[Kind]]

    def credit(self) -> int: ...

    def word(self, term: Ground) -> int: ...

    def functor(self, name: str, arity: int) -> int: ...

    def relation(self, relation: Node) -> Relation: ...

    def call(self, goal: str) -> int: ...


def function_source(function: Function, addresses: Addresses, is_root: bool) -> str:
    return "\n".join(_Writer(function, addresses).lines(is_root))


def _indented(lines: Iterator[str]) -> list[str]:
    return [f" {line}" for line in lines] or [" pass"]


class _Writer:
    def __init__(self, function: Function, addresses: Addresses) -> None:
        self._function, self._addresses = function, addresses
        self._kinds = Kinds(function, addresses.columns)
        self._arithmetic = Arithmetic(self._kinds, addresses.word)
        self._numbers = count(1)
        self._depth = 0
        self._before: list[str] = []  # What the line that is being written needs done first.

    def lines(self, is_root: bool) -> Iterator[str]:
        function = self._function
        name, parameters = function.name, [self._term(each) for each in function.parameters]
        if is_root:
            yield from (f"def {name}():", " depth = 0")
            yield from (
                f" {each} = M[at.INPUTS + {index}]" for index, each in enumerate(parameters)
            )
        else:
            if function.tabled:
                yield from self._tabling(parameters)
                name, parameters = f"{name}_round", ["table", "entry", *parameters]
            yield f"def {name}({', '.join(['depth', *parameters])}):"
            yield from (" if depth > at.MOST_DEPTH: fail()", f" {_GIVE_UP}")
        start = "out = out_end = build(1); M[out] = at.NIL"
        lines = iter([start, *self._code(function.body), "rows = M[out]"])
        if function.effort:
            lines = self._remember({"rows": function.width}, function.effort, function.body, lines)
        yield from (*_indented(lines), " return rows")

    def _remember(
        self, widths: dict[str, int | None], effort: int, code: Code, lines: Iterator[str]
    ) -> Iterator[str]:
        """`widths` are those of the results that are rows, and None for terms."""
        credit, key, record = self._addresses.credit(), self._name(), self._name()
        procedures = self._addresses.task.procedures
        sliced = slices_read(code, procedures)
        whole = (each for each in fluents_read(code, procedures) if each not in sliced)
        cells = (self._addresses.relation(("fluent", each)).cells for each in whole)
        facts = "".join(f" + FIXED[{cell + at.KEY}]" for cell in cells)
        inputs = self._key(
            f"absorb({credit}{facts}, M[at.RECALL_SALT])", self._terms(free_variables(code))
        )
        yield from (f"{key} = {record} = 0", f"if is_recalling({credit}):", f" {key} = {inputs}")
        for fluent, slices in sliced.items():
            for each in slices:
                yield from _indented(self._absorb_slice(key, ("fluent", fluent), each))
        yield f" {key} = absorb({key}, 0); {record} = recalled({credit}, {key}, {effort})"
        yield from (f"if {record} == 0:", *_indented(lines), f" if may_memorise({key}):")
        yield f"  {record} = lasting_cells({len(widths)})"
        for offset, (name, width) in enumerate(widths.items()):
            keeps = int(name == "rows")
            copy = (
                f"lasting({name})" if width is None else f"lasting_rows({name}, {width}, {keeps})"
            )
            yield f"  M[{record} + {offset}] = {copy}"
        yield from (f"  memorised({credit}, {key}, {record})", "else:")
        yield from (f" {name} = M[{record} + {offset}]" for offset, name in enumerate(widths))

    def _absorb_slice(self, key: str, name: Node, terms: Slice) -> Iterator[str]:
        """So that a change to the fluent's other facts leaves the key as it is."""
        if all(terms):
            yield from self._lines(
                f"{key} = absorb({key}, {self._holds(name, [*filter(None, terms)])})"
            )
            return
        columns = [
            ("in", each) if each else ("out", ("var", f"_{next(self._numbers)}")) for each in terms
        ]
        words = (self._term(each) for way, each in columns if way == "out")
        absorbing = [f"{key} = absorb({key}, {word} + {GOLDEN})" for word in words]
        yield from (*self._scan(name, columns, iter(absorbing)), f"{key} = absorb({key}, 1)")

    def _tabling(self, parameters: Sequence[str]) -> Iterator[str]:
        name, listed = self._function.name, "".join(f", {each}" for each in parameters)
        own = ground_key(name)
        yield f"def {name}(depth{listed}):"
        yield f" table = table_entry({own}); entry = table_entry({self._key(own + 4, parameters)})"
        yield " role = table_role(table, entry)"
        yield " while role:"
        yield f"  {name}_round(depth + 1, table, entry{listed})"
        yield "  role = table_again(table, entry, role)"
        yield " return M[entry]"

    @staticmethod
    def _key(start: int | str, words: Sequence[str]) -> str:
        key = str(start)
        for word in words:
            key = f"absorb({key}, part_key(kept({word})))"
        return key

    def _code(self, code: Code) -> Iterator[str]:
        for statement in code:
            yield from self._statement(statement)

    def _lines(self, *lines: str) -> list[str]:
        before, self._before = self._before, []
        return [*before, *lines]

    def _statement(self, statement: Node) -> Iterator[str]:
        term = self._term
        match statement:
            case ("let", target, expression):
                yield from self._lines(f"{term(target)} = {self._expression(expression)}")
                yield from [_GIVE_UP] * (
                    expression[0] in ("invoke", "ask", "sorted", "parts", "whole")
                )
            case ("if", test, then, otherwise):
                yield from self._lines(f"if {self._test(test)}:")
                yield from _indented(self._code(then))
                yield from ("else:", *_indented(self._code(otherwise))) if otherwise else ()
            case ("block", label, body):
                yield from (f"with block({label}):", *_indented(self._code(body)))
            case ("remember", results, effort, body):
                widths = {term(each[1]): each[2] if each[0] == "rows" else None for each in results}
                yield from self._remember(widths, effort, body, self._code(body))
            case ("leave", label):
                yield f"leave({label})"
            case ("scan", relation, columns, body):
                yield from self._scan(relation, columns, self._body(body))
            case ("range", target, low, high, body):
                yield f"for {term(target)} in range({term(low)}, {term(high)} + 1):"
                yield from _indented(self._body(body, burns=True))
            case ("items", target, items, body):
                cell = self._name()
                yield from self._lines(f"{cell} = {term(items)}")
                yield f"while has_functor({cell}, at.CONS + 2):"
                yield f" {term(target)} = M[{cell} + 1]"
                yield from (*_indented(self._body(body)), f" {cell} = M[{cell} + 2]")
                yield f"if {cell} != at.NIL: fail()"
            case ("each", rows, targets, body):
                row = self._name()
                yield from (f"{row} = {term(rows)}", f"while {row} != at.NIL:")
                yield from (f" {term(each)} = M[{row} + {n}]" for n, each in enumerate(targets, 1))
                yield from (*_indented(self._body(body)), f" {row} = M[{row} + {len(targets) + 1}]")
            case ("start", buffer):
                yield f"{term(buffer)} = {term(buffer)}_end = build(1); M[{term(buffer)}] = at.NIL"
            case ("push", buffer, row):
                yield from self._push(f"{term(buffer)}_end", self._terms(row))
            case ("yield", row) if self._function.prefers:
                words, cell = self._terms(row), self._name()
                given = f"{self._key(0, words[:-1])}, {words[-1]}, {self._function.prefers}"
                yield from self._lines(f"{cell} = is_new_key(table, entry, {given})", f"if {cell}:")
                yield from _indented(iter(self._push("M[entry + ROWS_END]", words)))
                yield f" M[{cell}] = M[entry + ROWS_END] - 1"
            case ("yield", row) if self._function.tabled:
                words = self._terms(row)
                yield from self._lines(f"if is_new_row(table, entry, {self._key(0, words)}):")
                yield from _indented(iter(self._push("M[entry + ROWS_END]", words)))
            case ("yield", row):
                yield from self._push("out_end", self._terms(row))
            case _:
                yield "return bail()"

    def _body(self, body: Code, burns: bool = False) -> Iterator[str]:
        """A loop that builds terms checks for room, and one that may run long uses some up."""
        self._depth += 1
        lines = list(self._code(body))
        burns = (
            burns
            or self._depth > _FREE_LOOPS
            and any(each[0] in LOOPS for each in statements(body))
        )
        self._depth -= 1
        if burns or any("build(" in line for line in lines):
            yield from ["build(1)"] * burns + [_GIVE_UP]
        yield from lines

    def _push(self, end: str, words: Sequence[str]) -> list[str]:
        row = self._record(str(at.CONS + 2), [*words, "at.NIL"])
        return self._lines(f"M[{end}] = {row}; {end} = {row} + {len(words) + 1}")

    def _scan(self, name: Node, columns: Sequence[Node], body: Iterator[str]) -> Iterator[str]:
        relation, bound, row = self._addresses.relation(name), bound_columns(columns), self._name()
        keys = {column: self._kept(columns[column][1]) for column in bound}
        found = [
            f"{self._term(each)} = FIXED[{row} + {column + 1}]"
            for column, (way, each) in enumerate(columns)
            if way == "out"
        ]
        same = " and ".join(f"FIXED[{row} + {column + 1}] == {key}" for column, key in keys.items())
        indexed = relation.index_for(bound)
        head = self._head(relation, {column: keys[column] for column in indexed})
        if head:
            yield from self._lines(f"{row} = FIXED[{head}]", f"while {row} != 0:")
        else:
            end = f"FIXED[{relation.cells + at.END}]"
            yield from self._lines(
                f"for {row} in range({relation.start}, {end}, {relation.stride}):"
            )
        inner = _indented(iter([*found, *body]))
        yield from _indented(iter([f"if {same}:", *inner])) if same else inner
        if head:
            yield f" {row} = FIXED[{row} + {relation.indexes[indexed].link}]"

    @staticmethod
    def _head(relation: Relation, keys: dict[int, str]) -> str | None:
        """The cell of the chain's head, where there is an index."""
        index = relation.indexes.get(tuple(keys))
        if index is None:
            return None
        key = "0"
        for word in keys.values():
            key = f"({key} + {word}) * {GOLDEN}"
        return f"{index.heads} + shift_right({key}, {index.shift})"

    def _expression(self, expression: Node) -> str:
        term = self._term
        match expression:
            case ("term", value):
                return term(value)
            case ("eval", tree):
                return self._arithmetic.number(tree)
            case ("part", whole, _, _, position):
                return f"M[{term(whole)} + {position}]"
            case ("entry", index, entries):
                return f"M[{self._addresses.word(entries) + 1} + {term(index)}]"
            case ("sum", a, b) if self._kinds.term(a) == Kind.INTEGER:
                return f"{term(a)} + {term(b)}"
            case ("sum", a, b):
                return f"as_word(unboxed({term(a)}) + unboxed({term(b)}))"
            case ("parts", value):
                return f"parts_of({term(value)})"
            case ("whole", value):
                return f"composed({term(value)})"
            case ("real", number):
                return f"as_float({term(number)})"
            case ("draw", ("const", event)):
                return f"draw({ground_key(event)})"
            case ("draw", event):
                return f"draw(key_of({term(event)}))"
            case ("order", a, b):
                return f"order({term(a)}, {term(b)})"
            case ("sorted", items, position, sign, distinct):
                return f"sorted_list({term(items)}, {position}, {sign}, {distinct})"
            case ("rows", buffer):
                return f"M[{term(buffer)}]"
            case ("list", buffer, rest):
                if rest != ("const", NIL):
                    self._before.append(f"M[{term(buffer)}_end] = {term(rest)}")
                return f"M[{term(buffer)}]"
            case ("invoke", number, arguments):
                return f"procedure{number}({', '.join(['depth + 1', *self._terms(arguments)])})"
            case ("ask", goal, _, _, arguments):
                inputs: Node = ("const", NIL)
                for argument in reversed(arguments):
                    inputs = "make", CONS, (argument, inputs)
                return f"ask({self._addresses.call(goal)}, {term(inputs)})"
        raise AssertionError(expression)

    def _test(self, test: Node) -> str:
        term = self._term
        match test:
            case ("same", a, b):
                if self._is_atomic(a) or self._is_atomic(b) or not self._may_be_built(a, b):
                    return f"{term(a)} == {term(b)}"
                return f"equal({term(a)}, {term(b)})"
            case ("functor", value, name, arity):
                return f"has_functor({term(value)}, {self._addresses.functor(name, arity)})"
            case ("compare", operator, a, b):
                return self._arithmetic.comparison(operator, a, b)
            case ("holds", name, arguments):
                return self._holds(name, arguments)
            case ("is", kind, value):
                return _TYPE_TESTS[kind].format(term(value))
            case ("small", index, entries):
                return f"0 <= {term(index)} < {len(entries) - 1}"
        raise AssertionError(test)

    def _holds(self, name: Node, arguments: Sequence[Node]) -> str:
        relation = self._addresses.relation(name)
        if not arguments:
            return f"FIXED[{relation.cells + at.END}] != {relation.start}"
        if relation.mark:
            return f"holds_one({relation.cells}, {relation.mark}, {self._kept(arguments[0])})"
        found, label = self._name(), 10**9 + next(self._numbers)
        columns = [("in", each) for each in arguments]
        scan = self._scan(name, columns, iter([f"{found} = 1", f"leave({label})"]))
        lines = [f"{found} = 0", f"with block({label}):", *_indented(scan)]
        self._before += lines
        return found

    def _is_atomic(self, term: Node) -> bool:
        if term[0] == "const":
            return term[1].__class__ is not tuple or term[1] == NIL
        return not self._kinds.term(term) & (Kind.STORED | Kind.BUILT)

    def _may_be_built(self, *terms: Node) -> bool:
        return any(self._kinds.term(each) & Kind.BUILT for each in terms)

    def _kept(self, term: Node) -> str:
        word = self._term(term)
        if not self._may_be_built(term):
            return word
        name = self._name()
        self._before.append(f"{name} = kept({word})")
        return name

    def _terms(self, terms: Sequence[Node]) -> list[str]:
        return [self._term(each) for each in terms]

    def _term(self, term: Node) -> str:
        match term:
            case ("var", number):
                return f"v{number}"
            case ("const", value):
                return f"({self._addresses.word(value)})"
            case ("make", name, arguments):
                functor = self._addresses.functor(name, len(arguments))
                return self._record(str(functor), self._terms(arguments))
        return "fail()"

    def _record(self, functor: str, words: Sequence[str]) -> str:
        name = self._name()
        cells = (f"M[{name} + {offset}] = {word}" for offset, word in enumerate([functor, *words]))
        self._before.append("; ".join([f"{name} = build({len(words) + 1})", *cells]))
        return name

    def _name(self) -> str:
        return f"w{next(self._numbers)}"
