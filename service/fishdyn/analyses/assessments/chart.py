"""An assessment's trends, Kobe plot, projections, retrospective, priors and fit to each index."""

import math
from collections.abc import Iterator
from dataclasses import replace

from fishdyn.analyses.assessments.schema import AssessmentsResult, Credible, CredibleBand
from fishdyn.analyses.fits.chart import kobe_plot
from fishdyn.presentation.charts import styles
from fishdyn.presentation.charts.figure import Figure, Headline
from fishdyn.presentation.charts.panel import Axis, Panel, Values
from fishdyn.presentation.charts.styles import Style
from fishdyn.presentation.tidy import Json

_MEDIAN, _BAND = Style("Median", styles.BLUE), Style("95% interval", "#cfe3f1")
_OBSERVED = Style("Observed", styles.INK, hollow=True, size=25)
_CLOUD = Style("Posterior draws", styles.PURPLE, size=2)
_PRIOR, _POSTERIOR = Style("Prior, 95%", styles.PALE), Style("Posterior, 95%", styles.BLUE)
_PEELED = Style("Without the last data", styles.VERMILION, width=1.25)
_LABELS = {
    "none": "No catch",
    "present": "Present",
    "at_risk": "At the risk",
    "fractile_rule": "ICES rule",
    "at_fmsy": "At FMSY",
}
_NORMAL_95 = 1.96
_MOST_INDICES = 8


def draw(request: object, result: AssessmentsResult) -> Figure:
    figure = Figure(f"By the best estimate the stock is {result.stock_status}")
    if not result.reliable:
        figure.title = "Assessment: not reliable, so no advice"
        figure.title_colour = styles.VERDICTS["collapses"].colour
    history, advice = result.history, result.advice
    times = _time_axis(history.time)
    panel = figure.add(
        _trend("Stock", times, Axis("B / BMSY", zero=True), history.time, history.b_bmsy)
    )
    panel.rule(styles.GUIDE, y=1.0)
    panel.rule(styles.FLOOR.called("Limit"), y=advice.limit)
    fishing = Axis("F / FMSY", zero=True)
    panel = figure.add(_trend("Fishing", times, fishing, history.time[:-1], history.f_fmsy))
    panel.rule(styles.GUIDE, y=1.0)
    cloud = _CLOUD, result.kobe.b_bmsy, result.kobe.f_fmsy
    figure.add(kobe_plot(history.time, history.b_bmsy.value[1:], history.f_fmsy.value, cloud))
    for panel in (*_projections(result), _risk_by_catch(result), _retrospective(result, times)):
        figure.add(panel)
    figure.add(_priors(result))

    indices = figure.some(result.indices, "indices", _MOST_INDICES)
    panel = figure.add(Panel("Residuals, one step ahead", times, Axis("Standard deviations")))
    panel.rule(styles.GUIDE, y=0.0)
    for number, each in enumerate(indices):
        style = styles.series(number, each.name if len(indices) > 1 else "")
        panel.points(replace(style, size=22), each.time, each.residuals)
    unit = advice.unit or "units of the catch"
    sizes = Axis(f"Biomass ({unit})", zero=True)
    figure.add(_trend("Biomass", times, sizes, history.time, history.biomass))
    panel = figure.add(Panel("Catch", times, Axis(f"Catch ({unit})", zero=True)))
    panel.band(_BAND, times.domain or (), [result.msy.low] * 2, [result.msy.high] * 2)
    panel.rule(_MEDIAN.called("MSY"), y=result.msy.value)
    panel.line(Style("Catch", styles.INK), history.time[:-1], history.catch)
    for each in indices:
        panel = _trend(
            f"Index: {each.name}", times, Axis(each.name, zero=True), each.time, each.fitted
        )
        figure.add(panel).points(_OBSERVED, each.time, each.observed)
    return figure


def _time_axis(times: Values) -> Axis:
    return Axis("Time", [times[0], times[-1]], whole=times[-1] - times[0] >= 3)


def _trend(title: str, x: Axis, y: Axis, times: Values, band: CredibleBand) -> Panel:
    panel = Panel(title, x, y)
    panel.band(_BAND, times, band.low, band.high)
    panel.line(_MEDIAN, times, band.value)
    return panel


