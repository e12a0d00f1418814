"""The request and the result of `/v1/strategies`."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from fishdyn import limits
from fishdyn.analyses.analysis import Analysis
from fishdyn.models.harvesting import Pulse, Rule
from fishdyn.models.specification import Model, Schedule
from fishdyn.schemas.common import Answer, Input, Name, Number, Output, Positive, Range
from fishdyn.schemas.economics import Economics
from fishdyn.schemas.verdict import Verdict
from fishdyn.terms import RiskOf


class _Bounded(Input):
    low: Number | None = None
    """No draw is under this."""
    high: Number | None = None
    """No draw is over this."""

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.low is not None and self.high is not None and self.low >= self.high:
            raise ValueError("`low` must be below `high`.")
        return self


class Uniform(_Bounded):
    distribution: Literal["uniform"]
    low: Number
    high: Number


class Normal(_Bounded):
    distribution: Literal["normal"]
    mean: Number
    sd: Positive


class Lognormal(_Bounded):
    distribution: Literal["lognormal"]
    median: Positive
    sigma: Annotated[Number, Field(gt=0, le=10)]
    """The standard deviation of the logarithm. When small, it is the coefficient of variation."""


Distribution = Annotated[Uniform | Normal | Lognormal, Field(discriminator="distribution")]
Sigmas = Annotated[
    dict[Name, Annotated[Number, Field(ge=0, le=1e6)]], Field(max_length=limits.STATES)
]
Column = Annotated[list[Number], Field(min_length=1, max_length=limits.DRAWS, fail_fast=True)]
Risk = Annotated[Number, Field(ge=0, lt=1)]


class Noise(Input):
    """Both kinds are lognormal factors with a mean of 1, independent by state and in time."""

    process: Sigmas = Field(default_factory=dict)
    """By state, the sigma of dx = f dt + sigma x dW (Itô), for the model's unit of time. A
    definition that is just a state, such as an age model's `recruits`, may stand for it."""
    process_interval: Positive | None = None
    """The time between shocks. By default it is short enough to stand for continuous noise."""
    observation: Sigmas = Field(default_factory=dict)
    """By state or definition, the standard deviation of the logarithm of what a rule sees over the
    truth."""
    observation_interval: Positive | None = None
    """The time between new errors. By default the shortest `review`, or else 1."""


class LevelSearch(Input):
    """Find the value of a parameter at which the risk is just acceptable."""

    parameter: Name
    risk: Risk | None = None
    """By default the request's `risk`. It takes the place of that in this strategy's verdict."""
    risk_of: RiskOf = "collapse"
    """Whether `risk` bounds the `collapse_probability` or the `loss_probability`."""
    range: Range | None = None
    """By default from 0 upwards."""


class Strategy(Input):
    """These are merged into the model by name. Pulses are added to the model's own."""

    name: Name
    parameters: dict[Name, Number] = Field(default_factory=dict, max_length=limits.PARAMETERS)
    schedules: dict[Name, Schedule] = Field(default_factory=dict, max_length=limits.STATES)
    pulses: list[Pulse] = Field(default_factory=list, max_length=limits.PULSES, fail_fast=True)
    rule: dict[Name, Rule] = Field(default_factory=dict, max_length=limits.STATES)
    """Parameters that are set from the stock."""
    search: LevelSearch | None = None


class StrategiesRequest(Input):
    model: Model
    strategies: list[Strategy] = Field(min_length=1, max_length=limits.STRATEGIES, fail_fast=True)
    t_start: Number = 0.0
    t_end: Number
    num_points: int = Field(default=101, ge=2, le=limits.BAND_VALUES, strict=True)
    """Evenly spaced times of the bands."""
    uncertainty: dict[Name, Distribution] = Field(
        default_factory=dict, max_length=limits.PARAMETERS
    )
    """Independent distributions, by parameter or by initial state."""
    samples: dict[Name, Column] = Field(default_factory=dict, max_length=limits.PARAMETERS)
    """Joint draws, by parameter or by initial state. All weigh alike, in whatever order."""
    noise: Noise = Field(default_factory=Noise)
    floor: dict[Name, Number] = Field(default_factory=dict, max_length=limits.STATES)
    """By state or definition. A stock has collapsed once it is at or under this, by default 1% of
    its initial size. One that is also an output, as a spawning biomass is, has that default in
    place of its states. The verdict uses only the floors that are given."""
    risk: Risk = 0.05
    """The largest `loss_probability` at which a strategy's verdict may be `persists`."""
    economics: Economics | None = None
    control: Name | None = None
    """The parameter that the cost is for, if that is not plain from the strategies."""
    catch_period: Positive | None = None
    """For `catch_variability`. By default the seasons' period, or else a tenth of the run."""
    draws: int | None = Field(default=None, ge=1, le=limits.DRAWS, strict=True)
    """By default 1000, or one for each of the `samples` if nothing else is random."""
    seed: int = Field(default=0, ge=0, lt=10**18, strict=True)

    @field_validator("strategies")
    @classmethod
    def _have_names_of_their_own(cls, strategies: list[Strategy]) -> list[Strategy]:
        names = [each.name for each in strategies]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"Two strategies are called '{name}'.")
        return strategies

    @field_validator("samples")
    @classmethod
    def _are_joint(cls, samples: dict[str, list[float]]) -> dict[str, list[float]]:
        if len({len(column) for column in samples.values()}) > 1:
            raise ValueError("Every list must be equally long: the k-th values go together.")
        return samples


