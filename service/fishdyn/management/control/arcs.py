"""A plan described as arcs: intervals with the control at a bound, interior, or in a closed season.

The optimiser smears a step of the control over a few cells. Where such a step to or from a bound is
recognised, the arcs meet where a sharp one would leave the integral of the control unchanged. That
is our own heuristic, and it changes only the description, never the plan. The steps of a map are
exact, and are left as they are.
"""

from dataclasses import dataclass
from itertools import groupby, pairwise, starmap

import numpy as np

from fishdyn.management.control.problem import Plan, Problem
from fishdyn.terms import ArcType

_AT_BOUND = 1e-6
"""A control that is within this share of its scale from a bound counts as at that bound."""
_SMEAR = 0.01
"""The longest share of the run over which a step is taken to be smeared."""
_SETTLED = 0.1
"""An interior arc has settled beside a step if the control's means in the two far windows of
`_sharpen_steps` differ by less than this share of the step."""


@dataclass
class ControlArc:
    """An interval of time with one type of control."""

    type: ArcType
    start: float
    end: float


def arcs_of(problem: Problem, plan: Plan) -> list[ControlArc]:
    """The arcs of a plan, in order of time."""
    levels = {"minimum": problem.low, "maximum": problem.high}
    tolerance = _AT_BOUND * problem.control_scale
    at_bounds = [abs(plan.control[:-1] - level) <= tolerance for level in levels.values()]
    closed = problem.is_closed(plan.times[:-1])
    types: list[ArcType] = np.select([closed, *at_bounds], ["closed", *levels], "interior").tolist()
    arcs = []
    for arc_type, group in groupby(range(len(types)), types.__getitem__):
        cells = list(group)
        arcs.append(ControlArc(arc_type, plan.times[cells[0]], plan.times[cells[-1] + 1]))
    if problem.acts_between_pulses and problem.scheme.is_divisible:
        _sharpen_steps(arcs, plan, levels)
    return [arc for arc in arcs if arc.end > arc.start]


def _sharpen_steps(arcs: list[ControlArc], plan: Plan, levels: dict[str, float]) -> None:
    """Moves the ends of the arcs in place. `levels` gives the control on arcs at a bound.

    First, a short interior arc between the two bounds is a smeared bang-bang switch, and shrinks
    to a point. Second, where a long interior arc meets a bound, the control is averaged over three
    windows that lead into the interior arc. The far two are extrapolated to the first, whose excess
    over that estimate is put down to time spent at the bound.
    """
    width = _SMEAR * (plan.times[-1] - plan.times[0])
    integrals = np.append(0, np.cumsum(plan.control[:-1] * np.diff(plan.times)))

    def mean(start: float, end: float) -> float:
        return float(np.diff(np.interp([start, end], plan.times, integrals))[0] / (end - start))

    for before, arc, after in zip(arcs, arcs[1:], arcs[2:], strict=False):
        length = arc.end - arc.start
        if {before.type, after.type} == levels.keys() and arc.type == "interior" and length < width:
            first, last = levels[before.type], levels[after.type]
            switch = arc.start + length * (mean(arc.start, arc.end) - last) / (first - last)
            before.end = arc.start = arc.end = after.start = switch
    for before, after in pairwise(arcs):
        inner, outer = (before, after) if before.type == "interior" else (after, before)
        if (
            inner.type == "interior"
            and outer.type in levels
            and inner.end - inner.start > 3 * width
        ):
            window = width if inner is after else -width
            near, middle, far = starmap(mean, pairwise(before.end + window * np.arange(4)))
            if abs(far - middle) < _SETTLED * abs(middle - levels[outer.type]):
                extrapolated = 2 * middle - far
                share = np.clip((near - extrapolated) / (levels[outer.type] - extrapolated), 0, 1)
                before.end = after.start = before.end + window * float(share)
