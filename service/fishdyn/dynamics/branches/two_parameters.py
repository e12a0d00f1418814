"""Two-parameter continuation: the bifurcation curves in a rectangle of two parameters.

Diagrams in one parameter are made along several *slices* of the rectangle, in both directions. Each
of their special points seeds a curve of `bifurcation_curves`, unless it is on a known one. A curve
that meets no slice, such as a small closed one, can be missed.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fishdyn.dynamics.branches.bifurcation_curves import (
    BifurcationCurve,
    FoldCurve,
    HopfCurve,
    TranscriticalCurve,
)
from fishdyn.dynamics.branches.classification import criticality, special_points
from fishdyn.dynamics.branches.diagram import EquilibriumDiagram, scales_of
from fishdyn.dynamics.branches.search import diagram_of
from fishdyn.numerics.continuation.crossings import CrossingScan, find_crossings
from fishdyn.numerics.continuation.curve import Node
from fishdyn.numerics.continuation.scaling import Scaling
from fishdyn.numerics.continuation.settings import SAME_POINT
from fishdyn.numerics.continuation.tracing import Branch, trace_both_ways
from fishdyn.numerics.kernels import Array
from fishdyn.systems.sampling import GENERIC_SHARE
from fishdyn.systems.steady.faces import Face, Faces
from fishdyn.systems.system import System
from fishdyn.terms import Criticality

_SLICE_SHARES = np.array([1e-4, 0.2142, 0.4731, 0.7366, 1 - 1e-4])
"""Where the slices cross each range, as shares of it on a scale of asinh(value / linear scale).
They are just inside the edges and off round numbers, where a model is often degenerate."""
_ZERO_STATE = 1e-9
"""At a transcritical point, a signed state is absent under this share of its typical size."""
_MAX_CURVES = 200
"""The budget of curves in a diagram."""


class CurveBranch(NamedTuple):
    """One connected bifurcation curve, with the zeros of its test functions."""

    curve: BifurcationCurve
    branch: Branch
    scan: CrossingScan

    def profile(self) -> tuple[list[Node], list[float] | None, list[Criticality] | None]:
        """The nodes, and on a Hopf curve the frequency and the criticality at each.

        Nodes past a Bogdanov-Takens point are neutral saddles, and are left out.
        """
        nodes, values, _ = self.scan
        if not isinstance(self.curve, HopfCurve):
            return nodes, None, None
        kept = np.flatnonzero(values[:, 0] >= 0)
        squares, lyapunov = values[kept].T
        criticalities = [criticality(each) for each in np.where(squares > 0, lyapunov, 0.0)]
        return [nodes[k] for k in kept], np.sqrt(squares).tolist(), criticalities


class TwoParameterDiagram:
    """The `branches` of fold, transcritical and Hopf curves, for two parameters and their ranges.

    They are computed when the diagram is made.
    """

    def __init__(
        self, system: System, names: Sequence[str], ranges: Sequence[Sequence[float]]
    ) -> None:
        self.system = system
        self.names = names
        self.ranges = ranges
        axes = list(zip(names, ranges, strict=True))
        generic = {name: low + GENERIC_SHARE * (high - low) for name, (low, high) in axes}
        typical = system.with_parameters(generic)
        self.sizes = typical.typical_sizes()
        self._linear_scales = [scales_of(typical, name, ends)[1] for name, ends in axes]
        self._residual = typical.steady_residual(names[0])
        self._faces = Faces(self._residual, self.sizes, np.array([generic[names[0]]]))
        self._curves: dict[tuple[type[BifurcationCurve], Face], BifurcationCurve] = {}
        self.branches: list[CurveBranch] = []
        self.unfollowed: list[Array] = []
        """The states and both parameters at each special point that gave no curve."""
        self._search_slices(varied=0, fixed=1)
        self._search_slices(varied=1, fixed=0)

    def _search_slices(self, varied: int, fixed: int) -> None:
        """Follows the special points of diagrams in one parameter, with the other held fixed."""
        scale = self._linear_scales[fixed]
        low, high = np.arcsinh(np.array(self.ranges[fixed]) / scale)
        for value in (scale * np.sinh(low + (high - low) * _SLICE_SHARES)).tolist():
            system = self.system.with_parameters({self.names[fixed]: value})
            residual = system.steady_residual(self.names[varied])
            for kind, point in _seeds(diagram_of(residual, self.ranges[varied])):
                parameters = [point[-1], value] if varied == 0 else [value, point[-1]]
                self._start_from(kind, np.append(point[:-1], parameters))

    def _start_from(self, kind: type[BifurcationCurve], point: Array) -> None:
        """Follows the curve through a point, of all states and both parameters, if that is new.

        A transcritical curve needs absent states, and a Jacobian by them.
        """
        states, populations = point[:-2], self.system.populations
        absent = populations & (states == 0)
        if kind is TranscriticalCurve:
            absent |= ~populations & (abs(states) <= _ZERO_STATE * self.sizes)
        face = self._faces[np.flatnonzero(~absent).tolist()]
        curve = self._curve_on(face, kind)
        has_condition = kind is not TranscriticalCurve or (absent.any() and not face.needs_limit)
        coordinates = curve.scaling.coordinates(np.append(states[face.present], point[-2:]))
        node = curve.node_near(coordinates) if face.invariant and has_condition else None
        known = (each.branch for each in self.branches if each.curve is curve)
        if node is None:
            self.unfollowed.append(point)
        elif len(self.branches) >= _MAX_CURVES:
            detail = f"Only {_MAX_CURVES} curves were followed."
            self.system.diagnostics.warn("too_many_branches", detail)
        elif curve.in_range(node) and not any(branch.covers(node.point) for branch in known):
            self._follow(curve, node)

    def _curve_on(self, face: Face, kind: type[BifurcationCurve]) -> BifurcationCurve:
        if (kind, face) not in self._curves:
            present = face.present
            scaling = Scaling.of_states(self.sizes[present], self.system.populations[present])
            for (low, high), linear_scale in zip(self.ranges, self._linear_scales, strict=True):
                scaling = scaling.with_parameter(low, high, linear_scale)
            self._curves[kind, face] = kind(
                self._residual, self.names[1], face, scaling, self.ranges
            )
        return self._curves[kind, face]

    def _follow(self, curve: BifurcationCurve, node: Node) -> None:
        """Follows a curve, and the Hopf curve from each Bogdanov-Takens point on a fold curve.

        Such a Hopf curve may be too short to meet any slice.
        """
        branch = trace_both_ways(curve, node, curve.has_ended)
        scan = find_crossings(curve, branch.nodes, curve)
        self.branches.append(CurveBranch(curve, branch, scan))
        for crossing in scan.crossings:
            if curve.type == "fold" and curve.classify(crossing) == "bogdanov_takens":
                self._start_from(HopfCurve, curve.points(crossing.node.point[None])[0])


def _seeds(diagram: EquilibriumDiagram) -> Iterator[tuple[type[BifurcationCurve], Array]]:
    """The kind of curve to try from each special point, and its states and parameter.

    Any point but a fold or a Hopf point, such as a pitchfork, is tried as transcritical. Boundary
    points are left out, and so is a stock that fades out at an end of the range.
    """
    kinds = {"fold": FoldCurve, "hopf": HopfCurve}
    for found in diagram.branches:
        curve = found.curve
        for kind, coordinates, _, crossing in special_points(found):
            to_end = min(abs(coordinates[-1] - bound[-1]) for bound in (curve.low, curve.high))
            if crossing is None and (kind == "boundary" or to_end < SAME_POINT):
                continue
            yield kinds.get(kind, TranscriticalCurve), curve.points([coordinates])[0]
