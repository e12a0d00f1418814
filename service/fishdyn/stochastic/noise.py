"""Multiplicative noise that takes a new value at regular intervals.

Process noise stands for dx = f dt + sigma x dW (Itô), by operator splitting: the equations are
integrated without noise, and in the middle of each interval Δt the state is multiplied by a *shock*
exp(sigma √Δt Z - sigma² Δt/2), which solves the noise term alone exactly. Observation error
multiplies what a harvest rule sees by exp(sigma Z - sigma²/2). Each Z is an independent standard
normal.

Broadie, M., Glasserman, P. and Kou, S. (1997). A continuity correction for discrete barrier
options. Mathematical Finance 7(4), 325–349.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

_CONTINUITY_CORRECTION = 0.5826
"""The constant β = -ζ(1/2)/√(2π) of Broadie, Glasserman and Kou."""
_LARGEST_LOG_SHIFT = 100.0
"""The logarithm of the largest factor by which the correction moves a floor, to keep it finite."""


class Noise(NamedTuple):
    """Process noise or observation error."""

    sigmas: dict[str, float]
    """The sigma of each state that has any."""
    interval: float
    """The time between new values."""
    parameters: Mapping[str, str] = {}
    """By state, any parameter that is its sigma, and so may differ between draws. `sigmas` then has
    its central value, and the shocks are exp(sigma √Δt Z), whose median is 1."""

    def count(self, duration: float) -> int:
        """How many values each state needs in a run, counting one that begins at its very end.

        The 1e-9 keeps rounding from losing that one.
        """
        return math.floor(duration / self.interval + 1e-9) + 1


def corrected_floor(floor: float, sigma: float, interval: float) -> float:
    """The floor that shocks meet about as often as continuous noise would meet `floor`.

    Continuous noise also crosses a floor between shocks. To make up for that, the floor is raised
    by the factor exp(β sigma √Δt) (Broadie, Glasserman and Kou 1997). A negative floor is raised by
    dividing it by that factor.
    """
    shift = min(_CONTINUITY_CORRECTION * sigma * math.sqrt(interval), _LARGEST_LOG_SHIFT)
    return floor * math.exp(math.copysign(shift, floor))
