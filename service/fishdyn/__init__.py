"""Equilibria, trajectories, bifurcations and harvest thresholds of population models.

    >>> import fishdyn
    >>> answer = fishdyn.thresholds({"model": {"id": "tilapia"}, "parameter": "H"})
    >>> round(answer.threshold.value)
    156100

The names in `__all__` are the whole public library. The modules under this one are internal.
"""

from fishdyn.analyses.table import (
    bifurcation_curves,
    bifurcations,
    cycles,
    equilibria,
    fits,
    optimal_harvest,
    phase_portraits,
    reference_points,
    strategies,
    sweeps,
    tables,
    thresholds,
    trajectories,
)
from fishdyn.errors import (
    FishdynError,
    InfeasibleError,
    InvalidInputError,
    StepBudgetError,
    TimeVaryingModelError,
    UnboundedGrowthError,
    UndefinedRateError,
)
from fishdyn.models.catalogue import catalogue
from fishdyn.schemas.bifurcation_curves import BifurcationCurvesRequest, BifurcationCurvesResult
from fishdyn.schemas.bifurcations import BifurcationsRequest, BifurcationsResult
from fishdyn.schemas.cycles import CyclesRequest, CyclesResult
from fishdyn.schemas.equilibria import EquilibriaRequest, EquilibriaResult
from fishdyn.schemas.fits import FitsRequest, FitsResult
from fishdyn.schemas.model import Model
from fishdyn.schemas.optimal_harvest import OptimalHarvestRequest, OptimalHarvestResult
from fishdyn.schemas.phase_portraits import PhasePortraitsRequest, PhasePortraitsResult
from fishdyn.schemas.reference_points import ReferencePointsRequest, ReferencePointsResult
from fishdyn.schemas.strategies import StrategiesRequest, StrategiesResult
from fishdyn.schemas.sweeps import SweepsRequest, SweepsResult
from fishdyn.schemas.tables import TablesRequest, TablesResult
from fishdyn.schemas.thresholds import ThresholdsRequest, ThresholdsResult
from fishdyn.schemas.trajectories import TrajectoriesRequest, TrajectoriesResult
from fishdyn.version import VERSION

__version__ = VERSION

__all__ = [
    "BifurcationCurvesRequest",
    "BifurcationCurvesResult",
    "BifurcationsRequest",
    "BifurcationsResult",
    "CyclesRequest",
    "CyclesResult",
    "EquilibriaRequest",
    "EquilibriaResult",
    "FishdynError",
    "FitsRequest",
    "FitsResult",
    "InfeasibleError",
    "InvalidInputError",
    "Model",
    "OptimalHarvestRequest",
    "OptimalHarvestResult",
    "PhasePortraitsRequest",
    "PhasePortraitsResult",
    "ReferencePointsRequest",
    "ReferencePointsResult",
    "StepBudgetError",
    "StrategiesRequest",
    "StrategiesResult",
    "SweepsRequest",
    "SweepsResult",
    "TablesRequest",
    "TablesResult",
    "ThresholdsRequest",
    "ThresholdsResult",
    "TimeVaryingModelError",
    "TrajectoriesRequest",
    "TrajectoriesResult",
    "UnboundedGrowthError",
    "UndefinedRateError",
    "__version__",
    "bifurcation_curves",
    "bifurcations",
    "catalogue",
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
