"""Which procedures and buffers get one row at most."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

from mcap.task.task import LOOPS, Code, Function, Node, Task, bound_columns, statements
from mcap.terms.ground import Ground

_MANY = 2

Ways = dict[int | None, int]
"""For each way out of some code, the most rows that it has added, up to _MANY. A way is a block's
label, or None for the code's end."""


def single_procedures(task: Task) -> set[int]:
    """Assumed of all, and then taken back where it does not follow."""
    singles = {number for number, each in task.procedures.items() if not each.tabled}
    while True:
        proved = {
            number
            for number in singles
            if RowCounter(task.procedures[number], singles, task.tables).is_single(None)
        }
        if proved == singles:
            return singles
        singles = proved


class RowCounter:
    """`invoked` has the procedure of each variable that holds the rows of one of `singles`."""

    def __init__(
        self,
        function: Function,
        singles: Collection[int],
        tables: Mapping[str, Sequence[Sequence[Ground]]],
    ) -> None:
        self._function, self._tables = function, tables
        self.invoked: dict[Node, int] = {}
        self._buffers: dict[Node, Node] = {}
        self._scopes: dict[Node | None, Code] = {None: function.body}
        self._found: dict[Node | None, bool] = {}
        self._is_key: dict[tuple[str, tuple[int, ...]], bool] = {}
        self._survey(function.body)
        for statement in statements(function.body):
            match statement:
                case ("let", rows, ("invoke", number, _)) if number in singles:
                    self.invoked[rows] = number
                case ("let", rows, ("rows", buffer)):
                    self._buffers[rows] = buffer
                case ("if", _, then, otherwise):
                    self._survey(then)
                    self._survey(otherwise)
                case (kind, *_, body) if kind in (*LOOPS, "block", "remember"):
                    self._survey(body)

    def _survey(self, code: Code) -> None:
        starts = {each[1]: index for index, each in enumerate(code) if each[0] == "start"}
        for index, statement in enumerate(code):
            if statement[0] == "let" and statement[2][0] == "rows" and statement[2][1] in starts:
                self._scopes[statement[2][1]] = code[starts[statement[2][1]] : index]

    def is_single(self, buffer: Node | None) -> bool:
        """None stands for the function's own rows."""
        if buffer not in self._found:
            self._found[buffer] = buffer in self._scopes and all(
                rows < _MANY for rows in self._ways(self._scopes[buffer], buffer).values()
            )
        return self._found[buffer]

    def runs_once(self, loop: Node) -> bool:
        """At most."""
        match loop:
            case ("each", rows, _, _):
                buffer = self._buffers.get(rows)
                return rows in self.invoked or buffer is not None and self.is_single(buffer)
            case ("scan", ("table", name), columns, _):
                key = name, bound_columns(columns)
                if key not in self._is_key:
                    rows = self._tables[name]
                    distinct = {tuple([row[each] for each in key[1]]) for row in rows}
                    self._is_key[key] = len(distinct) == len(rows)
                return self._is_key[key]
        return False

    def _ways(self, code: Code, buffer: Node | None) -> Ways:
        ways: Ways = {None: 0}
        for statement in code:
            if None not in ways:
                break
            before = ways.pop(None)
            own = self._own_ways(statement, buffer)
            ways = _either(ways, {way: min(_MANY, before + rows) for way, rows in own.items()})
        return ways

    def _own_ways(self, statement: Node, buffer: Node | None) -> Ways:
        match statement:
            case ("yield", _):
                return {None: int(buffer is None)}
            case ("push", own, _):
                return {None: int(own == buffer)}
            case ("leave", label):
                return {label: 0}
            case ("bail", _):
                return {}
            case ("if", _, then, otherwise):
                return _either(self._ways(then, buffer), self._ways(otherwise, buffer))
            case ("block", label, body):
                ways = self._ways(body, buffer)
                return _either({None: ways.pop(label)}, ways) if label in ways else ways
            case ("remember", _, _, body):
                return self._ways(body, buffer)
            case (kind, *_, body) if kind in LOOPS:
                ways = self._ways(body, buffer)
                if ways.get(None) and not self.runs_once(statement):
                    return dict.fromkeys(ways, _MANY)
                return _either({None: 0}, ways)
        return {None: 0}


def _either(first: Ways, second: Ways) -> Ways:
    return {way: max(first.get(way, 0), second.get(way, 0)) for way in first | second}
