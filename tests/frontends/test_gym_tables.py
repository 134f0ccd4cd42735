"""Action masks, wrappers over a table, and time limits."""

import gymnasium
import pytest
from gymnasium import wrappers
from gymnasium.spaces import Discrete

import mcap
from mcap import Episode, McapError, Planner, Settings

QUICK = Settings(playouts=30, horizon=3, engine="python")
WAYS = pytest.mark.parametrize("facts", [None, lambda _: []], ids=["table", "copies"])


class Tabular(gymnasium.Env):
    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.at = 0
        return 0, self.info()

    def step(self, action):
        _, self.at, reward, ended = self.P[self.at][action][0]
        return self.at, reward, ended, False, self.info()

    def info(self):
        return {}


class Invest(Tabular):
    """Action 0 pays 1 at once. Action 1 pays 5 from the third step on."""

    action_space, observation_space = Discrete(2), Discrete(3)
    P = {
        0: {0: [(1, 0, 1, False)], 1: [(1, 1, 0, False)]},
        1: {action: [(1, 2, 0, False)] for action in (0, 1)},
        2: {action: [(1, 2, 5, False)] for action in (0, 1)},
    }


class Board(Tabular):
    """An action pays its number. The best is masked in state 0, and the next best in state 1."""

    action_space, observation_space = Discrete(3, start=1), Discrete(2)
    P = {s: {action: [(1, 1 - s, action, False)] for action in (1, 2, 3)} for s in (0, 1)}

    def info(self):
        return {"action_mask": [1, 1, 0] if self.at == 0 else [1, 0, 1]}

    def step(self, action):
        assert self.info()["action_mask"][action - 1]
        return super().step(action)


def actions(domain, steps=3):
    return [int(step.action[4:-1]) for step in Episode(domain, None, QUICK, steps=steps)]


def offered(domain):
    return sorted(int(option.action[4:-1]) for option in domain.options().options)


def rules_of(tmp_path, text):
    (tmp_path / "own.pl").write_text(text)
    return [tmp_path / "own.pl"]


@WAYS
def test_masks_hold_in_the_episode_and_in_the_search(facts):
    domain = mcap.wrap_gym(Board(), facts)
    assert Planner(domain, domain.parse("any; act(3); act(2)"), QUICK).plan().value == 7
    assert actions(domain) == [2, 3, 2]


@WAYS
def test_a_mask_follows_a_wrapper_that_renumbers_actions(facts):
    env = wrappers.TransformAction(Board(), lambda action: 3 - action, Discrete(3))
    assert actions(mcap.wrap_gym(env, facts)) == [1, 0, 1]


@WAYS
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("poss(act(1)).\nposs(act(3)).\n", [1]),
        ("poss(A) :- action(A), A \\== act(1).\n", [2]),
        ("legal(A) :- poss(A).\n", [1, 2]),
    ],
)
def test_poss_narrows_the_actions_within_the_mask(tmp_path, facts, text, expected):
    assert offered(mcap.wrap_gym(Board(), facts, rules=rules_of(tmp_path, text))) == expected


def test_declared_dynamics_get_the_present_mask_only(tmp_path):
    rules = rules_of(tmp_path, "outcome(act(_), 1, []).\ncost(act(N), C) :- C is -N.\n")
    domain = mcap.wrap_gym(Board(), lambda _: [], rules=rules)
    assert mcap.solve(domain, settings=Settings(horizon=2)).value == 5
    assert actions(domain) == [2, 3, 2]


def test_an_own_loop_may_pass_masks_of_its_own():
    env = Board()
    planner = Planner(mcap.wrap_gym(env, lambda _: []), settings=QUICK)
    planner.plan()
    env.step(2)
    planner.observe(["masked_action(2)", "masked_action(3)"])
    assert planner.plan().action == "act(1)"


def test_an_action_that_the_table_lacks_is_impossible():
    env = Invest()
    env.P = {**Invest.P, 0: {0: [], 1: Invest.P[0][1]}}
    assert offered(mcap.wrap_gym(env)) == [1]


@WAYS
def test_the_mask_of_taxi_forbids_nothing(facts):
    env = wrappers.TransformAction(gymnasium.make("Taxi-v4"), lambda a: 5 - a, Discrete(6))
    assert offered(mcap.wrap_gym(env if facts else env.env, facts)) == list(range(6))


def test_a_bad_mask_is_refused():
    env = Board()
    env.info = lambda: {"action_mask": [1]}
    with pytest.raises(McapError, match="each of the 3 actions"):
        mcap.wrap_gym(env, lambda _: [])


class Watching(gymnasium.Wrapper):
    def __init__(self, env):
        super().__init__(env)
        self.steps = 0

    def reset(self, **arguments):
        self.steps = 0
        return super().reset(**arguments)

    def step(self, action):
        self.steps += 1
        return self.change(*super().step(action))

    def change(self, *result):
        return result


class Shaped(Watching):
    def change(self, observation, reward, *rest):
        return observation, reward + (self.unwrapped.s == 1), *rest


class Ending(Watching):
    def change(self, observation, reward, ended, *rest):
        return observation, reward, ended or observation == 1, *rest


class OwnLimit(Watching):
    def change(self, observation, reward, ended, truncated, info):
        return observation, reward, ended, truncated or self.steps >= 2, info


class Tiring(Watching):
    def change(self, observation, reward, *rest):
        return observation, reward - (self.steps > 20), *rest


class Twice(Watching):
    def step(self, action):
        super().step(action)
        return super().step(action)


