"""The model of a factored task, such as an RDDL instance, whose step is a circuit."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from mcap.frontends.spec import Instance
from mcap.runtime.guards import ANY, Roots
from mcap.runtime.model import Members, Outcomes
from mcap.runtime.models.first_step import known_faults
from mcap.runtime.models.rules import Description, RulesModel
from mcap.runtime.store import TaskStore
from mcap.support.reprs import counted
from mcap.swipl.database import State
from mcap.swipl.module import Problem
from mcap.task import task
from mcap.task.factored.dynamics import FactoredDynamics, FactoredInterpreter
from mcap.task.factored.show import show_circuit
from mcap.terms.ground import Ground, is_list
from mcap.terms.term import Term

if TYPE_CHECKING:
    from mcap.runtime.native.host import Host

_INFINITE = "the RDDL draws from a distribution other than Bernoulli and Discrete"


class CircuitModel(RulesModel):
    """Steps the circuit, to which the user's rules may add rewards, ends and metrics."""

    follows_rules = rolls_out = False
    copied = ("action/1", "poss/1", "terminal/0")

    def __init__(
        self,
        store: TaskStore,
        is_native: bool,
        interpreter: FactoredInterpreter,
        instance: Instance,
    ) -> None:
        super().__init__(store, is_native)
        self.interpreter, self._instance = interpreter, instance
        self._dynamics = FactoredDynamics(interpreter, self.database)
        self.has_rewards = True
        self.may_lack_actions = False  # An instance is taken to allow some action in every state.
        self.joint_menu = partial(_Menu, self._dynamics)
        self.outcomes = Outcomes(
            has_events=False,
            has_risks=False,
            why_infinite=_INFINITE if interpreter.task.needs is None else None,
            exact_engine="prolog",
        )

    def _all_roots(self, roots: Roots) -> Roots:
        describing = [task.REWARD, *[task.TERMINAL] * self.interpreter.has_terminal]
        return dict.fromkeys(describing) | {text: at for text, at in roots.items() if text != ANY}

    def _host(self, facts: frozenset[Ground], worker: int) -> Host[Any]:
        from mcap.runtime.native.adapters.circuit import CircuitAdapter

        adapt = partial(CircuitAdapter, self.interpreter.task)
        possible = self.interpreter.task.layout.patterns
        return self.store.host(self._task, facts, worker, adapt, possible=possible)

    def dynamics(self) -> FactoredDynamics:
        return self._dynamics

    def action_finder(self) -> FactoredDynamics:
        return self._dynamics

    def some_actions(self, state: State, most: int) -> tuple[list[str], bool] | None:
        """Return the first joint actions, and then each legal action of one member."""
        if self.interpreter.task.actions.most <= 1:
            return None
        joints, values = self.interpreter.joint, self._dynamics.values(state)
        singles = [(each,) for each in joints.allowed(values) if joints.fits(values, [each])]
        found, is_all = joints.some(values, most)
        return self._dynamics.actions(dict.fromkeys([*found, *singles])), is_all

    def validate(self, state: State) -> None:
        self._dynamics.values(state)

    def faults(self, state: State) -> list[Problem]:
        values = self._dynamics.values(state)
        return list(known_faults(self.interpreter, values, self._instance.name))

    def why_never_possible(self, action: Term) -> str | None:
        if not action.ground:
            return None
        (term,) = self.database.codec.grounds([action.text])
        if not is_list(term) or self.interpreter.task.actions.joint(term) is not None:
            return None
        (reason,) = self._instance.why_illegal((), term)
        return reason

    def description(self) -> Description:
        factored, printed = self.interpreter.task, self.database.codec.printed
        variables, members = len(factored.layout.variables), len(factored.actions.members)
        at_once, gates = factored.actions.most, len(factored.gates)
        return Description(
            {"variables": variables, "members": members, "at_once": at_once, "gates": gates},
            f"The RDDL has {counted(variables, 'state variable')} and "
            f"{counted(members, 'member')} of actions, at most {at_once} at once; "
            f"a step takes {counted(gates, 'gate')}.",
            lambda: show_circuit(factored, self._instance.action_variables(), printed),
        )


class _Menu:
    """The `JointMenu` of one state."""

    def __init__(self, dynamics: FactoredDynamics, state: State) -> None:
        self._dynamics, self._joint = dynamics, dynamics.interpreter.joint
        self._values, actions = dynamics.values(state), dynamics.interpreter.task.actions
        self.members: Sequence[int] = self._joint.menu(self._values)
        self.most, self.is_monotone = actions.most, actions.is_monotone

    def read(self, actions: Sequence[str]) -> list[Members]:
        return self._dynamics.members(actions)

    def with_member(self, action: Members, member: int) -> Members:
        return self._joint.with_member(action, member)

    def is_legal(self, action: Members) -> bool:
        return len(action) <= self.most and self._joint.fits(self._values, action)
