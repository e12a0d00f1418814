"""Paths of a stock that are drawn towards the observations, and weighted exactly.

A *node* is the start of a period, or the end of the last. The path z is the logarithm of each state
over its unfished size at each node. Given the node before, w, a node is normal with the variance v
and the mean m(w), which is the logarithm of the step. An observation between two nodes is normal
about (1 - u) w + u z, where u is the share of the period that has passed.

If m were linear, m(w) = A w + a, the later observations would give each node the likelihood
exp(-z'Wz/2 + g'z), which a backward information filter computes. So m is linearised about the most
likely path, found by Gauss-Newton steps. Each node is then drawn from the product of that
likelihood and its *true* transition, which is normal with the precision P = I/v + W. The weight of
the path is its true joint density with the observations over the density with which it was drawn.
Its mean is the likelihood of the draw's parameters, however poor the linearisation may be.

This is the importance sampler of Durbin and Koopman (1997), "Monte Carlo maximum likelihood
estimation for non-Gaussian state space models", Biometrika 84, 669-684, with the linear model used
only to look ahead, as in Guarniero, Johansen and Lee (2017), "The iterated auxiliary particle
filter", Journal of the American Statistical Association 112, 1636-1647.
"""

import math
from typing import NamedTuple

import numpy as np

from fishdyn.numerics.filtering.stepping import FLOOR, Stepper, load, step
from fishdyn.numerics.kernels import (
    INDICES,
    INTEGER,
    MATRIX,
    VECTOR,
    Array,
    Indices,
    helper,
    kernel,
)
from fishdyn.numerics.vectors import LANES, broadcast, maximum, minimum, read, sqrt, write

_LINEARISATIONS = 2
"""The Gauss-Newton steps, after a first path for which the stock is taken to be a random walk."""
_LEAST_SURVIVAL = 0.2
"""The linearisation takes a step to leave at least this share of a state. The logarithm of a step
that leaves nothing has no slope to learn from."""
_LOWEST, _HIGHEST = math.log(FLOOR), math.log(10.0)
"""The path about which the step is linearised is kept between these."""


class Series(NamedTuple):
    """The catches and the observations, the latter in order of time."""

    rates: Array
    spans: Array
    """The catch rate and the length of each period."""
    shock_scales: Array
    """The variance of the shock at each node, over the square of a draw's sigma."""
    firsts: Indices
    """The first observation of each node, and then their number. A node has those after the node
    before, up to its own time."""
    shares: Array
    """The u of each observation."""
    states: Indices
    owners: Indices
    """The state that each observation follows, and the index to which it belongs."""
    logs: Array
    variances: Array
    """The logarithm of each observation, and the square of its own standard error."""


class _Block(NamedTuple):
    """The arrays of `LANES` draws. Each has a last axis of lanes."""

    start: Array
    """The mean of the first node."""
    sigma: Array
    offsets: Array
    sigmas: Array
    """The logarithm of each index when its state is unfished, and each index's sigma."""
    precisions: Array
    """One over the variance of each observation."""
    path: Array
    slopes: Array
    intercepts: Array
    """A and a, for the step into each node."""
    factors: Array
    """The Cholesky factor L of each node's P, with the reciprocals of its diagonal."""
    pulls: Array
    """The g of each node, with its own observations."""
    couplings: Array
    """The sum of u (1 - u) / variance over the observations of each node and state."""
    solved: Array
    """Room for n + 1 vectors, each of which is multiplied by the inverse of L."""
    mean: Array
    noise: Array
    """Standard normal numbers for each node and state."""
    log_weight: Array


@helper
def _solve_lower(factor: Array, vector: Array) -> None:
    """Multiply a vector by the inverse of L, in place."""
    for i in range(len(vector)):
        rest = read(vector[i])
        for k in range(i):
            rest = rest - read(factor[i, k]) * read(vector[k])
        write(vector[i], rest * read(factor[i, i]))


@helper
def _solve_upper(factor: Array, vector: Array) -> None:
    """Multiply a vector by the inverse of the transpose of L, in place."""
    for i in range(len(vector) - 1, -1, -1):
        rest = read(vector[i])
        for k in range(i + 1, len(vector)):
            rest = rest - read(factor[k, i]) * read(vector[k])
        write(vector[i], rest * read(factor[i, i]))


