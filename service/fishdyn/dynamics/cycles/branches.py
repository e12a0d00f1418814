"""One branch of periodic orbits, followed in a parameter until it ends.

The method is pseudo-arclength continuation of the multiple-shooting equations (Kuznetsov 2004). The
mesh that suits an orbit changes along the branch, so the branch is followed in *pieces* of a few
steps. Each piece is a `CycleCurve` of its own, with a mesh that is chosen for its first orbit.

Kuznetsov, Y. A. (2004). Elements of Applied Bifurcation Theory, 3rd edition. Springer.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from fishdyn.dynamics.cycles.curve import CycleCurve
from fishdyn.dynamics.cycles.homoclinic import (
    CONVERGED,
    NEARLY_CONVERGED,
    LocatedEquilibrium,
    locate_end,
)
from fishdyn.numerics.continuation.crossings import Crossing, find_crossings
from fishdyn.numerics.continuation.curve import Node
from fishdyn.numerics.continuation.tracing import End, trace
from fishdyn.numerics.kernels import Array
from fishdyn.numerics.polylines import nearest_on_chords
from fishdyn.systems.orbits import floquet
from fishdyn.systems.orbits.extremes import COARSE, Extremes, extremes_of, signature_of
from fishdyn.systems.orbits.mesh import remesh
from fishdyn.systems.orbits.shooting_map import Orbit, ShootingMap
from fishdyn.terms import BranchEnd, PointType, Stability

_SHRINKING = 0.9
"""A cycle under the `birth_amplitude` ends its branch only if the last step took it to under this
share of its amplitude before. A branch that is leaving its birth is then not ended."""
_STEPS_PER_PIECE = 10
"""The steps on one mesh. Fewer would keep the mesh better suited, and cost more runs."""
_FIRST_STEP = 0.02
"""The length of the first step of a branch. A later piece starts with the last step's length."""
_SHORTEST_FIRST_STEP = 1e-3
"""The least length with which a later piece starts."""
_MOST_PERIOD_GROWTH = 1e3
"""A branch is given up when its period is this many times its shortest."""
_NEAR_ZERO = 1e-4
"""A stock or the parameter has all but reached zero at this share of its own scale."""
_CHORD_SHARE = 0.15
"""An orbit is on a branch if it is within this share of a chord's length from that chord, which
allows for the branch's curvature."""
_CHORD_MARGIN = 2e-3
"""A distance that is allowed besides, for the errors of the signatures."""


@dataclass
class CycleRecord:
    """One computed orbit of a branch."""

    orbit: Orbit
    coordinate: float
    """The parameter's coordinate."""
    extremes: Extremes
    stability: Stability
    bifurcation: PointType | None = None
    precision: float = 0.0
    """The error of the parameter's value at the `bifurcation`."""
    homoclinic: LocatedEquilibrium | None = None
    """The end of the branch, if this is the last orbit before the period becomes infinite."""


@dataclass
class CycleBranch:
    """The computed orbits of a branch in order, and the reason for each of its two ends."""

    shooting: ShootingMap
    records: list[CycleRecord] = field(default_factory=list)
    start: BranchEnd = "hopf"
    end: BranchEnd = "budget"

    def position(self, record: CycleRecord) -> Array:
        """An orbit's signature and then its parameter's coordinate, which no mesh affects."""
        signature = signature_of(self.shooting, record.orbit, record.extremes)
        return np.append(signature, record.coordinate)

    def covers(self, position: Array, first: int = 0) -> bool:
        """Whether the orbit at this `position` is on the branch, from record `first` onwards."""
        polyline = np.array([self.position(each) for each in self.records[first:]])
        # The last is repeated so that even a single orbit makes a chord.
        _, distances, lengths = nearest_on_chords(np.vstack([polyline, polyline[-1]]), position)
        return bool((distances < _CHORD_SHARE * lengths + _CHORD_MARGIN).any())


class BranchLimits(NamedTuple):
    """What may end a branch, apart from its own equations and the parameter's range."""

    folds: Sequence[LocatedEquilibrium]
    """The folds of equilibria, at which the period may become infinite."""
    allowance: float
    """The most that one branch may take from the shooting map's budget."""
    known: Sequence[CycleBranch] = ()
    """The branches that are listed already. A new one stops if a piece ends on any of them."""


