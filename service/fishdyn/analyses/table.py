"""The one list of analyses, from which the routes and the library are made."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import Any, Generic, TypeVar

from fishdyn.schemas.bifurcation_curves import BifurcationCurvesRequest, BifurcationCurvesResult
from fishdyn.schemas.bifurcations import BifurcationsRequest, BifurcationsResult
from fishdyn.schemas.common import Answer, Input
from fishdyn.schemas.cycles import CyclesRequest, CyclesResult
from fishdyn.schemas.equilibria import EquilibriaRequest, EquilibriaResult
from fishdyn.schemas.phase_portraits import PhasePortraitsRequest, PhasePortraitsResult
from fishdyn.schemas.thresholds import ThresholdsRequest, ThresholdsResult
from fishdyn.schemas.trajectories import TrajectoriesRequest, TrajectoriesResult
from fishdyn.schemas.validation import validate

Request = TypeVar("Request", bound=Input)
Result = TypeVar("Result", bound=Answer)


@dataclass(frozen=True)
class Analysis(Generic[Request, Result]):
    """Call it with a request, or with a mapping shaped like the JSON body of its route."""

    name: str
    """Of its route, and of the module beside this one whose `analyse` does the work."""
    title: str
    request: type[Request]
    result: type[Result]
    example: Mapping[str, Any]

    @cached_property
    def function(self) -> Callable[[Request], Result]:
        """Imported on first use, because it loads the compiled kernels."""
        module = import_module(f"{__package__}.{self.name.replace('-', '_')}")
        function: Callable[[Request], Result] = module.analyse
        return function

    def __call__(self, request: Request | Mapping[str, Any]) -> Result:
        valid = validate(self.request, request)
        return self.function(valid)


thresholds = Analysis(
    "thresholds",
    "How far a parameter can go before the stable regime is lost",
    ThresholdsRequest,
    ThresholdsResult,
    {"model": {"id": "tilapia"}, "parameter": "H"},
)
equilibria = Analysis(
    "equilibria",
    "The steady states, with their eigenvalues and stability",
    EquilibriaRequest,
    EquilibriaResult,
    {"model": {"id": "squid-snapper"}},
)
trajectories = Analysis(
    "trajectories",
    "The stocks and the cumulative catch over time",
    TrajectoriesRequest,
    TrajectoriesResult,
    {"model": {"id": "tilapia-seasonal"}, "t_end": 24, "num_points": 25},
)
bifurcations = Analysis(
    "bifurcations",
    "The branches of steady states over a range of one parameter, and their special points",
    BifurcationsRequest,
    BifurcationsResult,
    {"model": {"id": "rosenzweig-macarthur"}, "parameter": "E", "range": [0, 0.7]},
)

cycles = Analysis(
    "cycles",
    "Limit cycles, or the periodic regimes of a seasonal model, with their Floquet multipliers",
    CyclesRequest,
    CyclesResult,
    {"model": {"id": "tilapia-seasonal"}},
)

bifurcation_curves = Analysis(
    "bifurcation-curves",
    "Fold, transcritical and Hopf curves in two parameters, and their special points",
    BifurcationCurvesRequest,
    BifurcationCurvesResult,
    {
        "model": {"id": "tilapia"},
        "axes": [{"parameter": "r", "range": [0.2, 1.2]}, {"parameter": "H", "range": [1e4, 3e5]}],
    },
)
phase_portraits = Analysis(
    "phase-portraits",
    "The flow, nullclines, separatrices and basins of a model with two states",
    PhasePortraitsRequest,
    PhasePortraitsResult,
    {
        "model": {"id": "lotka-volterra-competition"},
        "resolution": 11,
        "starts": [{"x": 1, "y": 0.5}],
    },
)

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
    )
}
