"""When a scheduled parameter changes, and to what."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np

from fishdyn import limits
from fishdyn.errors import InvalidInputError
from fishdyn.models.specification import Schedule, SeasonalSchedule, TableSchedule, Window
from fishdyn.numerics.kernels import EPSILON, Array

_WINDOW_ACCURACY = 1e-7
"""Rounding the times of a window's edges may change its length by at most this share."""
_MOST_PERIODS_IN_COMMON = 100
"""A common period is at most this many of the longest. A larger limit accepts more combinations of
periods, but a run over the common one costs in proportion to its length."""


def edges_of(name: str, schedule: Schedule, start: float, end: float) -> Array:
    """The times at which the parameter may change in a run from `start` to `end`.

    They are not sorted, may repeat, and may lie outside the run. `name` is for errors.
    """
    if isinstance(schedule, TableSchedule):
        return np.array(schedule.times)
    period, path = schedule.period, ("model", "schedules", name)
    if not 2 * len(schedule.open) * (end - start) / period <= limits.SCHEDULE_EDGES:
        raise too_many_edges(path)
    shortest = min(window.length(period) for window in schedule.open)
    if EPSILON * max(abs(start), abs(end)) > _WINDOW_ACCURACY * shortest:
        detail = (
            f"A window of length {shortest:g} is too short to place at times as large as these."
        )
        raise InvalidInputError.at(path, detail)
    phases = [edge % period for window in schedule.open for edge in (window.start, window.end)]
    turns = np.arange(math.floor(start / period), math.floor(end / period) + 1)
    return np.ravel(period * turns[:, None] + phases)


def too_many_edges(path: Sequence[str | int]) -> InvalidInputError:
    detail = (
        f"This run has over {limits.SCHEDULE_EDGES} changes of a schedule, pulses and reviews. "
        "Shorten it."
    )
    return InvalidInputError.at(path, detail)


def open_share(schedule: SeasonalSchedule) -> float:
    """The share of the period in which some window is open."""
    edges = np.union1d(edges_of("", schedule, 0.0, 0.0), [0.0, schedule.period])
    lengths = np.diff(edges)
    is_open = _open_windows(schedule, edges[:-1] + lengths / 2) != 0
    return float(lengths[is_open].sum() / schedule.period)


def tabled_from(schedules: Mapping[str, Schedule], start: float) -> list[str]:
    """The parameters whose table has begun by `start`, so that a run never uses their own value."""
    tables = {name: each for name, each in schedules.items() if isinstance(each, TableSchedule)}
    return [name for name, table in tables.items() if table.times[0] <= start]


def opens_within(schedule: SeasonalSchedule, start: float, end: float) -> bool:
    """Whether the season is open at any time from `start` to `end`."""
    waits = ((window.start - start) % schedule.period for window in schedule.open)
    return min(waits) <= end - start or bool(_open_windows(schedule, np.array([start]))[0])


def mirrored(schedule: SeasonalSchedule) -> SeasonalSchedule:
    """The season as it is with time running backwards."""
    windows = []
    for window in schedule.open:
        start = -window.end % schedule.period
        windows.append(Window(start=start, end=start + window.length(schedule.period)))
    return schedule.model_copy(update={"open": windows})


def scheduled_values(schedule: Schedule, times: Array) -> Array:
    """The parameter at each of `times`, or NaN where it has its own value."""
    if isinstance(schedule, TableSchedule):
        return np.array([np.nan, *schedule.values])[np.searchsorted(schedule.times, times, "right")]
    return np.where(_open_windows(schedule, times), np.nan, 0.0)


def _open_windows(schedule: SeasonalSchedule, times: Array) -> Array:
    """How many windows are open at each time, counting those left open from the last period."""
    period = schedule.period
    starts = np.array([window.start for window in schedule.open])
    ends = starts + [window.length(period) for window in schedule.open]
    opened, closed = (
        np.searchsorted(np.sort([*(edges - period), *edges]), times % period, "right")
        for edges in (starts, ends)
    )
    return (opened - closed).astype(float)


def common_period(periods: list[float]) -> float | None:
    """The least common multiple of the periods, or None if it is too long or there is none."""
    longest, multiple = max(periods), 1
    for period in periods:
        ratio = Fraction(longest / period).limit_denominator(_MOST_PERIODS_IN_COMMON)
        if not math.isclose(ratio, longest / period, rel_tol=1e-12):
            return None
        multiple = math.lcm(multiple, ratio.denominator)
    return longest * multiple if multiple <= _MOST_PERIODS_IN_COMMON else None
