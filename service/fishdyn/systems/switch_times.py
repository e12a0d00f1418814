"""The times at which a model's equations jump of their own accord, as with mod(t, 12) < 6.

A run locates these as events. This module finds them with no run, for the methods that look at a
grid of times and could otherwise pass over a short opening.

At each time, the switches of time have values and the landmarks have signs. Any cell of a grid
whose two ends differ in one of these is divided, until the change is placed to within rounding. A
`floor` shows each of its jumps in this way, however many a cell holds. A switch that changes and
returns within one cell of the first grid is missed, unless a landmark lies between. Parameters have
their own values here, whatever their schedules.
"""

from collections.abc import Sequence

import numpy as np

from fishdyn.expressions.landmarks import landmarks
from fishdyn.models.instance import ModelInstance
from fishdyn.numerics.kernels import Array, evaluate_many

_FIRST_CELLS = 4096
"""The cells of the first grid."""
_PARTS = 8
"""The parts into which a round divides a cell. More would take fewer rounds, but more values."""
_ROUNDS = 14
"""So many rounds leave cells of about 1e-16 of the whole range."""
_SAME_TIME = 1e-12
"""Changes are one if they are within this share of the largest time."""


def switch_times(
    system: ModelInstance, switches: Sequence[int], start: float, end: float, most: int
) -> Array:
    """The ascending times between `start` and `end` at which any of `switches` changes.

    `switches` are among the model's `time_switches`. The search follows only the first `most`
    changes of these and of their landmarks.
    """
    if not switches:
        return np.empty(0)
    graph, time = system.compiled.graph, system.compiled.input_node("t")
    signs = [graph.apply("step", each, graph.zero) for each in landmarks(graph, switches, time, [])]
    watched = [*switches, *signs]
    grids = np.linspace(start, end, _FIRST_CELLS + 1)[None]
    for _ in range(_ROUNDS + 1):
        values = values_in_time(system, watched, grids.ravel()).reshape(*grids.shape, len(watched))
        changes = values[:, 1:] != values[:, :-1]
        changing = changes.any(axis=2)
        lows, highs = grids[:, :-1][changing][:most], grids[:, 1:][changing][:most]
        grids = np.linspace(lows, highs, _PARTS + 1, axis=1)
    times: Array = highs[changes[changing][:most, : len(switches)].any(axis=1)]
    slack = _SAME_TIME * max(abs(start), abs(end))
    return times[(np.diff(times, prepend=start) > slack) & (times < end - slack)]


def values_in_time(system: ModelInstance, nodes: list[int], times: Array) -> Array:
    """The values of nodes that need no state, with a row for each time. NaN becomes infinity."""
    address, index = system.compiled.address_of(nodes), np.array([system.size])
    values = evaluate_many(address, system.inputs, index, times[:, None].copy(), len(nodes))
    return np.where(np.isnan(values), np.inf, values)
