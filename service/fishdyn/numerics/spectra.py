"""Eigenvalues with bounds on their errors, so that a sign is believed only when it is certain."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dgeev

from fishdyn.numerics.kernels import EPSILON, Array

Complexes = NDArray[np.complex128]

_MARGIN = 4.0


class Spectrum(NamedTuple):
    """The last axis runs over a matrix's eigenvalues, by falling real part."""

    values: Complexes
    errors: Array


def eigenvalues(matrices: Array) -> Complexes:
    """By falling real part. NaN for a matrix that is not finite."""
    if len(matrices) == 1:  # Most calls are for one small matrix, where numpy's checks cost most.
        matrix = matrices[0]
        if len(matrix) == 1 or not math.isfinite(matrix.sum()):
            return np.full((1, len(matrix)), matrix.sum() if len(matrix) == 1 else np.nan, complex)
        real, imaginary, *_ = dgeev(matrix, compute_vl=False, compute_vr=False)
        found: Complexes = np.sort(real + 1j * imaginary)[None, ::-1]
        return found
    finite = np.asarray(np.isfinite(matrices).all(axis=(-2, -1)))
    values = np.linalg.eigvals(np.where(finite[..., None, None], matrices, 0.0)).astype(complex)
    values[~finite] = np.nan
    return -np.sort(-values, axis=-1)


def spectrum(matrices: Array, uncertainties: Array) -> Spectrum:
    """The eigenvalues of a stack of matrices whose entries are off by up to `uncertainties`.

    The bound is first-order perturbation theory entry by entry, so a slow rate beside a fast one
    keeps its accuracy. For a repeated eigenvalue that fails, and a square-root bound takes over.
    """
    finite = np.asarray(np.isfinite(matrices + uncertainties).all(axis=(-2, -1)))
    matrices = np.where(finite[..., None, None], matrices, 0.0)
    uncertainties = np.where(finite[..., None, None], uncertainties, 0.0) + EPSILON * abs(matrices)
    values, right = np.linalg.eig(matrices)
    residual = abs(matrices @ right - right * values[..., None, :])
    shifts = uncertainties @ abs(right) + residual
    errors = (abs(_inverse(right)).swapaxes(-2, -1) * shifts).sum(axis=-2)
    noise, norm = uncertainties.sum(axis=(-2, -1)), abs(matrices).sum(axis=(-2, -1))
    errors = _MARGIN * np.fmin(errors, (noise + np.sqrt(noise * norm))[..., None])
    values = values.astype(complex)
    values[~finite], errors[~finite] = np.nan, np.inf
    order = np.argsort(-values, axis=-1)
    return Spectrum(np.take_along_axis(values, order, -1), np.take_along_axis(errors, order, -1))


def _inverse(matrices: Complexes | Array) -> Complexes | Array:
    """NaN for those that are singular."""
    singular = (np.linalg.det(matrices) == 0)[..., None, None]
    inverses = np.linalg.inv(np.where(singular, np.eye(matrices.shape[-1]), matrices))
    return np.where(singular, np.nan, inverses)


def eigenvectors(matrix: Array, value: complex) -> tuple[Complexes, Complexes]:
    """The left and right eigenvectors of a simple eigenvalue, with left @ right = 1."""
    left, _, right = np.linalg.svd(matrix - value * np.eye(len(matrix)))
    row, column = left[:, -1].conj(), right[-1].conj()
    return row / (row @ column), column
