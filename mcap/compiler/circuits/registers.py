"""The cells through which compiled circuits, the native library and Python share a factored task.

A state is the array `registers.bits`. Its first words hold the truths, 64 to a word, and each
further word holds one number.
"""

from __future__ import annotations

from mcap.compiler import layout as at
from mcap.compiler.layout.relations import Relation
from mcap.compiler.layout.terms import Counted, Term
from mcap.compiler.records import Array, Record, Table


class StoredMember(Record):
    """A member of an action, which gives one action variable a value."""

    term: int
    variable: int
    value: float
    first_cue: int  # Its cues lie from here to just before `cue_end`.
    cue_end: int


class StoredCue(Record):
    """A cue of a member, with its amount in the state whose parts were listed last."""

    key: int
    amount: float


class StoredVariable(Record):
    """An action variable. A truth is 1.0 or 0.0."""

    default: float
    least: float
    greatest: float
    is_taken: int  # A chosen member sets it.


class NumberFact(Record):
    """How the value of a state variable that is no truth is written as a fact."""

    example: Term  # One of its facts. The others differ in the last argument.
    is_real: int
    objects: Array[int]  # The object of each value, or 0 if the value is written as a number.
    relation: Relation
    slot: int  # The cell in which its typed fluent has the value, or 0.


class FactoredRegisters(Record, start=at.Registers.SIZE):
    """The named cells that only a factored task uses. They follow the common registers."""

    # These are the addresses of the task's compiled functions, besides `registers.step_function`.
    menu_function: int
    end_function: int
    cue_function: int
    feasible_function: int  # It is 0 if every combination of allowed members is legal.

    # These describe the state.
    truth_words: int
    number_facts: Table[NumberFact]
    is_read: int  # Rules read some of the variables.
    foreign_key: int  # The key of the facts that belong to no variable.

    # These are for a step, and for listing its outcomes.
    draw_count: int
    draw_factors: Array[int]  # The odd number that turns a step's seed into each draw.
    draws: Array[float]
    watched: Array[float]  # The last step's values of `FactoredTask.watched`.
    needed_until: Counted  # `Needs.until`, or 0 if outcomes cannot be listed.
    start_bits: Array[int]  # The state whose outcomes are being listed.

    # These describe the actions.
    noop: int
    members: Table[StoredMember]
    variables: Table[StoredVariable]
    cues: Table[StoredCue]
    most_members: int
    is_monotone: int
    may_join: int  # `Actions.may_join`

    # These are for building an action.
    menu_bits: Array[int]  # The menu as the compiled function leaves it, with a bit for a member.
    menu: Array[int]  # The menu as the numbers of its members.
    menu_count: int
    chosen: Array[int]  # The members of the action that is being built or taken.
    chosen_count: int
    low: Array[float]  # The bounds of each action variable. A step takes `low` as its value.
    high: Array[float]
    listed: Counted  # The terms of the actions that have been listed.
    lists_singles: int  # A listing has only the actions of at most one member.
    tries: int  # The number of partial actions that may still be tried.

    # These are for the program.
    is_plain: int  # The program is a loop of `any`.
    at_root: int  # No action has been taken since the restart.
    focus: Counted  # The actions that `any` offers at the root, or 0 for the usual ones.
    focus_key: int


assert FactoredRegisters.SIZE <= at.Registers.SIZE + at.FACTORED_CELLS

factored = FactoredRegisters(0)
