"""The summary of a bifurcation diagram: how many branches it has, and its special points."""

from collections import Counter

from fishdyn.analyses.bifurcations.schema import BifurcationsRequest, BifurcationsResult
from fishdyn.presentation import wording
from fishdyn.systems.system import System

_MAX_POINTS_NAMED = 4
"""Up to this many special points are each given with their value. More are counted by type."""
_NAMES = {
    "fold": "fold",
    "transcritical": "transcritical point",
    "pitchfork": "pitchfork",
    "hopf": "Hopf point",
    "boundary": "boundary point",
    "cycle_fold": "fold of cycles",
    "period_doubling": "period doubling",
    "torus": "torus point",
    "homoclinic": "homoclinic end",
}
_PLURALS = {"cycle_fold": "folds of cycles"}


def summarise(system: System, request: BifurcationsRequest, result: BifurcationsResult) -> str:
    name = request.parameter
    steady = wording.counted(len(result.branches), "branch", "branches")
    periodic = wording.counted(len(result.cycle_branches), "branch", "branches")
    if not system.has_steady_states:
        found = f"{periodic} of periodic regimes"
    elif request.cycles:
        found = f"{steady} of steady states and {periodic} of {system.cycle_name}s"
    else:
        found = f"{steady} of steady states"
    opening = f"For {wording.span(system, name, *request.range)}, found {found}"
    if not (result.branches or result.cycle_branches):
        return f"{opening}. The stocks may collapse or grow without end there."
    if len(result.points) > _MAX_POINTS_NAMED:
        counts = Counter(point.type for point in result.points).items()
        points = [wording.counted(n, _NAMES[kind], _PLURALS.get(kind, "")) for kind, n in counts]
    else:
        points = [
            f"a {_NAMES[point.type]} at {wording.setting(system, name, point.value)}"
            for point in result.points
        ]
    return f"{opening}, with {wording.listing(points, len(_NAMES)) or 'no bifurcation'}."
