"""The record that holds the state of a run, and the coordinates in which it is integrated.

A component's coordinate is usually its value x. A population whose rate is proportional to itself
near zero changes to the coordinate log(x / reference) once it is far from where it began. It then
cannot reach zero, and keeps its relative accuracy however small it gets. `events.restart` makes
that choice.

All of a run's state is one record of fixed size, so that compiled functions pass a single pointer
between them and allocate nothing.
"""

import math
from enum import IntEnum
from typing import Any

import numpy as np

from fishdyn import limits
from fishdyn.numerics.kernels import EPSILON, Array, helper, inlined

TINY = 1e-200
"""The least value of a logarithmic population that the model sees. Below it accuracy is lost.
It also serves as a negligible positive number, which keeps a divisor from being zero."""
HUGE = 1e150
"""A component beyond this has grown without bound. Its square is still finite."""
UNDERFLOW = 1e-290
"""A population that is not logarithmic counts as zero below this, near the end of the doubles."""
LARGE_COORDINATE = 100
"""Only a coordinate beyond this size is checked against `HUGE` or `TINY`, to save exponentials."""
_RELATIVE_TIME_RESOLUTION = 16 * EPSILON
"""The resolution of time as a fraction of the time, so that a step spans at least 16 doubles."""

MAX_COMPONENTS = 3 * limits.STATES + 2
"""Room for the states, their catches, their discounted catches and further totals."""
MAX_INPUTS = 8 * limits.STATES + limits.PARAMETERS + limits.SWITCHES
MAX_JUMPS = limits.PULSES + 2 * limits.STATES
MAX_AMOUNTS = 4 * MAX_JUMPS + 1
"""Room for the outputs of the function at `timetable.Jumps.address`."""
DENSE_TERMS = 7
"""The number of coefficients in the interpolant of one component."""


class Outcome(IntEnum):
    """How a run ended, or that it has not."""

    RUNNING = 0
    FINISHED = 1
    UNBOUNDED = 2
    """A component passed `HUGE`, or blows up in finite time."""
    UNDEFINED = 3
    """A rate or a jump's amount is not finite, or the step size underflows with no blow-up."""
    BUDGET = 4
    """The run used all the steps that it was allowed."""
    CHATTER = 5
    """Events recur while time hardly advances, or several surfaces define no one sliding motion."""
    ENDLESS = 6
    """A jump fires again and again while time hardly advances, or too often to be listed."""


def fields(kind: str, names: str, *shape: int) -> list[tuple[str, str, tuple[int, ...]]]:
    """Fields of a record that share a type and a shape. Spaces separate the `names`."""
    return [(name, kind, shape) for name in names.split()]


