"""The periods of a catch: where each one ends, and which are missing.

Most tables give only the start of each period. A long step is then either a gap or a longer period,
as when yearly catches are followed by quarterly ones.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import groupby, pairwise
from statistics import median

from fishdyn.tabular.times import is_year

_CALENDAR = 1.0, 1 / 2, 1 / 3, 1 / 4, 1 / 6, 1 / 12
"""The lengths, in years, of the periods by which catches are reported."""
_SLACK = 0.1
"""The relative difference within which two lengths are the same, as those of months are."""
_SHORTEST_RUN = 3
"""This many steps in a row of one of those lengths are periods, and not gaps."""
_LONGEST_GAP = 1_000
"""The most periods into which one gap is divided, which bounds the work for a stray time."""


def _calendar_length(start: float, end: float) -> float | None:
    """The length in `_CALENDAR` that a step between two times has, if any."""
    matches = (each for each in _CALENDAR if are_alike(end - start, each))
    return next(matches, None) if is_year(start) else None


def _usual_lengths(times: Sequence[float]) -> list[float]:
    """For each step between the sorted times, the length that a period has there.

    It is one year if all the times are whole years. Otherwise it is the lower quartile of the
    steps, which neither gaps nor a few short steps disturb. But a run of years, quarters or the
    like has its own length, which also holds after the run if it is shorter.
    """
    steps = [later - earlier for earlier, later in pairwise(times)]
    if not steps or all(time % 1 == 0 and is_year(time) for time in times):
        return [1.0] * len(steps)
    usual = after_run = sorted(steps)[len(steps) // 4]
    lengths = []
    for length, run in groupby(_calendar_length(*pair) for pair in pairwise(times)):
        count = len(list(run))
        if length and count >= _SHORTEST_RUN:
            after_run = min(usual, length)
            lengths += [length] * count
        else:
            lengths += [after_run] * count
    return lengths


def missing_periods(
    known: Sequence[float], times: Sequence[float], ends: Mapping[float, float] | None = None
) -> list[float]:
    """The starts of the periods with no catch, between the first that has one and the last.

    `known` has the times with a catch, and `times` also those listed without one. Both are sorted.
    `ends` has the end of each period by its start, if the data state that.
    """
    missing = set(times) - set(known)
    for (start, following), length in zip(pairwise(times), _usual_lengths(times), strict=True):
        if ends is None:
            count = round(min((following - start) / length, _LONGEST_GAP))
            missing.update(start + k * (following - start) / count for k in range(1, count))
        elif following - ends[start] > _SLACK * (ends[start] - start):
            missing.add(ends[start])
    return sorted(time for time in missing if known[0] < time < known[-1])


def last_length(starts: Sequence[float]) -> float:
    """The length of the last of two or more periods, when no end is stated.

    It is the median length, unless the series has gone over to another kind of period.
    """
    usual = median(later - earlier for earlier, later in pairwise(starts))
    latest = _calendar_length(*starts[-2:])
    return latest if latest and not are_alike(latest, usual) else usual


def change_of_length(starts: Sequence[float]) -> str | None:
    """A sentence on the first change from one kind of period to another, if there is any."""
    lengths = zip(starts, _usual_lengths(starts), strict=False)
    for (_, before), (time, after) in pairwise(lengths):
        if not are_alike(before, after):
            return (
                f"Each catch is taken to last until the next begins, so the periods change from "
                f"{before:.3g} to {after:.3g} years at {time:.7g}."
            )
    return None


def overlapping(starts: Sequence[float], ends: Mapping[float, float]) -> list[float]:
    """The starts of the periods that end after the next has begun."""
    pairs = pairwise(starts)
    return [start for start, later in pairs if ends[start] - later > _SLACK * (later - start)]


def are_alike(length: float, other: float) -> bool:
    return math.isclose(length, other, rel_tol=_SLACK)
