"""The oracle's dynamics of a factored task, on states that are sets of facts."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache

from mcap.support.errors import McapError
from mcap.swipl.database import Database, State
from mcap.task.dynamics import Branches, DeclaredDynamics
from mcap.task.factored.cues import cues_of
from mcap.task.factored.evaluate import Evaluator, python_function
from mcap.task.factored.joint import JointActions, focus_key
from mcap.task.factored.state import Values
from mcap.task.factored.task import FactoredTask, Joint
from mcap.task.queries import clause_count
from mcap.terms.ground import Ground, ground_text


class FactoredInterpreter:
    """A factored task, with the Python code for its steps and its actions.

    `has_terminal` tells whether the user's rules add to `terminal`.
    """

    def __init__(self, task: FactoredTask, database: Database) -> None:
        self.task, self.limits = task, database.prolog.limits
        # A task that can end has brought one clause itself.
        self.has_terminal = clause_count(database, "terminal") > (task.terminal is not False)
        self.evaluator, self.joint = Evaluator(task), JointActions(task)
        self.cue_function = cache(
            lambda member: python_function([*cues_of(task)[member].values()], ["state"])
        )

    def members(self, action: Ground) -> Joint:
        """Return the members of an action, or raise an error if the term is no action."""
        joint = self.task.actions.joint(action)
        if joint is None:
            raise no_action(action)
        return joint

    def every_action(self, state: Values) -> list[Ground]:
        """Return every legal action, or refuse if there are more than the limit on solutions."""
        found, is_all = self.joint.some(state, self.limits.solutions)
        if not is_all:
            raise self.limits.refusal("solutions", "the number of joint actions")
        return list(map(self.task.actions.term, found))


def no_action(action: Ground) -> McapError:
    return McapError(f"the instance has no action {ground_text(action)}")


class FactoredDynamics:
    """The `Dynamics` and the `ActionFinder` of a factored task.

    It converts sets of facts to values and back. The database answers for what the user's rules
    add: rewards, ends and metrics.
    """

    def __init__(self, interpreter: FactoredInterpreter, database: Database) -> None:
        self.interpreter, self._task = interpreter, interpreter.task
        self._rules, self._codec = DeclaredDynamics(database), database.codec
        self._state: State | None = None  # The last state that was converted, and its values.
        self._last: Values = ()

    def values(self, state: State) -> Values:
        """Return a state's values, and keep the facts that belong to no variable for `_facts`."""
        if state is not self._state:
            self._last, self._foreign = self._task.layout.read(self._codec.grounds(state))
            self._state = state
        return self._last

    def _facts(self, values: Values) -> State:
        return frozenset(self._codec.printed([*self._task.layout.facts(values), *self._foreign]))

    def members(self, actions: Sequence[str]) -> list[Joint]:
        """Return the members of each action, or raise an error if one is no action."""
        return list(map(self.interpreter.members, self._codec.grounds(actions)))

    def actions(self, joints: Iterable[Joint]) -> list[str]:
        """Return the actions that have these members."""
        return self._codec.printed(list(map(self._task.actions.term, joints)))

    # Dynamics

    def begin(self, seed: int) -> None:
        """Do nothing, since no randomness is carried from one step to the next."""

    def reward(self, state: State, seed: int) -> float:
        return self._rules.reward(state, seed)

    def terminal(self, state: State, seed: int) -> bool:
        if self.interpreter.has_terminal:
            return self._rules.terminal(state, seed)
        return self.interpreter.evaluator.terminal(self.values(state))

    def metrics(self, state: State, seed: int) -> dict[str, float]:
        return self._rules.metrics(state, seed)

    def step(self, state: State, action: str, seed: int) -> tuple[State, float]:
        values, (joint,) = self.values(state), self.members([action])
        after, reward = self.interpreter.evaluator.step(values, joint, seed)
        facts = self._facts(after)
        self._state, self._last = facts, after
        return facts, reward

    def branches(self, state: State, action: str | None, most: int) -> Branches:
        assert action is not None, "a factored task has no events"
        values, (joint,) = self.values(state), self.members([action])
        reward, found = self.interpreter.evaluator.outcomes(values, joint, most)
        return Branches(reward, [(chance, self._facts(after)) for chance, after in found])

    def cues(self, state: State, action: str, seed: int) -> list[tuple[int, float]]:
        values, (joint,) = self.values(state), self.members([action])
        cues, evaluate = cues_of(self._task), self.interpreter.cue_function
        return [
            cue for each in joint for cue in zip(cues[each], evaluate(each)(values), strict=True)
        ]

    # ActionFinder

    def listed(self, state: State, focus: Sequence[Joint]) -> tuple[list[str], bool]:
        if focus:
            return self.actions(focus), False
        found, is_all = self.interpreter.joint.listed(self.values(state))
        return self.actions(found), is_all

    def focus_key(self, focus: Sequence[Joint]) -> int:
        return focus_key(focus)

    def drawn(self, state: State, seed: int) -> list[str]:
        joint = self.interpreter.joint.drawn(self.values(state), seed)
        return [] if joint is None else self.actions([joint])

    def member_terms(self, action: str) -> list[Ground]:
        return [self._task.actions.members[each].term for each in self.members([action])[0]]

    def singles(self, state: State) -> list[str]:
        may_join = self._task.actions.may_join
        return self.actions(self.interpreter.joint.singles(self.values(state))) if may_join else []

    def joined(self, state: State, action: str, single: str) -> tuple[str, bool]:
        joints, (joint, (member,)) = self.interpreter.joint, self.members([action, single])
        longer = joints.with_member(joint, member)
        if len(longer) > len(joint) and joints.fits(self.values(state), longer):
            joint = longer
        return self.actions([joint])[0], len(joint) < self._task.actions.most

    def every_action(self, state: State) -> list[str]:
        return self._codec.printed(self.interpreter.every_action(self.values(state)))

    def witness(self, state: State, action: str | None) -> list[str]:
        values, joints = self.values(state), self.interpreter.joint
        joint = None if action is None else self._task.actions.joint(*self._codec.grounds([action]))
        if joint is not None and joints.is_legal(values, joint):
            return self.actions([joint])
        return self.drawn(state, 0) or self.actions(joints.some(values, 1)[0])
