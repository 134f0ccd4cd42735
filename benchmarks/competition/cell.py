"""One measurement on one instance, in a process of its own. Its argument and result are JSON."""

from __future__ import annotations

import json
import resource
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import mcap

_WALKS = 2000


def search(name: str, rules: str, seconds: float, seeds: Sequence[int], born: float) -> dict:
    """Each episode has a new planner, so nothing but compiled code is kept between them."""
    domain = mcap.load_domain(f"rddl:{name}", rules=[rules] if rules else [])
    returns, times, start_up = [], [], 0.0
    for seed in seeds:
        episode = mcap.Episode(domain, None, mcap.Settings(time=seconds, threads=1, seed=seed))
        start_up = start_up or time.time() - born
        times += [step.decision.seconds for step in episode]
        if episode.end != "steps":
            raise AssertionError(f"{name} was {episode.end} after {episode.steps} steps")
        returns.append(episode.total_reward)
    return {
        "returns": returns,
        "start_up": start_up,
        "decision_seconds": sum(times) / len(times),
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    }


def speed(name: str, prost_folder: Path) -> dict:
    """Steps a second from the initial state: in `ucb`, and in PROST's random walks."""
    from competition import prost

    domain = mcap.load_domain(f"rddl:{name}")
    store, found = domain.loaded.store, {}
    planner = mcap.Planner(domain, None, mcap.Settings(playouts=5 * _WALKS, search="ucb"))
    before = store.native_steps
    seconds = planner.plan().seconds
    found["single"] = (store.native_steps - before) / seconds
    waits = not domain.loaded.model.joint_menu(domain.initial_state).members
    try:
        return found | {"prost": prost.random_walk_speed(prost_folder, name, _WALKS, waits)}
    except (TimeoutError, ConnectionError):
        return found | {"prost": None}


def measure(job: dict[str, Any]) -> dict:
    kind, name, seeds, folder = job["kind"], job["name"], job["seeds"], Path(job["prost"])
    if kind == "prost":
        from competition import prost

        return prost.play(folder, name, job["seconds"], seeds)._asdict()
    if kind == "speed":
        return speed(name, folder)
    rules = job["rules"] if kind == "program" else ""
    return search(name, rules, job["seconds"], seeds, job["born"])


if __name__ == "__main__":
    print(json.dumps(measure(json.loads(sys.argv[1]))))
