"""Ordinary Prolog gives plain swipl's values on every engine, in `solve`, and on a second load.

In every domain here an action leads to one state, whose reward is therefore the action's q.
"""

import math
import re
import shutil
import statistics

import plain_swipl
import pytest
import samples

import mcap

ENGINES = ["prolog", "python", "compiled"]
CASES = {path.stem: path for path in sorted((samples.FIXTURES / "cases").iterdir())}
CASE_STATES = {
    "dark": [],
    "keep": ["lit(p)"],
    "more": ["lit(p)", "lit(q)"],
    "shift": ["lit(q)", "lit(r)"],
}
# The mean and the standard deviation of the reward.
RANDOM_CASES = {"random-in-a-fact": (3.5, 1.71), "random-in-another-module": (3, 2)}
LAMP_CASES = [name for name in CASES if name not in {*RANDOM_CASES, "lambda-loaded-twice"}]
SWIPL_DRAWS = 2000


def of_kind(kind):
    return [name for name in samples.SAMPLES if name.startswith(f"{kind}/")]


RANDOM, UNCAUGHT = of_kind("randomness"), of_kind("uncaught")
EXACT = [name for name in samples.SAMPLES if name not in RANDOM + UNCAUGHT]


def decide(domain, way):
    if way == "solve":
        return mcap.solve(domain)
    return mcap.Planner(domain, None, mcap.Settings(engine=way, playouts=24)).plan()


def q_values(domain, way):
    """Each action's q, or else the refusal, so that one way's failure hides no other's."""
    try:
        return {option.action: option.q for option in decide(domain, way).options}
    except mcap.McapError as error:
        return f"refused: {error}"


def every_way(path):
    """The engines may share what they remember, so each load has another one go first."""
    found = {}
    for load, ways in [
        ("first load", ["python", "prolog", "compiled", "solve"]),
        ("second load", ["compiled", "prolog"]),
    ]:
        domain = mcap.load_domain(path)
        found |= {(load, way): q_values(domain, way) for way in ways}
    return found


def assert_values(path, right, impure=False):
    def holds(way, found):
        refused = impure and way == "solve" and "depend on the state alone" in str(found)
        return refused or (isinstance(found, dict) and found == pytest.approx(right))

    wrong = [
        f"{load}, {way}: {found}"
        for (load, way), found in every_way(path).items()
        if not holds(way, found)
    ]
    if wrong:
        pytest.fail("\n".join([f"plain swipl: {right}", *wrong]), pytrace=False)


def rewards_in_swipl(folder, states):
    answers = plain_swipl.ask(folder, states.values())
    return {action: here.reward for action, here in zip(states, answers, strict=True)}


def written_values(path):
    text = (path / "domain.pl" if path.is_dir() else path).read_text(encoding="utf-8")
    [line] = re.findall(r"^% Right: q = (.*)", text, re.MULTILINE)
    return {action: float(q) for action, q in map(str.split, line.split(", "))}


def as_folder(path, scratch):
    if path.is_dir():
        return path
    shutil.copy(path, scratch / "domain.pl")
    return scratch


@pytest.mark.parametrize("name", LAMP_CASES)
def test_a_case_states_what_plain_swipl_gives(name, tmp_path):
    folder = as_folder(CASES[name], tmp_path)
    assert rewards_in_swipl(folder, CASE_STATES) == written_values(CASES[name])


@pytest.mark.parametrize("name", LAMP_CASES)
def test_a_case_has_its_right_values(name):
    assert_values(CASES[name], written_values(CASES[name]))


def test_a_lambda_means_the_same_on_every_load(tmp_path):
    path = CASES["lambda-loaded-twice"]
    [answers] = plain_swipl.ask(as_folder(path, tmp_path), [[]], ["total(N)"])
    assert answers.solutions["total(N)"] == [{"N": "15"}]
    for _ in range(2):
        assert mcap.load_domain(path).query("total(N)") == [{"N": "15"}]


@pytest.mark.parametrize("name", EXACT)
def test_a_sample_has_the_values_of_plain_swipl(name, tmp_path):
    right = rewards_in_swipl(samples.write(name, tmp_path), samples.STATES)
    assert len(set(right.values())) >= 3, "a stale answer would hardly show in this sample"
    assert_values(tmp_path, right, impure="% Impure:" in samples.SAMPLES[name]["domain.pl"])


@pytest.mark.parametrize("name", UNCAUGHT)
def test_what_plain_swipl_raises_is_refused(name, tmp_path):
    samples.write(name, tmp_path)
    with pytest.raises(plain_swipl.SwiplError, match="blown_fuse"):
        rewards_in_swipl(tmp_path, samples.STATES)
    found = every_way(tmp_path)
    assert {way: text for way, text in found.items() if "blown_fuse" not in text} == {}


def assert_fresh_draws(path, moments, draws):
    """`moments` gives some actions the mean and the standard deviation of their reward."""
    for engines in (ENGINES, ["compiled"]):
        domain = mcap.load_domain(path)
        for engine in engines:
            for action, (mean, deviation) in moments.items():
                settings = mcap.Settings(engine=engine, search="ucb", playouts=draws)
                [option] = mcap.Planner(domain, domain.parse(action), settings).plan().options
                # Six standard errors, with that of a mean which swipl estimated.
                margin = 6 * deviation * math.sqrt(1 / draws + 1 / SWIPL_DRAWS)
                assert option.q == pytest.approx(mean, abs=margin), (engine, action)


def assert_randomness_is_named(path):
    for _ in range(2):
        domain = mcap.load_domain(path)
        problems = mcap.check(domain)
        assert {problem.severity for problem in problems} == {"warning"}
        assert any("stays in Prolog" in problem.message for problem in problems)
        with pytest.raises(mcap.McapError, match="depend on the state alone"):
            mcap.solve(domain)


@pytest.mark.parametrize("name", RANDOM_CASES)
def test_a_random_case_draws_afresh(name):
    [solution] = mcap.load_domain(CASES[name]).query("poss(A)")
    assert_fresh_draws(CASES[name], {solution["A"]: RANDOM_CASES[name]}, draws=600)


@pytest.mark.parametrize("name", RANDOM_CASES)
def test_a_random_case_is_named_by_check_and_refused_by_solve(name):
    assert_randomness_is_named(CASES[name])


@pytest.mark.parametrize("name", RANDOM)
def test_a_random_sample_draws_afresh(name, tmp_path):
    samples.write(name, tmp_path)
    moments = {}
    for action in ("light_p", "light_q"):
        answers = plain_swipl.ask(tmp_path, [samples.STATES[action]] * SWIPL_DRAWS)
        draws = [here.reward for here in answers]
        moments[action] = statistics.mean(draws), statistics.stdev(draws)
        assert moments[action][1] > 0
    assert_fresh_draws(tmp_path, moments, draws=80)


@pytest.mark.parametrize("name", RANDOM)
def test_a_random_sample_is_named_by_check_and_refused_by_solve(name, tmp_path):
    assert_randomness_is_named(samples.write(name, tmp_path))
