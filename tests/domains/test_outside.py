"""The bundled programs for the domains of the planning competitions."""

import pytest

import mcap
from mcap.domain.rules import DOMAINS

pytest.importorskip("pyRDDLGym")

PROBLEMS = {
    "sysadmin": "SysAdmin_MDP_ippc2011:2",
    "game-of-life": "GameOfLife_MDP_ippc2011:2",
    "navigation": "Navigation_MDP_ippc2011:2",
    "recon": "CooperativeRecon_MDP_ippc2011:2",
    "elevators": "Elevators_MDP_ippc2014:2",
    "crossing-traffic": "CrossingTraffic_MDP_ippc2014:2",
    "skill-teaching": "SkillTeaching_MDP_ippc2014:2",
    "tamarisk": "Tamarisk_MDP_ippc2014:2",
    "wildfire": "Wildfire_MDP_ippc2014:2",
    "academic-advising": "AcademicAdvising_MDP_ippc2014:2",
    "triangle-tireworld": "TriangleTireworld_MDP_ippc2014:2",
    "traffic": "Traffic_MDP_ippc2014:2",
}
STEPS = 15


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_program_is_short(name):
    assert len((DOMAINS / "outside" / name / "main.mcap").read_text().splitlines()) <= 15


@pytest.mark.filterwarnings("ignore:the budget reached only")
@pytest.mark.parametrize("name", PROBLEMS)
def test_the_program_is_clean_and_never_blocks(name):
    domain = mcap.load_domain(f"rddl:{PROBLEMS[name]}", rules=[name])
    assert mcap.check(domain) == []
    settings = mcap.Settings(playouts=2, horizon=2, engine="python")
    episode = mcap.Episode(domain, settings=settings, steps=STEPS)
    assert (len(list(episode)), episode.end) == (STEPS, "steps")
