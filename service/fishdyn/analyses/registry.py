"""The one list of analyses, which makes the routes, the library, the client and the command."""

from typing import Any

from fishdyn.analyses.analysis import Analysis
from fishdyn.analyses.assessments.schema import (
    AssessmentsRequest,
    AssessmentsResult,
    assessed_uploads,
    assessments,
)
from fishdyn.analyses.bifurcation_curves.schema import (
    BifurcationCurvesRequest,
    BifurcationCurvesResult,
    bifurcation_curves,
)
from fishdyn.analyses.bifurcations.schema import (
    BifurcationsRequest,
    BifurcationsResult,
    bifurcations,
)
from fishdyn.analyses.cycles.schema import CyclesRequest, CyclesResult, cycles
from fishdyn.analyses.equilibria.schema import EquilibriaRequest, EquilibriaResult, equilibria
from fishdyn.analyses.fits.schema import FitsRequest, FitsResult, fits, uploads
from fishdyn.analyses.optimal_harvest.schema import (
    OptimalHarvestRequest,
    OptimalHarvestResult,
    optimal_harvest,
)
from fishdyn.analyses.phase_portraits.schema import (
    PhasePortraitsRequest,
    PhasePortraitsResult,
    phase_portraits,
)
from fishdyn.analyses.reference_points.schema import (
    ReferencePointsRequest,
    ReferencePointsResult,
    reference_points,
)
from fishdyn.analyses.strategies.schema import StrategiesRequest, StrategiesResult, strategies
from fishdyn.analyses.sweeps.schema import SweepsRequest, SweepsResult, sweeps
from fishdyn.analyses.tables.schema import TablesRequest, TablesResult, tables
from fishdyn.analyses.thresholds.schema import ThresholdsRequest, ThresholdsResult, thresholds
from fishdyn.analyses.trajectories.schema import (
    TrajectoriesRequest,
    TrajectoriesResult,
    trajectories,
)

# These are public, as names of `fishdyn` itself. Once released they must stay.
__all__ = [
    "AssessmentsRequest",
    "AssessmentsResult",
    "BifurcationCurvesRequest",
    "BifurcationCurvesResult",
    "BifurcationsRequest",
    "BifurcationsResult",
    "CyclesRequest",
    "CyclesResult",
    "EquilibriaRequest",
    "EquilibriaResult",
    "FitsRequest",
    "FitsResult",
    "OptimalHarvestRequest",
    "OptimalHarvestResult",
    "PhasePortraitsRequest",
    "PhasePortraitsResult",
    "ReferencePointsRequest",
    "ReferencePointsResult",
    "StrategiesRequest",
    "StrategiesResult",
    "SweepsRequest",
    "SweepsResult",
    "TablesRequest",
    "TablesResult",
    "ThresholdsRequest",
    "ThresholdsResult",
    "TrajectoriesRequest",
    "TrajectoriesResult",
    "assessments",
    "bifurcation_curves",
    "bifurcations",
    "cycles",
    "equilibria",
    "fits",
    "optimal_harvest",
    "phase_portraits",
    "reference_points",
    "strategies",
    "sweeps",
    "tables",
    "thresholds",
    "trajectories",
]

ANALYSES: dict[str, Analysis[Any, Any]] = {
    analysis.name: analysis
    for analysis in (
        thresholds,
        equilibria,
        trajectories,
        bifurcations,
        cycles,
        bifurcation_curves,
        phase_portraits,
        reference_points,
        optimal_harvest,
        strategies,
        sweeps,
        tables,
        fits,
        assessments,
    )
}
UPLOADS: dict[str, Analysis[Any, Any]] = {each.route: each for each in (uploads, assessed_uploads)}
"""By route, what serves it when its data come as files."""
