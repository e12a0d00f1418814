"""Periodic orbits on one mesh, as a curve that continuation can follow in a parameter."""

import math
from collections.abc import Sequence

import numpy as np

from fishdyn.numerics.continuation.crossings import Crossing
from fishdyn.numerics.continuation.curve import Curve, NewtonStep, Node
from fishdyn.numerics.continuation.scaling import Scaling
from fishdyn.numerics.kernels import Array
from fishdyn.numerics.spectra import Complexes
from fishdyn.systems.orbits import floquet
from fishdyn.systems.orbits.shooting_map import Orbit, ShootingMap
from fishdyn.terms import PointType

_ACCURACY = 1e-9
"""The error of a point's coordinates that the tolerance of the runs allows."""
_STEP_FACTOR = 2.0
"""Steps are this much longer than on a curve of steady states, since each point costs many runs."""
_FEWEST_STEPS = 20
"""The range takes at least this many steps in the parameter's own values. Its coordinate may be
logarithmic, but a diagram is drawn against the values."""
_AMPLITUDE_SHARE = 0.6
"""A predictor step changes a limit cycle's amplitude by at most this share, and so does not pass
through a Hopf point."""
_TESTED_MODULI = (1e-4, 1e4)
"""A test function is cut off at these moduli. Very small multipliers are noise, whose dips would be
searched in vain for crossings."""


class CycleCurve(Curve):
    """The solutions of the periodicity equations near `reference`, and on its mesh.

    A point holds the mesh points' coordinates, then log(period / reference period) if the period is
    an unknown, and then the parameter's coordinate. The test functions are log |m| for each
    nontrivial multiplier m: first those within the face, and then the transverse ones. One whose
    multiplier could not be measured is 0.
    """

    def __init__(
        self, shooting: ShootingMap, reference: Orbit, ends: Sequence[float], linear_scale: float
    ) -> None:
        self.shooting = shooting
        self.reference = reference
        self.linear_scale = linear_scale
        self._periods = shooting.unknown_periods(reference)
        self.period_axes = slice(reference.coordinates.size, -1)
        """The part of a point that holds an unknown period. It is empty if there is none."""
        count = len(reference.phases)
        scaling = Scaling(
            np.append(np.tile(shooting.scaling.scales, count), self._periods),
            np.append(np.tile(shooting.scaling.stretches, count), np.zeros(len(self._periods))),
        ).with_parameter(ends[0], ends[1], linear_scale * shooting.linear_scale_factor)
        super().__init__(scaling, [ends], _ACCURACY)
        self._parts = floquet.transverse_subdivisions(shooting, reference)
        """The parts to a segment for the transverse multipliers, or None if there are none."""
        self._equations = shooting.periodicity_equations(reference)
        self._jacobians: dict[bytes, Array] = {}
        """The segments' Jacobians from the Newton step to each point, kept for its multipliers."""
        self._multipliers: dict[bytes, Complexes] = {}

    def point_of(self, orbit: Orbit) -> Array:
        periods = [math.log(orbit.period / each) for each in self._periods]
        return np.concatenate([orbit.coordinates.ravel(), periods, [self.coordinate(orbit.value)]])

    def orbit(self, point: Array) -> Orbit:
        values = self.scaling.values(point)
        period = self.shooting.period_from(values[self.period_axes])
        orbit = Orbit(self.reference.phases, self._mesh_part(point), period, float(values[-1]))
        return self.shooting.timed(orbit)

    def _mesh_part(self, vector: Array) -> Array:
        """The part of a point or a tangent that belongs to the mesh: (mesh points, present)."""
        mesh = self.reference.coordinates
        return vector[: mesh.size].reshape(mesh.shape)

    def linearise(self, point: Array) -> Array:
        orbit = self.orbit(point)
        linear = self.shooting.linearise(orbit, self.slope(orbit.value))
        self._latest_jacobians = linear.by_state
        return self._equations(orbit, linear)

    def newton_step(self, point: Array, direction: Array) -> NewtonStep:
        step = super().newton_step(point, direction)
        self._jacobians[step[0].tobytes()] = self._latest_jacobians
        return step

    def longest_step(self, node: Node) -> float:
        low, high = self.ranges[0]
        orbit = self.orbit(node.point)
        amplitude_speed = np.ptp(self._mesh_part(node.tangent), axis=0).max() / 2
        longest = min(
            _STEP_FACTOR * super().longest_step(node),
            (high - low) / _FEWEST_STEPS / self.slope(orbit.value) / abs(node.tangent[-1]),
            _AMPLITUDE_SHARE * self.shooting.distance_to_equilibrium(orbit) / amplitude_speed,
        )
        return float(longest)

    def multipliers(self, node: Node) -> Complexes:
        """The nontrivial multipliers, in the order of the test functions."""
        key = node.point.tobytes()
        if key not in self._multipliers:
            orbit = self.orbit(node.point)
            jacobians = self._jacobians.get(key)
            if jacobians is None:
                jacobians = self.shooting.linearise(orbit).by_state
            self._multipliers[key] = np.append(
                self.shooting.multipliers(orbit, jacobians),
                floquet.transverse_multipliers(self.shooting, orbit, self._parts),
            )
        return self._multipliers[key]

    def test_values(self, nodes: Sequence[Node]) -> Array:
        moduli = abs(np.array([self.multipliers(node) for node in nodes]))
        logarithms: Array = np.nan_to_num(np.log(moduli.clip(*_TESTED_MODULI)))
        return logarithms

    def certain_test_values(self, nodes: Sequence[Node]) -> Array:
        values = self.test_values(nodes)
        return np.where(abs(values) > floquet.MULTIPLIER_ERROR, values, 0.0)

    def bifurcation_at(self, crossing: Crossing) -> PointType | None:
        """The bifurcation at a zero of a test function.

        Any transverse crossing is a transcritical point, or None if the function is no true
        multiplier (see `floquet.transverse_multipliers`). Within the face, a multiplier of 1 is a
        transcritical point if the curve's orientation changes, as it does where another branch
        crosses, and a fold if not. A missing year class invades without either.
        """
        within_face = len(self.shooting.present) - len(self.shooting.trivial_multipliers)
        if crossing.column >= within_face:
            return None if self._parts is None else "transcritical"
        nodes = crossing.node, crossing.before, crossing.after
        kind = floquet.bifurcation_type(
            *(self.multipliers(each)[crossing.column] for each in nodes)
        )
        branches_cross = crossing.before.orientation != crossing.after.orientation
        if self.shooting.is_empty(self.reference.coordinates).any():
            branches_cross |= not crossing.turns
        return "transcritical" if kind == "cycle_fold" and branches_cross else kind
