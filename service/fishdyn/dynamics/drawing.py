"""Times at which to sample a path, so that it can be drawn as a smooth line."""

from collections.abc import Callable

import numpy as np

from fishdyn.numerics.kernels import Array

_ROUNDS = 3
# This share of the points is spread evenly in time, and the rest evenly along the path.
_BY_TIME = 0.2


def sample_evenly(
    states_at: Callable[[Array], Array], times: Array, units: Array, count: int
) -> tuple[Array, Array]:
    """`count` times over the span of `times`, and the states there, measured in `units`."""
    for _ in range(_ROUNDS):
        steps = np.nan_to_num(np.linalg.norm(np.diff(states_at(times) / units, axis=0), axis=1))
        shares = (1 - _BY_TIME) * steps / (steps.sum() or 1) + _BY_TIME * np.diff(times) / np.ptp(
            times
        )
        along = np.concatenate([[0], shares.cumsum()])
        times = np.unique(np.interp(np.linspace(0, along[-1], count), along, times))
    return times, states_at(times)
