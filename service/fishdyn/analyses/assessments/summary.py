"""The sentences about an assessment. The first gives the status and the advice, or refuses to."""

import math

from fishdyn.analyses.assessments.influence import Influence
from fishdyn.analyses.assessments.schema import (
    AssessmentsResult,
    Credible,
    Probabilities,
    Rebuilding,
)
from fishdyn.analyses.assessments.study import Study
from fishdyn.assessment.state_space.projection import LONGEST_REBUILDING
from fishdyn.presentation import wording

_STATUS = {
    (True, True): "overfished, and being overfished",
    (True, False): "overfished, but not being overfished",
    (False, True): "not overfished, but being overfished",
    (False, False): "not overfished, and not being overfished",
}
"""By whether B is under Bmsy, and whether F is over Fmsy."""
_REMEDIES = (
    "It may help to leave out a doubtful index, to give `priors` or a `resilience` from other "
    "knowledge, or to try another model."
)
_PERIODS = {"year": 1, "quarter": 4, "month": 12, "week": 52.18}
"""How many there are in a year."""


def status_of(chances: Probabilities, *, reliable: bool) -> str:
    return _STATUS[chances.under_bmsy > 0.5, chances.overfishing > 0.5] if reliable else "unknown"


def quoted(indices: list[str]) -> str:
    return wording.listing(f"'{name}'" for name in indices)


def answer_without(study: Study, influence: Influence, *, with_catch: bool) -> str:
    """What the answer would be without an index, as a sentence that lacks its full stop."""
    chances, catch = influence.without.probabilities, influence.without.catch
    text = (
        f"The answer hangs on {quoted(influence.names)}, without which the stock would be "
        f"{_status_with_chances(chances)}"
    )
    if not with_catch:
        return text
    amount = f"{_amount(study, catch)} a {_period(study)}" if catch else "no catch"
    return f"{text}, and the advice would be {amount}, if that fit passed its own checks"


def summary(study: Study, result: AssessmentsResult, influences: list[Influence]) -> str:
    words = _Words(study, result)
    if not result.reliable:
        failed = [check for check in result.checks if check.passed is False]
        reasons = " ".join(each.detail for each in failed if each.rejects or each.name == "priors")
        opening = (
            "Not reliable: this assessment gives no advice, and no figure in it is to be used."
        )
        doubt = "That does not show the stock to be safe."
        if result.probabilities.under_limit > 0.5:
            doubt = "As far as it goes, it points to a stock that is under its limit."
        return f"{opening} {reasons} {doubt} {_REMEDIES}"
    sentences = [
        words.opening(influences),
        *words.alternatives(),
        words.estimates(),
        *words.priors(),
    ]
    if cautions := [check.detail for check in result.checks if check.passed is False]:
        sentences += ["Take care:", *cautions]
    return " ".join(sentences)


