"""Batches whose runs have pulses at different times, as when a rotation's length is drawn.

The kernels take one timetable for a whole batch. Where a pulse's start or period is an expression,
the timetable therefore remembers how it was made, and runs with other values get their own.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from fishdyn.errors import InvalidInputError
from fishdyn.models.instance import ModelInstance
from fishdyn.numerics.integration.driver import Batch, Solutions
from fishdyn.numerics.integration.ensemble import Ensemble
from fishdyn.numerics.integration.timetable import Timetable
from fishdyn.numerics.kernels import Array, Indices


class MovableTimetable(Timetable):
    """A timetable that was made for some `values` of the parameters in the pulses' times."""

    values_used: dict[str, float]
    under: Callable[[Mapping[str, float]], Timetable]
    """Makes it again for other values."""


def has_own_times(model: ModelInstance, timetable: Timetable, batch: Batch) -> bool:
    """Whether any run of the batch needs another timetable than this."""
    if not isinstance(timetable, MovableTimetable):
        return False
    columns = [model.compiled.input_index[name] for name in timetable.values_used]
    return bool((batch.inputs[:, columns] != list(timetable.values_used.values())).any())


def by_timing(model: ModelInstance, inputs: Array) -> list[tuple[Indices, dict[str, float]]]:
    """The rows of `inputs` in groups that share their times, each with the values that set them."""
    names = model.compiled.timing_parameters
    columns = [model.compiled.input_index[name] for name in names]
    groups: dict[tuple[float, ...], list[int]] = {}
    for row, values in enumerate(inputs[:, columns].tolist()):
        groups.setdefault(tuple(values), []).append(row)
    return [(np.array(rows), dict(zip(names, key, strict=True))) for key, rows in groups.items()]


def run_at_own_times(
    model: ModelInstance,
    timetable: Timetable,
    batch: Batch,
    run: Callable[[Timetable, Batch], Solutions],
) -> Solutions:
    """Makes each run by `run`, under its own timetable. One that has no valid times fails."""
    if not has_own_times(model, timetable, batch):
        return run(timetable, batch)
    assert isinstance(timetable, MovableTimetable)
    parts = []
    for rows, values in by_timing(model, batch.inputs):
        part = rows_of(batch, rows)
        try:
            parts.append((rows, run(timetable.under(values), part)))
        except InvalidInputError:
            parts.append((rows, Solutions.failed(len(model.compiled.outputs), model.size, part)))
    return joined(parts)


def rows_of(batch: Batch, rows: Indices) -> Batch:
    times, random = batch.times[rows % len(batch.times)], batch.random[rows % len(batch.random)]
    return batch._replace(inputs=batch.inputs[rows], times=times, random=random)


def joined(parts: Sequence[tuple[Indices, Solutions]]) -> Solutions:
    """The solutions of a whole batch, from those of its parts with their rows."""
    order = np.concatenate([rows for rows, _ in parts]).argsort()

    def renumbered(rows: Indices, events: Array) -> Array:
        return np.column_stack([rows[events[:, 0].astype(int)], events[:, 1:]])

    return Solutions(
        np.concatenate([part.values for _, part in parts])[order],
        np.concatenate([renumbered(rows, part.extinctions) for rows, part in parts]),
        np.concatenate([part.reports for _, part in parts])[order],
        np.concatenate([renumbered(rows, part.firings) for rows, part in parts]),
    )


def left_undone(model: ModelInstance, batch: Batch) -> Ensemble:
    """What the lanes give for a batch that they cannot take: no run is finished."""
    count = len(batch.inputs)
    values = np.full((len(model.compiled.outputs), batch.times.shape[1], count), np.nan)
    nothing = np.zeros(count, bool)
    return Ensemble(values, np.full((count, model.size), np.inf), nothing, nothing, None, 0)
