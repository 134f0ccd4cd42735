"""Source for applying effects, with a copy of the library's code for each fluent.

Each copy has its fluent's layout as constants, and branches that the processor learns apart.
"""

from __future__ import annotations

from collections.abc import Mapping

from mcap.runtime.native.relation import Relation

# More copies take longer to compile than they save.
_MOST_COPIES = 12
_MOST_ARITY = 8


def change_source(fluents: Mapping[int, Relation]) -> str:
    """Of `change_fluents`, for which additions outlast deletions. `fluents` go by functor."""
    copied = [each for each in fluents.items() if each[1].arity <= _MOST_ARITY][:_MOST_COPIES]
    lines = ["def change_fluents(happened):"]
    for sign, verb in (("MINUS", "remove"), ("PLUS", "insert")):
        lines += [
            " lists = happened",
            " while lists != at.NIL:",
            "  effects, lists = M[lists + 1], M[lists + 2]",
            "  while effects != at.NIL:",
            "   effect, effects = M[effects + 1], M[effects + 2]",
            f"   if M[effect] != at.{sign} + 1: continue",
            "   fact = M[effect + 1]",
        ]
        for functor, relation in copied:
            row = f"{verb}_row({relation.cells}, fact, {relation.arity})"
            lines.append(f"   if M[fact] == {functor}: {row}; continue")
        lines.append(f"   {verb}(fact)")
    return "\n".join([*lines, " tidy()"])
