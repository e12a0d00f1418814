"""The checks of an assessment: what passes each, what rejects the fit, and how that is worded.

They follow SPiCT's list for accepting an assessment (Pedersen and others, "Guidelines for the
stochastic production model in continuous time"), with the runs test and the hindcast of Carvalho
and others (2021), Fisheries Research 240, 105959. A check fails at the field's usual limit, which a
right model often passes by chance. So it *rejects* the fit only at a further limit, which is ours.
"""

from collections.abc import Callable

import numpy as np

from fishdyn.analyses.assessments.findings import Findings
from fishdyn.analyses.assessments.schema import AssessmentCheck, CheckName
from fishdyn.analyses.assessments.study import SIGMA_PROCESS
from fishdyn.analyses.assessments.summary import answer_without, quoted
from fishdyn.assessment.residual_tests import ljung_box, runs_test, shapiro_francia, t_test
from fishdyn.assessment.state_space.peels import mase
from fishdyn.assessment.state_space.sampler import FEWEST_EFFECTIVE
from fishdyn.numerics.kernels import Array
from fishdyn.presentation import wording

_ENOUGH_EFFECTIVE = 2000
_MOST_WITHOUT_MSY = 0.01
"""The share of the posterior that may have no MSY, and be left out."""
_FEWEST_FOR_STARTS = 100
"""The second run needs this many effective draws to be compared."""
_SAME_MEAN, _STANDARD_ERRORS = 0.15, 4.0
"""Two runs agree if their means differ by under that many posterior standard deviations, plus this
many standard errors of sampling."""
_FEWEST_TIMES = 8
"""The stock must be observed in this many periods. An index with fewer values is not tested."""
_STALE_YEARS = 3.0
"""The last observation should be no further than this from the end of the catches."""
_PRIOR_CONFLICT = 3.0
"""A posterior median this many sigmas from its prior's is at odds with it."""
_MOVED, _DECIDED = 1.25, 2.0
"""The factors by which wider priors may move the catch at Fmsy: to pass, and not to reject."""
_WIDEST_INTERVAL = 10.0
_LARGEST_PROCESS, _LARGEST_INDEX = 0.5, 1.0
"""The largest plausible sigmas: of a year's shock, and of the best index."""
_SHAPES = (0.1, 0.9)
_SIGNIFICANCE, _REJECTION = 0.05, 0.001
"""The levels of each test of residuals, shared equally among the indices (Bonferroni)."""
_USUAL_RHO, _WIDEST_RHO = (-0.15, 0.2), (-0.22, 0.3)
"""For long-lived and short-lived stocks (Hurtado-Ferro and others 2015, ICES Journal of Marine
Science 72, 99-110). Past the second, with most peels outside the 95% band, it rejects."""
_WORST_MASE, _LEAST_NAIVE_ERROR = 2.5, 0.1
"""A MASE over the first rejects, if it is so with each naive error raised to the second."""


def checks_of(found: Findings) -> list[AssessmentCheck]:
    checks = [
        _sampler(found),
        _starts(found),
        _data(found),
        _priors(found),
        _intervals(found),
        _production(found),
        _residuals(found, "bias", t_test, "are biased", "show no bias"),
        _residuals(
            found,
            "autocorrelation",
            lambda residuals: ljung_box(residuals - residuals.mean()),
            "are autocorrelated",
            "show no autocorrelation",
        ),
        _residuals(found, "normality", shapiro_francia, "are not normal", "look normal"),
        _residuals(found, "runs", runs_test, "keep one sign for too long", "change sign freely"),
        _retrospective(found),
        _hindcast(found),
    ]
    return [*checks, _jackknife(found, sound=not any(check.rejects for check in checks))]


def _check(name: CheckName, grave: list[str], slight: list[str], passing: str) -> AssessmentCheck:
    """Any fault fails it, and a grave one rejects the fit. `passing` is its sentence otherwise."""
    faults = [*grave, *slight]
    detail = " ".join(f"{each}." for each in faults[:4]) if faults else passing
    return AssessmentCheck(name=name, passed=not faults, rejects=bool(grave), detail=detail)


def _not_made(name: CheckName, detail: str) -> AssessmentCheck:
    return AssessmentCheck(name=name, passed=None, rejects=False, detail=detail)


