"""Finds what to aim for: the maximum yield and profit, open access, and the discounted optimum.

The points are defined and located in `fishdyn.management.references`.
"""

import numpy as np

from fishdyn.analyses.economics import check_prices, require_catch, valuation_of
from fishdyn.analyses.outputs import outputs_at
from fishdyn.analyses.reference_points import summary
from fishdyn.analyses.reference_points.cautions import (
    point_cautions,
    run_cautions,
    warn_of_summed_yield,
)
from fishdyn.analyses.reference_points.per_recruit import per_recruit_of, per_recruit_sentences
from fishdyn.analyses.reference_points.schema import (
    OptimalPoint,
    ReferencePoint,
    ReferencePointsRequest,
    ReferencePointsResult,
)
from fishdyn.analyses.verdicts import verdict_of
from fishdyn.diagnostics import Diagnostics, WarningCode
from fishdyn.dynamics.branches.diagram import EquilibriumDiagram
from fishdyn.management.economics import Valuation
from fishdyn.management.references import Candidate, ReferenceSearch
from fishdyn.models.ranges import valid_range
from fishdyn.models.resolution import check_range
from fishdyn.numerics.kernels import Array
from fishdyn.presentation import wording
from fishdyn.schemas.common import caveats
from fishdyn.systems.system import System
from fishdyn.systems.totals.lasting import lasting_system


@np.errstate(all="ignore")
def analyse(request: ReferencePointsRequest) -> ReferencePointsResult:
    system, control = (
        lasting_system(request.model, Diagnostics(), [request.control]),
        request.control,
    )
    _check(system, request)
    ends = _control_range(system, request)
    valuation = valuation_of(request.economics) if request.economics else None
    search = ReferenceSearch(EquilibriumDiagram(system.steady_residual(control), ends))
    report = _Report(search, valuation)
    msy = mey = optimal = None
    bionomic = []
    if not search.branches:
        where = wording.span(system, control, *ends)
        report.omit("no_regime", f"No steady state with every stock present was found for {where}.")
    elif msy := report.point(summary.MSY, search.maximum_sustainable_yield()):
        report.sentences += warn_of_summed_yield(search, msy)
    if valuation and search.branches:
        mey = report.point(summary.MEY, search.maximum_economic_yield(valuation))
        for candidate in search.bionomic_equilibria(valuation):
            if point := report.point(summary.BIONOMIC, candidate):
                bionomic.append(point)
        optimal = report.optimum(search.discounted_optimum(valuation))
    for end in search.ends:
        if end.ending in ("stalled", "budget"):
            where = wording.setting(system, control, end.point[-1])
            report.omit("branch_stopped", f"The steady states could not be followed past {where}.")
    per_recruit = per_recruit_of(request.model, system)
    words = summary.summarise(system, report.accounts, report.sentences, report.omissions)
    return ReferencePointsResult(
        summary=" ".join([words, *per_recruit_sentences(per_recruit)]),
        warnings=caveats(system.diagnostics),
        msy=msy,
        mey=mey,
        bionomic=bionomic,
        optimal=optimal,
        per_recruit=per_recruit,
        searched=ends,
    )


def _check(system: System, request: ReferencePointsRequest) -> None:
    system.check_parameter(request.control, ("control",))
    require_catch(system.compiled.caught)
    system.require_steady_states()
    if system.has_state_switch:
        detail = (
            "A step(), a condition or an on/off rule can hold a stock at its switch, which is no "
            "steady state of the equations. Find the reference points without it, or use "
            "/v1/strategies."
        )
        system.diagnostics.warn("switching", detail)
    if request.economics:
        check_prices(system, request.economics, system.compiled.caught)


def _control_range(system: System, request: ReferencePointsRequest) -> list[float]:
    """The request's range, or else all valid values of the control up to far beyond its own."""
    control = request.control
    if request.range is not None:
        return check_range(control, request.range, system.descriptions)
    current, typical = system.parameters[control], float(system.typical_sizes(control)[-1])
    return valid_range(system, control, max(typical, abs(current)), typical, current < 0)


class _Report:
    """Turns the engine's candidates into the answer's points, and gathers the summary's facts."""

    def __init__(self, search: ReferenceSearch, valuation: Valuation | None) -> None:
        self.search, self.system = search, search.system
        self._weights = valuation.profit_weights(self.system) if valuation else None
        self.accounts: list[summary.Account] = []
        self.sentences: list[str] = []
        """The summary's sentences on what was found."""
        self.omissions: list[str] = []
        """What was not found or not reached."""

    def omit(self, code: WarningCode, detail: str) -> None:
        """Warns of something that was not found or not reached."""
        self.system.diagnostics.warn(code, detail)
        if detail not in self.omissions:
            self.omissions.append(detail)

    def point(self, title: str, candidate: Candidate | None) -> ReferencePoint | None:
        """The answer's point for a candidate, or None if it has no finite states or catches."""
        system, search = self.system, self.search
        if candidate is None or candidate.is_unbounded:
            detail = f"{title} was not found: a stock grows without bound, or nothing peaks."
            self.omit("no_reference_point", detail)
            return None
        at = search.evaluation_point(candidate)
        catches = search.yields.catches(at) + 0.0  # Adding 0.0 turns -0.0 into 0.0.
        if not np.isfinite(catches).all():
            self.omit("undefined_catch", f"{title} is left out: a catch has no value there.")
            return None
        point = ReferencePoint(
            control=candidate.point[-1],
            state=system.named(candidate.point[:-1]),
            outputs=outputs_at(
                system, candidate.point[:-1], {search.curve.parameter: candidate.point[-1]}
            ),
            stability=search.stability(candidate),
            catch=dict(zip(system.compiled.caught, catches.tolist(), strict=True)),
            total_yield=catches.sum(),
            profit=None if self._weights is None else search.yields.profit(self._weights, at) + 0.0,
        )
        rule, control = search.loss_rule, search.curve.parameter
        finding = search.judge(candidate)
        subject = f"{title}, at {wording.setting(system, control, point.control)},"
        cautions = [
            *point_cautions(search, subject, candidate, point, finding),
            *run_cautions(rule, subject, point, finding, is_target=title != summary.BIONOMIC),
        ]
        for each in cautions:
            system.diagnostics.warn(each.code, each.detail)
        drawbacks = [each.phrase for each in cautions if each.phrase]
        is_range_end = candidate.ending == "range"
        account = summary.Account(rule, control, title, point, finding, drawbacks, is_range_end)
        self.accounts.append(account)
        sentences = account.sentences()
        self.sentences.append(sentences)
        point.verdict = verdict_of(rule, finding, sentences)
        return point

    def optimum(self, found: tuple[Candidate, Array] | None) -> OptimalPoint | None:
        """The answer's discounted optimum, from a candidate and its shadow prices."""
        if found:
            candidate, shadow_prices = found
            if point := self.point(summary.OPTIMAL, candidate):
                return OptimalPoint(**vars(point), shadow_prices=self.system.named(shadow_prices))
        detail = (
            "No steady state with every stock meets the conditions of an optimum. At this discount "
            "it may pay to fish a stock out, or to fish in pulses: see /v1/optimal-harvest."
        )
        self.omit("no_reference_point", detail)
        self.sentences.append(summary.NO_OPTIMUM)
        return None
