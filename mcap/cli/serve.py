"""`mcap serve`: plans for another program, in JSON Lines. docs/serve.md has the protocol."""

import contextlib
import gc
import io
import json
import os
import sys
import time
from collections.abc import Iterator
from typing import Annotated, Any, BinaryIO, NamedTuple

import typer

from mcap.cli import output
from mcap.cli.flags import DomainFlags, ProgramFlags, SearchFlags
from mcap.domain.domain import Domain
from mcap.errors import McapError, unknown_name
from mcap.language.program import Program
from mcap.limits import Limits
from mcap.search.planner import Planner
from mcap.search.settings import Settings

_SHAPE = 'a line must be a JSON object such as {"state": ["at(hall)"]}'


class Request(NamedTuple):
    state: list[str]
    action: str | None = None
    reset: bool = False


def read_request(line: bytes, limits: Limits) -> Request:
    if len(line.removesuffix(b"\n")) > limits.line_bytes:
        raise limits.refusal("line_bytes", "the line")
    try:
        data = json.loads(line.decode("utf-8-sig"))
    except UnicodeDecodeError as error:
        raise McapError(f"the line is not UTF-8 (at byte {error.start + 1})") from None
    except RecursionError:
        raise McapError(f"the line is nested too deeply; {_SHAPE}") from None
    except ValueError as error:
        raise McapError(f"the line is not JSON ({error}); {_SHAPE}") from None
    if not isinstance(data, dict):
        raise McapError(_SHAPE)
    for key in data:
        if key not in Request._fields:
            raise unknown_name("key", key[:80], Request._fields)
    if not isinstance(data.get("state"), list):
        raise McapError(f'"state" must be a list of facts; {_SHAPE}')
    request = Request(**data)
    if not isinstance(request.action, str | None):
        raise McapError('"action" must be a string, such as "go(lab)"')
    if not isinstance(request.reset, bool):
        raise McapError('"reset" must be true or false')
    return request


class Server:
    """Answers lines one at a time, and carries the program's position from each to the next."""

    def __init__(self, domain: Domain, program: Program, settings: Settings) -> None:
        self._domain, self._program, self._settings = domain, program, settings
        self._planner = Planner(domain, program, settings)
        self._has_state = False

    def answer(self, line: bytes, arrived: float) -> dict[str, Any]:
        try:
            # Garbage is collected here alone, where the pause comes out of the time budget.
            gc.enable()
            self._observe(read_request(line, self._domain.loaded.limits))
            gc.disable()
            decision = self._planner.online.plan(arrived)
        except McapError as error:
            return {"error": str(error)}
        except Exception as error:  # Even a fault of ours must not leave a robot without answers.
            return {"error": f"{type(error).__name__}: {error}"}
        effort = {"playouts": decision.playouts, "seconds": decision.seconds}
        reasons = {"reasons": decision.reasons} if decision.reasons else {}
        return output.decision_json(decision) | effort | reasons

    def _observe(self, request: Request) -> None:
        if request.action is not None and (request.reset or not self._has_state):
            raise McapError('the first state of an episode takes no "action"')
        if request.reset:
            self._planner = Planner(
                self._domain, self._program, self._settings, state=request.state
            )
        else:
            self._planner.observe(request.state, request.action)
        self._has_state = True


def _lines(stream: BinaryIO, most: int) -> Iterator[bytes]:
    """Of a line that is too long, keep just enough to tell so."""
    while line := stream.readline(most + 1):
        rest = line
        while len(line) > most and rest and not rest.endswith(b"\n"):
            rest = stream.readline(io.DEFAULT_BUFFER_SIZE)
        yield line


@contextlib.contextmanager
def _private_stdout() -> Iterator[None]:
    """Turn descriptor 1 to standard error: a simulator's C library or child may write to it."""
    if output.stdout() is not sys.__stdout__:
        yield
        return
    with os.fdopen(os.dup(1), "w", encoding="utf-8", errors="backslashreplace") as answers:
        # For good, since C flushes its buffers only on exit.
        os.dup2(2, 1)
        token = output.answers.set(answers)
        try:
            yield
        finally:
            output.answers.reset(token)


def _answer_all(server: Server, lines: Iterator[bytes]) -> None:
    gc.freeze()  # What is loaded by now stays, and numba alone makes a full collection slow.
    try:
        for line in lines:
            output.say_json(server.answer(line, time.perf_counter()))
    finally:
        gc.unfreeze()
        gc.enable()


def serve(
    source: DomainFlags,
    program_flags: ProgramFlags,
    budget: SearchFlags,
    # Accepted, so that the flags of `run` serve here too. The client ends the episode.
    steps: Annotated[int | None, typer.Option(hidden=True)] = None,
    json: Annotated[bool, typer.Option("--json", hidden=True)] = False,
) -> None:
    """Plan for another program: read {"state": [...]} lines, and answer each with an action."""
    settings = budget.settings(source.seed)
    if sys.stdin is None:
        raise McapError("serve reads standard input, which is closed")
    with _private_stdout():
        domain = source.load()
        server = Server(domain, program_flags.load(domain), settings)
        if sys.stdin.isatty():
            output.warn('Ready. Type a line such as {"state": ["at(hall)"]}; Ctrl-D ends.')
        _answer_all(server, _lines(sys.stdin.buffer, source.limits.line_bytes))
