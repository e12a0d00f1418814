"""The verdicts, risk against catch, risk over time, and each strategy's bands."""

from collections.abc import Iterator

from fishdyn.analyses.strategies.schema import (
    StrategiesRequest,
    StrategiesResult,
    StrategyOutcome,
    strategies,
)
from fishdyn.errors import InvalidInputError
from fishdyn.presentation import wording
from fishdyn.presentation.charts import styles
from fishdyn.presentation.charts.figure import Figure, Headline, Names, flagged
from fishdyn.presentation.charts.panel import Axis, Panel
from fishdyn.presentation.charts.series import draw_series, skips_steps, time_axis
from fishdyn.presentation.charts.styles import Style
from fishdyn.presentation.tidy import Json

_WIDE, _NARROW = Style("90% of draws", "#d3e6f3"), Style("50% of draws", "#93c1e0")
_SPREAD = Style("90% of catches; 95% interval of risk", styles.PALE, width=1.5)
_INTERVAL, _ACCEPTED = _SPREAD.called("95% interval"), styles.FLOOR.called("Acceptable risk")
_LOSS, _COLLAPSE = "Chance of losing a stock", "Chance of collapse"
_MOST_REPEATED_STEPS = 5_000_000


def _periods(request: StrategiesRequest, names: Names) -> Iterator[float]:
    for part in (names.model, *request.strategies):
        timed = [part, *vars(part)["schedules"].values(), *vars(part)["pulses"]]
        periods = (getattr(each, "period", None) for each in timed)
        yield from (period for period in periods if isinstance(period, float))


def draw(request: StrategiesRequest, result: StrategiesResult) -> Figure:
    figure, names = Figure("Strategies"), Names(request.model)
    times, outcomes = time_axis(names, result.t), result.strategies
    series = _at_every_step(request, result) if skips_steps(names, result.t) else result
    in_steps = bool(names.time_step) and not skips_steps(names, series.t)
    if skips_steps(names, series.t):
        figure.notes.append("The bands skip steps, and can hide swings: raise num_points.")
    elif not in_steps and any(
        4 * (result.t[1] - result.t[0]) > p for p in _periods(request, names)
    ):
        figure.notes.append("The bands have too few times to show the seasons: raise num_points.")
    caught = dict.fromkeys(state for each in outcomes for state in each.total_catch)
    is_judged = all(each.verdict for each in outcomes)
    if is_judged:
        _add_verdicts(figure, request, outcomes)
    risk = Axis(_LOSS if is_judged else _COLLAPSE, zero=True, percent=True)
    for state in figure.some([*caught], "catches", 2):
        catch = Axis(f"Mean total catch of {names.catch(state)}", zero=True)
        panel = figure.add(Panel("Risk against catch", catch, risk))
        for number, each in enumerate(outcomes):
            spread, (chance, low, high) = each.total_catch.get(state), _risk(each)
            mean = spread.mean if spread else 0.0
            if spread:
                panel.rule(_SPREAD, x=spread.q05, x2=spread.q95, y=chance)
            panel.rule(_SPREAD, x=mean, y=low, y2=high)
            style = styles.VERDICTS[each.verdict.outcome] if each.verdict else styles.series(number)
            panel.mark(style.called(""), mean, chance, flagged(each.name, each.verdict))
    nothing_collapses = not any(each.collapse_probability for each in outcomes)
    ever = Axis(
        "Chance of reaching the floor",
        [0, 1] if nothing_collapses else None,
        zero=True,
        percent=True,
    )
    panel = figure.add(Panel("Risk so far", times, ever))
    for number, each in enumerate(
        figure.some(series.strategies, "risks over time", styles.DISTINCT)
    ):
        style = styles.series(number, flagged(each.name, each.verdict))
        panel.line(style, series.t, each.collapse_over_time, steps=bool(names.time_step))
    bands = {each.name: each.bands | each.outputs for each in series.strategies}
    pairs = [(state, name) for state in names.shown() for name in bands if state in bands[name]]
    for state, name in figure.some(pairs, "bands", 9):
        alike = [other[state] for other in bands.values() if state in other]
        edges = [0.0, *(value or 0.0 for b in alike for value in (*b.q05, *b.q95))]
        sizes = Axis(names.of(state), [1.05 * min(edges), 1.05 * max(edges) or 1])
        panel, band = figure.add(Panel(f"{name}: {state}", times, sizes)), bands[name][state]
        draw_series(panel, names, styles.series(0, "Median"), series.t, band.q50)
        panel.band(_WIDE, series.t, band.q05, band.q95, steps=in_steps)
        panel.band(_NARROW, series.t, band.q25, band.q75, steps=in_steps)
        if state in result.floor:
            panel.rule(styles.FLOOR, y=result.floor[state])
    return figure


def _at_every_step(request: StrategiesRequest, result: StrategiesResult) -> StrategiesResult:
    """The same draws again with bands at every step, if that is quick and within the limits.

    At every second step, a cycle of two would look like a steady state.
    """
    steps = round(result.t[-1] - result.t[0])
    work = steps * result.draws * len(result.strategies)
    if work > _MOST_REPEATED_STEPS or any(each.search for each in request.strategies):
        return result
    try:
        return strategies(request.model_copy(update={"num_points": steps + 1}))
    except InvalidInputError:
        return result


def _risk(outcome: StrategyOutcome) -> list[float]:
    """The chance of a loss, and its interval. An earlier version stored only that of a collapse."""
    if outcome.loss_probability is None or outcome.loss_interval is None:
        return [outcome.collapse_probability, *outcome.collapse_interval]
    return [outcome.loss_probability, *outcome.loss_interval]


def _add_verdicts(
    figure: Figure, request: StrategiesRequest, outcomes: list[StrategyOutcome]
) -> None:
    """A row for each strategy, with its chance of a loss beside the risk that is accepted."""
    across = Axis(_LOSS, zero=True, percent=True)
    panel = figure.add(Panel("Verdict", across, Axis(""), height=max(24 * len(outcomes), 250)))
    panel.name_rows([each.name for each in outcomes])
    for row, each in enumerate(outcomes):
        assert each.verdict
        chance, low, high = _risk(each)
        accepted = each.search.risk if each.search else request.risk
        panel.mark(styles.VERDICTS[each.verdict.outcome], chance, row, wording.share(chance))
        panel.rule(_INTERVAL, x=low, x2=high, y=row)
        panel.rule(_ACCEPTED, x=accepted, y=row - 0.5, y2=row + 0.5)


def headlines(answer: Json, options: Json) -> Iterator[Headline]:
    for each in answer.get("strategies", ()):
        if each.get("loss_probability") is None:
            yield f"{_COLLAPSE}: {each['name']}", "", each["collapse_probability"]
        else:
            yield f"{_LOSS}: {each['name']}", "", each["loss_probability"]
