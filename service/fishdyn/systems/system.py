"""The contract between an analysis and a kind of model."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from fishdyn.diagnostics import Diagnostics
from fishdyn.errors import InvalidInputError
from fishdyn.models.instance import ModelInstance
from fishdyn.models.specification import SeasonalSchedule, TableSchedule
from fishdyn.models.timing.schedules import common_period
from fishdyn.models.timing.timetable import NoiseStream, RecurringEvent, build_timetable
from fishdyn.numerics.integration.driver import NO_FLOORS, Batch, Solution, Solutions
from fishdyn.numerics.integration.ensemble import Ensemble, completed
from fishdyn.numerics.integration.timetable import EMPTY_TIMETABLE, Timetable
from fishdyn.numerics.kernels import Array, Indices
from fishdyn.systems.control_schemes import ControlScheme
from fishdyn.systems.own_times import MovableTimetable

if TYPE_CHECKING:
    from fishdyn.systems.orbits.search import SearchResult
    from fishdyn.systems.orbits.shooting_map import ShootingMap, WorkBudget
    from fishdyn.systems.regimes import RegimeCurve, RepeatingRegimeCurve
    from fishdyn.systems.steady.residual import SteadyResidual


@dataclass(frozen=True, eq=False)
class System(ModelInstance, ABC):
    """A model together with its meaning over time. An analysis uses nothing else of it.

    A kind of model is a subclass that supplies the abstract members. They answer five questions.

    1. Where does a run go? `run_batch`, and its faster forms for many runs. `time_step` and the
       members beside it say at which times it has a state.
    2. Which states stand still? `steady_residual` is a function whose zeros they are, with its
       Jacobian and the growth exponents there.
    3. What do the stocks settle into, and how does that change with a parameter? Such a lasting
       pattern is a *regime*: a steady state, or a state that repeats with the seasons.
       `regime_curve` follows regimes, gives their growth exponents, and names each bifurcation.
    4. How long must a run be to show where it ends? `slowest_time_scale` and `forcing_period`.
    5. Which periodic orbits are there? `search_cycles` and `shooting_map`.

    A caller never asks which kind it has. It may ask whether the system can do something, as with
    `has_steady_states`. If it asks for what a kind cannot do, the kind raises an
    `InvalidInputError` that names the cause and a route that would serve.

    A system never changes. A copy with other parameters shares its `diagnostics`.
    """

    diagnostics: Diagnostics
    """Where any computation on this system records what it did not reach."""

    time_step: ClassVar[float]
    """The shortest time in which a state can change. It is 0 if time is continuous."""
    control_scheme: ClassVar[ControlScheme]
    """How the methods of optimal control treat its time."""
    has_steady_states: ClassVar[bool]
    """Whether a state can stand still, so that `steady_residual` may be called."""
    cycle_name: ClassVar[str]
    """What a summary calls one of its periodic orbits."""
    cycle_search_shares: ClassVar[tuple[float, ...]]
    """Where a bifurcation diagram calls `search_cycles`, as shares of its parameter's range.

    They are shares of the range in asinh(value / linear scale), so a wide range is searched by
    decades."""

    # Time

    @abstractmethod
    def whole_steps(self, time: float) -> float:
        """The least time or duration, from this one up, that is a whole number of time steps."""

    def step_times(self, times: Array) -> Array:
        """The time of the step in which each of these falls. In continuous time it is itself."""
        return times

    @abstractmethod
    def check_time(self, path: Sequence[str | int], time: float) -> None:
        """Refuses a request's time or duration that is not. The error points at `path`."""

    @abstractmethod
    def output_times(self, start: float, end: float, count: int) -> Array:
        """At most `count` times from `start` to `end`, as evenly spread as the time step allows."""

    @abstractmethod
    def require_continuous_time(self, instead: str) -> None:
        """Refuses a system that moves in steps. The sentence `instead` says what would serve."""

    # Runs

    @abstractmethod
    def run_batch(self, timetable: Timetable, batch: Batch) -> Solutions:
        """Runs each row of a batch on its own. A failure is reported in the run's `outcome`."""

    @abstractmethod
    def run_on_lanes(self, timetable: Timetable, batch: Batch) -> Ensemble:
        """Runs a batch side by side in SIMD lanes, all through its first row of output times.

        A run that reaches zero or needs too many steps is left undone, as `on_lanes` shows.
        """

    @property
    @abstractmethod
    def is_reversible(self) -> bool:
        """Whether `reversed` undoes its runs."""

    @abstractmethod
    def reversed(self) -> Self:
        """The system with time running backwards, in which what repels attracts."""

    @abstractmethod
    def fastest_rate(self, start: float) -> float:
        """About one over the shortest time scale at time `start`, at `initial` and below it."""

    def require_set_times(self, control: str) -> None:
        """Refuses a system whose pulses would move in time as `control` changes during a run."""
        if control in self.compiled.timing_parameters:
            detail = (
                f"{control} sets when pulses come, so it cannot change during a run. "
                "/v1/reference-points finds its best constant value."
            )
            raise InvalidInputError.at(("control",), detail)

    # Steady states

    @abstractmethod
    def require_steady_states(self) -> None:
        """Refuses a system that has none, with the part of the model that is the cause."""

    @abstractmethod
    def steady_residual(self, parameter: str = "t") -> "SteadyResidual":
        """The function of the states and `parameter` whose zeros are the steady states.

        The default, time, is a stand-in for a caller that varies no parameter.
        """

    # Regimes

    @abstractmethod
    def require_regimes(self) -> None:
        """Refuses a system that has no lasting regime, such as one driven by a table."""

    @abstractmethod
    def regime_curve(
        self, parameter: str, typical: Array, ends: Sequence[float], linear_scale: float
    ) -> "RegimeCurve":
        """The regimes with every stock present, as `parameter` varies between `ends`.

        `typical` is `typical_sizes(parameter)`. If the range holds zero, the parameter is followed
        linearly below `linear_scale` and by its logarithm above (see `Scaling.with_parameter`).
        """

    def repeating_regimes(
        self, parameter: str, typical: Array, ends: Sequence[float], linear_scale: float
    ) -> list["RepeatingRegimeCurve"]:
        """Curves that together hold all the regimes of a system that has no steady states.

        The arguments are those of `regime_curve`. The list is empty if the stocks need not repeat
        at every value of the parameter, so that only long runs can tell what they yield.
        """
        return []

    @abstractmethod
    def slowest_time_scale(self, inputs: Array) -> float:
        """About the longest time that a state needs to respond, for runs from these rows of inputs.

        A long run lasts many times as long before it is judged.
        """

    @property
    def forcing_period(self) -> float | None:
        """The time after which the seasons, pulses and reviews repeat, or None if there are none.

        A long run is sampled at whole multiples of it. If they have no common period, it is the
        longest of theirs, and the stocks then seem to swing.
        """
        seasons = [s for s in self.model.schedules.values() if isinstance(s, SeasonalSchedule)]
        periods = [event.period for event in self.recurring_events]
        periods += [season.period for season in seasons]
        periods.append(self.stated_period if "t" in self.compiled.used else None)
        known = [period for period in periods if period]
        return (common_period(known) or max(known)) if known else None

    @property
    def forcing_repeats_from(self) -> float:
        """The time by which every table has ended and every pulse has begun, or -inf."""
        tables = [s for s in self.model.schedules.values() if isinstance(s, TableSchedule)]
        pulses = self.recurring_events[: len(self.model.pulses)]
        times = [each.times[-1] for each in tables] + [each.first for each in pulses]
        return max(times, default=-math.inf)

    @abstractmethod
    def lasting_sizes(self, late: Array) -> Array:
        """The size by which to judge whether each stock has vanished.

        `late` holds a long run's states at its last few samples, with shape (times, states).
        """

    # Periodic orbits

    @property
    def cycle_search_limits(self) -> str:
        """A sentence on what `search_cycles` does not look for, if a reader would expect it to."""
        return ""

    @abstractmethod
    def search_cycles(self, budget: "WorkBudget", sizes: Array | None = None) -> "SearchResult":
        """Looks for periodic orbits, stable and unstable, on every invariant face.

        `sizes` are the states' typical sizes, by default `typical_sizes()`.
        """

    @abstractmethod
    def shooting_map(
        self,
        present: Indices,
        sizes: Array,
        budget: "WorkBudget",
        parameter: str,
        *,
        touches_zero: bool = False,
    ) -> "ShootingMap":
        """The map with which to follow the periodic orbits of a face as `parameter` varies.

        The arguments are the map's fields. The parameter's current value may be outside the range
        that is followed, so the system is not refused for anything that depends on that value.
        """

    # What every kind shares

    def timetable(
        self,
        start: float,
        end: float,
        events: Sequence[RecurringEvent],
        streams: Sequence[NoiseStream] = (),
    ) -> Timetable:
        """The model's schedules from `start` to `end`, with these jumps and random inputs.

        The events begin with the model's pulses, if there are any. A run whose own parameters give
        those other times follows its own (see `own_times`).
        """
        timetable = self._timetable(start, end, events, streams)
        if not (events and self.compiled.timing_parameters):
            return timetable

        def under(values: Mapping[str, float]) -> Timetable:
            own = self.with_parameters(values).recurring_events
            moved = list(events)
            for k in range(len(self.model.pulses)):
                moved[k] = events[k]._replace(first=own[k].first, period=own[k].period)
            return self._timetable(start, end, moved, streams)

        movable = MovableTimetable(*timetable)
        movable.values_used = {n: self.parameters[n] for n in self.compiled.timing_parameters}
        movable.under = under
        return movable

    def _timetable(
        self,
        start: float,
        end: float,
        events: Sequence[RecurringEvent],
        streams: Sequence[NoiseStream],
    ) -> Timetable:
        if not (self.model.schedules or events or streams):
            return EMPTY_TIMETABLE
        index = self.compiled.input_index
        scheduled = {
            index[self.scheduled_input(name)]: (name, schedule)
            for name, schedule in self.model.schedules.items()
        }
        timetable = build_timetable(scheduled, events, streams, start, end)
        for name, first in zip(self.model.schedules, timetable.values[0], strict=True):
            if math.isnan(first) and math.isnan(self.parameters[name]):
                detail = f"{name} has no value at t = {start:g}. Give it one in `parameters`."
                raise InvalidInputError.at(("model", "schedules", name, "times"), detail)
        return timetable

    @property
    def step_cost(self) -> float:
        """What one of its steps costs, where the budgets of long runs assume 1."""
        return 1.0

    def fewest_steps(self, duration: float) -> int:
        """A lower bound on the work of so long a run, in steps of the integrator."""
        return 0

    def run_ensemble(self, timetable: Timetable, batch: Batch) -> Ensemble:
        """As `run_on_lanes`, and then makes one by one the runs that were left undone.

        The batch must be `opening`, and have floors and a single row of output times.
        """
        on_lanes = self.run_on_lanes(timetable, batch)
        return completed(on_lanes, batch, partial(self.run_batch, timetable))

    def regime_timetable(self, start: float, end: float) -> Timetable:
        """The timetable of a lasting regime, in which every pulse has always been repeating."""
        events = [each._replace(endless=True, at_start=False) for each in self.recurring_events]
        return self.timetable(start, end, events)

    def runs(self, states: Array, times: Array, tolerance: float, budget: int) -> Solutions:
        """A run from each row of `states`, under the timetable of the lasting regime.

        Each starts at t = 0, just after any pulse then, and takes at most `budget` steps.
        """
        inputs = np.empty((len(states), len(self.inputs)))
        inputs[:] = self.inputs
        inputs[:, : self.size] = states
        batch = Batch(inputs, times[None], tolerance, budget)
        return self.run_batch(self.regime_timetable(0.0, times[-1]), batch)

    def run(self, state: Array, times: Array, tolerance: float, budget: int) -> Solution:
        """As `runs`, from one state."""
        return self.runs(state[None], times, tolerance, budget)[0]

    def run_from_initial(
        self, times: Array, start: float = 0.0, floors: Array = NO_FLOORS
    ) -> Callable[[float, int], Solution]:
        """The run from `initial`, as a function of its tolerance and its budget of steps.

        Its timetable is the request's own, in which a pulse begins at its `start`.
        """
        inputs, rows = self.initial_inputs(start)[None], times[None]
        timetable = self.timetable(start, times[-1], self.recurring_events)

        def run(tolerance: float, budget: int) -> Solution:
            batch = Batch(
                inputs, rows, tolerance, budget, opening=True, floors=floors, lists_firings=True
            )
            return self.run_batch(timetable, batch)[0]

        return run
