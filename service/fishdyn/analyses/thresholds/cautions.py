"""The warnings of a threshold: what the number leaves unsaid, and whoever acts on it needs."""

from itertools import compress

import numpy as np

from fishdyn.analyses import verdicts
from fishdyn.analyses.outputs import in_words
from fishdyn.analyses.thresholds.ranges import furthest_behind
from fishdyn.analyses.thresholds.schema import ThresholdsRequest, ThresholdsResult
from fishdyn.analyses.thresholds.summary import Facts
from fishdyn.dynamics.equilibria.search import find_equilibria
from fishdyn.dynamics.persistence.limit import FALLEN_SHARE, Limit, LimitSearch
from fishdyn.dynamics.persistence.loss import Finding
from fishdyn.dynamics.persistence.regime_follower import Ending, RegimeFollower
from fishdyn.dynamics.persistence.threshold import PresentRegime, ThresholdSearch
from fishdyn.numerics.continuation.curve import Node
from fishdyn.numerics.kernels import Array, Flags
from fishdyn.presentation import wording
from fishdyn.terms import Cause

_MARGIN_SHARE = 0.99
"""The stocks bear less than their regime if they are lost with under this share of its margin."""

_STOP_REASONS = {
    "reach": "a stock is then too small or too large to follow",
    "stalled": "the equations are singular or undefined there",
    "budget": "it had taken too many steps",
    "stopped": "beyond it the stability is lost in rounding",
}


