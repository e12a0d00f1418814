"""The period after which a model that varies in time repeats."""

from collections.abc import Iterator
from itertools import chain, product

import numpy as np

from fishdyn.errors import TimeVaryingModelError
from fishdyn.models.specification import SeasonalSchedule
from fishdyn.models.timing.schedules import common_period
from fishdyn.numerics.kernels import Array
from fishdyn.systems.sampling import GENERIC_SHARE, scatter
from fishdyn.systems.switch_times import switch_times, values_in_time
from fishdyn.systems.system import System

_VERIFIED_TIMES = 512
"""The number of evenly spaced times at which a stated period is verified. A departure from it that
falls between two of them is missed, unless it begins and ends with jumps."""
_MOST_JUMPS = 4096
"""The most jumps of the equations that are looked at in one period."""
_SHARES_BETWEEN_JUMPS = np.array([0.002, 0.5, 0.998])
"""Where it is verified between two jumps. The ends leave room for a period that is rounded."""
_LATER_PERIODS = (1e3, 1e6)
"""How far ahead, in periods, two searches look for a switch that acts only later."""
_MOST_LATER_JUMPS = 8
"""The most changes of such a switch that each search follows."""
_SAME_RATE = 1e-6
"""A rate repeats if one period changes it by no more than this share of its largest value."""


def period_of(system: System, *, verify: bool) -> float:
    """The least common period of the seasons, the pulses, the reviews and the equations.

    A model that has none is refused. If the equations use t, their period is the one that the model
    states. With `verify`, they must also be seen to have it at the parameters' current values.
    """
    model, stated = system.model, system.stated_period
    events = [each for each in system.recurring_events if not each.on_condition]
    periods = []
    for name, schedule in model.schedules.items():
        if isinstance(schedule, SeasonalSchedule):
            periods.append(schedule.period)
        elif name in system.compiled.used:
            detail = (
                "A table does not repeat, so the model has no lasting regime. Give the parameter "
                "one value or a season, or use /v1/trajectories."
            )
            raise TimeVaryingModelError.at(("model", "schedules", name), detail)
    for event in events:
        if event.period is None:
            detail = (
                "This pulse does not repeat, so it is no part of a lasting regime. Give it a "
                "`period`, leave it out, or use /v1/trajectories."
            )
            raise TimeVaryingModelError.at(event.path, detail)
        periods.append(event.period)
    if "t" in system.compiled.used:
        if stated is None:
            detail = "The equations use t. Give their `period`, or use /v1/trajectories."
            raise TimeVaryingModelError.at(("model", "period"), detail)
        if verify:
            _require_repeating_rates(system, stated)
        periods.append(stated)
    period = common_period(periods)
    if period is None:
        detail = "The seasons, pulses and reviews have no common period, and so no periodic regime."
        raise TimeVaryingModelError.at(events[0].path if events else ("model", "schedules"), detail)
    return period


def _require_repeating_rates(system: System, period: float) -> None:
    """Refuses equations for which f(t + k period, x) is not f(t, x), at any of a few states.

    The turn k is 1, and then each of `_later_turns`. The times are evenly spaced, with a few more
    between any two jumps of the equations, so that no opening is too short to be seen. If time
    moves in steps they are whole steps, and go on through later periods if one has too few.
    """
    span = max(period, _VERIFIED_TIMES * system.time_step)
    evenly = span * (np.arange(_VERIFIED_TIMES) + GENERIC_SHARE) / _VERIFIED_TIMES
    few_states = scatter(4, system.typical_sizes(), system.populations)
    in_first = _phases_between_jumps(system, period, 0)
    for turn in chain([1], _later_turns(system, period, evenly)):
        between = np.append(in_first, _phases_between_jumps(system, period, turn))
        times = system.step_times(np.append(evenly, between.repeat(len(few_states))))
        states = np.resize(few_states, (len(times), system.size))
        now = system.rates_at(np.column_stack([states, times]))
        later = system.rates_at(np.column_stack([states, times + turn * period]))
        if (abs(later - now) > _SAME_RATE * np.nanmax(abs(now), axis=0, initial=0)).any():
            detail = f"The equations do not repeat after a time of {period:g}."
            if turn > 1:
                detail += f" They have changed by t = {(turn + 1) * period:g}."
            raise TimeVaryingModelError.at(("model", "period"), detail)


def _phases_between_jumps(system: System, period: float, turn: int) -> Array:
    """A few times between each two jumps of the equations in one period, from its start.

    The search begins a little later, since a rounded period leaves a sliver at a jump at its start.
    """
    delay = period * GENERIC_SHARE / _VERIFIED_TIMES
    start, switches = turn * period + delay, system.compiled.time_switches
    jumps = switch_times(system, switches, start, start + period, _MOST_JUMPS)
    if not len(jumps):
        return jumps
    edges = np.r_[start, jumps, start + period] - turn * period
    phases = edges[:-1] + np.outer(_SHARES_BETWEEN_JUMPS, np.diff(edges))
    return np.append(phases[:, 1:-1], phases[1, [0, -1]])  # The two cut ends get only a middle.


def _later_turns(system: System, period: float, times: Array) -> Iterator[int]:
    """The periods at and after the first changes of a switch that is idle in the first two.

    Such are t > 2030, and mod(t, 10) < 9 with a period of 1. `times` are in the first period.
    """
    switches = system.compiled.time_switches
    if not switches:
        return
    values = values_in_time(system, switches, np.append(times, times + period))
    idle = [each for each, seen in zip(switches, values.T, strict=True) if (seen == seen[0]).all()]
    for switch, reach in product(idle, _LATER_PERIODS):
        changes = switch_times(system, [switch], 2 * period, reach * period, _MOST_LATER_JUMPS)
        turns = (changes / period).astype(np.int64)
        yield from np.union1d(turns, turns + 1).tolist()
