"""The cues of each member of a joint action: the changes that it alone would make."""

from __future__ import annotations

import weakref
from collections.abc import Hashable, Mapping, Sequence
from functools import partial, reduce
from typing import NamedTuple

from mcap.task.factored.analysis import Cofactors, conjuncts, difference
from mcap.task.factored.circuit import Gate, Signal, TooLarge, cone, is_truth
from mcap.task.factored.members import action_inputs, at_defaults
from mcap.task.factored.state import TRUTH
from mcap.task.factored.task import FactoredTask

# The cues may have this multiple of a step's gates, and this many more.
_SHARE, _SPARE = 4, 1200
# A step of more gates than this gets no cues, which would take many seconds to compile.
_MOST_GATES = 6000
_LONGEST_PATTERN = 4

Cues = dict[Hashable, Signal]
"""A member's cues by their names. A name means the same for all members."""

Literal = tuple[int, bool]
"""A state variable, and whether it holds."""

Pattern = tuple[Literal, ...]
"""A conjunction of literals."""


class _Change(NamedTuple):
    """What the gates that depend on a member become with it alone (`new`), and with `noop`."""

    new: Mapping[Signal, Signal]
    old: Mapping[Signal, Signal]

    def touches(self, signal: Signal) -> bool:
        return signal in self.new and self.new[signal] is not self.old[signal]


_found: weakref.WeakKeyDictionary[FactoredTask, list[dict[int, Signal]]] = (
    weakref.WeakKeyDictionary()
)


def cues_of(task: FactoredTask) -> list[dict[int, Signal]]:
    """Return each member's cues by the numbers of their names. A large task has none."""
    if task not in _found:
        members = [number for number, each in enumerate(task.menu) if each is not False]
        try:
            named = _named_cues(task, members) if len(task.gates) <= _MOST_GATES else {}
        except TooLarge:
            named = {}
        names: dict[Hashable, int] = {}
        _found[task] = [
            {
                names.setdefault(name, len(names)): task.circuit.multiply(1.0, signal)
                for name, signal in named.get(member, {}).items()
                if isinstance(signal, Gate)
            }
            for member in range(len(task.menu))
        ]
    return _found[task]


def _named_cues(task: FactoredTask, members: Sequence[int]) -> dict[int, Cues]:
    """Return the cues of these members.

    Each of three kinds is added if its gates fit in the room that is left, so a step stays fast.
    """
    circuit, actions, patterns = task.circuit, task.actions, _patterns(task)
    inputs = action_inputs(circuit, actions.variables)
    laws = zip(task.layout.variables, task.laws, strict=True)
    chances = {part for each, law in laws if each.kind == TRUTH or law[1:] for part in law}
    cofactors = Cofactors(circuit, [*chances, task.reward], at_defaults(inputs, actions.variables))
    changes = {}
    found: dict[int, Cues] = {}
    for number in members:
        _, variable, value = actions.members[number]
        changes[number] = _Change(cofactors.changed(inputs[variable], value), cofactors.usual)
        found[number] = {}
    known = set(cone([*task.after, task.reward, *task.menu]))
    room = _SHARE * len(task.gates) + _SPARE
    for kind in (
        partial(_of_reward, task),
        partial(_of_chances, task, chances),
        partial(_of_patterns, task, patterns),
    ):
        more = {number: _certain(kind(change)) for number, change in changes.items()}
        signals = [signal for own in more.values() for signal in own.values()]
        gates = cone(signals, lambda gate: gate not in known)
        if len(gates) <= room:
            known.update(gates)
            room -= len(gates)
            found = {number: own | more[number] for number, own in found.items()}
    return found


def _certain(found: Cues) -> Cues:
    """Return the cues that depend on no draw, since a policy acts before the step's draws."""
    return {name: each for name, each in found.items() if not getattr(each, "is_random", False)}


def _of_reward(task: FactoredTask, change: _Change) -> Cues:
    """Return the sign of the change in the reward, so that the scale of rewards does not matter."""
    circuit = task.circuit
    if not change.touches(task.reward):
        return {}
    gain = difference(circuit, change.new[task.reward], change.old[task.reward])
    rises, falls = circuit.apply("lt", 0.0, gain), circuit.apply("lt", gain, 0.0)
    return {"reward": circuit.subtract(rises, falls)}


def _of_chances(task: FactoredTask, chances: set[Signal], change: _Change) -> Cues:
    """Return the change in each of the `chances` that the member touches."""
    changed = (each for each in change.new if each in chances and change.touches(each))
    return {each: task.circuit.subtract(change.new[each], change.old[each]) for each in changed}


def _patterns(task: FactoredTask) -> dict[Pattern, Hashable]:
    """Return a name for each truth, and for each short conjunction of truths that a step tests.

    A name leaves out the objects, so what is learnt of one cell or elevator holds for the others.
    """
    found: list[Pattern] = [((each, True),) for each in range(task.layout.truths)]
    for gate in task.gates:
        literals = set(filter(None, map(_literal, conjuncts(gate))))
        if 1 < len(literals) <= _LONGEST_PATTERN:
            found.append(tuple(sorted(literals)))
    variables = task.layout.variables
    return {each: tuple(sorted((variables[n].fluent, sign) for n, sign in each)) for each in found}


def _literal(signal: Signal) -> Literal | None:
    if not isinstance(signal, Gate):
        return None
    inner = signal.parts[0] if signal.op == "not" else signal
    return (inner.index, inner is signal) if inner.op == "state" else None


def _of_patterns(task: FactoredTask, patterns: Mapping[Pattern, Hashable], change: _Change) -> Cues:
    """Return for each name the change in how many of its patterns are expected to hold next."""
    circuit = task.circuit

    def chance(literal: Literal, is_taken: bool) -> Signal:
        (law,) = task.laws[literal[0]]
        own = change.new[law] if is_taken and law in change.new else change.old.get(law, law)
        if literal[1]:
            return own
        return circuit.negate(own) if is_truth(own) else circuit.subtract(1.0, own)

    touched = {n for n in range(task.layout.truths) if change.touches(task.laws[n][0])}
    by_name: dict[Hashable, list[Pattern]] = {}
    for pattern, name in patterns.items():
        if any(variable in touched for variable, _ in pattern):
            by_name.setdefault(name, []).append(pattern)

    def expected(own: Sequence[Sequence[Literal]], is_taken: bool) -> Signal:
        factors = ([chance(literal, is_taken) for literal in each] for each in own)
        return circuit.add(reduce(circuit.multiply, each) for each in factors)

    return {
        name: circuit.subtract(expected(own, True), expected(own, False))
        for name, own in by_name.items()
    }
