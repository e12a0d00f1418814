"""What long runs do: which regime they reach, and which stocks they lose."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fishdyn.dynamics.regimes import Regimes
from fishdyn.numerics.continuation.curve import Node
from fishdyn.numerics.integration.driver import Solution
from fishdyn.numerics.integration.workspace import Outcome
from fishdyn.numerics.kernels import Array
from fishdyn.schemas.thresholds import Cause

_BUDGET = 60_000
_MOST_PERIODS = 2_000
# A run has reached a regime when its coordinates are this near.
_REACHED = 1e-3
# A stock has vanished when it stays under this share of its size in the regime.
_VANISHED = 1e-12
# How far past a threshold, in the parameter's coordinate, a run shows what is lost.
_OVERSHOOTS = (2e-3, 2e-2, 0.2)
_EDGE_PERIODS = 200


class Edge(NamedTuple):
    point: Array
    cause: Cause
    uncertainty: float


def _long_run(regimes: Regimes, state: Array, value: float, rate: float) -> Solution:
    """Sampled at growing times, for long enough that a disturbance with this rate has acted."""
    if regimes.period is None:
        times = np.geomspace(1e-2, 1e3, 101) / rate
    else:
        edges = len(regimes.system.segments(0, regimes.period).ends)
        periods = min(max(1e3 / rate, 50), max(2 * _MOST_PERIODS // edges, 2))
        times = regimes.period * np.unique(np.geomspace(1, periods, 101).round())
    return regimes.system_at(value).run(state, times, 1e-8, _BUDGET)


def reached(regimes: Regimes, nodes: Sequence[Node], value: float) -> tuple[Node | None, bool]:
    """Which of these stable regimes the initial state leads to, and whether the run can tell."""
    rate = float(-regimes.values(nodes)[:, 0].max())
    run = _long_run(regimes, regimes.system.initial_state(), value, rate)
    states = run.values[: regimes.system.size].T
    states = states[np.isfinite(states).all(axis=1)]
    if len(states):
        last = regimes.chart.coordinates(np.append(states[-1], value))
        for node in nodes:
            if abs(last - node.point).max() < _REACHED:
                return node, True
    return None, run.outcome != Outcome.BUDGET or bool(len(run.extinctions))


def vanishing(regimes: Regimes, point: Array, sign: int, must_leave: bool) -> list[int] | None:
    """The stocks that a run from the regime at `point` loses just past it, if a run can tell.

    Past a fold the run `must_leave`, and is pushed further if it is too slow to.
    """
    system, state = regimes.system, regimes.chart.values(point)[:-1]
    start, rate = state * (1 + 1e-3 * np.cos(np.arange(system.size))), regimes.slowest_rate(point)
    for overshoot in _OVERSHOOTS:
        value = regimes.value(point[-1] + sign * overshoot * regimes.chart.stretches[-1])
        run = _long_run(regimes, start, value, rate)
        states = run.values[: system.size].T
        late = states[np.isfinite(states).all(axis=1)][-5:]
        gone = system.populations & (late.max(axis=0, initial=0) < _VANISHED * state)
        gone |= np.isin(range(system.size), run.extinctions[:, 0]) & (late[-1:] == 0).all(axis=0)
        # A steady run is long enough for anything. A seasonal one has a limited number of periods.
        unfinished = regimes.period is not None and len(late) > 1 and _is_drifting(late)
        if len(late) and (gone.any() or not (must_leave and unfinished)):
            return np.flatnonzero(gone).tolist()
    return None


def _is_drifting(late: Array) -> bool:
    changes = np.diff(late, axis=0)
    one_way = (changes < 0).all(axis=0) | (changes > 0).all(axis=0)
    return bool((one_way & (abs(changes[-1]) > 1e-7 * abs(late[-1]))).any())


def last_survivor(regimes: Regimes, last: Node, sign: int) -> Edge | None:
    """The end of a periodic regime whose low point comes too near zero for Newton's method.

    The map over a period then contracts so strongly that a few runs decide, so bisect on those.
    """
    system, state = regimes.system, regimes.chart.values(last.point)[:-1]
    edges = len(system.segments(0, regimes.period or 0.0).ends)
    end = np.array([(regimes.period or 0.0) * max(2 * _EDGE_PERIODS // edges, 2)])

    def run(coordinate: float) -> Solution:
        return regimes.system_at(regimes.value(coordinate)).run(state, end, 1e-12, 10 * _BUDGET)

    safe, fatal = last.point[-1], last.point[-1] + sign * 1e-4
    beyond = run(fatal)
    if len(run(safe).extinctions) or not len(beyond.extinctions):
        return None
    while abs(fatal - safe) > regimes.accuracy:
        middle = (safe + fatal) / 2
        safe, fatal = (safe, middle) if len(run(middle).extinctions) else (middle, fatal)
    # A stock that is restocked comes back each period: its regime goes on, through zero.
    cause: Cause = "boundary" if len(beyond.extinctions) > system.size else "cycle_fold"
    return Edge(np.append(last.point[:-1], safe), cause, abs(safe - last.point[-1]))
