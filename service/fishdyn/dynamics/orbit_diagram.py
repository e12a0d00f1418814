"""The states that long runs visit at many values of a parameter, which shows chaos and its windows.

This is the orbit diagram of a map. It needs nothing but runs, so it also shows what continuation
cannot follow. It holds only the attractors that these runs reach, and proves nothing.
"""

import itertools
from typing import NamedTuple

import numpy as np

from fishdyn.numerics.integration.driver import Batch
from fishdyn.numerics.kernels import Array
from fishdyn.systems.sampling import GENERIC_SHARE
from fishdyn.systems.system import System

_SETTLING_STEPS = 3_000
"""The steps that are left out at the start of each run."""
_FEWEST_SETTLING_PERIODS = 30
"""There are more of them if that is needed for this many periods of the seasons."""
_NUDGE = 1e-2
"""The start is moved by up to this share, since `initial` is often an unstable steady state."""
_STILL = 1e-3
"""A run is at rest if no state varies by this share of its typical size."""
_BUDGET = 1_000_000
"""The most work of one run. It never binds, since the length is chosen here."""


class Visits(NamedTuple):
    """A row for each state that a run was in."""

    values: Array
    times: Array
    states: Array


def visits(system: System, parameter: str, values: Array, count: int) -> Visits:
    """The last `count` steps of a run at each value, unless it fails or has come to rest.

    The runs start beside `initial`, or else at the typical sizes. Time must move in steps.
    """
    sizes = system.typical_sizes()
    start = system.initial_state() if system.has_initial else sizes
    inputs = np.tile(system.inputs, (len(values), 1))
    shares = GENERIC_SHARE * np.arange(1, system.size + 1) % 1
    inputs[:, : system.size] = start * (1 + _NUDGE * shares)
    inputs[:, system.compiled.input_index[parameter]] = values
    period = system.forcing_period or system.time_step
    first = max(_SETTLING_STEPS * system.time_step, _FEWEST_SETTLING_PERIODS * period)
    # A long period is sampled all through, at a stride that has no factor in common with it.
    steps = round(period / system.time_step)
    stride = next(k for k in itertools.count(steps // count + 1) if np.gcd(k, 2 * steps) == 1)
    times = first + system.time_step * stride * np.arange(count)
    batch = Batch(inputs, times[None], 0.0, _BUDGET, opening=True)
    runs = system.run_batch(system.regime_timetable(0.0, times[-1]), batch)
    states = runs.values[:, : system.size].swapaxes(1, 2)
    swings = (np.ptp(states, axis=1) > _STILL * sizes).any(axis=1)
    kept = states[swings].reshape(-1, system.size)
    return Visits(values[swings].repeat(count), np.tile(times, swings.sum()), kept)
