"""Python's side of the compiled engine: starts the kernel, and answers its calls."""

from __future__ import annotations

import ctypes
import threading
from array import array
from collections.abc import Callable, Sequence

from mcap import interrupts
from mcap.errors import McapError
from mcap.frontends.plugin import CompiledStep, set_up
from mcap.runtime.memo import graph
from mcap.runtime.memo.cache import ActionOrEvent, GraphCache
from mcap.runtime.memo.cursor import GraphCursor
from mcap.runtime.memo.python_dynamics import Translator
from mcap.runtime.native import intrinsics, jit
from mcap.runtime.native import layout as at
from mcap.runtime.native.collect import Abort
from mcap.runtime.native.flatten import FlatGraphs, address_of, real_bits
from mcap.search import kernel
from mcap.search.playout import SearchConfig
from mcap.search.tree import Tree

_running = threading.local()
_compiling = threading.Lock()


@ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)
def _callback(question: int, subject: int, key: int) -> int:
    runner: NativeEngine = _running.runner
    try:
        return interrupts.released(runner.answer, question, subject, key)
    except BaseException as error:
        runner.error = error
        return -1


def _columns(tree: Tree) -> array[int]:
    return array("q", map(address_of, tree))


def _encoder(
    cache: GraphCache, native: CompiledStep | None
) -> Callable[[ActionOrEvent], Sequence[int]]:
    if native is None:
        return lambda _action: ()
    translator = Translator.of(cache)
    return lambda action: set_up(lambda: array("q", native.encode(translator.action(action))))


class NativeEngine:
    def __init__(self, cursor: GraphCursor, native: CompiledStep | None) -> None:
        self._dynamics, cache = cursor.dynamics, cursor.cache
        if "image" not in cache.attachments:
            cache.attachments["image"] = FlatGraphs(cache, _encoder(cache, native))
        self._flat: FlatGraphs = cache.attachments["image"]
        self._context = self._flat.context
        self._tree: tuple[Tree, array[int]] | None = None
        self.error: BaseException | None = None
        with _compiling:
            self._run, self._copy_subtree = kernel.entry_points()
            self._connect(native)
        self._context[at.CALLBACK] = ctypes.cast(_callback, ctypes.c_void_p).value or 0
        self._context[at.ROOT_POINT] = self._flat.item(cursor.root_point)
        self._flat.put_state(at.ROOT_STATE, cursor.root_state)

    def _connect(self, native: CompiledStep | None) -> None:
        """Each of the three functions is compiled, or plain Python, or declared in Prolog."""
        simulator = getattr(self._dynamics, "simulator", None)
        for cell, name, signature in (
            (at.STEP_FUNCTION, "step", intrinsics.STEP),
            (at.REWARD_FUNCTION, "reward", intrinsics.REWARD),
            (at.TERMINAL_FUNCTION, "terminal", intrinsics.TERMINAL),
        ):
            if function := getattr(native, name, None):
                self._context[cell] = jit.native(function, signature)
            else:
                self._context[cell] = at.IN_PYTHON if hasattr(simulator, name) else at.IN_GRAPH
        if native is not None:
            self._data = array("q", native.integers), array("d", native.reals)
            self._context[at.INTEGERS] = self._data[0].buffer_info()[0]
            self._context[at.REALS] = self._data[1].buffer_info()[0]

    def run(
        self, on: Tree, config: SearchConfig, root: int, arms: int, seed: int, span: range
    ) -> None:
        if self._tree is None or self._tree[0] is not on:
            self._tree = on, _columns(on)
        columns, context = self._tree[1].buffer_info()[0], self._context.buffer_info()[0]
        self._flat.publish()
        _running.runner = self
        try:
            bounds = span.start, span.stop
            interrupts.held(self._run, columns, context, tuple(config), root, arms, seed, bounds)
        except Abort:
            assert self.error is not None
            raise self.error from None
        finally:
            _running.runner = None

    def copy_subtree(self, old: Tree, root: int, new: Tree, longer: int, share: bool) -> None:
        source, target = _columns(old), _columns(new)
        self._copy_subtree(source.buffer_info()[0], root, target.buffer_info()[0], longer, share)

    def answer(self, question: int, subject: int, key: int) -> int:
        flat, state = self._flat, self._flat.state()
        cache = flat.cache
        cache.builder.draws = self._context[at.DRAWS]
        if question == at.MISSING_EDGE:
            answer = self._edge(subject, key, state)
        elif question == at.MISSING_FACT:
            child = flat.objects[subject].for_fact(self._context[at.RESULT], state)
            answer = flat.enter(key, flat.node(child))
        elif question == at.MISSING_OPTION:
            answer = flat.item(cache.option(key, flat.objects[self._context[at.POINT]], state))
        elif question == at.MISSING_SUM:
            options = [
                flat.objects[each] for each in flat.items[subject : self._context[at.ITEM_COUNT]]
            ]
            answer = flat.enter(key, flat.item(cache.merge(options)[0]))
        elif question == at.LIVE_QUERY:
            answer = self._live(flat.objects[subject], key, state)
        elif question == at.OVERFLOW:
            raise _overflow()
        else:
            answer = self._simulate(question, subject, state)
        self._context[at.DRAWS] = cache.builder.draws
        flat.publish()
        return answer

    def _edge(self, node: int, key: int, state: int) -> int:
        flat = self._flat
        read: graph.Read = flat.objects[node]
        child = flat.node(read.follow(state))
        if not read.deferred:
            return flat.enter(key, child)
        flat.code[node + 1] = child
        return child

    def _live(self, node: graph.Live, start: int, state: int) -> int:
        found: list[float] = []
        flags = graph.collect(node, state, found)
        end = self._context[at.ITEM_COUNT] = start + len(found)
        if end > at.SCRATCH // 2:
            raise _overflow()
        self._flat.items[start:end] = array("q", map(self._flat.item, found))
        return flags

    def _simulate(self, question: int, cause: int, state: int) -> int:
        dynamics, context = self._dynamics, self._context
        dynamics.go_to(state)
        if question == at.PYTHON_TERMINAL:
            return dynamics.terminal()
        if question == at.PYTHON_REWARD:
            context[at.RESULT] = real_bits(dynamics.reward())
        elif question == at.BAD_CHANCES:
            dynamics.outcomes(self._flat.objects[cause])  # Raises, naming the clauses.
        else:
            dynamics.seed(context[at.SEED])
            context[at.RESULT] = real_bits(dynamics.step(self._flat.objects[cause]))
            self._flat.put_state(at.STATE, dynamics.bits)
        return 0


def _overflow() -> McapError:
    return McapError(f"one step has more than {at.SCRATCH // 2} options or outcomes")
