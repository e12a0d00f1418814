"""Answers `/v1/bifurcations`: the branches of steady states and cycles over a parameter's range.

Steady states are followed first, because branches of cycles start at their Hopf points and period
doublings, and may end at their folds. A special point that is found on several branches is reported
once.
"""

import numpy as np

from fishdyn.analyses.bifurcations import cycle_branches, schema, steady_branches
from fishdyn.analyses.bifurcations.schema import BifurcationPoint
from fishdyn.analyses.bifurcations.summary import summarise
from fishdyn.diagnostics import Diagnostics
from fishdyn.dynamics.branches.diagram import scales_of
from fishdyn.dynamics.branches.search import diagram_of
from fishdyn.dynamics.cycles.diagram import CycleDiagram, HopfPoint
from fishdyn.dynamics.cycles.homoclinic import LocatedEquilibrium
from fishdyn.models.resolution import check_range
from fishdyn.numerics.kernels import Array
from fishdyn.schemas.common import caveats
from fishdyn.systems.steady.residual import natural_units
from fishdyn.systems.system import System
from fishdyn.systems.totals.lasting import lasting_system
from fishdyn.terms import PointType

_SAME_VALUE = 1e-9
"""The relative difference within which two points have the same value, however precise they are."""
_SAME_STATE = 1e-6
"""The same for their states, in natural units."""
_SAME_ORBIT_STATE = 1e-2
"""The same for the states that stand for periodic or homoclinic orbits, which are less exact."""
_ERROR_MARGIN = 10
"""Two points may also differ by this many times their estimated errors."""


@np.errstate(all="ignore")
def analyse(request: schema.BifurcationsRequest) -> schema.BifurcationsResult:
    system = lasting_system(request.model, Diagnostics(), [request.parameter])
    name = request.parameter
    system.check_parameter(name)
    ends = check_range(name, request.range, system.descriptions)
    result = schema.BifurcationsResult(
        summary="", warnings=[], parameter=name, branches=[], cycle_branches=[], points=[]
    )
    if system.has_steady_states:
        diagram = diagram_of(system.steady_residual(name), ends)
        sizes, linear_scale = diagram.sizes, diagram.linear_scale
        result.branches, points = steady_branches.describe(diagram)
        result.points = _distinct(system, points, ends, sizes, linear_scale)
    else:
        sizes, linear_scale = scales_of(system, name, ends)
    if request.cycles or not system.has_steady_states:
        hopfs = _births(system, result.points, "hopf")
        flips = _births(system, result.points, "period_doubling")
        cycles = CycleDiagram(system, name, ends, hopfs, flips, _folds(result.points))
        result.cycle_branches, points = cycle_branches.describe(cycles)
        result.points = _distinct(system, result.points + points, ends, sizes, linear_scale)
        cycle_branches.warn_of_unfollowed(cycles, result.points)
    result.warnings = caveats(system.diagnostics)
    result.summary = summarise(system, request, result)
    return result


def _births(system: System, points: list[BifurcationPoint], kind: PointType) -> list[HopfPoint]:
    """The points of this type that are not degenerate, from which branches of cycles start."""
    hopfs = []
    for point in points:
        if point.type == kind and point.frequency and point.criticality != "undetermined":
            state = np.array(list(point.state.values()))
            present = np.flatnonzero((state != 0) | ~system.populations)
            hopfs.append(HopfPoint(np.append(state, point.value), present, point.frequency))
    return hopfs


def _folds(points: list[BifurcationPoint]) -> list[LocatedEquilibrium]:
    """The folds, at each of which a branch of cycles may end in a homoclinic orbit."""
    folds = (point for point in points if point.type == "fold")
    return [LocatedEquilibrium(np.array([*p.state.values(), p.value]), p.precision) for p in folds]


def _family(point: BifurcationPoint) -> str:
    """The label that two finds of one point share. Its type may depend on the branch it is on."""
    if point.type not in ("fold", "transcritical", "pitchfork", "boundary"):
        return point.type
    return "steady states meet" if point.period is None else "cycles meet"


def _distinct(
    system: System,
    points: list[BifurcationPoint],
    ends: list[float],
    sizes: Array,
    linear_scale: float,
) -> list[BifurcationPoint]:
    """The points in the range, by rising value. Of several finds of one, the most precise stays."""
    kept: list[tuple[BifurcationPoint, Array]] = []
    for point in sorted(points, key=lambda each: each.precision):
        state = np.array(list(point.state.values()))
        share = _SAME_STATE + _ERROR_MARGIN * point.precision / np.hypot(point.value, linear_scale)
        if point.period is not None or point.type == "homoclinic":
            share = max(share, _SAME_ORBIT_STATE)
        tolerances = share * natural_units(state, sizes, system.populations)
        is_repeat = any(
            _family(point) == _family(other)
            and abs(point.value - other.value)
            <= _SAME_VALUE * abs(point.value) + _ERROR_MARGIN * (point.precision + other.precision)
            and (abs(state - other_state) <= tolerances).all()
            for other, other_state in kept
        )
        if ends[0] <= point.value <= ends[1] and not is_repeat:
            kept.append((point, state))
    return sorted((point for point, _ in kept), key=lambda each: each.value)
