"""The native cursor as Python drives it, for looking at the root of a search."""

from __future__ import annotations

import ctypes
from collections.abc import Sequence
from typing import Any

from mcap.runtime.cursor import NamedOption
from mcap.runtime.native import layout as at
from mcap.runtime.native.host import Host
from mcap.runtime.native.library.options import OPTION_MARK
from mcap.runtime.native.memory import function_at
from mcap.task.factored.task import Joint


class RemoteCursor:
    def __init__(self, host: Host) -> None:
        # The host may get a new memory, and this cursor still names the options that it met.
        self._host, self._memory, self._flat = host, host.memory, host.flat
        self._names: dict[int, NamedOption] = {}

    def _call(self, cell: int, *arguments: int, result: type = ctypes.c_int64) -> Any:
        function = function_at(self._memory.cells[cell], len(arguments), result)
        return self._host.serve(lambda: function(self._memory.base, *arguments))

    def restart(self, seed: int) -> None:
        self._call(at.RESTART, seed)

    def identity(self) -> int:
        return int(self._call(at.IDENTITY))

    def reward(self) -> float:
        return float(self._call(at.STATE_REWARD, result=ctypes.c_double))

    def terminal(self) -> bool:
        return bool(self._call(at.IS_TERMINAL))

    def list_options(self) -> int:
        count: int = self._call(at.LIST_OPTIONS)
        self._name([self.choice(index) for index in range(count)])
        return count

    def choice(self, index: int) -> int:
        return self._memory.cells[at.FOUND + 3 * index]

    def advice(self, index: int) -> int:
        return self._memory.cells[at.FOUND + 3 * index + 1]

    def may_end(self) -> bool:
        return bool(self._memory.cells[at.MAY_END])

    def lists_all(self) -> bool:
        return not self._memory.cells[at.IS_PARTIAL]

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
