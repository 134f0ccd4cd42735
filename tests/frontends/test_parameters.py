"""What `--set` and Python callers may give for each kind of default."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mcap
from mcap.frontends.parameter_forms import recorded_changes
from mcap.frontends.parameters import resolve


def read(default, value):
    return resolve({"p": default}, {"p": value})["p"]


@pytest.mark.parametrize(
    ("default", "value", "expected"),
    [
        (3, "2.5", 2.5), (3, "2.0", 2), (3, "1e3", 1000), (3, " -4 ", -4), (3, 2.5, 2.5),
        (3, str(2**70 + 1), 2**70 + 1), (np.int64(3), "4", 4), (0.5, "2", 2.0),
        (0.5, np.int64(2), 2.0), (math.inf, "7", 7.0), (math.inf, "-inf", -math.inf),
        (True, "No", False), (False, 1, True), (np.bool_(True), "0", False),
        ("a", "[1, 2]", "[1, 2]"), ("a", "007", "007"), ("a", 7, "7"),
        ([1], "[1, 2.5]", [1, 2.5]), ([1], "1,2,", [1, 2]), ([1], "(1, 2)", [1, 2]),
        ([1], "4", [4]), ([1], 4, [4]), ([1], "[]", []), ([1], "", []), ([1, 0.5], "1", [1.0]),
        ([1], np.arange(2), [0, 1]), ((1, 2), [3, 4], (3, 4)), ({1}, "2,2", {2}),
        (["a"], "[007, back office, 'x, y', \"\\u00e9\"]", ["007", "back office", "x, y", "é"]),
        (["a"], "Jo's, data/map.csv", ["Jo's", "data/map.csv"]), ([True], "yes,0", [True, False]),
        ([(0, 0)], "[[1, 2], (3, 4)]", [(1, 2), (3, 4)]), ([(0, 0)], "[(1, 2)]", [(1, 2)]),
        ([(0, 0)], "(1, 2)", [(1, 2)]), ([[0]], "[1], [2]", [[1], [2]]),
        ([], "[1, -2.5, a, '3', True, null, [007]]", [1, -2.5, "a", "3", True, None, ["007"]]),
        (("a", 1), "b, 2", ("b", 2)), ({1: 0.5}, '{"1": 2, "x": [3]}', {1: 2.0, "x": [3]}),
        (None, "3", 3), (None, "none", None), (None, "a,b.txt", "a,b.txt"), (None, "[a]", ["a"]),
        (None, '{"a": 1}', {"a": 1}), (None, (1, 2), (1, 2)), (None, ["1"], ["1"]),
        (np.zeros(2), "1,2,3", np.array([1.0, 2.0, 3.0])),
        (np.eye(2), "[[1], [2]]", np.array([[1.0], [2.0]])),
    ],
)  # fmt: skip
def test_a_value_becomes_what_its_default_is(default, value, expected):
    assert repr(read(default, value)) == repr(expected)


@pytest.mark.parametrize(
    ("default", "value", "message"),
    [
        (3, "2,5", "p must be a whole number or a float, not '2,5'"),
        (3, "[1]", "whole number"), (3, True, "whole number"), (3, "inf", "whole number"),
        (3, None, "whole number"), (0.5, "nan", "finite number"), (0.5, 10**400, "finite number"),
        (math.inf, "nan", "must be a number"), (True, "2", "true or false"), ("a", [1], "text"),
        ([1], "[1, x]", "each item of the parameter p must be a whole number or a float, not 'x'"),
        ([1], "1 2", "each item"), ([1], "[1, 2", "must be a list"), ([1], "1]", "must be a list"),
        ([1], "[1)", "must be a list"), ([1], "1,,2", "must be a list"),
        ([1], None, "must be a list"),
        (["a"], "'a", "must be a list"), (["a"], '"\\q"', "as in JSON"),
        pytest.param([], "[" * 5000 + "]" * 5000, "must be a list", id="deep"),
        ({"a": 1}, "a=1", "JSON object"), ({"a": 1}, '{"a": "x"}', "a in the parameter p"),
        (np.eye(2), "[[1], [2, 3]]", "cannot hold"), (set(), "[[1], [2]]", "cannot hold"),
    ],
)  # fmt: skip
def test_what_does_not_fit_is_refused(default, value, message):
    with pytest.raises(mcap.McapError) as caught:
        read(default, value)
    assert message in str(caught.value)


scalars = st.none() | st.booleans() | st.integers() | st.floats(-1e300, 1e300) | st.text(max_size=5)


@given(st.lists(scalars | st.lists(scalars, max_size=2), max_size=3))
def test_a_list_in_json_reads_back(items):
    assert repr(read([], json.dumps(items))) == repr(items)


def test_a_recording_sets_numbers_and_never_text():
    defaults = {"n": 1, "list": [1], "files": ["a"], "file": None, "table": {1: 2}, "more": {}}
    recorded = {"n": 2.5, "list": [[2]], "table": {"1": 3}}
    refused = {"files": ["b"], "file": "b", "more": {"b": 1}, "unknown": 1}
    assert recorded_changes(defaults, recorded | refused) == recorded


SIMULATOR = """
class Sale:
    prices = [1]
    def parameters(self, step):
        self.prices[0] = 0.5 * (step > 1)
        return {"prices": self.prices}

class Simulator:
    PARAMETERS = {"prices": [1, 2], "fee": 1}
    SCENARIOS = {"sale": Sale}
    def __init__(self, query, parameters):
        self.gain = sum(parameters["prices"]) - parameters["fee"]
    def step(self, state, action, rng):
        return set(), self.gain
"""


def test_flags_and_scenarios_reach_the_simulator(cli, make_domain):
    shop = make_domain(":- fluent open/0.\nposs(sell).", SIMULATOR).name
    flags = ("--steps", 2, "--playouts", 2, "--engine", "python", "--json", "--set", "fee=0.25")

    def rewards(*more):
        return [line["reward"] for line in cli("run", shop, *flags, *more).lines[:-1]]

    assert rewards("--set", "prices=[4, 1.5]") == [5.25, 5.25]
    assert rewards("--scenario", "sale") == [-0.25, 0.25]


def test_rescue_refuses_half_a_victim(cli):
    result = cli("plan", "rescue", "--set", "victims=2.5")
    assert (result.status, result.err) == (2, "error: victims must be a whole number, not 2.5\n")
