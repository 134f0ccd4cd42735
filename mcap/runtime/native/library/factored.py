"""The cursor's functions for a factored task, whose steps task/factored/evaluate.py defines.

A step changes only `registers.bits`. The fluents are brought up to date when rules are about to
read them, and `registers.bits_before` is the state that they hold until then.
"""

from __future__ import annotations

import math

from mcap.compiler import layout as at
from mcap.compiler.circuits.registers import NumberFact, factored
from mcap.compiler.layout import registers
from mcap.compiler.layout.graph import Option
from mcap.compiler.layout.terms import Cons, Term
from mcap.compiler.records import Array
from mcap.compiler.subset import M, as_bits, as_real, call, call_real, inline, memory
from mcap.runtime.cursor import MOST_PARTS, MOVING
from mcap.runtime.native.library.bit_states import change_fact, follow_bits
from mcap.runtime.native.library.core import host, is_memory_full
from mcap.runtime.native.library.hashing import absorb, look_up
from mcap.runtime.native.library.interning import key_of
from mcap.runtime.native.library.joint import (
    MEMBER_MARK,
    add_term,
    choose_term,
    draw_action,
    drop_member,
    fits,
)
from mcap.runtime.native.library.numbers import as_word
from mcap.runtime.native.library.options import OPTION_MARK, list_options, pick
from mcap.runtime.native.library.parts import list_state_parts
from mcap.runtime.native.library.states import find_saved, new_state
from mcap.runtime.native.library.step import choose, is_terminal, state_estimate, state_reward
from mcap.runtime.native.library.terms import arity_of, build_term, clear_scratch, has_functor
from mcap.runtime.native.library.updates import tidy
from mcap.support.keys import LOW_63, TO_UNIT, mix
from mcap.terms.ground import INTEGER_BOUND


@inline
def copy_state(source: Array[int], target: Array[int]) -> None:
    for word in range(registers.bit_words):
        target[word] = source[word]


def factored_restart(seed: int) -> None:
    copy_state(registers.root_bits, registers.bits)
    registers.point, registers.seed, factored.at_root = registers.root_point, seed, True
    clear_scratch()


def factored_identity() -> int:
    key = factored.foreign_key + factored.at_root * factored.focus_key
    for word in range(registers.bit_words):
        key = absorb(absorb(key, registers.bits[word]), 0)
    return mix(key, registers.point.key)


@inline
def has_term(form: NumberFact, value: float) -> bool:
    return abs(value) < (math.inf if form.is_real else float(INTEGER_BOUND))


@inline
def value_word(form: NumberFact, value: float) -> int:
    if form.is_real:
        return as_word(value)
    return form.objects[int(value)] if form.objects else int(value)


def number_fact(form: NumberFact, value: float) -> Term:
    """Build the fact that gives a variable this value."""
    last = arity_of(form.example) - 1
    fact = build_term(form.example.functor, last + 1)
    for place in range(last):
        fact.arguments[place] = form.example.arguments[place]
    fact.arguments[last] = value_word(form, value)
    return fact


def update_fluents() -> None:
    """Make the fluents agree with the state."""
    bits, before, first = registers.bits, registers.bits_before, factored.truth_words
    follow_bits(first)
    for word in range(first, registers.bit_words):
        form = factored.number_facts[word - first]
        if bits[word] != before[word]:
            set_number(form, as_real(before[word]), as_real(bits[word]))
            before[word] = bits[word]
    if registers.changed:
        tidy()


@inline
def set_number(form: NumberFact, old: float, new: float) -> None:
    """Give a variable's fact a new value. That is one store, if the fact holds and has a slot."""
    if form.slot and has_term(form, old) and has_term(form, new):
        M[form.slot], form.relation.is_stale = value_word(form, new), 1
        return
    if has_term(form, old):
        change_fact(number_fact(form, old), False)
    if has_term(form, new):
        change_fact(number_fact(form, new), True)


@inline
def show_state() -> None:
    """Prepare for rules that may read the state."""
    if factored.is_read:
        update_fluents()


def factored_reward() -> float:
    """Return the reward that the user's rules give the state. The circuit's comes with a step."""
    if registers.reward == 0:
        return 0.0
    show_state()
    return state_reward()


