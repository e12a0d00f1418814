"""Reference points from long runs, for stocks that need not repeat with any period.

A pond that is emptied at a market size, and grows with the seasons, may never fall into step with
them. Its mean yield is then no smooth function of the control, so it is measured on a grid of runs
from `initial`, which is refined round its best values. A mean is weighted by sin² over the run's
later part, so that it hardly depends on where between two batches that part begins and ends.

The discounted optimum is the constant control with the highest present value from `initial`.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from fishdyn.errors import InvalidInputError
from fishdyn.management.economics import Valuation
from fishdyn.management.references.search import (
    Candidate,
    Optimum,
    Performance,
    Profile,
    ReferenceSearch,
)
from fishdyn.models.structure import Extras
from fishdyn.numerics.integration.driver import Batch
from fishdyn.numerics.kernels import Array
from fishdyn.systems.kinds import with_extras
from fishdyn.systems.system import System
from fishdyn.terms import Stability

_GRID = 97
"""The values of the control that are tried first. A narrower peak than their spacing is missed."""
_PEAKS, _ROUNDS, _SECTIONS = 3, 6, 4
"""So many of the grid's peaks are refined, so many times, each dividing the spacing by so much."""
_SETTLING, _AVERAGING = 40, 160
"""The lengths of a run's two parts, in its longest period or slowest time scale."""
_INTERVALS = 2_048
"""The parts of a run over which a total's gains are weighted."""
_DISCOUNTED_AWAY = 25.0
"""A present value is summed until discount times time is this."""
_TOLERANCE, _STEPS = 1e-8, 200_000
_SETTLED = 0.02
"""A run has settled if its yields in the two halves of its later part agree to this share."""
_NO_VALUATION = Valuation({}, 0.0, 0.0)

_WEIGHTS = 2 / _INTERVALS * np.sin(np.pi * (np.arange(_INTERVALS) + 0.5) / _INTERVALS) ** 2


