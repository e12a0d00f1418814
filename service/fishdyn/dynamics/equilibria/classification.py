"""Decides the type and the stability of an equilibrium.

The real or imaginary part of a growth exponent counts as zero unless it exceeds the exponent's
error bound. If any exponent has a positive real part, the equilibrium is unstable. Otherwise the
*critical* exponents, whose real parts are zero, choose the method (Kuznetsov 2004):

    None                           Stable, by linearisation
    Zero, on a line of equilibria  Undetermined
    One zero                       The direction of the flow along the centre manifold
    One oscillation                The sign of the first Lyapunov coefficient
    Several, all of them zero      Runs from nearby, in `perturbed_runs`
    Any others                     Undetermined

A point with no Jacobian is judged by such runs too. One whose Lyapunov coefficient is zero is
called a neutral centre, though terms of higher order could still make it stable or unstable.

An oscillation is an imaginary pair, or the lone exponent iπ of a map's multiplier -1. All that
depends on the kind of model comes from the `SteadyResidual`.

Kuznetsov, Y. A. (2004). Elements of Applied Bifurcation Theory, 3rd edition. Springer.
"""

from dataclasses import dataclass

import numpy as np

from fishdyn.dynamics.equilibria.perturbed_runs import stability_from_runs, stability_from_sides
from fishdyn.numerics.kernels import EPSILON, Array
from fishdyn.numerics.normal_forms import CentreManifold
from fishdyn.numerics.spectra import Complexes
from fishdyn.systems.sampling import scatter
from fishdyn.systems.steady.faces import Faces
from fishdyn.systems.steady.residual import SteadyResidual, natural_units, scaled
from fishdyn.systems.steady.roots import Root, points_around, roots_from
from fishdyn.terms import EquilibriumType, Stability

_WIDEST_RADIUS = 1e-4
"""The largest error of a root, in natural units, that goes into the error of its Jacobian. Beyond
this, the error of a multiple root is no longer a small perturbation."""
_CONTINUITY = 1e-7
"""A point has a Jacobian if those tried around it agree to this share of the model's rates."""
_LINE_PROBE = 1e-2
"""How far from a root, in natural units, the search for a line of equilibria through it starts."""
_LINE_DISTANCES = (1e-3, 0.1)
"""The distances between which a second root shows such a line. A nearer one may be the same
multiple root, and a further one may be on a line that passes by."""
_ZERO_COMPONENT = 1e-9
"""A component of a unit eigenvector that is smaller than this is taken for rounding."""


@dataclass
class ClassifiedEquilibrium:
    """An equilibrium with its linearisation, type and stability."""

    point: Array
    """The states, and then the residual's parameter."""
    jacobian: Array | None
    """The residual's Jacobian in the model's units. It is None if the type is `singular`."""
    exponents: Complexes | None
    """The growth exponents by falling real part, or None if the type is `singular`. A real or
    imaginary part that is within its error of zero is exactly zero."""
    type: EquilibriumType
    stability: Stability
    isolated: bool = True
    """False if a line or surface of equilibria passes through the point."""


