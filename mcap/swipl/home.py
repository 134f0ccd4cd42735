"""The thread on which Prolog's engines are made.

An engine remembers the C stack on which it first ran, and aborts the process if it
later finds itself below it. The main thread's stack lies above all others, so that
thread may use any engine directly. Other threads hand their calls to the home thread.
"""

from __future__ import annotations

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any, TypeVar

T = TypeVar("T")


class Home:
    """Not a ThreadPoolExecutor, which refuses work once the main thread has ended."""

    def __init__(self) -> None:
        self._calls: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._serve, name="mcap prolog", daemon=True)
        self._thread.start()

    def run(self, call: Callable[..., T], *arguments: object) -> T:
        """On the home thread."""
        if threading.current_thread() is self._thread:
            return call(*arguments)
        outcome: Future[T] = Future()
        self._calls.put((partial(call, *arguments), outcome))
        return outcome.result()

    def run_safely(self, call: Callable[..., T], *arguments: object) -> T:
        """On this thread if it may use engines, which saves two switches a call."""
        if threading.current_thread() is threading.main_thread():
            return call(*arguments)
        return self.run(call, *arguments)

    def _serve(self) -> None:
        while True:
            call, outcome = self._calls.get()
            try:
                outcome.set_result(call())
            except BaseException as error:
                outcome.set_exception(error)