class Spread(Output):
    """Over the draws: the mean, the standard deviation, and the 5% to 95% quantiles."""

    mean: float
    sd: float
    q05: float
    q25: float
    q50: float
    q75: float
    q95: float


class Band(Output):
    """A `Spread` at each time."""

    mean: list[float]
    sd: list[float]
    q05: list[float]
    q25: list[float]
    q50: list[float]
    q75: list[float]
    q95: list[float]


class OutputBand(Output):
    """A `Band` whose figures are null at a time when some draw has no value."""

    mean: list[float | None]
    sd: list[float | None]
    q05: list[float | None]
    q25: list[float | None]
    q50: list[float | None]
    q75: list[float | None]
    q95: list[float | None]


class Level(Output):
    parameter: str
    risk: float
    risk_of: RiskOf = "collapse"
    status: Literal["found", "all_acceptable", "none_acceptable"]
    value: float
    """At which the strategy's figures were taken. Unless `found`, it is an end of the range."""
    side: Literal["upper", "lower"]
    """`lower` where the risk falls with the level, so that `value` is the least that will do."""


class StrategyOutcome(Output):
    name: str
    verdict: Verdict | None = None
    """`persists` if `loss_probability` is at most `risk`, and the strategy loses no stock when it
    is kept on past `t_end` with no noise at the central values. This and the next two fields are
    null only in a result that an earlier version stored."""
    loss_probability: float | None = None
    """The share of the draws that fail, or that have lost a stock by `t_end`: it has died out or
    fallen under its floor, is under a tenth of its unfished size, or would not recover."""
    loss_interval: list[float] | None = None
    """Its 95% interval (Wilson's), for the error of sampling alone."""
    collapse_probability: float
    """That any stock is ever at or under its floor. A draw that failed counts as a collapse."""
    collapse_interval: list[float]
    """Its 95% interval (Wilson's), for the error of sampling alone."""
    collapse_by_state: dict[str, float]
    collapse_over_time: list[float]
    """The probability of a collapse by each time."""
    failed_draws: int
    """Those that could not be run to the end. The figures below are of the others."""
    total_catch: dict[str, Spread]
    catch_variability: dict[str, Spread]
    """The mean change in catch from one `catch_period` to the next, over the mean catch."""
    present_value: Spread | None
    """The discounted profit. Null without `economics`."""
    bands: dict[str, Band]
    outputs: dict[str, OutputBand] = Field(default_factory=dict)
    """The bands of the model's `outputs`."""
    search: Level | None


class StrategiesResult(Answer):
    strategies: list[StrategyOutcome]
    t: list[float]
    floor: dict[str, float]
    draws: int
    catch_period: float
    process_interval: float | None
    observation_interval: float | None


strategies = Analysis(
    "strategies",
    "Harvest strategies side by side under uncertainty: their risk, catch and profit",
    StrategiesRequest,
    StrategiesResult,
    {
        "model": {"id": "tilapia"},
        "t_end": 120,
        "num_points": 11,
        "draws": 200,
        "uncertainty": {"r": {"distribution": "uniform", "low": 0.6, "high": 1.0}},
        "strategies": [
            {"name": "quota"},
            {"name": "rule", "rule": {"H": {"type": "hockey_stick", "stock": "P", "trigger": 4e5}}},
        ],
    },
    lengthy=True,
)
