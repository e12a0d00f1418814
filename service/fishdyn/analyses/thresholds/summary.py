"""A threshold in words: the verdict, and then the regime if that differs."""

from dataclasses import dataclass

from fishdyn.analyses import verdicts
from fishdyn.analyses.thresholds.schema import Threshold, ThresholdsRequest, ThresholdsResult
from fishdyn.diagnostics import WarningCode
from fishdyn.dynamics.persistence.limit import Limit
from fishdyn.dynamics.persistence.loss import LossRule
from fishdyn.presentation import wording
from fishdyn.terms import Cause

_EVENTS: dict[Cause, str] = {
    "fold": "the steady state disappears",
    "cycle_fold": "the {cycle} disappears",
    "hopf": "the steady state gives way to oscillations",
    "period_doubling": "the {cycle} stops repeating each period",
    "torus": "the {cycle} gives way to longer swings",
    "transcritical": "the regime gives way to another",
    "pitchfork": "the regime splits in two",
    "boundary": "a stock is driven to zero",
    "basin": "the stocks given as `initial` no longer reach the stable regime",
    "discontinuity": "the regime meets a switch in the equations",
}
_EVENTS_OF_STEADY_STATES = _EVENTS | {
    "period_doubling": "the steady state gives way to alternate high and low steps",
    "torus": _EVENTS["hopf"],
}
_REMARKS: dict[WarningCode, str] = {
    "initial_outside_basin": "The stocks given as `initial` do not reach that regime.",
    "initial_bears_less": "The stocks given as `initial` cannot bear all of that change.",
    "catch_not_subtracted": "Check that each `catch` is also subtracted in its equation.",
    "overflow": "But the equations overflow, so this may be wrong.",
}
_WHY_NO_REGIME: list[WarningCode] = ["no_regime", "overflow", "switching", "short_period"]
_ENDLESS = 1e5
"""A default range that reaches this many times the current value has in effect no end."""
_SAME_VALUE = 1e-3
"""A threshold within this share of the limit is not worth a sentence of its own."""


@dataclass
class Facts:
    """What the summary says beyond the result's fields. An empty sentence does not apply."""

    has_other_regime: bool = False
    """Whether there is a stable regime that the stocks may not be in."""
    earlier_collapse: str = ""
    """The sentence that says that the stocks are already past a tipping point."""
    larger_regime: str = ""
    """The sentence that says that `initial` misses a regime with much larger stocks."""
    under_floor: str = ""
    """The sentence that says that the present regime is under its floor."""