class LongRunReferences(ReferenceSearch):
    """Finds the reference points by runs at values of the control between `ends`."""

    regime_name = "lasting regime"

    def __init__(
        self, system: System, control: str, ends: Sequence[float], linear_scale: float
    ) -> None:
        super().__init__(system, control)
        system.diagnostics.warn(
            "from_runs",
            f"At most values of {control} the stocks need not repeat. So these points come from "
            "long runs from `initial`, good to about three digits. A narrow peak may be missed.",
        )
        self._initial, self._ends, self._scale = system.initial_state(), ends, linear_scale
        self._valued = with_extras(system, Extras(valued=True, control=control))
        low, high = (math.asinh(end / linear_scale) for end in ends)
        self._grid = np.linspace(low, high, _GRID)
        self._rates: dict[float, Array] = {}
        self._is_settled: dict[float, bool] = {}

    def _value(self, coordinate: float) -> float:
        exact = dict(zip(self._grid[[0, -1]].tolist(), self._ends, strict=True))
        return exact.get(coordinate, self._scale * math.sinh(coordinate))

    def _gains(self, system: System, value: float) -> Array:
        """The rate of each total in each interval of a run's later part, or NaN if it fails."""
        try:
            system = system.with_parameters({self.control: value})
            unit = self._unit_of_time(system)
            spacing = system.whole_steps(_AVERAGING * unit / _INTERVALS)
            first = max(system.forcing_repeats_from, 0.0) + _SETTLING * unit
            totals = self._run(
                system, system.whole_steps(first) + spacing * np.arange(_INTERVALS + 1)
            )
        except InvalidInputError:
            return np.full((len(system.compiled.outputs) - system.size, _INTERVALS), np.nan)
        gains: Array = np.diff(totals) / spacing
        return gains

    def _unit_of_time(self, system: System) -> float:
        scale = system.slowest_time_scale(system.initial_inputs(0.0)[None])
        return max(scale, system.forcing_period or 0.0)

    def _run(self, system: System, times: Array) -> Array:
        timetable = system.timetable(0.0, times[-1], system.recurring_events)
        batch = Batch(system.initial_inputs(0.0)[None], times[None], _TOLERANCE, _STEPS, True)
        totals: Array = system.run_batch(timetable, batch).values[0, system.size :]
        return totals

    def _mean_rates(self, value: float) -> Array:
        """The mean rate of each of the totals that a valuation weighs."""
        if value not in self._rates:
            caught = len(self.system.compiled.caught)
            gains = self._gains(_NO_VALUATION.with_discount(self._valued, 0.0), value)[caught:]
            self._rates[value] = gains @ _WEIGHTS
            early, late = gains[:caught].sum(axis=0).reshape(2, -1) @ _WEIGHTS[::2]
            self._is_settled[value] = bool(abs(late - early) <= _SETTLED * abs(late))
        return self._rates[value]

    def _present_value(self, valuation: Valuation, value: float) -> float:
        try:
            system = valuation.with_discount(self._valued, 0.0).with_parameters(
                {self.control: value}
            )
            totals = self._run(system, np.array([_DISCOUNTED_AWAY / valuation.discount]))
        except InvalidInputError:
            return math.nan
        return float(valuation.present_value(system, totals[:, 0]))

    def _candidate(self, coordinate: float) -> Candidate:
        is_end = coordinate in self._grid[[0, -1]]
        point = np.append(self._initial, self._value(coordinate))
        return Candidate(point, None, "range" if is_end else None)

    def _highest(self, measure: Callable[[float], float]) -> Candidate | None:
        def heights(coordinates: Array) -> Array:
            found = np.array([measure(self._value(each)) for each in coordinates.tolist()])
            return np.where(np.isfinite(found), found, -np.inf)

        grid = self._grid
        coarse = heights(grid)
        beside = np.maximum(np.append(coarse[1:], -np.inf), np.append(-np.inf, coarse[:-1]))
        (peaks,) = np.nonzero((coarse >= beside) & np.isfinite(coarse))
        best: list[tuple[float, float]] = []
        for peak in peaks[np.argsort(-coarse[peaks], kind="stable")][:_PEAKS]:
            centre, height, reach = grid[peak], coarse[peak], grid[1] - grid[0]
            for _ in range(_ROUNDS):
                near = (centre + reach * np.linspace(-1, 1, 2 * _SECTIONS + 1)).clip(*grid[[0, -1]])
                finer = heights(near)
                if finer.max() > height:
                    centre, height = near[finer.argmax()], finer.max()
                reach /= _SECTIONS
            best.append((float(height), float(centre)))
        return self._candidate(max(best)[1]) if best else None

    @property
    def regimes(self) -> Array:
        values = map(self._value, self._grid.tolist())
        finished = [value for value in values if np.isfinite(self._mean_rates(value)).all()]
        return np.column_stack([np.tile(self._initial, (len(finished), 1)), finished])

    def maximum_sustainable_yield(self) -> Candidate | None:
        caught = len(self.system.compiled.caught)
        return self._highest(lambda value: float(self._mean_rates(value)[:caught].sum()))

    def _profit(self, valuation: Valuation, value: float) -> float:
        return float(valuation.total_weights(self.system) @ self._mean_rates(value))

    def maximum_economic_yield(self, valuation: Valuation) -> Candidate | None:
        return self._highest(lambda value: self._profit(valuation, value))

    def bionomic_equilibria(self, valuation: Valuation) -> list[Candidate]:
        """Where the profit changes sign, which it may do by a jump."""

        def sign(coordinate: float) -> float:
            return float(np.sign(self._profit(valuation, self._value(coordinate))))

        found = []
        for low, high in zip(self._grid.tolist(), self._grid[1:].tolist(), strict=False):
            if sign(low) * sign(high) < 0:
                for _ in range(2 * _ROUNDS):
                    middle = (low + high) / 2
                    low, high = (middle, high) if sign(middle) == sign(low) else (low, middle)
                found.append(self._candidate((low + high) / 2))
        return [each for each in found if each.point[-1] > 0]

    def discounted_optimum(self, valuation: Valuation) -> Optimum | None:
        if not valuation.discount:
            best = self.maximum_economic_yield(valuation)
            return Optimum(best, None) if best else None
        best = self._highest(lambda value: self._present_value(valuation, value))
        return Optimum(best, None, self._present_value(valuation, best.point[-1])) if best else None

    def performance(self, candidate: Candidate, valuation: Valuation | None) -> Performance:
        system, value = self.system, float(candidate.point[-1])
        averaged = with_extras(system, Extras(averaged=(*system.states, *system.output_names)))
        states, outputs = np.split(self._gains(averaged, value) @ _WEIGHTS, [system.size])
        catches = self._mean_rates(value)[: len(system.compiled.caught)]
        profit = self._profit(valuation, value) if valuation else None
        return Performance(states, outputs, catches, profit)

    def stability(self, candidate: Candidate) -> Stability:
        """A regime that a run has settled into attracts."""
        value = float(candidate.point[-1])
        self._mean_rates(value)
        return "stable" if self._is_settled[value] else "undetermined"

    def profiles(self, valuation: Valuation | None) -> list[Profile]:
        along = [Candidate(point, None) for point in self.regimes]
        controls = [float(each.point[-1]) for each in along]
        performances = [self.performance(each, valuation) for each in along]
        return [Profile(controls, performances, list(map(self.stability, along)))]
