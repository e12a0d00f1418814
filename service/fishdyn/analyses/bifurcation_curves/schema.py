"""The request and the result of `/v1/bifurcation-curves`."""

from typing import Annotated

from pydantic import Field, field_validator

from fishdyn.analyses.analysis import Analysis
from fishdyn.analyses.bifurcations.schema import Ends
from fishdyn.models.specification import Model
from fishdyn.schemas.common import (
    Answer,
    Growing,
    Input,
    Name,
    Range,
    WithOutputs,
    WithOutputSeries,
)
from fishdyn.terms import Criticality, CurvePointType, CurveType


class Axis(Input):
    parameter: Name
    range: Range


class BifurcationCurvesRequest(Input):
    model: Model
    axes: list[Axis] = Field(min_length=2, max_length=2, fail_fast=True)

    @field_validator("axes")
    @classmethod
    def _differ(cls, axes: list[Axis]) -> list[Axis]:
        if axes[0].parameter == axes[1].parameter:
            raise ValueError("The two axes need different parameters.")
        return axes


class BifurcationCurve(WithOutputSeries, Ends):
    """Where one kind of bifurcation happens, as points in order along it."""

    type: Annotated[CurveType, Growing(CurveType)]
    values: dict[str, list[float]]
    """Both parameters at each point."""
    states: dict[str, list[float]]
    frequency: list[float] | None
    """At each point of a Hopf curve."""
    criticality: list[Criticality] | None
    """At each point of a Hopf curve."""


class CurvePoint(WithOutputs):
    type: Annotated[CurvePointType, Growing(CurvePointType)]
    values: dict[str, float]
    state: dict[str, float]
    precision: dict[str, float]
    """An estimate of the absolute error of each of `values`."""


class BifurcationCurvesResult(Answer):
    curves: list[BifurcationCurve]
    points: list[CurvePoint]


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
