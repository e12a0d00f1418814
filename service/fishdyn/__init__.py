"""Equilibria, trajectories, bifurcations and harvest thresholds of population models.

    >>> import fishdyn
    >>> answer = fishdyn.thresholds({"model": {"id": "tilapia"}, "parameter": "H"})
    >>> round(answer.threshold.value)
    156100

The names in `__all__` are the whole public library. The modules under this one are internal.
"""

from importlib.metadata import version

from fishdyn.analyses.table import (
    bifurcation_curves,
    bifurcations,
    cycles,
    equilibria,
    phase_portraits,
    thresholds,
    trajectories,
)
from fishdyn.errors import (
    FishdynError,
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
from fishdyn.schemas.model import Model
from fishdyn.schemas.phase_portraits import PhasePortraitsRequest, PhasePortraitsResult
from fishdyn.schemas.thresholds import ThresholdsRequest, ThresholdsResult
from fishdyn.schemas.trajectories import TrajectoriesRequest, TrajectoriesResult

__version__ = version("fishdyn")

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
    "InvalidInputError",
    "Model",
    "PhasePortraitsRequest",
    "PhasePortraitsResult",
    "StepBudgetError",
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
    "phase_portraits",
    "thresholds",
    "trajectories",
]
