"""The Prolog that every Gymnasium domain has, and how it gives way to the user's rules."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from mcap.errors import McapError
from mcap.frontends.gym.masks import MASKED
from mcap.frontends.gym.world import DONE
from mcap.swipl.module import PrologModule

_LONGEST_HORIZON = 100
_STEPS_WITHOUT_LIMIT = 200

_UNMASK = f"""\
event(masks_expire) :- once({MASKED}(_)).
outcome(masks_expire, 1, Effects) :- findall(-{MASKED}(N), {MASKED}(N), Effects).
"""


def common_rules(actions: range, length: int | None) -> str:
    return (
        f":- fluent {DONE}/0.\n"
        f":- fluent {MASKED}/1.\n"
        ":- multifile poss/1.\n"
        f"action(act(N)) :- between({actions[0]}, {actions[-1]}, N).\n"
        f"terminal :- {DONE}.\n"
        "default(discount, 1).\n"
        f"default(horizon, {min(length or _LONGEST_HORIZON, _LONGEST_HORIZON)}).\n"
        f"default(steps, {length or _STEPS_WITHOUT_LIMIT}).\n"
    )


@dataclass(frozen=True, kw_only=True)
class Completion:
    """`has_gaps` tells that there are facts `missing_action(State, N)`.

    `flaw` says why the generated dynamics are wrong, so that only declared ones will do.
    """

    obeys_masks: bool
    is_simulated: bool = False
    has_gaps: bool = False
    flaw: str | None = None

    def __call__(self, rules: PrologModule | None) -> Mapping[str, str]:
        is_declared = rules is not None and rules.defines("outcome/3")
        if self.flaw and not is_declared:
            raise McapError(self.flaw)
        texts = {"<the possible actions>": self._possible(rules)}
        if self.obeys_masks and (is_declared or not self.is_simulated):
            # A mask holds for one step, and only a copy of the environment tells the next.
            texts["<the end of a mask>"] = _UNMASK
        return texts

    def _possible(self, rules: PrologModule | None) -> str:
        bans = [f"{MASKED}(N)"] * self.obeys_masks
        bans += ["state(S), missing_action(S, N)"] * self.has_gaps
        allowed = "".join(f", \\+ (Action = act(N), {ban})" for ban in bans)
        if rules is None or not _narrows(rules):
            return f"poss(Action) :- action(Action){allowed}.\n"
        if not bans:
            return ""
        # Clauses can only add solutions, so the user's own get the bans as they are loaded.
        return (
            f"term_expansion((poss(Action) :- Body), (poss(Action) :- Body{allowed})).\n"
            f"term_expansion(poss(Action), (poss(Action) :- true{allowed})).\n"
        )


def _narrows(rules: PrologModule) -> bool:
    """Whether some clause of their poss/1 is about the environment's actions."""
    return rules.defines("poss/1") and not rules.ask('check_action("act(_)")', "poss/1")