def follow(curve: CycleCurve, node: Node, limits: BranchLimits) -> CycleBranch:
    """The branch from `node` in the direction of its tangent. The caller sets its `start`."""
    branch = CycleBranch(curve.shooting)
    records = branch.records
    detector = _EndDetector(curve, node, limits)
    step = _FIRST_STEP
    while True:
        nodes, end = trace(curve, node, partial(detector.ends_piece, curve), step)
        earlier = len(records)
        piece = _records(curve, nodes)
        records += piece[1:] if earlier else piece
        reason = (
            detector.reason
            or _reason_of_trace(curve, branch, nodes, end)
            or _rejoins(branch, earlier, limits.known)
        )
        next_piece = None if reason else _next_piece(curve, nodes)
        if next_piece is None:
            branch.end = detector.conclude(reason or "stalled")
            records[-1].homoclinic = detector.homoclinic
            return branch
        step = max(nodes[-1].distance(nodes[-2]), _SHORTEST_FIRST_STEP)
        curve, node = next_piece


class _EndDetector:
    """Examines each new orbit of a branch for the ends that only periodic orbits have."""

    def __init__(self, curve: CycleCurve, first: Node, limits: BranchLimits) -> None:
        self._shooting = curve.shooting
        self._folds = limits.folds
        self._linear_scale = curve.linear_scale
        self._small_value = _NEAR_ZERO * np.ptp(curve.ranges[0])
        self._reserve = max(curve.shooting.budget.left - limits.allowance, 0)
        self._orbits = [curve.orbit(first.point)]
        self.reason: BranchEnd | None = None
        self.homoclinic: LocatedEquilibrium | None = None

    def ends_piece(self, curve: CycleCurve, node: Node) -> bool:
        """Takes the next orbit, and says whether the branch is over or is due for a new mesh."""
        self._orbits.append(curve.orbit(node.point))
        self.reason = self._reason()
        return self.reason is not None or len(self._orbits) % _STEPS_PER_PIECE == 0

    def conclude(self, reason: BranchEnd) -> BranchEnd:
        """The final reason. If the branch is stuck, a homoclinic end is sought more loosely."""
        is_stuck = reason in ("budget", "stalled", "long_period", "vanishing", "boundary")
        return "homoclinic" if is_stuck and self._find_homoclinic(NEARLY_CONVERGED) else reason

    def _find_homoclinic(self, within: float) -> bool:
        """Sets `homoclinic` by `locate_end`, and says whether there is such an end."""
        unit = math.hypot(self._orbits[-1].value, self._linear_scale)
        self.homoclinic = locate_end(self._shooting, self._orbits, self._folds, unit, within)
        return self.homoclinic is not None

    def _reason(self) -> BranchEnd | None:
        """Why the branch ends at its latest orbit, or None if it goes on.

        Its allowance is spent when the shared budget is down to `_reserve`. That is not checked at
        an orbit that has faded in a model with a signed state.
        """
        shooting = self._shooting
        before, last = self._orbits[-2:]
        shrunk = _SHRINKING * shooting.distance_to_equilibrium(before)
        if shooting.distance_to_equilibrium(last) < min(shooting.birth_amplitude, shrunk):
            return shooting.birth
        if self._find_homoclinic(CONVERGED):
            return "homoclinic"
        if last.period > _MOST_PERIOD_GROWTH * min(each.period for each in self._orbits):
            return "long_period"
        # Under a quota, the unstable regime fades out as the quota itself goes to zero.
        is_small = shooting.states(last.coordinates) < _NEAR_ZERO * shooting.sizes
        has_faded = is_small[:, shooting.present].all()
        if has_faded and abs(last.value) < min(self._small_value, abs(before.value)):
            return "boundary" if shooting.system.populations.all() else None
        return "budget" if shooting.budget.left <= self._reserve else None


def _reason_of_trace(
    curve: CycleCurve, branch: CycleBranch, nodes: list[Node], end: End
) -> BranchEnd | None:
    """What the `end` of a piece means for the branch, or None if it can go on with a new mesh.

    If the piece tends to an orbit in which a stock reaches zero, that is added to the branch.
    """
    last = branch.records[-1]
    if end.limit is not None:
        if np.inf in end.limit[curve.period_axes]:
            return "long_period"
        if np.isinf(curve.scaling.values(end.limit)).any():
            return "unbounded"
        branch.records.append(_record_at_limit(curve, last, end.limit, end.uncertainty))
        return "boundary"
    if end.reason == "reach":
        return "vanishing" if nodes[-1].point.min() < -nodes[-1].point.max() else "unbounded"
    if end.reason == "stalled" and len(nodes) < 3:  # Even a new mesh has not helped.
        near_zero = last.extremes.lows < _NEAR_ZERO * last.extremes.highs
        return "boundary" if (near_zero & curve.shooting.system.populations).any() else "stalled"
    return end.reason if end.reason in ("range", "closed") else None


