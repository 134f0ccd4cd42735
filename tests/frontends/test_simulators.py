"""A user's own folder with a simulator in plain Python."""

import pytest

import mcap

ENGINES = ["prolog", "python", "compiled"]

RULES = """
:- fluent level/1.
level(0).
brim(3).
poss(pour).
poss(rest).
"""

TANK = """
from gauge import level_of

class Leak:
    def disturb(self, simulator, step, state, rng):
        return {("level", 0)} if step == 2 else None

class Bonus:
    def parameters(self, step):
        return {"worth": 10} if step >= 2 else {}

class Simulator:
    PARAMETERS = {"chance": 1.0, "worth": 1.0}
    SCENARIOS = {"leak": Leak, "bonus": Bonus}

    def __init__(self, query, parameters):
        if parameters["chance"] > 1:
            raise ValueError("chance must be at most 1")
        self.brim = query("brim(B)")[0]["B"]
        self.chance, self.worth = parameters["chance"], parameters["worth"]

    def step(self, state, action, rng):
        if action == "pour" and rng.random() < self.chance:
            return {("level", level_of(state) + 1)}, -0.25
        return state

    def reward(self, state):
        return self.worth * level_of(state)

    def terminal(self, state):
        return level_of(state) == self.brim

    def metrics(self, state):
        return {"level": level_of(state)}
"""

GAUGE = "def level_of(state):\n    [(_, level)] = state\n    return level\n"


@pytest.fixture
def tank(tmp_path):
    for name, text in {"domain.pl": RULES, "simulator.py": TANK, "gauge.py": GAUGE}.items():
        (tmp_path / name).write_text(text)
    return tmp_path


@pytest.mark.parametrize("engine", ENGINES)
def test_an_episode(cli, tank, engine):
    *steps, end = cli(
        "run", tank, "--engine", engine, "--playouts", 20, "-e", "repeat { pour }", "--json"
    ).lines
    assert [(step["reward"], step["metrics"]["level"]) for step in steps] == [
        (n - 0.25, n) for n in (1, 2, 3)
    ]
    assert end == {"end": "terminal", "steps": 3, "return": 5.25, "engine": engine}


@pytest.mark.parametrize("engine", ENGINES)
def test_the_search_samples_the_simulator(tank, engine):
    domain = mcap.load_domain(tank, parameters={"chance": 0.3})
    settings = mcap.Settings(engine=engine, horizon=1, discount=1, playouts=800)
    decision = mcap.Planner(domain, None, settings).plan()
    values = {option.action: option.q for option in decision.options}
    assert values == pytest.approx({"pour": 0.3 * 0.75, "rest": 0}, abs=0.06)


@pytest.mark.parametrize("engine", ENGINES)
def test_scenarios(cli, tank, engine):
    def rewards(scenario):
        flags = ["-e", "pour; pour; pour", "--engine", engine, "--playouts", 3, "--json"]
        return [
            step["reward"] for step in cli("run", tank, "--scenario", scenario, *flags).lines[:-1]
        ]

    assert rewards("leak") == [0.75, -0.25, 0.75]
    assert rewards("bonus") == [0.75, 19.75, 29.75]
    assert "base, bonus, leak" in cli("run", tank, "--scenario", "flood").err


@pytest.mark.parametrize("engine", ENGINES)
def test_an_exception_shows_the_users_frames_the_state_and_the_action(cli, tank, engine):
    (tank / "simulator.py").write_text(
        "from gauge import risky\n"
        "class Simulator:\n"
        "    def step(self, state, action, rng):\n"
        "        return risky(state)\n"
    )
    (tank / "gauge.py").write_text(
        "def risky(state):\n"
        "    [(_, level)] = state\n"
        "    return {('level', level + 1 + 0 // (2 - level))}\n"
    )
    result = cli("plan", tank, "--engine", engine, "-e", "pour; pour; rest")
    assert result.status == 2
    for part in ("ZeroDivisionError", "simulator.py:4 in step", "gauge.py:3 in risky"):
        assert part in result.err
    assert result.err.endswith("state: level(2).\n  action: rest\n")
    assert "Traceback" not in result.err and "simulated.py" not in result.err


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return None", "must return a set of facts"),
        ("return {('depth', 1)}", "depth/1 is no fluent"),
        ("return {('level', None)}", "None is not a term"),
        ("return set(state), 'much'", "'much' as the reward for pour"),
    ],
)
def test_a_bad_result_of_step_is_explained(make_domain, body, message):
    domain = make_domain(RULES, f"class Simulator:\n def step(self, state, action, rng): {body}")
    with pytest.raises(mcap.McapError, match=message):
        mcap.Planner(domain, domain.parse("pour")).plan()


def test_parameters_are_checked(cli, tank):
    assert cli("plan", tank, "--set", "chance=2").err == "error: chance must be at most 1\n"
    assert "did you mean chance?" in cli("plan", tank, "--set", "chanse=1").err
    assert "must be a finite number" in cli("plan", tank, "--set", "chance=high").err


def test_two_domains_keep_helpers_of_the_same_name_apart(tank, tmp_path_factory):
    other = tmp_path_factory.mktemp("other")
    for name, text in {"domain.pl": RULES, "simulator.py": TANK}.items():
        (other / name).write_text(text)
    (other / "gauge.py").write_text("def level_of(state):\n    return 7\n")
    domains = [mcap.load_domain(folder) for folder in (tank, other)]
    assert [mcap.Planner(each, each.parse("skip")).plan().value for each in domains] == [0, 7]


@pytest.mark.parametrize("engine", ENGINES)
def test_what_the_simulator_leaves_out_comes_from_prolog(make_domain, engine):
    halves = {
        "outcome(pour, 1, [+level(5)]).": "def reward(self, state): return max(state)[1]",
        "reward(L) :- level(L).": "def step(self, state, action, rng): return {('level', 5)}",
    }
    for rule, method in halves.items():
        domain = make_domain(RULES + rule, f"class Simulator:\n {method}")
        settings = mcap.Settings(engine=engine, discount=1, playouts=2)
        assert mcap.Planner(domain, domain.parse("pour; rest"), settings).plan().value == 10
