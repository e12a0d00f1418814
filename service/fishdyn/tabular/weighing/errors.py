"""Which index each column of errors belongs to, and its values on the log scale.

A lognormal value with the coefficient of variation c has the standard error sqrt(log(1 + c^2)) on
the log scale.
"""

import math
from collections.abc import Callable, Sequence
from statistics import median, pstdev

from fishdyn.tabular import names
from fishdyn.tabular.weighing.measures import Measure

_ERROR_WORDS = ("error", "last_error", "log", "unrelated")
_INDEX_WORDS = ("index", "cpue", "value", "average")
_LARGEST = 2.0
"""A typical standard error on the log scale, or a CV, is never over this."""
_LEAST_CV = 0.02
"""A typical CV is seldom under this, so errors that would give one are not in the index's unit."""


def pair_errors(measures: Sequence[Measure]) -> None:
    """Sets the `owners` of each series of errors. One that belongs to no index is left out."""
    indices = [measure for measure in measures if measure.role == "index"]
    errors = [measure for measure in measures if measure.role == "se"]
    taken: set[Measure] = set()
    # Of two errors for one index, a given one is used, and then one whose scale is plain.
    for error in sorted(errors, key=lambda m: (not m.stated, not _stated_scale(m))):
        if any(index.source is error.source for index in indices):
            owners = _in_its_table(error, [m for m in measures if m.source is error.source])
        else:
            owners = _in_another_table(
                error, [e for e in errors if e.source is error.source], indices
            )
        error.owners = [owner for owner in owners if owner not in taken]
        if not error.owners:
            error.leave_out("it is a measure of error, of no index that lacks one")
        elif not error.stated and not _is_plausible(error):
            error.owners = []
            error.leave_out("it is named as an error, but is empty or too large for one")
        taken.update(error.owners)


def _named_after(error: Measure, others: list[Measure]) -> list[Measure]:
    """The series whose name is the error's without its word for an error, or else holds that."""
    stem = names.stem(error.name, *_ERROR_WORDS)
    bare = names.stem(error.name, *_ERROR_WORDS, *_INDEX_WORDS)
    return (
        [m for m in others if names.same(m.name, error.name)]
        or [m for m in others if stem and names.stem(m.name) == stem]
        or [m for m in others if bare and names.stem(m.name, *_INDEX_WORDS) == bare]
        or [m for m in others if stem and stem <= names.stem(m.name)]
    )


def _in_its_table(error: Measure, table: list[Measure]) -> list[Measure]:
    """The index of the same name, or else the one just before it."""
    indices = [measure for measure in table if measure.role == "index"]
    bare = names.stem(error.name, *_ERROR_WORDS, *_INDEX_WORDS)
    if not error.naming and not bare and all(index.naming for index in indices):
        return indices  # In long format, one column has the errors of every series.
    others = [m for m in table if m.role != "se" and not names.parsed(m.name).has("limit", "error")]
    others += [index for index in indices if index not in others]
    named = _named_after(error, others)
    if len(named) != 1:
        if bare and not named and not error.stated:
            return []
        earlier = [m for m in named or others if m.column < error.column]
        named = [max(earlier, key=lambda m: m.column)] if earlier else []
    found = [measure for measure in named if measure.role == "index"]
    return found or (indices if error.stated and len(indices) == 1 else [])


def _in_another_table(
    error: Measure, errors: list[Measure], indices: list[Measure]
) -> list[Measure]:
    """The index of the same name. If no names agree, as JABBA allows, the columns go in order."""
    if names.parsed(error.name).says("catch", "effort"):
        return []
    if any(_named_after(each, indices) for each in errors):
        named = _named_after(error, indices)
        return named if len(named) == 1 else []
    has_catch = any(names.parsed(name).says("catch") for name in error.source.table.names)
    in_order = len(errors) == len(indices) and not has_catch
    return [indices[errors.index(error)]] if in_order else []


def _stated_scale(error: Measure) -> str | None:
    name = names.parsed(f"{error.name} {error.description}")
    return "log" if name.has("log") else "cv" if name.has("relative_error") else None


def _pairs(error: Measure) -> list[tuple[float, float]]:
    """Each error above zero, with the value of its index."""
    pairs = []
    for owner in error.owners:
        if owner.source is error.source and not error.naming:
            own = dict(zip(map(id, error.rows), error.values, strict=True))
            pairs += [
                (own.get(id(row)), v) for row, v in zip(owner.rows, owner.values, strict=True)
            ]
        else:
            pairs += [(error.by_time.get(time), value) for time, value in owner.by_time.items()]
    return [(se, value) for se, value in pairs if se and value and se > 0 and value > 0]


def scale_of(error: Measure) -> str:
    """Whether errors are on the "log" scale, a "cv", or in the index's own unit: "natural".

    Unless the name says, they are on the log scale, as the field's tools expect. But they are
    natural if too large for that, or if they would give likely CVs and grow with the index.
    """
    pairs = _pairs(error)
    if (stated := _stated_scale(error)) or not pairs:
        return stated or "log"
    if _typical(error, [se for se, _ in pairs]) > _LARGEST:
        return "natural"
    cv = median(_deviation(error, se) / value for se, value in pairs)
    spread = pstdev([math.log(_deviation(error, se)) for se, _ in pairs])
    relative = pstdev([math.log(_deviation(error, se) / value) for se, value in pairs])
    is_tiny = _typical(error, [se for se, _ in pairs]) < _LEAST_CV
    is_likely = _LEAST_CV < cv < _LARGEST
    return "natural" if is_likely and (relative < 0.8 * spread or is_tiny) else "log"


def _deviation(error: Measure, value: float) -> float:
    return math.sqrt(value) if names.parsed(error.name).has("variance") else value


def _typical(error: Measure, values: list[float]) -> float:
    return _deviation(error, median(values))


def _is_plausible(error: Measure) -> bool:
    pairs = _pairs(error)
    if not pairs or scale_of(error) == "cv":
        return bool(pairs)
    divide = scale_of(error) == "natural"
    return median(_deviation(error, se) / (v if divide else 1) for se, v in pairs) <= _LARGEST


def converter(error: Measure, scale: str) -> Callable[[float, float], float]:
    """The function of an error and its index's value that gives the error on the log scale."""
    positive = [value for value in error.known if value > 0] or [0.0]
    in_percent = "%" in error.name + error.description or median(positive) > _LARGEST

    def convert(se: float, value: float) -> float:
        se = _deviation(error, se)
        if scale == "log":
            return se
        cv = se / value if scale == "natural" else se / 100 if in_percent else se
        return math.sqrt(math.log1p(min(cv, 1e100) ** 2))

    return convert
