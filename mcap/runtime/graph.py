"""A program's options as a graph of plain data, which native code walks.

Walking it in a state gathers options, and tells whether the program may end. Values that
guards find wait in numbered *slots*. Parts of the graph are made when they are first reached.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from mcap.language.program import Program
from mcap.swipl.query import Answer, Query
from mcap.terms.ground import Ground

# How a Join treats its second branch. The last two are a `prefer`: EITHER where a sequence
# goes on if it may end, and else PREFER, whose second branch a rollout can pass over.
THEN, TRY, BOTH, PRIORITY, EITHER, PREFER = range(6)

MOST_SLOTS = 1 << 14


class Later:
    def __init__(self, make: Callable[[], Graph]) -> None:
        self._make = make

    @cached_property
    def graph(self) -> Graph:
        return self._make()


@dataclass(eq=False, slots=True)
class ProgramPoint:
    """A program, or the rest of one."""

    program: Program
    key: int
    options: Later


@dataclass(eq=False, slots=True)
class Union:
    branches: Sequence[Graph] = ()
    final: bool = False


@dataclass(eq=False, slots=True)
class Join:
    kind: int
    first: Graph
    second: Later


class Input(NamedTuple):
    """A slot, or else a constant."""

    slot: int | None
    constant: Ground = None


class Whole(NamedTuple):
    """A query as the reference engine asks it, and where its answers lead."""

    query: Query
    follow: Callable[[Sequence[Answer]], Graph]


@dataclass(eq=False, slots=True)
class Ask:
    """Each row of the root goes into the slots from `first` on, and leads to `then`.

    Without a root, or if it bails, `whole` is given the values of the slots in `scope`.
    """

    root: str | None
    inputs: Sequence[Input]
    first: int
    width: int
    then: Later
    otherwise: Later
    scope: Sequence[int]
    whole: Callable[[tuple[Ground, ...]], Whole]


@dataclass(eq=False, slots=True)
class Switch:
    """Values that outlast the step are put into the program, so each has a graph of its own."""

    slots: Sequence[int]
    make: Callable[[tuple[Ground, ...]], Graph]


@dataclass(eq=False, slots=True)
class Offer:
    action: Input
    rest: ProgramPoint
    advice: int


@dataclass(eq=False, slots=True)
class OfferAny:
    """`any` in a factored task, which has its own way to find actions."""

    rest: ProgramPoint
    advice: int


Graph = Union | Join | Ask | Switch | Offer | OfferAny

BLOCKED, FINAL = Union(), Union(final=True)
