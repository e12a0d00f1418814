"""The request and the result of `/v1/bifurcations`."""

from typing import Annotated

from pydantic import Field

from fishdyn.analyses.analysis import Analysis
from fishdyn.models.specification import Model
from fishdyn.schemas.common import (
    Answer,
    Growing,
    Input,
    Name,
    Output,
    OutputSeries,
    Range,
    WithOutputs,
    WithOutputSeries,
)
from fishdyn.terms import BranchEnd, Criticality, PointType, Stability

"""Those that eigenvalues or multipliers show."""


class BifurcationsRequest(Input):
    model: Model
    parameter: Name
    range: Range
    """The values of `parameter` to cover."""
    cycles: bool = Field(default=False, strict=True)
    """Follow cycles too. A seasonal model always gets its periodic regimes."""


class Ends(Output):
    start_reason: Annotated[BranchEnd, Growing(BranchEnd)]
    """Why it goes no further back than its first point."""
    end_reason: Annotated[BranchEnd, Growing(BranchEnd)]
    """Why it goes no further than its last point."""


class Branch(WithOutputSeries, Ends):
    """A curve of equilibria, as points in order along it."""

    values: list[float]
    """The parameter at each point."""
    states: dict[str, list[float]]
    stability: list[Stability]
    """At each point. It is `undetermined` at a bifurcation."""


class CycleBranch(Ends):
    """A curve of limit cycles or periodic regimes, as orbits in order along it."""

    values: list[float]
    """The parameter for each orbit."""
    period: list[float]
    min: dict[str, list[float]]
    max: dict[str, list[float]]
    output_min: OutputSeries = Field(default_factory=dict)
    """The lowest value of each of the model's `outputs`."""
    output_max: OutputSeries = Field(default_factory=dict)
    stability: list[Stability]


class BifurcationPoint(WithOutputs):
    type: Annotated[PointType, Growing(PointType)]
    value: float
    state: dict[str, float]
    """The equilibrium, a cycle's state at phase 0, or where a homoclinic orbit lingers."""
    precision: float
    """An estimate of the absolute error of `value`."""
    period: float | None = None
    """Of the orbit, at a bifurcation of cycles."""
    frequency: float | None = None
    """Where a steady state starts to oscillate, the angular frequency: the period is 2 pi over it.
    That is at a Hopf point, and at a map's torus point or period doubling, where it is pi."""
    first_lyapunov: float | None = None
    """At such a point, with an eigenvector of length 1 in the model's units."""
    criticality: Criticality | None = None
    """At such a point. `undetermined` if `first_lyapunov` is zero within rounding."""


class BifurcationsResult(Answer):
    parameter: str
    branches: list[Branch]
    cycle_branches: list[CycleBranch]
    points: list[BifurcationPoint]
    """By rising value."""


bifurcations = Analysis(
    "bifurcations",
    "The branches of steady states over a range of one parameter, and their special points",
    BifurcationsRequest,
    BifurcationsResult,
    {"model": {"id": "rosenzweig-macarthur"}, "parameter": "E", "range": [0, 0.7]},
)
