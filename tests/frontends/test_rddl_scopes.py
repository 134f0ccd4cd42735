"""The warning for an aggregation that reaches further than it seems to."""

import json

import pytest
from rddl_models import model

import mcap

FLUENTS = ["on(item) state bool false", "W(item) non real 1.5", "go action bool false"]
OVER = "_{?i : item}"


def lamps(folder, reward):
    return model(folder, FLUENTS, "on'(?i) = on(?i) | go;", reward.replace("_ ", f"{OVER} "))


@pytest.mark.parametrize(
    ("reward", "word", "sign"),
    [
        ("sum_ [on(?i)] - 2 * go", "sum", "-"),
        ("sum_ (on(?i)) * 2 + 1", "sum", "*"),
        ("sum_ on(?i) * W(?i) - go", "sum", "-"),
        ("sum_ [on(?i)] + sum_{?j : item} [W(?j)]", "sum", "+"),
        ("sum_ [on(?i)] >= 2", "sum", ">="),
        ("1 / sum_ [W(?i)] * 2", "sum", "*"),
        ("sum_ [on(?i)] * Bernoulli(0.5)", "sum", "*"),
        ("prod_ [W(?i)] * 2", "prod", "*"),
        ("-max_ [W(?i)] + go", "max", "+"),
        ("2 * avg_ [W(?i)] - go", "avg", "-"),
        ("exists_ [on(?i)] => go", "exists", "=>"),
        ("exists_ [~on(?i)] == go", "exists", "=="),
        ("go ^ forall_ [on(?i)] | ~go", "forall", "|"),
        ("if (~exists_ [on(?i)] ^ go) then 1 else 0", "exists", "^"),
    ],
)
def test_a_body_that_takes_in_what_follows_its_brackets(tmp_path, caplog, reward, word, sign):
    mcap.load_domain(lamps(tmp_path, reward))
    assert f"model.rddl:4: warning: this {word} also takes in the `{sign} ...`" in caplog.text
    assert f"write `[{word}{OVER} [...]] {sign} ...`" in caplog.text


@pytest.mark.parametrize(
    "reward",
    [
        "[sum_ [on(?i)]] - 2 * go",
        "sum_ [on(?i) - 2 * go]",
        "sum_ [on(?i)] - W(?i)",
        "1 - sum_ [on(?i)] * 2 / 3",
        "max_ [W(?i)] + go",
        "exists_ [on(?i)] ^ go",
        "forall_ [W(?i) + 1] >= 0",
        "forall_ on(?i) => go",
    ],
)
def test_no_warning_where_the_reach_is_meant_or_changes_nothing(tmp_path, caplog, reward):
    mcap.load_domain(lamps(tmp_path, reward))
    assert "takes in" not in caplog.text


def test_check_lists_the_warning_once(cli, tmp_path, caplog):
    result = cli("check", lamps(tmp_path, "sum_ [on(?i)]\n - go"), "--json")
    (problem,) = json.loads(result.out)["problems"]
    assert (result.status, problem["line"], problem["severity"]) == (0, 4, "warning")
    assert "on line 5" in problem["message"] and "takes in" not in caplog.text + result.err
