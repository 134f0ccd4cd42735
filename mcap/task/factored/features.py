"""What a rollout policy can tell of each member: the changes that it alone would make."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

from mcap.task.factored.analysis import Cofactors, conjuncts, difference
from mcap.task.factored.circuit import Gate, Signal, cone, is_truth
from mcap.task.factored.members import action_inputs
from mcap.task.factored.state import TRUTH
from mcap.task.factored.task import FactoredTask
from mcap.terms.ground import indicator

# The features may take so many times a step's gates, and so many more.
_SHARE, _SPARE = 6, 1800
_LONGEST_PATTERN = 4

Features = dict[Any, Signal]
"""By name. Features of one name share a weight, also between members."""

Literal = tuple[int, bool]
"""A state variable, and whether it holds."""


class _Change(NamedTuple):
    """The gates that depend on a member: with it, and with no member."""

    new: Mapping[Any, Signal]
    old: Mapping[Any, Signal]

    def touches(self, signal: Signal) -> bool:
        return signal in self.new and self.new[signal] is not self.old[signal]


def features(task: FactoredTask, members: Sequence[int]) -> dict[int, Features]:
    """As many kinds of them as leave a step fast."""
    circuit, actions, patterns = task.circuit, task.actions, _patterns(task)
    inputs = action_inputs(circuit, actions.variables)
    laws = zip(task.layout.variables, task.laws, strict=True)
    chances = {part for each, law in laws if each.kind == TRUTH or law[1:] for part in law}
    defaults = {gate: each.default for gate, each in zip(inputs, actions.variables, strict=True)}
    cofactors = Cofactors(circuit, [*chances, task.reward], defaults)
    changes = {}
    found: dict[int, Features] = {}
    for number in members:
        term, variable, value = actions.members[number]
        changes[number] = _Change(cofactors.changed(inputs[variable], value), cofactors.usual)
        found[number] = {number: True, indicator(term): True}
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


def _certain(found: Features) -> Features:
    return {name: each for name, each in found.items() if not getattr(each, "is_random", False)}


def _of_reward(task: FactoredTask, change: _Change) -> Features:
    """Only the sign, so that the scale of rewards does not matter."""
    circuit = task.circuit
    if not change.touches(task.reward):
        return {}
    gain = difference(circuit, change.new[task.reward], change.old[task.reward])
    rises, falls = circuit.apply("lt", 0.0, gain), circuit.apply("lt", gain, 0.0)
    return {"reward": circuit.subtract(rises, falls)}


def _of_chances(task: FactoredTask, chances: set[Signal], change: _Change) -> Features:
    changed = (each for each in change.new if each in chances and change.touches(each))
    return {each: task.circuit.subtract(change.new[each], change.old[each]) for each in changed}


def _patterns(task: FactoredTask) -> dict[tuple[Literal, ...], Any]:
    """Each truth, and each conjunction of them that a step tests. Its name leaves out the objects,
    so what is learnt of one cell or one elevator holds for the others."""
    found: list[tuple[Literal, ...]] = [((each, True),) for each in range(task.layout.truths)]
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
    return (inner.arguments[0], inner is signal) if inner.op == "state" else None


def _of_patterns(
    task: FactoredTask, patterns: Mapping[tuple[Literal, ...], Any], change: _Change
) -> Features:
    """In the number of patterns of each name that are expected to hold next."""
    circuit = task.circuit

    def chance(literal: Literal, is_taken: bool) -> Signal:
        (law,) = task.laws[literal[0]]
        own = change.new[law] if is_taken and law in change.new else change.old.get(law, law)
        if literal[1]:
            return own
        return circuit.negate(own) if is_truth(own) else circuit.subtract(1.0, own)

    touched = {n for n in range(task.layout.truths) if change.touches(task.laws[n][0])}
    by_name: dict[Any, list[tuple[Literal, ...]]] = {}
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
