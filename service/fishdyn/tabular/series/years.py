"""Catches by month, quarter or trip, summed to calendar years."""

import math
from collections import defaultdict
from collections.abc import Iterable

from fishdyn.tabular.messages import Findings, listed_times, refusal
from fishdyn.tabular.options import Options
from fishdyn.tabular.series import periods
from fishdyn.tabular.series.records import Series
from fishdyn.tabular.times import is_year

_ROUNDING = 1e-6
_TRIPS_SLACK = 1 / 12
"""Trips that begin or end within a month of those of some other year cover their year."""


def year_of(time: float) -> float:
    return float(math.floor(time + _ROUNDING))


def by_year(times: Iterable[float]) -> dict[float, list[float]]:
    found = defaultdict[float, list[float]](list)
    for time in times:
        found[year_of(time)].append(time)
    return found


def catch_by_year(
    catch: Series, ends: dict[float, float] | None, options: Options, findings: Findings
) -> Series:
    """The sum for each year. A last year that the data end within is left out, and so is a first.

    A month or a quarter with no catch is a question. A day with no trip is not.
    """
    known = [time for time, value in catch.items() if value is not None]
    if not (is_year(known[0]) and is_year(known[-1])):
        raise refusal("The times are no years or dates, so they cannot be summed.", "sum_to_years")
    years = by_year(known)
    is_regular = all(abs(12 * time - round(12 * time)) < _ROUNDING for time in catch)
    missing = [time for time in catch if catch[time] is None]
    if is_regular:
        missing = periods.missing_periods(known, list(catch), ends)
    if missing := [time for time in missing if year_of(time) in years]:
        if not options.missing_as_zero:
            detail = f"There is no catch for {listed_times(missing)}, so those years have no sum. "
            findings.ask(
                "missing_as_zero", detail + "If there was none, give `missing_as_zero`.", ["true"]
            )
        findings.warn("assumed", f"The catch is taken for 0 in {listed_times(missing)}.")
    if len(years) < len(known):
        findings.warn("assumed", "The catch is summed to calendar years.")
    for year in _cut_short(years, _ROUNDING if is_regular else _TRIPS_SLACK, options):
        findings.warn(
            "rows_left_out", "The data cover only a part of {}, which is left out.", f"{year:.0f}"
        )
        del years[year]
    return {year: math.fsum(catch[t] or 0 for t in times) for year, times in years.items()}


def _cut_short(years: dict[float, list[float]], slack: float, options: Options) -> list[float]:
    """The first year if it begins later than any other, and the last if it ends sooner than any.

    With `missing_as_zero`, the months before the first catch are taken to have had none.
    """
    if len(years) < 2:
        return []
    first, *_, last = years
    divided = {year: times for year, times in years.items() if times != [year]} or years
    begins = max((times[0] - year for year, times in years.items() if year != first), default=0)
    finishes = min((times[-1] - year for year, times in divided.items() if year != last), default=0)
    late = years[first][0] - first > begins + slack and not options.missing_as_zero
    early = years[last][-1] - last < finishes - slack
    return [year for year, is_short in ((first, late), (last, early)) if is_short]
