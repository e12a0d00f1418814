"""Floquet multipliers, and what they say of a periodic orbit's stability.

The multipliers are the eigenvalues of the monodromy matrix, which is the product of the segments'
Jacobians over one period. Forming that product would lose small multipliers beside large ones, so
they are computed from the factors (see Lust 2001 for the problem).

On a face where some stocks are absent, the monodromy matrix is block triangular. One block gives
the multipliers within the face, `ShootingMap.multipliers`. The other gives the *transverse* ones,
which say whether the absent stocks can invade.

Golub, G. H. and Van Loan, C. F. (2013). Matrix Computations, 4th edition. Johns Hopkins University
Press.
Lust, K. (2001). Improved numerical Floquet multipliers. International Journal of Bifurcation and
Chaos 11, 2389-2410.
"""

from typing import Literal

import numpy as np

from fishdyn.numerics.kernels import Array
from fishdyn.numerics.spectra import Complexes
from fishdyn.systems.orbits.shooting_map import Orbit, ShootingMap
from fishdyn.terms import Stability

MULTIPLIER_ERROR = 1e-6
"""The accuracy of a multiplier. One within this of the unit circle is on neither side of it."""
_ON_UNIT_CIRCLE = 1e-4
"""A multiplier that is further than this from the unit circle at a crossing has jumped over it."""
_SMALLEST_IMAGINARY_PART = 1e-4
"""A multiplier with a smaller imaginary part is taken to be real."""
_LOG_LARGEST_MULTIPLIER = np.log(1e300)
"""Larger multipliers are cut down to about 1e300, so that they do not overflow."""
_SWEEPS = 3
"""Passes of orthogonal iteration round the period. A few separate multipliers of very different
moduli, and those of like moduli need no separating."""
_DECOUPLED = 1e-10
"""The matrix is split into diagonal blocks where all entries below them are under this."""
_INVADER_SHARES = (1e-60, 1e-40)
"""An absent stock is introduced at these shares of its typical size. If it grows by the same factor
from both, its growth is linear."""
_SAME_GROWTH = 1e-6
"""The relative difference within which those two factors agree."""
_NEGLIGIBLE_DIFFERENCE = 1e-12
"""Factors that differ by less than this agree too, however small they are."""
_SUBDIVISIONS = (1, 8, 64)
"""The numbers of parts to a segment that are tried in turn, until an invader stays rare in each."""
_NONLINEAR_INVADER_SHARE = 1e-12
"""The share at which an invader is introduced if its growth is not linear."""


def stability(multipliers: Complexes) -> Stability:
    """The stability of an orbit with these nontrivial multipliers."""
    largest = abs(multipliers).max(initial=0)
    if largest > 1 + MULTIPLIER_ERROR:
        return "unstable"
    return "stable" if largest < 1 - MULTIPLIER_ERROR else "undetermined"


def bifurcation_type(
    multiplier: complex, *sides: complex
) -> Literal["cycle_fold", "period_doubling", "torus"]:
    """The generic bifurcation at which this multiplier crosses the unit circle.

    At a corner it jumps across, and then the larger of its values on the two `sides` counts.
    """
    if not abs(abs(multiplier) - 1) < _ON_UNIT_CIRCLE:
        multiplier = max(sides, key=abs, default=multiplier)
    if abs(multiplier.imag) > _SMALLEST_IMAGINARY_PART:
        return "torus"
    return "period_doubling" if multiplier.real < 0 else "cycle_fold"


