"""MCAP beside PROST, each on one core and in pyRDDLGym, as Markdown tables.

    cd benchmarks; python -m competition [PATH/TO/BUILT/PROST]

Without PROST, its mean returns come from reference.csv. Each measurement is kept in the --out
folder, so an interrupted run resumes.
"""

from __future__ import annotations

import argparse
import json
import os
import queue
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from competition.report import OURS, references, tables
from mcap.support.text import write_whole

# By the name of their bundled rules.
DOMAINS = {
    "academic-advising": "AcademicAdvising_MDP_ippc2014",
    "crossing-traffic": "CrossingTraffic_MDP_ippc2014",
    "elevators": "Elevators_MDP_ippc2014",
    "game-of-life": "GameOfLife_MDP_ippc2011",
    "navigation": "Navigation_MDP_ippc2011",
    "recon": "CooperativeRecon_MDP_ippc2011",
    "skill-teaching": "SkillTeaching_MDP_ippc2014",
    "sysadmin": "SysAdmin_MDP_ippc2011",
    "tamarisk": "Tamarisk_MDP_ippc2014",
    "traffic": "Traffic_MDP_ippc2014",
    "triangle-tireworld": "TriangleTireworld_MDP_ippc2014",
    "wildfire": "Wildfire_MDP_ippc2014",
}
INSTANCES = (1, 4, 7, 10)


def run(job: dict[str, Any], out: Path, cores: queue.Queue[int], warm: Path) -> Any:
    """With the kernel in the cache, but none of the instance's own code."""
    key = "{name}-{kind}-{seconds}-{seeds[0]}-".format(**job).replace(":", "-")
    path = out / f"{key}{len(job['seeds'])}.json"
    if not path.exists():
        core = cores.get()
        try:
            with tempfile.TemporaryDirectory() as cache:
                shutil.copytree(warm, cache, dirs_exist_ok=True)
                given = json.dumps(job | {"born": time.time()})
                command = ["taskset", "-c", str(core), sys.executable, "-m", "competition.cell"]
                environment = os.environ | {"XDG_CACHE_HOME": cache}
                write_whole(path, subprocess.check_output([*command, given], env=environment))
        finally:
            cores.put(core)
        print(path.stem, file=sys.stderr)
    return json.loads(path.read_text())


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("prost", type=Path, nargs="?")
    parser.add_argument("--only", nargs="+", choices=DOMAINS, default=list(DOMAINS))
    parser.add_argument("--instances", nargs="+", type=int, choices=INSTANCES, default=INSTANCES)
    parser.add_argument("--episodes", type=int, default=30)
    parser.add_argument("--time", type=float, default=0.02)
    parser.add_argument("--out", type=Path, default=Path("../results/competition"))
    flags = parser.parse_args()
    flags.out.mkdir(parents=True, exist_ok=True)
    common = {"seeds": [*range(flags.episodes)], "seconds": flags.time, "prost": str(flags.prost)}
    ends = flags.instances[0], flags.instances[-1]
    jobs = [
        common | {"rules": rules, "number": n, "name": f"{DOMAINS[rules]}:{n}", "kind": kind}
        for n in flags.instances
        for rules in flags.only
        for kind in (*OURS, *(["prost", *["speed"] * (n in ends)] if flags.prost else []))
    ]
    cores: queue.Queue[int] = queue.Queue()
    for core in os.sched_getaffinity(0):
        cores.put(core)
    results: dict[str, dict[int, dict[str, Any]]] = {}
    frozen = references()
    with tempfile.TemporaryDirectory() as warm, ThreadPoolExecutor(cores.qsize()) as pool:
        first = [sys.executable, "-m", "mcap", "plan", "elevator"]
        subprocess.check_output(first, env=os.environ | {"XDG_CACHE_HOME": warm})
        cells = pool.map(partial(run, out=flags.out, cores=cores, warm=Path(warm)), jobs)
        for job, cell in zip(jobs, cells, strict=True):
            domain, number = job["rules"], job["number"]
            own = results.setdefault(domain, {})
            own.setdefault(number, {"frozen": frozen[domain, number]})[job["kind"]] = cell
    print(*tables(results), sep="\n")


if __name__ == "__main__":
    main()
