"""What a threshold hangs on: its elasticity with respect to each other parameter.

The elasticity of a threshold v with respect to a parameter q is d ln v / d ln q, the percentage by
which v changes if q rises by 1%. It is taken as the central difference

    (v(q (1 + h)) - v(q (1 - h))) / (2 h v),

where each v is located afresh in the changed model. That needs nothing but `RegimeCurve`, so it
serves every kind of system and every cause, also those that no equation defines, such as a corner
or the edge of a basin. With e the relative error of v, the error is about h² + e/h, which is least
where h is about the cube root of e.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fishdyn.diagnostics import Diagnostics
from fishdyn.dynamics.persistence.regime_follower import Ending, RegimeFollower
from fishdyn.dynamics.persistence.threshold import find_present_regime, find_threshold
from fishdyn.errors import FishdynError
from fishdyn.numerics.continuation.curve import Node
from fishdyn.systems.totals.conserved import still_conserves

_SMALLEST_STEP, _LARGEST_STEP = 1e-4, 0.02
"""The bounds of h. The first allows for a threshold whose error is larger than its estimate."""
_HEAD_START = 0.05
"""The changed regime is followed from at least this far behind the threshold, in coordinates."""
_KINK = 0.25
"""There is no derivative if the slopes on the two sides differ by more than this share of the
steeper one, or of 1 if that is less."""


class Sensitivity(NamedTuple):
    """The elasticities of one threshold."""

    elasticities: dict[str, float]
    left_out: list[str]
    """The parameters that have none, because the threshold is zero, or else jumps, has a kink or
    vanishes when they change."""


def find_sensitivity(
    follower: RegimeFollower, ending: Ending, *, from_initial: bool
) -> Sensitivity:
    """The elasticities of the threshold at `ending`, rounded to the decimals that can be trusted.

    If the same kind of threshold is found on one side only, as at an end of the range, the
    difference is one-sided.
    """
    regimes, system = follower.regimes, follower.regimes.system
    names = [name for name in system.given_parameters if name != regimes.parameter]
    value = regimes.value(ending.point[-1])
    error = regimes.value_error(value, ending.uncertainty)
    if abs(value) <= error:
        return Sensitivity({}, names)
    step = float(np.clip(np.cbrt(error / abs(value)), _SMALLEST_STEP, _LARGEST_STEP))
    decimals = math.ceil(-1.5 * math.log10(step))  # A little coarser than h².
    found = Sensitivity({}, [])
    for name in names:
        if system.parameters[name] == 0 or name in system.compiled.unmentioned:
            found.elasticities[name] = 0.0
            continue
        slopes = []
        for change in (-step, step):
            moved = _moved_threshold(follower, ending, name, 1 + change, from_initial)
            if moved is not None:
                slopes.append((moved / value - 1) / change)
        if slopes and np.ptp(slopes) <= _KINK * max(1, *map(abs, slopes)):
            found.elasticities[name] = round(float(np.mean(slopes)), decimals) + 0.0
        else:
            found.left_out.append(name)
    return found


def _moved_threshold(
    follower: RegimeFollower, ending: Ending, name: str, factor: float, from_initial: bool
) -> float | None:
    """The threshold with one parameter times `factor`, or None if none has the same cause.

    The regime is taken up just behind the ending if that can be done, and else sought anew.
    """
    regimes, system = follower.regimes, follower.regimes.system
    changed = system.with_parameters({name: factor * system.parameters[name]})
    if not still_conserves(changed, [regimes.parameter]):
        return None
    try:
        curve = replace(changed, diagnostics=Diagnostics()).regime_curve(
            regimes.parameter,
            system.typical_sizes(regimes.parameter),
            regimes.ranges[0],
            linear_scale=float(regimes.scaling.scales[-1]),
        )
        other = RegimeFollower(curve, follower.floors, follower.sign)
        moved = None
        if known := _node_behind(follower, ending):
            values = regimes.scaling.values(known.point)
            start = curve.node_at(values[:-1], values[-1])
            moved = other.follow(start) if start and other.is_acceptable(start) else None
        if moved is None or moved.cause != ending.cause:
            present = find_present_regime(other).node
            moved = find_threshold(other, present, from_initial=from_initial).ending
    except FishdynError:
        return None  # The changed model is refused, as when it no longer has the stated period.
    return curve.value(moved.point[-1]) if moved and moved.cause == ending.cause else None


def _node_behind(follower: RegimeFollower, ending: Ending) -> Node | None:
    """A regime from which continuation leads to the ending, unless runs found that ending."""
    for node in reversed(ending.traced[:-1]):
        if follower.sign * (ending.point[-1] - node.point[-1]) >= _HEAD_START:
            return node
    return ending.origin
