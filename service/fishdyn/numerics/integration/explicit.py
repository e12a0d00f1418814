"""DOP853: Dormand and Prince's explicit Runge-Kutta pair of order 8, with its interpolant."""

import math

import numpy as np
from scipy.integrate import DOP853

from fishdyn.numerics.integration.workspace import Run, evaluate_slope, set_weights
from fishdyn.numerics.kernels import helper

ERROR_ORDER = 8

# Twelve stages make the step, the thirteenth is the slope at its end, and three more interpolate.
_END = 12
_COUPLING = np.zeros((16, 16))
_COUPLING[:_END, :_END] = DOP853.A
_COUPLING[_END, :_END] = DOP853.B
_COUPLING[_END + 1 :] = DOP853.A_EXTRA
_NODES = np.concatenate([DOP853.C, [1.0], DOP853.C_EXTRA])
_FIFTH_ORDER_ERROR, _THIRD_ORDER_ERROR, _DENSE = DOP853.E5, DOP853.E3, DOP853.D


@helper
def _take_stages(run: Run, step: float, first: int, last: int) -> None:
    for stage in range(first, last + 1):
        point = run.after if stage == _END else run.point
        for i in range(run.size):
            total = 0.0
            for earlier in range(stage):
                total += _COUPLING[stage, earlier] * run.stages[i, earlier]
            point[i] = run.current[i] + step * total
        evaluate_slope(run, run.time + _NODES[stage] * step, point)
        for i in range(run.size):
            run.stages[i, stage] = run.result[i]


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
def complete(run: Run, step: float) -> None:
    """Build the interpolant of an accepted step, and leave the slope at its end in `result`."""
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
        run.result[i] = stages[_END]
