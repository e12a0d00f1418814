"""Harvest strategies side by side on the same random draws.

`design` turns the request into an experiment, and `fishdyn.management.strategies` runs it. This
module turns the statistics into the answer.
"""

from functools import partial
from typing import Any, Literal

import numpy as np

from fishdyn.analyses.outputs import with_nulls
from fishdyn.analyses.strategies.design import acceptable_risk, design_experiment, design_search
from fishdyn.analyses.strategies.schema import (
    Band,
    Level,
    OutputBand,
    Spread,
    StrategiesRequest,
    StrategiesResult,
    StrategyOutcome,
)
from fishdyn.analyses.strategies.summary import Account, summarise
from fishdyn.analyses.verdicts import verdict_of
from fishdyn.diagnostics import Diagnostics
from fishdyn.errors import UnboundedGrowthError
from fishdyn.management.strategies.comparison import Comparison
from fishdyn.management.strategies.experiment import Variant
from fishdyn.management.strategies.later_losses import LaterLosses, later_losses
from fishdyn.management.strategies.levels import LevelSearch
from fishdyn.management.strategies.losses import judge
from fishdyn.management.strategies.simulation import SketchRows
from fishdyn.numerics.kernels import Array
from fishdyn.parallel import ParallelStep
from fishdyn.presentation import wording
from fishdyn.presentation.failures import failure_of
from fishdyn.schemas.common import caveats
from fishdyn.stochastic.statistics import EnsembleStatistics
from fishdyn.systems.system import System


@np.errstate(all="ignore")
def analyse(request: StrategiesRequest) -> ParallelStep[StrategiesResult]:
    experiment = design_experiment(request, Diagnostics())
    risks = [acceptable_risk(request, strategy) for strategy in request.strategies]
    searches = {
        number: design_search(experiment, number, strategy.search, risks[number])
        for number, strategy in enumerate(request.strategies)
        if strategy.search
    }
    return Comparison(experiment, searches, partial(_result, risks)).run()


def _result(risks: list[float], comparison: Comparison[StrategiesResult]) -> StrategiesResult:
    experiment = comparison.experiment
    accounts = [_account(comparison, number, risk) for number, risk in enumerate(risks)]
    process, observation = experiment.process_noise, experiment.observation_noise
    return StrategiesResult(
        summary=summarise(experiment, accounts),
        warnings=caveats(experiment.diagnostics),
        strategies=[each.outcome for each in accounts],
        t=experiment.times.tolist(),
        floor=experiment.floors,
        draws=experiment.draws,
        catch_period=experiment.catch_period,
        process_interval=process.interval if process else None,
        observation_interval=observation.interval if observation else None,
    )


def _account(comparison: Comparison[StrategiesResult], number: int, risk: float) -> Account:
    experiment, outcome = comparison.experiment, _outcome(comparison, number)
    variant = comparison.variants[number]
    rule = experiment.loss_rule(variant)
    judgement = judge(rule, comparison.statistics[number], risk)
    later = later_losses(experiment, variant, risk) if judgement.finding.persists else LaterLosses()
    search = comparison.searches.get(number)
    account = Account(experiment, rule, judgement, later, outcome, risk, search)
    outcome.verdict = verdict_of(rule, judgement.finding, account.verdict())
    _warn_of_outcome(account)
    return account


