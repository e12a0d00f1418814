"""One step of DOP853, the explicit Runge-Kutta method, and its interpolant."""

import math

import numpy as np
from numpy.polynomial import Polynomial

from fishdyn.limits import LANES
from fishdyn.numerics.integration.slopes import evaluate_slope
from fishdyn.numerics.integration.tableau import (
    DENSE,
    END,
    FEEDS,
    FIFTH_ORDER_ERROR,
    NODES,
    THIRD_ORDER_ERROR,
)
from fishdyn.numerics.integration.workspace import Run, interpolate, set_weights
from fishdyn.numerics.kernels import call, helper
from fishdyn.numerics.vectors import read, write

# Stages 1 to 4 have no part in the errors or the interpolant.
_DENSE_FEEDS = np.pad(DENSE.T, ((0, 0), (0, LANES - len(DENSE)))).copy()
# The interpolant's terms are x, x(1-x), x^2(1-x) and so on. Here are their slopes at one place.
_PROBE, _ERROR_PER_DEFECT = 0.35, 0.1
_SLOPES_AT_PROBE = np.array(
    [
        (Polynomial([0, 1]) ** (term // 2 + 1) * Polynomial([1, -1]) ** ((term + 1) // 2)).deriv()(
            _PROBE
        )
        for term in range(7)
    ]
)


@helper
def _take_stages(run: Run, step: float, first: int, last: int) -> None:
    """Most of a run's time is spent here, so ordinary points go straight to the model's rates.

    `result` holds the slope of the stage before the first.
    """
    size, states = run.size, run.states
    for stage in range(first, last + 1):
        point, time = run.after if stage == END else run.point, run.time + NODES[stage] * step
        ordinary = run.ordinary
        for i in range(size):
            # Each slope is added to all the later stages at once, which takes no branches.
            run.stages[i, stage - 1] = slope = run.result[i]
            change = step * run.sums[i, stage] + step * FEEDS[stage - 1, stage] * slope
            point[i] = value = run.current[i] + change
            if i < states:
                run.inputs[i] = value
                ordinary &= value > 0 or (value < 0 and not run.population[i])
            write(run.sums[i], read(run.sums[i]) + read(FEEDS[stage - 1]) * slope)
        if ordinary:
            run.inputs[states] = time
            call(run.rates, run.inputs, run.result)
        else:
            evaluate_slope(run, time, point)
    for i in range(size):
        run.stages[i, last] = run.result[i]


@helper
def attempt(run: Run, step: float) -> float:
    """Step to `after`, and return the error in units of the tolerance."""
    for i in range(run.size):
        run.result[i] = run.slope[i]
        write(run.sums[i], 0.0)
    _take_stages(run, step, 1, END)
    set_weights(run, step)
    fifth = third = slope_gap = point_gap = 0.0
    for i in range(run.size):
        fine, coarse = FIFTH_ORDER_ERROR[0] * run.slope[i], THIRD_ORDER_ERROR[0] * run.slope[i]
        for stage in range(5, END):
            fine += FIFTH_ORDER_ERROR[stage] * run.stages[i, stage]
            coarse += THIRD_ORDER_ERROR[stage] * run.stages[i, stage]
        fifth += (step * fine * run.weight[i]) ** 2
        third += (step * coarse * run.weight[i]) ** 2
        if i < run.states:
            # The last two stages are at the same time, so they show the largest eigenvalue.
            slope_gap += ((run.stages[i, END] - run.stages[i, END - 1]) * run.weight[i]) ** 2
            point_gap += ((run.after[i] - run.point[i]) * run.weight[i]) ** 2
    run.stiffness = math.sqrt(slope_gap / point_gap) if point_gap > 0 else run.stiffness
    return 0.0 if fifth == 0 else fifth / math.sqrt(fifth + 0.01 * third)


@helper
def complete(run: Run, step: float) -> float:
    """Build the interpolant of an accepted step, and leave the slope at its end in `result`.

    Returns the interpolant's error in units of the tolerance. It can be hundreds of times the
    step's own, so it is estimated from its defect: how far its slope is from the equations'.
    """
    _take_stages(run, step, END + 1, 15)
    for i in range(run.size):
        change, stages, terms = run.after[i] - run.current[i], run.stages[i], run.dense[i]
        terms[0] = change
        terms[1] = step * stages[0] - change
        terms[2] = 2 * change - step * (stages[0] + stages[END])
        total = read(_DENSE_FEEDS[0]) * stages[0]
        for stage in range(5, 16):
            total = total + read(_DENSE_FEEDS[stage]) * stages[stage]
        write(run.sums[i], step * total)
        for row in range(4):
            terms[3 + row] = run.sums[i, row]
        run.before[i] = run.current[i]
        run.point[i] = interpolate(run, i, _PROBE)
    evaluate_slope(run, run.time + _PROBE * step, run.point)
    worst = 0.0
    for i in range(run.size):
        slope = 0.0
        for term in range(7):
            slope += _SLOPES_AT_PROBE[term] * run.dense[i, term]
        worst = max(worst, abs(slope - step * run.result[i]) * run.weight[i])
        run.result[i] = run.stages[i, END]
    return _ERROR_PER_DEFECT * worst
