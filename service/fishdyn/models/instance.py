"""A model with one request's values: its specification, compiled functions and input array."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fishdyn.errors import InvalidInputError, suggestion
from fishdyn.expressions.balance import least_size, typical_sizes
from fishdyn.expressions.tokens import canonical
from fishdyn.limits import SMALLEST
from fishdyn.models.compiler import CompiledModel
from fishdyn.models.resolution import check_known
from fishdyn.models.specification import Model, ParameterDescription, Schedule
from fishdyn.models.structure import HELD, OPEN, RESTORING
from fishdyn.models.timing.schedules import scheduled_values
from fishdyn.models.timing.timetable import RecurringEvent
from fishdyn.numerics.integration.timetable import SIMULTANEOUS, Effect
from fishdyn.numerics.kernels import Array, Flags, Indices, evaluate_many

Columns = Mapping[str, Array | float]
"""Inputs by name, each with a value for every row or one for all."""


@dataclass(frozen=True, eq=False)
class ModelInstance:
    """A checked and compiled model with a value for every parameter. It never changes.

    It evaluates the model's expressions, and knows nothing of what they mean over time: that is the
    job of `fishdyn.systems`.
    """

    model: Model
    """The whole specification: the catalogue's entry, if any, under the request's overrides."""
    descriptions: Mapping[str, ParameterDescription]
    """The catalogue's meaning and valid range of each parameter. Empty for a user's equations."""
    harvest_parameters: Sequence[str]
    """The parameters that the catalogue says a manager sets. Empty for a user's equations."""
    compiled: CompiledModel
    states: list[str]
    """The model's own states, the value in force of each reviewed parameter, and a map's lags."""
    size: int
    """The number of states."""
    populations: Flags
    """Whether each state is a population, which cannot be negative."""
    parameters: Mapping[str, float]
    """The value of each parameter. It is NaN for one that has only a table of values."""
    inputs: Array
    """The argument of the compiled functions, with the parameters filled in. Copy it before setting
    a state. It cannot be marked read-only, because the kernels refuse such arrays."""

    def with_parameters(self, values: Mapping[str, float]) -> Self:
        """The same model with other values of some parameters."""
        inputs = self.inputs.copy()
        for name, value in values.items():
            inputs[self.compiled.input_index[name]] = value
        return replace(self, parameters={**self.parameters, **values}, inputs=inputs)

    def own_equations(self) -> Self:
        """The same without any term that restores conserved totals, and so with its own slopes."""
        if not self.compiled.conserved:
            return self
        inputs = self.inputs.copy()
        inputs[self.compiled.input_index[RESTORING]] = 0.0
        return replace(self, inputs=inputs)

    @property
    def given_parameters(self) -> dict[str, float]:
        """The parameters that have a value of their own, and not only a table."""
        return {name: value for name, value in self.parameters.items() if not math.isnan(value)}

    def with_schedule(self, name: str, schedule: Schedule) -> Self:
        """The same model with another schedule for a parameter that has no rule."""
        schedules = self.model.schedules | {name: schedule}
        return replace(self, model=self.model.model_copy(update={"schedules": schedules}))

    def named(self, state: Array) -> dict[str, float]:
        """A state vector by the names of the states. Adding 0.0 turns -0.0 into 0.0."""
        return dict(zip(self.states, (state + 0.0).tolist(), strict=True))

    def columns(self, states: Array) -> dict[str, list[float]]:
        """Rows of state vectors as a list of values for each name."""
        return dict(zip(self.states, (states.T + 0.0).tolist(), strict=True))

    @property
    def has_state_switch(self) -> bool:
        """Whether the rates jump at some level of the states, with these parameters.

        A `step` may be idle, as that of a hockey stick is while its trigger is above its limit.
        """
        compiled = self.compiled
        known = {compiled.input_node(name): value for name, value in self.parameters.items()}
        return any(
            math.isnan(compiled.graph.value(each, known)) for each in compiled.state_switches
        )

    @property
    def reviewed_states(self) -> Indices:
        """The states that hold the values of reviewed parameters."""
        return np.arange(len(self.model.equations), self.size - len(self.compiled.lagged))

    @property
    def has_initial(self) -> bool:
        """Whether `initial` and `initial_expressions` give every state a value."""
        return len({*self.model.initial, *self.compiled.starts}) == len(self.model.equations)

    def initial_state(self) -> Array:
        """The state vector at the start of a run. Refuses a model whose `initial` is incomplete.

        A reviewed parameter starts at its rule's `previous`, or else at 0 until the first review.
        """
        if len(self.model.initial) == self.size:  # Nothing is worked out, reviewed or lagged.
            return np.array([self.model.initial[name] for name in self.states])
        if not self.has_initial:
            given = {*self.model.initial, *self.compiled.starts}
            missing = [name for name in self.model.equations if name not in given]
            detail = f"A run needs a starting value for {', '.join(missing)}."
            raise InvalidInputError.at(("model", "initial"), detail)
        held = {HELD.format(name): rule.previous or 0.0 for name, rule in self.model.rule.items()}
        values = held | self.model.initial
        for name, (value,) in self._worked_out_starts({}).items():
            if math.isnan(values.setdefault(name, value)):
                detail = "With these parameters this has no value, or makes a population negative."
                raise InvalidInputError.at(("model", "initial_expressions", name), detail)
        for name, source in self.compiled.lagged.items():
            values[name] = values[source]
        return np.array([values[name] for name in self.states])

    def _worked_out_starts(self, values: Columns) -> dict[str, Array]:
        """The `initial_expressions`, for these values of any parameters.

        One that is not finite, or is a negative population, is NaN.
        """
        compiled = self.compiled
        if not compiled.starts:
            return {}
        names = [name for name in values if name in self.parameters]
        points = np.empty((max((np.size(values[name]) for name in names), default=1), len(names)))
        for column, name in enumerate(names):
            points[:, column] = values[name]
        indices = np.array([compiled.input_index[name] for name in names], np.int64)
        starts = evaluate_many(
            compiled.starts_address, self.inputs, indices, points, len(compiled.starts)
        )
        is_population = [name not in self.model.signed for name in compiled.starts]
        starts[np.isinf(starts) | ((starts < 0) & is_population)] = np.nan
        return dict(zip(compiled.starts, starts.T, strict=True))

    def initial_inputs(self, start: float) -> Array:
        """The input array with the states at `initial` and the time at `start`."""
        inputs = self.inputs.copy()
        inputs[: self.size] = self.initial_state()
        inputs[self.size] = start
        return inputs

    def inputs_with(self, row: Array, values: Mapping[str, Array | float], count: int) -> Array:
        """`count` copies of an input array, with these values of any states and parameters.

        A state with no value here follows its initial expression, if it has one. A lag follows its
        state, as the history before a run does.
        """
        starts = self._worked_out_starts(values).items()
        known = {
            **{name: each for name, each in starts if name not in self.model.initial},
            **values,
        }
        index = self.compiled.input_index
        for name, source in self.compiled.lagged.items():
            if source in known:
                known.setdefault(name, known[source])
        inputs = np.tile(row, (count, 1))
        for name in known.keys() & index.keys():
            inputs[:, index[name]] = known[name]
        return inputs

    @property
    def recurring_events(self) -> list[RecurringEvent]:
        """When each pulse happens, and then each review of a rule: the order of the jumps."""
        if not (self.model.pulses or self.model.rule):
            return []
        pulses = [self._times_of(number) for number in range(len(self.model.pulses))]
        reviews = [
            RecurringEvent(
                ("model", "rule", name),
                0.0,
                rule.review,
                endless=True,
                at_start=rule.previous is None,
            )
            for name, rule in self.model.rule.items()
            if rule.review
        ]
        return pulses + reviews

    def _times_of(self, number: int) -> RecurringEvent:
        pulse, path = self.model.pulses[number], ("pulses", number)
        if pulse.when is not None:
            return RecurringEvent(
                ("model", *path), -math.inf, None, at_start=True, on_condition=True
            )
        start = self._time((*path, "start"), pulse.start) or 0.0
        return RecurringEvent(("model", *path), start, self._time((*path, "period"), pulse.period))

    @property
    def stated_period(self) -> float | None:
        """The value of the model's `period`."""
        return self._time(("period",), self.model.period)

    def _time(self, path: tuple[str | int, ...], given: float | str | None) -> float | None:
        """The value of the start or period at this place in the model. Refuses an invalid one."""
        if not isinstance(given, str):
            return given
        compiled = self.compiled
        known = {compiled.input_node(n): self.parameters[n] for n in compiled.timing_parameters}
        value = compiled.graph.value(compiled.times[path], known)
        is_period = path[-1] == "period"
        if not (SMALLEST if is_period else -1 / SMALLEST) <= value <= 1 / SMALLEST:
            kind = "a positive number" if is_period else "a finite number"
            detail = f"This comes to {value:g}, but must be {kind}."
            raise InvalidInputError.at(("model", *path), detail)
        return value

    def check_parameter(self, name: str, field: Iterable[str | int] = ("parameter",)) -> None:
        """Refuses a name that an analysis cannot vary. The error points at `field`."""
        if name not in self.parameters:
            detail = f"'{name}' is not a parameter. {suggestion(name, self.parameters)}"
            raise InvalidInputError.at(field, detail)
        self.check_is_no_lag(name, field)
        if name not in self.compiled.drivers:
            detail = f"No equation depends on {name}. A `catch` is only reported, not subtracted."
            raise InvalidInputError.at(field, detail)

    def check_is_no_lag(self, name: str, field: Iterable[str | int]) -> None:
        """Refuses to vary or draw the length of a lag, on which the number of states depends."""
        if canonical(name) in self.compiled.lag_lengths:
            detail = f"{name} is the length of a lag, so only /v1/sweeps can vary it."
            raise InvalidInputError.at(field, detail)

    def check_levels(self, field: str, levels: Mapping[str, float]) -> None:
        """Checks a request's levels, such as its floors. The error points at `field`.

        Each name must be a state's or a definition's. A population's level cannot be negative.
        """
        model = self.model
        known = [*model.equations, *model.definitions]
        check_known((field,), levels, known, "a state or a definition")
        for name, level in levels.items():
            if name in model.definitions and not self.compiled.states_in(name):
                detail = f"The definition {name} names no state, so it is no stock."
                raise InvalidInputError.at((field, name), detail)
            if level < 0 and name in model.equations and name not in model.signed:
                detail = f"{name} is a population, so this cannot be negative."
                raise InvalidInputError.at((field, name), detail)

    def typical_sizes(self, *parameters: str) -> Array:
        """The typical size of each state, and then of these parameters.

        These are the sizes at which the terms of the equations balance, so that no analysis depends
        on the user's units. The balance uses the values of all other parameters. `initial`, and the
        values of these parameters, only settle what it leaves open.

        Along a chain of ages the errors of that estimate multiply. So if several states all have
        `initial_expressions`, which follow the units too, those are their sizes.
        """
        starts = {name: abs(each[0]) for name, each in self._worked_out_starts({}).items()}
        starts = {name: size for name, size in starts.items() if size > 0}
        if len(starts) == len(self.model.equations) > 1:
            return self._sizes_beside(starts, parameters)
        known = {**starts, **self.model.initial, **self.parameters}
        names = [*self.states, *parameters]
        return typical_sizes(
            self.compiled.graph,
            self.compiled.balances,
            self.inputs.tolist(),
            [self.compiled.input_node(name) for name in names],
            [abs(known.get(name, 1.0)) or 1.0 for name in names],
        )

    def _sizes_beside(self, sizes: dict[str, float], parameters: Sequence[str]) -> Array:
        """`typical_sizes`, where those of the model's own states are known."""
        compiled, inputs = self.compiled, self.inputs.copy()
        for name, source in compiled.lagged.items():
            sizes[name] = sizes[source]
        for name in self.model.rule:
            sizes[HELD.format(name)] = abs(np.nan_to_num(self.parameters[name])) or 1.0
        inputs[: self.size] = [sizes[name] for name in self.states]
        graph, values = compiled.graph, inputs.tolist()
        guesses = [abs(np.nan_to_num(self.parameters[name])) or 1.0 for name in parameters]
        found = [
            least_size(graph, compiled.balances, values, compiled.input_node(name), guess)
            for name, guess in zip(parameters, guesses, strict=True)
        ]
        return np.append(inputs[: self.size], found)

    def outputs(self, inputs: Array) -> Array:
        """The rates, the catches and any discounted totals' rates, for each row of `inputs`."""
        every_input = np.arange(len(self.inputs))
        count = len(self.compiled.outputs)
        return evaluate_many(self.compiled.outputs_address, self.inputs, every_input, inputs, count)

    def quantities(self, names: Sequence[str], inputs: Array) -> Array:
        """The values of these states and definitions, with a row for each row of `inputs`."""
        if all(name in self.states for name in names):
            return inputs[:, [self.states.index(name) for name in names]]
        address, every_input = self.compiled.quantities_address(names), np.arange(len(self.inputs))
        return evaluate_many(address, self.inputs, every_input, inputs, len(names))

    @property
    def output_names(self) -> list[str]:
        """The definitions that answers report."""
        return list(dict.fromkeys(self.model.outputs))

    def scheduled_input(self, name: str) -> str:
        """The input that a parameter's schedule sets. Under a rule, that is the factor `OPEN`."""
        return OPEN.format(name) if OPEN.format(name) in self.compiled.input_index else name

    def scheduled_at(self, times: Array) -> dict[str, Array]:
        """Each scheduled input at these times, or NaN where it has its own value.

        A schedule that changes at a time has its new value there, whatever the rounding.
        """
        later, schedules = times + 2 * SIMULTANEOUS * abs(times), self.model.schedules.items()
        return {self.scheduled_input(n): scheduled_values(each, later) for n, each in schedules}

    def quantities_at(self, names: Sequence[str], states: Array, values: Columns) -> Array:
        """These states and definitions at each row of `states`, with the schedules in force.

        `values` has the time `t`, and any parameters that differ from the instance's own.
        """
        columns, index = dict(values), self.compiled.input_index
        for name, scheduled in self.scheduled_at(np.atleast_1d(columns["t"])).items():
            own = columns.get(name, self.inputs[index[name]])
            columns[name] = np.where(np.isnan(scheduled), own, scheduled)
        indices = np.array([*range(self.size), *(index[name] for name in columns)])
        points = np.empty((len(states), len(indices)))
        points[:, : self.size] = states
        for place, column in enumerate(columns.values(), self.size):
            points[:, place] = column
        address = self.compiled.quantities_address(names)
        return evaluate_many(address, self.inputs, indices, points, len(names))

    def values_of(self, nodes: list[int], inputs: Array) -> Array:
        """The values of any nodes of the graph, with a row for each row of `inputs`."""
        address, every_input = self.compiled.address_of(nodes), np.arange(len(self.inputs))
        return evaluate_many(address, self.inputs, every_input, inputs, len(nodes))

    def rates_at(self, points: Array) -> Array:
        """The rates at rows of the states and time. Schedules are ignored: every season is open."""
        inputs = np.tile(self.inputs, (len(points), 1))
        inputs[:, : self.size + 1] = points
        return self.outputs(inputs)[:, : self.size]

    def meets_a_condition(self, inputs: Array) -> Flags:
        """For each row of `inputs`, whether the condition of any pulse holds there."""
        compiled, every_input = self.compiled, np.arange(len(self.inputs))
        address, count = compiled.amounts_address, len(compiled.amounts)
        values = evaluate_many(address, self.inputs, every_input, inputs, count)
        return np.asarray((values[:, -len(compiled.jumps) :] > 0).any(axis=1))

    def restocked(self, indices: Indices, points: Array) -> Flags:
        """Whether a pulse adds to each state, with any row of `points` at these input indices."""
        compiled = self.compiled
        restocked = np.zeros(self.size, bool)
        if compiled.jumps:
            count = len(compiled.amounts)
            amounts = evaluate_many(compiled.amounts_address, self.inputs, indices, points, count)
            for (effect, state), column in zip(compiled.jumps, amounts.T, strict=False):
                restocked[state] |= effect == Effect.ADD and (column > 0).any()
        return restocked
