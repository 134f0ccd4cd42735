"""Notes the gradient of each choice that a generation makes, and later moves the weights along it.

The critic is a sum of the features' values, and learns by normalised least mean squares. A feature
that most steps have learns slowly, since it could only add to what the options' own weights say.
"""

from __future__ import annotations

from mcap.compiler.subset import LANES, add_scaled, as_bits, as_real, inline
from mcap.search.learning.features import blocks_of, lanes_of
from mcap.search.learning.memory import (
    CUES,
    FEATURES,
    FIRST_FEATURE,
    FIRST_NODE,
    GROUP,
    LIVE_NODES,
    LIVE_OBJECTS,
    NUDGES,
    SLOPES,
    STEPS_SEEN,
    Memory,
)
from mcap.search.storage import NONE

# These are the learning rates: of all the state's features together, of each feature of an object,
# of a node's own weight, of a cue, and of the critic.
STATE_RATE, OBJECT_RATE, NODE_RATE, CUE_RATE, CRITIC_RATE = 0.15, 0.02, 0.01, 0.15, 1.5 / GROUP
# A feature's rate falls as one over the root of its share of the steps plus `RARE`. A fact that
# always holds keeps only `CONSTANT` of that.
RARE, CONSTANT = 0.03, 0.1
# A gradient below this is not worth its time.
NEGLIGIBLE = 0.01


def note_choice(memory: Memory, step: int, count: int) -> None:
    """Put on the tapes the gradient of the choice that was just made, by its `credit`."""
    memory.first_nudge[step], surprise = memory.used[NUDGES], 0.0
    for index in range(count):
        memory.gradient[FIRST_NODE + memory.option_node[index]] += memory.credit[index]
        surprise -= memory.credit[index] * memory.option_score[index]
    memory.surprise[step] = surprise
    for cue in range(memory.used[CUES]):
        gradient = memory.credit[memory.cue_option[cue]]
        add_nudge(memory, memory.cue_weight[cue], gradient * memory.cue_amount[cue], CUE_RATE)
    for place in range(memory.used[LIVE_NODES] - 1, -1, -1):
        node = memory.live_node[place]
        gradient = memory.gradient[FIRST_NODE + node]
        if abs(gradient) > NEGLIGIBLE / 10:
            add_nudge(memory, memory.bias[node], gradient, NODE_RATE)
            for term in range(memory.first_term[node], memory.term_end[node]):
                memory.gradient[memory.source[term]] += gradient * memory.factor[term]
    memory.nudge_end[step] = memory.used[NUDGES]
    note_features(memory, step)


@inline
def add_nudge(memory: Memory, weight: int, gradient: float, rate: float) -> None:
    nudge = memory.used[NUDGES]
    memory.nudged[nudge], memory.nudge[nudge] = weight, gradient * rate
    memory.used[NUDGES] += abs(gradient) > NEGLIGIBLE / 10


def note_features(memory: Memory, step: int) -> None:
    """Note where the step's features are, and lead each to the gradients of its owner's lanes."""
    first, end = memory.used[FIRST_FEATURE], memory.used[FEATURES]
    memory.first_feature[step], memory.feature_end[step] = first, end
    of_state = note_slopes(memory, NONE)
    for place in range(memory.used[LIVE_OBJECTS]):
        owner = memory.live_object[place]
        memory.object_slopes[owner] = note_slopes(memory, owner)
    for feature in range(first, end):
        owner = memory.owner[feature]
        slopes = memory.slopes[feature] = of_state if owner == NONE else memory.object_slopes[owner]
        memory.blocks[feature] = 0 if slopes == NONE else blocks_of(memory, owner)


@inline
def note_slopes(memory: Memory, owner: int) -> int:
    """Put the gradients of the owner's lanes on the tape. Return where, or NONE if all are tiny."""
    first, lanes, size = memory.used[SLOPES], LANES * blocks_of(memory, owner), 0.0
    for lane in range(lanes):
        gradient = memory.slope[first + lane] = memory.gradient[lanes_of(owner) + lane]
        size += abs(gradient)
    if size < NEGLIGIBLE:
        return NONE
    memory.used[SLOPES] += lanes
    return first


def estimate_at(memory: Memory, step: int) -> tuple[float, float]:
    """Count a step's features and set their rates. Return its estimate, and their novelty."""
    first, end = memory.first_feature[step], memory.feature_end[step]
    memory.totals[STEPS_SEEN] += 1
    for feature in range(first, end):
        if memory.owner[feature] == NONE:
            memory.usage[memory.row[feature]] += memory.amount[feature] * memory.amount[feature]
    estimate, novelty, size, each = 0.0, 0.0, 1.0, 1 / memory.totals[STEPS_SEEN]
    for feature in range(first, end):
        row, amount = memory.row[feature], memory.amount[feature]
        estimate += amount * memory.value[row]
        if memory.owner[feature] == NONE:
            share = min(1.0, memory.usage[row] * each)
            rate = rough_inverse_root(share + RARE)
            if amount == 1:
                rate *= 1 - (1 - CONSTANT) * share
                novelty += rough_inverse_root(memory.usage[row])
            memory.rate[feature], size = rate, size + rate * amount * amount
    memory.size[step] = size
    return estimate, novelty


@inline
def rough_inverse_root(number: float) -> float:
    """Return one over the square root of a positive number, within 4%, by halving its exponent."""
    return as_real(0x5FE6EB50C7B537A9 - (as_bits(number) >> 1))


def update(memory: Memory, step: int, error: float, advantage: float) -> None:
    """Move the critic by a step's error, and make its choice more likely by its advantage."""
    first, end = memory.first_feature[step], memory.feature_end[step]
    change, of_state = CRITIC_RATE * error / (end - first + 1), STATE_RATE / memory.size[step]
    for feature in range(first, end):
        row, amount, slopes = memory.row[feature], memory.amount[feature], memory.slopes[feature]
        memory.value[row] += change * amount
        rate = of_state * memory.rate[feature] if memory.owner[feature] == NONE else OBJECT_RATE
        for block in range(memory.blocks[feature]):
            weights, gradients = LANES * (row ^ block), slopes + LANES * block
            add_scaled(memory.weight, weights, memory.slope, gradients, advantage * rate * amount)
    for nudge in range(memory.first_nudge[step], memory.nudge_end[step]):
        memory.weight[memory.nudged[nudge]] += advantage * memory.nudge[nudge]
