"""The contract by which a kind of model gives its steady states and their stability.

The steady states are the zeros of a *residual* g(x, p), in the states x and one parameter p. Near
one, a small disturbance is a sum of modes that vary as exp(λt). The λ are its *growth exponents*,
and it is stable if all their real parts are negative. The faces, the root search and
`SteadyStateCurve` get both from `SteadyResidual`, so they serve any kind that subclasses it.

Kuznetsov, Y. A. (2004). Elements of Applied Bifurcation Theory, 3rd edition. Springer.
"""

import math
from collections.abc import Sequence
from itertools import product
from statistics import median
from typing import ClassVar

import numpy as np

from fishdyn.numerics.intervals.arithmetic import enclose_many
from fishdyn.numerics.kernels import EPSILON, Array, Flags, Indices, evaluate, evaluate_many
from fishdyn.numerics.normal_forms import Lyapunov, MultilinearForm, first_lyapunov
from fishdyn.numerics.roots import Problem
from fishdyn.numerics.spectra import Complexes, eigenvalues, spectrum
from fishdyn.systems.sampling import scatter
from fishdyn.systems.system import System
from fishdyn.terms import Cause

INFINITESIMAL = 1e-60
"""The share of a typical size that stands in for zero where the equations have only a limit there,
as B log(K/B) has. It is far below rounding, and yet its low powers do not underflow."""
NEARLY_INFINITESIMAL = np.sqrt(INFINITESIMAL)
"""A second share on the way to zero. Comparing a value at the two shows whether it tends to 0."""