class _Words:
    """The sentences about a reliable assessment."""

    def __init__(self, study: Study, result: AssessmentsResult) -> None:
        self._study, self._result, self._advice = study, result, result.advice
        self._catches = {each.name: each for each in result.projections.catches}
        self._period = _period(study)

    def _amount(self, catch: float) -> str:
        return _amount(self._study, catch)

    def _risk(self, name: str) -> str:
        return _chance(self._catches[name].risk[-1])

    def opening(self, influences: list[Influence]) -> str:
        advice, lead = self._advice, "By the best estimate"
        if hopeful := [name for each in influences if each.hopeful for name in each.names]:
            lead = f"The outlook is much worse without {quoted(hopeful)}, but with every index"
        status = f"{lead} the stock is {_status_with_chances(self._result.probabilities)}"
        aim = (
            f"the risk of being at or under {advice.limit:g} Bmsy within "
            f"{wording.counted(advice.horizon, self._period)} to {100 * advice.risk:g}%"
        )
        start = f"{advice.time:.7g}"
        if (interim := self._study.request.interim_catch) is not None:
            start += f", after {self._amount(interim)} in {self._result.history.time[-1]:.7g},"
        if not advice.at_risk:
            return f"{status}, and no catch from {start} keeps {aim}, so the advice is no catch."
        catch = f"{self._amount(self._catches[advice.use or ''].catch)} a {self._period}"
        doubt = ", if the model is right"
        if failed := sum(check.passed is False for check in self._result.checks):
            degree = "" if influences else ", slightly"
            doubt += f" (it failed {wording.counted(failed, 'check')}{degree})"
        return f"{status}, and a catch of at most {catch} from {start} keeps {aim}{doubt}."

    def alternatives(self) -> list[str]:
        advice, catches = self._advice, self._catches
        sentences = []
        if advice.rebuilding:
            sentences.append(f"Even with none the risk is {self._risk('none')}.")
            sentences.append(self._rebuilding(advice.rebuilding))
        elif advice.use == "fractile_rule":
            sentences.append(
                "That is the ICES rule's catch, which is the one to use here, since it is under "
                f"the {self._amount(catches['at_risk'].catch)} that would just meet the risk."
            )
        labels = {"present": "the present catch", "at_fmsy": "the catch at Fmsy"}
        if advice.use != "fractile_rule":
            labels["fractile_rule"] = "the ICES rule's"
        risks = (
            f"{label} of {_figure(catches[name].catch)} risks {self._risk(name)}"
            for name, label in labels.items()
        )
        return [*sentences, f"If held for as long, {wording.listing(risks)}."]

    def _rebuilding(self, rebuilding: Rebuilding) -> str:
        def when(periods: int | None) -> str:
            if periods is None:
                return f"not within {LONGEST_REBUILDING} {self._period}s"
            time = self._advice.time + periods * self._advice.period
            return f"in {time:.7g}, after {wording.counted(periods, self._period)}"

        if rebuilding.over_limit == 0:
            text = "The stock is safely over the limit now, but bad years alone may take it there."
            text += " A shorter `horizon`, with a new assessment each time, may allow a catch."
            if rebuilding.to_bmsy == 0:
                return text
            return f"{text} With no catch its median reaches Bmsy {when(rebuilding.to_bmsy)}."
        text = f"With no catch, the stock is safely over the limit {when(rebuilding.over_limit)}"
        if rebuilding.to_bmsy == 0:
            return f"{text}."
        return f"{text}, and its median reaches Bmsy {when(rebuilding.to_bmsy)}."

    def estimates(self) -> str:
        result = self._result
        *_, last, end = result.history.time
        return (
            f"With 95% intervals, MSY is {_with_interval(result.msy)}, B/Bmsy at the start of "
            f"{end:.7g} is {_with_interval(result.b_bmsy)}, and F/Fmsy in {last:.7g} is "
            f"{_with_interval(result.f_fmsy)}."
        )

    def priors(self) -> list[str]:
        result, use, sentences = self._result, self._advice.use or "", []
        request = self._study.request
        if not request.resilience and request.priors.keys().isdisjoint(
            self._study.problem.parameters
        ):
            sentences.append(
                "The priors are for a fish of ordinary growth: for a slow one, such as a shark, "
                "this is too hopeful, so give its `resilience`."
            )
        if unlearned := [name for name, prior in result.priors.items() if not prior.learned]:
            sentences.append(f"The data add little to the prior of {wording.listing(unlearned)}.")
        if result.wider_priors:
            catch = getattr(result.wider_priors.advice, use)
            if catch or getattr(self._advice, use):
                sentences.append(f"With priors twice as wide the advice is {self._amount(catch)}.")
        return sentences


def _period(study: Study) -> str:
    in_a_year = study.year / study.span
    named = (word for word, count in _PERIODS.items() if abs(in_a_year / count - 1) < 0.1)
    return next(named, "period")


def _amount(study: Study, catch: float) -> str:
    return f"{_rounded_down(catch)} {study.unit or ''}".strip()


def _status_with_chances(chances: Probabilities) -> str:
    return (
        f"{status_of(chances, reliable=True)} (the chances are {_chance(chances.under_bmsy)} that "
        f"it is under Bmsy, and {_chance(chances.overfishing)} that F is over Fmsy)"
    )


def _chance(share: float) -> str:
    """The draws cannot show that anything is certain."""
    if share < 0.01:
        return "under 1%"
    return "over 99%" if share > 0.99 else f"{share:.0%}"


def _figure(value: float) -> str:
    return wording.number(float(f"{value:.3g}"))


def _rounded_down(catch: float) -> str:
    """To three digits, and never to more than was advised."""
    if not catch:
        return "0"
    step = 10.0 ** (math.floor(math.log10(catch)) - 2)
    return _figure(step * math.floor(catch / step + 1e-9))


def _with_interval(estimate: Credible) -> str:
    return f"{_figure(estimate.value)} ({_figure(estimate.low)} to {_figure(estimate.high)})"
