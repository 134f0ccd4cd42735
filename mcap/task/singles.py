"""What has one row at most needs no list of rows, and a recursion in last place is a loop.

That includes one which only puts cells in front of the lists that it gets back, as `maplist/3`.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import count

from mcap.task.determinism import RowCounter
from mcap.task.flow import variables_set
from mcap.task.simplify import variables_in, variables_read
from mcap.task.task import NO_ROW, Code, Function, Node, Task, bodies, statements, with_bodies
from mcap.terms.ground import CONS, INTEGER_BOUND, NIL

_ROW = "row"


def with_single_rows(
    function: Function, number: int | None, singles: Collection[int], task: Task
) -> Function:
    """`number` is the procedure's, or None for a root."""
    return _Rewriter(function, number, singles, task).function()


class _Rewriter:
    def __init__(
        self, function: Function, number: int | None, singles: Collection[int], task: Task
    ) -> None:
        self._function, self._number = function, number
        self._counter = RowCounter(function, singles, task.tables)
        every = list(statements(function.body))
        taken = [*function.parameters, *(each for own in every for each in variables_set(own))]
        taken += [each for each in every if each[0] == "block"]
        self._numbers = count(max((each[1] for each in taken), default=0) + 1)
        self._result = self._variable() if number in singles else None
        self._reads = Counter(each for statement in every for each in variables_read(statement))
        self._pushed = {each[1] for each in every if each[0] == "push"}
        self._cells: dict[Node, Sequence[Node]] = {}  # For a buffer: a flag, and its one row.
        self._fronts: dict[int, Node] = {}  # For a column: the buffer of the cells in front.
        self._again, self._loops = next(self._numbers), False

    def _variable(self) -> Node:
        return "var", next(self._numbers)

    def function(self) -> Function:
        function, result = self._function, self._result
        body = self._code(function.body, None if function.tabled else frozenset())
        if self._loops:
            done, last = next(self._numbers), ("const", INTEGER_BOUND - 2)
            once = "block", self._again, (*self._finished(body), ("leave", done))
            loop = "range", self._variable(), ("const", 0), last, (once,)
            body = *(("start", each) for each in self._fronts.values()), ("block", done, (loop,))
        elif result:
            body = self._finished(body)
        start = [("let", result, ("term", NO_ROW))] if result else []
        return function._replace(body=(*start, *body), result=result)

    def _code(self, code: Code, ending: frozenset[int] | None) -> Code:
        """`ending` is None unless the function ends where the code does, as these blocks do."""
        done: list[Node] = []
        for index, statement in enumerate(code):
            rest = code[index + 1 :]
            is_last = ending is not None and _only_ends(rest, ending)
            if ending is not None and (jump := self._jump(statement, rest, ending)):
                return *done, *jump
            done += self._statement(statement, rest, ending if is_last else None)
        return tuple(done)

    def _statement(self, statement: Node, rest: Code, ending: frozenset[int] | None) -> Code:
        is_once = self._counter.runs_once(statement)
        match statement:
            case ("start", buffer) if targets := self._one_reader(buffer, rest):
                self._cells[buffer] = [flag := self._variable(), *targets[1:]]
                self._cells[targets[0]] = [flag]
                return [("let", flag, ("term", ("const", 0)))]
            case ("push", buffer, row) if buffer in self._cells:
                return _assigned(self._cells[buffer], [("const", 1), *row])
            case ("let", _, ("rows", buffer)) if buffer in self._cells:
                return []
            case ("each", rows, _, body) if rows in self._cells:
                test = "same", self._cells[rows][0], ("const", 1)
                return [("if", test, self._code(body, ending), ())]
            case ("each", rows, targets, body) if rows in self._counter.invoked:
                found = *_unpacked(rows, targets), *self._code(body, ending)
                return [("if", ("same", rows, NO_ROW), (), found)]
            case ("scan", ("table", _) as table, [("in", term)], body) if is_once:
                return [("if", ("holds", table, (term,)), self._code(body, ending), ())]
            case ("block", label, body):
                inner = None if ending is None else ending | {label}
                return [("block", label, self._code(body, inner))]
        inner = ending if is_once or statement[0] == "if" else None
        return [with_bodies(statement, [self._code(each, inner) for each in bodies(statement)])]

    def _one_reader(self, buffer: Node, rest: Code) -> Sequence[Node]:
        """If the buffer can be variables: its rows, and the variables of the loop over them."""
        for first, second in zip(rest, rest[1:], strict=False):
            if first[0] == "let" and first[2] == ("rows", buffer):
                is_read = second[:2] == ("each", first[1]) and self._reads[first[1]] == 1
                is_single = is_read and buffer in self._pushed and self._counter.is_single(buffer)
                return (first[1], *second[2]) if is_single else ()
        return ()

    def _jump(self, statement: Node, rest: Code, ending: frozenset[int]) -> Code:
        """What stands for a call in last place and for the rest, if it is one."""
        match statement, rest[:1]:
            case ("let", rows, ("invoke", self._number, arguments)), [
                ("each", same, targets, [("yield", row), *leaving])
            ] if rows == same and _only_ends(leaving, ending) and _only_ends(rest[1:], ending):
                fronts = [_front(*each, targets) for each in zip(row, targets, strict=True)]
            case _:
                return ()
        if None in fronts or (any(fronts) or leaving) and not self._result:
            return ()
        pushes = [
            ("push", self._fronts.setdefault(column, self._variable()), (item,))
            for column, items in enumerate(fronts)
            for item in items or ()
        ]
        self._loops, copies = True, [self._variable() for _ in arguments]
        handing = *_assigned(copies, arguments), *_assigned(self._function.parameters, copies)
        return *pushes, *handing, ("leave", self._again)

    def _finished(self, code: Code) -> Code:
        return tuple(each for statement in code for each in self._giving(statement))

    def _giving(self, statement: Node) -> Iterator[Node]:
        if statement[0] != "yield" or not self._result:
            yield with_bodies(statement, [self._finished(each) for each in bodies(statement)])
            return
        row = list(statement[1])
        for column, buffer in self._fronts.items():
            whole = self._variable()
            yield "let", whole, ("list", buffer, row[column])
            row[column] = whole
        packed = row[0] if len(row) == 1 else ("make", _ROW, tuple(row)) if row else ("const", NIL)
        yield "let", self._result, ("term", packed)


def _only_ends(code: Code, ending: frozenset[int]) -> bool:
    return not code or code[0][0] == "leave" and code[0][1] in ending


def _assigned(variables: Sequence[Node], terms: Sequence[Node]) -> list[Node]:
    return [("let", each, ("term", term)) for each, term in zip(variables, terms, strict=True)]


def _unpacked(result: Node, targets: Sequence[Node]) -> list[Node]:
    if len(targets) == 1:
        return _assigned(targets, [result])
    width = len(targets)
    return [("let", each, ("part", result, _ROW, width, n)) for n, each in enumerate(targets, 1)]


def _front(term: Node, tail: Node, unknown: Sequence[Node]) -> list[Node] | None:
    """The items that stand before the tail, unless they need one of `unknown`."""
    items = []
    while term[:2] == ("make", CONS) and len(term[2]) == 2:
        item, term = term[2]
        items.append(item)
    is_known = {*unknown}.isdisjoint(variables_in(tuple(items)))
    return items if term == tail and is_known else None