RUN = np.dtype(
    fields("i8", "rates jacobian rounding guards states size guard_count switches first_switch")
    + fields("i8", "guard_rates first_direction")
    + fields("f8", "tolerance step_start time step_size next_step instant spectral_radius")
    + fields("i8", "segment steps_left culprit votes votes_needed stalls misses underflow")
    + fields("i8", "negative_jump firings crowded")
    + fields("f8", "first_time last_firing quiet_until")
    + fields("i1", "was_true fired", MAX_JUMPS)
    + fields("?", "stiff needs_restart untransformed needs_interpolant has_conditions")
    + fields("i1", "population logarithmic empty held vanished", MAX_COMPONENTS)
    + fields("i8", "owner pivots", MAX_COMPONENTS)
    + fields("f8", "before current after point reference slope result", MAX_COMPONENTS)
    + fields("f8", "slope_rounding weight", MAX_COMPONENTS)
    + fields("f8", "stages", 16, MAX_COMPONENTS)
    + fields("f8", "dense", MAX_COMPONENTS, DENSE_TERMS)
    + fields("f8", "inputs", MAX_INPUTS)
    + fields("f8", "amounts", MAX_AMOUNTS)
    + fields("f8", "floor breach", limits.STATES)
    + fields("i1", "guard_on aligned was_sliding", limits.SWITCHES)
    + fields("f8", "guard_value guard_offset guard_rate", limits.SWITCHES)
    + fields("i8", "surfaces")
    + fields("i8", "surface_of", limits.SWITCHES)
    + fields("i8", "leader normal_pivots", limits.STATES + 1)
    + fields("f8", "on_share normal_off", limits.STATES)
    + fields("f8", "normal_change", limits.STATES, limits.STATES)
    + fields("f8", "rate_change", limits.STATES, MAX_COMPONENTS)
    + fields("f8", "rate_off", MAX_COMPONENTS)
    + fields("f8", "probes", 3, limits.SWITCHES)
    + fields("f8", "derivatives", MAX_COMPONENTS * (limits.STATES + 1))
    + fields("f8", "matrix", MAX_COMPONENTS, MAX_COMPONENTS),
    align=True,
)
"""The state of a run. Each array has room for the largest model, and only its start is used.

The problem (see `driver.Equations` and `driver.Batch`)
    rates, jacobian, rounding, guards, guard_rates: Addresses of the model's compiled functions.
    states, size, guard_count, switches: The numbers of states, components, guards and switches.
    first_switch, first_direction: Places in `inputs`.
    population, owner: For each component, whether it is a population, and its state.
    tolerance, segment, steps_left: The relative tolerance, the timetable's current segment, and
        what remains of the budget of steps.

The solution, in coordinates
    time, current, slope: Where the run is, and its derivative there.
    step_start, step_size, before: The start and length of the latest step, and the coordinates at
        its start. An event may put `time` short of its end. `step_size` is 0 after a restart.
    dense: The coefficients of that step's interpolant, by component and term.
    after, stages: The end of the step that is being tried, and its stages by stage and component.
    logarithmic, reference: Whether a coordinate is log(x / reference). If it is not, `reference` is
        the value from which growth or decline is measured, to decide when it should become one.
    empty: Whether a population was zero, or under `UNDERFLOW`, at the latest restart.
    held: Whether it is empty with no positive rate, and so kept at zero until it has one.
    vanished: Whether it has just reached zero, and the driver has yet to record that.
    untransformed: Whether no state is logarithmic or empty and nothing slides, so that the slopes
        are just the model's rates.

Step control (see `stepping` and `error_weights`)
    next_step: The length of the step to try next.
    instant: A length of time that is negligible in this run.
    weight, slope_rounding: One over each coordinate's allowed error, and its slope's rounding.
    stiff, spectral_radius: Whether Rodas5P is in use, and an estimate of the largest magnitude
        among the Jacobian's eigenvalues.
    votes, votes_needed: The net count of steps that favour the other method, and the count at which
        the run leaves the explicit one.
    derivatives, matrix, pivots: The model's Jacobian, and the LU factors of Rodas5P's matrix.

Events (see `events` and `floors`)
    needs_restart: Whether the equations or coordinates have to be set up again before a step.
    needs_interpolant: Whether there are guards or floors, which are looked for within the steps.
    guard_value, guard_rate: The latest value of each guard, and its derivative along a direction.
    guard_on, guard_offset: A guard has crossed when `guard_value >= guard_offset` differs from
        `guard_on`. The offset is zero, except from leaving a switching surface to the next restart.
    stalls, misses: The consecutive events at which time hardly advanced, and the consecutive steps
        that were aimed at an event and fell short.
    floor, breach: Each state's floor, and the first time that it was at or under it.
    culprit, underflow, negative_jump: As in `driver.Solution`.

Jumps on a condition (see `firings`)
    has_conditions, quiet_until: Whether there are any, and the time before which none fires.
    was_true, fired: For each jump, whether its condition held at the latest restart, and whether it
        fired then.
    first_time, last_firing: When the run began, and when a jump last fired.
    firings, crowded: The instants at which any fired, and the firings in a row that came too soon.

Sliding (see `sliding`, and `slopes.evaluate_rates` for the formula)
    surfaces: The number of switching surfaces that the run slides along.
    leader: For each surface, the switch whose guard stands for it.
    surface_of, aligned, was_sliding: For each switch, its surface or -1; whether it is on when its
        leader is; and whether it had a surface before the latest restart.
    on_share, rate_off, rate_change, normal_off, normal_change, normal_pivots: Filippov's weights
        and the terms of the linear system that gives them.
    probes: Three directional derivatives of each switch's guard.

Scratch space
    inputs, result, amounts: The argument of the compiled functions, the latest rates or slopes, and
        the amounts of the jumps.
    point: Coordinates at a stage or within a step.
"""
Run = Any
"""A record of type `RUN`."""


@helper
def value_of(run: Run, component: int, coordinate: float) -> float:
    """Convert a coordinate to the model's units. A population is never less than zero."""
    if run.logarithmic[component]:
        return float(run.reference[component] * math.exp(coordinate))
    return 0.0 if coordinate < 0 and run.population[component] else coordinate


@helper
def relative_rate(run: Run, state: int) -> float:
    """A state's rate divided by its value, at the current point."""
    slope = float(run.slope[state])
    return slope if run.logarithmic[state] else slope / float(run.current[state])


@helper
def load_inputs(run: Run, time: float, coordinates: Array) -> None:
    """Write a point's states and time to the inputs. It is then "the loaded point"."""
    for i in range(run.states):
        value = value_of(run, i, coordinates[i])
        run.inputs[i] = TINY if value < TINY and run.logarithmic[i] else value
    run.inputs[run.states] = time


@helper
def freeze_switch(run: Run, switch: int, on: bool) -> None:
    """Hold a switch on or off, through the input that the model adds to its argument."""
    run.inputs[run.first_switch + switch] = math.inf if on else -math.inf


@helper
def time_resolution(run: Run) -> float:
    """The shortest step that floating point can resolve at the current time."""
    return float(_RELATIVE_TIME_RESOLUTION * abs(run.time) + TINY)


@inlined
def stage_sum(run: Run, component: int, weights: Array, count: int) -> float:
    """A weighted sum of the first `count` stages."""
    total = -0.0  # Unlike 0.0, the compiler may leave this out of a sum.
    for stage in range(count):
        if weights[stage] != 0:
            total += weights[stage] * run.stages[stage, component]
    return total