class Cautions:
    """Warns after each step of the search, and keeps in `facts` what the summary needs to know."""

    def __init__(self, request: ThresholdsRequest, follower: RegimeFollower) -> None:
        self.facts = Facts()
        self._request = request
        self._follower = follower
        self._regimes = follower.regimes
        self._system = follower.regimes.system
        self._warn = self._system.diagnostics.warn

    def warn_of_present_regime(self, present: PresentRegime) -> None:
        """Warns if the stocks may be in another regime than the one chosen, or a better exists."""
        if present.node is None:
            return
        if present.missed and not self._request.from_initial:
            self._warn(
                "initial_outside_basin",
                "The run from `initial` does not reach the stable regime with every stock. The "
                "threshold is that regime's, and is no guide to what these stocks can bear: "
                "the verdict says that.",
            )
        state = self._state(present.node.point)
        if present.reached and self._follower.is_acceptable(present.node):
            self._warn_of_larger_regime(state, present.stable)
        if not present.reached and len(present.stable) > 1:
            self.facts.has_other_regime = True
            self._warn(
                "several_regimes",
                f"There are {len(present.stable)} stable regimes. The one with the largest stocks, "
                f"{self._sizes(state)}, was followed. `initial` chooses another.",
            )

    def warn_of_search(self, search: ThresholdSearch) -> None:
        """Warns of what the search could not find or could not decide."""
        if search.only_another_regime:
            self.facts.has_other_regime = True
            self._warn(
                "several_regimes",
                "Another stable regime is above the floor. An `initial` near it gives its "
                "threshold.",
            )
        if search.undecided_at is not None:
            self._warn(
                "basin_undetermined",
                f"At {self._setting(search.undecided_at)} the run from `initial` lost no stock, "
                "but had not reached the regime when it was ended. It was counted as surviving.",
            )
        if search.never_survives:
            self._warn(
                "no_regime",
                "There is a stable regime, but the stocks given as `initial` do not safely reach "
                "it.",
            )
        if search.ending and search.ending.stop_reason in _STOP_REASONS:
            where = self._setting(self._regimes.value(search.ending.point[-1]))
            why = _STOP_REASONS[search.ending.stop_reason]
            self._warn("search_stopped", f"The regime was followed only to {where}, because {why}.")

    def warn_of_losses(self, cause: Cause, lost: list[str] | None) -> None:
        """Warns if it is unclear what becomes of the stocks past the threshold."""
        if cause == "discontinuity" and self._system.compiled.conditions:
            self._warn(
                "no_firing",
                "At the threshold the stocks only just reach a pulse's condition, or only just "
                "get clear of it. Past it the pulses fire in another pattern, or not at all.",
            )
        elif cause == "discontinuity":
            self._warn_of_switch()
        if lost is None:
            detail = "Runs past the threshold did not show which stocks vanish, so `lost` is empty."
            self._warn("lost_undetermined", detail)
        if self._system.has_state_switch and not (lost or cause in ("floor", "unbounded")):
            self._warn_of_switch()

    def warn_of_missing_elasticities(self, names: list[str]) -> None:
        if names:
            detail = (
                f"There is no elasticity for {wording.listing(names)}: the threshold is zero, or a "
                "small change makes it jump, bend sharply or vanish. Try other values in a sweep."
            )
            self._warn("no_elasticity", detail)

    def warn_of_result(self, result: ThresholdsResult, node: Node | None, ending: Ending) -> None:
        """Warns where the regime's margin, or its lack of a threshold, is not what it seems."""
        request, status = self._request, result.status
        if status == "none_in_range" and result.searched[0] == result.searched[1]:
            detail = f"The range has no room for {request.parameter} to go {request.direction}."
            self._warn("empty_range", detail)
        past_tipping_point = status == "exceeded" and ending.cause != "floor"
        if node is not None and past_tipping_point and not self._follower.is_acceptable(node):
            self.facts.under_floor = self._under_floor(node)
            self._warn("under_floor", self.facts.under_floor)

    def warn_of_verdict(
        self, result: ThresholdsResult, present: PresentRegime, search: LimitSearch, limit: Limit
    ) -> None:
        """Warns where the verdict's runs show that the regime's status looks safer than it is."""
        if present.node is None or result.status == "no_stable_regime":
            return
        self._warn_of_earlier_collapse(search, limit.now)
        worst = limit.past if limit.now.persists else limit.now
        if worst is None or worst.outcome != "collapses" or result.status == "exceeded":
            return
        if result.status == "none_in_range" and worst.reason == "depleted":
            cause = verdicts.cause(search.rule, worst, with_share=False)
            detail = f"The regime has no tipping point ahead, but in this range {cause}."
            self._warn("depleted", detail, "caution" if limit.now.persists else None)
        elif present.reached and limit.is_abrupt and not self._request.from_initial:
            self._warn_of_weak_start(result, limit)

    def warn_of_absence(self, present: Node | None) -> None:
        """Says what there is at the current value, in place of an acceptable regime."""
        if self._system.has_state_switch:
            self._warn(
                "switching",
                "A step(), a condition or an on/off rule may hold the stocks at its switch in a "
                "way that was not followed, and so has no threshold here: the verdict says "
                "whether they last.",
            )
        if present is not None:
            self._warn("no_regime", self._under_floor(present))
        elif self._system.has_steady_states and (detail := self._other_steady_states()):
            self._warn("no_regime", detail)

    def _other_steady_states(self) -> str | None:
        """Describes the steady states, where none is stable with every stock present."""
        residual = self._system.steady_residual(self._request.parameter)
        found = find_equilibria(residual, self._system.typical_sizes(), {}, prove=False).equilibria
        if stable := [each.point[:-1] for each in found if each.stability == "stable"]:
            fullest = self._sizes(max(stable, key=np.count_nonzero))
            return f"The stocks can settle at {fullest}, where one is absent."
        if not found:
            return (
                "There is no steady state at all: the stocks collapse or grow without end. Check "
                "`direction`, and move a state that only adds up into `catch`."
            )
        if all(each.isolated for each in found):
            return None
        return "The steady states form a line, as when a total is conserved. Eliminate a state."

    def _warn_of_switch(self) -> None:
        self._warn(
            "switching",
            "Past the threshold a step(), a condition or an on/off rule may hold the stocks at its "
            "switch, with none lost, or they may move to another regime: a trajectory shows which.",
        )

    def _warn_of_larger_regime(self, state: Array, stable: list[Node]) -> None:
        others = self._state(np.array([node.point for node in stable]))
        for other in others[np.argsort(-others.sum(axis=1))]:
            if fall := self._fall(other, state, self._system.populations):
                before, after = fall
                self.facts.larger_regime = (
                    f"The stocks given as `initial` settle at only {after}, although a regime with "
                    f"{before} is stable too. A `floor` between them asks about that one."
                )
                self._warn("lower_regime", self.facts.larger_regime)
                return

    def _warn_of_earlier_collapse(self, search: LimitSearch, now: Finding) -> None:
        """Warns if the present regime is what a collapse has left, as where a few fish migrate in.

        Where the parameter moves down, only the stocks on which it acts count. Less of a harvest
        helps its stock, and it is no collapse that the stock's rival then falls.
        """
        system, request, stocks = self._system, self._request, search.rule.stocks
        furthest = furthest_behind(system, request)
        if request.direction == "down":
            driven = set(compress(system.states, system.compiled.driven_by(request.parameter)))
            stocks = [n for n in stocks if not driven.isdisjoint(system.compiled.states_in(n))]
        if furthest is not None and (fall := search.past_collapse(now, furthest, stocks)):
            before = wording.settings(
                system, {n: float(f"{x:.3g}") for n, x in fall.before.items()}
            )
            after = wording.settings(system, {name: now.means[name] for name in fall.before})
            self.facts.earlier_collapse = (
                f"The stocks are already past a tipping point: a regime with about {before} is "
                f"lost at {self._setting(fall.value)}, and the present one has only {after}."
            )
            self._warn("already_tipped", self.facts.earlier_collapse)

    def _warn_of_weak_start(self, result: ThresholdsResult, limit: Limit) -> None:
        """Warns if the stocks at `initial` collapse under a change that their regime bears."""
        low, high = result.searched
        margin = high - low if result.margin is None else result.margin
        if not limit.now.persists or limit.past_value is None:
            return
        if abs(limit.past_value - result.current) < _MARGIN_SHARE * margin:
            self._warn(
                "initial_bears_less",
                "The stocks given as `initial` cannot bear all of the regime's margin: the "
                "verdict's `limit` says how much they can.",
            )

    def _fall(self, before: Array, after: Array, stocks: Flags) -> list[str]:
        """The sizes before and after, in words, of those `stocks` that have collapsed, if any."""
        fallen = np.flatnonzero(stocks & (after < FALLEN_SHARE * before))
        sizes = [{self._system.states[i]: state[i] for i in fallen} for state in (before, after)]
        return [wording.settings(self._system, each) for each in sizes if each]

    def _under_floor(self, node: Node) -> str:
        names = list(dict.fromkeys([*self._system.states, *self._request.floor]))
        values = self._regimes.lows([node], names)[0].tolist()
        lows = wording.settings(self._system, dict(zip(names, values, strict=True)))
        return f"There is a stable regime, but with {lows} it is under its floor."

    def _state(self, points: Array) -> Array:
        return self._regimes.scaling.values(points)[..., :-1]

    def _sizes(self, state: Array) -> str:
        return in_words(self._system, state, {})

    def _setting(self, value: float) -> str:
        return wording.setting(self._system, self._request.parameter, value)
