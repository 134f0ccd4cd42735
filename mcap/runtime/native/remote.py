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
        actions = [self._action(self._record(self.choice(index))) for index in range(count)]
        self._host.fallback.codec.printed(actions)  # In one request.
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
        record = self._record(option) if option >= 0 else 0
        if record == 0:
            return None
        (action,) = self._host.fallback.codec.printed([self._action(record)])
        return NamedOption(action, self._flat.objects[self._memory.cells[record + 1]].program)

    def _record(self, option: int) -> int:
        return self._memory.run("find", option + OPTION_MARK)

    def _action(self, record: int) -> Any:
        return self._memory.term(self._memory.cells[record])
