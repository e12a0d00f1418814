"""`/v1/bifurcations`."""

from typing import Annotated, Literal

from fishdyn.schemas.common import Answer, Growing, Input, Output, Range, Stability
from fishdyn.schemas.model import Model, Name

PointType = Literal["fold", "transcritical", "pitchfork", "hopf", "boundary"]
Criticality = Literal["supercritical", "subcritical", "undetermined"]
BranchEnd = Literal[
    "range", "closed", "boundary", "unbounded", "vanishing", "discontinuity", "stalled", "budget"
]


class BifurcationsRequest(Input):
    model: Model
    parameter: Name
    range: Range
    """The values of `parameter` to cover."""


class Branch(Output):
    """A curve of equilibria, as points in order along it."""

    values: list[float]
    """The parameter at each point."""
    states: dict[str, list[float]]
    stability: list[Stability]
    """At each point. It is `undetermined` at a bifurcation."""
    start: Annotated[BranchEnd, Growing(BranchEnd)]
    """Why the branch goes no further back than its first point."""
    end: Annotated[BranchEnd, Growing(BranchEnd)]
    """Why the branch goes no further than its last point."""


class BifurcationPoint(Output):
    type: Annotated[PointType, Growing(PointType)]
    value: float
    state: dict[str, float]
    precision: float
    """An estimate of the absolute error of `value`."""
    frequency: float | None = None
    """At a Hopf point, the angular frequency: the cycles born there have period 2 pi over it."""
    first_lyapunov: float | None = None
    """At a Hopf point, with an eigenvector of length 1 in the model's units."""
    criticality: Criticality | None = None
    """At a Hopf point. `undetermined` if `first_lyapunov` is zero within rounding."""


class BifurcationsResult(Answer):
    parameter: str
    branches: list[Branch]
    points: list[BifurcationPoint]
    """By rising value."""