def _sampler(found: Findings) -> AssessmentCheck:
    effective, grave, slight = int(found.posterior.effective), [], []
    if effective < FEWEST_EFFECTIVE:
        grave.append(f"The sampler failed: its draws are worth only {effective} independent ones")
    elif effective < _ENOUGH_EFFECTIVE:
        slight.append(f"The draws are worth only {effective} independent ones, so risks are rough")
    return _check("sampler", grave, slight, f"The draws are worth {effective} independent ones.")


def _starts(found: Findings) -> AssessmentCheck:
    second, posterior = found.wider, found.posterior
    if min(second.effective, posterior.effective) < _FEWEST_FOR_STARTS:
        return _not_made("starts", "Two runs of the sampler did not both give enough to compare.")
    error = np.sqrt(1 / second.effective + 1 / posterior.effective)
    gaps = abs(second.means - posterior.points.mean(axis=0)) / posterior.points.std(axis=0)
    fault = "The sampler failed: a second run, from another start, came to other estimates"
    grave = [fault] if gaps.max() > _SAME_MEAN + _STANDARD_ERRORS * error else []
    return _check("starts", grave, [], "A second run, from another start, came to the same.")


def _data(found: Findings) -> AssessmentCheck:
    study, grave, slight = found.study, [], []
    catches, observations = study.problem.catches, study.problem.observations
    periods = len(np.unique(study.model.nodes))
    if periods < _FEWEST_TIMES:
        grave.append(
            f"The stock was observed in only {periods} periods, and {_FEWEST_TIMES} are needed"
        )
    if all(np.ptp(logs) == 0 for logs in np.split(observations.logs, observations.firsts[1:])):
        grave.append("No index ever changes")
    if catches.edges[-1] - observations.times.max() > _STALE_YEARS * max(study.year, study.span):
        slight.append(f"No index shows the stock after {observations.dates.max():.7g}")
    return _check("data", grave, slight, f"The stock was observed in {periods} periods.")


def _priors(found: Findings) -> AssessmentCheck:
    grave, slight = [], []
    for name, prior in found.priors.items():
        if name in found.draws:
            median = float(np.median(found.draws[name]))
            if abs(np.log(median / prior.median)) > _PRIOR_CONFLICT * prior.sigma:
                slight.append(f"The data put {name} at {median:.3g}, at odds with its prior")
    if found.wider_advice is None:
        slight.append("The sampler failed with wider priors, so what they decide is not known")
        return _check("priors", [], slight, "")
    ratio = found.wider_advice.at_fmsy / found.advice.at_fmsy
    moved = f"Priors twice as wide change the catch at Fmsy by {ratio - 1:+.0%}"
    if max(ratio, 1 / ratio) > _DECIDED:
        grave.append(f"{moved}, so they decide the answer and the data do not")
    elif max(ratio, 1 / ratio) > _MOVED:
        slight.append(moved)
    return _check("priors", grave, slight, f"{moved}.")


def _intervals(found: Findings) -> AssessmentCheck:
    study, posterior, grave = found.study, found.posterior, []
    for name, draws in (("B/Bmsy", posterior.b_bmsy[:, -1]), ("F/Fmsy", posterior.f_fmsy[:, -1])):
        low, high = np.quantile(draws, [0.025, 0.975])
        if high > _WIDEST_INTERVAL * low:
            grave.append(f"{name} is uncertain by a factor of {high / low:.3g}")
    process = float(np.median(found.draws[SIGMA_PROCESS]))
    if process * np.sqrt(study.year / study.span) > _LARGEST_PROCESS:
        grave.append(
            f"The process error of {process:.2g} is too large for the model to explain much"
        )
    observations = study.problem.observations
    errors = np.hypot(
        np.median(found.index_sigmas, axis=0)[observations.owners], study.model.errors
    )
    best = min(np.median(each) for each in np.split(errors, observations.firsts[1:]))
    if best > _LARGEST_INDEX:
        grave.append(f"No index follows the stock: the best has an error of {best:.2g} in its log")
    passing = "B/Bmsy and F/Fmsy are known within a factor of ten, and the sigmas are plausible."
    return _check("intervals", grave, [], passing)


