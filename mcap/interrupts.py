"""Ctrl-C while foreign code runs.

A KeyboardInterrupt raised inside pyswip or a ctypes callback is swallowed, or
breaks the next call. So while such code runs the handler only sets a flag.
"""

from __future__ import annotations

import _signal  # type: ignore[import-not-found]
import _thread
import ctypes
import signal
import sys
import threading
from collections.abc import Callable
from functools import cache
from types import FrameType
from typing import TypeVar

T = TypeVar("T")


class _Status(threading.local):
    """Per thread, since signal handlers run in the main thread alone."""

    held = False
    pending = False


_status = _Status()


def _handle(_signal: int, frame: FrameType | None) -> None:
    if _status.held:
        _status.pending = True
    elif frame and frame.f_globals.get("__name__", "").startswith("llvmlite.binding"):
        _repeat()  # numba is compiling, perhaps in a callback.
    else:
        raise KeyboardInterrupt


def _repeat() -> None:
    timer = threading.Timer(0.005, _thread.interrupt_main)
    timer.daemon = True
    timer.start()


@cache
def _rescue_swallowed() -> None:
    """Python drops an exception in a finaliser or callback; Ctrl-C must come again."""
    report = sys.unraisablehook

    def hook(dropped: sys.UnraisableHookArgs) -> None:
        if dropped.exc_type is KeyboardInterrupt:
            _repeat()
        else:
            report(dropped)

    sys.unraisablehook = hook


def install() -> None:
    """Take the place of Python's default handler, and of no other.

    Jupyter puts the default back before each cell, so this is asked again and again.
    """
    if (
        # `signal.getsignal` first tries an enum, which is too slow for every query.
        _signal.getsignal(signal.SIGINT) is signal.default_int_handler
        and threading.current_thread() is threading.main_thread()
    ):
        signal.signal(signal.SIGINT, _handle)
        _rescue_swallowed()


def signal_stack_dropper() -> Callable[[], bool]:
    """A function that has signal handlers run on its thread's ordinary stack again."""
    # `stack_t` differs between systems, so its value for "none" is read from a new thread.
    sigaltstack, none = ctypes.CDLL(None).sigaltstack, (ctypes.c_size_t * 8)()
    reader = threading.Thread(target=sigaltstack, args=(None, none))
    reader.start()
    reader.join()

    def drop() -> bool:
        sigaltstack(none, None)
        return True

    return drop


def pending() -> bool:
    return _status.pending


def held(call: Callable[..., T], *arguments: object) -> T:
    """Run `call`, and raise a Ctrl-C that came meanwhile only after it."""
    if not _status.held:
        install()
    before, _status.held = _status.held, True
    try:
        return call(*arguments)
    finally:
        _status.held = before
        if not before:
            _raise_pending()


def released(call: Callable[..., T], *arguments: object) -> T:
    """Inside `held`, run Python code that Ctrl-C may stop at once."""
    before = _status.held
    try:
        _status.held = False
        _raise_pending()
        return call(*arguments)
    finally:
        _status.held = before


def _raise_pending() -> None:
    if _status.pending:
        _status.pending = False
        raise KeyboardInterrupt
