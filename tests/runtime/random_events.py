"""Generates domains whose events meet on few facts, and says plainly what those events do.

Facts are tuples. Probabilities are multiples of 1/4, so four numbers stand for all of an event's
luck, and trying their combinations gives the exact distribution.
"""

import itertools
import random
from collections import Counter
from typing import NamedTuple

LUCKS = (0.125, 0.375, 0.625, 0.875)
START = frozenset([("n", 1), ("stock", "a", 1), ("stock", "b", 2), ("lamp",), ("seen", 0)])
COUNTERS = (("n",), ("stock", "a"), ("stock", "b"))

# In the standard order, each with the way to write it.
NAMES = [
    ("2", 2), ("10", 10), ("'B'", "B"), ("sale", "sale"), ("z(9)", ("z", 9)), ("z(10)", ("z", 10)),
    ("z(a)", ("z", "a")), ("a(0, 0)", ("a", 0, 0)),
]  # fmt: skip


def text(fact):
    name, *arguments = fact
    return f"{name}({','.join(map(str, arguments))})" if arguments else name


def values(state, counter):
    return sorted(fact[-1] for fact in state if fact[:-1] == counter)


class Clause(NamedTuple):
    """An outcome reads the least value V of a counter, and has the chance `quarters[V % 2] / 4`.

    An effect is a sign and a fact, whose last argument may be `_`, `V`, `Up` or `Down`.
    """

    counter: tuple
    quarters: tuple
    effects: list
    style: str

    def prolog(self, event):
        listed = f"[{', '.join(sign + text(fact) for sign, fact in self.effects)}]"
        body = (
            f"once({text((*self.counter, 'V'))}), Up is V + 1, Down is V - 1, "
            f"( V mod 2 =:= 0 -> P = {self.quarters[0]}/4 ; P = {self.quarters[1]}/4 )"
        )
        if self.style == "built":
            return f"outcome({event}, P, Es) :- {body}, findall(E, member(E, {listed}), Es)."
        return f"outcome({event}, P, {listed}) :- {body}{', unknown' * (self.style == 'prolog')}."

    def solved(self, state):
        """Gives the chance, the deleted facts and the added ones, or None."""
        if not (found := values(state, self.counter)):
            return None
        known = {"V": found[0], "Up": found[0] + 1, "Down": found[0] - 1}
        deleted, added = set(), set()
        for sign, written in self.effects:
            fact = tuple(known.get(each, each) for each in written)
            if sign == "+":
                added.add(fact)
            else:
                deleted |= {each for each in state if matches(fact, each)}
        return self.quarters[found[0] % 2] / 4, deleted, added


def matches(pattern, fact):
    pairs = zip(pattern, fact, strict=False)
    return len(pattern) == len(fact) and all(wanted in ("_", own) for wanted, own in pairs)


class Event(NamedTuple):
    """It holds while its counter has a value of at least `least`."""

    written: str
    term: object
    counter: tuple
    least: int
    clauses: list

    def holds(self, state):
        return any(value >= self.least for value in values(state, self.counter))

    def drawn(self, state, luck):
        """Gives the deleted facts and the added ones."""
        total = 0
        for found in filter(None, (each.solved(state) for each in self.clauses)):
            total += found[0]
            if luck < total and self.holds(state):
                return found[1:]
        return set(), set()


def random_effects(chance, counter):
    other, new = chance.choice(COUNTERS), chance.choice(["Up", "Up", "Down", "Down", "V", 0])
    change = [("-", (*counter, chance.choice("VV_"))), ("+", (*counter, new))]
    extra = [
        [], [], [], [("-", (*other, "_")), ("+", (*other, "V"))], [("+", ("seen", "V"))],
        [("-", ("seen", "_"))], [("-", ("lamp",))], [("+", ("lamp",))], [("+", (*other, 1))],
        [("-", ("lamp",)), ("+", ("lamp",))], [("-", ("stock", "_", 1)), ("+", ("stock", "c", 0))],
        [("-", (*other, "_"))],
    ]  # fmt: skip
    effects = change * (chance.random() < 0.8) + chance.choice(extra)
    if chance.random() < 0.3:
        chance.shuffle(effects)
    return effects


def random_events(seed):
    """Gives five events, in the standard order."""
    chance, events = random.Random(seed), []
    styles = ["plain", "plain", "plain", "built", "prolog"][: chance.choice([3, 4, 5])]
    for number in sorted(chance.sample(range(len(NAMES)), 5)):
        own = chance.choice(COUNTERS[: chance.choice([1, 3, 3])])
        clauses = [
            Clause(
                own,
                (chance.randint(0, 2), chance.randint(1, 2)),
                random_effects(chance, own),
                chance.choice(styles),
            )
            for _ in range(chance.randint(1, 2))
        ]
        events.append(Event(*NAMES[number], own, chance.choice([-9, -9, 1]), clauses))
    return events


def prolog(events):
    """Writes the domain, with the events against their order."""
    return "\n".join([
        ":- fluent n/1, stock/2, lamp/0, seen/1.",
        ":- style_check(-singleton).",
        *(f"{text(fact)}." for fact in sorted(START, key=str)),
        "poss(wait).",
        "unknown :- format(atom(_), '', []), current_op(_, _, +), !, clause(poss(_), _).",
        *(
            f"event({each.written}) :- {text((*each.counter, 'V'))}, V >= {each.least}."
            for each in reversed(events)
        ),
        *(clause.prolog(each.written) for each in reversed(events) for clause in each.clauses),
    ])  # fmt: skip


def replaced(deleted, added):
    return {old for old in deleted if any(old[0] == new[0] for new in added)}


def after(events, start, lucks):
    """Gives the state that the events leave with these lucks."""
    state, new, taken = set(start), set(), set()
    for event, luck in zip(events, lucks, strict=True):
        deleted, added = event.drawn(start, luck)
        own = replaced(deleted, added)
        if own & taken:
            deleted, added = event.drawn(state, luck)
            own |= replaced(deleted, added)
            new -= deleted
        state = state - (deleted - new) | added
        new, taken = new | added, taken | own
    return frozenset(state)


def distribution(events, start):
    every = itertools.product(LUCKS, repeat=len(events))
    counts = Counter(after(events, start, lucks) for lucks in every)
    return {state: count / len(LUCKS) ** len(events) for state, count in counts.items()}
