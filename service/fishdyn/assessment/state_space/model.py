"""The joint density of the unknowns, the stock's path and the data."""

import numpy as np

from fishdyn.assessment.prediction import Predictor
from fishdyn.assessment.state_space.mixture import Mixture
from fishdyn.assessment.state_space.priors import Priors, typical_span
from fishdyn.numerics.filtering.guided_paths import Series, guided_paths
from fishdyn.numerics.kernels import Array, Flags, Indices

_SIMULTANEOUS = 1e-6
"""An observation within this share of a period from an edge is taken to be at that edge."""
_FIRST_OFFSET = 0.5
"""Before sampling, an index is guessed to be this far under its unfished level, on average."""
_SHARED_SIGMA, _OWN_SIGMA = 0.5, 0.3
"""How far that guess may be out for all the indices together, and for each by itself."""
_WIDEST_FIRST_SIGMA = 2.0
"""The first proposal is no wider than this, however vague a prior may be."""


class StateSpaceModel:
    """A problem with its priors, and with all or some of its observations.

    A *point* has the logarithms of the problem's unknowns, of the process sigma and of each index's
    sigma, each over its prior's median. Then comes each index's *offset*: the logarithm of its
    value for an unfished stock, over the geometric mean of its values. So no coordinate has a unit.
    """

    def __init__(
        self, predictor: Predictor, priors: Priors, errors: Array, used: Flags | None = None
    ) -> None:
        """`errors` are the observations' standard errors, and `used` says which to fit."""
        self.predictor, self.priors, self.errors = predictor, priors, errors
        self.problem = problem = predictor.problem
        catches, observations = problem.catches, problem.observations
        self.catch_index = problem.system.compiled.input_index[problem.catch_parameter]
        self.address = problem.system.compiled.lanes_linearisation(self.catch_index)

        places = np.interp(observations.times, catches.edges, np.arange(len(catches.edges)))
        self.nodes: Indices = np.ceil(places - _SIMULTANEOUS).astype(np.int64)
        """The first edge of a period that is not before each observation."""
        passed = places - self.nodes + 1
        self.shares: Array = np.where(passed > 1 - _SIMULTANEOUS, 1.0, passed)
        """How much of the period before that edge has passed at each observation."""
        self.states: Indices = np.array(problem.observed_states)[observations.owners]
        self.levels: Array = observations.sum_by_index(observations.logs) / observations.counts
        """The mean logarithm of each index."""

        self.used: Indices = np.argsort(places, kind="stable")
        """The observations that are fitted, in order of time."""
        if used is not None:
            self.used = self.used[used[self.used]]
        self.indices, owners = np.unique(observations.owners[self.used], return_inverse=True)
        self.series = Series(
            rates=catches.rates,
            spans=catches.spans,
            shock_scales=np.append(1.0, catches.spans / typical_span(catches)),
            firsts=np.searchsorted(self.nodes[self.used], np.arange(len(catches.edges) + 1)),
            shares=self.shares[self.used],
            states=self.states[self.used],
            owners=owners,
            logs=(observations.logs - self.levels[observations.owners])[self.used],
            variances=errors[self.used] ** 2,
        )

        each = [*priors.unknowns, priors.process, *[priors.observation] * len(self.indices)]
        medians, self.prior_sigmas = np.array(each).T
        self._origin = np.append(np.log(medians), np.zeros(len(self.indices)))
        ranges = [problem.system.descriptions.get(name) for name in problem.unknowns.names]
        ends = [(r.minimum, r.maximum) if r else (None, None) for r in ranges]
        self._valid_logs = np.log(np.array(ends, float).T)
        """A row of the unknowns' least logarithms and a row of their largest, with NaN for none."""
        self.dimension = len(self._origin)
        self.path_size = len(catches.edges) * problem.system.size

    def split(self, points: Array) -> tuple[Array, Array, Array, Array]:
        """The unknowns' logarithms, the process sigma, the indices' sigmas and their offsets."""
        ends = np.cumsum([len(self.priors.unknowns), 1, len(self.indices)])
        logs, process, sigmas, offsets = np.split(points + self._origin, ends, axis=1)
        return logs, np.exp(process), np.exp(sigmas), np.ascontiguousarray(offsets)

    def columns_for(self, indices: Indices) -> Indices:
        """The coordinates that a model with only these of the indices has."""
        shared, own = len(self.priors.unknowns) + 1, np.searchsorted(self.indices, indices)
        return np.concatenate([np.arange(shared), shared + own, shared + len(self.indices) + own])

    def log_prior(self, points: Array) -> Array:
        """Up to a constant."""
        standard = points[:, : len(self.prior_sigmas)] / self.prior_sigmas
        density: Array = -0.5 * np.einsum("nd,nd->n", standard, standard)
        return density

    def first_proposal(self) -> Mixture:
        """The priors, and a rough guess of the offsets."""
        count = len(self.indices)
        sigmas = np.minimum(self.prior_sigmas, _WIDEST_FIRST_SIGMA)
        scale = np.diag(np.append(sigmas, np.full(count, _OWN_SIGMA)) ** 2)
        scale[-count:, -count:] += _SHARED_SIGMA**2
        centre = np.append(np.zeros(len(sigmas)), np.full(count, _FIRST_OFFSET))
        return Mixture(np.ones(1), centre[None], scale[None])

    def first_states(self, logs: Array) -> Array:
        """The logarithm of each state's first median over its unfished size, for these unknowns."""
        depletion = self.problem.depletion
        first = logs[:, -1] if depletion is None else np.full(len(logs), np.log(depletion))
        return np.outer(first, self.problem.caught)

    def weigh(self, points: Array, random: np.random.Generator) -> tuple[Array, Array]:
        """A path for each point, and the logarithm of an unbiased estimate of its density.

        The density is zero where a value is out of its range, or the model has no unfished state.
        """
        logs, process, sigmas, offsets = self.split(points)
        rows, _ = self.predictor.unfished(logs, with_msy=False)
        noise = random.standard_normal((len(points), self.path_size))
        draws = rows, self.first_states(logs), process, offsets, sigmas, noise
        paths, log_weights = guided_paths(self.address, self.catch_index, *(draws + self.series))
        low, high = self._valid_logs
        possible = np.isfinite(log_weights) & ~((logs < low) | (logs > high)).any(axis=1)
        return paths, np.where(possible, log_weights + self.log_prior(points), -np.inf)
