"""A loaded domain as the rest of the package sees it. Users get the facade in domain.py."""

from __future__ import annotations

import inspect
import logging
import math
import random
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

from mcap.domain import states
from mcap.errors import McapError, SourceLocation, suggestion, unknown_name
from mcap.frontends.parameters import Parameters, resolve
from mcap.frontends.plugin import CompiledStep, set_up
from mcap.frontends.python_dynamics import PythonDynamics
from mcap.frontends.spec import DomainSpec
from mcap.frontends.translator import TextTranslator
from mcap.keys import stream
from mcap.language import nodes
from mcap.language.lint import parts
from mcap.language.program import Program
from mcap.limits import Limits
from mcap.runtime.python.dynamics import TaskDynamics
from mcap.runtime.reference import DirectDynamics
from mcap.runtime.store import TaskStore
from mcap.swipl.database import PURE, Database, State
from mcap.swipl.module import PrologModule
from mcap.task.dynamics import Dynamics
from mcap.task.factored.dynamics import FactoredDynamics, Model
from mcap.task.factored.state import Values
from mcap.task.queries import DESCRIBING, estimate_query, guard_query
from mcap.task.task import Task
from mcap.terms.ground import Ground
from mcap.terms.lexical import screen
from mcap.terms.term import Term
from mcap.terms.values import Value, to_text

# The predicates that each of a simulator's methods stands in for.
_HOOKS = {
    "step": ("outcome/3", "event/1", "cost/2"),
    "reward": ("reward/1",),
    "terminal": ("terminal/0",),
}

DEFAULTS: dict[str, Any] = {
    "horizon": 40, "discount": 0.9, "steps": 50, "playouts": 1000,
    "estimate": None, "rollout": None,
}  # fmt: skip


