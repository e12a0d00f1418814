"""What long runs of a map visit, as dots behind the branches of a bifurcation diagram."""

from collections.abc import Mapping

import numpy as np

from fishdyn.diagnostics import Diagnostics
from fishdyn.dynamics.orbit_diagram import visits
from fishdyn.models.specification import Model
from fishdyn.presentation.charts import styles
from fishdyn.presentation.charts.panel import Panel, Values
from fishdyn.systems.totals.lasting import lasting_system

_VISITED = styles.Style("Visited by long runs", styles.GREY, size=4)
_COLUMNS, _ROWS = 260, 300
"""A panel has at most one dot in each cell of this grid."""
_MOST_DOTS, _MOST_STEPS = 24_000, 64
"""In all the panels, and for one value of the parameter. Each dot costs a page time to draw."""


@np.errstate(all="ignore")
def add_visits(panels: Mapping[str, Panel], model: Model, parameter: str, ends: Values) -> None:
    """`panels` has the panel of each state or output, whose x axis runs between `ends`."""
    system = lasting_system(model, Diagnostics(), [parameter])
    values = ends[0] + (ends[1] - ends[0]) * (np.arange(_COLUMNS) + 0.5) / _COLUMNS
    count = min(_MOST_DOTS // (_COLUMNS * len(panels)), _MOST_STEPS)
    visited = visits(system, parameter, values, count)
    if not len(visited.values):
        return
    names = [name for name in panels if name in system.compiled.quantities]
    columns = {"t": visited.times, parameter: visited.values}
    for name, sizes in zip(
        names, system.quantities_at(names, visited.states, columns).T, strict=True
    ):
        low, high = panels[name].y.domain or (-np.inf, np.inf)
        dots = np.column_stack([visited.values, sizes])[(low < sizes) & (sizes < high)]
        cell = abs(dots[:, 1]).max(initial=0) / _ROWS or 1.0
        cells = np.column_stack([dots[:, 0], (dots[:, 1] / cell).round()])
        _, distinct = np.unique(cells, axis=0, return_index=True)
        panels[name].dots(_VISITED, *dots[distinct].T.tolist())
