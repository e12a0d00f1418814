"""What happens to a run at times known in advance: inputs take new values, and states jump.

Those times divide the run into segments. No step crosses the end of a segment, so the equations
within a step stay smooth. Both `driver` and `lanes` follow a timetable with these functions.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from fishdyn.numerics.kernels import INDICES, MATRIX, VECTOR, Array, Flags, Indices, call, helper

SIMULTANEOUS = 2e-12
"""Times within this fraction of each other count as one, as 3 * 0.1 and 0.3 should."""

NO_INDICES = np.empty(0, np.int64)
"""An empty array of indices."""


class Effect(IntEnum):
    """What a jump does to its state with its amount."""

    SET = 0
    REMOVE = 1
    ADD = 2


class Timetable(NamedTuple):
    """A timetable: consecutive intervals of time, within each of which no input changes."""

    indices: Indices
    """The indices of the inputs that follow a schedule."""
    ends: Array
    """The time at which each segment ends. The last is infinity."""
    values: Array
    """The scheduled inputs, of shape (segments, indices). NaN stands for the run's own value."""
    first_jumps: Indices
    """Segment k begins with `jumps[first_jumps[k] : first_jumps[k + 1]]`."""
    jumps: Indices
    """The numbers of the model's jumps, segment after segment. One that has a condition is not made
    there. Its condition is taken to have been false, so that it fires if that is true."""
    random_indices: Indices = NO_INDICES
    """The indices of the inputs that take random numbers."""
    picks: Indices = NO_INDICES
    """Indices into a run's random numbers, flattened from the shape (segments, random indices)."""


TIMETABLE = INDICES, VECTOR, MATRIX, INDICES, INDICES, INDICES, INDICES
"""The numba types of the fields of `Timetable`, which a kernel takes as separate arguments."""
EMPTY_TIMETABLE = Timetable(
    NO_INDICES, np.array([np.inf]), np.empty((1, 0)), np.zeros(2, np.int64), NO_INDICES
)
"""The timetable in which nothing happens."""


class Jumps(NamedTuple):
    """What it takes to apply a model's jumps. The arrays are those of `driver.Equations`."""

    address: int
    """The compiled function that gives each jump's amount, and then the discount factor. After that
    come each jump's weight, each one's cost, and each one's condition.

    The catch of a removal is what it takes times its weight. A cost is added to the first total
    that belongs to no state, and must be 0 if there is none. A condition is 1 or 0, or else -1 for
    a jump that has none."""
    effects: Indices
    owners: Indices
    populations: Flags


@helper
def jump_time(segments: Timetable, segment: int) -> float:
    """The earliest time that is simultaneous with the jumps that end a segment.

    An output from this time on shows the state after those jumps. With no jumps it is infinity.
    """
    end = float(segments.ends[segment])
    if end < math.inf and segments.first_jumps[segment + 2] > segments.first_jumps[segment + 1]:
        return end - SIMULTANEOUS * abs(end)
    return math.inf


@helper
def first_segment(segments: Timetable, start: float, before_jumps: bool) -> int:
    """The segment in which a run begins, either before or after any jumps at its start."""
    slack = SIMULTANEOUS * abs(start)
    segment = 0
    while segments.ends[segment] <= start + slack:
        if jump_time(segments, segment) < math.inf:
            if before_jumps and segments.ends[segment] >= start - slack:
                break
        elif segments.ends[segment] > start:
            break
        segment += 1
    return segment


@helper
def set_inputs(segments: Timetable, segment: int, own: Array, random: Array, inputs: Array) -> None:
    """Write a segment's scheduled and random values to `inputs`.

    `own` and `random` are the run's rows of `driver.Batch.inputs` and `driver.Batch.random`.
    """
    for k in range(len(segments.indices)):
        value, index = segments.values[segment, k], segments.indices[k]
        inputs[index] = own[index] if math.isnan(value) else value
    count = len(segments.random_indices)
    for k in range(count):
        inputs[segments.random_indices[k]] = random[segments.picks[segment * count + k]]


@helper
def apply_jumps(
    jumps: Jumps, segments: Timetable, segment: int, inputs: Array, totals: Array, amounts: Array
) -> int:
    """Apply the jumps that begin a segment to the states in `inputs` and the catches in `totals`.

    There are two passes: the jumps that set a state, then those that add or remove. The amounts are
    evaluated once in each, so the second pass sees what the first has set. A negative amount adds
    or removes nothing. `totals` is indexed by component, and `amounts` is scratch space.

    Returns -1, or a state whose jump has no finite amount.
    """
    for setting in (True, False):
        evaluated = False
        for k in range(segments.first_jumps[segment], segments.first_jumps[segment + 1]):
            number = segments.jumps[k]
            effect, state = jumps.effects[2 * number], jumps.effects[2 * number + 1]
            if (effect == Effect.SET.value) != setting:
                continue
            if not evaluated:
                call(jumps.address, inputs, amounts)
                evaluated = True
            if setting and math.isfinite(amounts[number]):
                inputs[state] = amounts[number]
            elif setting or (
                condition(jumps, number, amounts) < 0
                and not add_or_remove(jumps, number, inputs, totals, amounts)
            ):
                return int(state)
    return -1


@helper
def condition(jumps: Jumps, number: int, amounts: Array) -> float:
    """A jump's condition, among the outputs of the function at `jumps.address`."""
    return float(amounts[3 * (len(jumps.effects) // 2) + 1 + number])


@helper
def negative_addition(jumps: Jumps, segments: Timetable, segment: int, amounts: Array) -> int:
    """A jump for which `apply_jumps` has just found a negative amount to add, or -1."""
    for k in range(segments.first_jumps[segment], segments.first_jumps[segment + 1]):
        number = segments.jumps[k]
        is_negative = jumps.effects[2 * number] == Effect.ADD.value and amounts[number] < 0
        if is_negative and condition(jumps, number, amounts) < 0:
            return int(number)
    return -1


@helper
def add_or_remove(jumps: Jumps, number: int, inputs: Array, totals: Array, amounts: Array) -> bool:
    """Make one such jump, and pay its cost. Returns whether its numbers were all finite.

    What is removed is added to the state's catch and then its discounted catch. A population gives
    no more than it has.
    """
    count, states = len(jumps.effects) // 2, len(jumps.populations)
    effect, state = jumps.effects[2 * number], jumps.effects[2 * number + 1]
    weight, cost = amounts[count + 1 + number], amounts[2 * count + 1 + number]
    if not (math.isfinite(amounts[number]) and math.isfinite(cost)):
        return False
    amount = max(amounts[number], 0.0)
    if cost != 0:
        first_free = states
        while jumps.owners[first_free] < states:
            first_free += 1
        totals[first_free] += cost
    if effect == Effect.ADD.value:
        inputs[state] += amount
        return True
    taken = min(amount, inputs[state]) if jumps.populations[state] else amount
    inputs[state] -= taken
    landed = taken * weight if taken else 0.0  # An empty pond may have no mean weight.
    for i in range(states, len(jumps.owners)):
        if jumps.owners[i] == state:
            totals[i] += landed
            landed *= amounts[count]
    return math.isfinite(landed)
