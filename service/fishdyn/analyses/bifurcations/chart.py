"""The bifurcation diagram: each state against the parameter."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from fishdyn.analyses.bifurcations.orbit_diagram import add_visits
from fishdyn.analyses.bifurcations.schema import (
    BifurcationsRequest,
    BifurcationsResult,
    Branch,
    CycleBranch,
)
from fishdyn.models.specification import Model
from fishdyn.presentation import wording
from fishdyn.presentation.charts import styles
from fishdyn.presentation.charts.figure import Figure, Headline, Names
from fishdyn.presentation.charts.panel import Axis, Panel, Series, Values
from fishdyn.presentation.charts.styles import Style
from fishdyn.presentation.tidy import Json

_MOST_STATES = 6
_MOST_LABELS = 4
"""A map's doublings crowd together, so only this many points are labelled, by rising period."""
_WITHOUT_A_STOCK = Style("Stable, with a stock gone", styles.ORANGE, width=4)
_CYCLES = {
    "stable": Style("Stable cycle's range", styles.GREEN, width=1.25),
    "unstable": Style("Unstable cycle's range", styles.GREEN, (3, 3), 1.25),
}


def point_name(kind: str) -> str:
    words = {"hopf": "Hopf", "cycle_fold": "fold of cycles", "bogdanov_takens": "Bogdanov-Takens"}
    return words.get(kind, kind.replace("_", " ").replace("hopf", "Hopf"))


def point_title(kind: str) -> str:
    name = point_name(kind)
    return f"{name[0].upper()}{name[1:]} at"


def parts_by_stability(stabilities: Sequence[str]) -> Iterator[tuple[str, slice]]:
    """The parts of a branch, each with its ends. One whose ends disagree is not called stable."""

    def between(*ends: str) -> str:
        return next((each for each in ("unstable", "stable") if each in ends), ends[0])

    first = 0
    for stability, steps in groupby(between(*pair) for pair in pairwise(stabilities)):
        last = first + len(list(steps))
        yield stability, slice(first, last + 1)
        first = last


def has_every_stock(names: Names, branch: Branch) -> bool:
    signed = names.model.signed
    return all(any(sizes) for name, sizes in branch.states.items() if name not in signed)


def sizes_along(branch: Branch, name: str) -> Series:
    """A state or an output."""
    return branch.states[name] if name in branch.states else branch.outputs[name]


def _extremes(branch: CycleBranch, name: str) -> tuple[Series, Series]:
    if name in branch.min:
        return branch.min[name], branch.max[name]
    return branch.output_min[name], branch.output_max[name]


def draw_branch(
    panel: Panel, x: Values, y: Series, stabilities: Sequence[str], style: Callable[[str], Style]
) -> None:
    for stability, part in parts_by_stability(stabilities):
        panel.line(style(stability), x[part], y[part])


def draw(request: BifurcationsRequest, result: BifurcationsResult) -> Figure:
    figure = Figure("Bifurcation diagram")
    add_panels(figure, request.model, request.range, result)
    return figure


def add_panels(
    figure: Figure, model: Model, ends: Values, result: BifurcationsResult
) -> dict[str, Panel]:
    names, parameter, panels = Names(model), result.parameter, {}
    labelled = sorted(result.points, key=lambda point: point.period or 0.0)
    if names.time_step and len(labelled) > _MOST_LABELS:
        labelled = [p for k, p in enumerate(labelled) if k < _MOST_LABELS or p.period is None]
    parts = [{**each.states, **each.outputs} for each in result.branches]
    parts += [{**each.min, **each.output_min} for each in result.cycle_branches]
    for state in figure.some(names.shown(*parts), "states", _MOST_STATES):
        window = _window(result, state)
        if window:
            figure.notes.append(f"A branch leaves the panel of {state}.")
        axes = Axis(names.of(parameter), ends), Axis(names.of(state), window, zero=True)
        panel = panels[state] = figure.add(Panel(f"{state} in the long run", *axes))
        for branch in result.branches:
            style = styles.of_stability if has_every_stock(names, branch) else _lacking
            draw_branch(panel, branch.values, sizes_along(branch, state), branch.stability, style)
        for cycle in result.cycle_branches:
            for extreme in _extremes(cycle, state):
                draw_branch(panel, cycle.values, extreme, cycle.stability, _of_cycle)
        for point in result.points:
            label = f"{point_name(point.type)}, {wording.number(point.value)}"
            label = label if any(point is each for each in labelled) else ""
            label = "" if point.type == "boundary" and point.value in ends else label
            size = {**point.state, **point.outputs}[state]
            if size is not None and (not window or window[0] <= size <= window[1]):
                panel.mark(styles.SPECIAL, point.value, size, label)
    if names.time_step and parts and panels:
        add_visits(panels, model, parameter, ends)
    mark_now(figure, names, parameter)
    return panels


def mark_now(figure: Figure, names: Names, parameter: str) -> None:
    """In every panel, whose x axes are the parameter's."""
    now, ends = names.model.parameters.get(parameter), figure.panels[0].x.domain
    if now is not None and ends and ends[0] <= now <= ends[1]:
        for panel in figure.panels:
            panel.rule(styles.NOW, x=now)
    elif now is not None:
        figure.notes.append(f"Now {parameter} = {wording.number(now)}, which is off the axis.")


def _lacking(stability: str) -> Style:
    return _WITHOUT_A_STOCK if stability == "stable" else styles.of_stability(stability)


def _of_cycle(stability: str) -> Style:
    return _CYCLES.get(stability, replace(styles.UNDECIDED, width=1.25))


def _window(result: BifurcationsResult, state: str) -> Values | None:
    """If a branch shoots off, what holds the branches over nine tenths of the parameter's range."""
    given = [(each.values, sizes_along(each, state)) for each in result.branches]
    given += [(each.values, _extremes(each, state)[1]) for each in result.cycle_branches]
    curves = [(values, [size or 0.0 for size in sizes]) for values, sizes in given]
    usual, all_sizes = 0.0, [size for _, sizes in curves for size in sizes]
    for values, sizes in curves:
        weights = abs(np.diff(values))
        if weights.any():
            typical = np.quantile(np.abs(sizes[1:]), 0.9, weights=weights, method="inverted_cdf")
            usual = max(usual, float(typical))
    if not usual or max(map(abs, all_sizes)) <= 5 * usual:
        return None
    return [max(min(*all_sizes, 0.0), -2 * usual), min(max(*all_sizes, 0.0), 2 * usual)]


def headlines(answer: Json, options: Json) -> Iterator[Headline]:
    for each in answer.get("points", ()):
        yield point_title(each["type"]), options["parameter"], each["value"]
