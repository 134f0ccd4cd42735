"""Writes the functions of a factored task that the native library calls.

    step(memory) -> reward          takes a step, with the action in `low` and the `draws`
    menu(memory) -> words           writes that many words of `menu_bits`
    ends(memory) -> truth           tells whether the state is terminal
    feasible(memory) -> truth       evaluates `Actions.feasible` on `low` and `high`
    cues(memory)                    writes the amount of each of the `cues`

Each reads the state from `registers.bits`. registers.py describes the other arrays.
"""

from __future__ import annotations

import math

from mcap.compiler.circuits.function import Function, integer
from mcap.compiler.circuits.gates import Gates
from mcap.compiler.circuits.registers import FactoredRegisters, StoredCue
from mcap.compiler.layout import Registers
from mcap.compiler.llvm import Module, Value
from mcap.task.factored.circuit import Gate, Signal
from mcap.task.factored.cues import cues_of
from mcap.task.factored.task import FactoredTask


def truth_words(task: FactoredTask) -> int:
    """Return the number of words that hold a state's truths."""
    return math.ceil(task.layout.truths / 64)


def assembly(task: FactoredTask) -> str:
    """Return the task's functions in LLVM's assembly language."""
    module = Module()
    _write_step(Function(module, "step"), task)
    _write_menu(Function(module, "menu"), task)
    _write_test(Function(module, "ends"), task, task.terminal)
    _write_test(Function(module, "feasible"), task, task.actions.feasible)
    _write_cues(Function(module, "cues"), task)
    return str(module)


class Arrays:
    """Writes one function's accesses to the arrays of a task's memory."""

    def __init__(self, function: Function, task: FactoredTask) -> None:
        self._function, self._task = function, task
        self._starts: dict[int, Value] = {}
        self._truth_words: dict[int, Value] = {}

    def element(self, register: int, index: int) -> Value:
        """Return a pointer to an element of the array that `register` refers to."""
        function = self._function
        if register not in self._starts:
            self._starts[register] = function.load(function.cell(integer(register)), "i64")
        return function.element(function.cell(self._starts[register]), integer(index))

    def number_word(self, variable: int) -> int:
        """Return the word of the state that holds a variable that is no truth."""
        return truth_words(self._task) + variable - self._task.layout.truths

    def state(self, variable: int) -> Value:
        function = self._function
        if variable >= self._task.layout.truths:
            return function.load(self.element(Registers.bits, self.number_word(variable)), "double")
        word, place = divmod(variable, 64)
        if word not in self._truth_words:
            self._truth_words[word] = function.load(self.element(Registers.bits, word), "i64")
        shifted = function.binary("lshr", self._truth_words[word], integer(place))
        return function.cast("trunc", shifted, "i1")

    def action(self, variable: int, register: int = FactoredRegisters.low) -> Value:
        function, pointer = self._function, self.element(register, variable)
        if isinstance(self._task.actions.variables[variable].default, bool):
            return function.is_nonzero(function.load(pointer, "i64"))
        return function.load(pointer, "double")

    def given(self, gate: Gate) -> Value:
        """Return the value of an input, or the uniform number of a draw or a flip."""
        match gate.op:
            case "state":
                return self.state(gate.index)
            case "action" | "low":
                return self.action(gate.index)
            case "high":
                return self.action(gate.index, FactoredRegisters.high)
        draw = self.element(FactoredRegisters.draws, self._task.draw_numbers[gate])
        return self._function.load(draw, "double")


def _write_test(function: Function, task: FactoredTask, signal: Signal) -> None:
    holds = Gates(function, Arrays(function, task).given).value(signal)
    function.finish(function.cast("zext", holds, "i64"))


def _write_menu(function: Function, task: FactoredTask) -> None:
    """Write the function `menu`. A member that is always or never on it takes no code."""
    arrays = Arrays(function, task)
    gates, starts = Gates(function, arrays.given), range(0, len(task.menu), 64)
    for word, start in enumerate(starts):
        own = list(enumerate(task.menu[start : start + 64]))
        bits = integer(sum(1 << place for place, signal in own if signal is True))
        for place, signal in own:
            if isinstance(signal, Gate):
                bits = _with_bit(function, bits, place, gates.value(signal))
        function.store(arrays.element(FactoredRegisters.menu_bits, word), bits)
    function.finish(integer(len(starts)))


def _write_cues(function: Function, task: FactoredTask) -> None:
    arrays = Arrays(function, task)
    gates = Gates(function, arrays.given)
    for number, signal in enumerate(each for own in cues_of(task) for each in own.values()):
        cell = number * StoredCue.SIZE + int(StoredCue.amount)
        function.store(arrays.element(FactoredRegisters.cues, cell), gates.value(signal))
    function.finish(integer(0))


def _write_step(function: Function, task: FactoredTask) -> None:
    """Write the function `step`. If it goes wrong, it returns NaN and leaves the state alone."""
    arrays = Arrays(function, task)
    gates = Gates(function, arrays.given)
    words = dict.fromkeys(range(truth_words(task)), integer(0))
    for variable, value in enumerate(map(gates.value, task.after)):
        if variable < task.layout.truths:
            word, place = divmod(variable, 64)
            words[word] = _with_bit(function, words[word], place, value)
        else:  # Adding 0 makes -0.0 the same state as 0.0.
            words[arrays.number_word(variable)] = function.binary(
                "fadd", value, gates.constant(0.0)
            )
    reward, is_wrong = gates.values([task.reward, task.fault.condition])
    if task.fault.condition is not False:
        function.return_if(is_wrong, gates.constant(math.nan))
    for number, value in enumerate(gates.values(task.watched)):
        function.store(arrays.element(FactoredRegisters.watched, number), value)
    for word, value in words.items():
        function.store(arrays.element(Registers.bits, word), value)
    function.finish(reward)


def _with_bit(function: Function, bits: Value, place: int, truth: Value) -> Value:
    bit = function.binary("shl", function.cast("zext", truth, "i64"), integer(place))
    return function.binary("or", bits, bit)
