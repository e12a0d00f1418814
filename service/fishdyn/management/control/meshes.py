"""The first mesh of a problem, and its refinement where a plan needs smaller cells.

Refinement splits cells into equal parts, and keeps the degree of the polynomials (h-refinement).
The number of parts is the larger of two estimates, whose form and tolerances are our own.

1. The local error e of a cell is the relative gap between the plan's states at its end and those
   of an accurate run across it. With a method of order 5, n parts leave about e / n^5.
2. A piecewise constant control can place a switch no better than to one cell, so the cells on both
   sides of a large step of the control are split.
"""

from itertools import pairwise

import numpy as np

from fishdyn import limits
from fishdyn.management.control.problem import Plan, Problem
from fishdyn.numerics.kernels import Array, Indices
from fishdyn.systems.switch_times import switch_times

_FIRST_CELLS = 64
"""About how many cells the first mesh has. It is solved from several guesses, so it is coarse."""
_SEGMENT_CELLS = 3
"""The fewest cells between two jumps or changes of a schedule."""
_SAME_TIME = 1e-11
"""An event this near to the start or the end, as a share of the times' size, gets no edge."""
_MOST_FOLLOWED = 20 * limits.CONTROL_EDGES
"""The most changes that the search for the equations' jumps follows. Some are only landmarks."""
_MOST_CELLS = 2_000
"""The most cells that refinement may lead to, which bounds the time of a solve."""
_MOST_CELLS_TIMES_STATES = 8_000
"""A bound on the number of cells times that of states, which lowers it for a large model."""
_MOST_STEPS, _MOST_STEPS_TIMES_STATES = 5_000, 40_000
"""The same two bounds for the steps of a map, which are cheaper, and are solved on one mesh."""
_MOST_PARTS = 4
"""The most parts into which one round of refinement splits a cell."""
_ERROR_TOLERANCE = 1e-8
"""The local error that a cell may have, relative to the size of each state."""
_SMALLEST_STATE = 0.1
"""A state counts as at least this share of its scale, so that errors near zero are absolute."""
_SMALLEST_CONTROL = 0.05
"""The same for the control, when the size of its steps is measured."""
_STEP_AREA = 1e-4
"""A step of the control is resolved if its size times the cell's share of the run is under this."""
_STEP_SIZE = 0.01
"""A step whose relative size is under this is resolved in a cell of any length."""


def first_mesh(problem: Problem) -> Array:
    """A nearly uniform mesh with an edge at each jump and each change of a schedule.

    The jumps of the equations in time get edges too. If they are too many, refinement must do.
    A system that moves in steps has no other mesh than those.
    """
    start, end, events = problem.start, problem.end, problem.timetable.ends
    if not problem.scheme.is_divisible:
        return np.arange(start, end + 1, problem.system.time_step)
    slack = _SAME_TIME * max(abs(start), abs(end))
    fixed = np.r_[start, events[(start + slack < events) & (events < end - slack)], end]
    system = problem.system
    jumps = switch_times(system, system.compiled.time_switches, start, end, _MOST_FOLLOWED)
    if len(fixed) + len(jumps) <= limits.CONTROL_EDGES:
        fixed = np.union1d(fixed, jumps[abs(jumps[:, None] - fixed).min(axis=1) > slack])
    parts = np.ceil(_FIRST_CELLS * np.diff(fixed) / (end - start)).astype(np.int64)
    return divided(fixed, parts.clip(_SEGMENT_CELLS))


def divided(times: Array, parts: Indices | int) -> Array:
    """The mesh with each cell split into equal parts: one number for each cell, or one for all."""
    cells = zip(pairwise(times), np.broadcast_to(parts, len(times) - 1), strict=True)
    starts = [np.linspace(*ends, count, endpoint=False) for ends, count in cells]
    return np.concatenate([*starts, times[-1:]])


def most_steps(problem: Problem) -> int:
    """The most time steps that a problem may span."""
    return min(_MOST_STEPS, _MOST_STEPS_TIMES_STATES // problem.system.size)


def most_cells(problem: Problem) -> int:
    return min(_MOST_CELLS, _MOST_CELLS_TIMES_STATES // problem.system.size)


def refined(problem: Problem, plan: Plan, state_scales: Array) -> Array:
    """The plan's mesh after one round of refinement. If cells run short, the worst go first."""
    if not problem.scheme.is_divisible:
        return plan.times
    needed = _parts_for_states(problem, plan, state_scales)
    if problem.acts_between_pulses:
        needed = np.maximum(needed, _parts_for_control(problem, plan))
    parts = np.ceil(needed).clip(1, _MOST_PARTS).astype(np.int64)
    worst_first = np.argsort(-needed)
    over_budget = np.cumsum(parts[worst_first] - 1) > most_cells(problem) - len(parts)
    parts[worst_first[over_budget]] = 1
    return divided(plan.times, parts)


def _parts_for_states(problem: Problem, plan: Plan, scales: Array) -> Array:
    """The parts that each cell needs for its local error. A failed run counts as an error of 1.

    A state that starts above zero but under its scale takes its initial value as the scale here.
    """
    scales = np.where(problem.initial > 0, np.minimum(scales, problem.initial), scales)
    errors = abs(problem.run_across_cells(plan) - plan.states[1:])
    errors /= np.maximum(abs(plan.states[1:]), _SMALLEST_STATE * scales)
    excess: Array = np.nan_to_num(errors, nan=1.0).max(axis=1) / _ERROR_TOLERANCE
    return excess ** (1 / (2 * len(problem.scheme.points) - 1))


def _parts_for_control(problem: Problem, plan: Plan) -> Array:
    """The parts that each cell needs for the larger of the control's steps at its two edges.

    A step's size is relative to the larger of its two values, or to the median size of the control
    if that is more. A step where a season opens or closes is in its right place already, and does
    not count.
    """
    control, lengths = plan.control[:-1], np.diff(plan.times)
    closed = problem.is_closed(plan.times[:-1])
    sizes = np.maximum(abs(control[1:]), abs(control[:-1])).clip(np.median(abs(control)))
    sizes = sizes.clip(_SMALLEST_CONTROL * problem.control_scale)
    steps = np.where(closed[1:] | closed[:-1], 0.0, abs(np.diff(control) / sizes))
    larger = np.maximum(np.append(steps, 0), np.append(0, steps))
    parts: Array = np.minimum(larger * lengths / lengths.sum() / _STEP_AREA, larger / _STEP_SIZE)
    return parts
