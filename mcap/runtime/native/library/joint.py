"""Lists and draws the legal actions of a factored state, as task/factored/joint.py does.

The action that is being built is the stack `factored.chosen`. The arrays `low` and `high` follow
it: they hold the chosen members' values, and the defaults of all other action variables.
"""

from __future__ import annotations

from mcap.compiler import layout as at
from mcap.compiler.circuits.registers import factored
from mcap.compiler.layout import registers
from mcap.compiler.layout.terms import Cons, Counted
from mcap.compiler.subset import call, inline, lowest_bit, memory
from mcap.runtime.native.library.hashing import look_up
from mcap.runtime.native.library.interning import key_of
from mcap.runtime.native.library.terms import cons, has_functor
from mcap.support.keys import mix
from mcap.task.factored.joint import (
    LONGEST_LISTED,
    MOST_LISTED,
    MOST_REFUSED,
    MOST_TRIES,
    SAMPLED,
    uniform_below,
)

# In the hash table, the key of a member's term plus this mark leads to its number plus one.
MEMBER_MARK = 0x5BD1E995


@inline
def is_free(member: int) -> bool:
    """Return whether no chosen member sets the variable of `member`."""
    return not factored.variables[factored.members[member].variable].is_taken


@inline
def set_bounds(variable: int, low: float, high: float) -> None:
    factored.low[variable], factored.high[variable] = low, high


@inline
def set_default(variable: int) -> None:
    default = factored.variables[variable].default
    set_bounds(variable, default, default)


@inline
def add_member(member: int) -> None:
    variable, value = factored.members[member].variable, factored.members[member].value
    set_bounds(variable, value, value)
    factored.variables[variable].is_taken = True
    factored.chosen[factored.chosen_count] = member
    factored.chosen_count += 1


@inline
def drop_member() -> None:
    """Take back the member that was chosen last."""
    factored.chosen_count -= 1
    variable = factored.members[factored.chosen[factored.chosen_count]].variable
    set_default(variable)
    factored.variables[variable].is_taken = False


@inline
def drop_members() -> None:
    while factored.chosen_count:
        drop_member()


@inline
def read_menu() -> None:
    """Put the members that are allowed and useful in the current state into `factored.menu`."""
    count = 0
    for word in range(call(factored.menu_function, memory())):
        bits = factored.menu_bits[word]
        while bits:
            factored.menu[count] = 64 * word + lowest_bit(bits)
            bits, count = bits & bits - 1, count + 1
    factored.menu_count = count


@inline
def set_undecided(start: int, is_undecided: bool) -> None:
    """Give the free variables of the menu from `start` on their full ranges, or their defaults."""
    for place in range(start, factored.menu_count):
        variable = factored.members[factored.menu[place]].variable
        stored = factored.variables[variable]
        if stored.is_taken:
            continue
        if is_undecided:
            set_bounds(variable, stored.least, stored.greatest)
        else:
            set_default(variable)


@inline
def fits() -> bool:
    """Return whether an action within `low` and `high` may be legal. See `JointActions.fits`."""
    if factored.feasible_function == 0 or factored.most_members <= 1 and factored.chosen_count:
        return True
    return call(factored.feasible_function, memory()) != 0


def fits_with_later(start: int) -> bool:
    """Return whether the menu's members from `start` on may complete the chosen ones."""
    set_undecided(start, True)
    may_fit = fits()
    set_undecided(start, False)
    return may_fit


def try_member(place: int) -> bool:
    """Choose the menu's member at `place` if the action may then be completed, and tell if so."""
    if not is_free(factored.menu[place]):
        return False
    add_member(factored.menu[place])
    needs_no_more = factored.is_monotone or factored.most_members <= 1
    if fits() if needs_no_more else fits_with_later(place + 1):
        return True
    drop_member()
    return False


