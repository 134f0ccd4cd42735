"""Reads tests/fixtures/plain_prolog/samples, where each text file holds the samples of one kind.

`=== name` begins a sample's domain.pl, and `--- path` a further file of it. A sample defines
points/1, which `LAMPS` makes the reward. A comment `% Impure:` marks one that docs/domains.md calls
impure, and that `solve` may therefore refuse. To write a sample out as a domain:

    python tests/runtime/samples.py tables/max /tmp/max
"""

import itertools
import re
import sys
from pathlib import Path

FIXTURES = Path(__file__).parents[1] / "fixtures" / "plain_prolog"
# For each action, the state that it leads to. There is one for every set of lamps.
STATES = {
    "light_" + ("".join(lamps) or "none"): [f"lit({lamp})" for lamp in lamps]
    for count in range(4)
    for lamps in itertools.combinations("pqr", count)
}


def outcome(action, facts):
    """The facts are added backwards, which must not show in the order of a fluent's solutions."""
    effects = ["-lit(p)", "-lit(q)", "-lit(r)", *(f"+{fact}" for fact in reversed(facts))]
    return f"outcome({action}, 1, [{', '.join(effects)}])."


LAMPS = "\n".join(
    [
        ":- fluent lit/1.",
        "lit(p).",
        "watts(p, 1). watts(q, 3). watts(r, 9).",
        *(f"poss({action})." for action in STATES),
        *itertools.starmap(outcome, STATES.items()),
        "reward(R) :- points(R).",
        "default(horizon, 1). default(discount, 1).",
    ]
)


def sections(mark, text):
    """The text before the first heading, and the (heading, text) pairs after it."""
    first, *rest = re.split(rf"^{mark} (.+)\n", text, flags=re.MULTILINE)
    return first, zip(rest[::2], rest[1::2], strict=True)


def read_samples():
    for path in sorted((FIXTURES / "samples").glob("*.txt")):
        for name, text in sections("===", path.read_text(encoding="utf-8"))[1]:
            rules, others = sections("---", text)
            yield f"{path.stem}/{name}", {"domain.pl": f"{LAMPS}\n\n{rules}", **dict(others)}


SAMPLES = dict(read_samples())


def write(name, folder):
    for path, text in SAMPLES[name].items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(text, encoding="utf-8")
    return folder


if __name__ == "__main__":
    write(sys.argv[1], Path(sys.argv[2]))