def _production(found: Findings) -> AssessmentCheck:
    posterior, grave = found.posterior, []
    shape = float(np.median(posterior.bmsy / posterior.unfished))
    words = f"Bmsy is {shape:.0%} of the unfished biomass"
    if not _SHAPES[0] <= shape <= _SHAPES[1]:
        grave.append(f"{words}, which is not plausible")
    if posterior.without_msy > _MOST_WITHOUT_MSY:
        grave.append(f"The model has no MSY in {wording.share(posterior.without_msy)} of the draws")
    return _check("production", grave, [], f"{words}.")


def _residuals(
    found: Findings, name: CheckName, test: Callable[[Array], float], failing: str, passing: str
) -> AssessmentCheck:
    """Applies a test to each index. `failing` and `passing` finish "The residuals ..."."""
    observations = found.study.problem.observations
    parts = zip(observations.names, np.split(found.residuals, observations.firsts[1:]), strict=True)
    p_values = {index: test(e) for index, e in parts if len(e) >= _FEWEST_TIMES and np.ptp(e) > 0}
    if not p_values:
        return _not_made(name, f"No index has {_FEWEST_TIMES} residuals to test.")
    grave, slight = list[str](), list[str]()
    for index, p in p_values.items():
        if p * len(p_values) < _SIGNIFICANCE:
            faults = grave if p * len(p_values) < _REJECTION else slight
            faults.append(f"The residuals of '{index}' {failing} (p = {p:.2g})")
    return _check(name, grave, slight, f"The one-step-ahead residuals {passing}.")


def _retrospective(found: Findings) -> AssessmentCheck:
    posterior, grave, slight = found.posterior, list[str](), list[str]()
    if found.failed_peels:
        slight.append(f"The sampler failed in {found.failed_peels} of the refits to earlier data")
    if found.rho_b_bmsy is None:
        if slight:
            return _check("retrospective", [], slight, "")
        return _not_made("retrospective", "The series is too short to leave years off.")
    quantities = [
        ("B/Bmsy", found.rho_b_bmsy, posterior.b_bmsy, [each.b_bmsy for each in found.peels]),
        ("F/Fmsy", found.rho_f_fmsy, posterior.f_fmsy, [each.f_fmsy for each in found.peels]),
    ]
    for name, rho, full, peeled in quantities:
        if rho is not None and not _USUAL_RHO[0] <= rho <= _USUAL_RHO[1]:
            low, high = np.quantile(full[:, [len(each) - 1 for each in peeled]], [0.025, 0.975], 0)
            ends = np.array([each[-1] for each in peeled])
            outside = ((ends < low) | (ends > high)).mean() > 0.5
            faults = grave if outside and not _WIDEST_RHO[0] <= rho <= _WIDEST_RHO[1] else slight
            way = "down" if rho > 0 else "up"
            faults.append(f"New data keep revising {name} {way} (Mohn's rho = {rho:.2g})")
    passing = (
        f"New data revise B/Bmsy and F/Fmsy little (Mohn's rho = {found.rho_b_bmsy:.2g} for B)."
    )
    return _check("retrospective", grave, slight, passing)


def _hindcast(found: Findings) -> AssessmentCheck:
    if found.mase is None:
        return _not_made("hindcast", "Too few values could be hidden and predicted.")
    how = "better" if found.mase < 1 else "no better"
    words = f"The model predicts an index {how} than its last value does (MASE = {found.mase:.2g})"
    if (mase(found.peels, _LEAST_NAIVE_ERROR) or 0) > _WORST_MASE:
        return _check("hindcast", [words], [], "")
    return _check("hindcast", [], [] if found.mase < 1 else [words], f"{words}.")


def _jackknife(found: Findings, *, sound: bool) -> AssessmentCheck:
    """A refit's catch is given only if the fit is `sound` by every other check."""
    if len(found.study.model.indices) < 2:
        return _not_made("jackknife", "There is only one index, so none can be left out.")
    grave, slight = list[str](), list[str]()
    for each in found.influences:
        faults = grave if each.rejects else slight
        faults.append(answer_without(found.study, each, with_catch=sound))
    if found.untested:
        names = quoted(found.untested)
        slight.append(f"The sampler failed without {names}, so what hangs on that is not known")
    passing = "Leaving out an index does not greatly change the status or the advice."
    return _check("jackknife", grave, slight, passing)
