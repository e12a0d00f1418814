"""Translates a diagram's branches of steady states into the answer, and words their warnings."""

import numpy as np

from fishdyn.analyses.bifurcations.schema import BifurcationPoint, Branch
from fishdyn.analyses.outputs import in_words, outputs_along, outputs_at
from fishdyn.dynamics.branches import classification
from fishdyn.dynamics.branches.diagram import DiagramBranch, EquilibriumDiagram
from fishdyn.numerics.continuation.curve import Node
from fishdyn.numerics.continuation.tracing import End
from fishdyn.presentation import wording
from fishdyn.systems.steady.curve import SteadyStateCurve
from fishdyn.terms import BranchEnd

_OSCILLATORY = {"hopf": "Hopf point", "period_doubling": "period doubling", "torus": "torus point"}
"""The points at which a steady state starts to oscillate, which have a normal form."""
_DEGENERACIES = {
    "singular": "the Jacobian is singular, as on a line of equilibria",
    "corner": "the eigenvalues jump at a kink",
    "zero_coefficient": "the first Lyapunov coefficient is zero",
}
_STOPS: dict[BranchEnd, str] = {
    "vanishing": "a stock is too small to follow, though not zero",
    "budget": "it has taken too many steps",
    "discontinuity": "a step() or a condition makes the rates jump",
    "stalled": "the equations are singular or undefined there",
}


def describe(diagram: EquilibriumDiagram) -> tuple[list[Branch], list[BifurcationPoint]]:
    """The branches and their special points. A point is listed once for each branch through it."""
    points = [
        _point(found.curve, special)
        for found in diagram.branches
        for special in classification.special_points(found)
    ]
    return [_branch(found) for found in diagram.branches], points


def _point(curve: SteadyStateCurve, special: classification.SpecialPoint) -> BifurcationPoint:
    value = curve.value(special.coordinates[-1])
    state = curve.points([special.coordinates])[0, :-1]
    point = BifurcationPoint(
        type=special.type,
        value=value,
        state=curve.system.named(state),
        outputs=outputs_at(curve.system, state, {curve.parameter: value}),
        precision=curve.value_error(value, special.uncertainty),
    )
    if special.crossing and special.type in _OSCILLATORY:
        hopf = classification.examine_hopf(curve, special.crossing)
        point.frequency = hopf.frequency
        point.first_lyapunov = hopf.first_lyapunov
        point.criticality = classification.criticality(hopf.first_lyapunov)
        if hopf.degeneracy:
            where = wording.setting(curve.system, curve.parameter, value)
            detail = (
                f"At the {_OSCILLATORY[special.type]} {where} {_DEGENERACIES[hopf.degeneracy]}."
            )
            curve.system.diagnostics.warn("degenerate_hopf", detail)
    return point


def _branch(found: DiagramBranch) -> Branch:
    """A branch's nodes, extended at each end to any point that it tends to where a stock is 0."""
    curve, branch, nodes = found.curve, found.branch, found.scan.nodes
    if found.lacks_jacobian:
        absent = wording.listing(curve.system.states[i] for i in curve.face.absent)
        curve.system.diagnostics.warn(
            "stability_from_runs",
            f"Without {absent} the equations have no Jacobian. The stability of that branch is "
            "judged from nearby runs, and a change of it there is not located.",
        )
    coordinates = [node.point for node in nodes]
    stability = classification.stability_along(found)
    if (limit := classification.finite_limit(curve, branch.start)) is not None:
        coordinates, stability = [limit, *coordinates], ["undetermined", *stability]
    if (limit := classification.finite_limit(curve, branch.end)) is not None:
        coordinates, stability = [*coordinates, limit], [*stability, "undetermined"]
    values = curve.parameter_values(np.array(coordinates)[:, -1])
    states = curve.points(coordinates)[:, :-1]
    return Branch(
        values=values.tolist(),
        states=curve.system.columns(states),
        outputs=outputs_along(curve.system, states, {curve.parameter: values}),
        stability=stability,
        start_reason=_report_end(curve, branch.start, nodes[0].reversed()),
        end_reason=_report_end(curve, branch.end, nodes[-1]),
    )


def _report_end(curve: SteadyStateCurve, end: End, last: Node) -> BranchEnd:
    """Why a branch ends, with a warning if it is unbounded or could not be followed further."""
    system = curve.system
    reason = classification.end_reason(curve, end, last)
    if reason in ("range", "closed", "boundary"):
        return reason
    coordinates = last.point if end.limit is None else end.limit
    where = wording.setting(system, curve.parameter, curve.value(coordinates[-1]))
    if reason == "unbounded":
        detail = f"A branch grows without bound towards {where}."
        system.diagnostics.warn("unbounded_branch", detail)
    else:
        (point,) = curve.points([last.point])
        state = in_words(system, point[:-1], {curve.parameter: point[-1]})
        detail = f"A branch stops at {where}, with {state}, because {_STOPS[reason]}."
        system.diagnostics.warn("branch_stopped", detail)
    return reason