def chosen_term() -> int:
    """Return the term of the chosen action. Its list is built from the highest member down."""
    count, members = factored.chosen_count, factored.members
    if count < 2:
        return members[factored.chosen[0]].term if count else factored.noop
    term, bound = at.NIL, 1 << 62
    for _ in range(count):
        highest = -1
        for place in range(count):
            member = factored.chosen[place]
            highest = member if highest < member < bound else highest
        term, bound = cons(members[highest].term, term), highest
    return term


def choose_term(term: int) -> bool:
    """Choose the members of an action's term, and return False if the term is no action."""
    drop_members()
    if not has_functor(term, at.LIST_CELL):
        return term == factored.noop or add_term(term)
    rest = Cons(term)
    while has_functor(rest, at.LIST_CELL) and add_term(rest.first):
        rest = rest.rest
    return rest == at.NIL


@inline
def add_term(term: int) -> bool:
    """Choose the member that has this term, and return False if there is none or it is not free."""
    member = look_up(key_of(term) + MEMBER_MARK) - 1
    if member < 0 or not is_free(member):
        return False
    add_member(member)
    return True


@inline
def list_chosen() -> None:
    term, listed = chosen_term(), factored.listed
    listed.items[listed.count] = term
    listed.count += 1


def extend_chosen(start: int, most: int) -> bool:
    """List, depth first, the legal actions that add members of the menu from `start` on.

    Return whether it stopped early, with its last action still chosen. It does so once `most` are
    listed, or once there are sure to be more. If `most` is 0, it stops at the first legal action
    and lists none.
    """
    if fits():
        if most == 0:
            return True
        list_chosen()
        is_too_long = factored.is_monotone and factored.chosen_count == LONGEST_LISTED
        if factored.listed.count == most or is_too_long:
            return True
    has_room = factored.chosen_count < factored.most_members
    for place in range(start, factored.menu_count if has_room else 0):
        factored.tries -= 1
        if factored.tries < 0:
            return False
        if try_member(place):
            if extend_chosen(place + 1, most):
                return True
            drop_member()
    return False


def list_actions() -> None:
    """List the actions for the search, and set `is_partial` if a useful one is missing."""
    drop_members()
    read_menu()
    if factored.lists_singles:
        list_singles()
        return
    factored.tries = factored.menu_count + MOST_TRIES
    if not extend_chosen(0, factored.menu_count + 1 + MOST_LISTED) and factored.tries >= 0:
        return
    drop_members()
    factored.listed.count, registers.is_partial = 0, True
    list_singles()
    for number in range(SAMPLED):
        if draw_action(mix(number, 1)):
            list_chosen()


def list_singles() -> None:
    """List the legal actions that have at most one member."""
    if fits():
        list_chosen()
    for place in range(factored.menu_count):
        add_member(factored.menu[place])
        if fits():
            list_chosen()
        drop_member()


def draw_action(seed: int) -> bool:
    """Choose a random legal action, as `JointActions.drawn` does, and tell if one was found."""
    drop_members()
    read_menu()
    menu, count = factored.menu, factored.menu_count
    if factored.most_members <= 1:
        choices = count + fits()
        place = uniform_below(mix(seed, 2), choices)
        if place < count:
            add_member(menu[place])
        return choices != 0
    wanted, place = uniform_below(mix(seed, 2), min(factored.most_members, count) + 1), 0
    while factored.chosen_count < wanted and place < min(
        count, factored.chosen_count + MOST_REFUSED
    ):
        other = place + uniform_below(mix(seed, 3 + place), count - place)
        menu[place], menu[other] = menu[other], menu[place]
        try_member(place)
        place += 1
    factored.tries = MOST_TRIES
    if extend_chosen(place, 0):
        return True
    drop_members()
    factored.tries = MOST_TRIES
    return extend_chosen(0, 0)


def actions_for_any() -> Counted:
    """Return the terms of the actions that `any` offers. For a pick, that is one random action."""
    if factored.at_root and factored.focus and not (registers.picking or factored.lists_singles):
        registers.is_partial = True
        return factored.focus
    factored.listed.count = 0
    if not registers.picking:
        list_actions()
    elif draw_action(registers.seed):
        list_chosen()
    return factored.listed