@lru_cache(maxsize=1024)
def warn_once(message: str) -> None:
    logging.getLogger("mcap").warning("%s", message)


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
        self.database = Database(self.prolog)
        self.translator = TextTranslator(self.prolog)
        self.model = (
            Model(spec.factored, self._adds_to_terminal(), limits) if spec.factored else None
        )
        declared_step = not hasattr(spec.simulator, "step")
        self.store = TaskStore(self.database, self.translator, declared_step, self.model)
        self._compiled: tuple[Any, CompiledStep] | None = None
        self._lock = threading.RLock()
        self._users = 0  # More than 1 while a simulator queries in the middle of a playout.
        self._simulators: dict[frozenset[Any], Any] = {}
        self._valid_facts: set[str] = set()
        self._shown_parameters: Parameters | None = None
        self.show_parameters({})
        self._make_instance()
        if state is not None:
            self.adopt(states.read_situation(state, self.prolog))

    def _adds_to_terminal(self) -> bool:
        """Whether `--rules` do. A factored task that can end has brought one clause."""
        assert self.spec.factored is not None
        own = int(self.spec.factored.terminal is not False)
        goal = self.term(f"predicate_property(terminal, number_of_clauses(_N)), _N > {own}", "")
        return self.prolog.defines("terminal/0") and bool(self.database.show(goal, frozenset(), 0))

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
        """Take a new initial state and static facts. Only for a domain that is not yet in use."""
        if situation.state is not None:
            self.initial = situation.state
        if situation.static:
            replaced: dict[str, list[str]] = {}
            for fact in situation.static:
                replaced.setdefault(fact.predicate, []).append(fact.text)
            for name in replaced.keys() & getattr(self.spec.environment, "constants", ()):
                warn_once(
                    f"warning: new facts of {name} change only what queries see; the RDDL's "
                    "steps and preconditions keep the instance's"
                )
            self.static.update(replaced)
            self.prolog.replace_static([fact.text for fact in situation.static])

    @property
    def files(self) -> list[Path]:
        """Every file that the domain was made from."""
        state = [self.state_file] if self.state_file else []
        return [*self.prolog.files.paths, *self.spec.programs.values(), *self.spec.data, *state]

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Hold the domain for one thread. An error may leave the caches half updated."""
        with self._lock:
            self._users += 1
            try:
                yield
            except BaseException:
                if self._users == 1:
                    self.store.recover()
                raise
            finally:
                self._users -= 1

    def prepare(self, program: Program, estimate: object = None) -> bool:
        """Tell Prolog of every query before any is asked: one may assert what another reads.

        Returns whether all are known to depend on the state alone.
        """
        for file, line, _, message in self.prolog.differences:
            warn_once(f"{SourceLocation(file, line)}: warning: {message}")
        replaced = [
            name
            for hook, names in _HOOKS.items()
            if hasattr(self.spec.simulator, hook)
            for name in names
        ]
        asked = [
            query
            for name, query in DESCRIBING.items()
            if name not in (*replaced, "metric/2") and self.prolog.defines(name)
        ]
        for node in parts(program):
            if isinstance(node, nodes.Guarded | nodes.If):
                asked.append(guard_query(node.query, ()))
        if isinstance(estimate, str):
            asked.append(estimate_query(estimate))
        for query in asked:
            self.database.classify(query)
        return all(self.database.classify(query) == PURE for query in asked)

    def evict(self, lane: int | None = None) -> bool:
        return self._users <= 1 and self.store.evict(lane)

    def compiled_step(self, changes: Parameters) -> CompiledStep | None:
        """The simulator's compiled step, if it offers one."""
        simulator = self.simulator(changes)
        if not hasattr(simulator, "compiled"):
            return None
        if self._compiled is None or self._compiled[0] is not simulator:
            step = set_up(simulator.compiled)
            if not isinstance(step, CompiledStep):
                raise McapError("the simulator's compiled() must return an mcap.CompiledStep")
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

    def show_parameters(self, changes: Parameters) -> None:
        """As static facts, if the simulator asks for that."""
        name = getattr(self.spec.simulator, "PARAMETER_FACTS", None)
        if name is not None and changes != self._shown_parameters:
            values = resolve(self.parameters, changes).items()
            texts = set_up(lambda: [to_text((name, *each)) for each in values])
            self.prolog.replace_static(texts)
            self._shown_parameters = dict(changes)

    def direct_dynamics(self, changes: Parameters) -> Dynamics[str]:
        self.show_parameters(changes)
        simulator, declared = self.simulator(changes), DirectDynamics(self.database)
        if self.model is not None:
            codec = self.database.codec
            return FactoredDynamics(self.model, declared, codec.grounds, codec.printed)
        return (
            declared if simulator is None else PythonDynamics(simulator, declared, self.translator)
        )

    def task_dynamics(self, task: Task, changes: Parameters) -> Dynamics[Ground]:
        simulator, store = self.simulator(changes), self.store
        declared = TaskDynamics(store.python(task).evaluator)
        if self.model is not None:
            return FactoredDynamics(self.model, declared, list, list)
        return (
            declared if simulator is None else PythonDynamics(simulator, declared, store.translator)
        )

    @property
    def is_declared(self) -> bool:
        """Whether outcome/3 gives the steps, and not a simulator."""
        return not any(hasattr(self.spec.simulator, name) for name in ("step", "compiled"))

    def values_of(self, state: State) -> Values:
        """Of a factored task's variables."""
        assert self.model is not None
        return self.model.task.layout.read(self.database.codec.grounds(state))[0]

    def validate(self, state: State) -> None:
        """Let the simulator refuse a state that it cannot start from."""
        if self.model is not None:
            self.values_of(state)
        simulator = self.simulator({})
        if hasattr(simulator, "check"):
            set_up(simulator.check, self.prolog.structures(sorted(state)))

    def possible(self, state: State, most: int) -> tuple[list[str], bool]:
        """The actions, and whether they are all. Joint actions are cut off after about `most`."""
        if self.model is None or self.model.task.actions.most <= 1:
            return [each["A"] for each in self.query(self.term("poss(A)", "<query>"), state)], True
        joints, task, codec = self.model.joint, self.model.task, self.database.codec
        with self.in_use():
            values = self.values_of(state)
            singles = [(each,) for each in joints.allowed(values) if joints.fits(values, [each])]
            found, is_all = joints.some(values, most)
            terms = map(task.actions.term, dict.fromkeys([*found, *singles]))
            return codec.printed(list(terms)), is_all

    def start(self, facts: Iterable[str] | None) -> State:
        return self.initial if facts is None else self.state(facts)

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
        return self.prolog.read_term(text, SourceLocation(origin, 1))

    def query(self, goal: Term, state: State) -> list[dict[str, str]]:
        with self._lock:
            return self.database.show(goal, state, stream(self.seed, "query"))

    def values(self, goal: str) -> list[dict[str, Value]]:
        """The `query` that a simulator is handed: in the initial state, with Python values."""
        solutions = self.query(self.term(goal, "<query>"), self.initial)
        texts = [text for solution in solutions for text in solution.values()]
        values = iter(self.prolog.structures(texts))
        return [{name: next(values) for name in solution} for solution in solutions]

    def defaults(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        if self.prolog.defines("default/2"):
            for solution in self.values("default(Name, Value)"):
                name, value = solution["Name"], solution["Value"]
                if name not in DEFAULTS:
                    raise unknown_name("name in default/2:", str(name), DEFAULTS)
                if name == "estimate":
                    if not isinstance(value, str):
                        raise McapError("default(estimate, _) must give the name of a predicate")
                elif not isinstance(value, int | float) or not math.isfinite(value):
                    raise McapError(f"default({name}, _) must give a number, not {value!r}")
                found[name] = value  # The last wins, so that --rules can override.
        environment = self.spec.environment
        if environment is not None and environment.length is not None:
            found.setdefault("steps", environment.length)
        return {**DEFAULTS, **found}
