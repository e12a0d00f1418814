"""The start and the end of a branch of cycles at a period doubling.

Where a multiplier of a cycle or a fixed point passes -1, a cycle of twice the period is born. It is
the parent run through twice, plus a small multiple of that multiplier's eigenvector, which changes
its sign each time round (Kuznetsov 2004).

Kuznetsov, Y. A. (2004). Elements of Applied Bifurcation Theory, 3rd edition. Springer.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fishdyn.dynamics.cycles.branches import CycleBranch, CycleRecord
from fishdyn.numerics.kernels import Array
from fishdyn.systems.orbits.extremes import Extremes, signature_of
from fishdyn.systems.orbits.shooting_map import Orbit, ShootingMap

_NEAR = 20
"""A shrinking cycle ends at a doubling if their extremes agree within this many of the amplitudes
at which a branch is born."""


class Doubling(NamedTuple):
    """An orbit with a multiplier of -1, and the shooting map to which it belongs."""

    shooting: ShootingMap
    record: CycleRecord


def at_fixed_point(shooting: ShootingMap, point: Array) -> Doubling:
    """`point` holds the state vector and the parameter's value. Its period is one time step."""
    state = point[:-1]
    mesh = shooting.coordinates(state)[None]
    orbit = Orbit(np.zeros(1), mesh, shooting.system.time_step, float(point[-1]))
    return Doubling(shooting, CycleRecord(orbit, 0.0, Extremes(state, state, 0.0), "undetermined"))


def doublings_on(branch: CycleBranch) -> list[Doubling]:
    records = (each for each in branch.records if each.bifurcation == "period_doubling")
    return [Doubling(branch.shooting, each) for each in records]


def record_at(doubling: Doubling, twice: Orbit, neighbour: CycleRecord) -> CycleRecord:
    """The parent run `twice`, as a record of the branch beside it, with that one's `coordinate`."""
    return replace(doubling.record, orbit=twice, coordinate=neighbour.coordinate, bifurcation=None)


def end_of(branch: CycleBranch, last: CycleRecord, known: Iterable[Doubling]) -> list[CycleRecord]:
    """The record of the doubling to which a cycle is shrinking, or none if that is unknown."""
    shooting = branch.shooting
    extremes = signature_of(shooting, last.orbit, last.extremes)[:-1]

    def is_parent(doubling: Doubling) -> bool:
        record = doubling.record
        gaps = abs(signature_of(shooting, record.orbit, record.extremes)[:-1] - extremes)
        is_near = gaps.max() < _NEAR * shooting.birth_amplitude
        return bool(is_near) and 2 * record.orbit.period == last.orbit.period

    def distance(doubling: Doubling) -> float:
        return abs(doubling.record.orbit.value - last.orbit.value)

    parent = min(filter(is_parent, known), key=distance, default=None)
    doubled = parent and parent.shooting.doubled(parent.record.orbit)
    return [record_at(parent, doubled[1], last)] if parent and doubled else []
