"""States over time."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from fishdyn.models.specification import SeasonalSchedule
from fishdyn.models.timing.schedules import edges_of, scheduled_values
from fishdyn.presentation.charts import styles
from fishdyn.presentation.charts.figure import Figure, Names
from fishdyn.presentation.charts.panel import Axis, Panel, Series, Values
from fishdyn.presentation.charts.styles import Style
from fishdyn.presentation.tidy import leading
from fishdyn.schemas.common import OutputSeries

_TOGETHER, _LIKE_SIZE = 4, 20
"""So many series share a panel, if their peaks are within this factor."""
_MOST_PANELS, _MOST_SEASONS = 6, 200
_MOST_STEPS, _MOST_POINTS = 120, 4_000
"""More steps than the first would run together if they swing, and so are drawn as points. More than
the second are a line again, which is thinned to its extremes and fills the range of the swings."""
_SMALL = 3
"""The area of each of many points."""
_CLOSED = ("#e6e9ec", "#f7efb8", "#d7e8f3")


def time_axis(names: Names, times: Values) -> Axis:
    ends = [times[0], times[-1]] if times[-1] > times[0] else None
    return Axis(names.of("t"), ends, whole=bool(names.time_step))


def skips_steps(names: Names, times: Values) -> bool:
    """Whether time moves in steps, and some of them are not among `times`."""
    return bool(names.time_step) and times[-1] - times[0] > (len(times) - 1) * names.time_step


def draw_series(panel: Panel, names: Names, style: Style, times: Values, values: Series) -> None:
    """A curve, or steps if time moves in steps. Points that skip some of those are not joined."""
    is_crowded = names.time_step and _MOST_STEPS < len(times) <= _MOST_POINTS
    if is_crowded or skips_steps(names, times):
        panel.points(replace(style, size=_SMALL), times, values)
    elif len(times) == 1:
        panel.points(style, times, values)
    else:
        panel.line(style, times, values, steps=bool(names.time_step))


def over_time(
    figure: Figure,
    names: Names,
    title: str,
    times: Values,
    series: Mapping[str, Series],
    of: str = "",
) -> dict[str, Panel]:
    """Adds the panels, and gives that of each series drawn. `of` is for catches, before names."""
    largest = (max(abs(value or 0.0) for value in values) for values in series.values())
    peaks = [peak for peak in largest if peak] or [1.0]
    if len(series) <= _TOGETHER and max(peaks) <= _LIKE_SIZE * min(peaks):
        groups: Sequence[list[str]] = [[*series]] if series else []
    else:
        groups = figure.some([[name] for name in series], f"series of “{title}”", _MOST_PANELS)
    panels = {}
    for group in groups:
        words = f"{of} {', '.join(map(names.catch if of else names.short, group))}".strip()
        sizes = Axis(words if of or len(group) > 1 else names.of(group[0]), zero=True)
        heading = title if len(groups) == 1 else f"{title}: {group[0]}"
        panel = figure.add(Panel(heading, time_axis(names, times), sizes))
        for number, name in enumerate(group):
            style = styles.series(number, name if len(group) > 1 else "")
            draw_series(panel, names, style, times, series[name])
            panels[name] = panel
    return panels


def stocks_over_time(
    figure: Figure, names: Names, times: Values, states: Mapping[str, Values], outputs: OutputSeries
) -> dict[str, Panel]:
    """The same for the stocks and the outputs of a run. Outputs stand in for many states."""
    shown = {name: states[name] for name in leading(states, outputs) if name in states}
    panels = over_time(figure, names, "Stock", times, shown)
    # Each output has a panel of its own, since they seldom share a unit.
    for name in figure.some([*outputs], "outputs", _MOST_PANELS):
        panels |= over_time(figure, names, name, times, {name: outputs[name]})
    return panels


def shade_closed_seasons(figure: Figure, names: Names, start: float, end: float) -> None:
    """In every panel so far."""
    seasons = [
        (name, each)
        for name, each in names.model.schedules.items()
        if isinstance(each, SeasonalSchedule)
    ]
    for (name, each), colour in zip(figure.some(seasons, "seasons", 3), _CLOSED, strict=False):
        if len(each.open) * (end - start) / each.period > _MOST_SEASONS:
            figure.notes.append(f"The closed seasons of {name} are too many to mark.")
            continue
        edges = np.union1d(edges_of(name, each, start, end).clip(start, end), [start, end])
        closed = scheduled_values(each, (edges[:-1] + edges[1:]) / 2) == 0
        style = styles.Style(f"Closed season ({name} = 0)", colour)
        stretches = zip(closed, pairwise(edges.tolist()), strict=True)
        for is_closed, run in groupby(stretches, key=lambda pair: pair[0]):
            spans = [span for _, span in run]
            for panel in figure.panels if is_closed else ():
                panel.shade(style, x=spans[0][0], x2=spans[-1][1])
