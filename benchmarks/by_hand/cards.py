"""cards.pl. A set of cards is a mask with four bits, the suits, for each rank."""

from __future__ import annotations

from typing import Any

from .shared import Played, any_bit, below, count_bits, draw, inlined, lowest_bit, nth_bit, scratch

HORIZON, FULL_HAND, RANKS = 24, 6, 6
DECK, CLUBS, START = 0xFFFFFF, 0x111111, 0x0C0110


@inlined
def pips(cards: int) -> int:
    total = 0
    for rank in range(RANKS):
        total += count_bits(cards >> 4 * rank)
    return total


@inlined
def list_melds(hand: int, melds: Any) -> int:
    """Writes them to `melds`, and returns their number. Most hands enter neither loop."""
    found = 0
    run_starts = hand & hand >> 4 & hand >> 8
    while run_starts:
        run = 0x111 << lowest_bit(run_starts)
        run_starts &= run_starts - 1
        while hand & run == run:
            melds[found] = run
            found += 1
            run |= run << 4
    both, either = hand & hand >> 1, hand | hand >> 1
    set_ranks = (both & either >> 2 | either & both >> 2) & CLUBS
    while set_ranks:
        lowest = lowest_bit(set_ranks)
        set_ranks &= set_ranks - 1
        same_rank = hand & 15 << lowest
        melds[found] = same_rank
        found += 1
        if count_bits(same_rank) == 4:
            for suit in range(4):
                melds[found] = same_rank ^ 1 << lowest + suit
                found += 1
    return found


@inlined
def rollout(seed: int) -> Played:
    hand, stock, melds, gained, steps = START, DECK ^ START, scratch(), 0, 0
    while True:
        lays = list_melds(hand, melds)
        if not stock | lays:
            return seed, float(gained - pips(hand)), steps
        if steps == HORIZON:
            return seed, float(gained), steps
        full = count_bits(hand) == FULL_HAND
        seed, luck = draw(seed)
        action = below(lays + (FULL_HAND if full else min(stock, 1)), luck)
        if action < lays:
            hand ^= melds[action]
            gained += pips(melds[action]) + 5 * (count_bits(melds[action]) - 3)
        elif full:
            hand ^= 1 << nth_bit(hand, action - lays)
            gained -= 1
        else:
            seed, luck = draw(seed)
            card = 1 << any_bit(stock, luck)
            hand ^= card
            stock ^= card
        steps += 1
