"""Runs that tell which regime the stocks reach, and which of them vanish once a regime is lost.

A depleted stock can collapse under a harvest that its regime bears, because `initial` leaves the
regime's basin of attraction before the regime itself is lost. The run from `initial` *survives* if
it reaches the regime with no stock under its floor on the way. One that has come to no harm, but is
too slow to tell, counts as surviving too.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fishdyn.dynamics.persistence.boundary import BoundarySearch, Precision
from fishdyn.dynamics.persistence.long_runs.efforts import QUICK
from fishdyn.dynamics.persistence.long_runs.rounds import AT_INITIAL, IN_REGIME
from fishdyn.dynamics.persistence.long_runs.runner import LongRunner
from fishdyn.dynamics.persistence.long_runs.settling import VANISHED_SHARE
from fishdyn.dynamics.persistence.regime_follower import Ending, RegimeFollower
from fishdyn.dynamics.persistence.stocks import changing_states
from fishdyn.numerics.continuation.curve import Node
from fishdyn.numerics.kernels import Array
from fishdyn.systems.regimes import RegimeCurve
from fishdyn.systems.system import System

_REACHED_DISTANCE = 1e-3
"""A run has reached a regime when no coordinate differs by this much: 0.1% of a population."""
_TIME_CONSTANTS = 100.0
"""A run that still swings after this many of a regime's time constants is not bound for it."""
_ARRIVAL_STEPS = 150_000
"""The most steps of a run from `initial`."""
_NEAREST_APPROACH = 1e-6
"""No run is tried nearer than this to where the regime is lost, in the parameter's coordinate. The
regime hardly attracts there."""
_PRECISION = Precision(1e-9, 1e-4, 300_000)
"""How closely the edge of a basin is located."""
_OVERSHOOTS = (2e-3, 2e-2, 0.2)
"""How far past a threshold, as about a share of the parameter, runs are tried in turn. The nearest
says most about the threshold itself, but the stocks leave their regime slowest there."""
_SWINGING_STEPS = 100_000
"""The most steps of such a run where the stocks may swing for ever."""
_PERTURBATION = 1e-3
"""The relative size of the disturbance with which a run starts beside a regime. Without it, the run
could stay on a regime that has become unstable."""


class Arrival(NamedTuple):
    """Where the run from `initial` ends."""

    regime: Node | None
    """The regime that it reaches, of those that were offered."""
    decided: bool
    """Whether the run was long enough to tell."""
    vanished: Sequence[str] = ()
    breached: Sequence[str] = ()
    """The states and definitions that fell under their floors."""

    @property
    def fails(self) -> bool:
        """Whether it meets a floor or ends elsewhere. Being slow is no failure."""
        return bool(self.breached) or (self.decided and self.regime is None)


def beside(states: Array) -> Array:
    """These states with a small disturbance, whose direction is irregular so as to miss no mode."""
    disturbed: Array = states * (1 + _PERTURBATION * np.cos(np.arange(states.shape[-1])))
    return disturbed


def runner_for(system: System, floors: Mapping[str, float]) -> LongRunner:
    """A runner that watches every population, since a regime is about all of them."""
    own = system.model.equations.keys() - system.model.signed
    populations = [name for name in changing_states(system) if name in own]
    return LongRunner(system, list(dict.fromkeys([*populations, *floors])), floors)


def arrivals(
    regimes: RegimeCurve, runner: LongRunner, offered: Mapping[float, Sequence[Node]]
) -> list[Arrival]:
    """Runs from `initial` at some values of the parameter, each with its stable regimes."""
    slowest = [regimes.test_values(nodes)[:, 0].max() for nodes in offered.values()]
    waits = _TIME_CONSTANTS * _time_unit(regimes) / np.abs(slowest)
    effort = QUICK._replace(steps=_ARRIVAL_STEPS, swing_time=waits.max(), follows_decline=True)
    runs = runner.run({regimes.parameter: np.array(list(offered))}, AT_INITIAL, effort)
    found = []
    for row, (value, nodes) in enumerate(offered.items()):
        states = regimes.at_phase_zero(runs.late_states[row, -1], value)
        ends = regimes.scaling.coordinates(np.column_stack([states, np.full(len(states), value)]))
        near = (n for n in nodes if (abs(ends - n.point).max(axis=1) < _REACHED_DISTANCE).any())
        reached = next(near, None)
        vanished, breached = (
            [runner.stocks[k] for k in np.flatnonzero(flags)]
            for flags in (runs.means[row] == 0, runs.breached[row])
        )
        swings_on = runs.settled[row] and runs.durations[row] >= waits[row]
        decided = reached is not None or vanished or runs.at_rest[row] or runs.unbounded[row]
        found.append(Arrival(reached, bool(decided or swings_on), vanished, breached))
    return found


