"""Where the control may change: the first mesh, and finer ones where a plan needs them."""

from itertools import pairwise

import numpy as np

from fishdyn.management.control.problem import Plan, Problem
from fishdyn.numerics.kernels import Array, Indices

_FIRST_CELLS, _SEGMENT_CELLS = 64, 3
_MOST_CELLS, _MOST_STATE_CELLS = 2_000, 8_000
_MOST_PARTS = 4
_DEFECT, _SMALLEST_SHARE = 1e-8, 0.1
# A step of the control is resolved when its size times its cells' length is this share of the
# whole plan's, or when its size alone is under the second share.
_STEP_AREA, _STEP_SIZE = 1e-4, 0.01


def first_mesh(problem: Problem) -> Array:
    start, end = problem.request.t_start, problem.request.t_end
    slack, ends = 1e-11 * max(abs(start), abs(end)), problem.segments.ends
    fixed = np.r_[start, ends[(start + slack < ends) & (ends < end - slack)], end]
    parts = np.ceil(_FIRST_CELLS * np.diff(fixed) / (end - start)).astype(np.int64)
    return divided(fixed, parts.clip(_SEGMENT_CELLS))


def divided(times: Array, parts: Indices) -> Array:
    cells = zip(pairwise(times), parts, strict=True)
    return np.concatenate([*(np.linspace(*ends, n, False) for ends, n in cells), times[-1:]])


def most_cells(problem: Problem) -> int:
    return min(_MOST_CELLS, _MOST_STATE_CELLS // problem.system.size)


def refined(problem: Problem, plan: Plan, scales: Array) -> Array:
    """The plan's times, with cells split where its states are inexact or its control steps."""
    defects = abs(problem.cell_ends(plan) - plan.states[1:])
    scales = np.where(problem.initial > 0, np.minimum(scales, problem.initial), scales)
    defects /= np.maximum(abs(plan.states[1:]), _SMALLEST_SHARE * scales)
    needs = (np.nan_to_num(defects, nan=1.0).max(axis=1) / _DEFECT) ** (1 / 5)
    if problem.acts_between_pulses:
        steps, lengths = abs(_steps(problem, plan)), np.diff(plan.times)
        beside = np.maximum(np.append(steps, 0), np.append(0, steps))
        areas = beside * lengths / lengths.sum()
        needs = np.maximum(needs, np.minimum(areas / _STEP_AREA, beside / _STEP_SIZE))
    parts = np.ceil(needs).clip(1, _MOST_PARTS).astype(np.int64)
    order = np.argsort(-needs)
    parts[order[np.cumsum(parts[order] - 1) > most_cells(problem) - len(parts)]] = 1
    return divided(plan.times, parts)


def _steps(problem: Problem, plan: Plan) -> Array:
    """Of the control between cells, over its size, except where a season opens or closes."""
    control, closed = plan.control[:-1], problem.is_closed(plan.times[:-1])
    sizes = np.maximum(abs(control[1:]), abs(control[:-1])).clip(np.median(abs(control)))
    sizes = sizes.clip(0.05 * problem.unit)
    steps: Array = np.diff(control) / sizes * ~(closed[1:] | closed[:-1])
    return steps
