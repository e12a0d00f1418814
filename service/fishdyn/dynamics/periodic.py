"""The regimes of a seasonal model as a curve: fixed points of the map over one period."""

from collections.abc import Sequence

import numpy as np

from fishdyn.dynamics.faces import scatter
from fishdyn.dynamics.regimes import Regimes
from fishdyn.errors import TimeVaryingModelError
from fishdyn.models.schedules import common_period
from fishdyn.models.system import System
from fishdyn.numerics.continuation.chart import Chart
from fishdyn.numerics.continuation.crossings import Crossing
from fishdyn.numerics.continuation.curve import Node
from fishdyn.numerics.integration.driver import Solution, integrate
from fishdyn.numerics.integration.workspace import Outcome
from fishdyn.numerics.kernels import Array, evaluate_many
from fishdyn.numerics.spectra import Complexes, eigenvalues
from fishdyn.schemas.model import SeasonalSchedule
from fishdyn.schemas.thresholds import Cause

_TOLERANCE, _ACCURACY = 1e-13, 1e-10
_BUDGET = 100_000
# Central differences start at this width, and narrow while the map bends too much across them.
_WIDTHS = (3e-5, 1e-6, 3e-8, 1e-9)
_MOST_BEND = 1e-3
_MULTIPLIER_ERROR = 3e-8
_STARTS, _SETTLING_PERIODS = 16, 30
_SAMPLES = 256


def period_of(system: System) -> float:
    """The time after which the equations repeat. Refuses a model that has none."""
    model, drivers = system.model, system.compiled.drivers
    periods = []
    for name, schedule in model.schedules.items():
        if isinstance(schedule, SeasonalSchedule):
            periods.append(schedule.period)
        elif name in drivers:
            detail = (
                "A table does not repeat, so the model has no lasting regime. Give the parameter "
                "one value or a season, or use /v1/trajectories."
            )
            raise TimeVaryingModelError.at(("model", "schedules", name), detail)
    if "t" in drivers:
        if model.period is None:
            detail = "The equations use t. Give their `period`, or use /v1/trajectories."
            raise TimeVaryingModelError.at(("model", "period"), detail)
        _check_period(system, model.period)
        periods.append(model.period)
    period = common_period(periods)
    if period is None:
        detail = "The seasons have no common period, so the model has no periodic regime."
        raise TimeVaryingModelError.at(("model", "schedules"), detail)
    return period


def _check_period(system: System, period: float) -> None:
    count = 512
    times = period * (np.arange(count) + 0.382) / count
    states = np.resize(scatter(4, system.sizes(), system.populations), (count, system.size))
    now, later = (rates_at(system, np.column_stack([states, t])) for t in (times, times + period))
    if (abs(later - now) > 1e-6 * np.nanmax(abs(now), axis=0, initial=0)).any():
        detail = f"The equations do not repeat after a time of {period:g}."
        raise TimeVaryingModelError.at(("model", "period"), detail)


def rates_at(system: System, points: Array) -> Array:
    """For rows of states and time, with every season open."""
    address, places = system.compiled.outputs_address, np.arange(system.size + 1)
    rates = evaluate_many(address, system.inputs, places, points, 2 * system.size)
    return rates[:, : system.size]


