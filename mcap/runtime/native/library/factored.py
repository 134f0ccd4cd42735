"""The cursor on a factored task, whose steps task/factored/evaluate.py defines.

The state is BITS: the truths, packed, and then the numbers. The fluents follow it only when
rules are about to read them, and BITS_BEFORE is what they hold.
"""

from __future__ import annotations

import math

from mcap.keys import LOW_63, TO_UNIT
from mcap.runtime.cursor import MOST_OUTCOMES, MOVING
from mcap.runtime.native import layout as at
from mcap.runtime.native.library.branches import CHAIN, POINT, find_saved, reserve_saved
from mcap.runtime.native.library.joint import choose_term, draw_action
from mcap.runtime.native.library.numbers import as_word
from mcap.runtime.native.library.options import list_options, pick
from mcap.runtime.native.library.relations import forget_built, insert, remove, tidy
from mcap.runtime.native.library.step import (
    address,
    choose,
    is_terminal,
    state_estimate,
    state_reward,
)
from mcap.runtime.native.library.terms import absorb, arity_of, build, host, mix, mix64
from mcap.runtime.native.subset import (
    M,
    as_bits,
    as_real,
    call,
    call_real,
    inline,
    lowest_bit,
    magnitude,
    memory,
)
from mcap.task.factored.evaluate import HEADS, TAILS
from mcap.terms.ground import INTEGER_BOUND

# How a number is written, if not as one of a table of objects.
AS_WHOLE, AS_REAL = range(2)


@inline
def copy_words(source: int, target: int) -> None:
    for word in range(M[at.BIT_WORDS]):
        M[target + word] = M[source + word]


def factored_restart(seed: int) -> None:
    copy_words(M[at.ROOT_BITS], M[at.BITS])
    M[at.POINT], M[at.SEED], M[at.AT_ROOT] = M[at.ROOT_POINT], seed, 1
    forget_built()


def factored_identity() -> int:
    key = M[at.FOREIGN_KEY] + M[at.AT_ROOT] * M[at.FOCUS_KEY]
    for cell in range(M[at.BITS], M[at.BITS] + M[at.BIT_WORDS]):
        key = absorb(absorb(key, M[cell]), 0)
    return mix(key, M[M[at.POINT]])


def number_fact(word: int, bits: int) -> int:
    """0 for a number that has none."""
    record, value = M[at.NUMBER_FACTS] + 2 * (word - M[at.TRUTH_WORDS]), as_real(bits)
    if not magnitude(value) < (math.inf if M[record + 1] == AS_REAL else float(INTEGER_BOUND)):
        return 0
    arity = arity_of(M[record])
    fact = build(arity + 1)
    for offset in range(arity):
        M[fact + offset] = M[M[record] + offset]
    if M[record + 1] == AS_REAL:
        M[fact + arity] = as_word(value)
    else:
        M[fact + arity] = M[M[record + 1] + int(value)] if M[record + 1] else int(value)
    return fact


def update_fluents() -> None:
    """Deletions come first, since an addition often takes a deleted row."""
    bits, before, facts = M[at.BITS], M[at.BITS_BEFORE], M[at.BIT_FACTS]
    for adds in range(2):
        for word in range(M[at.TRUTH_WORDS]):
            flipped = (M[bits + word] ^ M[before + word]) & M[M[at.READ_BITS] + word]
            flipped &= M[bits + word] if adds else M[before + word]
            while flipped:
                change_fact(M[facts + 64 * word + lowest_bit(flipped)], adds)
                flipped &= flipped - 1
        for word in range(M[at.TRUTH_WORDS], M[at.BIT_WORDS]):
            if M[bits + word] != M[before + word] and M[M[at.READ_BITS] + word]:
                change_fact(number_fact(word, M[(bits if adds else before) + word]), adds)
    copy_words(bits, before)
    if M[at.CHANGED]:
        tidy()


@inline
def change_fact(fact: int, adds: int) -> None:
    if fact and adds:
        insert(fact)
    elif fact:
        remove(fact)


@inline
def show_state() -> None:
    if M[at.READ_BITS]:
        update_fluents()


def factored_reward() -> float:
    if M[at.REWARD] == 0:
        return 0.0
    show_state()
    return state_reward()


def factored_terminal() -> bool:
    if M[at.TERMINAL] == 0:
        return call(M[at.END_FUNCTION], memory()) != 0
    show_state()
    return is_terminal()


def factored_estimate() -> float:
    show_state()
    return state_estimate()


def factored_options() -> int:
    show_state()
    return list_options()


def factored_pick() -> int:
    if M[at.IS_PLAIN] and draw_action(M[at.SEED]):
        M[at.ACTION], M[at.REST] = 0, M[at.POINT]  # It is chosen already.
        return MOVING
    show_state()
    return pick()


@inline
def choose_option(option: int) -> bool:
    show_state()
    return choose(option)


