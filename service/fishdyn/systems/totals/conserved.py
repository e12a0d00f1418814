"""Finds the weighted sums of the states that a model conserves, as a closed pen does its fish.

The sum w · x is conserved if w is orthogonal to every change that the states can make. So the
weights are the null space of a matrix whose rows are the rates, and the pulses, at scattered
states. That is a test at some points and no proof, but no verdict rests on it: the runs by which
stocks are judged use the model's own equations.
"""

import math
from collections.abc import Iterable
from statistics import median

import numpy as np
from scipy.linalg import qr
from scipy.linalg.lapack import dgesdd

from fishdyn.models.instance import ModelInstance
from fishdyn.models.structure import Weights
from fishdyn.numerics.integration.timetable import Effect
from fishdyn.numerics.kernels import LEAST_DIVISOR, Array, evaluate_many
from fishdyn.systems.sampling import scatter

_SPARE_PROBES = 48
"""The points that are tried beyond one for each state. With more, a leak that acts at only some
states is less likely to be missed."""
_ROUNDING = 1e-12
"""A total that changes by less than this share of the changes in its parts is conserved."""
_DIGITS = 11
"""Weights are rounded to this many digits, so that the same total gives the same compiled code."""
_SMALLEST_WEIGHT = 1e-9
"""A weight under this, with each state in units of its usual change, is rounding error."""


def conserved_weights(system: ModelInstance, varied: Iterable[str]) -> Weights:
    """A basis of the totals that are conserved at all times and all values of `varied`.

    It is in reduced row echelon form, so totals that share no state stay apart.
    """
    held = set(system.states) - {*system.model.equations, *system.compiled.lagged}
    free = np.array([name not in held for name in system.states])
    changes = _changes(system, varied).compress(free, axis=1)
    changes = changes.compress(np.isfinite(changes).all(axis=1), axis=0)
    if len(changes) <= system.size:
        return ()
    units = np.array(
        [median(filter(None, row)) if any(row) else 1.0 for row in abs(changes.T).tolist()]
    )
    changes /= units
    changes /= abs(changes).max(axis=1, keepdims=True, initial=LEAST_DIVISOR)
    _, singular, vectors, _ = dgesdd(changes, full_matrices=False)  # numpy's checks cost more.
    if singular[-1] > _ROUNDING * singular[0]:
        return ()
    basis = vectors[singular <= _ROUNDING * singular[0]]
    pivots = np.sort(qr(basis, pivoting=True)[2][: len(basis)])
    basis = np.linalg.solve(basis[:, pivots], basis)
    weights = np.zeros((len(basis), system.size))
    weights[:, free] = np.where(abs(basis) > _SMALLEST_WEIGHT, basis, 0.0) / units
    rows = (row / row[np.flatnonzero(row)[0]] for row in weights)
    return tuple(tuple(float(f"{weight:.{_DIGITS}e}") for weight in row) for row in rows)


def still_conserves(system: ModelInstance, varied: Iterable[str]) -> bool:
    """Whether a system whose parameters have changed conserves the totals that it is held at."""
    weights = system.compiled.conserved
    if not weights:
        return True
    now = conserved_weights(system.own_equations(), varied)
    return len(now) == len(weights) and np.allclose(now, weights, rtol=_SMALLEST_WEIGHT, atol=0)


def _changes(system: ModelInstance, varied: Iterable[str]) -> Array:
    """Rows of changes in the states: the rates, and what each group of simultaneous pulses adds."""
    compiled, model = system.compiled, system.model
    names = ["t", *varied, *map(system.scheduled_input, model.schedules)]
    indices = np.array([*range(system.size), *(compiled.input_index[name] for name in names)])
    given = [0.0 if math.isnan(x) else abs(x) for x in system.initial_inputs(0.0)[indices].tolist()]
    largest_state = max(given[: system.size])
    sizes = [size or largest_state or 1.0 for size in given[: system.size]]
    sizes += [size or 1.0 for size in given[system.size :]]
    is_positive = np.array([*system.populations.tolist(), *[True] * len(names)])
    points = scatter(system.size + _SPARE_PROBES, np.array(sizes), is_positive)

    def evaluate(address: int, count: int) -> Array:
        return evaluate_many(address, system.inputs, indices, points, count)

    rates = evaluate(compiled.outputs_address, len(compiled.outputs))[:, : system.size]
    groups: dict[object, Array] = {}
    if model.pulses:
        amounts = evaluate(compiled.amounts_address, len(compiled.amounts)).T.clip(0)
        for pulse, (effect, state), amount in zip(
            model.pulses, compiled.jumps, amounts, strict=False
        ):
            timing = pulse.model_dump_json(include={"start", "period", "when"})
            jumps = groups.setdefault(timing, np.zeros_like(rates))
            if effect == Effect.ADD:
                jumps[:, state] += amount
            else:
                there = points[:, state] if system.populations[state] else np.inf
                jumps[:, state] -= np.minimum(amount, there)
    return np.concatenate([rates, *groups.values()])
