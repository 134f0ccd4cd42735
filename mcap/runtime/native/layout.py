"""The memory that the kernel and Python share. Every cell is a 64-bit integer.

The *code* holds graphs and records, named by their offset:

    LEAF      flags, item count, child count, items..., children...
    READ      slot, salt; the slot holds the offset of a mask: count, (word, bits)...
    EACH      as READ, with a child for each fact that it finds
    DEFERRED  target, or 0 until Python has built it
    LIVE      nothing
    CONTROL   kind, first, second
    option    key, cause, point
    point     key, graph
    cause     key, outcomes, costs, stamp, the integers for a compiled step...
    outcome   key, chance, count, (word, deleted, added)...

The *table* maps the hash of a read, an option's key, or a sum of keys to an offset.
"""

LEAF, READ, EACH, DEFERRED, LIVE, CONTROL = range(6)

# The cells of the context, which is the kernel's cursor.
(
    CODE,  # Addresses.
    TABLE,
    STATE,
    ROOT_STATE,
    FACT_KEYS,
    ITEMS,
    STACK,
    CALLBACK,
    TABLE_MASK,  # Sizes.
    WORDS,
    ITEM_COUNT,
    ROOT_POINT,  # Offsets in the code.
    POINT,
    PICKED,
    REWARDS,
    TERMINAL,
    EVENTS,
    STEP_FUNCTION,  # The address of a compiled function, or IN_GRAPH or IN_PYTHON.
    REWARD_FUNCTION,
    TERMINAL_FUNCTION,
    INTEGERS,
    REALS,
    SEED,
    NEW_SEED,  # The playout's seed, until a Python simulator has been given it.
    SORT_EVENTS,
    STAMP,
    MAY_END,
    RESULT,
    CONTEXT_SIZE,
) = range(29)

IN_GRAPH, IN_PYTHON = range(2)

# What the kernel asks of Python.
(
    MISSING_EDGE,
    MISSING_FACT,
    MISSING_OPTION,
    MISSING_SUM,
    LIVE_QUERY,
    PYTHON_STEP,
    PYTHON_REWARD,
    PYTHON_TERMINAL,
    INEXACT_SUM,
    BAD_CHANCES,
    OVERFLOW,
) = range(11)

# Cells for items, for the stack, and for each bitset.
SCRATCH = 1 << 22
MOST_WORDS = 1 << 17
