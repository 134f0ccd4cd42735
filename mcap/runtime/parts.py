"""Takes facts and actions apart, for a policy that learns from what they are made of.

runtime/cursor.py describes the parts, and runtime/native/library/parts.py lists the same ones.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

from mcap.runtime.cursor import ARGUMENT, DEEPEST_LEAF, HEAD, MOST_ITEMS, MOST_PARTS, Part
from mcap.support.keys import LOW_63, digest, functor_key, mix
from mcap.terms.ground import Ground, indicator, is_list, part_key


def parts_of(terms: Iterable[Ground]) -> list[Part]:
    """Return the parts of these terms, or none if they are too many."""
    found: list[Part] = []
    for term in terms:
        if term.__class__ is str or term.__class__ is tuple and not is_list(term):
            name, arity = indicator(term)
            key, arguments = functor_key(digest(name), arity) & LOW_63, term[1:] if arity else ()
        else:
            key, arguments = 0, (term,)
        own = [part for each in arguments for part in _argument(each)]
        found += [Part(HEAD, key, float(len(own))), *own]
    return found if len(found) <= MOST_PARTS else []


def _argument(term: Ground) -> Iterator[Part]:
    yield _part(ARGUMENT, term)
    if term.__class__ is tuple:
        yield from _leaves(ARGUMENT, term, DEEPEST_LEAF)


def _leaves(path: int, term: Ground, depth: int) -> Iterator[Part]:
    if term.__class__ is not tuple or depth == 0:
        yield _part(path, term)
        return
    items = term[1 : 1 + MOST_ITEMS]
    for position, item in enumerate(items):
        yield from _leaves(mix(path, position + 1), item, depth - 1)
    if is_list(term):
        yield _part(mix(path, 0), len(items))


def _part(path: int, term: Ground) -> Part:
    number = float(term) if isinstance(term, int | float) else math.nan
    return Part(path, part_key(term) & LOW_63, number)
