"""Plays episodes of a PPDDL problem with scikit-decide's FF-Replan or RFF, for goals.py.

    PYTHON goal_peers.py DOMAIN PROBLEM SEED STEPS SECONDS PLANNER:DETERMINISATION ...

PYTHON is that of an environment with scikit-decide. Each planner plays one episode, and prints a
line with its end and its seconds of CPU time, which begin after the imports.

scikit-decide's parser passes over an action whose effect nests in a way that it does not know. So
the files are first rewritten in place: in a normal form, and without rewards, which FF ignores.
"""

import os
import random
import re
import signal
import sys
import traceback
from pathlib import Path

from skdecide.hub.domain.pddl import PPDDLDomain
from skdecide.hub.solver.pddl.ppddlplanmerger import RFF
from skdecide.hub.solver.pddl.ppddlreplan import FFReplan

GOAL, FAILED, ERROR = range(3)

Form = str | list["Form"]


def read(text: str) -> Form:
    unclosed: list[list[Form]] = [[]]
    for token in re.findall(r"[()]|[^\s()]+", re.sub(";.*", "", text.lower())):
        if token == "(":
            unclosed[-1].append(group := [])
            unclosed.append(group)
        elif token == ")":
            unclosed.pop()
        else:
            unclosed[-1].append(token)
    return unclosed[0][0]


def written(form: Form) -> str:
    return form if isinstance(form, str) else f"({' '.join(map(written, form))})"


def parts(effect: Form, conditions: list[Form]) -> list[Form]:
    """Return the conjuncts of an effect, in which each `when` has moved in to a single fact."""
    match effect:
        case ["and", *effects]:
            return [part for each in effects for part in parts(each, conditions)]
        case ["when", ["and", *own], body]:
            return parts(body, [*conditions, *own])
        case ["when", own, body]:
            return parts(body, [*conditions, own])
        case ["forall", variables, body]:
            return [["forall", variables, each] for each in parts(body, conditions)]
        case ["probabilistic", *pairs]:
            pairs[1::2] = [["and", *parts(each, conditions)] for each in pairs[1::2]]
            pairs[::2] = [re.sub(r"^\.", "0.", str(each)) for each in pairs[::2]]
            return [["probabilistic", *pairs]]
        case ["increase" | "decrease", *_]:
            return []
    fact = [effect] if isinstance(effect, str) else effect
    return [["when", ["and", *conditions], fact] if conditions else fact]


def normalise(path: Path) -> None:
    sections = []
    for section in read(path.read_text(encoding="utf-8"))[1:]:
        if ":effect" in section:
            at = section.index(":effect") + 1
            section[at] = ["and", *parts(section[at], [])]
        if isinstance(section, list) and section[0] not in (":metric", ":goal-reward"):
            sections.append(section)
    path.write_text("\n".join(["(define", *map(written, sections), ")"]), encoding="utf-8")


def play(files: list[str], planner: str, determinisation: str, steps: int, seed: int) -> int:
    """Play one episode with the planner's default settings, and return how it ended."""
    domain, luck = PPDDLDomain(*files), random.Random(seed)
    kind = {"FF-Replan": FFReplan, "RFF": RFF}[planner]
    state = domain.get_initial_state()
    with kind(domain_factory=lambda: domain, determinization=determinisation) as solver:
        solver.solve()
        for _ in range(steps):
            if domain.is_goal(state):
                break
            try:
                action = solver.sample_action(state)
            except RuntimeError:  # It has found no plan from here.
                break
            if action is None:
                break
            outcomes = domain.get_next_state_distribution(state, action).get_values()
            (state,) = luck.choices(*zip(*outcomes, strict=True))
    return GOAL if domain.is_goal(state) else FAILED


def main() -> None:
    files, (seed, steps, seconds, *planners) = sys.argv[1:3], sys.argv[3:]
    for name in files:
        normalise(Path(name))
    for each in planners:
        planner, determinisation = each.split(":")
        if not (child := os.fork()):
            os.dup2(2, 1)
            signal.setitimer(signal.ITIMER_PROF, float(seconds))
            try:
                os._exit(play(files, planner, determinisation, int(steps), int(seed)))
            except Exception:
                traceback.print_exc()
                os._exit(ERROR)
        _, status, usage = os.wait4(child, 0)
        ends = {GOAL: "goal", FAILED: "failed", -signal.SIGPROF: "late"}
        end = ends.get(os.waitstatus_to_exitcode(status), "error")
        print(end, f"{usage.ru_utime + usage.ru_stime:.2f}", flush=True)


if __name__ == "__main__":
    main()
