"""Generates recursions over lists, whose clauses overlap, cut, throw and repeat their tests.

Each predicate is p(+List, +Integer, -List, -Integer), and ends since it recurs only on a tail.
"""

import itertools
import random
from dataclasses import dataclass, replace

COMPARISONS = ["<", ">", "=<", ">=", "=:=", "=\\=", "==", "\\==", "=", "\\="]


@dataclass(frozen=True)
class Bound:
    """What has a value at some point of a clause."""

    integers: tuple
    lists: tuple
    tails: tuple

    def plus(self, integer=None, items=None):
        integers = (*self.integers, integer) if integer else self.integers
        return replace(self, integers=integers, lists=(*self.lists, items) if items else self.lists)


def generate(seed, count):
    """The text of the predicates p0, p1 and so on."""
    writer = Writer(random.Random(seed))
    return "\n".join(clause for number in range(count) for clause in writer.predicate(number))


class Writer:
    def __init__(self, chance):
        self.chance, self.names, self.number = chance, itertools.count(), 0
        self.tests, self.calls = [], 0

    def predicate(self, number):
        self.number, self.tests = number, []
        shapes = ["[]", "[H|T]"]
        others = ["[H|T]", "[H|T]", "[H]", "[H, G|T]", "[1|T]", "[H, H|T]", "L", "[]"]
        shapes += self.chance.sample(others, self.chance.randrange(3))
        self.chance.shuffle(shapes)
        return [self.clause(shape) for shape in shapes]

    def clause(self, shape):
        second = self.chance.choice("AAAAAA01")
        integers = tuple(name for name in "HGA" if name in shape + second)
        lists = tuple(name for name in "TL" if name in shape)
        bound, self.calls = Bound(integers, lists, ("T",) if "T" in shape else ()), 0
        body, bound = self.conjunction(bound, 0)
        if bound.tails and not self.calls:
            call, bound = self.call(bound, self.number)
            body += f", {call}{self.chance.choice(['', '', '', ', !'])}"
        last = self.chance.random() < 0.7
        items, integer = self.items(bound, last), self.integer(bound, last)
        return f"p{self.number}({shape}, {second}, {items}, {integer}) :- {body}."

    def fresh(self):
        return f"V{next(self.names)}"

    def integer(self, bound, last=False):
        if last and bound.integers:
            return bound.integers[-1]
        return self.chance.choice([*bound.integers * 3, "0", "1", "2"])

    def items(self, bound, last=False):
        tail = bound.lists[-1] if last and bound.lists else self.chance.choice([*bound.lists, "[]"])
        front = [self.integer(bound) for _ in range(self.chance.choice([0, 0, 1, 1, 2]))]
        return f"[{', '.join(front)}|{tail}]" if front else tail

    def test(self, bound):
        """Often one that another clause has made, or its opposite."""
        known = [each for each in self.tests if each[1] <= {*bound.integers, *"012"}]
        if known and self.chance.random() < 0.5:
            return self.chance.choice(["", "\\+ "]) + self.chance.choice(known)[0]
        a, b = self.integer(bound), self.integer(bound)
        if self.chance.random() < 0.3:
            text = self.chance.choice([f"b({a})", f"e({a}, {b})", "e(0, 1)"])
        else:
            text = f"{a} {self.chance.choice(COMPARISONS)} {b}"
        self.tests.append((text, {a, b}))
        return text

    def call(self, bound, number):
        self.calls += number == self.number
        given = "T" if number == self.number else self.chance.choice([*bound.tails, "[1, 0]"])
        items, integer = self.fresh(), self.fresh()
        text = f"p{number}({given}, {self.integer(bound)}, {items}, {integer})"
        return text, bound.plus(integer, items)

    def conjunction(self, bound, depth):
        goals = []
        for _ in range(self.chance.randrange(3)):
            goal, bound = self.goal(bound, depth)
            goals.append(goal)
        return ", ".join(goals) or "true", bound

    def giving(self, variable, bound, depth):
        body, inner = self.conjunction(bound, depth + 1)
        return f"{body}, {variable} = {self.integer(inner, last=True)}"

    def goal(self, bound, depth):
        new, a, b = self.fresh(), self.integer(bound), self.integer(bound)
        kinds = ["test"] * 4 + ["cut", "sum", "sum", "fact", "member", "recur", "other"]
        nested = ["if", "if", "or", "not", "once", "findall", "catch"]
        match self.chance.choice(kinds + nested * (depth < 2)):
            case "cut":
                return "!", bound
            case "sum":
                return f"{new} is ({a} {self.chance.choice('+-*')} {b}) mod 4", bound.plus(new)
            case "fact":
                return self.chance.choice([f"a({new})", f"e({a}, {new})"]), bound.plus(new)
            case "member":
                return f"member({new}, [{a}, {b}])", bound.plus(new)
            case "recur" if bound.tails and self.calls < 2:
                return self.call(bound, self.number)
            case "other" if self.number % 2:
                return self.call(bound, self.number - 1)
            case "if":
                test = self.test(bound)
                then, otherwise = (self.giving(new, bound, depth) for _ in range(2))
                arrow = self.chance.choice(["->", "->", "*->"])
                return f"( {test} {arrow} {then} ; {otherwise} )", bound.plus(new)
            case "or":
                first, second = (self.giving(new, bound, depth) for _ in range(2))
                return f"( {first} ; {second} )", bound.plus(new)
            case "not":
                return f"\\+ ( {self.giving(new, bound, depth)}, b({new}) )", bound
            case "once":
                return f"once(( {self.giving(new, bound, depth)} ))", bound.plus(new)
            case "findall":
                items, each = self.fresh(), self.giving(new, bound, depth)
                return f"findall({new}, ( {each} ), {items})", bound.plus(items=items)
            case "catch":
                ball, test = self.fresh(), self.test(bound)
                goal = f"( {test} -> throw(got({a})) ; {self.giving(new, bound, depth)} )"
                return f"catch({goal}, got({ball}), {new} = {ball})", bound.plus(new)
        return self.test(bound), bound
