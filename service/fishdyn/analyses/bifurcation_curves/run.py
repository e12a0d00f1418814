"""Answers `/v1/bifurcation-curves`: fold, transcritical and Hopf curves in two parameters."""

from collections.abc import Iterator

import numpy as np

from fishdyn.analyses.bifurcation_curves import schema
from fishdyn.analyses.bifurcation_curves.summary import summarise
from fishdyn.analyses.outputs import outputs_along, outputs_at
from fishdyn.diagnostics import Diagnostics
from fishdyn.dynamics.branches.bifurcation_curves import TEST_ACCURACY, BifurcationCurve
from fishdyn.dynamics.branches.two_parameters import CurveBranch, TwoParameterDiagram
from fishdyn.models.resolution import check_range
from fishdyn.numerics.continuation.tracing import End
from fishdyn.numerics.kernels import Array
from fishdyn.presentation import wording
from fishdyn.schemas.common import caveats
from fishdyn.systems.steady.residual import natural_units
from fishdyn.systems.system import System
from fishdyn.systems.totals.lasting import lasting_system
from fishdyn.terms import BranchEnd

_STATE_PRECISION = 1e-6
"""The error that is assumed for a special point's states, in natural units."""
_ERROR_MARGIN = 100
"""Two special points of one type are the same if they differ by at most this many errors."""


@np.errstate(all="ignore")
def analyse(request: schema.BifurcationCurvesRequest) -> schema.BifurcationCurvesResult:
    names = [axis.parameter for axis in request.axes]
    system = lasting_system(request.model, Diagnostics(), names)
    ranges = []
    for number, axis in enumerate(request.axes):
        system.check_parameter(axis.parameter, ("axes", number, "parameter"))
        path = ("axes", number, "range")
        ranges.append(check_range(axis.parameter, axis.range, system.descriptions, path))
    system.require_continuous_time(
        "Curves in two parameters are followed for flows only. Sweep /v1/bifurcations or "
        "/v1/thresholds over the second parameter with /v1/sweeps."
    )
    system.require_steady_states()
    diagram = TwoParameterDiagram(system, names, ranges)
    if diagram.unfollowed:
        values = diagram.unfollowed[0][-2:].tolist()
        where = wording.settings(system, dict(zip(names, values, strict=True)))
        system.diagnostics.warn(
            "not_followed",
            f"A special point at {where} gave no curve. Corners, points with no Jacobian, and "
            "branches that cross with every stock present are not followed in two parameters.",
        )
    curves = [_curve(system, found) for found in diagram.branches]
    points = _distinct(diagram, [p for found in diagram.branches for p in _points(system, found)])
    return schema.BifurcationCurvesResult(
        summary=summarise(system, request.axes, curves, points),
        warnings=caveats(system.diagnostics),
        curves=curves,
        points=points,
    )


def _curve(system: System, found: CurveBranch) -> schema.BifurcationCurve:
    curve = found.curve
    nodes, frequency, criticality = found.profile()
    coordinates = np.array([node.point for node in nodes])
    values, states = curve.parameters(coordinates), curve.points(coordinates)[:, :-2]
    return schema.BifurcationCurve(
        type=curve.type,
        values=values,
        states=system.columns(states),
        outputs=outputs_along(system, states, {n: np.array(v) for n, v in values.items()}),
        frequency=frequency,
        criticality=criticality,
        start_reason=_report_end(system, curve, found.branch.start, coordinates[0]),
        end_reason=_report_end(system, curve, found.branch.end, coordinates[-1]),
    )


def _parameters_at(curve: BifurcationCurve, point: Array) -> dict[str, float]:
    return {name: values[0] for name, values in curve.parameters(point[None]).items()}


def _report_end(system: System, curve: BifurcationCurve, end: End, last: Array) -> BranchEnd:
    """Why a curve ends, with a warning if it is unbounded or could not be followed further."""
    reason = curve.end_reason(end, last)
    if reason in ("unbounded", "budget", "stalled"):
        where = wording.settings(system, _parameters_at(curve, last))
        detail = f"A {curve.type} curve stops at {where}: {reason}."
        system.diagnostics.warn("branch_stopped", detail)
    return reason


def _points(system: System, found: CurveBranch) -> Iterator[schema.CurvePoint]:
    """The bifurcations of codimension two on one curve."""
    curve = found.curve
    for crossing in found.scan.crossings:
        kind = curve.classify(crossing)
        if kind is not None and not crossing.is_jump:
            values = _parameters_at(curve, crossing.node.point)
            state = curve.points(crossing.node.point[None])[0, :-2]
            precision = {
                name: curve.value_error(values[name], TEST_ACCURACY + crossing.uncertainty, axis)
                for axis, name in enumerate(curve.names, -2)
            }
            yield schema.CurvePoint(
                type=kind,
                values=values,
                state=system.named(state),
                outputs=outputs_at(system, state, values),
                precision=precision,
            )


def _distinct(
    diagram: TwoParameterDiagram, points: list[schema.CurvePoint]
) -> list[schema.CurvePoint]:
    """Each point once, by rising values. A Bogdanov-Takens point is found on two curves."""

    def same(one: schema.CurvePoint, other: schema.CurvePoint) -> bool:
        state, other_state = (np.array(list(each.state.values())) for each in (one, other))
        units = natural_units(state, diagram.sizes, diagram.system.populations)
        same_state = (abs(state - other_state) <= _ERROR_MARGIN * _STATE_PRECISION * units).all()
        same_values = all(
            abs(one.values[name] - other.values[name]) <= _ERROR_MARGIN * one.precision[name]
            for name in diagram.names
        )
        return one.type == other.type and same_values and bool(same_state)

    kept = [point for k, point in enumerate(points) if not any(same(point, p) for p in points[:k])]
    return sorted(kept, key=lambda each: list(each.values.values()))
