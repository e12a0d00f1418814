"""The request and the result of `/v1/trajectories`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fishdyn import limits
from fishdyn.analyses.analysis import Analysis
from fishdyn.models.specification import Model, Times
from fishdyn.schemas.common import Answer, Growing, Input, Number, Output, WithOutputSeries

EventType = Literal["extinction", "pulse"]


class TrajectoriesRequest(Input):
    """Give `t_end`, with `num_points` if you like, or else `times`."""

    model: Model
    t_start: Number = 0.0
    """When the states have their `initial` values."""
    t_end: Number | None = None
    num_points: int = Field(default=201, ge=2, le=limits.OUTPUT_POINTS, strict=True)
    """Evenly spaced output times from `t_start` to `t_end`. A map has no more than its steps."""
    times: Times | None = Field(default=None, max_length=limits.OUTPUT_POINTS)
    """Increasing output times, none before `t_start`."""
    rtol: Annotated[Number, Field(ge=1e-14, le=0.1)] = 1e-6
    """The relative error allowed at every output point. A warning says if it was not reached."""

    @model_validator(mode="after")
    def _has_one_grid(self) -> Self:
        if (self.t_end is None) == (self.times is None):
            raise ValueError("Give either `t_end` or `times`, and not both.")
        if self.times is not None and self.num_points not in (201, len(self.times)):
            raise ValueError("`num_points` goes with `t_end`, not with `times`.")
        return self


class Event(Output):
    type: Annotated[EventType, Growing(EventType)]
    state: str
    time: float


class TrajectoriesResult(WithOutputSeries, Answer):
    t: list[float]
    states: dict[str, list[float]]
    catch: dict[str, list[float]]
    """The catch since `t_start`, for each state that has one."""
    events: list[Event]
    """In order of time: each extinction, and each firing of a pulse that has a `when`."""
    error_estimate: float
    """A cautious estimate of the largest relative error, from a second and coarser run."""


trajectories = Analysis(
    "trajectories",
    "The stocks and the cumulative catch over time",
    TrajectoriesRequest,
    TrajectoriesResult,
    {"model": {"id": "tilapia-seasonal"}, "t_end": 24, "num_points": 25},
)
