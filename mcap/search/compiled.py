"""The `compiled` engine: the kernel, run on a tree and a native cursor."""

from __future__ import annotations

import threading
from array import array

from mcap.runtime.native.host import Host
from mcap.runtime.native.remote import RemoteCursor
from mcap.search import kernel
from mcap.search.columns import addresses
from mcap.search.playout import Round
from mcap.search.tree import Tree

_compiling = threading.Lock()


class CompiledEngine:
    def __init__(self, host: Host) -> None:
        self._host = host
        self.cursor = RemoteCursor(host)
        self._tree: tuple[Tree, array[int]] | None = None
        with _compiling:
            self._run, self._copy_subtree = kernel.entry_points()

    def run(self, playouts: Round, span: range) -> None:
        tree, config, root, arms, seed = playouts
        if self._tree is None or self._tree[0] is not tree:
            self._tree = tree, addresses(tree)
        columns, bounds = self._tree[1].buffer_info()[0], (span.start, span.stop)
        memory = self._host.memory.base
        self._host.serve(
            lambda: self._run(columns, memory, tuple(config), root, arms, seed, bounds)
        )

    def copy_subtree(self, old: Tree, root: int, new: Tree, longer: int, share: bool) -> None:
        source, target = addresses(old), addresses(new)
        self._copy_subtree(source.buffer_info()[0], root, target.buffer_info()[0], longer, share)
