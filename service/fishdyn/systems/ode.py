"""Runs of ordinary differential equations, which both kinds of flow share."""

from collections.abc import Sequence
from functools import partial
from typing import Self

import numpy as np

from fishdyn.expressions.tokens import renamed
from fishdyn.models.instantiation import instantiate
from fishdyn.models.specification import SeasonalSchedule
from fishdyn.models.timing.schedules import mirrored
from fishdyn.numerics.integration.driver import Batch, Solutions, integrate
from fishdyn.numerics.integration.ensemble import Ensemble, integrate_on_lanes
from fishdyn.numerics.integration.timetable import Timetable
from fishdyn.numerics.kernels import Array
from fishdyn.systems.control_schemes import ContinuousControl
from fishdyn.systems.own_times import has_own_times, left_undone, run_at_own_times
from fishdyn.systems.steady.residual import SteadyResidual
from fishdyn.systems.system import System
from fishdyn.systems.time_scales import PROBED_SHARES, slowest_turnover


class OdeSystem(System):
    """A system whose equations are rates of change, dx/dt = f(t, x), and are run by integration."""

    time_step = 0.0
    control_scheme = ContinuousControl()

    def run_batch(self, timetable: Timetable, batch: Batch) -> Solutions:
        return run_at_own_times(self, timetable, batch, partial(integrate, self.compiled.equations))

    def run_on_lanes(self, timetable: Timetable, batch: Batch) -> Ensemble:
        if self._needs_runs_alone(timetable, batch):
            return left_undone(self, batch)
        return integrate_on_lanes(
            self.compiled.lanes_addresses, self.compiled.equations, timetable, batch
        )

    @property
    def is_reversible(self) -> bool:
        """Pulses and rules cannot be undone."""
        return not (self.model.pulses or self.model.rule)

    def _needs_runs_alone(self, timetable: Timetable, batch: Batch) -> bool:
        """Lanes jump all together, so they cannot take runs whose pulses come at other times."""
        return bool(self.compiled.conditions) or has_own_times(self, timetable, batch)

    def reversed(self) -> Self:
        """The system dx/dt = -f(-t, x), with its seasons mirrored and no catches or tables."""
        model, backwards = self.model, {"t": "(0 - t)"}
        seasons = {
            name: mirrored(schedule)
            for name, schedule in model.schedules.items()
            if isinstance(schedule, SeasonalSchedule)
        }
        changes = {
            "equations": {n: f"0 - ({renamed(f, backwards)})" for n, f in model.equations.items()},
            "definitions": {n: renamed(f, backwards) for n, f in model.definitions.items()},
            "parameters": self.parameters,
            "schedules": seasons,
            "catch": {},
        }
        instance = instantiate(model.model_copy(update=changes))
        return type(self)(**vars(instance), diagnostics=self.diagnostics)

    def fastest_rate(self, start: float) -> float:
        """The median spectral radius of the Jacobian at a few states, with time held at `start`."""
        states = np.outer(PROBED_SHARES, self.initial_state())
        points = np.column_stack([states, np.full(len(states), start)])
        jacobians = SteadyResidual(self).linearise(points)[..., : self.size]
        jacobians = np.nan_to_num(jacobians, posinf=0, neginf=0)
        return float(np.median(abs(np.linalg.eigvals(jacobians)).max(axis=1)))

    def slowest_time_scale(self, inputs: Array) -> float:
        """One over the `slowest_turnover`, or else the period, or else 1."""
        turnover = slowest_turnover(self, inputs)
        return 1 / turnover if turnover else self.forcing_period or 1.0

    def whole_steps(self, time: float) -> float:
        return time

    def check_time(self, path: Sequence[str | int], time: float) -> None:
        """Refuses nothing: a flow has a state at any time."""

    def output_times(self, start: float, end: float, count: int) -> Array:
        times = start + np.arange(float(count)) * (end - start) / (count - 1)
        times[-1] = end
        return times

    def require_continuous_time(self, instead: str) -> None:
        """Refuses nothing."""