@helper
def _cholesky(matrix: Array) -> None:
    """Replace the lower triangle of a matrix by L, with the reciprocals of its diagonal."""
    for i in range(len(matrix)):
        for j in range(i + 1):
            rest = read(matrix[i, j])
            for k in range(j):
                rest = rest - read(matrix[i, k]) * read(matrix[j, k])
            write(matrix[i, j], 1.0 / sqrt(rest) if i == j else rest * read(matrix[j, j]))


@helper
def _add_observations(block: _Block, series: Series, node: int) -> None:
    """Add a node's observations to its own W and g, and to those of the node before."""
    for i in range(len(block.mean)):
        write(block.couplings[node, i], 0.0)
    for k in range(series.firsts[node], series.firsts[node + 1]):
        i, share, precision = series.states[k], series.shares[k], read(block.precisions[k])
        seen = series.logs[k] - read(block.offsets[series.owners[k]])
        for at, weight in ((node, share), (node - 1, 1.0 - share)):
            if weight > 0:
                diagonal, pull = block.factors[at, i, i], block.pulls[at, i]
                write(diagonal, read(diagonal) + weight * weight * precision)
                write(pull, read(pull) + weight * precision * seen)
        coupling = block.couplings[node, i]
        write(coupling, read(coupling) + share * (1.0 - share) * precision)


@helper
def _pass_back(block: _Block, node: int, stiffness: Array) -> None:
    """Integrate a node out, and add what is left to the W and g of the node before.

    With the couplings C, G = A/v - C and h = a/v + g, that is A'A/v - G'P⁻¹G to W, and
    G'P⁻¹h - A'a/v to g. `stiffness` is 1/v.
    """
    size, solved, inverse = len(block.mean), block.solved, read(stiffness)
    slopes, intercepts = block.slopes[node], block.intercepts[node]
    for i in range(size):
        for j in range(size):
            write(solved[j, i], read(slopes[i, j]) * inverse)
        write(solved[i, i], read(solved[i, i]) - read(block.couplings[node, i]))
        write(solved[size, i], read(intercepts[i]) * inverse + read(block.pulls[node, i]))
    for j in range(size + 1):
        _solve_lower(block.factors[node], solved[j])
    for i in range(size):
        for j in range(i + 1):
            entry = read(block.factors[node - 1, i, j])
            for k in range(size):
                entry = entry + read(slopes[k, i]) * read(slopes[k, j]) * inverse
                entry = entry - read(solved[i, k]) * read(solved[j, k])
            write(block.factors[node - 1, i, j], entry)
        pull = read(block.pulls[node - 1, i])
        for k in range(size):
            pull = pull + read(solved[i, k]) * read(solved[size, k])
            pull = pull - read(slopes[k, i]) * read(intercepts[k]) * inverse
        write(block.pulls[node - 1, i], pull)


@helper
def _filter_backwards(block: _Block, series: Series, stiffness: Array) -> None:
    """Compute every node's `factors`, `pulls` and `couplings`, for the linearised step."""
    nodes, size = len(block.path), len(block.mean)
    for node in range(nodes):
        for i in range(size):
            write(block.pulls[node, i], 0.0)
            for j in range(i):
                write(block.factors[node, i, j], 0.0)
            write(block.factors[node, i, i], read(stiffness[node]))
    for node in range(nodes - 1, -1, -1):
        _add_observations(block, series, node)
        _cholesky(block.factors[node])
        if node:
            _pass_back(block, node, stiffness[node])


@helper
def _place_node(block: _Block, node: int, stiffness: Array, spread: float) -> None:
    """Set a node to its guided mean, given `block.mean`, plus `spread` times its noise."""
    here, size = block.path[node], len(block.mean)
    for i in range(size):
        pull = read(block.mean[i]) * read(stiffness) + read(block.pulls[node, i])
        if node:
            pull = pull - read(block.couplings[node, i]) * read(block.path[node - 1, i])
        write(here[i], pull)
    _solve_lower(block.factors[node], here)
    for i in range(size):
        write(here[i], read(here[i]) + spread * read(block.noise[node * size + i]))
    _solve_upper(block.factors[node], here)


