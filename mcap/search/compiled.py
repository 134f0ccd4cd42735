"""The `compiled` engine: the kernel, run on a native cursor."""

from __future__ import annotations

import threading
from array import array
from typing import Any

from mcap import waits
from mcap.runtime.native.host import Host
from mcap.runtime.native.remote import RemoteCursor
from mcap.search import kernel
from mcap.search.columns import addresses
from mcap.search.config import SearchConfig
from mcap.search.space import SPACE, Space
from mcap.search.storage import Shape
from mcap.search.tree import TREE, Tree

_compiling = threading.Lock()


class CompiledEngine:
    def __init__(self, host: Host, config: SearchConfig) -> None:
        self._host, self._config = host, tuple(config)
        self.cursor = RemoteCursor(host)
        self._addresses: dict[int, tuple[Any, array[int]]] = {}
        with _compiling, waits.doing(waits.TOLD):
            self._kernel = kernel.entry_points()

    @property
    def waited(self) -> float:
        return self._host.waited

    def _at(self, shape: Shape[Any], columns: Tree | Space) -> int:
        if id(columns) not in self._addresses:
            self._addresses[id(columns)] = columns, addresses(shape, columns)
        return self._addresses[id(columns)][1].buffer_info()[0]

    def run(self, tree: Tree, space: Space, root: int, arms: int, seed: int, span: range) -> None:
        places = self._at(TREE, tree), self._at(SPACE, space), self._host.memory.base
        turn = root, arms, seed, span.start, span.stop
        self._host.serve(lambda: self._kernel.run(*places, self._config, turn))

    def copy_subtree(self, old: Tree, root: int, new: Tree, longer: int, share: bool) -> None:
        self._kernel.copy_subtree(self._at(TREE, old), root, self._at(TREE, new), longer, share)

    def extend(self, space: Space, steps: int, reads: int, effort: int) -> None:
        places = self._at(SPACE, space), self._host.memory.base
        self._host.serve(lambda: self._kernel.extend(*places, self._config, steps, reads, effort))

    def sweep(self, space: Space, span: range) -> None:
        self._kernel.sweep(self._at(SPACE, space), self._config, span.start, span.stop)
