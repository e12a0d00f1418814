"""The lists of words that the engine and the answers share.

They are here so that the engine imports no route, and a route's schema none of the engine.
"""

from typing import Literal

Stability = Literal["stable", "unstable", "semi_stable", "neutral", "undetermined"]
"""Whether runs that start near a regime return to it."""

EquilibriumType = Literal[
    "node",
    "degenerate_node",
    "focus",
    "saddle",
    "saddle_focus",
    "center",
    "non_hyperbolic",
    "singular",
]
"""The shape of the flow near an equilibrium, from its eigenvalues."""

Trend = Literal["increasing", "decreasing", "stationary", "undefined"]
"""Which way the state moves on an interval of a phase line."""

LocalType = Literal[
    "fold",
    "transcritical",
    "pitchfork",
    "hopf",
    "boundary",
    "cycle_fold",
    "period_doubling",
    "torus",
]
"""A bifurcation that can be recognised from the regime at which it happens."""

PointType = Literal[LocalType, "homoclinic"]
"""A special point of a bifurcation diagram."""

Criticality = Literal["supercritical", "subcritical", "undetermined"]
"""Whether what is born where a steady state starts to oscillate is stable (supercritical)."""

BranchEnd = Literal[
    "range",
    "closed",
    "boundary",
    "unbounded",
    "vanishing",
    "discontinuity",
    "stalled",
    "budget",
    "hopf",
    "homoclinic",
    "long_period",
    "joined",
    "bogdanov_takens",
    "period_doubling",
]
"""Why a branch of a diagram goes no further."""

Cause = Literal[LocalType, "floor", "basin", "unbounded", "discontinuity"]
"""How a stable regime is lost at a threshold."""

VerdictOutcome = Literal["persists", "collapses", "unknown"]
"""Whether the stocks last under a harvest."""

Loss = Literal["dies_out", "floor", "depleted", "no_recovery"]
"""How a stock is lost."""

Doubt = Literal[
    "no_margin",
    "undecided",
    "unbounded",
    "negative_pulse",
    "unreliable_fit",
    "no_stocks",
    "failed_draws",
]
"""Why it is not known whether the stocks last."""

Reason = Literal["no_loss", "risk", Loss, Doubt, Cause]
"""What a verdict rests on or, for a threshold whose stocks persist, what happens at its limit."""

RiskOf = Literal["collapse", "loss"]
"""What a level search counts: a fall to a floor during the run, or a loss as a verdict means it."""

CurveType = Literal["fold", "transcritical", "hopf"]
"""The bifurcation that holds all along a curve in two parameters."""

CurvePointType = Literal["cusp", "bogdanov_takens", "generalized_hopf"]
"""A bifurcation of codimension two, which is a special point of such a curve."""

FateType = Literal["equilibrium", "cycle", "extinction", "unbounded", "undetermined"]
"""Where a long run ends."""

ArcType = Literal["minimum", "maximum", "interior", "closed"]
"""Where the control is on a stretch of an optimal path. In a `closed` season it has no effect."""

Role = Literal["time", "catch", "index", "effort", "se", "stock", "series", "value", "ignored"]
"""What a column of a user's file is read as."""