class SteadyResidual:
    """The function g(x, p) whose zeros are a system's steady states, with their growth exponents.

    This class is that of a flow dx/dt = f(x, p). Another kind overrides what differs:

                         Flow          Map x -> F(x)                 Delay equation
    The residual g       f(x)          F(x) - x                      f(x, x)
    `growth_exponents`,  Eigenvalues   Logarithms of the             The rightmost
    `bounded_exponents`  of dg/dx      eigenvalues of I + dg/dx      characteristic roots
    `oscillatory_cause`  Hopf          Period doubling at a          Hopf
                                       frequency of π, else torus

    The residual itself is native code, because the root search and continuation call it from
    compiled loops. A kind gives it as `address`, `tape` and `rounding_address`, which here come
    from the compiled model's rates. `proof` reads the same rates in factored form.

    A *point* is an array of the n states and then the parameter. With no parameter of interest,
    time takes its place. Arrays of points have shape (points, n + 1).
    """

    can_overshoot: ClassVar[bool] = False
    """Whether a lone state can pass over a steady state, so that the sign of g beside that does not
    show whether it attracts."""

    def __init__(self, system: System, parameter: str = "t") -> None:
        self.system = system
        self.parameter = parameter
        self.size = system.size
        index = system.compiled.input_index[parameter]
        self.value = float(system.inputs[index])
        """The parameter's value in `system`."""
        self.input_indices = np.array([*range(self.size), index])
        """The index in the input array of each entry of a point."""
        self.address, self.tape = system.compiled.linearisation(index)
        """The augmented Jacobian of `linearise`: as native code, and as a tape for intervals."""
        self.rounding_address = system.compiled.rounding_address
        """The native function whose first n outputs bound the rounding errors of g."""

    # The residual

    def inputs(self, point: Array) -> Array:
        """The system's input array, with the states and the parameter of `point`."""
        inputs = self.system.inputs.copy()
        inputs[self.input_indices] = point
        return inputs

    def linearise(self, points: Array) -> Array:
        """The augmented Jacobian [dg/dx | dg/dp | g] at each point: shape (points, n, n + 2)."""
        points = np.ascontiguousarray(points)
        count = self.size * (self.size + 2)
        rows = evaluate_many(self.address, self.system.inputs, self.input_indices, points, count)
        return rows.reshape(len(points), self.size, self.size + 2)

    def with_constants(self, problem: Problem) -> Problem:
        """The same problem, made quicker by computing once what depends on the parameters alone.

        Its unknowns must all be states.
        """
        hoisted = self.system.compiled.hoisted_linearisation(int(self.input_indices[-1]))
        if hoisted is None or not len(problem.columns):
            return problem
        constants = evaluate(hoisted.constants, problem.inputs, hoisted.constant_count)
        return problem._replace(
            linearisation=hoisted.address,
            rounding=hoisted.rounding_address,
            inputs=np.append(problem.inputs, constants),
        )

    def at(self, states: Array) -> Array:
        """The residual at each row of `states`, with the parameter at `value`."""
        return self.linearise(with_value(states, self.value))[..., -1]

    def error_bounds(self, points: Array, radii: Array | float) -> Array:
        """The error of each entry of `linearise`, where the states are off by up to `radii`.

        It is half the width of the entry's interval enclosure, so it includes rounding. It is a
        strict bound only for a value in the middle of that enclosure.
        """
        reach = EPSILON * abs(points)
        reach[:, :-1] += radii
        corners = points - reach, points + reach
        low, high = enclose_many(*self.tape, self.system.inputs, self.input_indices, *corners)
        return ((high - low) / 2).reshape(len(points), self.size, self.size + 2)

    def rounding(self, point: Array) -> Array:
        """A first-order bound on the rounding error of each component of g at one point."""
        count = len(self.system.compiled.outputs)
        return evaluate(self.rounding_address, self.inputs(point), count)[: self.size]

    def roundings(self, points: Array) -> Array:
        """The `rounding` at each of these points."""
        inputs, count = self.system.inputs, len(self.system.compiled.outputs)
        rows = evaluate_many(self.rounding_address, inputs, self.input_indices, points, count)
        return rows[:, : self.size]

    def typical_rate(self, point: Array, units: Array) -> float:
        """Estimates how fast things happen at states of about the size of `units`.

        It is the median, over three states near that size, of the largest magnitude in the scaled
        Jacobian, or 1 if that is always zero or undefined. Of `point` only the parameter is used.
        """
        states = scatter(8, units, self.system.populations)[[0, 1, 3]]  # The least spread out.
        jacobians = self.linearise(with_value(states, point[-1]))[..., :-2]
        rates = abs(scaled(jacobians, units)).max(axis=(1, 2))
        defined = [rate for rate in rates.tolist() if 0 < rate < math.inf]
        return median(defined) if defined else 1.0

    # Stability

    def growth_exponents(self, points: Array, blocks: Sequence[Indices]) -> Complexes:
        """The growth exponents at each of these steady states, with shape (points, exponents).

        A *block* lists states that are disturbed together while the others are held still. The
        result has each block's exponents in turn, one for each of its states, by falling real
        part. They are NaN where the Jacobian is not finite. An exponent must be zero exactly where
        the block of dg/dx is singular.
        """
        augmented = self.linearise(points)
        exponents = [eigenvalues(augmented, block) for block in blocks]
        if len(exponents) == 1:
            return exponents[0]
        return np.concatenate([np.empty((len(points), 0), complex), *exponents], axis=1)

    def bounded_exponents(
        self, points: Array, jacobians: Array, errors: Array, block: Indices
    ) -> tuple[Complexes, Array]:
        """The growth exponents of one block, as in `growth_exponents`, and their error bounds.

        `jacobians` are dg/dx at `points`, in any units of the states, and `errors` bound their
        entries. The caller gives them because they may be limits. They are all that a flow or a map
        needs, while a delay equation needs the `points` too.
        """
        return spectrum(jacobians, errors, block)

    def equation_jacobian(self, jacobian: Array) -> Array:
        """The Jacobian of the equations as the model writes them, from dg/dx."""
        return jacobian

    def eigenvalues(self, exponents: Complexes) -> Complexes:
        """The eigenvalues of `equation_jacobian` that belong to these growth exponents."""
        return exponents

    def oscillatory_cause(self, frequency: float) -> Cause:
        """Names the bifurcation at which an exponent crosses the imaginary axis at i `frequency`.

        The frequency is positive. A crossing at zero has the same names in every kind.
        """
        return "hopf"

    def lyapunov_coefficient(
        self,
        point: Array,
        block: Indices,
        units: Array,
        frequency: float,
        *,
        in_units: bool = False,
    ) -> float:
        """The first Lyapunov coefficient (Kuznetsov 2004) at a Hopf point of the states in `block`.

        It is negative at a supercritical point, whose cycle attracts within the centre manifold,
        and 0 if its sign is in doubt. It is computed with the states counted in `units`. Its size
        depends on the eigenvector's length, which is 1 in the model's own units or, with
        `in_units`, in `units`.
        """
        compiled, inputs, units = self.system.compiled, self.inputs(point), units[block]
        directions = np.arange(len(inputs))[compiled.directions].reshape(3, self.size)[:, block]

        def form(*vectors: Complexes) -> Complexes:
            """The second or third derivative of g along two or three complex vectors.

            It is linear in each, so it is a sum over the choices of their real or imaginary parts.
            Each term is the midpoint of an interval enclosure, which needs no compiled code.
            """
            order = len(vectors)
            choices = np.array(list(product((0, 1), repeat=order)))
            parts = np.array([[each.real, each.imag] for each in vectors]) * units
            rows = parts[np.arange(order), choices].reshape(len(choices), -1)
            tape = compiled.multilinear_forms[order - 2]
            low, high = enclose_many(*tape, inputs, directions[:order].ravel(), rows, rows)
            total: Complexes = 1j ** choices.sum(axis=1) @ (low + high)[:, block] / (2 * units)
            return total

        jacobian = scaled(self.linearise(point[None])[0][np.ix_(block, block)], units)
        coefficient, eigenvector = self._normal_form(jacobian, frequency, form)
        squared_length = 1.0 if in_units else np.sum(abs(eigenvector * units) ** 2)
        return float(np.nan_to_num(coefficient / squared_length))

    def _normal_form(self, jacobian: Array, frequency: float, form: MultilinearForm) -> Lyapunov:
        """The cubic coefficient of the normal form, from dg/dx and the higher derivatives of g."""
        return first_lyapunov(jacobian, frequency, form)


def with_value(states: Array, value: Array | float) -> Array:
    """The points that have these rows of states, and one value of the parameter or one for each."""
    points = np.empty((len(states), states.shape[1] + 1))
    points[:, :-1] = states
    points[:, -1] = value
    return points


def scaled(jacobians: Array, units: Array) -> Array:
    """Jacobians for states counted in `units`: D⁻¹ J D with D = diag(units), which is similar."""
    return jacobians * (units[..., None, :] / units[..., :, None])


def natural_units(states: Array, sizes: Array, populations: Flags) -> Array:
    """The amounts against which changes of the states are measured.

    A population that is present is measured against itself. Any other state is measured against its
    typical size, or its own magnitude if that is larger.
    """
    return np.where(populations & (states > 0), states, np.maximum(abs(states), sizes))
