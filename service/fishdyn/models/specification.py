"""A model as a client sends it, and as the catalogue describes it."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from fishdyn import limits
from fishdyn.models.harvesting import Duration, Expression, Pulse, Rule
from fishdyn.schemas.common import Input, Name, NonNegative, Number, Output, Positive

UNRELIABLE_FIT = "The model comes from a fit that is not reliable. Do not act on this answer."
"""The `caution` of such a model. Stored models are known by these words, which must stay."""


def _increasing(times: list[float]) -> list[float]:
    for earlier, later in pairwise(times):
        if later <= earlier:
            raise ValueError(f"Times must increase, but {later:g} follows {earlier:g}.")
    return times


Times = Annotated[list[Number], Field(min_length=1, fail_fast=True), AfterValidator(_increasing)]


class Window(Input):
    """An open season. It includes its start and not its end, and may run over the period's end."""

    start: NonNegative
    end: NonNegative

    def length(self, period: float) -> float:
        return self.end - self.start + (period if self.end < self.start else 0.0)


class SeasonalSchedule(Input):
    """The parameter has its value in the `open` windows of each period, and is 0 outside them."""

    type: Literal["seasonal"]
    period: Positive
    open: list[Window] = Field(min_length=1, max_length=limits.SCHEDULE_ENTRIES, fail_fast=True)

    @field_validator("open")
    @classmethod
    def _fit_the_period(cls, windows: list[Window], info: ValidationInfo) -> list[Window]:
        period = info.data.get("period")
        for window in windows:
            if period and not (window.start < period and 0 < window.length(period) <= period):
                raise ValueError(
                    f"The window from {window.start:g} to {window.end:g} must start before "
                    f"{period:g}, the period, and last more than no time and at most one period."
                )
        return windows


class TableSchedule(Input):
    """Each value holds from its time until the next. Before the first, `parameters` applies."""

    type: Literal["table"]
    times: Times = Field(max_length=limits.SCHEDULE_ENTRIES)
    values: list[Number] = Field(max_length=limits.SCHEDULE_ENTRIES, fail_fast=True)

    @field_validator("values")
    @classmethod
    def _one_for_each_time(cls, values: list[float], info: ValidationInfo) -> list[float]:
        times = info.data.get("times", values)
        if len(times) != len(values):
            raise ValueError(f"There are {len(times)} times but {len(values)} values.")
        return values


Schedule = Annotated[SeasonalSchedule | TableSchedule, Field(discriminator="type")]


