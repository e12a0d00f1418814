"""The phase line or the cobweb of one state, or else the equilibria's states and eigenvalues."""

from collections.abc import Iterator

import numpy as np

from fishdyn.analyses.equilibria.cobweb import add_multipliers, cobweb
from fishdyn.analyses.equilibria.schema import EquilibriaRequest, EquilibriaResult
from fishdyn.diagnostics import Diagnostics
from fishdyn.presentation import wording
from fishdyn.presentation.charts import styles
from fishdyn.presentation.charts.figure import Figure, Headline, Names, sizes_in
from fishdyn.presentation.charts.panel import Axis, Panel
from fishdyn.presentation.tidy import Json
from fishdyn.systems.system import System
from fishdyn.systems.totals.lasting import lasting_system

_RATE = styles.Style(colour=styles.INK, width=1.5)
_HEADS = {"increasing": "triangle-right", "decreasing": "triangle-left"}
_SAMPLES, _APART = 400, 0.02


@np.errstate(all="ignore")
def draw(request: EquilibriaRequest, result: EquilibriaResult) -> Figure:
    figure, names = Figure("Steady states"), Names(request.model)
    if result.phase_line is not None and not _are_crowded(result):
        figure.add(_of_one_state(request, result, names))
        if not names.model.outputs:
            return figure
    shown = figure.some(result.equilibria, "equilibria", 20)
    rows = [f"{k}: {each.type.replace('_', ' ')}" for k, each in enumerate(shown, 1)]
    for state in figure.some(
        names.shown(*({**each.state, **each.outputs} for each in shown)), "states", 5
    ):
        panel = figure.add(Panel(f"{state} at each", Axis(names.of(state), zero=True), Axis("")))
        panel.name_rows(rows)
        for row, each in enumerate(shown):
            if (size := {**each.state, **each.outputs}[state]) is not None:
                panel.mark(styles.of_stability(each.stability), size, row, wording.number(size))
    if not shown:
        return figure
    if names.time_step:
        add_multipliers(figure, shown)
        return figure
    rate = f" ({names.rate('')})"
    are_real = not any(value.im for each in shown for value in each.eigenvalues or ())
    up = Axis(f"Imaginary part{rate}", [-1, 1] if are_real else None)
    axes = Axis(f"Real part{rate}", zero=True), up
    panel = figure.add(Panel("Eigenvalues", *axes))
    panel.rule(styles.GUIDE, x=0.0)
    for number, each in enumerate(shown, 1):
        for value in each.eigenvalues or ():
            panel.mark(styles.of_stability(each.stability), value.re, value.im, str(number))
    return figure


def _are_crowded(result: EquilibriaResult) -> bool:
    """Whether one mark on a phase line would hide another."""
    roots = np.sort([size for each in result.equilibria for size in each.state.values()])
    return len(roots) > 1 and bool(np.diff(roots).min() < _APART * abs(roots).max())


def _of_one_state(request: EquilibriaRequest, result: EquilibriaResult, names: Names) -> Panel:
    system = lasting_system(request.model, Diagnostics(), watched=request.bounds)
    (state,) = system.states
    roots = [each.state[state] for each in result.equilibria]
    reach = 1.3 * max(map(abs, [*roots, 0.0])) or 2 * float(system.typical_sizes()[0])
    low, high = request.bounds.get(state, [0.0 if system.populations[0] else -reach, reach])
    if system.time_step:
        may_widen = state not in request.bounds
        return cobweb(
            system.own_equations(), names, result.equilibria, [low, high], may_widen=may_widen
        )
    return _phase_line(system, result, names, low, high)


def _phase_line(
    system: System, result: EquilibriaResult, names: Names, low: float, high: float
) -> Panel:
    (state,) = system.states
    sizes, inputs = np.linspace(low, high, _SAMPLES), np.tile(system.inputs, (_SAMPLES, 1))
    inputs[:, 0] = sizes
    unit = f" ({names.rate(names.model.units.get(state, state))})"
    axes = Axis(names.of(state), [low, high]), Axis(f"Rate of change{unit}", zero=True)
    panel = Panel("Phase line", *axes)
    panel.rule(styles.GUIDE, y=0.0)
    rates = system.own_equations().outputs(inputs)[:, 0]
    for interval in result.phase_line or ():
        start = low if interval.low is None else max(interval.low, low)
        end = high if interval.high is None else min(interval.high, high)
        if interval.direction in _HEADS and end - start > (high - low) / 30:
            head = styles.Style(colour=styles.GREY, shape=_HEADS[interval.direction])
            panel.mark(head, (start + end) / 2, 0.0)
    panel.line(_RATE, sizes.tolist(), rates.tolist())
    for each in result.equilibria:
        root = each.state[state]
        panel.mark(styles.of_stability(each.stability), root, 0.0, wording.number(root))
    return panel


def headlines(answer: Json, options: Json) -> Iterator[Headline]:
    for each in answer.get("equilibria", ()):
        if each["stability"] == "stable":
            yield from sizes_in("Stable", each["state"], each.get("outputs"))
