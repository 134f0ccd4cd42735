"""Monte Carlo Action Programming. The names here are the public API; see docs/api.md."""

from mcap.errors import McapError
from mcap.experiment.episode import Episode, Step
from mcap.experiment.run import Results, run_experiment
from mcap.language.normal_form import normalize
from mcap.language.program import Program
from mcap.limits import Limits
from mcap.logic.facts import State
from mcap.model.adapters.wrapping import wrap_gym
from mcap.model.domain import Domain, load_domain
from mcap.model.simulator import CompiledStep
from mcap.search.decision import ActionValue, Decision
from mcap.search.exact import solve, traces
from mcap.search.planner import Planner
from mcap.search.settings import Settings

__all__ = [
    "ActionValue",
    "CompiledStep",
    "Decision",
    "Domain",
    "Episode",
    "Limits",
    "McapError",
    "Planner",
    "Program",
    "Results",
    "Settings",
    "State",
    "Step",
    "load_domain",
    "normalize",
    "run_experiment",
    "solve",
    "traces",
    "wrap_gym",
]
