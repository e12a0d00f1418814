"""Each cycle over one period, and in the plane of the first two states."""

from collections.abc import Iterator
from dataclasses import replace

from fishdyn.analyses.cycles.schema import Cycle, CyclesRequest, CyclesResult
from fishdyn.presentation.charts import styles
from fishdyn.presentation.charts.figure import Figure, Headline, Names
from fishdyn.presentation.charts.panel import Axis, Panel
from fishdyn.presentation.charts.series import draw_series, shade_closed_seasons, time_axis
from fishdyn.presentation.charts.styles import Style
from fishdyn.presentation.tidy import Json

_MOST_IN_STEPS = 4
"""The cycles of a map that are drawn. Steps cross each other far more than curves do."""


def draw(request: CyclesRequest, result: CyclesResult) -> Figure:
    figure, names = Figure("Cycles"), Names(request.model)
    states = names.shown(*({**each.state, **each.outputs} for each in result.cycles))
    cycles = _styled(figure, names, result.cycles)
    longest = max((each.period for each, _ in cycles), default=0.0)
    for state in figure.some(states, "states", 5):
        axes = time_axis(names, [0, longest or 1]), Axis(names.of(state), zero=True)
        panel = figure.add(Panel(f"{state} over one period", *axes))
        for each, style in cycles:
            times, sizes = each.orbit.t, each.orbit.states.get(state) or each.orbit.outputs[state]
            if names.time_step:  # The last step lasts to the end of the period.
                times, sizes = [*times, each.period], [*sizes, sizes[-1]]
            draw_series(panel, names, style, times, sizes)
    if cycles:
        shade_closed_seasons(figure, names, 0.0, longest)
    plane = [name for name in states if name in names.model.equations][:2]
    if len(plane) == 2 and cycles:
        x, y = plane
        axes = Axis(names.of(x), zero=True), Axis(names.of(y), zero=True)
        panel = figure.add(Panel(f"{y} against {x}", *axes))
        for each, style in cycles:
            orbit = each.orbit.states
            (panel.points if names.time_step else panel.line)(style, orbit[x], orbit[y])
    return figure


def _styled(figure: Figure, names: Names, cycles: list[Cycle]) -> list[tuple[Cycle, Style]]:
    """Those to draw. A map may have many, of which the stable and the short ones come first."""
    if not names.time_step:
        return [(each, styles.of_stability(each.stability)) for each in cycles]
    ranked = sorted(cycles, key=lambda each: (each.stability != "stable", each.period))
    styled = []
    for number, each in enumerate(figure.some(ranked, "cycles", _MOST_IN_STEPS)):
        look = styles.of_stability(each.stability)
        own = styles.series(number, f"{number + 1}: period {each.period:.0f}, {look.label.lower()}")
        styled.append((each, replace(look, label=own.label, colour=own.colour, shape=own.shape)))
    return styled


def headlines(answer: Json, options: Json) -> Iterator[Headline]:
    return (("Period in", "t", each["period"]) for each in answer.get("cycles", ()))
