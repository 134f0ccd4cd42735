"""Compiles the tree, the playout and the native cursor into two functions, cached on disk."""

from __future__ import annotations

import inspect
import logging
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, get_type_hints

import numba
from numba import types
from numba.core import event
from numba.extending import overload, overload_method

from mcap import keys
from mcap.runtime import cursor as protocol
from mcap.runtime.native import cursor, intrinsics, jit, layout
from mcap.runtime.native.intrinsics import integers_at
from mcap.search import columns, playout, tree
from mcap.search.columns import tree_at
from mcap.search.playout import SearchConfig, run_playouts
from mcap.search.tree import copy_subtree

_COMPILED = (tree, playout, cursor)
# No allocation, and no checks for a division by zero.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}


def _register(function: Callable[..., Any], register: Callable[..., Any], *target: Any) -> None:
    def implementation(*_arguments: Any) -> Any:
        return function

    implementation.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
    options = {**_OPTIONS, "forceinline": True}  # Or each call would pass all the columns.
    register(*target, jit_options=options, strict=False)(implementation)


for _module in _COMPILED:
    for _function in vars(_module).values():
        if inspect.isfunction(_function) and _function.__module__ == _module.__name__:
            _register(_function, overload, _function)
for _function in cursor.METHODS:
    _register(_function, overload_method, types.CPointer, _function.__name__)


def _run(
    searched: int, context: int, config: Any, root: int, arms: int, seed: int, span: Any
) -> None:
    native_cursor = integers_at(context)
    run_playouts(
        tree_at(searched), native_cursor, SearchConfig(*config), root, arms, seed, span[0], span[1]
    )


def _copy_subtree(old: int, root: int, new: int, longer: int, share: bool) -> None:
    copy_subtree(tree_at(old), root, tree_at(new), longer, share)


class _Notice(event.Listener):  # type: ignore[misc]
    """Explains the wait when the cache on disk is empty."""

    given = False

    def on_start(self, _event: Any) -> None:
        if not self.given:
            self.given = True
            logging.getLogger("mcap").warning("Compiling the search; later runs skip this.")

    def on_end(self, _event: Any) -> None:
        pass


@cache
def entry_points() -> tuple[Callable[..., None], Callable[..., None]]:
    """`_run` and `_copy_subtree`, compiled."""
    modules = (*_COMPILED, columns, layout, intrinsics, keys, protocol)
    sources = [Path(inspect.getfile(module)) for module in modules]
    whole, real, truth = types.int64, types.float64, types.boolean
    config = types.Tuple(
        [{"float": real, "bool": truth, "int": whole}[kind] for kind in _config_kinds()]
    )
    run = types.none(whole, whole, config, whole, whole, whole, types.UniTuple(whole, 2))
    copy = types.none(whole, whole, whole, whole, truth)
    with event.install_listener("numba:compile", _Notice()):
        return (
            jit.cached(lambda **how: numba.njit(run, nogil=True, **_OPTIONS, **how), _run, sources),
            jit.cached(lambda **how: numba.njit(copy, **_OPTIONS, **how), _copy_subtree, sources),
        )


def _config_kinds() -> list[str]:
    return [kind.__name__ for kind in get_type_hints(SearchConfig).values()]
