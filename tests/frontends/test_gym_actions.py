"""Actions with several parts, and the sources and forms of their masks."""

import gymnasium
import numpy
import pytest
from gymnasium import wrappers
from gymnasium.spaces import Box, Dict, Discrete, MultiBinary, MultiDiscrete, Tuple, flatten

import mcap
from mcap import Episode, McapError, Planner

QUICK = {"playouts": 60}


class Once(gymnasium.Env):
    """Ends after one step, and keeps the action."""

    observation_space = Discrete(1)

    def __init__(self, space, mask=None):
        self.action_space, self.mask = space, mask

    def reset(self, *, seed=None, options=None):
        return 0, {}

    def action_masks(self):
        return self.mask

    def step(self, action):
        assert self.action_space.contains(action)
        self.action = action
        return 0, 0.0, True, False, {}


def wrap(env, **keywords):
    return mcap.wrap_gym(env, lambda _: [], **keywords)


def offered(domain, program=None):
    return sorted(option.action[4:-1] for option in domain.options(program).options)


@pytest.mark.parametrize(
    ("space", "count", "term", "native"),
    [
        (MultiDiscrete([3, 2], start=[-1, 5]), 6, "[-1,6]", [-1, 6]),
        (MultiDiscrete([[2, 1], [1, 3]]), 6, "[[1,0],[0,2]]", [[1, 0], [0, 2]]),
        (MultiBinary(3), 8, "[0,1,1]", [0, 1, 1]),
        (MultiBinary([2, 1]), 4, "[[1],[0]]", [[1], [0]]),
        (Tuple([Discrete(2, start=4), Tuple([MultiBinary(1)])]), 4, "[5,[[1]]]", (5, ([1],))),
        (Dict(a=Discrete(3), b=MultiBinary(1)), 6, "[2,[0]]", {"a": 2, "b": [0]}),
    ],
)
def test_an_action_is_a_list_of_its_parts(space, count, term, native):
    env = Once(space)
    domain = wrap(env)
    assert len(offered(domain)) == count
    assert [step.action for step in Episode(domain, f"act({term})", QUICK)] == [f"act({term})"]
    assert flatten(space, env.action).tolist() == flatten(space, native).tolist()


def test_the_search_finds_the_best_parts_and_a_program_matches_on_them():
    class Dials(Once):
        def step(self, action):
            return 0, float(action[0] - action[1]), True, False, {}

    domain = wrap(Dials(MultiDiscrete([3, 2])))
    assert Planner(domain, settings=QUICK).plan().action == "act([2,0])"
    assert Planner(domain, "?(poss(act([X, 1]))) { act([X, 1]) }", QUICK).plan().value == 1


@pytest.mark.parametrize(
    ("space", "words"),
    [
        (MultiBinary(64), "too many actions to list"),
        (Discrete(10**12), "too many actions to list"),
        (MultiBinary([3000, 3000]), "more than 1000 parts"),
        (Tuple([Discrete(2), Box(0, 1)]), "only Discrete.*has Box"),
    ],
)
def test_a_space_that_cannot_be_listed_is_refused(space, words):
    with pytest.raises(McapError, match=words):
        wrap(Once(space))


def test_rules_may_offer_a_few_actions_of_a_huge_space():
    space = MultiDiscrete([10**6] * 2)
    domain = wrap(Once(space), rules="poss(act([N, N])) :- between(7, 8, N).\n")
    assert [step.action for step in Episode(domain, None, QUICK)][0] in ("act([7,7])", "act([8,8])")


@pytest.mark.parametrize("action", ["act([0])", "act([0,2])", "act([[0],1])", "act(a)"])
def test_an_action_outside_the_space_is_refused(action):
    domain = wrap(Once(MultiBinary(2)), rules=f"poss({action}).\n")
    with pytest.raises(McapError, match="has no action"):
        Planner(domain, action, QUICK).plan()


