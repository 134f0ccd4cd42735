"""Dynamics from a Python simulator. What it leaves out is taken from Prolog."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Iterable, Set
from typing import Any

from mcap.errors import McapError
from mcap.frontends.plugin import Facts, simulator_error
from mcap.runtime.memo.cache import ActionOrEvent, GraphCache
from mcap.runtime.memo.dynamics import DeclaredDynamics
from mcap.runtime.memo.facts import set_bits
from mcap.terms.values import Value, to_text


class Translator:
    """Between facts as Python values and their bits."""

    def __init__(self, cache: GraphCache) -> None:
        self._cache = cache
        self.bit_of: dict[Value, int] = {}
        self._values: list[Value] = []

    @staticmethod
    def of(cache: GraphCache) -> Translator:
        if "translator" not in cache.attachments:
            cache.attachments["translator"] = Translator(cache)
        translator: Translator = cache.attachments["translator"]
        return translator

    def values(self, bits: int) -> list[Value]:
        if bits.bit_length() > len(self._values):
            new = self._cache.facts.texts[len(self._values) :]
            self._values += self._cache.prolog.structures(new)
        return [self._values[number] for number in set_bits(bits)]

    def numbers(self, facts: Iterable[Value]) -> list[int]:
        prolog = self._cache.prolog
        try:
            texts = [to_text(fact) for fact in facts]
        except TypeError as error:
            raise McapError(f"the simulator gave a bad fact: {error}") from None
        read = prolog.read_facts(texts, "the simulator's fact")
        for fact in read:
            if not prolog.is_fluent(fact.predicate):
                raise McapError(
                    f"the simulator gave {fact.text}, but {fact.predicate} is no fluent"
                )
        return self._cache.facts.numbers(fact.text for fact in read)

    def bits(self, facts: Iterable[Value]) -> int:
        facts = list(facts)
        new = sorted((fact for fact in facts if fact not in self.bit_of), key=repr)
        if new:
            self.bit_of.update(zip(new, (1 << each for each in self.numbers(new)), strict=True))
        bits = 0
        for fact in facts:
            bits |= self.bit_of[fact]
        return bits

    def action(self, action: ActionOrEvent) -> Value:
        if action.value is None:
            action.value = self._cache.prolog.structures([action.text])[0]
        return action.value


class PythonDynamics(DeclaredDynamics):
    """Keeps `facts`, the simulator's view of the state, in step with `bits`."""

    def __init__(self, cache: GraphCache, simulator: Any) -> None:
        super().__init__(cache)
        self.simulator = simulator
        self.translator = Translator.of(cache)
        self.facts = Facts()
        self.random = random.Random(0)
        self._facts_bits = 0
        self._step = getattr(simulator, "step", None)
        self._reward = getattr(simulator, "reward", None)
        self._terminal = getattr(simulator, "terminal", None)

    def go_to(self, bits: int) -> None:
        self.bits = bits
        if changed := bits ^ self._facts_bits:
            self.facts = Facts(self.facts.symmetric_difference(self.translator.values(changed)))
            self._facts_bits = bits

    def seed(self, seed: int) -> None:
        super().seed(seed)
        self.random.seed(seed)

    def step(self, action: ActionOrEvent) -> float:
        if self._step is None:
            reward = super().step(action)
            self.go_to(self.bits)
            return reward
        before, reward = self.facts, 0.0
        try:
            after = self._step(before, action.value or self.translator.action(action), self.random)
        except (Exception, SystemExit) as error:
            raise self._failure(error, action) from None
        if after.__class__ is not set:
            after, reward = self._unpack(after, action)
        bits, bit_of = self.bits, self.translator.bit_of
        try:
            for fact in after ^ before:
                bits ^= bit_of[fact]
        except KeyError:
            self.translator.bits(before)
            self.go_to(self.translator.bits(after))
        else:
            self.bits = self._facts_bits = bits
            self.facts = Facts(after)
        return reward

    def _unpack(self, result: Any, action: ActionOrEvent) -> tuple[set[Value], float]:
        match result:
            case Set():
                return set(result), 0.0
            case (Set() as after, reward):
                return set(after), self._number(reward, f"the reward for {action.text}")
        raise McapError(
            f"the simulator's step must return a set of facts, or such a set and a reward, "
            f"but for {action.text} it returned {result!r:.200}"
        )

    def reward(self) -> float:
        if self._reward is None:
            return super().reward()
        try:
            reward = self._reward(self.facts)
        except (Exception, SystemExit) as error:
            raise self._failure(error) from None
        if reward.__class__ is float and reward - reward == 0.0:
            return reward
        return self._number(reward, "the reward")

    @property
    def may_terminate(self) -> bool:
        return self._terminal is not None or super().may_terminate

    def terminal(self) -> bool:
        return bool(self.call(self._terminal)) if self._terminal else super().terminal()

    def metrics(self) -> dict[str, float]:
        metrics = super().metrics()
        if hasattr(self.simulator, "metrics"):
            given = self.call(self.simulator.metrics)
            if not isinstance(given, dict):
                raise McapError(f"the simulator's metrics must be a dict, not {given!r:.200}")
            for name, value in given.items():
                metrics[str(name)] = self._number(value, f"the metric {name}")
        return metrics

    def call(self, hook: Callable[[Facts], Any]) -> Any:
        try:
            return hook(self.facts)
        except (Exception, SystemExit) as error:
            raise self._failure(error) from None

    def _number(self, value: Any, what: str) -> float:
        if not hasattr(value, "__float__") or not math.isfinite(value):
            raise McapError(f"the simulator gave {value!r:.200} as {what}, which is not a number")
        return float(value)

    def _failure(self, error: BaseException, action: ActionOrEvent | None = None) -> McapError:
        facts = sorted(self.cache.facts.decode(self.bits))
        state = " ".join(f"{fact}." for fact in facts[:200]) + " ..." * (len(facts) > 200)
        situation = f"state: {state or '(no facts)'}"
        return simulator_error(
            error, f"{situation}\n  action: {action.text}" if action else situation
        )
