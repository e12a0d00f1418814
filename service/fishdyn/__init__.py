"""Equilibria, trajectories, bifurcations and harvest thresholds of population models.

    >>> import fishdyn
    >>> answer = fishdyn.thresholds({"model": {"id": "tilapia"}, "parameter": "H"})
    >>> round(answer.threshold.value)
    156100

The names in `__all__` are the whole public library. The modules under this one are internal.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from fishdyn.analyses import registry as _registry
from fishdyn.analyses.models_folder import catalogue
from fishdyn.analyses.registry import *  # noqa: F403
from fishdyn.errors import (
    FishdynError,
    InfeasibleError,
    InvalidInputError,
    JobDismissedError,
    JobUnfinishedError,
    NotFoundError,
    StepBudgetError,
    TimeLimitError,
    TimeVaryingModelError,
    TooManyRequestsError,
    UnauthorizedError,
    UnavailableError,
    UnboundedGrowthError,
    UndefinedRateError,
    UnreachableError,
)
from fishdyn.models.specification import Model
from fishdyn.schemas.jobs import Job
from fishdyn.version import VERSION

if TYPE_CHECKING:
    from fishdyn.client import Client
    from fishdyn.client.jobs import RemoteJob
else:

    def __getattr__(name: str) -> object:
        """The client comes on first use, so that workers do not load an HTTP library."""
        if name in ("Client", "RemoteJob"):
            return getattr(_import_module("fishdyn.client"), name)
        raise AttributeError(f"module 'fishdyn' has no attribute {name!r}")


__version__ = VERSION

__all__ = [
    "Client",
    "FishdynError",
    "InfeasibleError",
    "InvalidInputError",
    "Job",
    "JobDismissedError",
    "JobUnfinishedError",
    "Model",
    "NotFoundError",
    "RemoteJob",
    "StepBudgetError",
    "TimeLimitError",
    "TimeVaryingModelError",
    "TooManyRequestsError",
    "UnauthorizedError",
    "UnavailableError",
    "UnboundedGrowthError",
    "UndefinedRateError",
    "UnreachableError",
    "__version__",
    "catalogue",
]
__all__ += _registry.__all__