class PeriodicRegimes(Regimes):
    """A point is the state at the start of a period. Its tests are |multiplier| - 1."""

    period: float

    def __init__(
        self, system: System, parameter: str, sizes: Array, ends: Sequence[float], smallest: float
    ) -> None:
        self._states = Chart.of_states(sizes, system.populations)
        chart = self._states.with_parameter(ends[0], ends[1], smallest)
        super().__init__(system, parameter, chart, ends, _ACCURACY)
        self.period = period_of(system)
        self._segments = system.segments(self.inputs(0.0), 0.0, self.period)
        self._share = system.segments(self.inputs(1.0), 0.0, self.period).values
        self._share -= self._segments.values
        self._end = np.array([self.period])

    def _run(self, point: Array, times: Array) -> Solution:
        values = self.chart.values(point)
        inputs = self.inputs(values[-1])
        inputs[: self.system.size] = values[:-1]
        segments = self._segments._replace(values=self._segments.values + values[-1] * self._share)
        equations = self.system.compiled.equations
        return integrate(equations, inputs, segments, times, _TOLERANCE, _BUDGET)

    def _image(self, point: Array) -> Array:
        """The coordinates one period later. NaN if a stock is gone on the way."""
        run = self._run(point, self._end)
        if run.outcome != Outcome.FINISHED or len(run.extinctions):
            return np.full(self.system.size, np.nan)
        return self._states.coordinates(run.values[: self.system.size, 0])

    def table(self, point: Array) -> Array:
        image = self._image(point)
        table = np.full((len(image), len(point) + 1), np.nan)
        if np.isfinite(image).all():
            for column, axis in enumerate(np.eye(len(point))):
                table[:, column] = self._derivative(point, image, axis) - axis[:-1]
            table[:, -1] = image - point[:-1]
        return table

    def _derivative(self, point: Array, image: Array, axis: Array) -> Array:
        """By differences, which unlike variational equations also hold across switches."""
        for width in _WIDTHS:
            ahead = (self._image(point + width * axis) - image) / width
            behind = (image - self._image(point - width * axis)) / width
            if abs(ahead - behind).max() <= _MOST_BEND * max(abs(ahead).max(), 1):
                break
        sides = [side for side in (ahead, behind) if np.isfinite(side).all()]
        return np.mean(sides, axis=0) if sides else ahead

    def multipliers(self, nodes: Sequence[Node]) -> Complexes:
        """By falling size."""
        size = self.system.size
        found = eigenvalues(np.array([self.table(n.point)[:, :size] for n in nodes]) + np.eye(size))
        return np.take_along_axis(found, np.argsort(-abs(found), axis=1), 1)

    def values(self, nodes: Sequence[Node]) -> Array:
        return np.asarray(abs(self.multipliers(nodes)) - 1, float)

    def certain_values(self, nodes: Sequence[Node]) -> Array:
        values = self.values(nodes)
        return np.where(abs(values) > _MULTIPLIER_ERROR, values, 0.0)

    def cause(self, crossing: Crossing) -> Cause:
        if crossing.turns:
            return "cycle_fold"
        multiplier = self.multipliers([crossing.node])[0, crossing.column]
        if abs(multiplier.imag) > 1e-4:
            return "torus"
        return "period_doubling" if multiplier.real < 0 else "transcritical"

    def solutions(self, value: float) -> list[Node]:
        system, inputs = self.system, self.inputs(value)
        starts = scatter(_STARTS, 2 * system.at({self.parameter: value}).sizes(), system.populations)
        if system.has_initial:
            starts = np.vstack([system.initial_state(), starts])
        times, found = self.period * np.array([1.0, _SETTLING_PERIODS]), list[Node]()
        tried = np.empty((0, system.size))
        for start in starts:
            run = system.run(start, times, 1e-7, inputs=inputs, budget=_BUDGET)
            for state in run.values[: system.size].T[::-1]:
                point = self._states.coordinates(state)
                if not np.isfinite(point).all() or (abs(tried - point).max(axis=1) < 1e-3).any():
                    break
                node, tried = self.node_at(state, value), np.vstack([tried, point])
                if node is not None:
                    is_new = all(abs(node.point - each.point).max() > 1e-6 for each in found)
                    found += [node] if is_new else []
                    break
        return found

    def slowest_rate(self, point: Array) -> float:
        return 1e-4

    def lows(self, nodes: Sequence[Node]) -> Array:
        return np.array([self._lows(node.point) for node in nodes])

    def _lows(self, point: Array) -> Array:
        """From a grid that holds the seasons' edges, and then finer ones around each minimum."""
        times = np.union1d(np.linspace(0, self.period, _SAMPLES), self._segments.ends[:-1])
        size = self.system.size
        for _ in range(3):
            orbit = self._run(point, times).values[:size]
            places = np.nan_to_num(orbit, nan=np.inf).argmin(axis=1)
            last = len(times) - 1
            around = [
                np.linspace(times[max(k - 1, 0)], times[min(k + 1, last)], 33) for k in places
            ]
            times = np.union1d(np.concatenate(around), times[places])
        lows: Array = orbit.min(axis=1)
        return lows

    def keeps_absent(self, states: Sequence[int]) -> bool:
        points = scatter(
            16, np.append(self._states.scales, 1), np.append(self.system.populations, 1)
        )
        points[:, states], points[:, -1] = 0.0, self.period * np.arange(16) / 16.3
        return not (abs(rates_at(self.system, points)[:, states]) > 0).any()
