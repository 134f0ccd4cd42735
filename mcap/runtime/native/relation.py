"""Where a task's fluents and tables lie in memory, and which indexes they get."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from mcap.runtime.native import layout as at
from mcap.task.task import Fluent, Node, Task, bound_columns, statements

# The facts that one fluent has room for, at least.
LEAST_ROOM = 1 << 16


class Index(NamedTuple):
    """`link` is the cell of a row that leads to the next of its chain."""

    link: int
    heads: int
    shift: int
    used: int


class Relation(NamedTuple):
    """`cells` describe it as layout.py says. A fluent's rows at the root are at `saved`."""

    cells: int
    arity: int
    stride: int
    start: int
    room: int
    saved: int
    indexes: Mapping[tuple[int, ...], Index]

    def description(self) -> list[int]:
        cells = [0] * at.INDEXES
        cells[at.ARITY], cells[at.STRIDE] = self.arity, self.stride
        cells[at.START] = cells[at.END] = self.start
        cells[at.ROOM] = self.start + self.room * self.stride
        cells[at.ROOT_START] = cells[at.ROOT_END] = self.saved
        cells[at.INDEX_COUNT] = len(self.indexes)
        for columns, index in self.indexes.items():
            bits = sum(1 << column for column in columns)
            cells[at.KEYED] |= bits
            cells += [bits, index.heads, index.shift, index.used, index.used]
        return cells


def lay_out(task: Task, sizes: Mapping[Fluent, int]) -> tuple[dict[Node, Relation], int]:
    """The relations, and the end of the memory. `sizes` are the numbers of facts to expect."""
    wanted: dict[Node, dict[tuple[int, ...], None]] = {
        ("fluent", each): {} for each in task.fluents
    }
    for function in task.functions:
        for statement in statements(function.body):
            match statement:
                case ("scan", name, columns, _):
                    wanted.setdefault(name, {})[bound_columns(columns)] = None
                case ("if", ("holds", name, arguments), _, _):
                    wanted[name][tuple(range(len(arguments)))] = None
    relations, end = {}, at.RELATIONS

    def take(cells: int) -> int:
        nonlocal end
        start, end = end, end + cells + 8  # Askew, or regions would share their cache lines.
        return start

    for name, patterns in wanted.items():
        if name[0] == "fluent":
            arity, expected = name[1][1], max(64, sizes.get(name[1], 0))
            room = max(LEAST_ROOM, 4 * expected) if arity else 1
        else:
            rows = task.tables[name[1]]
            arity, expected, room = len(rows[0]), len(rows), len(rows)
        bits = (4 * expected).bit_length()
        keyed = [columns for columns in patterns if columns and columns[-1] < 62]
        stride = 1 + arity + len(keyed)
        cells = take(at.INDEXES + at.INDEX_SIZE * len(keyed))
        indexes = {
            columns: Index(link, take(1 << bits), 64 - bits, take(room))
            for link, columns in enumerate(keyed, arity + 1)
        }
        start, saved = take(room * stride), take(room * stride * (name[0] == "fluent"))
        relations[name] = Relation(cells, arity, stride, start, room, saved, indexes)
    return relations, end