def stocks_lost_past(
    regimes: RegimeCurve, point: Array, sign: int, *, must_leave: bool
) -> list[str] | None:
    """The stocks that vanish just past the threshold at `point`, or None if runs cannot tell.

    A run starts beside the regime, with the parameter moved a little in the direction `sign`. With
    `must_leave` no regime is left nearby, as past a fold. A run that has lost nothing and has not
    settled was then too slow, and the parameter is moved further.
    """
    system, state = regimes.system, regimes.scaling.values(point)[:-1]
    runner = runner_for(system, {})
    wait = 10 * _TIME_CONSTANTS * _time_unit(regimes) / regimes.slowest_rate(point)
    steps = QUICK.steps if must_leave else _SWINGING_STEPS
    effort = QUICK._replace(steps=steps, swing_time=wait, follows_decline=True)
    for overshoot in _OVERSHOOTS:
        value = regimes.value(point[-1] + sign * overshoot * regimes.scaling.stretches[-1])
        start = system.named(beside(state)) | {regimes.parameter: value}
        runs = runner.run(start, IN_REGIME, effort)
        is_small = system.lasting_sizes(runs.late_states[0]) < VANISHED_SHARE * state
        means = zip(runner.stocks, runs.means[0], strict=True)
        lost = [name for name, mean in means if mean == 0 or is_small[system.states.index(name)]]
        if lost or runs.settled[0] or (runs.durations[0] > 0 and not must_leave):
            return lost
    return None


def _time_unit(regimes: RegimeCurve) -> float:
    """The unit of time of the curve's test functions."""
    return regimes.system.forcing_period or 1.0


class SurvivalSearch:
    """Finds where the run from `initial` stops surviving, along the regime that leads to `ending`.

    A stock that begins at or under its floor is being rebuilt, so the floor is left to the regime.
    """

    def __init__(self, follower: RegimeFollower, ending: Ending) -> None:
        self._regimes = regimes = follower.regimes
        self._sign, self._current, self._ending = follower.sign, follower.current_value, ending
        self._path = follower.path_to(ending, whole=True)
        system, floors = regimes.system, follower.floors
        (first,) = system.quantities(list(floors), system.initial_inputs(0.0)[None])
        armed = {n: floors[n] for n, size in zip(floors, first, strict=True) if size > floors[n]}
        self._runner = runner_for(system, armed)
        self._last = ending.point[-1] - self._sign * (_NEAREST_APPROACH if ending.cause else 0.0)
        """The furthest coordinate of the parameter at which a run is made."""
        self.undecided_at: float | None = None
        """The first value at which a run was too slow to tell. It counted as surviving."""

    def threshold(self) -> Ending | None:
        """The first change between surviving and failing, going out from the current value.

        It is looked for ahead if the run survives there, and behind if it fails. If the current
        value is past the regime's ending, the search starts just behind that instead. The result is
        the regime's own ending if the run survives all the way ahead, and None if it fails all the
        way back. In that case no value ahead has been tried.
        """
        regimes, sign = self._regimes, self._sign
        last = regimes.value(self._last)
        origin = self._current if sign * (last - self._current) >= 0 else last
        (first,) = self._run(np.array([origin]))
        search = BoundarySearch(
            self._run,
            lambda arrival: arrival.fails != first.fails,
            self._runner,
            origin,
            first,
            regimes.value(self._path[0, -1]) if first.fails else last,
            float(regimes.system.typical_sizes(regimes.parameter)[-1]),
        )
        boundary = search.find(None, _PRECISION)
        if boundary is None:
            return None if first.fails else self._ending
        surviving, failing = boundary.near, boundary.far
        if first.fails:
            surviving, failing = failing, surviving
        # The very nearest run can stay on the edge of the basin, and show no harm.
        failures = [value for value, each in search.results.items() if each.fails]
        nearest = [search.results[v] for v in sorted(failures, key=lambda v: abs(v - failing))[:2]]
        arrival = next((each for each in nearest if each.vanished or each.breached), nearest[0])
        width = abs(regimes.coordinate(failing) - regimes.coordinate(surviving))
        point = self._regime_at(surviving).point
        if arrival.breached and not arrival.vanished:
            return Ending(point, "floor", uncertainty=width, states=list(arrival.breached))
        return Ending(point, "basin", uncertainty=width, states=list(arrival.vanished))

    def _run(self, values: Array) -> list[Arrival]:
        offered = {value: [self._regime_at(value)] for value in values.tolist()}
        found = dict(zip(offered, arrivals(self._regimes, self._runner, offered), strict=True))
        for value, arrival in found.items():
            if not (arrival.decided or arrival.fails) and self.undecided_at is None:
                self.undecided_at = value
        return [found[value] for value in values.tolist()]

    def _regime_at(self, value: float) -> Node:
        """The regime interpolated on the path, and corrected if Newton's method converges."""
        regimes = self._regimes
        guess = point_on(self._path, self._sign, regimes.coordinate(value))
        node = regimes.correct(guess, regimes.along_parameter, damped=True)
        return node or Node(guess, regimes.along_parameter, 1.0)


def point_on(path: Array, sign: int, coordinate: float) -> Array:
    """The point of a path at this coordinate of the parameter, with the states of its nearer end
    if it does not reach so far. Along the path the parameter moves in the direction `sign`."""
    point = np.array([np.interp(sign * coordinate, sign * path[:, -1], each) for each in path.T])
    point[-1] = coordinate
    return point
