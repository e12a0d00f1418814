"""Whether the stocks last, and how far a parameter can go before they or their regime are lost.

The methods are in `fishdyn.dynamics.persistence`: `threshold` for the regime, and `limit` for the
verdict. This module checks the request, and turns what they found into the answer.
"""

import numpy as np

from fishdyn.analyses.outputs import outputs_at
from fishdyn.analyses.thresholds.cautions import Cautions
from fishdyn.analyses.thresholds.ranges import regimes_in_range
from fishdyn.analyses.thresholds.schema import (
    Status,
    Threshold,
    ThresholdsRequest,
    ThresholdsResult,
)
from fishdyn.analyses.thresholds.summary import Wording
from fishdyn.analyses.verdicts import verdict_of
from fishdyn.diagnostics import Diagnostics
from fishdyn.dynamics.persistence.limit import Limit, LimitSearch
from fishdyn.dynamics.persistence.regime_follower import Ending, RegimeFollower
from fishdyn.dynamics.persistence.sensitivity import find_sensitivity
from fishdyn.dynamics.persistence.stocks import vanishing_stocks
from fishdyn.dynamics.persistence.threshold import find_present_regime, find_threshold, lost_stocks
from fishdyn.schemas.common import caveats
from fishdyn.schemas.verdict import ThresholdVerdict
from fishdyn.systems.system import System
from fishdyn.systems.totals.lasting import lasting_system
from fishdyn.terms import Reason


@np.errstate(all="ignore")
def analyse(request: ThresholdsRequest) -> ThresholdsResult:
    system = lasting_system(request.model, Diagnostics(), [request.parameter], request.floor)
    _check(system, request)
    regimes = regimes_in_range(system, request, request.range)
    follower = RegimeFollower(regimes, request.floor, 1 if request.direction == "up" else -1)
    cautions = Cautions(request, follower)
    present = find_present_regime(follower)
    cautions.warn_of_present_regime(present)
    search = find_threshold(follower, present.node, from_initial=request.from_initial)
    cautions.warn_of_search(search)
    ending = search.ending
    result = _result(follower, ending, _threshold(follower, ending, cautions))
    if ending and result.status != "no_stable_regime":
        cautions.warn_of_result(result, present.node, ending)
    elif not search.never_survives:
        cautions.warn_of_absence(present.node)
    if request.sensitivity and ending and result.threshold:
        sensitivity = find_sensitivity(follower, ending, from_initial=request.from_initial)
        result.threshold.elasticities = sensitivity.elasticities
        cautions.warn_of_missing_elasticities(sensitivity.left_out)

    runs = LimitSearch(follower, present.node, ending)
    limit = runs.find(result.threshold.value if result.threshold else None)
    cautions.warn_of_verdict(result, present, runs, limit)
    ends, states = list(regimes.ranges[0]), ending.states if ending else []
    words = Wording(runs.rule, request, result, limit, ends, states, cautions.facts)
    verdict = verdict_of(runs.rule, limit.now, words.verdict())
    verdict.reason = _reason(limit, result.threshold)
    result.verdict = ThresholdVerdict(**vars(verdict), limit=limit.value)
    result.warnings = caveats(system.diagnostics)
    result.summary = words.summary()
    return result


def _reason(limit: Limit, threshold: Threshold | None) -> Reason:
    """For stocks that persist, what happens at their limit. For others, why they do not."""
    if not (limit.now.persists and limit.past):
        return limit.now.reason
    return threshold.cause if threshold and limit.is_threshold else limit.past.reason


def _check(system: System, request: ThresholdsRequest) -> None:
    system.check_parameter(request.parameter)
    system.check_levels("floor", request.floor)
    if request.from_initial:
        system.initial_state()
    elif request.model.initial and not system.has_initial:
        detail = "`initial` lacks a state, so no run from it was tried."
        system.diagnostics.warn("no_effect", detail)
    system.require_regimes()


def _threshold(
    follower: RegimeFollower, ending: Ending | None, cautions: Cautions
) -> Threshold | None:
    """The threshold at an ending, if the regime is lost there."""
    if ending is None or ending.cause is None:
        return None
    regimes, system = follower.regimes, follower.regimes.system
    value = regimes.value(ending.point[-1])
    lost = lost_stocks(follower, ending)
    cautions.warn_of_losses(ending.cause, lost)
    state = regimes.scaling.values(ending.point)[:-1]
    return Threshold(
        value=value,
        cause=ending.cause,
        state=system.named(state),
        outputs=outputs_at(system, state, {regimes.parameter: value}),
        lost=vanishing_stocks(system, lost or []),
        precision=regimes.value_error(value, ending.uncertainty),
    )


def _result(
    follower: RegimeFollower, ending: Ending | None, threshold: Threshold | None
) -> ThresholdsResult:
    """The answer without its words. A margin within the threshold's precision is 0."""
    regimes, current = follower.regimes, follower.current_value
    low, high = regimes.ranges[0]
    below, above = [low, current], [current, high]
    behind, ahead = (below, above) if follower.sign > 0 else (above, below)
    status: Status = "no_stable_regime"
    margin = None
    searched = behind
    if threshold:
        margin = follower.sign * (threshold.value - current)
        margin = margin if abs(margin) > threshold.precision else 0.0
        status = "within" if margin > 0 else "exceeded"
        searched = ahead if margin > 0 else behind
    elif ending:
        followed_to = regimes.value(ending.point[-1])
        searched = sorted([current, followed_to])
        if follower.sign * (followed_to - current) >= -regimes.value_error(current, 0.0):
            status = "none_in_range"
    return ThresholdsResult(
        summary="",
        warnings=[],
        parameter=regimes.parameter,
        status=status,
        current=current,
        margin=margin,
        threshold=threshold,
        searched=searched,
    )
