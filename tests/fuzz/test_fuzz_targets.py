"""The fuzzer's checks on seeded input."""

import pytest
from fuzz_targets import PPDDL, PROGRAMS, TARGETS, domain
from hypothesis import given, settings
from hypothesis import strategies as st

import mcap


@st.composite
def mutated(draw, samples, pieces):
    text = draw(st.sampled_from(samples))
    for _ in range(draw(st.integers(0, 3))):
        start = draw(st.integers(0, len(text)))
        piece = draw(st.sampled_from(pieces) | st.text(max_size=2))
        text = text[:start] + piece + text[start + draw(st.integers(0, 3)) :]
    return text.encode()


def test_the_sample_programs_are_valid():
    assert len({domain().parse(text) for text in PROGRAMS}) == len(PROGRAMS)


@pytest.mark.parametrize("text", PPDDL)
def test_the_sample_problems_are_valid(tmp_path, text):
    (tmp_path / "both.pddl").write_text(text)
    assert mcap.load_domain(tmp_path / "both.pddl").query("poss(_)")


@pytest.mark.parametrize("name", TARGETS)
@settings(max_examples=400)
@given(data=st.data())
def test_only_our_errors_come_out(name, data):
    check, samples, pieces = TARGETS[name]
    check(data.draw(mutated(samples, pieces) | st.binary(max_size=20)))
