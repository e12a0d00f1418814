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
_RESOLUTION = 4 / _FIRST_CELLS / _PARTS**_ROUNDS
"""A few of those cells, as a share of the range."""
_SAME_TIME = 1e-12
"""Changes are one if they are within this share of their time, or within the resolution."""
_FAR = 1e5
"""How far `times_in_openings` looks. It takes in calendar years, and days for centuries."""
_FEW, _FEW_JUMPS = 8, 12
"""The most switches whose first change it seeks, and the most changes that it follows from each."""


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
    times = highs[changes[changing][:most, : len(switches)].any(axis=1)]
    slack = _SAME_TIME * np.maximum(abs(times), abs(start)) + _RESOLUTION * (end - start)
    distinct: Array = times[(np.diff(times, prepend=start) > slack) & (times < end - slack)]
    return distinct


def values_in_time(system: ModelInstance, nodes: list[int], times: Array) -> Array:
    """The values of nodes that need no state, with a row for each time. NaN becomes infinity."""
    address, index = system.compiled.address_of(nodes), np.array([system.size])
    values = evaluate_many(address, system.inputs, index, times[:, None].copy(), len(nodes))
    return np.where(np.isnan(values), np.inf, values)


def times_in_openings(system: ModelInstance) -> Array:
    """A few times that show the equations on each side of their jumps in time, if they have any.

    They lie before, among and after the first few jumps that follow each switch's first change.
    So one of them is in the opening of t > 2030 and mod(t, 1) < 0.01, and rounding one up gives the
    step of a map at which t == 2030.
    """
    switches = system.compiled.time_switches
    firsts = [switch_times(system, [each], 0.0, _FAR, _FEW_JUMPS)[:1] for each in switches[:_FEW]]
    times = [np.empty(0)]
    for start in np.unique(np.concatenate([times[0], *firsts])):
        edges = np.append(start, switch_times(system, switches, start, _FAR, _FEW_JUMPS))
        times += [edges[:-1] + np.diff(edges) / 2, edges[:1] - 0.5, edges[-1:] + 0.5]
    return np.unique(np.concatenate(times))
