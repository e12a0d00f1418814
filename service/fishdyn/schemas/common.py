"""What every request and answer is built from."""

from collections.abc import Iterable
from typing import Annotated, Any, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    GetJsonSchemaHandler,
)
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema, core_schema

from fishdyn import limits
from fishdyn.diagnostics import Diagnostics, Severity, severity_of
from fishdyn.limits import SMALLEST
from fishdyn.version import VERSION

Name = Annotated[str, Field(min_length=1, max_length=limits.NAME_LENGTH)]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-1e150, le=1e150)]
"""Small enough for its differences and squares to be finite.

Narrow it within `Annotated`: these bounds would override those of a `Field` given as the default.
"""
NonNegative = Annotated[Number, Field(ge=0)]


def _not_tiny(value: float) -> float:
    if value < SMALLEST:
        raise ValueError(f"This must be at least {SMALLEST:g}.")
    return value


Positive = Annotated[Number, Field(gt=0), AfterValidator(_not_tiny)]


def _rising(ends: list[float]) -> list[float]:
    if ends[0] >= ends[1]:
        raise ValueError("A range is [low, high], with low below high.")
    if ends[1] - ends[0] < SMALLEST:
        raise ValueError(f"A range must be at least {SMALLEST:g} wide.")
    return ends


Range = Annotated[
    list[Number], Field(min_length=2, max_length=2, fail_fast=True), AfterValidator(_rising)
]


class Growing:
    """Marks a `Literal` that may gain values, so that every client takes any string."""

    def __init__(self, literal: Any) -> None:
        self.values = list(get_args(literal))

    def __get_pydantic_core_schema__(self, source: Any, handler: object) -> CoreSchema:
        return core_schema.str_schema()

    def __get_pydantic_json_schema__(
        self, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> JsonSchemaValue:
        return {"type": "string", "examples": self.values}


class Input(BaseModel):
    model_config = ConfigDict(
        extra="forbid", use_attribute_docstrings=True, ser_json_inf_nan="constants"
    )


class Output(BaseModel):
    model_config = ConfigDict(
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        json_schema_serialization_defaults_required=True,
    )


OutputValues = dict[str, float | None]
"""The value of each of a model's `outputs`, or None where it has no finite one."""
OutputSeries = dict[str, list[float | None]]
"""The same at each point of a run or a curve."""


class WithOutputs(Output):
    """A part of an answer that has one `state`."""

    outputs: OutputValues = Field(default_factory=dict)
    """The model's `outputs` at `state`. One that has no value there is null."""


class WithOutputSeries(Output):
    """A part of an answer that has `states` at a row of points."""

    outputs: OutputSeries = Field(default_factory=dict)
    """The model's `outputs` at each point of `states`, or null where one has no value."""


class Complex(Output):
    re: float
    im: float


class Caveat(Output):
    """Something that was not reached, not converged or left out."""

    code: str
    """A fixed word for programs. The list may grow."""
    detail: str
    severity: Severity = Field(default_factory=lambda given: severity_of(given["code"]))
    """`danger` means: do not act on this answer as it stands."""

    @property
    def label(self) -> str:
        """Its severity as it is shown to a reader. A danger stands out even without colour."""
        return "DANGER" if self.severity == "danger" else self.severity.capitalize()


def caveats(diagnostics: Diagnostics) -> list[Caveat]:
    """The warnings that have been recorded so far, as an answer lists them."""
    return [Caveat(**each._asdict()) for each in diagnostics.warnings]


def gravest_first(warnings: Iterable[Caveat]) -> list[Caveat]:
    """The dangers, the cautions and then the notes, each in the order in which they arose."""
    order = get_args(Severity)
    return sorted(warnings, key=lambda each: order.index(each.severity))


class Answer(Output):
    summary: str
    """The answer in a plain sentence or two."""
    warnings: list[Caveat]
    version: str = Field(default_factory=lambda: VERSION)
    """Of the fishdyn that worked this out."""


class Path(WithOutputSeries):
    """A run, with each state at each time."""

    t: list[float]
    states: dict[str, list[float]]