def _rejoins(branch: CycleBranch, earlier: int, known: Sequence[CycleBranch]) -> BranchEnd | None:
    """The end that the latest piece makes by meeting a listed orbit, if it does.

    The piece is all after the first `earlier` records. The end is "closed" if it passes through the
    branch's first orbit, and "joined" if its last orbit is on a `known` branch.
    """
    first, last = branch.records[0], branch.records[-1]
    if earlier > _STEPS_PER_PIECE and branch.covers(branch.position(first), earlier - 1):
        return "closed"
    return "joined" if any(each.covers(branch.position(last)) for each in known) else None


def _record_at_limit(
    curve: CycleCurve, last: CycleRecord, limit: Array, uncertainty: float
) -> CycleRecord:
    """The limit of a branch on which a stock reaches zero, for part of the period or for all.

    Its extremes are those of the `last` orbit, with the ones that reach zero set to zero.
    """
    value = curve.value(limit[-1])
    orbit = curve.orbit(limit)._replace(value=value)
    is_zero = np.isinf(orbit.coordinates) | curve.shooting.is_empty(orbit.coordinates)
    vanished = curve.shooting.present[is_zero.all(axis=0)]
    lows, highs = last.extremes.lows.copy(), last.extremes.highs.copy()
    lows[curve.shooting.present[is_zero.any(axis=0)]] = 0.0
    highs[vanished] = 0.0
    extremes = last.extremes._replace(lows=lows, highs=highs)
    kind: PointType = "transcritical" if len(vanished) else "boundary"
    precision = curve.value_error(value, uncertainty)
    return CycleRecord(orbit, limit[-1], extremes, "undetermined", kind, precision)


def _records(curve: CycleCurve, nodes: list[Node]) -> list[CycleRecord]:
    """The orbits of one piece, with the bifurcations between them located and put in."""
    scan = find_crossings(curve, nodes, curve)
    crossings = {id(each.node): each for each in scan.crossings if not each.is_jump}
    records = []
    for node in scan.nodes:
        orbit = curve.orbit(node.point)._replace(value=curve.value(node.point[-1]))
        extremes = extremes_of(curve.shooting, orbit, COARSE)
        stability = floquet.stability(curve.multipliers(node))
        record = CycleRecord(orbit, float(node.point[-1]), extremes, stability)
        if crossing := crossings.get(id(node)):
            record.bifurcation = curve.bifurcation_at(crossing)
            shift = _shift_by_multiplier_error(curve, crossing)
            if record.bifurcation == "cycle_fold":  # There the parameter is stationary.
                shift = 0.0
            record.precision = curve.value_error(orbit.value, crossing.uncertainty + shift)
        records.append(record)
    return records


def _shift_by_multiplier_error(curve: CycleCurve, crossing: Crossing) -> float:
    """How far an error in its test function would move a crossing in the parameter's coordinate.

    The error is taken as a tenth of `MULTIPLIER_ERROR`, and divided by the function's secant slope.
    """
    rise = np.ptp(curve.test_values([crossing.before, crossing.after])[:, crossing.column])
    span = abs(crossing.after.point[-1] - crossing.before.point[-1])
    return float(floquet.MULTIPLIER_ERROR / 10 * span / rise)


def _next_piece(curve: CycleCurve, nodes: list[Node]) -> tuple[CycleCurve, Node] | None:
    """The curve on a new mesh for the last orbit, and that orbit's node on it.

    The orbit before is sampled on the new mesh too, and the secant from it gives the direction.
    The result is None if the corrector fails on the new mesh.
    """
    shooting = curve.shooting
    before, last = (curve.orbit(node.point) for node in nodes[-2:])
    last = remesh(shooting, last)
    resampled = shooting.coordinates(shooting.sample(before, last.phases))
    before = before._replace(phases=last.phases, coordinates=resampled)
    piece = CycleCurve(shooting, last, curve.ranges[0], curve.linear_scale)
    point = piece.point_of(last)
    secant = point - piece.point_of(before)
    node = piece.correct(point, secant / np.linalg.norm(secant), damped=True)
    return None if node is None else (piece, node)
