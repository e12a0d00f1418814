"""The search for a threshold: the value of a parameter at which the stocks' regime is lost.

This is about the regime. Whether given stocks last is the question of `limit`, which takes this
threshold as its proposal. The search has three steps, each a function here.

1. `find_present_regime` chooses the stable regime that the stocks are in at the current value.
2. `find_threshold` follows it ahead (`regime_follower`) or, if it is absent or under a floor, looks
   for the threshold behind (`looking_back`). It can also require that the run from `initial`
   reaches the regime (`survival`).
3. `lost_stocks` says which stocks vanish past the threshold (`survival`).
"""

from typing import NamedTuple

from fishdyn.dynamics.persistence.looking_back import BackwardSearch, back_to_floor
from fishdyn.dynamics.persistence.regime_follower import Ending, RegimeFollower
from fishdyn.dynamics.persistence.survival import (
    SurvivalSearch,
    arrivals,
    runner_for,
    stocks_lost_past,
)
from fishdyn.numerics.continuation.curve import Node


class PresentRegime(NamedTuple):
    """The regime that the stocks are taken to be in, and how it was chosen."""

    node: Node | None
    """None if there is no stable regime with every stock."""
    stable: list[Node]
    """All the stable regimes with every stock, at the current value."""
    reached: bool = False
    """Whether the run from `initial` reaches `node`."""
    missed: bool = False
    """Whether that run is known to reach none of them."""


class ThresholdSearch(NamedTuple):
    """What the search for a threshold found."""

    ending: Ending | None
    """Where the acceptable regime ends. None if there is none that the stocks could be in."""
    only_another_regime: bool = False
    """Whether the present regime is under a floor, while another is acceptable at this value."""
    never_survives: bool = False
    """Whether there is an acceptable regime, but the run from `initial` fails at every value tried
    on it at or behind the current one."""
    undecided_at: float | None = None
    """The first value at which that run was too slow to tell. It counted as surviving."""


def find_present_regime(follower: RegimeFollower) -> PresentRegime:
    """The stable regime that the run from `initial` reaches, or else that with the largest stocks.

    Regimes are compared by the sum of their states' coordinates. For populations that amounts to
    the product of their sizes, so the units do not matter.
    """
    regimes, value = follower.regimes, follower.current_value
    stable = list(filter(follower.is_stable, regimes.solutions(value)))
    largest = max(stable, key=lambda node: node.point[:-1].sum(), default=None)
    if not (stable and regimes.system.has_initial):
        return PresentRegime(largest, stable)
    (arrival,) = arrivals(regimes, runner_for(regimes.system, {}), {value: stable})
    if arrival.regime is not None:
        return PresentRegime(arrival.regime, stable, reached=True)
    return PresentRegime(largest, stable, missed=arrival.decided)


def find_threshold(
    follower: RegimeFollower, present: Node | None, *, from_initial: bool
) -> ThresholdSearch:
    """Finds where the acceptable regime ends, ahead of the current value or behind it.

    With `from_initial` the run from `initial` must also survive. Without it, if the present regime
    is under a floor, no threshold ahead is returned: that would be another regime's, and would make
    the stocks look safe.
    """
    current = follower.regimes.coordinate(follower.current_value)
    ending: Ending | None
    if present is None:
        ending = BackwardSearch(follower).run()
    elif follower.is_acceptable(present):
        ending = follower.follow(present)
    elif from_initial:
        at_floor = back_to_floor(follower, present)
        ending = BackwardSearch(follower).run() or at_floor
    else:
        ending = back_to_floor(follower, present)
        if ending is None:
            ending = BackwardSearch(follower).run()
            if ending and (not ending.cause or follower.sign * (ending.point[-1] - current) > 0):
                return ThresholdSearch(None, only_another_regime=True)
    if not from_initial or ending is None or ending.origin is None:
        return ThresholdSearch(ending)
    survival = SurvivalSearch(follower, ending)
    ending = survival.threshold()
    return ThresholdSearch(ending, never_survives=not ending, undecided_at=survival.undecided_at)


def lost_stocks(follower: RegimeFollower, ending: Ending) -> list[str] | None:
    """The stocks that vanish just past an ending, or None if that could not be determined."""
    if ending.cause in ("floor", "unbounded"):
        return []
    if ending.states or ending.cause == "basin":
        lagged = follower.regimes.system.compiled.lagged
        return [name for name in ending.states if name not in lagged]
    must_leave = ending.cause == "cycle_fold"
    return stocks_lost_past(follower.regimes, ending.point, follower.sign, must_leave=must_leave)