@dataclass
class Wording:
    """The sentences of one answer."""

    rule: LossRule
    request: ThresholdsRequest
    result: ThresholdsResult
    limit: Limit
    ends: list[float]
    """The range of the parameter."""
    at_threshold: list[str]
    """The states that reach their floor, zero or infinity at the regime's threshold."""
    facts: Facts

    def summary(self) -> str:
        facts, system = self.facts, self.rule.system
        sentences = [self.verdict(), facts.earlier_collapse, facts.larger_regime]
        if not self._regime_agrees():
            sentences.append(self._regime())
        sentences += [*wording.remarks(system.diagnostics, _REMARKS), self._sensitivity()]
        return " ".join(filter(None, sentences))

    def verdict(self) -> str:
        """The outcome and the limit. The first sentence is safe to read alone."""
        rule, limit, name = self.rule, self.limit, self.request.parameter
        now, is_up = self._amount(self.result.current), self.request.direction == "up"
        behind, ahead = self.ends if is_up else self.ends[::-1]
        if limit.now.outcome == "unknown" and limit.now.reason != "no_margin":
            doubt = verdicts.cause(rule, limit.now)
            return f"At {name} = {now} {verdicts.not_known(rule)}: {doubt}."
        if not limit.now.persists:
            text = f"{name} = {now} is not safe: {verdicts.cause(rule, limit.now)}."
            if limit.value is not None:
                gap = self._amount(abs(limit.value - self.result.current))
                return f"{text} It is {gap} past the limit of {self._amount(limit.value)}."
            if behind == self.result.current or limit.now.outcome == "unknown":
                return text
            return f"{text} Nor is any {self._values_tried(behind)}."
        lasting = verdicts.capitalised(verdicts.lasting(rule)) + self._manner()
        move = "rise" if is_up else "fall"
        if limit.value is None or limit.past is None:
            if ahead == self.result.current:
                return f"{lasting} at {name} = {now}, and the range has no room for it to {move}."
            return f"{lasting} at {name} = {now}, and at every {self._values_tried(ahead)}."
        gap = self._amount(abs(limit.value - self.result.current))
        text = f"{lasting}: {name} can {move} from {now} to {self._amount(limit.value)}"
        event = verdicts.cause(rule, limit.past, with_share=False)
        threshold = self.result.threshold
        if limit.is_threshold and threshold and threshold.cause in ("fold", "cycle_fold"):
            event = f"{self._change(threshold.cause)} and {event}"
        elif limit.past.outcome == "unknown":
            event = f"nothing is known, since {event}"
        return f"{text}, a margin of {gap}. Past that, {event}."

    def _values_tried(self, end: float) -> str:
        """Names the end of the range, unless it only stands for no end."""
        is_higher = end > self.result.current
        if self.request.range is None and abs(end) > _ENDLESS * max(abs(self.result.current), 1):
            return f"{'higher' if is_higher else 'lower'} value that was tried"
        return f"value that was tried, {'up' if is_higher else 'down'} to {self._amount(end)}"

    def _manner(self) -> str:
        """What a manager would not expect of stocks that last."""
        if self.rule.system.compiled.unsubtracted:
            return ", but a catch may not be taken from its stock"
        if self.facts.earlier_collapse or self.facts.larger_regime:
            return ", but only at a low level"
        return "" if self.limit.now.at_rest else ", with swings"

    def _regime_agrees(self) -> bool:
        """Whether the regime's status and threshold say the same as the verdict."""
        limit, threshold, status = self.limit, self.result.threshold, self.result.status
        if limit.now.outcome == "unknown":
            return False
        if limit.value is None or threshold is None:
            return limit.value is None and limit.now.persists and status == "none_in_range"
        is_same = abs(threshold.value - limit.value) <= _SAME_VALUE * abs(limit.value)
        return is_same and (status == "within") == limit.now.persists

    def _regime(self) -> str:
        """What `status` and `threshold` are about, where they differ from the verdict."""
        request, result, facts = self.request, self.result, self.facts
        name, is_up = request.parameter, request.direction == "up"
        behind = self._amount(result.searched[0 if is_up else 1])
        if result.status == "no_stable_regime":
            wanted = "every stock present" + (" and above its floor" if request.floor else "")
            if facts.has_other_regime:
                wanted += ", other than one that the stocks may not be in,"
            now = self._amount(result.current)
            back = f", or {'down' if is_up else 'up'} to {behind}" if behind != now else ""
            why = wording.quotations(self.rule.system.diagnostics, _WHY_NO_REGIME)
            text = f"No stable regime with {wanted} was found at {name} = {now}{back}."
            if self.limit.now.persists:
                sought = "steady state" if self.rule.system.has_steady_states else self._cycle
                text = (
                    f"The status `no_stable_regime` says only that no stable {sought} with "
                    f"{wanted} was found."
                )
            return " ".join([text, *why])
        if result.threshold is None:
            return (
                "The status `none_in_range` says only that a stable regime goes on, and not that "
                "a stock lasts."
            )
        where = f"{name} = {self._amount(result.threshold.value)}"
        text = f"The `threshold` of {where} is about the stable regime alone"
        if facts.under_floor:
            return f"{text}. {facts.under_floor}"
        return f"{text}: there {self._event(result.threshold)}."

    def _event(self, threshold: Threshold) -> str:
        """The clause that says what happens to the regime at its threshold."""
        states = self.at_threshold
        if threshold.cause == "floor":
            floor = wording.amount(self.rule.system, states[0], self.request.floor[states[0]])
            return f"{states[0]} falls below its floor of {floor}"
        if threshold.cause == "unbounded":
            return f"{wording.listing(states)} can grow without bound"
        if not threshold.lost:
            return self._change(threshold.cause)
        verb = "dies" if len(threshold.lost) == 1 else "die"
        loss = f"{wording.listing(threshold.lost)} {verb} out"
        if states and threshold.cause != "basin":  # The regime itself shrinks to nothing.
            return loss
        return f"{self._change(threshold.cause)} and {loss}"

    def _change(self, cause: Cause) -> str:
        """What becomes of the regime, whatever stocks are lost with it."""
        events = _EVENTS_OF_STEADY_STATES if self.rule.system.has_steady_states else _EVENTS
        return events[cause].format(cycle=self._cycle)

    @property
    def _cycle(self) -> str:
        """The name of a regime that repeats. One of reviews or pulses has no seasons."""
        model = self.rule.system.model
        return "seasonal cycle" if model.schedules or model.period else "regime"

    def _sensitivity(self) -> str:
        """Names the parameter with the largest elasticity, and any that matter as much."""
        threshold = self.result.threshold
        elasticities = (threshold.elasticities if threshold else None) or {}
        largest = max(map(abs, elasticities.values()), default=0.0)
        if not largest:
            return ""
        most = [n for n, each in elasticities.items() if abs(each) >= (1 - _SAME_VALUE) * largest]
        change = elasticities[most[0]]
        return (
            f"The regime's threshold hangs most on {wording.listing(most, 3)}: 1% more of "
            f"{most[0]} makes it {abs(change):.3g}% {'larger' if change > 0 else 'smaller'}."
        )

    def _amount(self, value: float) -> str:
        return wording.amount(self.rule.system, self.request.parameter, value)
