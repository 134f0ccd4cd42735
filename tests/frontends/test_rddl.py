import importlib.metadata
import itertools
import random
import subprocess
from pathlib import Path

import numpy
import pytest

import mcap
from mcap import Episode, McapError, Settings
from mcap.task.dynamics import applied, parted
from mcap.terms.values import to_text

SYSADMIN = "rddl:SysAdmin_MDP_ippc2011"
ELEVATORS = "rddl:Elevators_MDP_ippc2011"
WILDFIRE = "rddl:Wildfire_MDP_ippc2014"

DOMAIN = """\
// Lamps, with names that Prolog has taken.
domain lamps {
  types { lamp : object; table : object; shade : {@dim, @bright}; };
  pvariables {
    WATT-AGE(lamp) : { non-fluent, real, default = 1.5 };
    SHADE(lamp) : { non-fluent, shade, default = @dim };
    NEXT(lamp, lamp) : { non-fluent, bool, default = false };
    SPARE(lamp) : { non-fluent, bool, default = false };
    lit(lamp) : { state-fluent, bool, default = false };
    night : { state-fluent, bool, default = true };
    light(lamp) : { action-fluent, bool, default = false };
    close(lamp) : { action-fluent, bool, default = false };
  };
  cpfs {
    lit'(?l) = light(?l) | (lit(?l) ^ ~close(?l));
    night' = Bernoulli(0.25);
  };
  reward = sum_{?l : lamp} [WATT-AGE(?l) * lit(?l)];
  EXTRA
}
"""
INSTANCE = """\
non-fluents room {
  domain = lamps;
  objects { lamp : {L-1, l2, l3}; table : {t}; };
  non-fluents { WATT-AGE(l2) = -2.0; SHADE(l3) = @bright; NEXT(L-1, l2); NEXT(l2, l3); };
}
instance evening {
  domain = lamps; non-fluents = room;
  init-state { lit(l2); };
  max-nondef-actions = 1; horizon = 5; discount = 0.9;
}
"""


@pytest.fixture
def lamps(tmp_path):
    def write(extra="", old="", new=""):
        texts = {"d.rddl": DOMAIN.replace("EXTRA", extra), "i.rddl": INSTANCE}
        for name, text in texts.items():
            (tmp_path / name).write_text(text.replace(old, new))
        return f"rddl:{tmp_path / 'd.rddl'}:{tmp_path / 'i.rddl'}"

    return write


def possible(domain, state=None):
    return {solution["A"] for solution in domain.query("poss(A)", state)}


class Outside:
    """pyRDDLGym's own answers, in any state."""

    def __init__(self, domain):
        self._model, self._problem = domain.loaded, domain.loaded.spec.environment
        self._sampler = self._problem.start(0)._env.sampler
        self._sampler.rng = self
        self.actions = {to_text(each): each for each in self._problem.actions}

    def uniform(self, size=None):
        return numpy.full(size or (), self._draw)

    def _enter(self, state, action):
        facts = set(self._model.prolog.structures(sorted(state)))
        self._sampler.subs.update(self._problem.arrays(facts))
        return self._sampler.prepare_actions_for_sim(self._problem.assignment(self.actions[action]))

    def allows(self, state, action):
        return self._sampler.check_action_preconditions(self._enter(state, action), silent=True)

    def step(self, state, action, draw):
        """Each Bernoulli(p) comes out true if draw <= p."""
        self._draw = draw
        arrays, reward, _ = self._sampler.step(self._enter(state, action))
        return set(map(to_text, self._problem.facts(arrays))), reward


def wander(domain, episodes):
    """States and actions of random episodes in pyRDDLGym."""
    chance, environment = random.Random(0), domain.loaded.spec.environment
    for seed in range(episodes):
        world = environment.start(seed)
        for _ in range(environment.length):
            if world.terminal:
                break
            action = chance.choice(sorted(possible(domain, world.state)))
            yield world.state, action
            world.step(action)


def declared_step(domain, state, action):
    """Each fact's chance to hold next, and the reward, by the rules."""
    dynamics = domain.loaded.direct_dynamics({})
    reward = -dynamics.cost(state, action, 0)
    for outcome in dynamics.outcomes(state, action, 0):
        assert outcome.chance == 1
        state = applied(state, outcome.effects)
    chances, touched = dict.fromkeys(state, 1.0), set()
    for event in dynamics.events(state, 0).values():
        for outcome in dynamics.outcomes(state, event, 0):
            deleted, added = parted(outcome.effects)
            # RDDL draws each fluent apart, so a chance event must own its one fact.
            assert outcome.chance == 1 or len((deleted | added) - touched) == 1
            touched |= deleted | added
            chances |= {fact: 1 - outcome.chance for fact in deleted if fact in chances}
            chances |= {fact: outcome.chance for fact in added if chances.get(fact) != 1}
    return chances, reward


