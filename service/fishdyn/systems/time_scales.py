"""How fast a model's states respond, from the slopes of their rates near where runs begin."""

import numpy as np

from fishdyn.models.instance import ModelInstance
from fishdyn.numerics.kernels import Array

PROBED_SHARES = (1, 0.5, 0.01)
"""The shares of a run's first states at which rates are measured: the start, a fished stock, and a
collapsed one."""
_DIFFERENCE = 1e-4
"""The relative change of a state over which the slope of its own rate is measured."""


def slowest_turnover(system: ModelInstance, inputs: Array) -> float | None:
    """The least turnover of any state in the runs from these rows of inputs, if any has one.

    The turnover of state i is the largest |df_i/dx_i| at a few shares of the run's states. Where
    its rate f_i does not depend on itself, it is |f_i / x_i| at the start.
    """
    size, own = system.size, np.arange(system.size)
    probes = np.tile(inputs[:, None, None], (1, len(PROBED_SHARES), size + 1, 1))
    probes[..., :size] *= np.array(PROBED_SHARES)[:, None, None]
    states = probes[:, :, -1, :size]
    changes = _DIFFERENCE * np.where(states == 0, abs(states).max() or 1.0, states)
    probes[:, :, own, own] += changes
    rates = system.outputs(probes.reshape(-1, inputs.shape[1])).reshape(*probes.shape[:3], -1)
    unchanged = rates[:, :, -1, :size]
    slopes = np.fmax.reduce(abs((rates[:, :, own, own] - unchanged) / changes), axis=1)
    turnovers = np.where(slopes > 0, slopes, abs(unchanged[:, 0] / states[:, 0]))
    turnovers = turnovers[np.isfinite(turnovers) & (turnovers > 0)]
    return float(turnovers.min()) if len(turnovers) else None