def product_eigenvalues(matrices: Array) -> Complexes:
    """The eigenvalues of A_m ... A_2 A_1 by falling modulus, for `matrices` A_1 to A_m.

    The method is orthogonal iteration (Golub and Van Loan 2013), with a QR factorisation
    A_k Q_(k-1) = Q_k R_k after each factor. The product is then similar to (Q_0^T Q_m) R_m ... R_1.
    After a few sweeps Q_0^T Q_m is block diagonal, with eigenvalues of like modulus in one block.
    Only within a block are the factors multiplied, with their scale kept apart as a logarithm.
    """
    size = matrices.shape[-1]
    if not np.isfinite(matrices).all():
        return np.full(size, np.nan, complex)
    if size == 1:
        log_scale = min(np.log(abs(matrices)).sum(), _LOG_LARGEST_MULTIPLIER)
        return np.array([np.sign(matrices).prod() * np.exp(log_scale)], complex)
    basis = np.eye(size)
    triangles = list(matrices)
    for _ in range(_SWEEPS):
        first_basis = basis
        for k, matrix in enumerate(matrices):
            basis, triangles[k] = np.linalg.qr(matrix @ basis)
    rotation = first_basis.T @ basis
    cuts = [0, *(k for k in range(1, size) if abs(rotation[k:, :k]).max() < _DECOUPLED), size]
    by_block = []
    for block in map(slice, cuts, cuts[1:]):
        product = np.eye(size)[block, block]
        log_scale = 0.0
        for triangle in triangles:
            product = triangle[block, block] @ product
            largest = abs(product).max() or 1.0
            product /= largest
            log_scale += np.log(largest)
        scale = np.exp(min(log_scale, _LOG_LARGEST_MULTIPLIER))
        by_block.append(scale * np.linalg.eigvals(rotation[block, block] @ product))
    values: Complexes = np.concatenate(by_block).astype(complex)
    return values[np.lexsort((-values.imag, -abs(values)))]


def transverse_subdivisions(shooting: ShootingMap, orbit: Orbit) -> int | None:
    """The number of parts to a segment within which a rare invader's growth is linear.

    It is None if there is no such number, as when the growth per head has no limit at zero. The
    orbit then has no transverse multipliers.
    """
    if not len(shooting.absent):
        return 1
    for parts in _SUBDIVISIONS:
        fine = orbit if parts == 1 else shooting.subdivided(orbit, parts)
        first, second = (_invader_growth(shooting, fine, share) for share in _INVADER_SHARES)
        is_linear = np.allclose(first, second, rtol=_SAME_GROWTH, atol=_NEGLIGIBLE_DIFFERENCE)
        # If every invader vanishes in a segment, the zeros agree but show nothing.
        if is_linear and first.any(axis=(1, 2)).all():
            return parts
    return None


def transverse_multipliers(shooting: ShootingMap, orbit: Orbit, parts: int | None) -> Complexes:
    """A multiplier for each absent stock. `parts` is from `transverse_subdivisions`.

    If `parts` is None these are stand-ins, good only for judging stability. Entry j is the largest
    size, in units of its own share, that any absent stock has one period after stock j is
    introduced.
    """
    if not len(shooting.absent):
        return np.empty(0, complex)
    if parts is not None:
        fine = orbit if parts == 1 else shooting.subdivided(orbit, parts)
        return product_eigenvalues(_invader_growth(shooting, fine, _INVADER_SHARES[0]))
    whole = orbit._replace(phases=orbit.phases[:1], coordinates=orbit.coordinates[:1])
    growth = _invader_growth(shooting, whole, _NONLINEAR_INVADER_SHARE)[0]
    return np.asarray(growth.max(axis=0), complex)


def _invader_growth(shooting: ShootingMap, orbit: Orbit, share: float) -> Array:
    """The transverse block of each segment's Jacobian, of shape (segments, absent, absent).

    Column j is from a run in which absent stock j starts at this `share` of its typical size. It
    holds what each absent stock has at the end, in units of the same share of its own size.
    """
    absent = shooting.absent
    count = len(absent)
    introduced = share * shooting.sizes[absent]
    states = np.tile(shooting.states(orbit.coordinates), (count, 1, 1))
    states[np.arange(count), :, absent] = introduced[:, None]
    starts = np.tile(orbit.phases, count) * orbit.period
    ends = np.tile(shooting.segment_ends(orbit, np.array([orbit.value]))[:, 0], count)
    runs = shooting.run(states.reshape(len(starts), -1), starts, ends[:, None], orbit.value)
    growth: Array = runs.values[:, absent, 0] / introduced
    return growth.reshape(count, -1, count).transpose(1, 2, 0)
