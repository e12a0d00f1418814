"""A request's `data`, checked and turned into the series that a fit computes with."""

from itertools import pairwise

import numpy as np

from fishdyn import limits
from fishdyn.analyses.tables.schema import Data, Index
from fishdyn.assessment.series import FEWEST_VALUES, Catches, Observations
from fishdyn.diagnostics import Diagnostics
from fishdyn.errors import InvalidInputError
from fishdyn.numerics.kernels import Array
from fishdyn.tabular.messages import listed_times, quoted
from fishdyn.tabular.series import periods

_TIME_SLACK = 1e-6
"""How far rounding may put an observation outside the catches, in units of the shortest period."""


def catches_of(data: Data, diagnostics: Diagnostics) -> Catches:
    """The known catches in order of time. Refuses a series with a gap between them."""
    if data.catch is None:
        detail = "There is no catch. If it is in another file, join the two, or upload both."
        raise InvalidInputError.at(("data", "catch"), detail)
    times = sorted(data.time)
    if twice := sorted({a for a, b in pairwise(times) if a == b}):
        raise InvalidInputError.at(("data", "time"), f"{listed_times(twice)} is given twice.")
    known = sorted((t, c) for t, c in zip(data.time, data.catch, strict=True) if c is not None)
    if len(known) < FEWEST_VALUES or not any(catch for _, catch in known):
        detail = f"A fit needs {FEWEST_VALUES} or more catches, and not all of them zero."
        raise InvalidInputError.at(("data", "catch"), detail)
    starts, amounts = np.array(known).T
    begun = [time for time, _ in known]
    ends = None if data.end is None else dict(zip(data.time, data.end, strict=True))
    if ends and (late := periods.overlapping(begun, ends)):
        detail = f"The periods that begin at {listed_times(late)} end after the next has begun."
        raise InvalidInputError.at(("data", "end"), detail)
    if missing := periods.missing_periods(begun, times, ends):
        detail = (
            f"There is no catch for {listed_times(missing)}. A missing catch is not zero: give "
            "each a value or your own estimate, or fit the part after the gap."
        )
        raise InvalidInputError.at(("data", "catch"), detail)
    if outside := [time for time in times if not starts[0] <= time <= starts[-1]]:
        detail = f"There is no catch for {listed_times(outside)}, so the fit runs without them."
        diagnostics.warn("missing_catch", detail)
    if ends:
        return Catches(starts, amounts, ends[begun[-1]] - begun[-1])
    if change := periods.change_of_length(begun):
        diagnostics.warn("assumed", change + " If some are missing instead, give `data.end`.")
    return Catches(starts, amounts, periods.last_length(begun))


def observations_of(data: Data, catches: Catches, diagnostics: Diagnostics) -> Observations:
    """The indices that have enough usable values. Refuses data with no such index."""
    kept = {}
    for index in data.indices:
        rows = _usable_rows(index, catches, diagnostics)
        if len(rows) >= FEWEST_VALUES:
            kept[index.name] = rows
        else:
            detail = f"{quoted(index.name)} has under {FEWEST_VALUES} values, and is left out."
            diagnostics.warn("values_left_out", detail)
    if not kept:
        detail = (
            f"A fit needs an index, such as a catch per unit of effort, with {FEWEST_VALUES} "
            "or more values above zero within the years of the catch."
        )
        raise InvalidInputError.at(("data", "indices"), detail)
    if sum(map(len, kept.values())) > limits.SERIES_LENGTH:
        detail = f"The indices may have at most {limits.SERIES_LENGTH} values together."
        raise InvalidInputError.at(("data", "indices"), detail)
    return Observations(kept, catches)


def _usable_rows(index: Index, catches: Catches, diagnostics: Diagnostics) -> Array:
    """Rows of time and value, for the positive values within the periods of the catches."""
    name = quoted(index.name)
    pairs = sorted((t, v) for t, v in zip(index.time, index.values, strict=True) if v is not None)
    if zeros := [time for time, value in pairs if value == 0]:
        detail = f"{name} is 0 in {listed_times(zeros)}, and cannot be fitted."
        diagnostics.warn("values_left_out", detail)
    slack = _TIME_SLACK * catches.spans.min()
    inside = {t for t, _ in pairs if -slack <= t - catches.start <= catches.edges[-1] + slack}
    if outside := [time for time, _ in pairs if time not in inside]:
        detail = f"{name} has no catch to go with {listed_times(outside)}."
        diagnostics.warn("values_left_out", detail)
    return np.array([(time, value) for time, value in pairs if value and time in inside])
