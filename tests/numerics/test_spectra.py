"""Eigenvalues from LAPACK by its address, against those that the matrices were built to have."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from fishdyn.numerics.spectra import eigenvalues, spectrum

EXACT = np.array([3, 0.5 + 2j, 0.5 - 2j, -1, -4 + 1j, -4 - 1j])
BASIS = np.random.default_rng(1).normal(size=(6, 6))
MATRIX = (
    BASIS @ block_diag([[-4, 1], [-1, -4]], 3, [[0.5, 2], [-2, 0.5]], -1) @ np.linalg.inv(BASIS)
)


def test_the_bounds_hold_the_eigenvalues_of_a_perturbed_matrix():
    noise = np.random.default_rng(2).uniform(-1e-8, 1e-8, (20, 6, 6))
    values, errors = spectrum(MATRIX + noise, np.full(noise.shape, 1e-8), np.arange(6))
    assert (abs(values - EXACT) < errors).all()
    assert errors.max() < 1e-4


def test_only_the_block_counts():
    block = np.array([0, 1, 3, 4, 6, 7])
    matrices = np.full((2, 8, 8), np.nan)
    matrices[0][np.ix_(block, block)] = MATRIX
    bounded = spectrum(matrices, np.zeros(matrices.shape), block)
    for values in (eigenvalues(matrices, block), bounded.values):
        assert values[0] == pytest.approx(EXACT)
        assert np.isnan(values[1]).all()
    assert np.isinf(bounded.errors[1]).all()
