"""A map as the iteration takes it, and how its time and its work are counted."""

import math
from typing import NamedTuple

from fishdyn.numerics import kernels
from fishdyn.numerics.integration.timetable import SIMULTANEOUS, Timetable, first_segment
from fishdyn.numerics.kernels import FLAGS, INDICES, Flags, Indices, helper

ITERATIONS_PER_STEP = 8
"""Budgets and work are counted in steps of the integrator, each of which costs about as much as
this many iterations."""


class Recurrence(NamedTuple):
    """The compiled functions of a map, for one run at a time or for all the lanes at once.

    What depends on the parameters alone, such as the weight at each age, is the same at every step.
    These *constants* are computed once, and are kept after the model's inputs in the same array.
    """

    step: int
    """The address of the function that gives the next states, and then each total's gain."""
    amounts: int
    """The address of the function that gives each jump's amount, and then the discount factor."""
    constants: int
    """The address of the function that gives the constants."""
    constant_count: int
    populations: Flags
    owners: Indices
    effects: Indices
    """These three are as in `integration.driver.Equations`."""
    carried_over: Flags
    """Whether each state's next value depends on the state itself. One that does not is a stage,
    such as an age, which has not died out just because it is empty for a step."""


RECURRENCE = (*[kernels.INTEGER] * 4, FLAGS, INDICES, INDICES, FLAGS)
"""The numba types of the fields of `Recurrence`."""


@helper
def step_at(time: float) -> float:
    """The last whole number that is not after `time`, allowing for rounding."""
    return float(math.floor(time + SIMULTANEOUS * abs(time)))


@helper
def has_ended(segments: Timetable, segment: int, now: float) -> bool:
    return bool(segments.ends[segment] <= now + SIMULTANEOUS * abs(now))


@helper
def opening_segment(segments: Timetable, start: float, opening: bool) -> int:
    """The segment in which a run begins. One that begins within a step is past its jumps."""
    now = step_at(start)
    return first_segment(segments, now, opening and start - now <= SIMULTANEOUS * abs(start))
