"""The steady states on one face as a curve in one parameter, and the names of their bifurcations.

The curve is g(x, p) = 0 in the states that are present, with the populations in logarithms. Its
test functions are the real parts of the growth exponents. All that depends on the kind of model
comes from the face's `SteadyResidual`. The bifurcations have the names of Kuznetsov (2004).

Kuznetsov, Y. A. (2004). Elements of Applied Bifurcation Theory, 3rd edition. Springer.
"""

from collections.abc import Sequence

import numpy as np

from fishdyn.numerics.continuation.corrector import NativeEquations, linearise_native
from fishdyn.numerics.continuation.crossings import Crossing
from fishdyn.numerics.continuation.curve import Node
from fishdyn.numerics.continuation.scaling import Scaling
from fishdyn.numerics.kernels import Array
from fishdyn.numerics.roots import find_roots
from fishdyn.numerics.spectra import Complexes
from fishdyn.systems.regimes import RegimeCurve
from fishdyn.systems.sampling import GENERIC_SHARE, scatter
from fishdyn.systems.steady.faces import MOST_STATES_FOR_EVERY_FACE, Face, Faces
from fishdyn.systems.steady.proof import add_missed_roots
from fishdyn.systems.steady.residual import SteadyResidual, natural_units, scaled
from fishdyn.systems.steady.roots import Root, require_defined, search_faces
from fishdyn.systems.steady.settling import settled_roots, starting_states
from fishdyn.terms import Cause

_ACCURACY = 1e-13
"""The error of a node's coordinates, which for a population is a relative error. It allows for a
few hundred roundings."""
_BRANCH_SWITCH_STEP = 1e-3
"""How far from a branch point, in coordinates, the other branch is looked for. Newton's method is
singular at the point itself, and may reach some third branch from far away."""
_FURTHEST_FREE_ROOT = 12.0
"""The largest size of a state's coordinate in a root found with the parameter free: a factor of
about 1e5 from the typical size. A larger one keeps more remote branches, and more false roots at
which the iteration was only on its way to zero or infinity."""
_SMALLEST_FREQUENCY = 1e-6
"""An exponent that crosses is real if its imaginary part is under this share of the change in its
real part over the step. Rounding can split a double real exponent into a complex pair."""
_ON_THE_AXIS = 1e-5
"""An exponent is on the imaginary axis if its real part is under this share of its frequency."""
_AT_THE_FOLD = 1e-10
"""A node is at the fold itself if the parameter's component of its unit tangent is this small."""
_SLOWDOWN = 1e-4
"""The share of a model's typical rate at which a run is taken to move just past a bifurcation."""


