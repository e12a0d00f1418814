"""How a stock is harvested, beyond its equations: batches and control rules."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    TypeAdapter,
    ValidationInfo,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from fishdyn import limits
from fishdyn.schemas.common import Input, Name, NonNegative, Number, Positive


def _as_text(value: object) -> object:
    return repr(value) if type(value) in (int, float) else value


Amount = Annotated[
    str,
    Field(max_length=limits.EXPRESSION_LENGTH),
    BeforeValidator(_as_text),
    WithJsonSchema({"type": ["string", "number"], "maxLength": limits.EXPRESSION_LENGTH}),
]
"""An expression, or a plain number."""


Expression = Annotated[str, Field(max_length=limits.EXPRESSION_LENGTH)]


def _number_or_expression(number: Any) -> PlainValidator:
    """Unlike a union, it reports a bad value once, and at the field itself."""
    as_number, as_text = TypeAdapter(number), TypeAdapter[str](Expression)
    return PlainValidator(
        lambda value: (as_text if isinstance(value, str) else as_number).validate_python(value)
    )


_NUMBER_OR_TEXT = TypeAdapter(Number).json_schema() | {
    "type": ["number", "string"],
    "maxLength": limits.EXPRESSION_LENGTH,
}
Moment = Annotated[float | str, _number_or_expression(Number), WithJsonSchema(_NUMBER_OR_TEXT)]
Duration = Annotated[
    float | str,
    _number_or_expression(Positive),
    WithJsonSchema(_NUMBER_OR_TEXT | {"exclusiveMinimum": 0}),
]
"""Each is a number, or an expression in the parameters. One schema serves requests and results, so
that a generated client has one class for a model."""


class Pulse(Input):
    """An instant batch, at set times or on a condition. Give `remove` or `add`.

    Below zero, an amount counts as zero.
    """

    model_config = ConfigDict(frozen=True)

    state: Name
    when: Expression | None = None
    """A condition, such as `W >= 500`. The pulse fires each time that it turns true, and at the
    start of a run if it is true then."""
    start: Moment | None = Field(default=None, validate_default=True)
    """The time of the first, which is needed unless there is a `when`. It may be an expression in
    the parameters."""
    period: Duration | None = None
    """The time between them, which may be such an expression too. Without it there is just one."""
    remove: Amount | None = None
    """It counts as catch, and is at most what there is."""
    add: Amount | None = None
    weight: Amount | None = None
    """The catch for each unit that is removed, such as a fish's weight. By default it is 1. With 0
    nothing is landed, as when a mean weight is set back to that of new fry."""
    cost: Amount | None = None
    """What each firing costs, such as a stocking. It counts wherever there is `economics`."""

    @field_validator("start", "period")
    @classmethod
    def _has_one_trigger(cls, time: float | str | None, info: ValidationInfo) -> float | str | None:
        """Beside `when`, a start of 0 is let pass: older clients need one to read the catalogue."""
        if info.data.get("when") is not None and time not in (None, 0):
            raise ValueError(
                "A pulse with `when` has no set times. Put them in its condition, as in "
                "`W >= 500 and t >= 6`."
            )
        if info.field_name == "start" and time is None and info.data.get("when", "") is None:
            raise ValueError("The field 'start' is required, unless the pulse has a `when`.")
        return time

    @model_validator(mode="after")
    def _has_one_amount(self) -> Self:
        if (self.remove is None) == (self.add is None):
            raise ValueError("Give either `remove` or `add`, and not both.")
        if self.add is not None and self.weight is not None:
            raise ValueError("`weight` is that of a catch, so it goes with `remove`.")
        return self


class _Rule(Input):
    model_config = ConfigDict(frozen=True)

    review: Positive | None = None
    """The time between reviews, counted from t = 0. Without it the rule acts at every moment."""
    max_change: NonNegative | None = None
    """The share by which a review may change the value. It does not hold after a value of 0."""
    previous: Number | None = None
    """The value in force before the first review. Without it, the run begins with a free one."""

    @model_validator(mode="after")
    def _has_reviews(self) -> Self:
        if self.review is None and (self.max_change, self.previous) != (None, None):
            raise ValueError(
                "`max_change` and `previous` need a `review`: the time between changes."
            )
        return self


class HockeyStickRule(_Rule):
    """The parameter has its own value from `trigger` up, and falls in a line to 0 at `limit`."""

    type: Literal["hockey_stick"]
    stock: Amount
    """A state, or an expression such as a sum of states."""
    trigger: Amount
    limit: Amount = "0"


class EscapementRule(_Rule):
    """Take what is above `escapement`, as fast as the parameter's own value allows."""

    type: Literal["escapement"]
    stock: Amount
    """A state, or a weighted sum of states."""
    escapement: Amount


class ExpressionRule(_Rule):
    """Any other rule."""

    type: Literal["expression"]
    value: Amount
    """In it, the parameter's name stands for its own value."""


Rule = Annotated[HockeyStickRule | EscapementRule | ExpressionRule, Field(discriminator="type")]
