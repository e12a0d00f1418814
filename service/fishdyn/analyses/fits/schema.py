"""The request and the result of `/v1/fits`."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from fishdyn import limits
from fishdyn.analyses.analysis import Analysis
from fishdyn.analyses.tables.schema import Data, Label, TablesRequest
from fishdyn.models.specification import Model
from fishdyn.schemas.common import (
    Answer,
    Growing,
    Input,
    Name,
    Number,
    Output,
    Positive,
    Range,
)

CheckName = Literal[
    "converged",
    "bounds",
    "starts",
    "data",
    "intervals",
    "autocorrelation",
    "normality",
    "retrospective",
]


class Prior(Input):
    """Lognormal."""

    median: Positive
    sigma: Annotated[Number, Field(ge=1e-4, le=100)]
    """The standard deviation of the logarithm."""


class FitsRequest(Input):
    model: Model
    data: Data
    dynamics: Literal["continuous", "discrete"] = "continuous"
    """A model that is a map is always fitted in its own steps."""
    depletion: Positive = 1.0
    """The first biomass over the unfished one."""
    estimate_depletion: bool = Field(default=False, strict=True)
    estimate: list[Name] | None = Field(default=None, max_length=limits.ESTIMATED, fail_fast=True)
    """Parameters, whose values in the model are guesses. For a catalogue model, by default all."""
    catch_parameter: Name | None = None
    """The parameter that is the catch per unit of time. By default the one that `catch` shows."""
    observes: dict[Label, Name] = Field(default_factory=dict, max_length=limits.INDICES)
    """The state that each index follows. Needed with several states."""
    fixed: dict[Name, Number] = Field(default_factory=dict, max_length=limits.PARAMETERS)
    """Parameters that have these values, and are not estimated."""
    bounds: dict[Name, Range] = Field(default_factory=dict, max_length=limits.ESTIMATED + 1)
    """By estimated parameter, or `depletion`."""
    priors: dict[Name, Prior] = Field(default_factory=dict, max_length=limits.ESTIMATED + 1)
    """By estimated parameter, or `depletion`."""
    draws: int = Field(default=500, ge=0, le=limits.BOOTSTRAPS, strict=True)
    """Of the bootstrap."""
    seed: int = Field(default=0, ge=0, lt=10**18, strict=True)

    @model_validator(mode="after")
    def _has_one_depletion(self) -> Self:
        if self.estimate_depletion and self.depletion != 1:
            raise ValueError("Give `depletion` or `estimate_depletion`, and not both.")
        return self


class UploadsRequest(Input):
    """A fit whose data are still in files."""

    tables: list[TablesRequest]
    fields: dict[str, Any]


class Estimate(Output):
    value: float
    low: float | None
    """An end of the 95% profile-likelihood interval. Null if the data set no limit there."""
    high: float | None


class Check(Output):
    name: Annotated[CheckName, Growing(CheckName)]
    passed: bool | None
    """Null if it could not be made."""
    detail: str


class History(Output):
    time: list[float]
    """The start of each period, and then the end of the last."""
    states: dict[str, list[float]]
    biomass: list[float]
    """Of the stock that is caught."""
    b_bmsy: list[float] | None
    f_fmsy: list[float] | None
    """For each period, and so one fewer. F is the catch rate over the biomass."""


class IndexFit(Output):
    name: str
    q: float
    sigma: float
    time: list[float]
    observed: list[float]
    fitted: list[float]


class FitsResult(Answer):
    reliable: bool
    """False if the data do not determine the answer. Then do not act on any figure here."""
    checks: list[Check]
    estimates: dict[str, Estimate]
    msy: Estimate | None
    """Null, with a warning, if the model's steady catch has no peak."""
    b_bmsy: Estimate | None
    """At the end of the last period."""
    f_fmsy: Estimate | None
    """In the last period."""
    nll: float
    """The negative log-likelihood of the data, without the priors."""
    mohns_rho: float | None
    """The mean relative change of the last biomass when up to five periods are left off."""
    history: History
    indices: list[IndexFit]
    samples: dict[str, list[float]]
    """Joint bootstrap draws of the parameters and the last stocks, for `/v1/strategies`."""
    model: Model
    """With the estimates, no catch, and `initial` at the end of the last period."""
    map_model: Model | None = None
    """The same as a map with one step for each period, whose catch parameter is the catch of a
    step. Null for a continuous fit, and for periods of unequal length."""


# Simulated: the first years of examples/simulated_stock.csv.
_YEARS = list(range(1996, 2020))
_CATCHES = [
    300, 561, 796, 1000, 1171, 1309, 1414, 1487, 1529, 1542, 1529, 1489,
    1428, 1250, 1118, 1015, 935, 724, 581, 466, 351, 420, 491, 561,
]  # fmt: skip
_INDEX = [
    20.7, 21.2, 19.4, 15.6, 18.3, 16.3, 13.7, 14.2, 12.7, 11.4, 10.1, 9.5,
    7.4, 6.8, 5.9, 6.0, 5.2, 4.7, 4.5, 5.0, 5.8, 6.7, 9.0, 9.8,
]  # fmt: skip
fits = Analysis(
    "fits",
    "A model fitted to catches and indices, with intervals, checks and samples",
    FitsRequest,
    FitsResult,
    {
        "model": {"id": "schaefer"},
        "data": {
            "time": _YEARS,
            "catch": _CATCHES,
            "indices": [{"name": "cpue", "time": _YEARS, "values": _INDEX}],
        },
        "draws": 20,
    },
)
uploads = Analysis(
    "uploads", "A fit to the files of a form", UploadsRequest, FitsResult, {}, part_of="fits"
)
