"""Finds what to aim for: the maximum yield and profit, open access, and the discounted optimum.

The points are defined and located in `fishdyn.management.references`.
"""

import math

import numpy as np

from fishdyn.analyses.economics import check_cost, check_prices, require_catch, valuation_of
from fishdyn.analyses.outputs import with_nulls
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
from fishdyn.management.economics import Valuation
from fishdyn.management.references.choice import search_references
from fishdyn.management.references.search import Candidate, Optimum, ReferenceSearch
from fishdyn.models.ranges import valid_range
from fishdyn.models.resolution import check_range
from fishdyn.presentation import wording
from fishdyn.schemas.common import caveats
from fishdyn.systems.system import System
from fishdyn.systems.totals.lasting import lasting_system

_REACH_OF_RUNS = 1e3
"""Where every regime costs runs, the default range ends at this many times the control's size."""


@np.errstate(all="ignore")
def analyse(request: ReferencePointsRequest) -> ReferencePointsResult:
    control = request.control
    system = lasting_system(request.model, Diagnostics(), [control])
    _check(system, request)
    ends = _control_range(system, request)
    valuation = valuation_of(request.economics) if request.economics else None
    search = search_references(system, control, ends)
    report = _Report(search, valuation)
    msy = mey = optimal = None
    bionomic, regime, has_regimes = [], search.regime_name, len(search.regimes) > 0
    if not has_regimes:
        where = wording.span(system, control, *ends)
        report.omit("no_regime", f"No {regime} with every stock present was found for {where}.")
    elif msy := report.point(summary.MSY, search.maximum_sustainable_yield()):
        report.sentences += warn_of_summed_yield(search, msy)
    if valuation and has_regimes:
        mey = report.point(summary.MEY, search.maximum_economic_yield(valuation))
        for candidate in search.bionomic_equilibria(valuation):
            if point := report.point(summary.BIONOMIC, candidate):
                bionomic.append(point)
        optimal = report.optimum(search.discounted_optimum(valuation))
    if search.stops:
        stops = (wording.setting(system, control, value) for value in sorted(search.stops))
        where = wording.listing(dict.fromkeys(stops))
        report.omit("branch_stopped", f"The {regime}s could not be followed past {where}.")
    per_recruit = per_recruit_of(request.model, system)
    words = summary.summarise(system, report.accounts, report.sentences, report.omissions)
    return ReferencePointsResult(
        summary=" ".join([words, *per_recruit_sentences(request.model, system, per_recruit)]),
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
    system.require_regimes()
    if system.has_state_switch:
        detail = (
            "A step(), a condition or an on/off rule can hold a stock at its switch, which is no "
            "steady state of the equations. Find the reference points without it, or use "
            "/v1/strategies."
        )
        system.diagnostics.warn("switching", detail)
    if request.economics:
        check_prices(system, request.economics, system.compiled.caught)
        if system.model.pulses:
            check_cost(system, request.economics, request.control)


def _control_range(system: System, request: ReferencePointsRequest) -> list[float]:
    """The request's range, or else all valid values of the control up to far beyond its own."""
    control = request.control
    if request.range is not None:
        return check_range(control, request.range, system.descriptions)
    current, typical = system.parameters[control], float(system.typical_sizes(control)[-1])
    size = max(typical, abs(current))
    low, high = valid_range(system, control, size, typical, current < 0)
    reach = math.inf if system.has_steady_states else _REACH_OF_RUNS * size
    return [max(min(low, current), -reach), min(high, reach)]


class _Report:
    """Turns the engine's candidates into the answer's points, and gathers the summary's facts."""

    def __init__(self, search: ReferenceSearch, valuation: Valuation | None) -> None:
        self.search, self.system = search, search.system
        self._valuation = valuation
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
        found = search.performance(candidate, self._valuation)
        catches = found.catches + 0.0  # Adding 0.0 turns -0.0 into 0.0.
        if not np.isfinite(catches).all():
            self.omit("undefined_catch", f"{title} is left out: a catch has no value there.")
            return None
        point = ReferencePoint(
            control=candidate.point[-1],
            state=system.named(found.states),
            outputs=dict(zip(system.output_names, with_nulls(found.outputs), strict=True)),
            stability=search.stability(candidate),
            catch=dict(zip(system.compiled.caught, catches.tolist(), strict=True)),
            total_yield=catches.sum(),
            profit=None if found.profit is None else found.profit + 0.0,
            period=found.period,
        )
        rule, control = search.loss_rule, search.control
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

    def optimum(self, found: Optimum | None) -> OptimalPoint | None:
        if found and (point := self.point(summary.OPTIMAL, found.candidate)):
            prices = {} if found.shadow_prices is None else self.system.named(found.shadow_prices)
            prices = {name: price for name, price in prices.items() if not math.isnan(price)}
            value = found.present_value
            return OptimalPoint(**vars(point), shadow_prices=prices, present_value=value)
        regime = self.search.regime_name
        detail = (
            f"No {regime} with every stock meets the conditions of an optimum. At this discount "
            "it may pay to fish a stock out, or to fish in pulses: see /v1/optimal-harvest."
        )
        self.omit("no_reference_point", detail)
        self.sentences.append(f"No {regime} with every stock is a discounted optimum.")
        return None