def test_the_release_whose_internals_the_sampler_uses():
    assert importlib.metadata.version("pyRDDLGym") == "2.7"


def test_names_and_values_become_facts(lamps):
    domain = mcap.load_domain(lamps())
    assert domain.initial_state == {"lit(l2)", "night"}
    assert domain.query("watt_age(l_1, A), watt_age(l2, B)") == [{"A": "1.5", "B": "-2.0"}]
    assert domain.query("shade(L, bright), next(K, L), table_(T)") == [
        {"L": "l3", "K": "l2", "T": "t"}
    ]
    assert domain.query("spare(_)") == []
    assert {"noop", "light(l_1)", "close_(l2)"} < possible(domain)
    assert mcap.Planner(domain).settings.discount == 0.9


def test_the_sampler_steps_from_any_state_with_the_luck_it_is_handed(lamps):
    sampler = mcap.load_domain(lamps()).loaded.simulator({})

    def step(seed):
        return sampler.step({("lit", "l3")}, ("light", "l_1"), random.Random(seed))

    steps = [step(seed) for seed in range(400)]
    assert steps == [step(seed) for seed in range(400)]
    for facts, reward in steps:
        assert (facts - {"night"}, reward) == ({("lit", "l3"), ("lit", "l_1")}, 1.5)
    assert sum("night" in facts for facts, _ in steps) == pytest.approx(100, abs=30)


def test_an_episode_on_the_sampler_ends_at_the_horizon(lamps, cli):
    *steps, end = cli("run", lamps(), "--steps", 50, "--horizon", 2, "--json").lines
    assert steps[0]["action"] == "close_(l2)"
    assert (end["end"], end["steps"], end["return"]) == ("steps", 5, -2 + 0 + 1.5 + 3 + 3)


CONDITIONS = [
    "forall_{?l : lamp} [light(?l) => ~lit(?l)]; forall_{?l : lamp} [close(?l) => night]",
    "(sum_{?l : lamp} [WATT-AGE(?l) * (lit(?l) + light(?l) - close(?l))]) <= 1.5",
    "forall_{?l : lamp} [light(?l) => exists_{?k : lamp} [NEXT(?k, ?l) ^ (lit(?k) | night)]]",
    "night <=> exists_{?l : lamp} [light(?l) ^ SHADE(?l) == @bright]",
    "forall_{?l : lamp, ?k : lamp} [(close(?l) ^ ?l ~= ?k) => lit(?k)]",
    "forall_{?l : lamp} [if (night) then ~light(?l) else (lit(?l) >= close(?l))]",
    "abs[-(sum_{?l : lamp} [lit(?l)]) / 2] > max[night, prod_{?l : lamp} [1 - light(?l)]] - 1",
]


@pytest.mark.parametrize("condition", CONDITIONS)
def test_poss_agrees_with_pyrddlgym_in_every_state(lamps, condition):
    domain = mcap.load_domain(lamps(f"action-preconditions {{ {condition}; }};"))
    constrained = mcap.load_domain(lamps(f"state-action-constraints {{ {condition}; }};"))
    outside, facts = Outside(domain), ["night", "lit(l_1)", "lit(l2)", "lit(l3)"]
    sizes = set()
    for bits in itertools.product((0, 1), repeat=len(facts)):
        state = set(itertools.compress(facts, bits))
        allowed = {action for action in outside.actions if outside.allows(state, action)}
        assert possible(domain, state) == possible(constrained, state) == allowed
        sizes.add(len(allowed))
    assert len(sizes) > 1


@pytest.mark.parametrize("name", ["PushYourLuck_ippc2018:1", "AcademicAdvising_ippc2018:1"])
def test_poss_agrees_with_pyrddlgym_on_competition_domains(name):
    domain = mcap.load_domain(f"rddl:{name}")
    outside = Outside(domain)
    for state, _ in wander(domain, 1):
        allowed = {action for action in outside.actions if outside.allows(state, action)}
        assert possible(domain, state) == allowed


def test_a_termination_ends_the_search_and_the_episode(lamps):
    domain = mcap.load_domain(lamps("termination { forall_{?l : lamp} [lit(?l)]; };"))
    episode = Episode(domain, domain.parse("light(l_1); light(l3); noop"), Settings(playouts=4))
    assert next(iter(episode)).decision.value == pytest.approx(-2 + 0.9 * -0.5)
    list(episode)
    assert (episode.end, episode.steps) == ("terminal", 2)


