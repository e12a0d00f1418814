"""DOP853: Dormand and Prince's explicit Runge-Kutta pair of order 8, with its interpolant."""

import math

import numpy as np
from numpy.polynomial import Polynomial
from scipy.integrate import DOP853

from fishdyn.numerics.integration.workspace import Run, evaluate_slope, interpolate, set_weights
from fishdyn.numerics.kernels import call, helper

# Twelve stages make the step, the thirteenth is the slope at its end, and three more interpolate.
_END = 12
_COUPLING = np.zeros((16, 16))
_COUPLING[:_END, :_END] = DOP853.A
_COUPLING[_END, :_END] = DOP853.B
_COUPLING[_END + 1 :] = DOP853.A_EXTRA
# Its nonzero entries, row by row.
_TERM_WEIGHTS, _TERM_STAGES = _COUPLING[_COUPLING != 0], _COUPLING.nonzero()[1].astype(np.uint64)
_FIRST_TERMS = np.cumsum([0, *np.count_nonzero(_COUPLING, axis=1)]).astype(np.uint64)
_NODES = np.concatenate([DOP853.C, [1.0], DOP853.C_EXTRA])
_FIFTH_ORDER_ERROR, _THIRD_ORDER_ERROR, _DENSE = DOP853.E5, DOP853.E3, DOP853.D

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
    """Most of a run's time is spent here, so ordinary points go straight to the model's rates."""
    size, states = run.size, run.states
    for stage in range(first, last + 1):
        point, time = run.after if stage == _END else run.point, run.time + _NODES[stage] * step
        ordinary = run.ordinary
        for i in range(size):
            if stage != first:
                run.stages[i, stage - 1] = run.result[i]
            total = 0.0
            for term in range(_FIRST_TERMS[stage], _FIRST_TERMS[stage + 1]):
                total += _TERM_WEIGHTS[term] * run.stages[i, _TERM_STAGES[term]]
            point[i] = value = run.current[i] + step * total
            if i < states:
                run.inputs[i] = value
                ordinary &= value > 0 or (value < 0 and not run.population[i])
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
        run.stages[i, 0] = run.slope[i]
    _take_stages(run, step, 1, _END)
    set_weights(run, step)
    fifth = third = slope_gap = point_gap = 0.0
    for i in range(run.size):
        fine = coarse = 0.0
        for stage in range(_END + 1):
            fine += _FIFTH_ORDER_ERROR[stage] * run.stages[i, stage]
            coarse += _THIRD_ORDER_ERROR[stage] * run.stages[i, stage]
        fifth += (step * fine * run.weight[i]) ** 2
        third += (step * coarse * run.weight[i]) ** 2
        if i < run.states:
            # The last two stages are at the same time, so they show the largest eigenvalue.
            slope_gap += ((run.stages[i, _END] - run.stages[i, _END - 1]) * run.weight[i]) ** 2
            point_gap += ((run.after[i] - run.point[i]) * run.weight[i]) ** 2
    run.stiffness = math.sqrt(slope_gap / point_gap) if point_gap > 0 else run.stiffness
    return 0.0 if fifth == 0 else fifth / math.sqrt(fifth + 0.01 * third)


@helper
def complete(run: Run, step: float) -> float:
    """Build the interpolant of an accepted step, and leave the slope at its end in `result`.

    Returns the interpolant's error in units of the tolerance. It can be hundreds of times the
    step's own, so it is estimated from its defect: how far its slope is from the equations'.
    """
    _take_stages(run, step, _END + 1, 15)
    for i in range(run.size):
        change, stages, terms = run.after[i] - run.current[i], run.stages[i], run.dense[i]
        terms[0] = change
        terms[1] = step * stages[0] - change
        terms[2] = 2 * change - step * (stages[0] + stages[_END])
        for row in range(4):
            total = 0.0
            for stage in range(16):
                total += _DENSE[row, stage] * stages[stage]
            terms[3 + row] = step * total
        run.before[i] = run.current[i]
        run.point[i] = interpolate(run, i, _PROBE)
    evaluate_slope(run, run.time + _PROBE * step, run.point)
    worst = 0.0
    for i in range(run.size):
        slope = 0.0
        for term in range(7):
            slope += _SLOPES_AT_PROBE[term] * run.dense[i, term]
        worst = max(worst, abs(slope - step * run.result[i]) * run.weight[i])
        run.result[i] = run.stages[i, _END]
    return _ERROR_PER_DEFECT * worst