class SteadyStateCurve(RegimeCurve):
    """The steady states on one face, as the parameter of the face's residual varies over `ends`.

    On an invariant face the Jacobian is block triangular, so the growth exponents fall into two
    groups. The *tangential* ones are those of the states present. The *transverse* ones say whether
    the absent stocks can invade. The test functions are the real parts of the first group and then
    of the second, each largest first. So the first alone decides stability only if no state is
    absent, as on the curve that `System.regime_curve` returns.

    `sizes` are the typical sizes of all the states. See `System.regime_curve` for `linear_scale`.
    """

    def __init__(
        self, faces: Faces, face: Face, sizes: Array, ends: Sequence[float], linear_scale: float
    ) -> None:
        residual, present = face.residual, face.present
        states = Scaling.of_states(sizes[present], residual.system.populations[present])
        scaling = states.with_parameter(ends[0], ends[1], linear_scale)
        super().__init__(residual.system, residual.parameter, scaling, ends, _ACCURACY)
        self.faces, self.face, self.residual, self.sizes = faces, face, residual, sizes
        self.columns = np.append(present, residual.size)
        """The entry of a residual's point to which each coordinate of the curve belongs."""
        self._inputs = residual.inputs(face.base_point)
        self.native = NativeEquations(
            residual.address,
            self._inputs.copy(),
            residual.input_indices,
            self.columns,
            *scaling,
            np.empty(residual.size * (residual.size + 2)),
        )
        self.include_transverse(included=True)

    def include_transverse(self, included: bool) -> None:
        """Sets whether the test functions include the transverse exponents.

        Those that are always zero go last: sorted among the others, they would hide a crossing.
        """
        face = self.face
        blocks = [face.present]
        if included:
            blocks += [face.absent[~face.lacks_linear_term], face.absent[face.lacks_linear_term]]
        self._blocks = [block for block in blocks if len(block)]

    def linearise(self, point: Array) -> Array:
        return linearise_native(*self.native, point)

    def points(self, coordinates: Sequence[Array], *, infinitesimal: bool = False) -> Array:
        """Converts points of the curve to the residual's: rows of all states and the parameter.

        Absent states are zero or, with `infinitesimal`, as in the face's `base_point`, where the
        residual can be evaluated.
        """
        points = np.empty((len(coordinates), self.residual.size + 1))
        points[:] = self.face.base_point if infinitesimal else 0.0
        points[:, self.columns] = self.scaling.values(np.array(coordinates))
        return points

    def scaled_jacobians(self, nodes: Sequence[Node]) -> tuple[Array, Array, Array]:
        """The residual's points at the nodes, their natural units, and dg/dx in those units."""
        points = self.points([node.point for node in nodes], infinitesimal=True)
        units = natural_units(points[:, :-1], self.sizes, self.system.populations)
        units[:, self.face.absent] = self.sizes[self.face.absent]
        return points, units, scaled(self.residual.linearise(points)[..., :-2], units)

    # Stability and bifurcations

    def growth_exponents(self, nodes: Sequence[Node]) -> Complexes:
        """The exponents whose real parts are the test functions, with shape (nodes, tests)."""
        points = self.points([node.point for node in nodes], infinitesimal=True)
        return self.residual.growth_exponents(points, self._blocks)

    def test_values(self, nodes: Sequence[Node]) -> Array:
        return self.growth_exponents(nodes).real

    def certain_test_values(self, nodes: Sequence[Node]) -> Array:
        points, units, jacobians = self.scaled_jacobians(nodes)
        radii = _ACCURACY * units
        radii[:, self.face.absent] = 0
        errors = scaled(self.residual.error_bounds(points, radii)[..., :-2], units)
        tests = [np.empty((len(nodes), 0))]
        for block in self._blocks:
            exponents, bounds = self.residual.bounded_exponents(points, jacobians, errors, block)
            tests.append(np.where(abs(exponents.real) > bounds, exponents.real, 0))
        return np.hstack(tests)

    def frequency(self, crossing: Crossing) -> float:
        """The size of the imaginary part of the exponent that crosses, or 0 if that is real."""
        nodes = [crossing.before, crossing.node, crossing.after]
        exponents = self.growth_exponents(nodes)[:, crossing.column]
        frequency = float(abs(exponents[1].imag))
        return frequency if frequency > _SMALLEST_FREQUENCY * np.ptp(exponents.real) else 0.0

    def is_singular(self, node: Node) -> bool:
        """Whether a tangential exponent is zero within its error."""
        zero = (self.certain_test_values([node]) == 0) & (self.growth_exponents([node]).imag == 0)
        return bool(zero[0, : len(self.face.present)].any())

    def cause(self, crossing: Crossing) -> Cause:
        """Names a crossing from its exponent and from the shape of the branches there.

        A *branch point*, where another branch meets this one, shows as a change of sign in the
        nodes' orientation. A branch *turns* if the parameter reverses along it. The first row that
        fits gives the name:

            The exponent jumps across zero              Discontinuity
            It is transverse, whether real or complex   Transcritical
            It is complex                               The residual's `oscillatory_cause`
            No branch point, and the branch turns       Fold
            No branch point, and it does not turn       Transcritical
            Both branches turn                          Fold
            One of them turns                           Pitchfork
            Neither turns                               Transcritical
        """
        if crossing.is_jump:
            return "discontinuity"
        if crossing.column >= len(self.face.present):
            return "transcritical"
        is_branch_point = crossing.before.orientation != crossing.after.orientation
        folds = crossing.turns and not is_branch_point
        frequency = self._frequency_beside_fold(crossing) if folds else self.frequency(crossing)
        if frequency:
            return self.residual.oscillatory_cause(frequency)
        if not is_branch_point:
            # With no fold, two exponents have crossed at once, and several branches meet.
            return "fold" if folds else "transcritical"
        other_branch = self.switch_branch(crossing.node)
        shifts = [node.point[-1] - crossing.node.point[-1] for node in other_branch]
        other_turns = len(shifts) == 2 and shifts[0] * shifts[1] > 0
        if crossing.turns and other_turns:
            return "fold"
        return "pitchfork" if crossing.turns or other_turns else "transcritical"

    def _frequency_beside_fold(self, crossing: Crossing) -> float:
        """The frequency of a crossing in a step that also holds a fold, or 0 for the fold itself.

        A complex pair counts only if it is on the imaginary axis. At a corner it jumps across.
        """
        exponent = self.growth_exponents([crossing.node])[0, crossing.column]
        on_the_axis = abs(exponent.real) < _ON_THE_AXIS * abs(exponent.imag)
        at_fold = abs(crossing.node.tangent[-1]) <= _AT_THE_FOLD or self.is_singular(crossing.node)
        return float(abs(exponent.imag)) if on_the_axis and not at_fold else 0.0

    def switch_branch(self, node: Node) -> list[Node]:
        """Branch switching: a node of the other branch on each side of a branch point, if found.

        There the Jacobian has a null space of two dimensions. The predictor steps along the null
        vector that is orthogonal to this branch's tangent, and the corrector moves perpendicular
        to that vector.
        """
        jacobian = self.linearise(node.point)[:, :-1]
        if not np.isfinite(jacobian).all():
            return []
        bordered = np.vstack([jacobian, abs(jacobian).max(initial=1) * node.tangent])
        null_vector = np.linalg.svd(bordered).Vh[-1]
        nodes = (
            self.correct(node.point + _BRANCH_SWITCH_STEP * side, side, damped=True)
            for side in (null_vector, -null_vector)
        )
        return [each for each in nodes if each is not None]

    # Finding nodes

    def solutions(self, value: float) -> list[Node]:
        sizes = self.system_at(value).typical_sizes()
        starts = None
        if self.face.dimension > MOST_STATES_FOR_EVERY_FACE:  # Scattered starts are sparse here.
            origins = starting_states(self.faces, sizes, 0)
            settled = settled_roots(self.faces, value, sizes, origins)
            starts = np.array([*origins, *(root.point[:-1] for root in settled)])
        roots = search_faces(self.faces, [self.face], value, sizes, extra_starts=starts)
        roots = add_missed_roots(self.faces, value, sizes, roots, all_present=True)
        return [node for node in map(self.node_of, roots) if node is not None]

    def free_roots(self, values: Array, positive: bool, size: float) -> Array:
        """Points of the curve, from Gauss-Newton with the parameter as an unknown too.

        There is a start for each of the parameter's `values`, with scattered states. `positive` and
        `size` say whether the parameter must stay above zero, and how large it typically is.
        """
        problem = self.face.problem(0.0, self.sizes)
        free = problem._replace(
            columns=self.columns,
            positive=np.append(problem.positive, positive),
            sizes=np.append(problem.sizes, size),
        )
        starts = np.column_stack([scatter(len(values), problem.sizes, problem.positive), values])
        points = self.scaling.coordinates(find_roots(free, starts)[0])
        return points.compress(abs(points[:, :-1]).max(axis=1) < _FURTHEST_FREE_ROOT, axis=0)

    def solutions_around(self, coordinates: Array) -> list[Node]:
        values = self.parameter_values(coordinates)
        size = float(np.median(abs(values)) or self.scaling.scales[-1])
        nodes = map(self.node_near, self.free_roots(values, self.ranges[0][0] >= 0, size))
        return [node for node in nodes if node is not None and self.in_range(node)]

    def node_of(self, root: Root) -> Node | None:
        """The node at a root, unless that is `undetermined` or lacks a population of the face."""
        state = root.point[self.face.present]
        if root.undetermined or (state[self.system.populations[self.face.present]] == 0).any():
            return None
        return self.node_at(state, root.point[-1])

    # The rest of `RegimeCurve`

    def slowest_rate(self, point: Array) -> float:
        whole = self.points([point])[0]
        units = natural_units(whole[:-1], self.sizes, self.system.populations)
        return _SLOWDOWN * self.residual.typical_rate(whole, units)

    def lows(self, nodes: Sequence[Node], names: Sequence[str]) -> Array:
        inputs = np.tile(self._inputs, (len(nodes), 1))
        inputs[:, self.residual.input_indices] = self.points([node.point for node in nodes])
        return self.residual.system.quantities(names, inputs)

    def keeps_absent(self, states: Sequence[int]) -> bool:
        return self.faces[self.face.key.difference(states)].invariant


def curve_with_every_stock(
    residual: SteadyResidual, typical: Array, ends: Sequence[float], linear_scale: float
) -> SteadyStateCurve:
    """The steady states with every stock present. The arguments are `System.regime_curve`'s."""
    sizes = typical[:-1]
    require_defined(residual, sizes, np.array([residual.value]))
    # A term may vanish at the current value alone, so the faces are probed at a second one.
    beside = residual.value + GENERIC_SHARE * float(typical[-1])
    faces = Faces(residual, sizes, np.array([residual.value, beside]))
    return SteadyStateCurve(faces, faces[range(residual.size)], sizes, ends, linear_scale)