@pytest.mark.parametrize(
    ("extra", "old", "new", "words"),
    [
        ("", "bool, default = true", "int, default = 1", "int state-fluent night"),
        (
            "",
            "action-fluent, bool, default = false",
            "action-fluent, real, default = 0.0",
            "real action-fluent close",
        ),
        (
            "",
            "action-fluent, bool, default = false",
            "action-fluent, bool, default = true",
            "close .its default",
        ),
        ("", "pvariables {", "pvariables { glow : { observ-fluent, bool };", "observ-fluent glow"),
        ("", "horizon = 5", "horizon = pos-inf", "the horizon"),
        ("", "l2, l3};", "l2, l3, L2};", "l2 and L2 would be the same"),
        ("", "lit(l2);", "lit(l2;", r"i\.rddl:8: syntax error at ';'"),
        ("", "(0.25)", "(0.25) #", r"d\.rddl:16: syntax error at '#'"),
        ("", "0.9;\n}", "0.9;", "ends too early"),
        ("", INSTANCE, "", "has no .* block"),
        ("", "* lit(?l)", "* lid(?l)", "pyRDDLGym refuses .*lid"),
        ("action-preconditions { exp[night] > 2; };", "", "", "exp is not supported"),
        ("action-preconditions { forall_{?l : lamp} [light(?l)]; };", "", "", "several actions"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(lamps, extra, old, new, words):
    with pytest.raises(McapError, match=words):
        mcap.load_domain(lamps(extra, old, new))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("rddl:sysadmin:1", "SysAdmin_MDP_ippc2011"),
        (f"{SYSADMIN}:11", "choose from 1, 2"),
        (SYSADMIN, "rddl:NAME:INSTANCE"),
        ("rddl:missing.rddl:other.rddl", "missing.rddl"),
    ],
)
def test_a_wrong_name_gets_help(name, words):
    with pytest.raises(McapError, match=words):
        mcap.load_domain(name)


def test_loading_prints_nothing_and_writes_nothing_into_the_libraries(mcap_command):
    import pyRDDLGym
    import rddlrepository

    def files():
        roots = [Path(package.__file__).parent for package in (pyRDDLGym, rddlrepository)]
        return {
            path for root in roots for path in root.rglob("*") if "__pycache__" not in path.parts
        }

    before = files()
    command = [*mcap_command, "query", f"{SYSADMIN}:1", "running(c1)", "--json"]
    done = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)
    assert (done.stdout, done.stderr, files()) == ('{"solutions": [{}]}\n', "", before)


@pytest.mark.parametrize(
    ("name", "rules", "episodes"),
    [
        (f"{SYSADMIN}:1", "sysadmin", 2),
        (f"{SYSADMIN}:5", "sysadmin", 1),
        (f"{ELEVATORS}:1", "elevators", 8),
        (f"{ELEVATORS}:5", "elevators", 4),
        (f"{WILDFIRE}:1", "wildfire", 5),
        (f"{WILDFIRE}:5", "wildfire", 2),
    ],
)
def test_bundled_rules_have_exactly_the_distribution_of_pyrddlgym(name, rules, episodes):
    domain = mcap.load_domain(name, rules=[rules])
    outside = Outside(domain)
    assert domain.loaded.spec.simulator is None
    for state, action in wander(domain, episodes):
        chances, reward = declared_step(domain, state, action)
        near = {p + gap for p in (0, 1, *chances.values()) for gap in (-1e-9, 1e-9)}
        for draw in (each for each in near if 0 < each < 1):
            expected = {fact for fact, chance in chances.items() if draw < chance}
            assert outside.step(state, action, draw) == (expected, pytest.approx(reward))
        # With negative rewards, the search would seek out a state where the program blocks.
        assert domain.options(state=state).options


def test_solve_finds_the_known_optimum_of_the_elevators():
    domain = mcap.load_domain(f"{ELEVATORS}:1", rules=["elevators"])
    whole = Settings(horizon=40)
    assert mcap.solve(domain, domain.program("mcts"), whole).value == pytest.approx(
        -44.05, abs=0.01
    )
    assert mcap.solve(domain, settings=whole).value > -45


@pytest.mark.parametrize(
    ("name", "rules", "kind"),
    [
        (SYSADMIN, "sysadmin", "SysAdmin"),
        (ELEVATORS, "elevators", "Elevators"),
        (WILDFIRE, "wildfire", "Wildfire"),
    ],
)
def test_the_baselines_simulators_agree_with_pyrddlgym(monkeypatch, name, rules, kind):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    domain = mcap.load_domain(f"{name}:1", rules=[rules])
    model = getattr(importlib.import_module("outside_models"), kind)(domain)
    outside, chance = Outside(domain), random.Random(0)
    for state, action in wander(domain, 6):
        for draw in (chance.random(), chance.random() / 10):
            after, reward = outside.step(state, action, draw)
            ours = model.step(model.encode(state), model.actions.index(action), draw.__float__)
            assert ours == (model.encode(after), pytest.approx(reward))