def classify(faces: Faces, root: Root, sizes: Array) -> ClassifiedEquilibrium:
    """Classifies a root as the module's table says. `sizes` are the states' typical sizes."""
    residual, point = faces.residual, root.point
    units = natural_units(point[:-1], sizes, residual.system.populations)
    linear = jacobian_at(residual, point, np.minimum(root.radii, _WIDEST_RADIUS * units), sizes)
    if linear is None:
        isolated = _is_isolated(faces, root, units, sizes)
        stability = stability_from_runs(residual, point, units)
        return ClassifiedEquilibrium(point, None, None, "singular", stability, isolated)
    jacobian, uncertainty = linear
    matrix, states = scaled(jacobian, units), np.arange(residual.size)
    raw, errors = residual.bounded_exponents(point, matrix, scaled(uncertainty, units), states)
    real, imaginary = (np.where(abs(part) > errors, part, 0) for part in (raw.real, raw.imag))
    exponents = real + 1j * imaginary
    found = ClassifiedEquilibrium(point, jacobian, exponents, "non_hyperbolic", "undetermined")
    critical, grows = exponents[real == 0], (real > 0).any()
    if len(critical) == 0:
        found.type = _hyperbolic_type(residual, matrix, exponents, errors)
        found.stability = "stable"
    elif (critical == 0).any() and not _is_isolated(faces, root, units, sizes):
        found.isolated = False
    elif critical.tolist() == [0]:
        _reduce_to_centre_manifold(residual, found, matrix, units)
    elif critical.all() and np.count_nonzero(critical.imag > 0) == 1 and not grows:
        coefficient = residual.lyapunov_coefficient(point, states, units, abs(critical[0].imag))
        if coefficient == 0 and len(critical) == 2:
            found.type, found.stability = "center", "neutral"
        elif coefficient:
            found.stability = "stable" if coefficient < 0 else "unstable"
    elif (critical == 0).all() and not grows:
        found.stability = stability_from_runs(residual, point, units)
    if grows:
        found.stability = "unstable"
    if residual.system.compiled.conserved:
        _use_own_equations(residual, found, np.minimum(root.radii, _WIDEST_RADIUS * units), sizes)
    return found


def _use_own_equations(
    held: SteadyResidual, found: ClassifiedEquilibrium, radii: Array, sizes: Array
) -> None:
    """Gives a point the model's own Jacobian, in place of one that restores conserved totals.

    Each total then has an exponent of zero, which plays no part in the type or the stability.
    """
    system, point = held.system.own_equations(), found.point
    residual = system.steady_residual(held.parameter)
    linear = jacobian_at(residual, point, radii, sizes)
    if linear is None:
        return
    units = natural_units(point[:-1], sizes, system.populations)
    matrix, uncertainty = (scaled(each, units) for each in linear)
    raw, errors = residual.bounded_exponents(point, matrix, uncertainty, np.arange(system.size))
    real, imaginary = (np.where(abs(part) > errors, part, 0) for part in (raw.real, raw.imag))
    of_totals = abs(raw).argsort().argsort() < len(system.compiled.conserved)
    found.jacobian, found.exponents = linear[0], np.where(of_totals, 0, real + 1j * imaginary)
    others = found.exponents[~of_totals]
    if len(others) and others.real.all():
        found.type = _hyperbolic_type(residual, matrix, others, errors[~of_totals])


def jacobian_at(
    residual: SteadyResidual, point: Array, radii: Array, sizes: Array
) -> tuple[Array, Array] | None:
    """The Jacobian at an equilibrium and bounds on its entries' errors, or None if there is none.

    `radii` are the errors of the states. If the equations may have a corner or a jump, or have no
    value at the point, the Jacobian is the limit of those around it. That must be the same from
    each direction that `points_around` tries, and the residual must tend to zero.
    """
    jacobian = residual.linearise(point[None])[0, :, :-2]
    uncertainty = residual.error_bounds(point[None], radii[None])[0, :, :-2]
    if residual.system.compiled.is_smooth and np.isfinite(jacobian + uncertainty).all():
        return jacobian, uncertainty
    units = natural_units(point[:-1], sizes, residual.system.populations)
    points = points_around(residual, point, sizes)
    augmented = residual.linearise(points)
    around = augmented[..., :-2]
    in_units = scaled(around, units)
    if not np.isfinite(in_units).all():
        return None
    rate = max(abs(in_units).max(axis=(1, 2)).min(), residual.typical_rate(point, units))
    jump = max(np.ptp(in_units, axis=0).max(), abs(augmented[..., -1] / units).max())
    if not jump <= _CONTINUITY * rate:
        return None
    # An entry that still varies by half its own size is taken to be on its way to zero.
    jacobian = np.where(np.ptp(around, axis=0) > abs(around[0]) / 2, 0.0, around[:2].mean(axis=0))
    uncertainty = residual.error_bounds(points[:1], radii[None])[0, :, :-2]
    return jacobian, np.nan_to_num(uncertainty, posinf=0) + EPSILON * abs(jacobian)


