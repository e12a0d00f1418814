"""Runs from `initial` with an estimate of their global error.

An integrator controls only the error of each step, and those errors may add up or be magnified. So
a run is repeated at a tighter tolerance until two in a row agree at every output time. The finer
one is returned. If it is at least g + 1 times as accurate as the other, and they differ by d, its
own error is at most d / g.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fishdyn import limits
from fishdyn.numerics.comparison import compare
from fishdyn.numerics.integration.driver import Batch, Solution
from fishdyn.numerics.integration.workspace import Outcome
from fishdyn.numerics.kernels import Array
from fishdyn.systems.system import System

_FIRST_SHARE = 0.5
"""The first run's tolerance for a step, as a share of the error that is allowed overall."""
_REFINEMENT = 50.0
"""The factor by which each run's tolerance is tighter than that of the run before."""
_TRUSTED_GAIN = 3.0
"""The g above. It is far under `_REFINEMENT`, since errors do not fall in step with tolerances."""
_LOOSEST = 1e-5
"""No tolerance is looser, because two very rough runs could agree by missing the same feature."""
_TIGHTEST = 1e-15
"""No tolerance is tighter, because rounding would be all that is left."""
_POLE_TOLERANCE = 1e-13
"""The tolerance at which a run that ran out of steps is repeated, to look for a pole of the rates.
Loose steps can hop to and fro across one for ever, where tight steps stop at it."""
_POLE_BUDGET = 100_000
"""The steps allowed in that look for a pole, which only explains a run that has already failed."""


class CheckedRun(NamedTuple):
    solution: Solution
    """The finest run, unless that ran out of steps where the one before had finished. Its `outcome`
    says whether it reached the last time."""
    error: float
    """The estimate of its largest relative error: d / g if the last two runs agreed, d if they did
    not, and 1 if no two could be compared."""
    inaccurate_from: float | None
    """The first output time at which the last two runs disagreed, or None if they agreed."""


def checked_run(system: System, times: Array, start: float, rtol: float) -> CheckedRun:
    """The run from `initial` at `start`, refined until its estimated relative error meets `rtol`.

    The two runs must also agree in their extinctions and firings. Refinement stops short of that if
    a run is out of steps, if two fail alike, or if the tolerance would pass `_TIGHTEST`.
    """
    run = system.run_from_initial(times, start)
    tolerance = _first_tolerance(rtol)
    best = run(tolerance, limits.STEPS)
    difference, first_bad = 1.0, 0  # Until a second run says otherwise, no value is confirmed.
    while tolerance >= _REFINEMENT * _TIGHTEST and best.outcome != Outcome.BUDGET:
        tolerance /= _REFINEMENT
        finer = run(tolerance, limits.STEPS)
        if finer.outcome == Outcome.BUDGET and best.outcome == Outcome.FINISHED:
            break
        allowed = _TRUSTED_GAIN * rtol
        difference, first_bad = compare(best.values, finer.values, system.populations, allowed)
        agree = best.outcome == finer.outcome and _same_events(best, finer, start, rtol)
        best = finer
        if agree and (first_bad < 0 or best.outcome != Outcome.FINISHED):
            break
    if best.outcome == Outcome.BUDGET:
        tight = run(_POLE_TOLERANCE, _POLE_BUDGET)
        best = tight if tight.outcome == Outcome.UNDEFINED else best
    if first_bad >= 0:
        return CheckedRun(best, difference, times[first_bad])
    return CheckedRun(best, difference / _TRUSTED_GAIN, None)


def checked_runs_together(
    systems: Sequence[System], times: Array, start: float, rtol: float
) -> Iterator[CheckedRun | None]:
    """As `checked_run`, side by side in vector lanes, for one model with different values.

    All use the timetable of the first system. It gives None for a run that the lanes leave undone,
    or whose first two tries disagree.
    """
    first, tolerance = systems[0], _first_tolerance(rtol)
    timetable = first.timetable(start, times[-1], first.recurring_events)
    inputs = np.array([system.initial_inputs(start) for system in systems])
    coarse, fine = (
        first.run_on_lanes(timetable, Batch(inputs, times[None], each, limits.STEPS))
        for each in (tolerance, tolerance / _REFINEMENT)
    )
    for k in range(len(systems)):
        rough, values = (np.ascontiguousarray(runs.values[..., k]) for runs in (coarse, fine))
        difference, first_bad = compare(rough, values, first.populations, _TRUSTED_GAIN * rtol)
        solution = Solution(values, np.empty((0, 2)), Outcome.FINISHED, times[-1])
        agree = coarse.on_lanes[k] and fine.on_lanes[k] and first_bad < 0
        yield CheckedRun(solution, difference / _TRUSTED_GAIN, None) if agree else None


def _first_tolerance(rtol: float) -> float:
    """The tolerance of the first run, which leaves room for at least one refinement."""
    return min(max(rtol * _FIRST_SHARE, _REFINEMENT * _TIGHTEST), _LOOSEST)


def _same_events(first: Solution, second: Solution, start: float, rtol: float) -> bool:
    """Whether two runs have as many extinctions and firings, at times that agree within `rtol`."""
    for rough, fine in ((first.extinctions, second.extinctions), (first.firings, second.firings)):
        if len(rough) != len(fine):
            return False
        if len(fine) and (abs(rough[:, 1] - fine[:, 1]) > rtol * (fine[:, 1] - start)).any():
            return False
    return True
