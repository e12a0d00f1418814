"""The request and the result of `/v1/thresholds`."""

from typing import Annotated, Literal

from pydantic import Field

from fishdyn import limits
from fishdyn.analyses.analysis import Analysis
from fishdyn.models.specification import Model
from fishdyn.schemas.common import Answer, Growing, Input, Name, Number, Range, WithOutputs
from fishdyn.schemas.verdict import ThresholdVerdict
from fishdyn.terms import Cause

Status = Literal["within", "exceeded", "none_in_range", "no_stable_regime"]


class ThresholdsRequest(Input):
    model: Model
    parameter: Name
    range: Range | None = None
    """The values to search. By default all valid ones, over many orders of magnitude."""
    direction: Literal["up", "down"] = "up"
    """Which way the parameter moves from its current value."""
    floor: dict[Name, Number] = Field(default_factory=dict, max_length=limits.STATES)
    """The lowest acceptable size of a state or a definition. Under seasons it applies to the low of
    the cycle."""
    from_initial: bool = Field(default=False, strict=True)
    """The run from `initial` must also reach the regime, with no stock lost or under its floor."""
    sensitivity: bool = Field(default=False, strict=True)
    """Also work out what the threshold hangs on, as its `elasticities`."""


class Threshold(WithOutputs):
    value: float
    cause: Annotated[Cause, Growing(Cause)]
    state: dict[str, float]
    """The regime at the threshold. Under seasons, at the start of the period."""
    lost: list[str]
    """The stocks that vanish just past the threshold."""
    precision: float
    """An estimate of the absolute error of `value`."""
    elasticities: dict[str, float] | None = None
    """With `sensitivity`, d ln(value) / d ln(parameter) for each other parameter."""


class ThresholdsResult(Answer):
    verdict: ThresholdVerdict | None = None
    """Whether the stocks last, and how far the parameter can go. It is null only in a result that
    an earlier version stored."""
    parameter: str
    status: Status
    """This, `margin` and `threshold` are about the stable regime, and may differ from the verdict.
    `within` is the only status that comes with a positive margin. `none_in_range` speaks of
    `searched` alone."""
    current: float
    margin: float | None
    """The distance left to the threshold, positive while the regime lasts. Null if there is no
    threshold."""
    threshold: Threshold | None
    searched: list[float]
    """The lowest and highest value that the answer is about."""


thresholds = Analysis(
    "thresholds",
    "Whether the stocks last, and how far a parameter can go",
    ThresholdsRequest,
    ThresholdsResult,
    {"model": {"id": "tilapia"}, "parameter": "H"},
)