def lake():
    return gymnasium.make("FrozenLake-v1", desc=["SFG", "HHH"], is_slippery=False)


@pytest.mark.parametrize(
    ("wrap", "expected"),
    [
        (Watching, 1),
        (wrappers.RecordEpisodeStatistics, 1),
        (lambda env: wrappers.TransformAction(env, lambda a: 3 - a, env.action_space), 1),
        (lambda env: wrappers.TransformObservation(env, lambda o: 5 - o, Discrete(6)), 1),
        (lambda env: wrappers.TransformReward(env, lambda reward: 1 - 9 * reward), 3),
        (Shaped, 3),
        (Ending, 0),
    ],
)
def test_the_table_is_read_through_the_wrappers(wrap, expected):
    domain = mcap.wrap_gym(wrap(lake()))
    assert mcap.solve(domain, settings=QUICK).value == expected
    episode = Episode(domain, None, Settings(horizon=3, discount=0.9, engine="python"), steps=3)
    assert sum(step.reward for step in episode) == expected


@pytest.mark.parametrize(
    ("wrap", "words"),
    [
        (lambda env: wrappers.StickyAction(env, 0.1), "StickyAction.*actions"),
        (wrappers.NormalizeReward, "NormalizeReward.*rewards"),
        (lambda env: wrappers.TransformObservation(env, lambda o: o // 2, None), "same observ"),
        (Tiring, "Tiring.*rewards"),
        (Twice, "2 steps of one.*observation to facts"),
    ],
)
def test_wrappers_that_no_table_describes_are_refused(wrap, words):
    with pytest.raises(McapError, match=words):
        mcap.wrap_gym(wrap(lake()))


def test_declared_dynamics_need_no_true_table(tmp_path):
    rules = rules_of(tmp_path, "outcome(act(_), 1, []).\ncost(act(N), N).\n")
    assert actions(mcap.wrap_gym(Tiring(lake()), rules=rules)) == [0, 0, 0]


def test_trying_the_wrappers_leaves_the_real_ones_alone(tmp_path):
    class Logging(Watching):
        def change(self, *result):
            seen.append(result)
            self.file.write("step\n")
            return result

    env, seen = Logging(lake()), []
    with (tmp_path / "log").open("w") as env.file:
        mcap.wrap_gym(env)
    assert (seen, (tmp_path / "log").read_text()) == ([], "")


def registered(limit):
    return gymnasium.envs.registration.EnvSpec("Invest-v0", Invest, max_episode_steps=limit).make()


@pytest.mark.parametrize(
    ("make", "facts"),
    [
        (lambda: wrappers.TimeLimit(Invest(), 2), None),
        (lambda: wrappers.TimeLimit(Invest(), 2), lambda _: []),
        (lambda: wrappers.TimeLimit(registered(2), 9), None),
        (lambda: wrappers.TimeLimit(registered(9), 2), None),
        (lambda: OwnLimit(registered(9)), None),
    ],
)
def test_the_tightest_time_limit_counts(make, facts):
    episode = Episode(mcap.wrap_gym(make(), facts), None, QUICK)
    assert (sum(step.reward for step in episode), episode.end) == (2, "steps")


def test_episodes_of_a_registered_environment_do_not_share_its_closures(monkeypatch):
    class Indirect(Invest):
        def __init__(self):
            self.step = lambda action: Invest.step(self, action)

    spec = gymnasium.envs.registration.EnvSpec("Indirect-v0", Indirect)
    monkeypatch.setitem(gymnasium.registry, spec.id, spec)
    domain = mcap.load_domain("gym:Indirect-v0")
    for _ in range(2):
        assert [step.reward for step in Episode(domain, None, QUICK, steps=3)] == [0, 0, 5]


class Lock(Tabular):
    """Only action s % 2 leads on from state s. The last state offers a prize that is masked."""

    action_space, observation_space = Discrete(3), Discrete(30)
    P = {
        s: {a: [(1, min(s + 1, 29) * (a == s % 2), -1, False)] for a in (0, 1)}
        | {2: [(1, s, 100 * (s == 29), False)]}
        for s in range(30)
    }

    def action_masks(self):
        return [True, True, False]


def test_masks_hold_in_far_states_and_for_actions_that_do_nothing():
    assert mcap.solve(mcap.wrap_gym(Lock()), settings=Settings(horizon=31)).value == -31


class Moody(Board):
    steps = 0

    def info(self):
        return {"action_mask": [1, 1, self.steps % 3 == 0]}

    def step(self, action):
        self.steps += 1
        return Tabular.step(self, action)


class Generous(Board):
    def step(self, action):
        observation, reward, *rest = super().step(action)
        return observation, reward + 1, *rest


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: gymnasium.make("Taxi-v4", fickle_passenger=True), "the table does not list"),
        (Moody, "depends on more than the state"),
        (Generous, "and the table says"),
    ],
)
def test_a_table_that_does_not_describe_its_environment_is_refused(make, words):
    with pytest.raises(McapError, match=f"{words}.*observation to facts"):
        mcap.wrap_gym(make())


def test_the_default_horizon_hides_no_far_goal():
    class Far(Tabular):
        action_space, observation_space = Discrete(2), Discrete(121)
        P = {
            s: {0: [(1, 0, 0, False)], 1: [(1, min(s + 1, 120), s == 119, s == 119)]}
            for s in range(121)
        }

    assert Planner(mcap.wrap_gym(Far())).plan().value == 1
