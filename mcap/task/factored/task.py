"""A factored task as plain data, and how its actions are written as terms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from mcap.support.keys import mix
from mcap.task.factored.circuit import RANDOM, Circuit, Gate, Signal, cone
from mcap.task.factored.faults import NO_FAULT, Fault
from mcap.task.factored.listing import Needs, needs
from mcap.task.factored.state import StateLayout
from mcap.terms.ground import Ground, is_list

NOOP = "noop"

Joint = tuple[int, ...]
"""A joint action, as the numbers of its members in rising order."""


class ActionVariable(NamedTuple):
    """An action variable's default and bounds. The default is a `bool` if it is a truth."""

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
    """The members that a task's actions are made of, and the conditions on combining them.

    `feasible` prunes the search for legal actions. It is false only if no action within the inputs
    `low` and `high` meets the `coupling`, and it is exact where those inputs are equal.
    """

    variables: Sequence[ActionVariable]
    members: Sequence[Member]  # In the standard order of their terms.
    most: int  # The most members that one action may have.
    allowed: Sequence[Signal]  # For each member, whether it may be part of an action.
    alone: Sequence[Signal]  # For each member, whether it is a legal action by itself.
    idle: Signal  # Whether `noop` is legal.
    coupling: Signal  # What an action must meet besides `allowed`.
    feasible: Signal
    is_monotone: bool  # Whether a legal action stays legal when it loses a member.

    @property
    def may_join(self) -> bool:
        """Whether actions have several members, and each can be built from `noop`, one by one."""
        return self.most > 1 and self.is_monotone and self.idle is True

    @cached_property
    def _numbers(self) -> dict[Ground, int]:
        return {member.term: number for number, member in enumerate(self.members)}

    def term(self, joint: Joint) -> Ground:
        """Return the term of an action: `noop`, its one member, or the list of its members."""
        terms = [self.members[each].term for each in joint]
        return (None, *terms) if len(terms) > 1 else terms[0] if terms else NOOP

    def joint(self, term: Ground) -> Joint | None:
        """Return the action that `term` stands for, or None if it is no action in any state."""
        terms = () if term == NOOP else term[1:] if is_list(term) else [term]
        joint = tuple([self._numbers.get(each, -1) for each in terms])
        if -1 in joint or len(joint) > self.most or self.term(joint) != term:
            return None
        variables = [self.members[each].variable for each in joint]
        return joint if variables == sorted(set(variables)) else None


@dataclass(frozen=True, eq=False)
class FactoredTask:
    """A grounded instance, as signals of one circuit over its state and action variables.

    A variable's *law* is the signals that fix the distribution of its next value: the chances of
    its values if it is drawn from a coin or a die, and otherwise the next value itself.
    """

    circuit: Circuit
    layout: StateLayout
    actions: Actions
    after: Sequence[Signal]  # The next value of each state variable.
    laws: Sequence[Sequence[Signal]]
    reward: Signal
    terminal: Signal
    menu: Sequence[Signal]  # For each member, whether it is allowed and may make a difference.
    fault: Fault = NO_FAULT  # When a step goes wrong, and why.

    @cached_property
    def gates(self) -> list[Gate]:
        """Return the gates that a step computes."""
        return cone([*self.after, self.reward, self.fault.condition])

    @cached_property
    def draws(self) -> list[Gate]:
        """Return a step's draws and flips. A flip's chance depends only on those before it."""
        return [each for each in self.gates if each.op in RANDOM]

    @cached_property
    def draw_numbers(self) -> dict[Gate, int]:
        """Return the place of each draw and flip among a step's uniform numbers."""
        return {gate: number for number, gate in enumerate(self.draws)}

    @cached_property
    def draw_keys(self) -> list[int]:
        """Return the key from which, with a step's seed, each of its uniform numbers is made."""
        return [mix(number, 0) for number in range(len(self.draws))]

    @cached_property
    def needs(self) -> Needs | None:
        """Return what a listing of a step's outcomes needs, or None if they cannot be listed."""
        if any(each.op == "draw" for each in self.draws):
            return None
        return needs(self.circuit, self.draws, self.after, self.reward)

    @property
    def watched(self) -> list[Signal]:
        """Return what a listing reads after a step: each flip's chance, and then the totals."""
        chances = (each.operands[0] for each in self.draws)
        return [] if self.needs is None else [*chances, *self.needs.totals]
