"""The translation of a diagram's branches of cycles into the answer's branches and points."""

import numpy as np

from fishdyn.analyses.bifurcations import schema
from fishdyn.analyses.bifurcations.schema import BifurcationPoint
from fishdyn.analyses.outputs import by_output, outputs_at
from fishdyn.dynamics.cycles.branches import CycleBranch, CycleRecord
from fishdyn.dynamics.cycles.diagram import CycleDiagram
from fishdyn.dynamics.cycles.homoclinic import LocatedEquilibrium
from fishdyn.presentation import wording
from fishdyn.systems.orbits.extremes import COARSE, output_ranges
from fishdyn.systems.orbits.search import warn_of_searches
from fishdyn.systems.system import System
from fishdyn.terms import BranchEnd

_EARLY_STOPS: dict[BranchEnd, str] = {
    "budget": "it has used up its share of the work",
    "stalled": "its orbits can no longer be resolved",
    "long_period": "its period grows very long, and no end was located",
    "vanishing": "a stock's low point is too small to follow, though not zero",
    "unbounded": "a stock grows without bound",
    "boundary": "a stock's low point has all but reached zero",
}
"""The ends of a branch that call for a warning, each with the words that explain it."""


def describe(diagram: CycleDiagram) -> tuple[list[schema.CycleBranch], list[BifurcationPoint]]:
    """The answer's branches of cycles and their special points. Warns of what was not followed."""
    system = diagram.system
    warn_of_searches(system.diagnostics, diagram.searches)
    for hopf in diagram.unstarted:
        where = wording.setting(system, diagram.parameter, hopf.point[-1])
        system.diagnostics.warn(
            "branch_stopped", f"No cycles could be followed from the Hopf point at {where}."
        )
    points = []
    for branch in diagram.branches:
        points += [
            _bifurcation(diagram, branch, each) for each in branch.records if each.bifurcation
        ]
        for reason, record in ((branch.start, branch.records[0]), (branch.end, branch.records[-1])):
            if record.homoclinic is not None:
                points.append(_homoclinic_end(diagram, record.homoclinic))
            elif reason in _EARLY_STOPS and not record.bifurcation:
                where = wording.setting(system, diagram.parameter, record.orbit.value)
                detail = f"A branch of cycles stops at {where}, because {_EARLY_STOPS[reason]}."
                system.diagnostics.warn("branch_stopped", detail)
    return [_branch(system, each) for each in diagram.branches], points


def warn_of_unfollowed(diagram: CycleDiagram, points: list[BifurcationPoint]) -> None:
    """Names the torus points among `points`, and the period doublings that no branch leaves."""
    values = {
        "period doubling": sorted(each.record.orbit.value for each in diagram.unfollowed),
        "torus point": [point.value for point in points if point.type == "torus"],
    }
    for name, each in values.items():
        if numbers := wording.listing(dict.fromkeys(map(wording.number, each))):
            where = f"{diagram.parameter} = {numbers}"
            detail = f"What is born at a {name} is not followed from {where}."
            diagram.system.diagnostics.warn("not_followed", detail)


def _bifurcation(
    diagram: CycleDiagram, branch: CycleBranch, record: CycleRecord
) -> BifurcationPoint:
    assert record.bifurcation is not None
    state = branch.shooting.origin_state(record.orbit, record.extremes.peak_phase)
    return BifurcationPoint(
        type=record.bifurcation,
        value=record.orbit.value,
        state=diagram.system.named(state),
        outputs=outputs_at(diagram.system, state, {diagram.parameter: record.orbit.value}),
        precision=record.precision,
        period=record.orbit.period,
    )


def _homoclinic_end(diagram: CycleDiagram, end: LocatedEquilibrium) -> BifurcationPoint:
    state, value = end.point[:-1], end.point[-1]
    return BifurcationPoint(
        type="homoclinic",
        value=value,
        state=diagram.system.named(state),
        outputs=outputs_at(diagram.system, state, {diagram.parameter: value}),
        precision=end.precision,
    )


def _branch(system: System, branch: CycleBranch) -> schema.CycleBranch:
    ranges = np.array([output_ranges(branch.shooting, r.orbit, COARSE) for r in branch.records])
    return schema.CycleBranch(
        values=[each.orbit.value for each in branch.records],
        period=[each.orbit.period for each in branch.records],
        min=system.columns(np.array([each.extremes.lows for each in branch.records])),
        max=system.columns(np.array([each.extremes.highs for each in branch.records])),
        output_min=by_output(system, ranges[:, 0]),
        output_max=by_output(system, ranges[:, 1]),
        stability=[each.stability for each in branch.records],
        start_reason=branch.start,
        end_reason=branch.end,
    )
