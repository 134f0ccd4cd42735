"""A loaded domain as the rest of the package sees it. Users get the facade in domain.py."""

from __future__ import annotations

import inspect
import math
import random
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mcap.domain import states
from mcap.domain.sources import DomainSpec
from mcap.errors import McapError, SourceLocation, suggestion, unknown_name
from mcap.frontends.parameters import Parameters, resolve
from mcap.frontends.plugin import CompiledStep, set_up
from mcap.keys import stream
from mcap.limits import Limits
from mcap.runtime.memo.cache import GraphCache
from mcap.runtime.memo.dynamics import DeclaredDynamics
from mcap.runtime.memo.facts import State
from mcap.runtime.memo.python_dynamics import PythonDynamics, Translator
from mcap.runtime.memo.tries import Memo, Query
from mcap.swipl.module import PrologModule
from mcap.terms.lexical import screen
from mcap.terms.term import Term
from mcap.terms.values import Value, to_text

DEFAULTS = {"horizon": 40, "discount": 0.9, "steps": 50, "playouts": 1000}

# Facts first seen in a run widen every bitset, so past this many they are numbered anew.
_SPARE_FACTS = 4096


class LoadedDomain:
    def __init__(
        self,
        spec: DomainSpec,
        seed: int,
        state: Path | None,
        parameters: Parameters,
        limits: Limits,
    ) -> None:
        self.spec = spec
        self.seed = seed
        self.limits = limits
        self.parameters = resolve(getattr(spec.simulator, "PARAMETERS", {}), parameters)
        self.prolog = PrologModule(spec.rules, spec.generated, limits)
        self.initial: State = frozenset(self.prolog.initial)
        self.static: dict[str, list[str]] = {}
        self.state_file = state
        self.layout: list[Value] = []
        self._compiled: tuple[Any, CompiledStep] | None = None
        self._lock = threading.RLock()
        self._users = 0  # More than 1 while a simulator queries in the middle of a playout.
        self._memo: Memo | None = None
        self._caches: dict[bool, GraphCache] = {}
        self._simulators: dict[frozenset[Any], Any] = {}
        self._fact_room = _SPARE_FACTS
        self._dropped_facts: set[str] = set()
        self._valid_facts: set[str] = set()
        self._make_instance()
        if state is not None:
            self.adopt(states.read_situation(state, self.prolog))

    def _make_instance(self) -> None:
        if self.spec.environment is not None:
            start = self.spec.environment.start(self.seed)
            self.initial = self.state(start.state)
        elif hasattr(self.spec.simulator, "instance"):
            chance = random.Random(stream(self.seed, "instance"))
            make = self.spec.simulator.instance
            texts = set_up(lambda: [to_text(each) for each in make(dict(self.parameters), chance)])
            facts = self.prolog.read_facts(texts, "the simulator's instance")
            self.adopt(states.split(facts, self.prolog))

    def adopt(self, situation: states.Situation) -> None:
        """Take a new initial state and static facts. Only for a model that is not yet in use."""
        if situation.state is not None:
            self.initial = situation.state
        if situation.static:
            replaced: dict[str, list[str]] = {}
            for fact in situation.static:
                replaced.setdefault(fact.predicate, []).append(fact.text)
            self.static.update(replaced)
            self.prolog.replace_static([fact.text for fact in situation.static])

    @property
    def files(self) -> list[Path]:
        """Every file that the domain was made from."""
        state = [self.state_file] if self.state_file else []
        return [*self.prolog.files, *self.spec.programs.values(), *self.spec.data, *state]

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Hold the domain for one thread. An error may leave the caches half updated."""
        with self._lock:
            self._users += 1
            try:
                yield
            except BaseException:
                if self._users == 1:
                    self.forget()
                raise
            finally:
                self._users -= 1

    def forget(self) -> None:
        for cache in self._caches.values():
            cache.release()
        self._memo, self._caches = None, {}

    @property
    def has_impure_rules(self) -> bool:
        """Whether a query met so far depends on more than the state."""
        return self._memo is not None and self._memo.met_impure

    def evict_if_full(self) -> bool:
        """Call only where no bitset or move is held, as between playouts."""
        memo = self._memo
        if memo is None or self._users > 1:
            return False
        if memo.size > self.limits.memo:
            self.forget()
        elif len(memo.facts.texts) > self._fact_room + len(self.layout) + 2 * len(self.initial):
            # Facts that come back were worth their room.
            dropped = set(memo.facts.texts[len(self.layout) :]).difference(self.initial)
            if 4 * len(dropped & self._dropped_facts) > len(dropped):
                self._fact_room *= 2
            self._dropped_facts = dropped
            self.forget()
        return self._memo is None

    def cache(self, remember: bool = True) -> GraphCache:
        if remember not in self._caches:
            fresh = self._memo is None
            cache = self._caches[remember] = GraphCache(self.prolog, remember, self._memo)
            self._memo = cache.memo
            if fresh and Translator.of(cache).numbers(self.layout) != list(range(len(self.layout))):
                raise McapError("the facts of the simulator's CompiledStep must be distinct")
        return self._caches[remember]

    def compiled_step(self, changes: Parameters) -> CompiledStep | None:
        """The simulator's compiled step, if it offers one. Its facts get the first bits."""
        simulator = self.simulator(changes)
        if not hasattr(simulator, "compiled"):
            return None
        if self._compiled is None or self._compiled[0] is not simulator:
            step = set_up(simulator.compiled)
            if not isinstance(step, CompiledStep):
                raise McapError("the simulator's compiled() must return an mcap.CompiledStep")
            if list(step.facts) != self.layout:
                self.layout = list(step.facts)
                self.forget()
            self._compiled = simulator, step
        return self._compiled[1]

    def simulator(self, changes: Parameters) -> Any:
        """The simulator with some parameters changed; None if the domain has none."""
        kind, key = self.spec.simulator, frozenset(changes.items())
        if kind is not None and key not in self._simulators:
            if len(self._simulators) > 16:
                self._simulators.clear()
            arguments = (self.values, resolve(self.parameters, changes))
            plain = kind.__init__ is object.__init__ or not inspect.signature(kind).parameters
            self._simulators[key] = set_up(kind, *(() if plain else arguments))
        return self._simulators.get(key)

    def dynamics(self, changes: Parameters, remember: bool = True) -> DeclaredDynamics:
        simulator = self.simulator(changes)
        cache = self.cache(remember)
        return DeclaredDynamics(cache) if simulator is None else PythonDynamics(cache, simulator)

    def validate(self, state: State) -> None:
        """Let the simulator refuse a state that it cannot start from."""
        simulator = self.simulator({})
        if hasattr(simulator, "check"):
            set_up(simulator.check, self.prolog.structures(sorted(state)))

    def state(self, facts: Iterable[str]) -> State:
        if isinstance(facts, str):
            raise McapError("a state is a collection of facts, not one string")
        facts = list(facts)
        if not all(isinstance(fact, str) for fact in facts):
            raise McapError("each fact of a state must be a string, such as 'at(hall)'")
        if len(self._valid_facts) > 50_000 + 2 * len(facts):
            self._valid_facts = set()
        valid = self._valid_facts
        known = [fact for fact in facts if fact in valid]
        if len(known) == len(facts):
            return frozenset(known)
        new = self.prolog.read_facts([fact for fact in facts if fact not in valid], "the fact")
        for fact in new:
            if not self.prolog.is_fluent(fact.predicate):
                fluents = filter(self.prolog.is_fluent, self.prolog.roles)
                hint = suggestion(fact.predicate, fluents)
                raise McapError(f"{fact.text} cannot be in a state: it is not a fluent{hint}")
        valid.update(fact.text for fact in new)
        return frozenset([*known, *(fact.text for fact in new)])

    def term(self, text: str, origin: str) -> Term:
        screen(text, origin, self.limits)
        return Term(self.prolog.read_term(text, SourceLocation(origin, 1))[0])

    def query(self, goal: str, state: State) -> list[dict[str, str]]:
        term = self.term(goal, "<query>")
        with self.in_use():
            self.evict_if_full()
            cache = self.cache()
            query = Query(f"shown([{','.join(term.variables)}])", term.text)
            answers = cache.memo.solve(query, cache.facts.encode(state), stream(self.seed, "query"))
        return [dict(zip(term.variables, each, strict=True)) for each in dict.fromkeys(answers)]

    def values(self, goal: str) -> list[dict[str, Value]]:
        """The `query` that a simulator is handed: in the initial state, with Python values."""
        solutions = self.query(goal, self.initial)
        texts = [text for solution in solutions for text in solution.values()]
        values = iter(self.prolog.structures(texts))
        return [{name: next(values) for name in solution} for solution in solutions]

    def defaults(self) -> dict[str, float]:
        found: dict[str, float] = {}
        if self.prolog.defines("default/2"):
            for solution in self.values("default(Name, Value)"):
                name, value = solution["Name"], solution["Value"]
                if name not in DEFAULTS:
                    raise unknown_name("name in default/2:", str(name), DEFAULTS)
                if not isinstance(value, int | float) or not math.isfinite(value):
                    raise McapError(f"default({name}, _) must give a number, not {value!r}")
                found[name] = value  # The last wins, so that --rules can override.
        environment = self.spec.environment
        if environment is not None and environment.length is not None:
            found.setdefault("steps", environment.length)
        return {**DEFAULTS, **found}