def factored_terminal() -> bool:
    if registers.terminal == 0:
        return call(factored.end_function, memory()) != 0
    show_state()
    return is_terminal()


def factored_estimate() -> float:
    show_state()
    return state_estimate()


def factored_state_parts() -> int:
    call(factored.cue_function, memory())
    update_fluents()
    return list_state_parts()


def factored_cues(option: int) -> int:
    """List the cues of the option's members, except those that are 0, and return their count."""
    count, action = 0, Option(look_up(option + OPTION_MARK)).action
    while has_functor(action, at.LIST_CELL):
        count, action = add_cues(count, Cons(action).first), Cons(action).rest
    return add_cues(count, action)


@inline
def add_cues(count: int, term: int) -> int:
    """Add the cues of the member that has this term, if any has, and return the new count."""
    found = look_up(key_of(term) + MEMBER_MARK)
    if found == 0:
        return count
    member = factored.members[found - 1]
    for number in range(member.first_cue, member.cue_end):
        cue, part = factored.cues[number], at.PARTS[count]
        part.path, part.key, part.number = 0, cue.key, cue.amount
        count += (cue.amount != 0) & (count < MOST_PARTS)
    return count


def factored_options() -> int:
    show_state()
    return list_options()


def factored_members() -> int:
    if not (factored.is_plain and factored.may_join):
        return 0
    factored.lists_singles = True
    count = factored_options()
    factored.lists_singles = False
    return count


def factored_join(option: int) -> bool:
    if registers.action != 0:
        choose_term(registers.action)
        registers.action = 0
    if add_term(Option(look_up(option + OPTION_MARK)).action) and not fits():
        drop_member()
    return factored.chosen_count < factored.most_members


def factored_pick() -> int:
    """Pick an option for a rollout. Under a loop of `any`, no term is built for its action."""
    if factored.is_plain and draw_action(registers.seed):
        registers.action, registers.rest = 0, registers.point
        return MOVING
    show_state()
    return pick()


@inline
def choose_option(option: int) -> bool:
    """Make `option` the one that is to be taken, and return False after an error."""
    show_state()
    return choose(option)


def factored_choose(option: int) -> None:
    """Make the option the one that `factored_advance` takes."""
    choose_option(option)


def factored_take(option: int) -> float:
    return factored_advance() if choose_option(option) else 0.0


@inline
def set_action() -> None:
    """Choose the members of the option's action, unless a pick has, and move on to its rest."""
    if registers.action != 0 and not choose_term(registers.action):
        host(at.NO_ACTION, registers.action, 0)
    registers.point, factored.at_root = registers.rest, False
    clear_scratch()


@inline
def transition() -> float:
    """Run the circuit's step on the chosen action and the current draws, and return its reward."""
    registers.steps += 1
    reward = call_real(registers.step_function, memory())
    if not abs(reward) < math.inf:
        host(at.BAD_STEP, as_bits(reward), 0)
    return reward


def factored_advance() -> float:
    """Take the option that has been picked or chosen, and return the step's reward."""
    set_action()
    seed = registers.seed = mix(registers.seed, 0)
    if is_memory_full():
        return float(host(at.OVERFLOW, 0, at.MEMORY_FULL))
    draws, factors = factored.draws, factored.draw_factors
    for number in range(factored.draw_count):
        draws[number] = (seed * factors[number] & LOW_63) * TO_UNIT  # This is `random_draw`.
    return transition()


def factored_save() -> int:
    """Save the state and the program's point, and return the identity that loads them again."""
    key = factored_identity()
    if find_saved(key) == 0:
        saved = new_state(key, registers.bit_words)
        if saved == 0:
            return 0
        copy_state(registers.bits, saved.parts)
    return key


def factored_load(key: int, seed: int) -> bool:
    """Go to the saved state with this identity, and return False if there is none."""
    saved = find_saved(key)
    if saved == 0:
        return False
    copy_state(saved.parts, registers.bits)
    registers.point, registers.seed, factored.at_root = saved.point, seed, False
    clear_scratch()
    return True
