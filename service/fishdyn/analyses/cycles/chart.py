"""Each cycle over one period, and in the plane of the first two states."""

from collections.abc import Iterator

from fishdyn.analyses.cycles.schema import CyclesRequest, CyclesResult
from fishdyn.presentation.charts import styles
from fishdyn.presentation.charts.figure import Figure, Headline, Names
from fishdyn.presentation.charts.panel import Axis, Panel
from fishdyn.presentation.charts.series import shade_closed_seasons
from fishdyn.presentation.tidy import Json


def draw(request: CyclesRequest, result: CyclesResult) -> Figure:
    figure, names = Figure("Cycles"), Names(request.model)
    states = names.shown(*({**each.state, **each.outputs} for each in result.cycles))
    longest = max((each.period for each in result.cycles), default=0.0)
    for state in figure.some(states, "states", 5):
        axes = Axis(names.of("t"), [0, longest or 1]), Axis(names.of(state), zero=True)
        panel = figure.add(Panel(f"{state} over one period", *axes))
        for each in result.cycles:
            sizes = each.orbit.states.get(state) or each.orbit.outputs[state]
            panel.line(styles.of_stability(each.stability), each.orbit.t, sizes)
    if result.cycles:
        shade_closed_seasons(figure, names, 0.0, longest)
    plane = [name for name in states if name in names.model.equations][:2]
    if len(plane) == 2 and result.cycles:
        x, y = plane
        axes = Axis(names.of(x), zero=True), Axis(names.of(y), zero=True)
        panel = figure.add(Panel(f"{y} against {x}", *axes))
        for each in result.cycles:
            orbit = each.orbit.states
            panel.line(styles.of_stability(each.stability), orbit[x], orbit[y])
    return figure


def headlines(answer: Json, options: Json) -> Iterator[Headline]:
    return (("Period in", "t", each["period"]) for each in answer.get("cycles", ()))
