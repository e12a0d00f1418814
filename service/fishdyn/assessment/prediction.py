"""The trajectories and reference points that the model predicts, at many points at once.

The stock starts at its unfished steady state, with the caught states multiplied by the depletion.
In period k, of length h_k, the catch parameter has the constant value C_k / h_k. In continuous
time the equations dx/dt = f(x) are integrated. In discrete time each period is one Euler step,
x_(k+1) = x_k + h_k f(x_k), which for one stock and h = 1 is the usual B + growth(B) - C.
"""

from typing import NamedTuple

import numpy as np

from fishdyn.assessment.problem import FitProblem
from fishdyn.models.specification import TableSchedule
from fishdyn.models.timing.timetable import build_timetable
from fishdyn.numerics.integration.driver import Batch
from fishdyn.numerics.kernels import Array
from fishdyn.numerics.production import run_discrete, unfished_and_msy

_TOLERANCE = 1e-9
"""The relative error allowed in a step. It is small because the runs are differenced."""
_STEPS_PER_OUTPUT = 200
"""A run's budget of steps for each output time. It limits what a hopeless point can cost."""
_SPARE_OUTPUTS = 10
"""The output times that are added in that budget, so that a short series has enough steps."""

DERIVED = ("MSY", "B/Bmsy", "F/Fmsy")
"""The derived quantities. B is the biomass at the end of the last period, and F is that period's
fishing mortality."""


class Prediction(NamedTuple):
    """The predicted trajectories of some points. A trajectory is NaN from when a stock is gone."""

    states: Array
    """The states, with shape (states, times, points). The times are the edges and the middles of
    the periods in order, and then the time of each observation."""
    reference_points: Array
    """A row of Bmsy and a row of MSY. They are NaN if not asked for, or if there is no MSY."""