class Model(Input):
    """Either a catalogue `id`, with any overrides, or `equations`."""

    id: Name | None = None
    """A model of `GET /v1/models`."""
    kind: Literal["flow", "map"] = "flow"
    """A `flow` changes continuously. A `map` changes in steps, such as years, and its t is a whole
    number. A catalogue model has its own kind."""
    ages: int | None = Field(default=None, ge=2, le=limits.STATES, strict=True)
    """For a catalogue model that has ages, how many. The last is a plus group."""
    equations: dict[Name, Expression] = Field(default_factory=dict, max_length=limits.STATES)
    """Each state's whole rate of change or, in a map, its next value, harvest included."""
    definitions: dict[Name, Expression] = Field(default_factory=dict, max_length=limits.DEFINITIONS)
    """Named sub-expressions, in any order."""
    catch: dict[Name, Expression] = Field(default_factory=dict, max_length=limits.STATES)
    """The part of a state's loss that is landed: a rate or, in a map, what one step lands. It is
    reported, and not subtracted again. It may also be that of a definition, such as a biomass."""
    parameters: dict[Name, Number] = Field(default_factory=dict, max_length=limits.PARAMETERS)
    initial: dict[Name, Number] = Field(default_factory=dict, max_length=limits.STATES)
    """The states at the start of a run."""
    initial_expressions: dict[Name, Expression] = Field(
        default_factory=dict, max_length=limits.STATES
    )
    """The same as expressions in the parameters, which follow each draw and each varied value. A
    number in `initial` takes the place of one."""
    signed: list[Name] = Field(default_factory=list, max_length=limits.STATES, fail_fast=True)
    """States that may be negative. All others are populations."""
    stocks: list[Name] = Field(default_factory=list, max_length=limits.STATES, fail_fast=True)
    """The states or definitions that a verdict is about. By default they are the states, less the
    signed ones and any that no equation reads."""
    outputs: list[Name] = Field(default_factory=list, max_length=limits.STATES, fail_fast=True)
    """Definitions to report. They come back as `outputs`, beside the states."""
    schedules: dict[Name, Schedule] = Field(default_factory=dict, max_length=limits.STATES)
    """Parameters that vary in time."""
    pulses: list[Pulse] = Field(default_factory=list, max_length=limits.PULSES, fail_fast=True)
    """Batch harvests and restocking."""
    rule: dict[Name, Rule] = Field(default_factory=dict, max_length=limits.STATES)
    """Parameters that are set from the stock."""
    period: Duration | None = None
    """The period of equations that use `t`. It may be an expression in the parameters."""
    process_error: dict[Name, Name] = Field(default_factory=dict, max_length=limits.STATES)
    """By state, the parameter that is the sigma of its random shocks, which are lognormal with a
    median of 1. Only `/v1/strategies` draws them, unless its `noise.process` names the state."""
    units: dict[Name, Name] = Field(default_factory=dict, max_length=limits.PARAMETERS)
    """Words for summaries, by state, definition, parameter or `t`. Nothing is converted."""
    caution: str | None = Field(default=None, max_length=limits.EXPRESSION_LENGTH)
    """Every answer repeats it as a warning. A fit that fails a check gives its model one."""
    unreliable: bool = Field(default=False, strict=True)
    """Marks the model of a fit that is not `reliable`. No verdict on it is `persists`."""

    @property
    def is_unreliable(self) -> bool:
        """Whether it comes from a fit that is not reliable.

        The caution alone is enough, since a stored fit may have no `unreliable`, and a client may
        drop a field that it does not know.
        """
        return self.unreliable or UNRELIABLE_FIT in (self.caution or "")

    def catch_unit(self, state: str) -> str | None:
        """The unit of a state's catch: its own, or else that of the `weight` that is landed."""
        weights = (pulse.weight for pulse in self.pulses if pulse.state == state and pulse.weight)
        return self.units.get(next(weights, state).strip())

    @property
    def texts(self) -> list[str]:
        """Every expression of the model, and the other words of its pulses and rules."""
        texts = [*self.equations.values(), *self.definitions.values(), *self.catch.values()]
        texts += self.initial_expressions.values()
        for part in (*self.pulses, *self.rule.values()):
            texts += [text for text in vars(part).values() if isinstance(text, str)]
        return texts

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.id is None) != bool(self.equations):
            raise ValueError("Give either a catalogue `id` or `equations`, and not both.")
        if self.id is None and self.ages:
            raise ValueError("`ages` goes with a catalogue `id`, such as age-structured.")
        if sum(map(len, self.texts)) > limits.MODEL_LENGTH:
            raise ValueError(f"The expressions have over {limits.MODEL_LENGTH} characters in all.")
        return self


class ParameterDescription(Output):
    meaning: str
    minimum: float | None = None
    """The lowest valid value, or null if there is none."""
    exclusive_minimum: bool = False
    """Whether the minimum itself is invalid."""
    maximum: float | None = None
    """The highest valid value, or null if there is none."""
    exclusive_maximum: bool = False
    """Whether the maximum itself is invalid."""
    above: str | None = None
    """Another parameter, which this one must exceed."""


class PerRecruitNames(Output):
    """The names from which a model's reference points per recruit are computed."""

    fishing: str
    """The parameter that is the fishing mortality."""
    landings: str
    """The definition of what one recruit lands in its life."""
    spawners: str
    """That of what it adds to the spawning stock."""
    replacement: str
    """That of the `spawners` with which the present stock would just replace itself."""
    depletion: str
    """That of the spawning stock's share of its unfished size."""


class CatalogueEntry(Output):
    id: str
    title: str
    description: str
    citation: str
    states: dict[str, str]
    """What each state counts."""
    parameters: dict[str, ParameterDescription]
    harvest_parameters: list[str]
    """The parameters that a manager sets, and would ask the threshold of."""
    model: Model
    """The specification with its default values, as any analysis accepts it."""
    ages: int | None = None
    """How many ages `model` has, if a request may ask for another number."""
    per_recruit: PerRecruitNames | None = None


class Catalogue(Output):
    models: list[CatalogueEntry]