@helper
def _smooth(block: _Block, stiffness: Array) -> None:
    """Set the path to the most likely one for the linearised step."""
    size = len(block.mean)
    for node in range(len(block.path)):
        for i in range(size):
            mean = read(block.intercepts[node, i])
            for j in range(size if node else 0):
                mean = mean + read(block.slopes[node, i, j]) * read(block.path[node - 1, j])
            write(block.mean[i], mean)
        _place_node(block, node, stiffness[node], 0.0)


@helper
def _step_into(block: _Block, model: Stepper, series: Series, node: int) -> None:
    """Take the step from the path's node before this one."""
    for i in range(len(block.mean)):
        for lane in range(LANES):
            share = math.exp(block.path[node - 1, i, lane])
            model.inputs[i, lane] = share * model.unfished[i, lane]
    step(model, series.rates[node - 1], series.spans[node - 1])


@helper
def _set_mean(block: _Block, model: Stepper) -> None:
    """Set `block.mean` to the logarithm of the step that has been taken, over the unfished size."""
    for i in range(len(block.mean)):
        write(block.mean[i], maximum(read(model.after[i]) / read(model.unfished[i]), FLOOR))
        for lane in range(LANES):
            block.mean[i, lane] = math.log(block.mean[i, lane])


@helper
def _linearise(block: _Block, model: Stepper, series: Series) -> None:
    """Set the slopes and the intercepts to those of the step along the path."""
    size = len(block.mean)
    for node in range(1, len(block.path)):
        before, span = block.path[node - 1], series.spans[node - 1]
        for i in range(size):
            write(before[i], minimum(maximum(read(before[i]), _LOWEST), _HIGHEST))
        _step_into(block, model, series, node)
        for i in range(size):
            least = _LEAST_SURVIVAL * read(model.inputs[i])
            write(model.after[i], maximum(read(model.after[i]), least))
        _set_mean(block, model)
        for i in range(size):
            intercept = read(block.mean[i])
            for j in range(size):
                slope = span * read(model.outputs[i * (size + 2) + j]) + (1.0 if i == j else 0.0)
                slope = slope * read(model.inputs[j]) / read(model.after[i])
                write(block.slopes[node, i, j], slope)
                intercept = intercept - slope * read(before[j])
            write(block.intercepts[node, i], intercept)


@helper
def _weigh_node(block: _Block, series: Series, node: int, stiffness: Array) -> None:
    """Add a node's part to the logarithm of the weight, less constants."""
    size, squares, ratio = len(block.mean), broadcast(0.0), broadcast(1.0)
    for i in range(size):
        shock = read(block.path[node, i]) - read(block.mean[i])
        noise, narrowing = read(block.noise[node * size + i]), read(block.factors[node, i, i])
        squares = squares + shock * shock * read(stiffness) - noise * noise
        ratio = ratio * read(stiffness) * narrowing * narrowing
    for k in range(series.firsts[node], series.firsts[node + 1]):
        i, share = series.states[k], series.shares[k]
        fitted = share * read(block.path[node, i]) + read(block.offsets[series.owners[k]])
        if share < 1:
            fitted = fitted + (1.0 - share) * read(block.path[node - 1, i])
        error = series.logs[k] - fitted
        squares = squares + error * error * read(block.precisions[k])
    write(block.log_weight, read(block.log_weight) - 0.5 * squares)
    ratios = block.solved[0, 0]
    write(ratios, ratio)
    for lane in range(LANES):
        block.log_weight[lane] += 0.5 * math.log(ratios[lane])


@helper
def _draw(block: _Block, model: Stepper, series: Series, stiffness: Array) -> None:
    """Draw the path through the true step, and weigh it."""
    for node in range(len(block.path)):
        if node:
            _step_into(block, model, series, node)
            _set_mean(block, model)
        else:
            for i in range(len(block.mean)):
                write(block.mean[i], read(block.start[i]))
        _place_node(block, node, stiffness[node], 1.0)
        _weigh_node(block, series, node, stiffness[node])


