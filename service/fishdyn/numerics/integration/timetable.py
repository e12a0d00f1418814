"""What happens at set times: inputs take new values, and states jump."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from fishdyn.numerics.kernels import INDICES, MATRIX, VECTOR, Array, Indices, call, helper

SIMULTANEOUS = 2e-12
"""Times that differ by this share of themselves are one, as 3*0.1 and 0.3 are."""

NONE = np.empty(0, np.int64)


class Effect(IntEnum):
    """What a jump does with its amount. Those that `SET` go first, and the others see that."""

    SET = 0
    REMOVE = 1
    ADD = 2


class Segments(NamedTuple):
    """Stretches of time in which no input changes. Segment k lasts until `ends[k]`."""

    places: Indices
    ends: Array
    values: Array
    """Row k goes to `places` of the inputs. NaN there stands for the input's own value."""
    first_jumps: Indices
    jumps: Indices
    """Segment k begins with those from `first_jumps[k]` to `first_jumps[k + 1]`."""
    random_places: Indices = NONE
    picks: Indices = NONE
    """For each segment and each of `random_places`, which of a run's random numbers goes there."""


SEGMENTS = INDICES, VECTOR, MATRIX, INDICES, INDICES, INDICES, INDICES
"""The fields' types, for a kernel."""
STEADY = Segments(NONE, np.array([np.inf]), np.empty((1, 0)), np.zeros(2, np.int64), NONE)


class Jumps(NamedTuple):
    address: int
    """Of the function that gives each jump's amount, and then the discount factor."""
    effects: Indices
    """Each jump's `Effect` and then its state."""
    owners: Indices
    populations: np.ndarray


@helper
def has_jumps(segments: Segments, segment: int) -> bool:
    return bool(segments.first_jumps[segment + 1] > segments.first_jumps[segment])


@helper
def horizon(segments: Segments, segment: int) -> float:
    """Outputs from this time on are of the state after the jumps that end the segment."""
    end = float(segments.ends[segment])
    if end < math.inf and has_jumps(segments, segment + 1):
        return end - SIMULTANEOUS * abs(end)
    return math.inf


@helper
def first_segment(segments: Segments, start: float, opening: bool) -> int:
    """Where a run begins. An `opening` run begins before any jumps at its start."""
    slack, segment = SIMULTANEOUS * abs(start), 0
    while segments.ends[segment] <= start + slack:
        if opening and horizon(segments, segment) < math.inf:
            if segments.ends[segment] >= start - slack:
                break
        elif segments.ends[segment] > start and horizon(segments, segment) == math.inf:
            break
        segment += 1
    return segment


@helper
def set_inputs(segments: Segments, segment: int, own: Array, random: Array, inputs: Array) -> None:
    for k in range(len(segments.places)):
        value, place = segments.values[segment, k], segments.places[k]
        inputs[place] = own[place] if math.isnan(value) else value
    count = len(segments.random_places)
    for k in range(count):
        inputs[segments.random_places[k]] = random[segments.picks[segment * count + k]]


@helper
def jump(
    jumps: Jumps, segments: Segments, segment: int, inputs: Array, totals: Array, amounts: Array
) -> int:
    """Change the states in `inputs`, and add to the catches in `totals`.

    Returns a state whose amount has no finite value, or -1.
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
            if not math.isfinite(amounts[number]):
                return int(state)
            if setting:
                inputs[state] = amounts[number]
            elif effect == Effect.ADD.value:
                inputs[state] += max(amounts[number], 0.0)
            else:
                _remove(jumps, state, max(amounts[number], 0.0), inputs, totals, amounts)
    return -1


@helper
def _remove(
    jumps: Jumps, state: int, wanted: float, inputs: Array, totals: Array, amounts: Array
) -> None:
    taken = min(wanted, inputs[state]) if jumps.populations[state] else wanted
    inputs[state] -= taken
    for i in range(len(jumps.populations), len(jumps.owners)):
        if jumps.owners[i] == state:
            totals[i] += taken
            taken *= amounts[len(jumps.effects) // 2]  # Its second total is the discounted one.
