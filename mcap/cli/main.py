"""The entry point. It imports next to nothing, so that an early Ctrl-C ends cleanly too."""

import io
import os
import sys
from collections.abc import Sequence

from mcap.cli.statuses import INTERRUPTED


def invoke(arguments: Sequence[str]) -> int:
    """Run a command line, and return its exit status."""
    try:
        from mcap.cli.app import dispatch

        return dispatch(arguments)
    except KeyboardInterrupt:
        return INTERRUPTED


def main() -> None:
    # Terms and JSON are UTF-8 in every locale.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    status = invoke(sys.argv[1:])
    try:
        sys.stdout.flush()
    except OSError:  # Or Python would try again on exit, and print a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(status)
