"""Fewer jumps and variables, for the compiler and for people who read a task."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from mcap.task.task import LOOPS, Code, Node, bodies, statements

# Deeper chains of `else` would pass Python's limit on indentation.
MOST_NESTING = 24


def simplified(code: Code) -> Code:
    used = Counter(each for statement in statements(code) for each in variables_read(statement))
    return _Simplifier(used).code(code, frozenset(), 0)


def variables_read(statement: Node) -> Iterator[Node]:
    """Also those that a loop binds."""
    skipped = 2 if statement[0] == "let" else 1
    return variables_in(statement[skipped : len(statement) - len(bodies(statement))])


def variables_in(node: Any) -> Iterator[Node]:
    if node.__class__ is not tuple or not node or node[0] in ("const", "note", "fluent"):
        return
    if node[0] == "var":
        yield node
    else:
        for part in {"small": node[:2], "entry": node[:2], "ask": node[4:]}.get(
            node[0] if node[0].__class__ is str else "", node
        ):
            yield from variables_in(part)


def renamed(node: Any, names: Mapping[Node, Node]) -> Any:
    """With other variables in place of some that `variables_in` finds."""
    if node.__class__ is not tuple or not node or node[0] in ("const", "note", "fluent"):
        return node
    if node[0] == "var":
        return names.get(node, node)
    if node[0] in ("small", "entry"):
        return node[0], renamed(node[1], names), node[2]
    fixed = 4 if node[0] == "ask" else 0
    return *node[:fixed], *[renamed(each, names) for each in node[fixed:]]


def escapes(code: Code) -> set[int]:
    """The labels of the enclosing blocks that the code may leave."""
    inner = list(statements(code))
    own = {each[1] for each in inner if each[0] == "block"}
    return {each[1] for each in inner if each[0] == "leave"} - own


def _ends(code: Code) -> bool:
    """Whether control never passes the end of the code."""
    return any(
        each[0] in ("leave", "bail") or each[0] == "if" and _ends(each[2]) and _ends(each[3])
        for each in code
    )


class _Simplifier:
    def __init__(self, used: Counter[Node]) -> None:
        self._used = used

    def code(self, code: Code, ending: frozenset[int], depth: int) -> Code:
        """`ending` are the blocks that end where this code does."""
        done: list[Node] = []
        for index, statement in enumerate(code):
            last = index == len(code) - 1
            own = ending if last else frozenset()
            match statement:
                case ("leave", label):
                    return (*done, *([] if label in ending else [statement]))
                case ("bail", _):
                    return (*done, statement)
                case ("let", target, ("part" | "term", *_)) if target not in self._used:
                    pass
                case ("let", target, ("term", source)) if self._only_computes(done[-1:], source):
                    done[-1] = "let", target, done[-1][2]
                case ("if", test, then, otherwise):
                    if not last and depth < MOST_NESTING and _ends(then):
                        joined = "if", test, then, (*otherwise, *code[index + 1 :])
                        return (*done, *self.code([joined], ending, depth))
                    branches = [self.code(each, own, depth + 1) for each in (then, otherwise)]
                    done.append(("if", test, *branches))
                case ("block", label, body):
                    body = self.code(body, own | {label}, depth)
                    done += [("block", label, body)] if label in escapes(body) else body
                case (kind, *parts, body) if kind in (*LOOPS, "remember"):
                    done.append((kind, *parts, self.code(body, frozenset(), depth + 1)))
                case _:
                    done.append(statement)
        return tuple(done)

    def _only_computes(self, last: Code, variable: Node) -> bool:
        """Whether that statement, if any, gives the variable a number that is read just once."""
        return self._used[variable] == 1 and any(
            each[:2] == ("let", variable) and each[2][0] in ("sum", "eval") for each in last
        )
