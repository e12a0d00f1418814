"""A mixture of multivariate t distributions, fitted to weighted points.

It serves as the proposal of adaptive importance sampling, as in Cappé, Douc, Guillin, Marin and
Robert (2008), "Adaptive importance sampling in general mixture classes", Statistics and Computing
18, 447-459. The components are fitted as normals, by the EM algorithm, and are then given the tails
of a t. A wider component over them all keeps the weights bounded where they miss (Hesterberg 1995,
"Weighted average importance sampling and defensive mixture distributions", Technometrics 37).
"""

from typing import NamedTuple

import numpy as np

from fishdyn.numerics.kernels import Array, Indices

_MOST_COMPONENTS = 4
_POINTS_PER_DIMENSION = 20
"""The effective number of points that each component needs, for each dimension."""
_EM_STEPS = 5
_SPARE_FREEDOM = 3
"""The degrees of freedom are this plus the dimension, since heavy tails waste more in many."""
_DEFENSIVE_SHARE, _DEFENSIVE_SCALE = 0.1, 3.0
"""The weight of the wide component, and its scale matrix over the covariance of all the points."""
_RIDGE = 1e-8
"""Each variance is raised by this share, which keeps a covariance from being singular."""


class Mixture(NamedTuple):
    shares: Array
    centres: Array
    scales: Array
    """The weight, the centre and the scale matrix of each component."""

    @property
    def freedom(self) -> int:
        return _SPARE_FREEDOM + int(self.centres.shape[1])

    def marginal(self, columns: Indices) -> "Mixture":
        """A mixture for some of the coordinates."""
        return Mixture(self.shares, self.centres[:, columns], self.scales[:, columns][..., columns])

    def draw(self, count: int, random: np.random.Generator) -> Array:
        """Points, of which each component gives its share, to within one."""
        ends = (self.shares.cumsum() * count + random.random()).astype(int)[:-1]
        standard = random.standard_normal((count, self.centres.shape[1]))
        standard /= np.sqrt(random.chisquare(self.freedom, (count, 1)) / self.freedom)
        parts = zip(np.split(standard, ends), self.centres, self.scales, strict=True)
        return np.vstack([c + part @ np.linalg.cholesky(scale).T for part, c, scale in parts])

    def log_density(self, points: Array) -> Array:
        """Up to a constant that is the same for all mixtures of this dimension."""
        squares, log_heights = self.distances(points)
        power = (self.freedom + points.shape[1]) / 2
        logs = log_heights - power * np.log1p(squares / self.freedom)
        largest = logs.max(axis=0)
        density: Array = largest + np.log(np.exp(logs - largest).sum(axis=0))
        return density

    def distances(self, points: Array) -> tuple[Array, Array]:
        """Each component's squared Mahalanobis distances, and log(share / √det scale)."""
        factors = np.linalg.cholesky(self.scales)
        standard = np.linalg.inv(factors) @ (points.T - self.centres[..., None])
        log_roots = np.log(factors.diagonal(axis1=1, axis2=2)).sum(axis=1)
        squares = np.einsum("kdn,kdn->kn", standard, standard)
        return squares, (np.log(self.shares) - log_roots)[:, None]


def fitted_mixture(points: Array, weights: Array) -> Mixture:
    """The mixture for these points, whose weights sum to 1.

    The components begin as equal slices across the longest axis of the points. Each covariance is
    shrunk towards that of all the points, as if by one more point for each dimension.
    """
    dimension, effective = points.shape[1], 1 / (weights @ weights)
    mean = weights @ points
    centred = np.ascontiguousarray((points - mean).T)
    overall = (centred * weights) @ centred.T
    overall += _RIDGE * np.diag(points.var(axis=0))
    count = int(np.clip(effective // (_POINTS_PER_DIMENSION * dimension), 1, _MOST_COMPONENTS))

    order = np.argsort(np.linalg.eigh(overall).eigenvectors[:, -1] @ centred)
    slices = np.empty(len(points), int)
    slices[order] = np.minimum(count * (weights[order].cumsum() - weights[order] / 2), count - 1)
    memberships = (slices == np.arange(count)[:, None]).astype(float)
    for _ in range(_EM_STEPS if count > 1 else 1):
        parts = memberships * weights
        shares = parts.sum(axis=1) + _RIDGE
        centres = parts @ centred.T / shares[:, None]
        offsets = centred - centres[..., None]
        scatter = (offsets * parts[:, None]) @ offsets.transpose(0, 2, 1)
        extra = dimension / effective
        scales = (scatter + extra * overall) / (shares + extra)[:, None, None]
        squares, log_heights = Mixture(shares, centres, scales).distances(centred.T)
        logs = log_heights - squares / 2
        memberships = np.exp(logs - logs.max(axis=0))
        memberships /= memberships.sum(axis=0)
    return Mixture(
        np.append((1 - _DEFENSIVE_SHARE) * shares / shares.sum(), _DEFENSIVE_SHARE),
        np.vstack([mean + centres, mean]),
        np.concatenate([scales, [_DEFENSIVE_SCALE * overall]]),
    )