def _projections(result: AssessmentsResult) -> tuple[Panel, Panel]:
    """The median stock under the named catches, with the band of the one to use, and the risks."""
    projections, advice = result.projections, result.advice
    times = _time_axis(projections.time)
    stock = Panel("Projected stock, by constant catch", times, Axis("B / BMSY, median", zero=True))
    risks = Panel("Risk of having met the limit", times, Axis("Risk", zero=True, percent=True))
    stock.rule(styles.FLOOR.called("Limit"), y=advice.limit)
    risks.rule(styles.FLOOR.called("Accepted"), y=advice.risk)
    catches = {each.name: each for each in projections.catches}
    for number, (name, label) in enumerate(_LABELS.items()):
        each = catches.get(name)
        if each and name == advice.use:
            band = _BAND.called("95% under the advice")
            stock.band(band, projections.time, each.b_bmsy.low, each.b_bmsy.high)
        if each and (each.catch or name == "none"):
            style = styles.series(
                number, f"{label} ({_short(each.catch)})" if each.catch else label
            )
            stock.line(style, projections.time, each.b_bmsy.value)
            risks.line(style, projections.time, each.risk)
    return stock, risks


def _risk_by_catch(result: AssessmentsResult) -> Panel:
    projections, advice = result.projections, result.advice
    catch = Axis(f"Constant catch ({advice.unit or 'units of the catch'})", zero=True)
    title = f"Risk by {projections.time[-1]:.7g}"
    panel = Panel(title, catch, Axis("Risk", [0, 1], percent=True))
    catches = [each.catch for each in projections.catches]
    panel.line(styles.series(0), catches, [each.risk[-1] for each in projections.catches])
    panel.rule(styles.FLOOR.called("Accepted"), y=advice.risk)
    for each in projections.catches:
        if each.name in _LABELS and each.catch:
            panel.mark(styles.SPECIAL, each.catch, each.risk[-1], _LABELS[each.name])
    return panel


def _retrospective(result: AssessmentsResult, times: Axis) -> Panel:
    history, rho = result.history, result.retrospective.rho_b_bmsy
    title = "Retrospective" if rho is None else f"Retrospective (Mohn's rho = {rho:.2f})"
    panel = _trend(title, times, Axis("B / BMSY", zero=True), history.time, history.b_bmsy)
    for peel in result.retrospective.peels:
        kept = history.time[: len(peel.b_bmsy)]
        panel.line(_PEELED, kept, peel.b_bmsy)
        panel.points(Style(colour=_PEELED.colour, size=20), kept[-1:], peel.b_bmsy[-1:])
    return panel


def _priors(result: AssessmentsResult) -> Panel:
    """Each interval is on its prior's own scale, so that one axis serves them all."""
    shown: list[tuple[str, str, Credible]] = [(n, n, e) for n, e in result.estimates.items()]
    for index in result.indices[:_MOST_INDICES]:
        shown.append((f"sigma: {index.name}", "sigma_index", index.sigma))
    panel = Panel("Priors and posteriors", Axis("Sigmas from the prior's median"), Axis(""), 300)
    panel.name_rows([f"{label} = {_short(each.value)}" for label, _, each in shown], ruled=False)
    for row, (_, name, each) in enumerate(shown):
        prior = result.priors[name]
        middle, low, high = (
            math.log(value / prior.median) / prior.sigma
            for value in (each.value, each.low, each.high)
        )
        panel.shade(_PRIOR, x=-_NORMAL_95, x2=_NORMAL_95, y=row - 0.3, y2=row)
        panel.shade(_POSTERIOR, x=low, x2=high, y=row, y2=row + 0.3)
        panel.points(Style(colour=styles.INK, hollow=True, size=20), [middle], [row + 0.15])
    return panel


def _short(value: float) -> str:
    return f"{float(f'{value:.3g}'):g}"


def headlines(answer: Json, options: Json) -> Iterator[Headline]:
    advice = answer.get("advice", {})
    if advice.get("use"):
        yield "Advised catch", "", advice[advice["use"]]
