"""Levenberg and Marquardt's method within bounds, for many problems in step."""

from typing import NamedTuple

import numpy as np

from fishdyn.assessment.likelihood import Likelihood, Problems, Terms
from fishdyn.numerics.kernels import Array, Flags

_LONGEST_STEP = 1.0
# Each step is tried with these multiples of its damping, and the best is taken.
_DAMPINGS = np.array([0.03, 1.0, 30.0])
_LEAST_DAMPING, _MOST_DAMPING = 1e-7, 1e12


class Descent(NamedTuple):
    """A row for each problem."""

    points: Array
    costs: Array
    quantities: Array
    gains: Array
    """What one more full step is expected to take off the cost."""
    pressures: Array
    """The slope of the cost against each bound that holds the point."""
    curvatures: Array


def descend(
    likelihood: Likelihood,
    bounds: Array,
    starts: Array,
    problems: Problems,
    gain: float,
    steps: int,
) -> Descent:
    """Until a step is expected to take less than `gain` off the cost."""
    rows = np.arange(len(starts))
    parts = [
        _descend(likelihood, bounds, starts[part], problems.rows(part), gain, steps)
        for part in np.array_split(rows, -(-len(rows) // likelihood.most_at_once))
    ]
    return Descent(*map(np.concatenate, zip(*parts, strict=True)))


def _descend(
    likelihood: Likelihood,
    bounds: Array,
    points: Array,
    problems: Problems,
    gain: float,
    steps: int,
) -> Descent:
    (count, size), terms = points.shape, likelihood.terms(points, problems)
    gains, dampings = np.full(count, np.inf), np.ones(count)
    pressures, curvatures = np.zeros((count, size)), np.zeros((count, size, size))
    live = np.flatnonzero(np.isfinite(terms.totals))
    for remaining in range(steps, -1, -1):
        if not len(live):
            break
        here = Terms(*(each[live] for each in terms))
        slopes = likelihood.slopes(points[live], problems.rows(live), here)
        gradients = (slopes @ (here.residuals * here.weights)[..., None])[..., 0]
        held = np.where(gradients > 0, points[live] <= bounds[0], points[live] >= bounds[1])
        pressures[live], curvatures[live] = (
            abs(gradients) * held,
            slopes @ slopes.transpose(0, 2, 1),
        )
        factors = np.append(dampings[live, None] * _DAMPINGS, np.zeros((len(live), 1)), axis=1)
        moves = _moves(curvatures[live], gradients, held, factors.clip(_LEAST_DAMPING))
        gains[live] = -(moves[:, -1] * gradients).sum(axis=1) / 2
        going = (gains[live] > gain) & (dampings[live] < _MOST_DAMPING) & (remaining > 0)
        live, moves = live[going], moves[going, :-1]
        if not len(live):
            break
        moves /= np.maximum(abs(moves).max(axis=2, keepdims=True) / _LONGEST_STEP, 1)
        tries = (points[live, None] + moves).clip(*bounds).reshape(-1, size)
        tried = likelihood.terms(tries, problems.rows(np.repeat(live, len(_DAMPINGS))))
        choices = tried.totals.reshape(len(live), -1).argmin(axis=1)
        best = np.arange(len(live)) * len(_DAMPINGS) + choices
        better = tried.totals[best] < terms.totals[live]
        points[live[better]] = tries[best[better]]
        for known, new in zip(terms, tried, strict=True):
            known[live[better]] = new[best[better]]
        dampings[live] *= np.where(better, _DAMPINGS[choices] / 2, _DAMPINGS[-1] ** 2)
        dampings.clip(_LEAST_DAMPING / _DAMPINGS[0], out=dampings)
    return Descent(points, terms.costs, terms.quantities, gains, pressures, curvatures)


def _moves(curvatures: Array, gradients: Array, held: Flags, dampings: Array) -> Array:
    """By problem, damping and coordinate."""
    values, vectors = np.linalg.eigh(curvatures * ~(held[:, None] | held[..., None]))
    along = (gradients * ~held)[:, None] @ vectors
    moves: Array = (
        -along / (values.clip(0)[:, None] + dampings[..., None]) @ vectors.transpose(0, 2, 1)
    )
    return moves * ~held[:, None]