def _hyperbolic_type(
    residual: SteadyResidual, matrix: Array, exponents: Complexes, errors: Array
) -> EquilibriumType:
    """The type of an equilibrium that has no critical exponent.

    A node is degenerate if a repeated eigenvalue λ has fewer eigenvectors than its multiplicity.
    Their number is the nullity of `matrix` - λI.
    """
    matrix, values = residual.equation_jacobian(matrix), residual.eigenvalues(exponents)
    oscillates = np.count_nonzero(values.imag) > 0
    if exponents[0].real > 0 > exponents[-1].real:
        return "saddle_focus" if oscillates else "saddle"
    if oscillates:
        return "focus"
    for value, error in zip(values.real, errors, strict=True):
        repeated = abs(values.real - value) <= errors + error
        if np.count_nonzero(repeated) > 1:
            shifted = matrix - values.real[repeated].mean() * np.eye(len(matrix))
            tolerance = 4 * errors[repeated].max() + 16 * EPSILON * abs(matrix).max()
            if len(matrix) - np.linalg.matrix_rank(shifted, tolerance) < repeated.sum():
                return "degenerate_node"
    return "node"


def _is_isolated(faces: Faces, root: Root, units: Array, sizes: Array) -> bool:
    """Whether a search finds no line of equilibria through the root.

    This is our own heuristic. Gauss-Newton takes the shortest step where the equations leave a
    direction free, so from a start beside a line it reaches a neighbouring point of that line. It
    is tried on the root's face, on the closure of that with each absent state, and on the face of
    all the states.
    """
    size, populations = faces.residual.size, faces.residual.system.populations
    state = root.point[:-1]
    directions = scatter(8, np.ones(size), np.zeros(size, bool)).clip(-1, 1)
    starts = state + _LINE_PROBE * units * np.where(populations & (state == 0), 1, directions)
    larger = (faces.closure(root.face.key | {absent}) for absent in root.face.absent.tolist())
    nearest, furthest = _LINE_DISTANCES
    for face in dict.fromkeys([root.face, *larger, faces[range(size)]]):
        for other in roots_from(face, face.problem(root.point[-1], sizes), starts[:, face.present]):
            distance = (abs(other.point[:-1] - state) / units).max()
            if other.undetermined and nearest < distance < furthest:
                return False
    return True


def _reduce_to_centre_manifold(
    residual: SteadyResidual, found: ClassifiedEquilibrium, matrix: Array, units: Array
) -> None:
    """Sets the stability of an equilibrium with one zero eigenvalue, and refines its point.

    The stability is that of the flow along the eigenvalue's direction, which `CentreManifold` gives
    by Lyapunov-Schmidt reduction. A side on which a population would be negative does not count.
    Rounding leaves a multiple root anywhere in a short segment, so if both sides count, the point
    is moved to the middle of that.
    """
    point = found.point

    def linearised(offset: Array) -> tuple[Array, Array, Array]:
        moved = point + np.append(offset * units, 0.0)
        augmented = residual.linearise(moved[None])[0]
        rates, jacobian = augmented[:, -1], augmented[:, :-2]
        return rates / units, scaled(jacobian, units), residual.rounding(moved) / units

    manifold = CentreManifold(linearised, matrix, 0.0)
    absent_components = manifold.direction[residual.system.populations & (point[:-1] == 0)]
    sides = [side for side in (1, -1) if (side * absent_components > -_ZERO_COMPONENT).all()]
    found.stability = stability_from_sides({manifold.attracts(side) for side in sides})
    if len(sides) == 2:
        offset = np.where(point[:-1] == 0, 0.0, manifold.middle() * units)
        found.point = point + np.append(offset, 0.0)
        jacobian = residual.linearise(found.point[None])[0, :, :-2]
        if np.isfinite(jacobian).all():
            found.jacobian = jacobian