class Predictor:
    """Runs a problem's model through its catches, and reads quantities off the predictions."""

    def __init__(self, problem: FitProblem) -> None:
        self.problem = problem
        compiled, unknowns = problem.system.compiled, problem.unknowns
        self._catch_input = compiled.input_index[problem.catch_parameter]
        self._parameter_inputs = [compiled.input_index[name] for name in problem.parameters]
        self._linearisation = compiled.linearisation(self._catch_input).address
        self._observed = np.array(problem.observed_states)[problem.observations.owners]

        self._log_sizes = np.log(self._typical_sizes(unknowns.guess))
        shifted = unknowns.guess + np.diag(np.where(unknowns.linear, 0.0, 1.0))
        self._elasticities = np.log([self._typical_sizes(p) for p in shifted]) - self._log_sizes
        """The change in each state's log typical size with each logarithmic coordinate."""

        edges, rates = problem.catches.edges, problem.catches.rates
        self._grid_size = 2 * len(edges) - 1
        """The number of edges and middles of periods."""
        grid = np.interp(np.arange(self._grid_size) / 2, np.arange(len(edges)), edges)
        times = np.append(grid, problem.observations.times)
        self._times, self._columns = np.unique(times, return_inverse=True)
        table = TableSchedule.model_construct(
            type="table", times=edges[:-1].tolist(), values=rates.tolist()
        )
        scheduled = {self._catch_input: (problem.catch_parameter, table)}
        self._timetable = build_timetable(scheduled, [], [], 0.0, edges[-1])

    def _typical_sizes(self, point: Array) -> Array:
        values = self.problem.unknowns.values_of(point).tolist()
        parameters = dict(zip(self.problem.parameters, values, strict=False))
        return self.problem.system.with_parameters(parameters).typical_sizes()

    def unfished(self, points: Array, with_msy: bool) -> tuple[Array, Array]:
        """Each point's input array at its unfished steady state, and its row of Bmsy and MSY.

        Newton's method starts from the typical sizes, extrapolated from the guess as a power law.
        """
        system, unknowns = self.problem.system, self.problem.unknowns
        inputs = np.tile(system.inputs, (len(points), 1))
        estimated = self._parameter_inputs
        inputs[:, estimated] = unknowns.values_of(points)[:, : len(estimated)]
        log_sizes = self._log_sizes + (points - unknowns.guess) @ self._elasticities
        inputs[:, : system.size] = np.exp(log_sizes)
        inputs[:, : system.size], reference_points = unfished_and_msy(
            self._linearisation, self._catch_input, self.problem.caught, inputs, with_msy
        )
        return inputs, reference_points

    def production(self, points: Array) -> Array:
        """A row of the unfished biomass, Bmsy and MSY for each point, with NaN for none."""
        inputs, reference_points = self.unfished(points, with_msy=True)
        states = inputs[:, : self.problem.system.size].copy()
        return np.column_stack([states @ self.problem.caught, reference_points])

    def predict(self, points: Array, *, with_msy: bool = False) -> Prediction:
        problem = self.problem
        inputs, reference_points = self.unfished(points, with_msy)
        depletion: Array | float | None = problem.depletion
        if depletion is None:
            depletion = problem.unknowns.values_of(points)[:, -1:]
        inputs[:, : problem.system.size] *= np.where(problem.caught, depletion, 1.0)
        run = self._step if problem.discrete else self._integrate
        return Prediction(run(inputs)[:, self._columns], reference_points.T)

    def _step(self, inputs: Array) -> Array:
        """The states in discrete time, interpolated linearly within each period."""
        catches, size = self.problem.catches, self.problem.system.size
        at_edges = run_discrete(
            self._linearisation, self._catch_input, size, inputs, catches.rates, catches.spans
        )
        periods = np.interp(self._times, catches.edges, np.arange(len(catches.edges)))
        before = at_edges[:, np.floor(periods).astype(int)]
        after = at_edges[:, np.ceil(periods).astype(int)]
        states: Array = before + (periods % 1)[:, None] * (after - before)
        return states

    def _integrate(self, inputs: Array) -> Array:
        """The states in continuous time, up to when any of them reaches zero."""
        size, times = self.problem.system.size, self._times
        states = np.full((size, len(times), len(inputs)), np.nan)
        valid = np.isfinite(inputs).all(axis=1)
        if valid.any():
            budget = _STEPS_PER_OUTPUT * (len(times) + _SPARE_OUTPUTS)
            rows = inputs[valid]
            batch = Batch(
                rows, times[None], _TOLERANCE, budget, opening=True, floors=np.zeros(size)
            )
            runs = self.problem.system.run_ensemble(self._timetable, batch)
            gone = times[:, None] >= runs.breaches.min(axis=1)
            states[..., valid] = np.where(gone, np.nan, runs.values[:size])
        return states

    def log_observed_states(self, prediction: Prediction) -> Array:
        """The logarithm of the state behind each observation, with shape (points, observations)."""
        columns = self._grid_size + np.arange(len(self._observed))
        logs: Array = np.log(prediction.states[self._observed, columns].T)
        return logs

    def edge_states(self, prediction: Prediction) -> Array:
        """The states at the edges of the periods, with shape (states, edges, points)."""
        return prediction.states[:, : self._grid_size : 2]

    def biomass(self, prediction: Prediction) -> Array:
        """The sum of the caught states, with shape (edges, points)."""
        total: Array = self.edge_states(prediction)[self.problem.caught].sum(axis=0)
        return total

    def fishing_mortality(self, prediction: Prediction) -> Array:
        """F, the catch rate over the biomass, with shape (periods, points).

        The biomass is the period's mean by Simpson's rule, or in discrete time that at its start.
        """
        biomass = prediction.states[self.problem.caught, : self._grid_size].sum(axis=0)
        start, middle, end = biomass[:-1:2], biomass[1::2], biomass[2::2]
        exposed = start if self.problem.discrete else (start + 4 * middle + end) / 6
        mortality: Array = self.problem.catches.rates[:, None] / exposed
        return mortality

    def log_derived(self, prediction: Prediction) -> Array:
        """The logarithms of `DERIVED`, with shape (points, 3). Fmsy is MSY / Bmsy."""
        bmsy, msy = prediction.reference_points
        biomass, mortality = self.biomass(prediction)[-1], self.fishing_mortality(prediction)[-1]
        logs: Array = np.log([msy, biomass / bmsy, mortality * bmsy / msy]).T
        return logs
