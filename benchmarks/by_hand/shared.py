"""The generator, bit operations and timing. Every integer is an int64, which numba never widens."""

from __future__ import annotations

import functools
import math
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from llvmlite import binding, ir
from numba import njit, types
from numba.core import cgutils, config
from numba.extending import intrinsic

Played = tuple[int, float, int]  # The generator's next seed, the return and the length.
Rollout = Callable[[int], Played]

inlined = njit(forceinline=True, error_model="numpy")

WORD, DOUBLE_WORD = ir.IntType(64), ir.IntType(128)
WYRAND_STEP, WYRAND_MIX = 0x2D358DCCAA6C78A5, 0x8BB84B93962EACC9 - 2**64
ALIAS_MASK = 0xFFFF
BATCH = 2000  # Rollouts between looks at the clock.
SCRATCH_WORDS = 32


@intrinsic
def folded_product(_: Any, left: Any, right: Any) -> Any:
    """The two halves of the 128-bit product, xored and cut to 63 bits."""

    def emit(context: Any, builder: Any, signature: Any, words: Any) -> Any:
        product = builder.mul(*(builder.zext(word, DOUBLE_WORD) for word in words))
        folded = builder.xor(product, builder.lshr(product, DOUBLE_WORD(64)))
        return builder.lshr(builder.trunc(folded, WORD), WORD(1))

    return types.int64(types.int64, types.int64), emit


@intrinsic
def count_bits(_: Any, mask: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, words: Any) -> Any:
        return builder.ctpop(*words)

    return types.int64(types.int64), emit


@intrinsic
def lowest_bit(_: Any, mask: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, words: Any) -> Any:
        return builder.cttz(*words, cgutils.true_bit)

    return types.int64(types.int64), emit


@intrinsic
def deposit_bits(_: Any, bits: Any, mask: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, words: Any) -> Any:
        kind = ir.FunctionType(WORD, [WORD, WORD])
        pdep = cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.bmi.pdep.64")
        return builder.call(pdep, words)

    return types.int64(types.int64, types.int64), emit


@intrinsic
def only_if(_: Any, condition: Any, value: Any) -> Any:
    """The value or 0. Empty assembly hides the mask, or LLVM would bring a branch back."""

    def emit(context: Any, builder: Any, signature: Any, words: Any) -> Any:
        mask = builder.sext(words[0], WORD)
        hidden = builder.asm(ir.FunctionType(WORD, [WORD]), "", "=r,0", [mask], side_effect=False)
        return builder.and_(hidden, words[1])

    return types.int64(types.boolean, types.int64), emit


@intrinsic
def scratch(_: Any) -> Any:
    """Uninitialised words on the stack, because an array would cost an allocation."""

    def emit(context: Any, builder: Any, signature: Any, words: Any) -> Any:
        return cgutils.alloca_once(builder, WORD, size=SCRATCH_WORDS)

    return types.CPointer(types.int64)(), emit


if config.CPU_NAME is None and binding.get_host_cpu_features().get("bmi2"):

    @inlined
    def nth_bit(mask: int, rank: int) -> int:
        return lowest_bit(deposit_bits(1 << rank, mask))

else:

    @inlined
    def nth_bit(mask: int, rank: int) -> int:
        for _ in range(rank):
            mask &= mask - 1
        return lowest_bit(mask)


@inlined
def draw(seed: int) -> tuple[int, int]:
    """The next seed of wyrand, and a luck: an integer that is uniform below 2**63."""
    # Unsigned, because numba lets LLVM assume that a signed sum never overflows.
    seed = np.int64(np.uint64(seed) + np.uint64(WYRAND_STEP))
    return seed, folded_product(seed, seed ^ WYRAND_MIX)


def odds(chance: float) -> int:
    """The number that a luck is below with this chance."""
    return min(int(chance * 2**63), 2**63 - 1)


@inlined
def below(count: int, luck: int) -> int:
    return (luck >> 31) * count >> 32


@inlined
def any_bit(mask: int, luck: int) -> int:
    return nth_bit(mask, below(count_bits(mask), luck))


def alias_table(chances: Sequence[float]) -> np.ndarray:
    """Walker's table for `sample`. An entry is the odds of its own index, with the alias below."""
    size = 1 << (len(chances) - 1).bit_length()
    shares = [size * chance for chance in chances] + [0.0] * (size - len(chances))
    table = [odds(1) & ~ALIAS_MASK | index for index in range(size)]
    poor = [index for index in range(size) if shares[index] < 1]
    rich = [index for index in range(size) if shares[index] >= 1]
    while poor and rich:
        taker, giver = poor.pop(), rich.pop()
        table[taker] = odds(shares[taker]) & ~ALIAS_MASK | giver
        shares[giver] -= 1 - shares[taker]
        (poor if shares[giver] < 1 else rich).append(giver)
    return np.array(table)


def coins(chances: Sequence[float]) -> np.ndarray:
    """An alias table of masks whose bits are independent, so that one luck tosses them all."""
    joint = [1.0]
    for chance in chances:
        joint = [each * factor for factor in (1 - chance, chance) for each in joint]
    return alias_table(joint)


@inlined
def sample(table: np.ndarray, luck: int) -> int:
    index = luck & (len(table) - 1)
    entry = table[index]
    # Arithmetic, because a branch here would be mispredicted.
    return index ^ ((index ^ entry) & ALIAS_MASK & ((entry - luck) >> 63))


class Result(NamedTuple):
    steps_a_second: float
    mean_return: float
    standard_error: float  # Of the mean return.
    mean_length: float


@functools.cache
def batched(rollout: Rollout) -> Callable[[int], tuple[int, float, float, int]]:
    @njit
    def batch(seed: int) -> tuple[int, float, float, int]:
        returns, squares, steps = 0.0, 0.0, 0
        for _ in range(BATCH):
            seed, gained, length = rollout(seed)
            returns += gained
            squares += gained * gained
            steps += length
        return seed, returns, squares, steps

    return batch


def timed(rollout: Rollout, seconds: float) -> Result:
    batch = batched(rollout)
    seed, *_ = batch(0)  # Compiles, and warms the caches.
    batches = []
    started = time.perf_counter()
    while not batches or time.perf_counter() - started < seconds:
        seed, *sums = batch(seed)
        batches.append(sums)
    elapsed, count = time.perf_counter() - started, BATCH * len(batches)
    returns, squares, steps = map(sum, zip(*batches, strict=True))
    variance = max(0.0, squares - returns**2 / count) / (count - 1)
    return Result(steps / elapsed, returns / count, math.sqrt(variance / count), steps / count)