@pytest.mark.parametrize(
    ("space", "mask", "expected"),
    [
        (MultiDiscrete([3, 2], start=[1, 0]), [1, 0, 1, 0, 1], ["[1,1]", "[3,1]"]),
        (MultiDiscrete([3, 2]), (numpy.array([0, 0, 1]), numpy.array([1, 0])), ["[2,0]"]),
        (MultiDiscrete([3, 2]), numpy.array([[1, 0], [0, 0], [0, 1]]), ["[0,0]", "[2,1]"]),
        (MultiBinary(2), [True, True, False, True], ["[0,1]", "[1,1]"]),
        (MultiBinary(3), numpy.array([0, 1, 2]), ["[0,1,0]", "[0,1,1]"]),
        (MultiBinary(2), [True, False], ["[0,0]", "[1,0]"]),
        (Tuple([Discrete(2), MultiBinary(1)]), ([0, 1], [0]), ["[1,[0]]"]),
        (Dict(a=Discrete(2), b=Discrete(2)), {"b": [1, 0], "a": [0, 1]}, ["[1,0]"]),
    ],
)
def test_the_forms_of_a_mask(space, mask, expected):
    assert offered(wrap(Once(space, mask))) == expected


def test_a_mask_of_the_wrong_size_is_refused():
    with pytest.raises(McapError, match=r"action_masks\(\) must have a 0 or 1 for each of the 5"):
        wrap(Once(MultiDiscrete([3, 2]), [1, 1]))


class Orchard(gymnasium.Env):
    """Two of three fruits are picked, and a picked one is masked. The best two pay 7."""

    action_space, observation_space = Discrete(3), Discrete(1)

    def reset(self, *, seed=None, options=None):
        self.left = [True] * 3
        return self.seen()

    def seen(self):
        return 0, {}

    def step(self, action):
        fruit = numpy.ravel(action)[0]
        assert self.left[fruit]
        self.left[fruit] = False
        observation, info = self.seen()
        return observation, [1, 5, 2][fruit], sum(self.left) == 1, False, info


class InInfo(Orchard):
    def seen(self):
        return 0, {"action_mask": list(self.left)}


class InObservation(Orchard):
    def seen(self):
        return {"action_mask": numpy.array(self.left, dtype="int8")}, {}


class InMethod(Orchard):
    def action_masks(self):
        return self.left


class InParts(Orchard):
    action_space = MultiDiscrete([3, 1])

    def action_masks(self):
        return [*self.left, True]


class Masker(gymnasium.Wrapper):
    def action_masks(self):
        return self.unwrapped.left


def renumbered(env):
    return wrappers.TransformAction(env, lambda action: 2 - action, Discrete(3))


ORCHARDS = {
    "info": InInfo,
    "observation": InObservation,
    "method": InMethod,
    "parts": InParts,
    "inner method": lambda: wrappers.TimeLimit(InMethod(), 5),
    "wrapper's method": lambda: wrappers.TimeLimit(Masker(Orchard()), 5),
    "renumbered method": lambda: renumbered(InMethod()),
    "renumbered observation": lambda: renumbered(InObservation()),
    "renumbered parts": lambda: wrappers.TransformAction(InParts(), lambda a: [a, 0], Discrete(3)),
}


@pytest.mark.parametrize("kind", ORCHARDS)
def test_masks_hold_in_an_episode_and_in_its_playouts(kind):
    steps = list(Episode(wrap(ORCHARDS[kind]()), None, QUICK))
    assert sum(step.reward for step in steps) == 7
    assert 6 <= steps[0].decision.value <= 7


@pytest.mark.parametrize("kind", ["info", "observation", "method"])
def test_masks_hold_in_a_loop_of_the_users_own(kind):
    env = ORCHARDS[kind]()
    domain = wrap(env)
    planner = Planner(domain, settings=QUICK)
    env.step(1)
    planner.observe([], "act(1)")
    for each in (planner, Planner(domain, settings=QUICK, state=[])):
        assert [option.action for option in each.plan().options] == ["act(2)", "act(0)"]
