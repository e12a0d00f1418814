"""The steady yield, profit and stocks against the control."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from fishdyn.analyses.bifurcations import backdrop
from fishdyn.analyses.bifurcations.chart import draw_branch, has_every_stock, mark_now, sizes_along
from fishdyn.analyses.bifurcations.schema import Branch
from fishdyn.analyses.economics import valuation_of
from fishdyn.analyses.reference_points.per_recruit import add_per_recruit_panels
from fishdyn.analyses.reference_points.schema import (
    ReferencePoint,
    ReferencePointsRequest,
    ReferencePointsResult,
)
from fishdyn.diagnostics import Diagnostics
from fishdyn.numerics.kernels import Array
from fishdyn.presentation.charts import styles
from fishdyn.presentation.charts.figure import Figure, Headline, Names, flagged
from fishdyn.presentation.charts.panel import Axis, Panel, Series, Values
from fishdyn.presentation.tidy import Json
from fishdyn.systems.totals.lasting import lasting_system

_MSY, _MEY = styles.series(1, "Maximum yield"), styles.series(2, "Maximum profit")
_OPTIMUM, _OPEN_ACCESS = styles.series(3, "Discounted optimum"), styles.series(4, "Open access")


@np.errstate(all="ignore")
def draw(request: ReferencePointsRequest, result: ReferencePointsResult) -> Figure:
    figure, names, control = Figure("Reference points"), Names(request.model), request.control
    system, economics = lasting_system(request.model, Diagnostics()), request.economics
    named = [(_MSY, result.msy), (_MEY, result.mey), (_OPTIMUM, result.optimal)]
    named += [(_OPEN_ACCESS, each) for each in result.bionomic]
    points = [(style.called(flagged(style.label, p.verdict)), p) for style, p in named if p]
    figure.lead_with(result.msy.verdict if result.msy else None, "at the maximum yield", result)
    controls = [each.control for _, each in points] or [system.parameters[control]]
    ends = request.range or backdrop.window(system, control, controls, 2.1)
    found = backdrop.branches(figure, request.model, control, ends, result.warnings).branches
    branches = [each for each in found if has_every_stock(names, each)]
    furthest = max([*controls, *(max(each.values) for each in branches)])
    across = Axis(
        names.of(control), [ends[0], min(ends[1], ends[0] + 1.1 * (furthest - ends[0]) or ends[1])]
    )

    def add(
        title: str,
        up: str,
        along: Callable[[Branch], Series],
        at: Callable[[ReferencePoint], float | None],
    ) -> Panel:
        panel = figure.add(Panel(title, across, Axis(up, zero=True)))
        for each in branches:
            draw_branch(panel, each.values, along(each), each.stability, styles.of_stability)
        for style, point in points:
            panel.mark(style, point.control, at(point))
        return panel

    def catches(branch: Branch) -> Array:
        inputs = np.tile(system.inputs, (len(branch.values), 1))
        inputs[:, : system.size] = np.transpose([*branch.states.values()])
        inputs[:, system.compiled.input_index[control]] = branch.values
        return system.outputs(inputs)[:, system.size : system.size + len(system.compiled.caught)]

    def profits(branch: Branch) -> Values:
        assert economics
        earned = catches(branch) @ valuation_of(economics).catch_prices(system)
        return list(map(float, earned - economics.cost * np.array(branch.values)))

    add(
        "Yield",
        _catch_rate(names, system.compiled.caught),
        lambda b: catches(b).sum(1).tolist(),
        lambda p: p.total_yield,
    )
    if economics:
        up = names.rate("Profit")
        add("Profit", up, profits, lambda point: point.profit or 0.0).rule(styles.GUIDE, y=0.0)

    def add_stock(name: str) -> None:
        add(
            f"Stock: {name}" if name in system.states else name,
            names.of(name),
            lambda branch: sizes_along(branch, name),
            lambda point: {**point.state, **point.outputs}[name],
        )

    for state in figure.some(names.shown([*system.states, *system.output_names]), "states", 4):
        add_stock(state)
    mark_now(figure, names, control)
    if result.per_recruit:
        add_per_recruit_panels(figure, request.model, system, result.per_recruit)
    return figure


def _catch_rate(names: Names, caught: Sequence[str]) -> str:
    units = dict.fromkeys(names.model.units.get(name, name) for name in caught)
    return f"Catch ({names.rate(' + '.join(units) if len(units) < 3 else 'all stocks')})"


def headlines(answer: Json, options: Json) -> Iterator[Headline]:
    if msy := answer.get("msy"):
        yield "Maximum sustainable yield", "", msy["total_yield"]
    for name, value in (answer.get("per_recruit") or {}).items():
        if value is not None:
            yield f"Per recruit: {name}", "", value
