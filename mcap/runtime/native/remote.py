"""The native cursor as Python drives it: at the root of a search, and on the `python` engine."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from types import SimpleNamespace
from typing import TypeVar, cast

from mcap.runtime.cursor import Cursor, NamedOption
from mcap.runtime.native import cursor
from mcap.runtime.native.host import Host
from mcap.runtime.native.library.options import OPTION_MARK
from mcap.task.factored.task import Joint

T = TypeVar("T")


def whole_cursor(host: Host) -> Cursor:
    """Return a cursor with all the methods of the kernel's. Use it only within `host.serve`."""
    methods = {each.__name__: partial(each, host.memory.cells) for each in cursor.METHODS}
    return cast(Cursor, SimpleNamespace(**methods))


class RemoteCursor:
    """A `RootCursor`, each of whose calls the host serves separately."""

    def __init__(self, host: Host) -> None:
        # The host may get a new memory, and this cursor still names the options that it met.
        self._host, self._memory, self._flat = host, host.memory, host.flat
        self._names: dict[int, NamedOption] = {}

    def _served(self, method: Callable[..., T], *arguments: int) -> T:
        return self._host.serve(partial(method, self._memory.cells, *arguments))

    def restart(self, seed: int) -> None:
        self._served(cursor.restart, seed)

    def identity(self) -> int:
        return int(self._served(cursor.identity))

    def reward(self) -> float:
        return float(self._served(cursor.reward))

    def terminal(self) -> bool:
        return bool(self._served(cursor.terminal))

    def can_act(self) -> bool:
        return bool(self._served(cursor.can_act))

    def list_options(self) -> int:
        count: int = self._served(cursor.list_options)
        self._name([self.choice(index) for index in range(count)])
        return count

    def choice(self, index: int) -> int:
        return int(cursor.choice(self._memory.cells, index))

    def advice(self, index: int) -> int:
        return int(cursor.advice(self._memory.cells, index))

    def may_end(self) -> bool:
        return bool(cursor.may_end(self._memory.cells))

    def lists_all(self) -> bool:
        return bool(cursor.lists_all(self._memory.cells))

    def focus(self, actions: Sequence[Joint]) -> None:
        if self._host.factored is not None:
            self._host.factored.focus(actions)

    def forget_saved(self) -> None:
        self._memory.run("forget_saved")

    def named(self, option: int) -> NamedOption | None:
        if option not in self._names and option >= 0:
            self._name([option])
        return self._names.get(option)

    def _name(self, options: Sequence[int]) -> None:
        """In one request."""
        memory, new = self._memory, [each for each in options if each not in self._names]
        records = {each: cell for each in new if (cell := memory.run("find", each + OPTION_MARK))}
        actions = [memory.term(memory.cells[record]) for record in records.values()]
        texts = self._host.fallback.codec.printed(actions)
        for (option, record), text in zip(records.items(), texts, strict=True):
            rest = self._flat.objects[memory.cells[record + 1]]
            self._names[option] = NamedOption(text, rest.program)
