"""A task as text, for people. It reads like Python, and is not meant to be run."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from mcap.task.task import Code, Function, Node, Task, bodies
from mcap.terms.ground import CONS, NIL, Ground, Real, ground_text

_SHOWN_ROWS = 8


def show_task(task: Task) -> str:
    return "\n".join(_Printer(task).lines())


def _constant(term: Ground) -> str:
    if term.__class__ is not tuple:
        return repr(float(term)) if term.__class__ is Real else ground_text(term)
    listed = ", ".join(map(_constant, term[1:]))
    return f"[{listed}]" if term[0] is None else _applied(term[0], list(map(_constant, term[1:])))


def _applied(name: str, arguments: Sequence[str]) -> str:
    if name in ("+", "-") and len(arguments) == 1:
        return name + arguments[0]
    return f"{ground_text(name)}({', '.join(arguments)})" if arguments else ground_text(name)


class _Printer:
    def __init__(self, task: Task) -> None:
        self._task = task
        self._tables = {name: f"table{number}" for number, name in enumerate(task.tables, 1)}

    def lines(self) -> Iterator[str]:
        task = self._task
        yield "fluents " + ", ".join(f"{ground_text(name)}/{arity}" for name, arity in task.fluents)
        for name, rows in task.tables.items():
            yield from ("", f"{self._tables[name]}:")
            yield from ("  " + ", ".join(map(_constant, row)) for row in rows[:_SHOWN_ROWS])
            yield from [f"  and {len(rows) - _SHOWN_ROWS} more rows"] * (len(rows) > _SHOWN_ROWS)
        for text, root in task.roots.items():
            yield from self._function(f"root {text}", root.function)
        for function in task.procedures.values():
            mode = {-1: " (min)", 1: " (max)"}.get(function.prefers, "")
            yield from self._function("tabled " * function.tabled + function.name + mode, function)

    def _function(self, title: str, function: Function) -> Iterator[str]:
        given = f", given {self._listed(function.parameters)}" if function.parameters else ""
        yield from ("", f"{title}{given}:", *self._code(function.body))
        yield from [f"  return {self._text(function.result)}"] if function.result else ()

    def _code(self, code: Code) -> Iterator[str]:
        if not code:
            yield "  nothing"
        for statement in code:
            inner = list(bodies(statement))
            head = self._head(statement)
            if statement[0] == "if" and not inner[0] and inner[1]:
                head, inner = f"unless{head[2:]}", inner[1:]
            yield f"  {head}{':' * bool(inner)}"
            yield from (f"  {line}" for line in self._code(inner[0])) if inner else ()
            if inner[1:] and inner[1]:
                yield from ("  else:", *(f"  {line}" for line in self._code(inner[1])))

    def _head(self, statement: Node) -> str:
        text = self._text
        match statement:
            case ("let", target, expression):
                return f"{text(target)} = {text(expression)}"
            case ("if", test, _, _):
                return f"if {text(test)}"
            case ("scan", relation, columns, _):
                parts = ["?" * (way == "out") + text(term) for way, term in columns]
                return f"for {self._fact(relation, parts)}"
            case ("range", target, low, high, _):
                return f"for {text(target)} from {text(low)} to {text(high)}"
            case ("items", target, items, _):
                return f"for {text(target)} in {text(items)}"
            case ("each", rows, targets, _):
                return f"for ({self._listed(targets)}) in {text(rows)}"
            case ("remember", results, _, _):
                return f"remember {self._listed([each[1] for each in results])}"
            case ("start", buffer):
                return f"{text(buffer)} = no rows"
            case ("push", buffer, row):
                return f"add ({self._listed(row)}) to {text(buffer)}"
            case ("yield", row):
                return f"yield ({self._listed(row)})"
            case ("bail", note):
                return "leave the query to Prolog" + (f", for {note[2]}" if note else "")
        return f"{statement[0]} {statement[1]}"

    def _fact(self, relation: Node, parts: Sequence[str]) -> str:
        return _applied(
            relation[1][0] if relation[0] == "fluent" else self._tables[relation[1]], parts
        )

    def _listed(self, nodes: Sequence[Node]) -> str:
        return ", ".join(map(self._text, nodes))

    def _text(self, node: Any) -> str:
        text = self._text
        match node:
            case ("var", number):
                return f"V{number}"
            case ("const", term):
                return _constant(term)
            case ("make", name, (head, rest)) if name == CONS:
                tail = text(rest)
                if rest == ("const", NIL):
                    return f"[{text(head)}]"
                return (
                    f"[{text(head)}, {tail[1:]}" if tail[0] == "[" else f"[{text(head)} | {tail}]"
                )
            case ("op", name, (a, b)) if not name.isalpha() or name in ("mod", "rem", "div"):
                return f"({text(a)} {name} {text(b)})"
            case ("make" | "op", name, arguments):
                return _applied(name, list(map(text, arguments)))
            case ("term" | "eval" | "rows", inner):
                return text(inner)
            case ("same", a, b):
                return f"{text(a)} == {text(b)}"
            case ("compare", operator, a, b):
                return f"{text(a)} {operator} {text(b)}"
            case ("functor", value, name, arity):
                return f"{text(value)} is a {ground_text(name)}/{arity}"
            case ("holds", relation, arguments):
                return self._fact(relation, list(map(text, arguments)))
            case ("is", kind, value):
                return f"{kind}({text(value)})"
            case ("small", index, entries):
                return f"0 =< {text(index)} < {len(entries) - 1}"
            case ("entry", index, _):
                return f"precomputed[{text(index)}]"
            case ("part", whole, _, _, position):
                return f"arg({position}, {text(whole)})"
            case ("invoke", number, arguments):
                return f"procedure{number}({self._listed(arguments)})"
            case ("ask", _, _, note, arguments):
                return f"ask Prolog {note[2]} with ({self._listed(arguments)})"
        parts = (text(each) if isinstance(each, tuple) else str(each) for each in node[1:])
        return f"{node[0]}({', '.join(parts)})"
