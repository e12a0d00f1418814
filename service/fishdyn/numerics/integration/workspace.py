"""The state of a run, and the equations in the coordinates that it integrates.

A run's components are the states, then the cumulative catches. A population whose rate is
proportional to itself is carried as a logarithm once it is far from where it began, so it cannot
reach zero and keeps its relative accuracy however small it gets. Any other is carried as it is. At
zero it is `empty`, and also `resting` until the event at which its rate turns positive.

The state is one record, so that helpers pass a single pointer between them.
"""

import math
from enum import IntEnum
from typing import Any

import numpy as np

from fishdyn import limits
from fishdyn.numerics.kernels import EPSILON, Array, call, helper

Run = Any
"""A record of type `RUN`."""

TINY = 1e-200
"""The equations never see a positive population as smaller than this."""
HUGE = 1e150
"""A state beyond this has grown without bound. Its square is still finite."""
UNDERFLOW = 1e-290

_WIDTH = 2 * limits.STATES + 2
_INPUTS = 8 * limits.STATES + limits.PARAMETERS + limits.SWITCHES
# Error estimates add up the rounding of a dozen stages, with weights of up to about 10.
_NOISE_MARGIN = 16.0
# Rounding may relax a logarithm's tolerance this far. Past it a run fails rather than mislead.
_LOOSEST_LOGARITHM = 1e-7


class Outcome(IntEnum):
    RUNNING = 0
    FINISHED = 1
    UNBOUNDED = 2
    UNDEFINED = 3
    BUDGET = 4
    CHATTER = 5


def _fields(kind: str, names: str, *shape: int) -> list[tuple[str, str, tuple[int, ...]]]:
    return [(name, kind, shape) for name in names.split()]


RUN = np.dtype(
    # Addresses of the compiled functions, and the layout of their inputs and outputs.
    _fields("i8", "rates jacobian rounding guards states size guard_count switches first_switch")
    # The step just taken went from `start` to `time`, and its interpolant spans `span`.
    + _fields("f8", "tolerance start time span proposal instant stiffness")
    + _fields("i8", "segment budget culprit evidence patience chatter underflow")
    # `ordinary` says that no state is a logarithm or empty.
    + _fields("?", "stiff switched ordinary")
    + _fields("i1", "population logarithmic empty resting vanished", _WIDTH)
    + _fields("i8", "owner pivots", _WIDTH)
    + _fields("f8", "before current after point base slope result noise weight", _WIDTH)
    + _fields("f8", "stages", _WIDTH, 16)
    + _fields("f8", "dense", _WIDTH, 7)
    + _fields("i1", "guard_sign", limits.SWITCHES)
    + _fields("f8", "guard_value", limits.SWITCHES)
    + _fields("f8", "inputs", _INPUTS)
    + _fields("f8", "derivatives", _WIDTH * (limits.STATES + 1))
    + _fields("f8", "matrix", _WIDTH, _WIDTH),
    align=True,
)


@helper
def size_of(run: Run, component: int, coordinate: float) -> float:
    """A component in the model's units."""
    if run.logarithmic[component]:
        return float(run.base[component] * math.exp(coordinate))
    return 0.0 if coordinate < 0 and run.population[component] else coordinate


@helper
def load(run: Run, time: float, coordinates: Array) -> None:
    """Set the inputs of the compiled functions."""
    for i in range(run.states):
        size = size_of(run, i, coordinates[i])
        run.inputs[i] = TINY if size < TINY and run.logarithmic[i] else size
    run.inputs[run.states] = time


@helper
def evaluate_rates(run: Run) -> None:
    """The model's rates at the loaded point, into `result`."""
    call(run.rates, run.inputs, run.result)
    for i in range(run.size):
        if math.isnan(run.result[i]):
            _evaluate_limit(run)
            return


@helper
def _evaluate_limit(run: Run) -> None:
    """For terms such as x*log(K/x), which have no value at zero but do have a limit."""
    for i in range(run.states):
        if run.inputs[i] == 0:
            run.inputs[i] = TINY
    call(run.rates, run.inputs, run.result)
    for i in range(run.size):
        owner = run.owner[i]
        if run.empty[owner] and run.inputs[owner] == TINY and abs(run.result[i]) < TINY**0.25:
            run.result[i] = 0.0


@helper
def evaluate_slope(run: Run, time: float, coordinates: Array) -> None:
    """The rates of the coordinates, into `result`."""
    load(run, time, coordinates)
    evaluate_rates(run)
    for i in range(run.size - 1, -1, -1):
        owner = run.owner[i]
        if run.logarithmic[i]:
            run.result[i] /= run.inputs[i]
        elif run.resting[owner] or (run.empty[owner] and run.result[owner] < 0):
            # An empty stock loses nothing, and yields only what flows into it.
            gross = run.result[i]
            net = gross + min(run.result[owner], 0.0) if i != owner else 0.0
            run.result[i] = net if net > _NOISE_MARGIN * EPSILON * abs(gross) else 0.0


@helper
def measure_noise(run: Run) -> None:
    """The rounding error of each coordinate's rate at the loaded point."""
    call(run.rounding, run.inputs, run.noise)
    for i in range(run.size):
        noise = run.noise[i] / run.inputs[i] if run.logarithmic[i] else run.noise[i]
        run.noise[i] = _NOISE_MARGIN * noise if math.isfinite(noise) else 0.0


@helper
def set_weights(run: Run, step: float) -> None:
    """The reciprocal of the error that each component may make in going to `after`.

    There is no absolute tolerance, since it would depend on units. A step is asked for relative
    accuracy, but never for more than rounding allows.
    """
    # A stiff equation forgets its rounding errors within a step.
    memory = step / (1 + step * run.stiffness) if run.stiff else step
    for i in range(run.size):
        size, noise = max(abs(run.current[i]), abs(run.after[i])), memory * run.noise[i]
        if run.logarithmic[i]:
            allowed = run.tolerance + EPSILON * size + min(noise, _LOOSEST_LOGARITHM)
        elif run.current[i] == 0 and step <= max(run.instant, 256 * EPSILON * abs(run.time)):
            # What leaves zero as a high power of time has the same relative error in any step.
            allowed = math.inf
        else:
            allowed = run.tolerance * size + noise + UNDERFLOW * EPSILON
        run.weight[i] = 1 / allowed


@helper
def interpolate(run: Run, component: int, fraction: float) -> float:
    """A coordinate within the step just taken, in the nested form that both methods share."""
    terms, rest = run.dense[component], 1 - fraction
    high = terms[3] + fraction * (terms[4] + rest * (terms[5] + fraction * terms[6]))
    change = terms[0] + rest * (terms[1] + fraction * (terms[2] + rest * high))
    return float(run.before[component] + fraction * change)
