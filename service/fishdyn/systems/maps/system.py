"""Runs of a map, which both kinds of map share."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NoReturn

import numpy as np

from fishdyn.errors import InvalidInputError
from fishdyn.models.specification import SeasonalSchedule
from fishdyn.numerics.integration.driver import Batch, Solutions
from fishdyn.numerics.integration.ensemble import Ensemble
from fishdyn.numerics.integration.timetable import SIMULTANEOUS, Timetable
from fishdyn.numerics.iteration.one_by_one import iterate
from fishdyn.numerics.iteration.recurrence import ITERATIONS_PER_STEP
from fishdyn.numerics.iteration.side_by_side import iterate_on_lanes
from fishdyn.numerics.kernels import Array
from fishdyn.systems.control_schemes import StepwiseControl
from fishdyn.systems.own_times import has_own_times, left_undone, run_at_own_times
from fishdyn.systems.system import System
from fishdyn.systems.time_scales import slowest_turnover

_USUAL_OPERATIONS = 50
"""The most operations in an iteration of a small map, for which the budgets of work are made."""
_LATEST = 1e9
"""No time is further from 0 than this. Times count as simultaneous if they agree to 2e-12, and
neighbouring steps must not."""


@dataclass(frozen=True, eq=False)
class MapSystem(System):
    """A system whose equations give the next states, x(t + 1) = F(t, x(t)), and are iterated.

    A parameter's value at t drives the step from t. The states at t are those after any pulse,
    review or shock then. Between two steps they are those of the earlier.
    """

    time_step = 1.0
    control_scheme = StepwiseControl()

    def __post_init__(self) -> None:
        for event in self.recurring_events:
            if event.on_condition:
                detail = (
                    "A map has no time between its steps at which a condition could turn true. "
                    "Write the pulse into its equations with if(condition, a, b)."
                )
                raise InvalidInputError.at((*event.path, "when"), detail)
        for path, time in self._own_times():
            self.check_time(path, time or 0.0)

    def _own_times(self) -> Iterator[tuple[Sequence[str | int], float | None]]:
        """The times and periods of the model that must be whole, each with its field."""
        yield ("model", "period"), self.stated_period
        for name, schedule in self.model.schedules.items():
            if isinstance(schedule, SeasonalSchedule):
                yield ("model", "schedules", name, "period"), schedule.period
                for number, window in enumerate(schedule.open):
                    yield ("model", "schedules", name, "open", number, "start"), window.start
                    yield ("model", "schedules", name, "open", number, "end"), window.end
        for event in self.recurring_events:
            yield event.path, event.first
            yield event.path, event.period

    def whole_steps(self, time: float) -> float:
        return float(math.ceil(time))

    def step_times(self, times: Array) -> Array:
        steps: Array = np.floor(times + SIMULTANEOUS * abs(times))
        return steps

    def check_time(self, path: Sequence[str | int], time: float) -> None:
        if time % 1 or abs(time) > _LATEST:
            rule = "must be a whole number" if time % 1 else f"cannot be beyond {_LATEST:g}"
            raise InvalidInputError.at(path, f"A map moves in steps of 1, so {time:.12g} {rule}.")

    def check_parameter(self, name: str, field: Iterable[str | int] = ("parameter",)) -> None:
        super().check_parameter(name, field)
        if name in self.compiled.timing_parameters:
            detail = (
                f"{name} sets a time, which in a map is a whole number, so it cannot be varied "
                "smoothly. Give /v1/sweeps its values."
            )
            raise InvalidInputError.at(field, detail)

    def output_times(self, start: float, end: float, count: int) -> Array:
        times: Array = np.unique(np.linspace(start, end, count).round()) + 0.0
        return times

    def require_continuous_time(self, instead: str) -> NoReturn:
        raise InvalidInputError.at(("model", "kind"), f"This model is a map. {instead}")

    @property
    def step_cost(self) -> float:
        return max(self.compiled.operations_in_a_step / _USUAL_OPERATIONS, 1.0)

    def fewest_steps(self, duration: float) -> int:
        return int(duration // ITERATIONS_PER_STEP)

    def run_batch(self, timetable: Timetable, batch: Batch) -> Solutions:
        return run_at_own_times(self, timetable, batch, partial(iterate, self.compiled.recurrence))

    def run_on_lanes(self, timetable: Timetable, batch: Batch) -> Ensemble:
        """The lanes know nothing of a pulse's weight or cost."""
        is_priced = any(pulse.weight or pulse.cost for pulse in self.model.pulses)
        if is_priced or has_own_times(self, timetable, batch):
            return left_undone(self, batch)
        return iterate_on_lanes(self.compiled.lanes_recurrence, timetable, batch)

    @property
    def is_reversible(self) -> bool:
        """Never, since several states may have the same next state."""
        return False

    def reversed(self) -> NoReturn:
        self.require_continuous_time("It cannot be run backwards.")

    def fastest_rate(self, start: float) -> float:
        """Nothing happens faster than a step."""
        return 1.0

    def slowest_time_scale(self, inputs: Array) -> float:
        """One over the `slowest_turnover`, but at least a step for each state.

        A change needs that long to pass along a chain of ages or lags.
        """
        return max(1 / (slowest_turnover(self, inputs) or 1.0), self.size)

    def lasting_sizes(self, late: Array) -> Array:
        """The highest of each. A stage may be empty in every second step."""
        peaks: Array = late.max(axis=0, initial=0)
        return peaks
