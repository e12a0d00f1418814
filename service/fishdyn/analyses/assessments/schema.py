"""The request and the result of `/v1/assessments`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fishdyn import limits
from fishdyn.analyses.analysis import Analysis
from fishdyn.analyses.fits.schema import Prior, UploadsRequest, fits
from fishdyn.analyses.tables.schema import Data, Label
from fishdyn.models.specification import Model
from fishdyn.schemas.common import (
    Answer,
    Growing,
    Input,
    Name,
    NonNegative,
    Number,
    Output,
    Positive,
)

CheckName = Literal[
    "sampler",
    "starts",
    "data",
    "priors",
    "intervals",
    "production",
    "bias",
    "autocorrelation",
    "normality",
    "runs",
    "retrospective",
    "hindcast",
    "jackknife",
]
CatchName = Literal["at_risk", "fractile_rule", "at_fmsy"]
_LONGEST_HORIZON = 600
"""Fifty years of months."""


class AssessmentsRequest(Input):
    model: Model = Model(id="schaefer")
    """It takes one step in each period."""
    data: Data
    priors: dict[Name, Prior] = Field(default_factory=dict, max_length=limits.ESTIMATED + 3)
    """Lognormal, by estimated parameter, `depletion`, `sigma_process` or `sigma_index`. Each has a
    default."""
    resilience: Literal["high", "medium", "low", "very_low"] | None = None
    """The species' class, as FishBase gives it. It sets the default prior of the growth rate."""
    depletion: Positive | None = None
    """The median of the first biomass over the unfished one. By default it is estimated."""
    risk: Annotated[Number, Field(ge=0.01, lt=1)] = 0.05
    """The accepted chance of being at or under `limit`, now or within `horizon`."""
    horizon: int = Field(default=20, ge=1, le=_LONGEST_HORIZON, strict=True)
    """In periods."""
    limit: Annotated[Number, Field(ge=0.01, le=2)] = 0.5
    """As B/Bmsy."""
    interim_catch: NonNegative | None = None
    """The catch of the period after the data. The advice is then for the period after that."""
    unit: Name | None = None
    """A word for the catch's unit. By default a file's header or the model's `units` gives it."""
    estimate: list[Name] | None = Field(default=None, max_length=limits.ESTIMATED, fail_fast=True)
    """Parameters. For a catalogue model, by default all."""
    fixed: dict[Name, Number] = Field(default_factory=dict, max_length=limits.PARAMETERS)
    """Parameters that have these values, and are not estimated."""
    catch_parameter: Name | None = None
    """The parameter that is the catch per unit of time. By default the one that `catch` shows."""
    observes: dict[Label, Name] = Field(default_factory=dict, max_length=limits.INDICES)
    """The state that each index follows. Needed with several states."""
    draws: int = Field(default=2000, ge=100, le=limits.BOOTSTRAPS, strict=True)
    """Of `samples`. The figures rest on five times as many effective draws, and at least 2500."""
    seed: int = Field(default=0, ge=0, lt=10**18, strict=True)

    @model_validator(mode="after")
    def _has_one_depletion(self) -> Self:
        if self.depletion is not None and "depletion" in self.priors:
            raise ValueError("Give `depletion` or a prior for it, and not both.")
        return self


class Credible(Output):
    """The posterior's median, and its 2.5% and 97.5% quantiles."""

    value: float
    low: float
    high: float


class CredibleBand(Output):
    """A `Credible` at each time."""

    value: list[float]
    low: list[float]
    high: list[float]


class StatedPrior(Output):
    median: float
    sigma: float
    default: bool
    """False if the request gave it."""
    learned: bool
    """False if the posterior is much the same as the prior, so that the data taught nothing."""


class AssessmentCheck(Output):
    name: Annotated[CheckName, Growing(CheckName)]
    passed: bool | None
    """Null if it could not be made."""
    rejects: bool
    """Whether it failed so badly that the fit is not `reliable`."""
    detail: str


class Probabilities(Output):
    under_bmsy: float
    under_limit: float
    """That B/Bmsy is at or under `limit`, at the end of the last period."""
    overfishing: float
    """That F was over Fmsy in the last period."""


class Rebuilding(Output):
    """The periods with no catch that it takes. Null if 200 are not enough."""

    over_limit: int | None
    """Until the chance of being at or under `limit` at that time is down to `risk`."""
    to_bmsy: int | None
    """Until the median stock is at Bmsy."""


