"""One-step-ahead residuals: each observation's error, as predicted from the earlier ones alone.

The residuals about a fitted path are correlated even if the model is right, since the path follows
them. These are independent and standard normal (Thygesen and others 2017, "Validation of ecological
state space models using the Laplace approximation", Environmental and Ecological Statistics 24,
317-339). They come from a Kalman filter at the posterior's medians, with the step linearised about
the median path. Its state is the path at two neighbouring edges, between which a survey may lie.
"""

import numpy as np

from fishdyn.assessment.state_space.model import StateSpaceModel
from fishdyn.assessment.state_space.posterior import Posterior
from fishdyn.numerics.filtering.stepping import FLOOR
from fishdyn.numerics.kernels import Array, evaluate_many


def one_step_residuals(model: StateSpaceModel, posterior: Posterior) -> Array:
    """The standardised residual of each observation, in the problem's order."""
    series, size = model.series, model.problem.system.size
    logs, process, sigmas, offsets = model.split(np.median(posterior.points, axis=0)[None])
    slopes, intercepts = _linearised(model, logs, np.median(posterior.paths, axis=0))
    slopes = np.concatenate([np.zeros((1, size, size)), slopes])
    intercepts = np.vstack([model.first_states(logs), intercepts])

    residuals = np.empty(len(model.used))
    mean, covariance = np.zeros(2 * size), np.zeros((2 * size, 2 * size))
    transition = np.eye(2 * size, k=size)
    for node, scale in enumerate(series.shock_scales):
        transition[size:, size:] = slopes[node]
        mean, covariance = transition @ mean, transition @ covariance @ transition.T
        mean[size:] += intercepts[node]
        covariance[size:, size:] += scale * process.item() ** 2 * np.eye(size)
        for k in range(series.firsts[node], series.firsts[node + 1]):
            state, share, index = series.states[k], series.shares[k], series.owners[k]
            seen = np.zeros(2 * size)
            seen[[state, size + state]] = 1 - share, share
            error = series.logs[k] - offsets[0, index] - seen @ mean
            spread = covariance @ seen
            variance = seen @ spread + sigmas[0, index] ** 2 + series.variances[k]
            residuals[model.used[k]] = error / np.sqrt(variance)
            mean = mean + spread * error / variance
            covariance = covariance - np.outer(spread, spread) / variance
    return residuals


def _linearised(model: StateSpaceModel, logs: Array, path: Array) -> tuple[Array, Array]:
    """The A and a of each period's step z -> A z + a, about a path."""
    system, catches = model.problem.system, model.problem.catches
    size, before = system.size, path[:-1]
    inputs = model.predictor.unfished(logs, with_msy=False)[0][0]
    unfished = inputs[:size]
    states = np.exp(before) * unfished
    address = system.compiled.linearisation(model.catch_index).address
    varied = np.append(np.arange(size), model.catch_index)
    values = np.column_stack([states, catches.rates])
    rows = evaluate_many(address, inputs, varied, values, size * (size + 2))
    rows = rows.reshape(-1, size, size + 2) * catches.spans[:, None, None]
    after = states + rows[..., -1]
    is_floored = after <= FLOOR * unfished
    after = np.where(is_floored, FLOOR * unfished, after)
    slopes = (np.eye(size) + rows[..., :size]) * states[:, None] / after[..., None]
    slopes[is_floored] = 0.0
    return slopes, np.log(after / unfished) - np.einsum("tij,tj->ti", slopes, before)