def _outcome(comparison: Comparison[StrategiesResult], number: int) -> StrategyOutcome:
    experiment, statistics = comparison.experiment, comparison.statistics[number]
    system, name = experiment.system(Variant(number)), experiment.strategies[number].name
    rows = SketchRows(experiment, system)
    figures = _figures(system, name, statistics, rows)

    def at(rows: int | slice) -> dict[str, Any]:
        return {figure: values[rows].tolist() for figure, values in figures.items()}

    def output_band(times: slice) -> OutputBand:
        has_value = np.isfinite(figures["sd"][times])
        defined = {key: np.where(has_value, each[times], np.nan) for key, each in figures.items()}
        return OutputBand(**{figure: with_nulls(values) for figure, values in defined.items()})

    collapse_interval, loss_interval = [statistics.collapse_share] * 2, [statistics.loss_share] * 2
    if experiment.is_random:
        collapse_interval = statistics.collapse_interval(experiment.independent_draws)
        loss_interval = statistics.loss_interval(experiment.independent_draws)
    shares = (statistics.collapses_by_floor / statistics.draws).tolist()
    search = comparison.searches.get(number)
    return StrategyOutcome(
        name=name,
        loss_probability=statistics.loss_share,
        loss_interval=loss_interval,
        collapse_probability=statistics.collapse_share,
        collapse_interval=collapse_interval,
        collapse_by_state=dict(zip(experiment.floors, shares, strict=True)),
        collapse_over_time=(statistics.collapses / statistics.draws).tolist(),
        failed_draws=statistics.failed,
        total_catch={state: Spread(**at(row)) for state, row in rows.total_catch.items()},
        catch_variability={state: Spread(**at(k)) for state, k in rows.catch_variability.items()},
        present_value=Spread(**at(rows.present_value)) if experiment.valuation else None,
        bands={state: Band(**at(times)) for state, times in rows.states.items()},
        outputs={name: output_band(times) for name, times in rows.outputs.items()},
        search=_level(search) if search else None,
    )


def _figures(
    system: System, name: str, statistics: EnsembleStatistics, rows: SketchRows
) -> dict[str, Array]:
    """The figures of the draws that did not fail. Raises an error if there are no finite ones."""
    if statistics.first_failure:
        error = failure_of(system, statistics.first_failure)
        if statistics.sketch is None:
            raise type(error)(f"Every draw of '{name}' fails. In the first: {error.detail}")
        system.diagnostics.warn(
            "failed_draws",
            f"{statistics.failed} of the {statistics.draws} draws of '{name}' could not be run to "
            "the end. They count as collapses and losses, and are in no other figure. In the "
            f"first: {error.detail}",
        )
    assert statistics.sketch is not None
    figures = statistics.sketch.figures()
    if not np.isfinite([each[rows.always_defined] for each in figures.values()]).all():
        detail = f"Under '{name}', the stocks or the profit are too large to sum."
        raise UnboundedGrowthError(detail)
    return figures


def _level(search: LevelSearch) -> Level:
    value = search.best()
    bracket = search.bracket()
    unbracketed: Literal["all_acceptable", "none_acceptable"]
    unbracketed = "all_acceptable" if search.safe else "none_acceptable"
    return Level(
        parameter=search.parameter,
        risk=search.acceptable_risk,
        risk_of=search.risk_of,
        status="found" if bracket else unbracketed,
        value=value,
        side="lower" if bracket and bracket[1] < value else "upper",
    )


def _warn_of_outcome(account: Account) -> None:
    system, outcome, risk = account.rule.system, account.outcome, account.risk
    name, level, warn = outcome.name, outcome.search, system.diagnostics.warn
    if level:
        where = wording.setting(system, level.parameter, level.value)
        if level.status == "all_acceptable":
            risk_in_run = f"Within the run, the risk of '{name}'"
            warn("no_level", f"{risk_in_run} is acceptable all the way to {where}.")
        elif level.status == "none_acceptable":
            warn(
                "no_level", f"The risk of '{name}' is too high at every level tried, from {where}."
            )
    if account.has_few_draws:
        warn(
            "few_draws",
            f"These draws cannot show that the risk of '{name}' is {100 * risk:g}% or "
            f"less: it may be up to {100 * account.highest_accepted:.3g}%. More `draws`, and more "
            "of any `samples`, narrow that.",
        )
    if account.judgement.finding.outcome == "collapses" and outcome.collapse_probability <= risk:
        warn("hidden_loss", f"{account.verdict()} Its `collapse_probability` does not show that.")
    if account.later.exceed(risk):
        warn("later_loss", f"{account.later_losses()} Its `verdict` does not count that.")
    elif account.later.may_exceed(risk):
        warn("unsettled_runs", account.later_losses())
    for state, catch in outcome.total_catch.items():
        if catch.mean < 0:
            warn("negative_catch", f"Under '{name}', the catch of {state} is negative.")
