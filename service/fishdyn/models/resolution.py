"""A request's model, merged with its catalogue entry and checked against the valid ranges."""

from collections.abc import Iterable, Mapping, Sequence

from fishdyn.errors import InvalidInputError, suggestion
from fishdyn.limits import SMALLEST
from fishdyn.models.catalogue import find_entry
from fishdyn.models.specification import Model, ParameterDescription, TableSchedule
from fishdyn.schemas.common import Input

_MERGED = (
    "definitions",
    "catch",
    "parameters",
    "initial",
    "initial_expressions",
    "schedules",
    "rule",
    "process_error",
    "units",
)
"""The fields of which an override changes only the names that it gives."""
_JOINED = ("signed", "pulses", "outputs")
"""The fields to which an override adds."""
_REPLACED = ("period", "caution", "stocks", "unreliable")
"""The fields that an override replaces."""
_INSIDE = 1e-9
"""An end of a range that is an excluded bound is moved inside it by this share of the width."""


def resolve(model: Model) -> tuple[Model, Mapping[str, ParameterDescription]]:
    """The whole specification, and what the catalogue says of its parameters."""
    if model.id is None:
        return model, {}
    entry = find_entry(model.id, model.ages)
    if model.kind not in ("flow", entry.model.kind):  # The default cannot be told from a choice.
        detail = f"'{model.id}' is a {entry.model.kind}, and its equations would be misread."
        raise InvalidInputError.at(("model", "kind"), f"{detail} Leave `kind` out.")
    whole = overlaid(entry.model, model)
    descriptions = ranges_at(whole, entry.parameters)
    check_values(model, descriptions)
    return whole, descriptions


def ranges_at(
    model: Model, descriptions: Mapping[str, ParameterDescription]
) -> Mapping[str, ParameterDescription]:
    """The valid range of each parameter while the others have the model's values.

    Where one must be `above` another, each of the two bounds the other.
    """

    def values(name: str) -> list[float]:
        own = [model.parameters[name]] if name in model.parameters else []
        schedule = model.schedules.get(name)
        return own + (schedule.values if isinstance(schedule, TableSchedule) else [])

    def narrow(name: str, reason: str, **bound: object) -> None:
        valid = narrowed.get(name) or ParameterDescription(meaning="A parameter")
        narrowed[name] = valid.model_copy(update={"meaning": f"{valid.meaning}: {reason}", **bound})

    narrowed = dict(descriptions)
    for upper, valid in descriptions.items():
        if (lower := valid.above) and values(lower) and values(upper):
            least, most = max(values(lower)), min(values(upper))
            if valid.minimum is None or least >= valid.minimum:
                narrow(upper, f"over {lower}", minimum=least, exclusive_minimum=True)
            highest = narrowed[lower].maximum if lower in narrowed else None
            if highest is None or most <= highest:
                narrow(lower, f"under {upper}", maximum=most, exclusive_maximum=True)
    return narrowed


def check_values(model: Model, descriptions: Mapping[str, ParameterDescription]) -> None:
    """Refuses a value outside its valid range.

    A seasonal parameter is 0 while its season is closed, so that must be valid too.
    """
    for name, value in model.parameters.items():
        check_value(("model", "parameters", name), name, value, descriptions)
    for name, schedule in model.schedules.items():
        if isinstance(schedule, TableSchedule):
            for row, value in enumerate(schedule.values):
                path = ("model", "schedules", name, "values", row)
                check_value(path, name, value, descriptions)
        else:
            check_value(("model", "schedules", name), name, 0.0, descriptions)


def overlaid(base: Model, changes: Input) -> Model:
    """A copy of `base` with the overrides in `changes`: a model, a strategy or a sweep's case.

    A field that is empty or None overrides nothing. Added pulses go before those of `base`.
    """
    merged = {}
    for field, value in vars(changes).items():
        if not value:
            continue
        if field in _MERGED:
            merged[field] = getattr(base, field) | value
        elif field in _JOINED:
            merged[field] = value + getattr(base, field)
        elif field in _REPLACED:
            merged[field] = value
    return base.model_copy(update=merged) if merged else base


def check_value(
    path: Sequence[str | int],
    name: str,
    value: float,
    descriptions: Mapping[str, ParameterDescription],
) -> None:
    """Refuses a value outside its parameter's valid range."""
    valid = descriptions.get(name)
    if valid and (rule := broken_rule(value, valid)):
        raise InvalidInputError.at(path, f"{name} ({valid.meaning}) must be {rule}, not {value:g}.")


def broken_rule(value: float, valid: ParameterDescription | None) -> str | None:
    """What a value must be and is not, such as "above 0", if it is outside its valid range."""
    if valid is None:
        return None
    if valid.minimum is not None and value <= valid.minimum and valid.exclusive_minimum:
        return f"above {valid.minimum:g}"
    if valid.minimum is not None and value < valid.minimum:
        return f"at least {valid.minimum:g}"
    if valid.maximum is not None and value >= valid.maximum and valid.exclusive_maximum:
        return f"below {valid.maximum:g}"
    if valid.maximum is not None and value > valid.maximum:
        return f"at most {valid.maximum:g}"
    return None


def check_range(
    name: str,
    ends: Sequence[float],
    descriptions: Mapping[str, ParameterDescription],
    path: Sequence[str | int] = ("range",),
) -> list[float]:
    """Refuses a range that leaves the parameter's valid one, and returns the ends to search.

    An end that is exactly an excluded bound is allowed, and moved just inside it.
    """
    low, high = ends
    valid = descriptions.get(name)
    if valid is not None and valid.exclusive_minimum and low == valid.minimum:
        low += _INSIDE * (high - low)
    if valid is not None and valid.exclusive_maximum and high == valid.maximum:
        high -= _INSIDE * (high - low)
    check_value((*path, 0), name, low, descriptions)
    check_value((*path, 1), name, high, descriptions)
    return [low, high]


def check_known(
    path: Sequence[str | int], names: Iterable[str], known: Iterable[str], kind: str
) -> None:
    """Refuses the first of `names`, the keys of the field at `path`, that is not `known`."""
    for name in names:
        if name not in known:
            detail = f"'{name}' is not {kind} of this model. {suggestion(name, known)}"
            raise InvalidInputError.at((*path, name), detail)


def check_duration(start: float, end: float) -> None:
    """Refuses a run that does not end after it starts, or is too short to divide by."""
    if end - start < SMALLEST:
        margin = f" by at least {SMALLEST:g}" if end > start else ""
        raise InvalidInputError.at(("t_end",), f"This must be after t_start = {start:g}{margin}.")
