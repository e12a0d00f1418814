"""The request and the result of `/v1/cycles`."""

from pydantic import Field

from fishdyn.analyses.analysis import Analysis
from fishdyn.models.specification import Model
from fishdyn.schemas.common import Answer, Complex, Input, OutputValues, Path, WithOutputs
from fishdyn.terms import Stability


class CyclesRequest(Input):
    model: Model


class Cycle(WithOutputs):
    period: float
    state: dict[str, float]
    """At phase 0: the start of the seasons' period, or else where the first stock is highest."""
    min: dict[str, float]
    max: dict[str, float]
    output_min: OutputValues = Field(default_factory=dict)
    """The lowest value of each of the model's `outputs`."""
    output_max: OutputValues = Field(default_factory=dict)
    orbit: Path
    """One whole period from phase 0, with its points closer where it moves fast. A map's has one
    point for each step, from 0 to the period less 1."""
    catch: dict[str, float]
    """Over one period."""
    stability: Stability
    multipliers: list[Complex]
    """The Floquet multipliers, by falling size. A flow without seasons has one of exactly 1."""
    error_estimate: float
    """An estimate of the relative error of the period and the states."""


class CyclesResult(Answer):
    cycles: list[Cycle]


cycles = Analysis(
    "cycles",
    "Limit cycles, or the periodic regimes of a seasonal model, with their Floquet multipliers",
    CyclesRequest,
    CyclesResult,
    {"model": {"id": "tilapia-seasonal"}},
)
