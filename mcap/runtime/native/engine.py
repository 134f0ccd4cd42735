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
from mcap.runtime.memo.cache import Cause, Workspace
from mcap.runtime.memo.cursor import PythonWalker
from mcap.runtime.memo.python_dynamics import Translator
from mcap.runtime.native import intrinsics as machine
from mcap.runtime.native import jit as kernel
from mcap.runtime.native import layout as at
from mcap.runtime.native.collect import Abort
from mcap.runtime.native.flatten import Image, address_of, real_bits
from mcap.search.playout import Rule
from mcap.search.tree import Tree

_running = threading.local()
_compiling = threading.Lock()


@ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)
def _callback(question: int, subject: int, key: int) -> int:
    runner: CompiledRunner = _running.runner
    try:
        return interrupts.released(runner.answer, question, subject, key)
    except BaseException as error:
        runner.error = error
        return -1


def _columns(tree: Tree) -> array[int]:
    return array("q", map(address_of, tree))


def _encoder(space: Workspace, native: CompiledStep | None) -> Callable[[Cause], Sequence[int]]:
    if native is None:
        return lambda _action: ()
    translator = Translator.of(space)
    return lambda action: set_up(lambda: array("q", native.encode(translator.action(action))))


class CompiledRunner:
    def __init__(self, walker: PythonWalker, native: CompiledStep | None) -> None:
        self._dynamics, space = walker.dynamics, walker.space
        if "image" not in space.attachments:
            space.attachments["image"] = Image(space, _encoder(space, native))
        self._image: Image = space.attachments["image"]
        self._context = self._image.context
        self._tree: tuple[Tree, array[int]] | None = None
        self.error: BaseException | None = None
        with _compiling:
            self._run, self._keep = kernel.entry_points()
            self._connect(native)
        self._context[at.CALLBACK] = ctypes.cast(_callback, ctypes.c_void_p).value or 0
        self._context[at.ROOT_POSITION] = self._image.item(walker.root_position)
        self._image.put_state(at.ROOT_STATE, walker.root_state)

    def _connect(self, native: CompiledStep | None) -> None:
        """Each of the three functions is compiled, or plain Python, or declared in Prolog."""
        simulator = getattr(self._dynamics, "simulator", None)
        for cell, name, signature in (
            (at.STEP_FUNCTION, "step", machine.STEP),
            (at.REWARD_FUNCTION, "reward", machine.REWARD),
            (at.TERMINAL_FUNCTION, "terminal", machine.TERMINAL),
        ):
            if function := getattr(native, name, None):
                self._context[cell] = kernel.native(function, signature)
            else:
                self._context[cell] = at.IN_PYTHON if hasattr(simulator, name) else at.IN_GRAPH
        if native is not None:
            self._data = array("q", native.integers), array("d", native.reals)
            self._context[at.INTEGERS] = self._data[0].buffer_info()[0]
            self._context[at.REALS] = self._data[1].buffer_info()[0]

    def run(self, on: Tree, rule: Rule, root: int, arms: int, seed: int, span: range) -> None:
        if self._tree is None or self._tree[0] is not on:
            self._tree = on, _columns(on)
        columns, context = self._tree[1].buffer_info()[0], self._context.buffer_info()[0]
        self._image.publish()
        _running.runner = self
        try:
            bounds = span.start, span.stop
            interrupts.held(self._run, columns, context, tuple(rule), root, arms, seed, bounds)
        except Abort:
            assert self.error is not None
            raise self.error from None
        finally:
            _running.runner = None

    def keep(self, old: Tree, root: int, new: Tree, longer: int, share: bool) -> None:
        source, target = _columns(old), _columns(new)
        self._keep(source.buffer_info()[0], root, target.buffer_info()[0], longer, share)

    def answer(self, question: int, subject: int, key: int) -> int:
        image, state = self._image, self._image.state()
        space = image.space
        space.builder.draws = self._context[at.DRAWS]
        if question == at.MISSING_EDGE:
            answer = self._edge(subject, key, state)
        elif question == at.MISSING_FACT:
            child = image.objects[subject].for_fact(self._context[at.RESULT], state)
            answer = image.enter(key, image.node(child))
        elif question == at.MISSING_MOVE:
            answer = image.item(space.move(key, image.objects[self._context[at.POSITION]], state))
        elif question == at.MISSING_SUM:
            moves = [
                image.objects[each] for each in image.items[subject : self._context[at.ITEM_COUNT]]
            ]
            answer = image.enter(key, image.item(space.merge(moves)[0]))
        elif question == at.LIVE_QUERY:
            answer = self._live(image.objects[subject], key, state)
        elif question == at.OVERFLOW:
            raise _overflow()
        else:
            answer = self._simulate(question, subject, state)
        self._context[at.DRAWS] = space.builder.draws
        image.publish()
        return answer

    def _edge(self, node: int, key: int, state: int) -> int:
        image = self._image
        read: graph.Read = image.objects[node]
        child = image.node(read.follow(state))
        if not read.deferred:
            return image.enter(key, child)
        image.code[node + 1] = child
        return child

    def _live(self, node: graph.Live, start: int, state: int) -> int:
        found: list[float] = []
        flags = graph.collect(node, state, found)
        end = self._context[at.ITEM_COUNT] = start + len(found)
        if end > at.SCRATCH // 2:
            raise _overflow()
        self._image.items[start:end] = array("q", map(self._image.item, found))
        return flags

    def _simulate(self, question: int, cause: int, state: int) -> int:
        dynamics, context = self._dynamics, self._context
        dynamics.go_to(state)
        if question == at.PYTHON_TERMINAL:
            return dynamics.terminal()
        if question == at.PYTHON_REWARD:
            context[at.RESULT] = real_bits(dynamics.reward())
        elif question == at.BAD_CHANCES:
            dynamics.outcomes(self._image.objects[cause])  # Raises, naming the clauses.
        else:
            dynamics.seed(context[at.SEED])
            context[at.RESULT] = real_bits(dynamics.step(self._image.objects[cause]))
            self._image.put_state(at.STATE, dynamics.bits)
        return 0


def _overflow() -> McapError:
    return McapError(f"one step has more than {at.SCRATCH // 2} options or outcomes")
