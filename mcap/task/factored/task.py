"""A factored task as plain data, and how its actions are written as terms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from mcap.task.factored.circuit import Circuit, Gate, Signal, cone
from mcap.task.factored.faults import NO_FAULT, Fault
from mcap.task.factored.listing import Needs, needs
from mcap.task.factored.state import StateLayout
from mcap.terms.ground import Ground, is_list

NOOP = "noop"

Joint = tuple[int, ...]
"""The numbers of an action's members, rising."""


class ActionVariable(NamedTuple):
    default: float
    low: float
    high: float


class Member(NamedTuple):
    """One action variable at a value other than its default."""

    term: Ground
    variable: int
    value: float


@dataclass(frozen=True, eq=False)
class Actions:
    """`members` stand in the standard order, and an action has at most `most` of them.

    A member may be in one if `allowed`, and may be the only one if `alone`. `feasible` is false if
    no action within the inputs `low` and `high` is legal, and exact where those are equal.
    With `is_monotone`, a legal action stays so when it loses a member.
    """

    variables: Sequence[ActionVariable]
    members: Sequence[Member]
    most: int
    allowed: Sequence[Signal]
    alone: Sequence[Signal]
    idle: Signal  # Whether `noop` is legal.
    coupling: Signal  # What an action must meet besides `allowed`.
    feasible: Signal
    is_monotone: bool

    @cached_property
    def _numbers(self) -> dict[Ground, int]:
        return {member.term: number for number, member in enumerate(self.members)}

    def term(self, joint: Joint) -> Ground:
        terms = [self.members[each].term for each in joint]
        return (None, *terms) if len(terms) > 1 else terms[0] if terms else NOOP

    def joint(self, term: Ground) -> Joint | None:
        """None for a term that is no action in any state."""
        terms = () if term == NOOP else term[1:] if is_list(term) else [term]
        joint = tuple([self._numbers.get(each, -1) for each in terms])
        if -1 in joint or len(joint) > self.most or self.term(joint) != term:
            return None
        variables = [self.members[each].variable for each in joint]
        return joint if variables == sorted(set(variables)) else None


@dataclass(frozen=True, eq=False)
class FactoredTask:
    """`after` are the next values, and `laws` the signals that fix the distributions of those.

    `menu` tells for each member that it is allowed and may do more than its absence. `fault`
    tells when a step goes wrong, and `largest_whole` bounds the whole numbers that it computes.
    """

    circuit: Circuit
    layout: StateLayout
    actions: Actions
    after: Sequence[Signal]
    laws: Sequence[Sequence[Signal]]
    reward: Signal
    terminal: Signal
    menu: Sequence[Signal]
    fault: Fault = NO_FAULT
    largest_whole: float = 0.0

    @cached_property
    def gates(self) -> list[Gate]:
        """Those of a step."""
        return cone([*self.after, self.reward, self.fault.condition])

    @cached_property
    def draws(self) -> list[Gate]:
        """A flip's chance depends only on those before it."""
        return [each for each in self.gates if each.op in ("draw", "flip")]

    @cached_property
    def needs(self) -> Needs | None:
        """None if a step's outcomes cannot be listed."""
        if any(each.op == "draw" for each in self.draws):
            return None
        return needs(self.circuit, self.draws, self.after, self.reward)

    @property
    def watched(self) -> list[Signal]:
        """What a listing reads after each step: the chance of each flip, and then the totals."""
        chances = (each.arguments[1] for each in self.draws)
        return [] if self.needs is None else [*chances, *self.needs.totals]
