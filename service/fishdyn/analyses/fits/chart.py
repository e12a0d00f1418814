"""The fit to each index, its residuals, the biomass, and the Kobe plot."""

import math
from collections.abc import Iterator
from dataclasses import replace

from fishdyn.analyses.fits.schema import FitsResult
from fishdyn.presentation.charts import styles
from fishdyn.presentation.charts.figure import Figure, Headline, Names
from fishdyn.presentation.charts.panel import Axis, Panel, Values
from fishdyn.presentation.charts.styles import Style
from fishdyn.presentation.tidy import Json

_OBSERVED = Style("Observed", styles.INK, hollow=True, size=25)
_PATH = Style(colour=styles.INK, width=1, size=8)
_LAST = Style("Last period", styles.BLUE, size=80)
_GOOD, _BAD = Style("Healthy", "#e3f0f9"), Style("Overfished and overfishing", "#eeb48a")
_MIXED = Style("One of the two", "#f7e9b0")
_NO_CLOUD: tuple[Style, Values, Values] = _PATH, (), ()
_SHOWN = 0.97
"""The axes of a Kobe plot take in at least this share of a cloud."""


def draw(request: object, result: FitsResult) -> Figure:
    figure = Figure("Fit" if result.reliable else "Fit: not reliable")
    history, indices = result.history, figure.some(result.indices, "indices", 6)
    names = Names(result.model)
    times = Axis(
        names.of("t"),
        [history.time[0], history.time[-1]],
        whole=history.time[1] - history.time[0] >= 1,
    )
    for each in indices:
        panel = figure.add(Panel(f"Index: {each.name}", times, Axis(each.name, zero=True)))
        panel.points(_OBSERVED, each.time, each.observed)
        panel.line(styles.series(0, "Fitted"), each.time, each.fitted)
    panel = figure.add(Panel("Residuals", times, Axis("log(observed / fitted)", zero=True)))
    panel.rule(styles.GUIDE, y=0.0)
    for number, each in enumerate(indices):
        pairs = zip(each.observed, each.fitted, strict=True)
        residuals = [math.log(seen / fitted) if fitted > 0 else math.nan for seen, fitted in pairs]
        style = styles.series(number, each.name if len(indices) > 1 else "")
        panel.points(replace(style, size=22), each.time, residuals)
    stock = next((name for name, sizes in history.states.items() if sizes == history.biomass), "")
    unit = names.model.units.get(stock, "units of the catch")
    panel = figure.add(Panel("Biomass", times, Axis(f"Biomass ({unit})", zero=True)))
    panel.line(styles.series(0), history.time, history.biomass)
    if history.b_bmsy and history.b_bmsy[0]:
        panel.rule(styles.FLOOR.called("BMSY"), y=history.biomass[0] / history.b_bmsy[0])
    if history.b_bmsy and history.f_fmsy:
        figure.add(kobe_plot(history.time, history.b_bmsy[1:], history.f_fmsy))
    return figure


def kobe_plot(
    times: Values, stock: Values, fishing: Values, cloud: tuple[Style, Values, Values] = _NO_CLOUD
) -> Panel:
    """Each period's fishing against the stock at its end, so the last point is the answer's.

    `cloud` has draws of that last point. Those that are off the plot are left out.
    """
    style, *draws = cloud
    right, top = (
        max(2, 1.08 * max([*path, *sorted(drawn)[: int(_SHOWN * len(drawn))]]))
        for path, drawn in zip((stock, fishing), draws, strict=True)
    )
    panel = Panel("Kobe plot", Axis("B / BMSY", [0, right]), Axis("F / FMSY", [0, top]))
    panel.shade(_GOOD, x=1, x2=right, y=0, y2=1)
    panel.shade(_BAD, x=0, x2=1, y=1, y2=top)
    panel.shade(_MIXED, x=0, x2=1, y=0, y2=1)
    panel.shade(_MIXED, x=1, x2=right, y=1, y2=top)
    inside = [(x, y) for x, y in zip(*draws, strict=True) if x <= right and y <= top]
    panel.points(style, [x for x, _ in inside], [y for _, y in inside])
    panel.line(_PATH, stock, fishing)
    panel.points(_PATH, stock, fishing)
    panel.mark(_LAST, stock[-1], fishing[-1], f"{times[-2]:g}")
    panel.mark(_PATH, stock[0], fishing[0], f"{times[0]:g}")
    return panel


def headlines(answer: Json, options: Json) -> Iterator[Headline]:
    if msy := answer.get("msy"):
        yield "Maximum sustainable yield", "", msy["value"]
