"""What people write for the predicates and defaults that MCAP reads, and what to tell them."""

from __future__ import annotations

import os
import re
from functools import lru_cache
from typing import NamedTuple

from mcap.domain.picture import ARITIES


class Meant(NamedTuple):
    """`synonyms` can mean little else. `hints` may be ordinary helpers, so they count only if
    their clauses hold `evidence`, or if the domain lacks `predicate` and that has a `loss`.

    A word stands for any arity, unless it gives one.
    """

    predicate: str
    advice: str
    synonyms: str = ""
    hints: str = ""
    evidence: str = ""
    loss: str = ""


_SETTINGS = {
    "horizon": "depth maxdepth searchdepth lookahead planninghorizon",
    "discount": "gamma discountfactor discountrate",
    "steps": "maxsteps numsteps episodelength",
    "playouts": "simulations iterations rollouts samples budget",
    "estimate": "heuristic",
    "rollout": "rolloutdepth rolloutlength",
}

DECLARATION = Meant(
    "", "declare fluents with a directive, as in `:- fluent at/1.`", "", "fluent", "facts"
)

MEANINGS = (
    Meant(
        "poss/1",
        "write poss/1, as in poss(Action) :- Condition, with no argument for the state",
        "possible precondition precond applicable executable",
        "action legal can cando allowed available enabled valid pre",
        "of_cause",
        "every action is possible",
    ),
    Meant(
        "outcome/3",
        "write outcome/3, as in outcome(Action, Probability, [-Old, +New]), "
        "with probability 1 if it is certain",
        "effect postcondition",
        "transition result causes successor next adds deletes add del delete dynamics",
        "of_cause",
        "no action changes the state",
    ),
    Meant(
        "event/1",
        "write event/1, as in event(Event) :- Condition, and put its chance in outcome/3",
        "exogenous exog exogenousevent randomevent",
        "happens occurs",
        "of_cause",
    ),
    Meant(
        "reward/1",
        "write reward/1, as in reward(R) :- Condition, for a state; an action's reward is a "
        "negative cost/2, as in cost(Action, -10)",
        "payoff",
        "utility score gain bonus penalty/1 objective",
        "of_cause",
        "every reward is 0",
    ),
    Meant(
        "cost/2",
        "write cost/2, as in cost(Action, C), or cost(_, C) for every action",
        hints="price/2 penalty/2 expense/2",
        evidence="of_cause",
    ),
    Meant(
        "terminal/0",
        "write terminal/0, as in terminal :- Condition, with no argument for the state",
        "goal/0 terminate/0 terminated terminates/0 termination final/0 done/0 finished/0 "
        "gameover episodeover goalreached/0",
        "goal/1 final/1 done/1 end/0 over/0 stop/0 won/0 win/0 solved/0 success/0 absorbing",
        loss="no state ends the episode",
    ),
    Meant("metric/2", "write metric/2, as in metric(Name, Value)", "measure/2 statistic/2 kpi/2"),
    Meant(
        "default/2",
        "write default/2, as in default(horizon, 10)",
        hints="setting/2 option/2 config/2 parameter/2 param/2 set/2",
        evidence="of_setting",
    ),
    *(
        Meant(f"picture_{kind}/{arity}", f"write picture_{kind}/{arity}; see docs/replay.md")
        for kind, arity in ARITIES.items()
    ),
    Meant(
        "",
        "write the initial state as plain facts of the fluents, such as at(hall)",
        "initial/1 initially/1 initialfact/1",
        "init start initial holds",
        "of_fluent",
    ),
    DECLARATION,
    *(
        Meant("", f"write default({name}, Value)", synonyms)
        for name, synonyms in {
            "horizon": "horizon/1 planninghorizon/1 lookahead/1",
            "discount": "discount/1 gamma/1 discountfactor/1",
            "steps": "steps/1 maxsteps/1 episodelength/1",
            "playouts": "playouts/1 simulations/1 rollouts/1",
        }.items()
    ),
)

_FILLERS = {"is", "get", "action", "actions", "state", "states", "step", "function", "of"}
# A shorter word is one slip away from many an ordinary one: pos, post, even.
_LONG = 6


@lru_cache(maxsize=4096)
def _stem(name: str) -> str:
    """Without case, quotes, underscores, and the fillers of a name such as is_terminal_state."""
    words = [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[^\W_][^\W_A-Z]*", name)]
    return "".join([word for word in words if word not in _FILLERS] or words)


@lru_cache(maxsize=4096)
def sure_meaning(predicate: str) -> Meant | None:
    """What the name and arity alone tell that a predicate stands for."""
    return next((meant for meant in MEANINGS if _is_sure(predicate, meant)), None)


def _is_sure(predicate: str, meant: Meant) -> bool:
    name, _, arity = meant.predicate.partition("/")
    written = _stem(predicate.rpartition("/")[0])
    is_swap = predicate.endswith(f"/{arity}") and sorted(written) == sorted(name)
    return _is_among(predicate, f"{_stem(name)} {meant.synonyms}") or (
        is_swap and _is_one_slip(written, name)
    )


def is_hinted(predicate: str, meant: Meant) -> bool:
    name, _, arity = meant.predicate.partition("/")
    written, _, count = predicate.rpartition("/")
    return _is_among(predicate, meant.hints) or (
        count == arity and _is_one_slip(_stem(written), name)
    )


def meant_setting(name: str) -> str | None:
    """The name in default/2 that another stands for."""
    for setting, synonyms in _SETTINGS.items():
        if _stem(name) in (setting, *synonyms.split()):
            return setting
    return None


def _is_among(predicate: str, words: str) -> bool:
    name, _, arity = predicate.rpartition("/")
    written = _stem(name)
    for entry in words.split():
        word, _, count = entry.partition("/")
        is_slip = len(word) >= _LONG and _is_one_slip(written, word)
        if count in ("", arity) and (written in (word, f"{word}s") or is_slip):
            return True
    return False


def _is_one_slip(first: str, second: str) -> bool:
    """A letter is added, dropped or changed, or two have changed places."""
    for _ in range(2):
        same = len(os.path.commonprefix([first, second]))
        first, second = first[same:][::-1], second[same:][::-1]
    return max(len(first), len(second)) <= 1 or (len(first) == 2 and first == second[::-1])