def factored_take(option: int) -> float:
    return factored_advance() if choose_option(option) else 0.0


@inline
def set_action() -> None:
    if M[at.ACTION] != 0 and not choose_term(M[at.ACTION]):
        host(at.NO_ACTION, M[at.ACTION], 0)
    M[at.POINT], M[at.AT_ROOT] = M[at.REST], 0
    forget_built()


@inline
def transition() -> float:
    M[at.STEPS] += 1
    reward = call_real(M[at.STEP_FUNCTION], memory())
    if not magnitude(reward) < math.inf:
        host(at.BAD_REWARD, as_bits(reward), 0)
    return reward


def factored_advance() -> float:
    set_action()
    seed = M[at.SEED] = mix(M[at.SEED], 0)
    if M[at.KEPT_TOP] > at.KEPT + 2 * at.MOST_KEPT:
        return float(host(at.OVERFLOW, 0, 0))
    draws, keys = M[at.DRAWS], M[at.DRAW_KEYS]
    for number in range(M[at.DRAW_COUNT]):
        M[draws + number] = as_bits(float(seed * M[keys + number] & LOW_63) * TO_UNIT)
    return transition()


def factored_bundle(option: int, steps: int) -> float:
    if not choose_option(option):
        return 0.0
    set_action()
    returns, total = M[at.BUNDLE_CELLS], 0.0
    seeds = returns + at.BUNDLE_SIZE
    for pair in range(at.BUNDLE_SIZE >> 1):
        M[seeds + pair] = mix64(M[at.SEED], pair + 1)
    function, weights = M[at.BUNDLE_FUNCTION], M[at.WEIGHTS]
    taken = call(function, memory(), weights, address(seeds), address(returns), steps, 1)
    M[at.STEPS] += at.BUNDLE_SIZE * taken
    for cell in range(returns, seeds):
        total += as_real(M[cell])
    return total / float(at.BUNDLE_SIZE) if magnitude(total) < math.inf else one_rollout(steps)


def one_rollout(steps: int) -> float:
    """Stand in for a bundle that went wrong, with full precision and errors that name a line."""
    total, weight = factored_advance(), 1.0
    for _ in range(steps - 1):
        if M[at.ABORTED] or factored_terminal() or factored_pick() != MOVING:
            return total
        weight *= as_real(M[at.DISCOUNT])
        total += weight * factored_advance()
    return total


def factored_save() -> int:
    key = factored_identity()
    if find_saved(key) == 0:
        if M[at.SAVED_TOP] > at.LASTING - (at.MOST_SAVED >> 1):
            return host(at.OVERFLOW, 0, 0)
        record = reserve_saved(POINT + 1 + M[at.BIT_WORDS])
        head = at.SAVED_HEADS + (key & at.SAVED_MASK)
        M[record], M[record + CHAIN], M[record + POINT] = key, M[head], M[at.POINT]
        copy_words(M[at.BITS], record + POINT + 1)
        M[head] = record
    return key


def factored_load(key: int, seed: int) -> bool:
    record = find_saved(key)
    if record == 0:
        return False
    copy_words(record + POINT + 1, M[at.BITS])
    M[at.POINT], M[at.SEED], M[at.AT_ROOT] = M[record + POINT], seed, 0
    forget_built()
    return True


def factored_outcomes(option: int) -> int:
    """Each step is forced through the next combination of the flips that are open."""
    if M[at.INDEPENDENT_FLIPS] < 0 or not choose_option(option):
        return 0
    set_action()
    draws, start, first, gain, last = M[at.DRAWS], M[at.SPARE_BITS], 0.0, 0.0, -1
    copy_words(M[at.BITS], start)
    for count in range(MOST_OUTCOMES):
        for flip in range(last + 1, M[at.DRAW_COUNT]):
            M[draws + flip] = as_bits(TAILS)
        copy_words(start, M[at.BITS])
        reward, chance, last, open_flips = transition(), 1.0, -1, 0
        for flip in range(M[at.DRAW_COUNT]):
            own = as_real(M[M[at.CHANCES] + flip])
            if 0.0 < own < 1.0:
                is_heads = as_real(M[draws + flip]) == HEADS
                chance *= own if is_heads else 1.0 - own
                last = last if is_heads else flip
                open_flips += flip < M[at.INDEPENDENT_FLIPS]
        if open_flips > 62 or 1 << open_flips > MOST_OUTCOMES or M[at.ABORTED]:
            return 0
        M[at.SUCCESSORS + 2 * count] = factored_save()
        M[at.SUCCESSORS + 2 * count + 1] = as_bits(chance)
        first = first if count else reward
        gain += chance * (reward - first)
        if last < 0:
            M[at.GAIN] = as_bits(first + gain)
            return count + 1
        M[draws + last] = as_bits(HEADS)
    return 0
