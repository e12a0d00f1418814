"""The sentences about a fit: its summary, and the caution that its model carries elsewhere."""

from fishdyn.analyses.fits.checks import DECISIVE
from fishdyn.analyses.fits.schema import Estimate, FitsResult
from fishdyn.assessment.problem import FitProblem
from fishdyn.models.specification import UNRELIABLE_FIT
from fishdyn.presentation import wording

_LEFT_OUT = (
    "This fit leaves out the stock's own good and bad years, so its intervals, and any risk from "
    "its samples, are too small: to set a catch, use `/v1/assessments`."
)


def summary(problem: FitProblem, result: FitsResult, doubts: list[str]) -> str:
    """The main estimates, and why to distrust them. `doubts` has reasons besides failed checks."""
    derived = {"MSY": result.msy, "B/Bmsy": result.b_bmsy, "F/Fmsy": result.f_fmsy}
    shown = derived if result.msy else result.estimates
    figures = wording.listing(f"{n} is {_with_interval(e)}" for n, e in shown.items() if e)
    model = result.model.id or "your equations"
    text = f"Fitted to {model} up to {result.history.time[-1]:.7g}, with 95% intervals: {figures}."
    if problem.depletion == 1:
        text += f" The stock is taken to be unfished in {problem.catches.start:.7g}."
    failed = [check for check in result.checks if check.passed is False]
    if not result.reliable:
        reasons = " ".join(check.detail for check in failed if check.name in DECISIVE)
        advice = _advice(problem)
        opening = "Not reliable: the data do not determine this fit."
        return f"{opening} {reasons} {advice} {text} {_LEFT_OUT}"
    cautions = [check.detail for check in failed] + doubts
    text += f" {_LEFT_OUT}"
    return f"{text} Take care: {' '.join(cautions)}" if cautions else text


def model_caution(result: FitsResult, *, fished_before: bool) -> str | None:
    """What every later answer for the fitted model should warn of, if anything."""
    if not result.reliable:
        return UNRELIABLE_FIT
    faults = []
    if fished_before:
        faults.append("takes the stock to be unfished at first, despite a large first catch")
    if failed := [check.name for check in result.checks if check.passed is False]:
        faults.append(f"failed these checks: {wording.listing(failed)}")
    return f"The model comes from a fit that {', and '.join(faults)}." if faults else None


def _with_interval(estimate: Estimate) -> str:
    value, low, high = _rounded(estimate.value), estimate.low, estimate.high
    if low is None:
        return f"{value} (no limits)" if high is None else f"{value} (under {_rounded(high)})"
    ends = f"over {_rounded(low)}" if high is None else f"{_rounded(low)} to {_rounded(high)}"
    return f"{value} ({ends})"


def _rounded(value: float) -> str:
    return wording.number(float(f"{value:.3g}"))


def _advice(problem: FitProblem) -> str:
    """What might make an unreliable fit reliable."""
    unknowns, tips = problem.unknowns, []
    if problem.depletion == 1:
        tips.append("`estimate_depletion` if the stock was fished before the series began")
    if free := [n for n, prior in zip(unknowns.names, unknowns.priors, strict=True) if not prior]:
        tips.append(f"`priors` or `fixed` values for some of {wording.listing(free)}")
    last = "a series with both a fall and a recovery"
    return f"Try {', '.join(tips)}, or {last}." if tips else f"Try {last}."
