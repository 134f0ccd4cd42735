"""Python's side of the native cursor: fills its context, and answers its calls."""

from __future__ import annotations

import ctypes
import threading
from array import array
from collections.abc import Callable, Sequence
from math import fsum
from typing import Any

from mcap import interrupts
from mcap.errors import McapError
from mcap.frontends.plugin import CompiledStep, set_up
from mcap.runtime.memo import graph
from mcap.runtime.memo.cursor import GraphCursor
from mcap.runtime.memo.dynamics import BitTranslator, GraphDynamics
from mcap.runtime.native import intrinsics, jit
from mcap.runtime.native import layout as at
from mcap.runtime.native.collect import Abort
from mcap.runtime.native.flatten import FlatGraphs, real_bits
from mcap.runtime.store import Caches
from mcap.swipl.database import PURE
from mcap.task.dynamics import ActionOrEvent
from mcap.task.queries import ALL_OUTCOMES

_running = threading.local()


@ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)
def _callback(question: int, subject: int, key: int) -> int:
    host: Host = _running.host
    try:
        return interrupts.released(host.answer, question, subject, key)
    except BaseException as error:
        host.error = error
        return -1


def _encoder(
    translator: BitTranslator, step: CompiledStep | None
) -> Callable[[ActionOrEvent], Sequence[int]]:
    if step is None:
        return lambda _action: ()
    return lambda action: set_up(lambda: array("q", step.encode(translator.value(action.text))))


class Host:
    def __init__(
        self, cursor: GraphCursor, caches: Caches, simulator: Any, step: CompiledStep | None
    ) -> None:
        caches.flat = caches.flat or FlatGraphs(caches.graphs, _encoder(caches.translator, step))
        self._flat, self._dynamics = caches.flat, cursor.dynamics
        self._context = context = self._flat.context
        self.error: BaseException | None = None
        self._connect(simulator, step, caches.addresses)
        context[at.CALLBACK] = ctypes.cast(_callback, ctypes.c_void_p).value or 0
        context[at.ROOT_POINT] = self._flat.item(cursor.root_point)
        context[at.SORT_EVENTS] = caches.graphs.memo.database.classify(ALL_OUTCOMES) != PURE
        self._flat.put_state(at.ROOT_STATE, cursor.root_state)

    def _connect(
        self, simulator: Any, step: CompiledStep | None, addresses: dict[Any, int]
    ) -> None:
        """Each of the three functions is compiled, or plain Python, or declared in Prolog."""
        for cell, name, signature in (
            (at.STEP_FUNCTION, "step", intrinsics.STEP),
            (at.REWARD_FUNCTION, "reward", intrinsics.REWARD),
            (at.TERMINAL_FUNCTION, "terminal", intrinsics.TERMINAL),
        ):
            if function := getattr(step, name, None):
                if function not in addresses:
                    addresses[function] = jit.native(function, signature)
                self._context[cell] = addresses[function]
            else:
                self._context[cell] = at.IN_PYTHON if hasattr(simulator, name) else at.IN_GRAPH
        if step is not None:
            self._data = array("q", step.integers), array("d", step.reals)
            self._context[at.INTEGERS] = self._data[0].buffer_info()[0]
            self._context[at.REALS] = self._data[1].buffer_info()[0]

    def serve(self, native: Callable[[int], None]) -> None:
        """Run native code, which is given the address of the context."""
        self._flat.publish()
        _running.host = self
        try:
            interrupts.held(native, self._context.buffer_info()[0])
        except Abort:
            assert self.error is not None
            raise self.error from None
        finally:
            _running.host = None

    def answer(self, question: int, subject: int, key: int) -> int:
        flat, context, state = self._flat, self._context, self._flat.state()
        cache, seed = flat.cache, context[at.SEED]
        if question == at.MISSING_EDGE:
            answer = self._edge(subject, key, state)
        elif question == at.MISSING_FACT:
            child = flat.objects[subject].for_fact(context[at.RESULT], state)
            answer = flat.enter(key, flat.node(child))
        elif question == at.MISSING_OPTION:
            answer = flat.item(cache.option(key, flat.objects[context[at.POINT]], state, seed))
        elif question == at.MISSING_SUM:
            options = [flat.objects[each] for each in flat.items[subject : context[at.ITEM_COUNT]]]
            answer = flat.enter(key, flat.item(cache.merge(options)[0]))
        elif question == at.LIVE_QUERY:
            answer = self._live(flat.objects[subject], key, state, seed)
        elif question == at.INEXACT_SUM:
            numbers = flat.items[: context[at.ITEM_COUNT]].cast("B").cast("d")
            context[at.RESULT], answer = real_bits(fsum(numbers)), 0
        elif question == at.BAD_CHANCES:
            GraphDynamics(cache).outcomes(state, flat.objects[subject], seed)  # Names the clauses.
            answer = 0
        elif question == at.OVERFLOW:
            raise _overflow()
        else:
            answer = self._simulate(question, subject, state, seed)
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

    def _live(self, node: graph.Live, start: int, state: int, seed: int) -> int:
        found: list[float] = []
        flags = graph.collect(node, state, seed, found)
        end = self._context[at.ITEM_COUNT] = start + len(found)
        if end > at.SCRATCH // 2:
            raise _overflow()
        self._flat.items[start:end] = array("q", map(self._flat.item, found))
        return flags

    def _simulate(self, question: int, action: int, state: int, seed: int) -> int:
        dynamics, context = self._dynamics, self._context
        if question == at.PYTHON_TERMINAL:
            return dynamics.terminal(state, seed)
        if question == at.PYTHON_REWARD:
            reward = dynamics.reward(state, seed)
        else:
            if context[at.NEW_SEED] >= 0:
                dynamics.begin(context[at.NEW_SEED])
                context[at.NEW_SEED] = -1
            state, reward = dynamics.step(state, self._flat.objects[action], seed)
            self._flat.put_state(at.STATE, state)
        context[at.RESULT] = real_bits(reward)
        return 0


def _overflow() -> McapError:
    return McapError(f"one step has more than {at.SCRATCH // 2} options or outcomes")
