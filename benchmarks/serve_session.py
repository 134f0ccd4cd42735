"""A client of `mcap serve` with a stopwatch, for the benchmarks."""

import json
import subprocess
import sys
import time
from collections.abc import Iterable


class Session(subprocess.Popen):
    """It begins once the server is ready."""

    def __init__(self, *arguments: object) -> None:
        command = [sys.executable, "-m", "mcap", "serve", "--ready", *map(str, arguments)]
        super().__init__(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, encoding="utf-8")
        self._read()

    def ask(self, state: Iterable[str], reset: bool = False, **more: object) -> tuple[dict, float]:
        """The answer, and the seconds from sending the line to reading it."""
        line = json.dumps({"state": sorted(state), "reset": reset, **more})
        started = time.perf_counter()
        print(line, file=self.stdin, flush=True)
        return self._read(), time.perf_counter() - started

    def _read(self) -> dict:
        reply = self.stdout.readline()
        answer = json.loads(reply) if reply else {"error": f"it ended with status {self.wait()}"}
        if "error" in answer:
            sys.exit(f"mcap serve: {answer['error']}")
        return answer
