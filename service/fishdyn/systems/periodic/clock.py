"""Where a period begins and how long it lasts, as a parameter that moves the pulses varies.

A period usually begins at t = 0. But a pulse whose times depend on the parameter could move across
that moment, and the state there would jump although the regime changes smoothly. So the period is
then taken to begin just after that pulse.
"""

import math
from typing import NamedTuple

import numpy as np

from fishdyn.errors import InvalidInputError
from fishdyn.models.structure import PRESENT
from fishdyn.numerics.integration.driver import Batch, Solutions
from fishdyn.numerics.integration.timetable import Timetable
from fishdyn.systems.own_times import by_timing, joined, rows_of
from fishdyn.systems.periodic.period import period_of
from fishdyn.systems.system import System


class Clock(NamedTuple):
    """One period at one value of the parameter."""

    origin: float
    """The time at which it begins."""
    period: float
    timetable: Timetable | None
    """None, with NaN for the others, if the model does not repeat at that value."""


def clock_of(system: System, parameter: str) -> Clock:
    compiled = system.compiled
    moved = (
        number
        for number, triggers in enumerate(compiled.triggers)
        if compiled.pulses[number].condition is None
        and compiled.input_node(parameter) in compiled.graph.reachable(triggers)
    )
    try:
        period, number = period_of(system, verify=False), next(moved, None)
        origin = 0.0 if number is None else system.recurring_events[number].first % period
        return Clock(origin, period, system.regime_timetable(origin, origin + period))
    except InvalidInputError:
        return Clock(math.nan, math.nan, None)


def run_by_clock(system: System, parameter: str, batch: Batch) -> Solutions:
    """Runs a batch whose times are counted from the origin of each run's own period."""
    parts = []
    for rows, values in by_timing(system, batch.inputs):
        own, part = system.with_parameters(values), rows_of(batch, rows)
        origin, _, timetable = clock_of(own, parameter)
        if timetable is None or np.isnan(part.times).any():
            runs = Solutions.failed(len(system.compiled.outputs), system.size, part)
        else:
            for name in {"t", PRESENT} & system.compiled.input_index.keys():
                part.inputs[:, system.compiled.input_index[name]] += origin
            runs = own.run_batch(timetable, part._replace(times=part.times + origin))
            runs.firings[:, -1] -= origin
        parts.append((rows, runs))
    return joined(parts)
