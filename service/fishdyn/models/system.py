"""A model ready for analysis: its compiled equations with this request's values."""

import math
from collections.abc import Iterable, Mapping
from copy import copy
from typing import Self

import numpy as np

from fishdyn import limits
from fishdyn.errors import InvalidInputError, suggestion
from fishdyn.expressions.balance import typical_sizes
from fishdyn.models import schedules
from fishdyn.models.compiler import Structure, compile_model
from fishdyn.models.resolution import check_known, resolve
from fishdyn.numerics.integration.driver import STEADY, Segments, Solution, Solutions, integrate
from fishdyn.numerics.kernels import Array, evaluate_many
from fishdyn.schemas.common import Caveat
from fishdyn.schemas.model import Model, TableSchedule


class System:
    def __init__(self, model: Model) -> None:
        self.model, self.descriptions = resolve(model)
        whole = self.model
        # A table gives its parameter every value but the one before its first time.
        tabled = [name for name, each in whole.schedules.items() if isinstance(each, TableSchedule)]
        self.parameters = dict.fromkeys(tabled, math.nan) | whole.parameters
        self.compiled = compile_model(
            Structure(
                tuple(whole.equations.items()),
                tuple(whole.definitions.items()),
                tuple(whole.catch.items()),
                tuple(sorted(self.parameters)),
                tuple(whole.signed),
            )
        )
        self.states, self.size = self.compiled.states, self.compiled.size
        self.populations = self.compiled.populations
        self.inputs = np.zeros(self.compiled.graph.input_count)
        for name, value in self.parameters.items():
            self.inputs[self.compiled.place[name]] = value
        self.warnings: list[Caveat] = []
        """What the analyses of this request did not reach or left out."""
        self._check(model)

    def _check(self, request: Model) -> None:
        for name in self.compiled.unmentioned:
            if name not in request.parameters or name in request.schedules:
                used = [each for each in self.parameters if each not in self.compiled.unmentioned]
                check_known(("model", "schedules"), [name], used, "a parameter in the equations")
            if self.descriptions and name not in self.descriptions:
                check_known(("model", "parameters"), [name], self.descriptions, "a parameter")
            self.warn("unused_parameter", f"No expression uses the parameter '{name}'.")
        check_known(("model", "schedules"), request.schedules, self.parameters, "a parameter")
        check_known(("model", "initial"), request.initial, self.states, "a state")
        check_known(("model", "units"), request.units, self.compiled.place, "a name")
        for name, value in request.initial.items():
            if value < 0 and name not in self.model.signed:
                detail = f"A population cannot be negative. If {name} may be, list it in `signed`."
                raise InvalidInputError.at(("model", "initial", name), detail)

    def warn(self, code: str, detail: str) -> None:
        caveat = Caveat(code=code, detail=detail)
        if caveat not in self.warnings:
            self.warnings.append(caveat)

    def named(self, state: Array) -> dict[str, float]:
        return dict(zip(self.states, (state + 0.0).tolist(), strict=True))

    def columns(self, states: Array) -> dict[str, list[float]]:
        """Rows of states as a list for each name."""
        return dict(zip(self.states, (states.T + 0.0).tolist(), strict=True))

    @property
    def has_initial(self) -> bool:
        return len(self.model.initial) == self.size

    @property
    def varies_in_time(self) -> bool:
        return not self.compiled.used.isdisjoint(["t", *self.model.schedules])

    def initial_state(self) -> Array:
        if not self.has_initial:
            missing = [name for name in self.states if name not in self.model.initial]
            detail = f"A run needs a starting value for {', '.join(missing)}."
            raise InvalidInputError.at(("model", "initial"), detail)
        return np.array([self.model.initial[name] for name in self.states])

    def check_parameter(self, name: str, field: Iterable[str | int] = ("parameter",)) -> None:
        """Refuse a name that an analysis cannot vary."""
        if name not in self.parameters:
            detail = f"'{name}' is not a parameter. {suggestion(name, self.parameters)}"
            raise InvalidInputError.at(field, detail)
        if name not in self.compiled.drivers:
            detail = f"No equation depends on {name}. A `catch` is only reported, not subtracted."
            raise InvalidInputError.at(field, detail)

    def sizes(self, *parameters: str) -> Array:
        """The typical size of each state, and then of these parameters."""
        known = self.model.initial | self.parameters
        names = [*self.states, *parameters]
        return typical_sizes(
            self.compiled.graph,
            self.compiled.rates,
            self.inputs.tolist(),
            [self.compiled.inputs[self.compiled.place[name]] for name in names],
            [abs(known.get(name, 1.0)) or 1.0 for name in names],
        )

    def outputs(self, inputs: Array) -> Array:
        """The rates and then the catches, for each row of `inputs`."""
        count, places = self.size + len(self.compiled.caught), np.arange(len(self.inputs))
        return evaluate_many(self.compiled.outputs_address, self.inputs, places, inputs, count)

    def at(self, values: Mapping[str, float]) -> Self:
        """The same model with other values of some parameters, and warnings of its own."""
        other = copy(self)
        other.parameters, other.inputs = self.parameters | dict(values), self.inputs.copy()
        for name, value in values.items():
            other.inputs[self.compiled.place[name]] = value
        other.warnings = []
        return other

    def reversed(self) -> "System":
        """The same model with time running backwards. It must not vary in time."""
        equations = {name: f"0 - ({text})" for name, text in self.model.equations.items()}
        changes = {"equations": equations, "parameters": self.parameters, "catch": {}}
        return System(self.model.model_copy(update=changes))

    def segments(self, start: float, end: float) -> Segments:
        """The scheduled parameters from `start` to `end`."""
        if not self.model.schedules:
            return STEADY
        ends = schedules.segment_ends(self.model.schedules, start, end)
        edges = np.concatenate([[start], ends[:-1], [end]])
        middles = edges[:-1] + np.diff(edges) / 2
        places = np.array([self.compiled.place[name] for name in self.model.schedules])
        values = np.empty((len(ends), len(places)))
        for column, (name, schedule) in enumerate(self.model.schedules.items()):
            values[:, column] = schedules.scheduled_values(schedule, middles)
            if math.isnan(values[0, column]) and math.isnan(self.parameters[name]):
                detail = f"{name} has no value at t = {start:g}. Give it one in `parameters`."
                raise InvalidInputError.at(("model", "schedules", name, "times"), detail)
        return Segments(places, ends, values)

    def runs(
        self, states: Array, times: Array, tolerance: float, budget: int, start: float = 0.0
    ) -> Solutions:
        """Integrate from each row of `states`, in at most `budget` steps each."""
        inputs = np.empty((len(states), len(self.inputs)))
        inputs[:] = self.inputs
        inputs[:, : self.size], inputs[:, self.size] = states, start
        segments, equations = self.segments(start, times[-1]), self.compiled.equations
        return integrate(equations, inputs, segments, times[None], tolerance, budget)

    def run(
        self,
        state: Array,
        times: Array,
        tolerance: float,
        budget: int = limits.STEPS,
        start: float = 0.0,
    ) -> Solution:
        return self.runs(state[None], times, tolerance, budget, start)[0]
