"""Compares what an engine makes of an `Example` with what plain swipl makes of it."""

import math
import tempfile
from dataclasses import replace
from pathlib import Path

import plain_swipl

import mcap

# What `yes` and `no` earn, so that a q tells which of them followed.
YES, NO = 1000.125, -3000.375


def with_actions(example):
    """The example, where `go(N)` leads to state N and `saw/3` shows a solution."""
    everything = sorted({fact for state in example.states for fact in state})
    lines = [
        "poss(saw(Guard, X, Y)) :- ground(Guard-X-Y).",
        "poss(yes). poss(no).",
        *(f"poss(go({index}))." for index in range(len(example.states))),
        f"cost(yes, {-YES}). cost(no, {-NO}).",
    ]
    for index, state in enumerate(example.states):
        effects = ", ".join(("+" if fact in state else "-") + fact for fact in everything)
        lines.append(f"outcome(go({index}), 1, [{effects}]).")
    rules = "\n".join([":- discontiguous poss/1.", example.files["domain.pl"], *lines, ""])
    return replace(example, files=example.files | {"domain.pl": rules})


def ask_swipl(example):
    """Plain swipl's `Answers` in each of the example's states."""
    with tempfile.TemporaryDirectory() as folder:
        with_actions(example).write(Path(folder))
        try:
            return plain_swipl.ask(folder, example.states, example.guards)
        except plain_swipl.SwiplError as error:
            error.add_note(str(example))
            raise


def shown(answers, guard):
    return {(solution["X"], solution["Y"]) for solution in answers.solutions[guard]}


def questions(example, answers):
    """Yield a state's index, a program, a horizon, and each action's right q (None if terminal).

    Every action is deterministic and leaves no choice after it, so one visit gives its exact q.
    """
    moves = {f"go({index})": there for index, there in enumerate(answers)}
    guards = " + ".join(
        f"?({guard}) {{ saw({index}, X, Y) }}" for index, guard in enumerate(example.guards)
    )
    start = next((index for index, here in enumerate(answers) if not here.terminal), None)
    # First what only the search sees, since a planner may ask Prolog itself about its root.
    for guard in example.guards if start is not None else ():
        right = {
            move: there.reward
            + (0 if there.terminal else there.reward + (YES if shown(there, guard) else NO))
            for move, there in moves.items()
        }
        yield start, f"({' + '.join(moves)}); if ({guard}) {{ yes }} else {{ no }}", 2, right
    for index, here in enumerate(answers):
        right = dict.fromkeys(here.poss, here.reward)
        right |= {"yes": here.reward + YES, "no": here.reward + NO}
        right |= {move: there.reward for move, there in moves.items()}
        for which, guard in enumerate(example.guards):
            right |= {f"saw({which},{x},{y})": here.reward for x, y in shown(here, guard)}
        yield index, f"any + {guards}", 1, None if here.terminal else right


def differences(example, answers, engine):
    """Where the engine, given the example's files, departs from the answers."""
    found = []
    with tempfile.TemporaryDirectory() as folder:
        with_actions(example).write(Path(folder))
        domain = mcap.load_domain(folder)
        asked = list(questions(example, answers))
        # One task for all the programs, rather than one for each.
        everything = domain.parse(" + ".join(f"({program})" for _, program, _, _ in asked))
        mcap.Planner(domain, everything, mcap.Settings(engine=engine))
        for index, program, horizon, right in asked:
            playouts = len(right or ()) + 2
            options = mcap.Settings(engine=engine, horizon=horizon, discount=1, playouts=playouts)
            state = domain.state(example.states[index])
            decision = mcap.Planner(domain, domain.parse(program), options, state=state).plan()
            if wrong := list(departures(decision, right)):
                found.append("\n  ".join([f"in state {index}, under {program}", *wrong[:12]]))
    return found


def departures(decision, right):
    if (decision.end == "terminal") != (right is None):
        yield f"terminal is {right is not None}, in swipl {right is None}"
    elif right is not None:
        values = {option.action: option.q for option in decision.options}
        yield from (f"{action} is not offered" for action in sorted(right.keys() - values.keys()))
        yield from (f"{action} is offered" for action in values if action not in right)
        for action, q in values.items():
            if action in right and (q is None or not math.isclose(q, right[action], abs_tol=1e-6)):
                yield f"{action} has q {q}, in swipl {right[action]}"
