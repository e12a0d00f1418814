"""The optimal path of the control, with the stocks and their shadow prices."""

from collections.abc import Iterator

from fishdyn.analyses.optimal_harvest.schema import OptimalHarvestRequest, OptimalHarvestResult
from fishdyn.analyses.trajectories.chart import headlines as final_states
from fishdyn.presentation.charts import styles
from fishdyn.presentation.charts.figure import Figure, Headline, Names
from fishdyn.presentation.charts.panel import Axis, Panel
from fishdyn.presentation.charts.series import (
    over_time,
    shade_closed_seasons,
    stocks_over_time,
    time_axis,
)
from fishdyn.presentation.tidy import Json, leading

_RANGE = styles.Style("Allowed range", styles.GREY, styles.DOTTED, 1.25)


def draw(request: OptimalHarvestRequest, result: OptimalHarvestResult) -> Figure:
    figure, names, times = Figure("Optimal harvest"), Names(request.model), result.t
    figure.lead_with(result.verdict, "under the optimal harvest", result)
    control = Axis(names.of(request.control), zero=True)
    panel = figure.add(Panel("Control", time_axis(names, times), control))
    panel.line(styles.series(0), times, result.control, steps=True)
    for end in request.range:
        if abs(end) <= 3 * max(map(abs, result.control)):
            panel.rule(_RANGE, y=end)
    shown = leading(result.states, result.outputs)
    panels = stocks_over_time(figure, names, times, result.states, result.outputs)
    for state, panel in panels.items():
        if state in request.floor:
            panel.rule(styles.FLOOR, y=request.floor[state])
    over_time(figure, names, "Catch so far", times, result.catch, "Catch of")
    prices = {name: each for name, each in result.shadow_prices.items() if name in shown}
    for panel in over_time(figure, names, "Shadow price", times, prices).values():
        panel.y = Axis("Money for one more unit of stock", zero=True)
    shade_closed_seasons(figure, names, times[0], times[-1])
    return figure


def headlines(answer: Json, options: Json) -> Iterator[Headline]:
    if "present_value" in answer:
        yield "Present value", "", answer["present_value"]
    yield from final_states(answer, options)