@helper
def _begin(block: _Block, series: Series, stiffness: Array) -> None:
    """Set the precisions, the part of the weight that they make, and a random walk as the step."""
    write(block.log_weight, 0.0)
    for k in range(len(series.logs)):
        sigma = read(block.sigmas[series.owners[k]])
        write(block.precisions[k], 1.0 / (sigma * sigma + series.variances[k]))
        for lane in range(LANES):
            block.log_weight[lane] += 0.5 * math.log(block.precisions[k, lane])
    sigma = read(block.sigma[0])
    for node in range(len(block.path)):
        write(stiffness[node], 1.0 / (sigma * sigma * series.shock_scales[node]))
        for i in range(len(block.mean)):
            write(block.intercepts[node, i], broadcast(0.0) if node else read(block.start[i]))
            for j in range(len(block.mean)):
                write(block.slopes[node, i, j], 1.0 if i == j else 0.0)


_SERIES = (VECTOR, VECTOR, VECTOR, INDICES, VECTOR, INDICES, INDICES, VECTOR, VECTOR)


@kernel(INTEGER, INTEGER, *[MATRIX] * 6, *_SERIES)
def guided_paths(
    address: int,
    catch_index: int,
    rows: Array,
    starts: Array,
    sigma: Array,
    offsets: Array,
    sigmas: Array,
    noise: Array,
    rates: Array,
    spans: Array,
    shock_scales: Array,
    firsts: Indices,
    shares: Array,
    states: Indices,
    owners: Indices,
    logs: Array,
    variances: Array,
) -> tuple[Array, Array]:
    """Draw one path for each row, and return the paths and the logarithms of their weights.

    The matrices have a row for each draw, with what `_Block` holds under their names. The rest is a
    `Series`. The paths have the shape (draws, nodes, states). A weight may be NaN.
    """
    series = Series(rates, spans, shock_scales, firsts, shares, states, owners, logs, variances)
    (count, size), nodes = starts.shape, len(shock_scales)
    model = Stepper(
        address,
        catch_index,
        inputs=np.empty((rows.shape[1], LANES)),
        outputs=np.empty((size * (size + 2), LANES)),
        unfished=np.empty((size, LANES)),
        after=np.empty((size, LANES)),
    )
    block = _Block(
        start=np.empty((size, LANES)),
        sigma=np.empty((1, LANES)),
        offsets=np.empty((offsets.shape[1], LANES)),
        sigmas=np.empty((offsets.shape[1], LANES)),
        precisions=np.empty((len(logs), LANES)),
        path=np.empty((nodes, size, LANES)),
        slopes=np.empty((nodes, size, size, LANES)),
        intercepts=np.empty((nodes, size, LANES)),
        factors=np.empty((nodes, size, size, LANES)),
        pulls=np.empty((nodes, size, LANES)),
        couplings=np.empty((nodes, size, LANES)),
        solved=np.empty((size + 1, size, LANES)),
        mean=np.empty((size, LANES)),
        noise=np.empty((nodes * size, LANES)),
        log_weight=np.empty(LANES),
    )
    stiffness = np.empty((nodes, LANES))
    paths, log_weights = np.empty((count, nodes, size)), np.empty(count)
    for first in range(0, count, LANES):
        load(model.inputs, rows, first)
        load(model.unfished, rows, first)
        load(block.start, starts, first)
        load(block.sigma, sigma, first)
        load(block.offsets, offsets, first)
        load(block.sigmas, sigmas, first)
        load(block.noise, noise, first)
        _begin(block, series, stiffness)
        for linearisation in range(_LINEARISATIONS + 1):
            if linearisation:
                _smooth(block, stiffness)
                _linearise(block, model, series)
            _filter_backwards(block, series, stiffness)
        _draw(block, model, series, stiffness)
        for lane in range(min(LANES, count - first)):
            log_weights[first + lane] = block.log_weight[lane]
            for node in range(nodes):
                for i in range(size):
                    paths[first + lane, node, i] = block.path[node, i, lane]
    return paths, log_weights
