"""A model's `outputs` as every answer gives them: by name, beside the states that they go with."""

import numpy as np

from fishdyn.models.instance import Columns, ModelInstance
from fishdyn.numerics.kernels import Array
from fishdyn.presentation import wording
from fishdyn.presentation.tidy import leading
from fishdyn.schemas.common import OutputSeries, OutputValues
from fishdyn.systems.system import System


def with_nulls(values: Array) -> list[float | None]:
    """The numbers as JSON can hold them. Adding 0.0 turns -0.0 into 0.0."""
    numbers: list[float | None] = np.where(np.isfinite(values), values + 0.0, None).tolist()  # type: ignore[call-overload]
    return numbers


def by_output(system: ModelInstance, rows: Array) -> OutputSeries:
    """Rows with a column for each output, as a list of values for each name."""
    return dict(zip(system.output_names, map(with_nulls, rows.T), strict=True))


def outputs_along(system: System, states: Array, values: Columns) -> OutputSeries:
    """The outputs at each row of `states`. `values` has `t` and any parameters that vary.

    Without `t` the rows are regimes: at the start of the period, or else at no time in particular,
    so that an output which names t has no value.
    """
    if not system.output_names:
        return {}
    values = {"t": 0.0 if system.forcing_period else np.nan, **values}
    return by_output(system, system.quantities_at(system.output_names, states, values))


def outputs_at(system: System, state: Array, values: Columns) -> OutputValues:
    """The same for one state vector."""
    return {name: each[0] for name, each in outputs_along(system, state[None], values).items()}


def in_words(system: System, state: Array, values: Columns) -> str:
    """One state vector for a message, with the outputs in the place of many states."""
    return wording.settings(system, leading(system.named(state), outputs_at(system, state, values)))
