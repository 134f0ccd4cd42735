"""pomdp-py's POUCT on a fully observed problem, with a budget in CPU time."""

import random
import time

import pomdp_py

SIMULATIONS_A_CALL = 4


def rows(domain, goal):
    return [tuple(solution.values()) for solution in domain.query(goal)]


class Table:
    """A Gymnasium table in plain Python. The state None follows the end of an episode."""

    def __init__(self, domain):
        self.actions = [action for (action,) in rows(domain, "action(A)")]
        self._table = {}
        for state, action, chance, after, reward, done in rows(domain, "transition(S,A,P,N,R,D)"):
            outcome = None if done == "true" else int(after), float(reward)
            self._table.setdefault((int(state), int(action)), []).append((float(chance), outcome))

    def encode(self, facts):
        return next(int(fact[6:-1]) for fact in facts if fact.startswith("state("))

    def step(self, state, action, uniform):
        left = uniform()
        for chance, outcome in self._table[state, action]:
            left -= chance
            if left < 0:
                return outcome
        return outcome


class Situation(pomdp_py.State):
    """A model's state, with the reward that led to it."""

    def __init__(self, value, reward=0.0):
        self.value, self.reward = value, reward

    def __hash__(self):
        return hash(self.value)

    def __eq__(self, other):
        return self.value == other.value


class Transitions(pomdp_py.TransitionModel):
    def __init__(self, model, chance):
        self.step, self.uniform = model.step, chance.random

    def sample(self, state, action):
        if state.value is None:
            return Situation(None)
        return Situation(*self.step(state.value, action.number, self.uniform))


class Sight(pomdp_py.Observation):
    def __init__(self, value):
        self.value = value

    __hash__, __eq__ = Situation.__hash__, Situation.__eq__


class Sights(pomdp_py.ObservationModel):
    def sample(self, state, _action):
        return Sight(state.value)


class Rewards(pomdp_py.RewardModel):
    def sample(self, _state, _action, after):
        return after.reward


class Choice(pomdp_py.Action):
    """There is one object for each action, so identity serves as equality."""

    def __init__(self, number):
        self.number = number

    __hash__, __eq__ = object.__hash__, object.__eq__


class Choices(pomdp_py.RandomRollout):
    def __init__(self, count):
        self.actions = [Choice(number) for number in range(count)]

    def get_all_actions(self, state=None, history=None):
        return self.actions


class Certainty(pomdp_py.GenerativeDistribution):
    def __init__(self, value):
        self.state = Situation(value)

    def random(self):
        return self.state


class Search(pomdp_py.POUCT):
    """The library's rollout builds histories and runs on past an episode's end. This is faster."""

    def _rollout(self, state, _history, _root, depth):
        step, uniform, count = self.transitions.step, self.transitions.uniform, self.action_count
        value, total = state.value, 0.0
        for _ in range(self.max_depth + 1 - depth):
            if value is None:
                break
            value, reward = step(value, int(uniform() * count), uniform)
            total += reward
        return total


class Pouct:
    """Plays one episode, and keeps the subtree of each observed outcome."""

    def __init__(self, model, seed, *, length, seconds, constant, depth):
        self._model, self._left = model, length
        self._seconds, self._constant, self._depth = seconds, constant, depth
        self._choices = Choices(len(model.actions))
        self._transitions = Transitions(model, random.Random(seed))
        self._agent = pomdp_py.Agent(
            Certainty(None), self._choices, self._transitions, Sights(), Rewards()
        )
        self._search = self._last = None
        self._overrun = 0.0

    def choose(self, facts):
        # A decision that overran its time is paid for by the next, so that the mean is kept.
        deadline = time.process_time() + self._seconds - self._overrun
        agent, value = self._agent, self._model.encode(facts)
        agent.set_belief(Certainty(value))
        if self._last is not None:
            agent.update_history(self._last, Sight(value))
            self._search.update(agent, self._last, Sight(value))
        self._search = search = Search(
            max_depth=min(self._depth, self._left) - 1,
            num_sims=SIMULATIONS_A_CALL,
            discount_factor=1.0,
            exploration_const=self._constant,
            num_visits_init=0,
            rollout_policy=self._choices,
        )
        search.transitions, search.action_count = self._transitions, len(self._model.actions)
        search.plan(agent)
        while time.process_time() < deadline:
            search.plan(agent)
        # An untried action has the value 0, which would win wherever rewards are negative.
        tried = {action: node for action, node in agent.tree.children.items() if node.num_visits}
        self._last = max(tried, key=lambda action: tried[action].value)
        self._left -= 1
        self._overrun = min(time.process_time() - deadline, self._seconds / 2)
        return self._model.actions[self._last.number]