class AdvisedCatches(Output):
    """Each is the catch of one period, in the data's unit. All are null unless `reliable`."""

    at_risk: float | None
    """The largest constant catch that meets `risk`, or 0 if there is none."""
    at_fmsy: float | None
    """The median of Fmsy B. It has an even chance of being overfishing."""
    fractile_rule: float | None
    """The ICES rule of 2025: the 35th percentile of Fmsy B, reduced under half of Bmsy."""


class Advice(AdvisedCatches):
    use: Annotated[CatchName, Growing(CatchName)] | None
    """Which to use: `at_risk`, unless `fractile_rule` is smaller."""
    time: float
    """The start of the first period that the advice is for."""
    period: float
    """The length of that period."""
    risk: float
    horizon: int
    limit: float
    unit: str | None
    rebuilding: Rebuilding | None
    """Given if the fit is reliable and no catch meets `risk`."""


class WiderPriors(Output):
    """The answer if the sigma of every prior but `sigma_index` is doubled."""

    msy: Credible
    b_bmsy: Credible
    advice: AdvisedCatches


class ProjectedCatch(Output):
    name: str
    """`none`, `present`, one of the advice's three, or a share of the median MSY."""
    catch: float
    risk: list[float]
    """The chance of having been at or under `limit` by each time."""
    under_bmsy: list[float]
    """The chance of being under Bmsy at each time."""
    b_bmsy: CredibleBand


class Projections(Output):
    time: list[float]
    catches: list[ProjectedCatch]
    """Each is held constant. They are in rising order."""


class AssessedHistory(Output):
    time: list[float]
    """The start of each period, and then the end of the last."""
    states: dict[str, CredibleBand]
    biomass: CredibleBand
    """Of the stock that is caught."""
    b_bmsy: CredibleBand
    f_fmsy: CredibleBand
    """For each period, and so one fewer."""
    catch: list[float]


class AssessedIndex(Output):
    name: str
    q: Credible
    sigma: Credible
    """Beside each value's own `se`."""
    time: list[float]
    observed: list[float]
    fitted: CredibleBand
    residuals: list[float | None]
    """One step ahead, and standardised."""


class PeeledFit(Output):
    """The medians of a fit without the last observations, at the first of the `history`'s times."""

    b_bmsy: list[float]
    f_fmsy: list[float]


class Retrospective(Output):
    peels: list[PeeledFit]
    rho_b_bmsy: float | None
    """Mohn's rho. Null, as the next two are, if the series is too short."""
    rho_f_fmsy: float | None
    mase: float | None
    """Of the hindcast. Under 1, the model predicts an index better than its last value does."""


class Kobe(Output):
    """Some joint draws of the answer's `b_bmsy` and `f_fmsy`."""

    b_bmsy: list[float]
    f_fmsy: list[float]


class AssessmentsResult(Answer):
    reliable: bool
    """False if a check rejects the fit. Then there is no advice: do not act on any figure here."""
    stock_status: str
    """In words, by the medians, such as "overfished, and being overfished"."""
    probabilities: Probabilities
    advice: Advice
    msy: Credible
    """As the catch of one period."""
    b_bmsy: Credible
    """After the last catch and one more shock."""
    f_fmsy: Credible
    """F is the last catch over the biomass at the start of its period."""
    estimates: dict[str, Credible]
    """The parameters, any `depletion`, and `sigma_process`, which is for one period."""
    priors: dict[str, StatedPrior]
    wider_priors: WiderPriors | None
    """Null if the sampler failed for them."""
    checks: list[AssessmentCheck]
    effective_draws: int
    projections: Projections
    history: AssessedHistory
    indices: list[AssessedIndex]
    retrospective: Retrospective
    kobe: Kobe
    samples: dict[str, list[float]]
    """Joint draws of the parameters, Bmsy, the process error and the stocks at `advice.time`."""
    model: Model
    """A map with one step a period, no catch, the medians, and `initial` at `advice.time`."""
    floor: dict[str, float]
    """The `limit`, as `/v1/strategies` takes it with `model` and `samples`."""


assessments = Analysis(
    "assessments",
    "A Bayesian stock assessment from catches and indices, with checks and catch advice",
    AssessmentsRequest,
    AssessmentsResult,
    {"model": {"id": "schaefer"}, "data": fits.example["data"], "draws": 100},
    lengthy=True,
)
assessed_uploads = Analysis(
    "assessed_uploads",
    "An assessment of the files of a form",
    UploadsRequest,
    AssessmentsResult,
    {},
    part_of="assessments",
)
