"""The lasting yield, profit and stocks against the control."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from fishdyn.analyses.bifurcations import backdrop
from fishdyn.analyses.bifurcations.chart import draw_branch, mark_now
from fishdyn.analyses.economics import valuation_of
from fishdyn.analyses.outputs import with_nulls
from fishdyn.analyses.reference_points.per_recruit import add_per_recruit_panels
from fishdyn.analyses.reference_points.schema import (
    ReferencePoint,
    ReferencePointsRequest,
    ReferencePointsResult,
)
from fishdyn.diagnostics import Diagnostics
from fishdyn.errors import FishdynError
from fishdyn.management.references.choice import search_references
from fishdyn.management.references.search import Performance, Profile
from fishdyn.models.resolution import check_range
from fishdyn.presentation import wording
from fishdyn.presentation.charts import styles
from fishdyn.presentation.charts.figure import Figure, Headline, Names, flagged
from fishdyn.presentation.charts.panel import Axis, Panel
from fishdyn.presentation.tidy import Json
from fishdyn.systems.system import System
from fishdyn.systems.totals.lasting import lasting_system

_MSY, _MEY = styles.series(1, "Maximum yield"), styles.series(2, "Maximum profit")
_OPTIMUM, _OPEN_ACCESS = styles.series(3, "Discounted optimum"), styles.series(4, "Open access")
_OFF_SCALE, _SHOWN = 20.0, 2.0
"""A yield or profit that passes the first multiple of the marked points' is cut off at the second.
It does where batches come ever faster, and would flatten all the rest."""


@np.errstate(all="ignore")
def draw(request: ReferencePointsRequest, result: ReferencePointsResult) -> Figure:
    figure, names, control = Figure("Reference points"), Names(request.model), request.control
    system = lasting_system(request.model, Diagnostics(), [control])
    named = [(_MSY, result.msy), (_MEY, result.mey), (_OPTIMUM, result.optimal)]
    named += [(_OPEN_ACCESS, each) for each in result.bionomic]
    points = [(style.called(flagged(style.label, p.verdict)), p) for style, p in named if p]
    figure.lead_with(result.msy.verdict if result.msy else None, "at the maximum yield", result)
    controls = [each.control for _, each in points] or [system.parameters[control]]
    ends = request.range or backdrop.window(system, control, controls, 2.1)
    profiles = _profiles(figure, system, request, ends)
    furthest = max([*controls, *(max(each.controls) for each in profiles)])
    across = Axis(
        names.of(control), [ends[0], min(ends[1], ends[0] + 1.1 * (furthest - ends[0]) or ends[1])]
    )

    def add(
        title: str,
        up: str,
        along: Callable[[Performance], float | None],
        at: Callable[[ReferencePoint], float | None],
        may_cut: bool = True,
    ) -> Panel:
        panel = figure.add(Panel(title, across, Axis(up, zero=True)))
        marked = max((abs(at(point) or 0.0) for _, point in points), default=0.0)
        for each in profiles:
            heights = np.array([along(one) for one in each.performances], float)
            if may_cut and marked and np.nanmax(abs(heights), initial=0) > _OFF_SCALE * marked:
                heights[abs(heights) > _SHOWN * marked] = np.nan
                figure.notes.append(f"A curve leaves the panel “{title}”.")
            draw_branch(
                panel, each.controls, with_nulls(heights), each.stabilities, styles.of_stability
            )
        for style, point in points:
            panel.mark(style, point.control, at(point))
        return panel

    up = _catch_rate(names, system.compiled.caught)
    add("Yield", up, lambda each: each.catches.sum(), lambda point: point.total_yield)
    if request.economics:
        panel = add("Profit", names.rate("Profit"), lambda each: each.profit, lambda p: p.profit)
        panel.rule(styles.GUIDE, y=0.0)

    def add_stock(name: str) -> None:
        column = [*system.states, *system.output_names].index(name)
        add(
            f"Stock: {name}" if name in system.states else name,
            names.of(name),
            lambda each: np.append(each.states, each.outputs)[column],
            lambda point: {**point.state, **point.outputs}[name],
            may_cut=False,
        )

    for state in figure.some(names.shown([*system.states, *system.output_names]), "states", 4):
        add_stock(state)
    mark_now(figure, names, control)
    if result.per_recruit:
        add_per_recruit_panels(figure, request.model, system, result.per_recruit)
    return figure


def _profiles(
    figure: Figure, system: System, request: ReferencePointsRequest, ends: Sequence[float]
) -> list[Profile]:
    """The curves to draw. What is missing from them goes into the figure's notes."""
    control = request.control
    try:
        search = search_references(system, control, check_range(control, ends, system.descriptions))
    except FishdynError as error:
        figure.notes.append(f"The curves could not be drawn. {error.detail}")
        return []
    figure.notes += [
        f"A curve stops at {wording.setting(system, control, x)}." for x in search.stops
    ]
    profiles = search.profiles(valuation_of(request.economics) if request.economics else None)
    return [each for each in profiles if each.controls]


def _catch_rate(names: Names, caught: Sequence[str]) -> str:
    units = dict.fromkeys(names.model.catch_unit(name) or name for name in caught)
    return f"Catch ({names.rate(' + '.join(units) if len(units) < 3 else 'all stocks')})"


def headlines(answer: Json, options: Json) -> Iterator[Headline]:
    if msy := answer.get("msy"):
        yield "Maximum sustainable yield", "", msy["total_yield"]
    for name, value in (answer.get("per_recruit") or {}).items():
        if value is not None:
            yield f"Per recruit: {name}", "", value
