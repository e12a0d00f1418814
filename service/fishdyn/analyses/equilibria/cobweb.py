"""The pictures of a map's fixed points: the cobweb of one state, and the multipliers."""

from collections.abc import Sequence

import numpy as np

from fishdyn.analyses.equilibria.schema import Equilibrium
from fishdyn.numerics.kernels import Array
from fishdyn.presentation import wording
from fishdyn.presentation.charts import styles
from fishdyn.presentation.charts.figure import Figure, Names
from fishdyn.presentation.charts.panel import Axis, Panel, Values
from fishdyn.systems.system import System

_NEXT = styles.Style("Next value", styles.INK, width=1.75)
_UNCHANGED = styles.Style("No change", styles.GREY, styles.DASHED, 1)
_CIRCLE = _UNCHANGED.called("Unit circle: stable if all are inside")
_RUN = styles.Style("A run", styles.ORANGE, width=1.25, shape="cross", size=60)
_SAMPLES, _STEPS, _BUDGET = 400, 40, 1000
_OTHER_START = 0.15
"""A run starts at this share of the axis if `initial` would show nothing."""
_AT_REST = 1e-3
"""That is so if its first step is under this share of the axis."""
_MARGIN, _MOST_WIDENING = 1.08, 3
"""The axes are widened to hold the run, but by no more than the second factor."""
_FURTHEST_MULTIPLIER, _LABELLED, _SIDE = 5.0, 3, 280


def cobweb(
    system: System, names: Names, points: Sequence[Equilibrium], ends: Values, *, may_widen: bool
) -> Panel:
    """The next state against this one, with a run as a path between that curve and the diagonal."""
    (state,) = system.states
    low, high = ends
    path = _run(system, low, high)
    path = path[np.isfinite(path)]
    if may_widen:
        held = (_MARGIN * path).clip(_MOST_WIDENING * low, _MOST_WIDENING * high)
        low, high = float(held.min(initial=low)), float(held.max(initial=high))
    sizes = np.linspace(low, high, _SAMPLES)
    following = system.runs(sizes[:, None], np.array([system.time_step]), 0.0, _BUDGET)
    curve = following.values[:, 0, 0]
    top = float(np.nanmax([high, *np.minimum(_MARGIN * curve, high + (high - low))]))
    across = Axis(names.of(state), [low, high])
    panel = Panel("Cobweb", across, Axis(f"{names.short(state)} one step later", [low, top]))
    panel.line(_UNCHANGED, [low, high], [low, high])
    corners = path.repeat(2).tolist()
    panel.line(_RUN, corners[:-1], corners[1:])
    panel.line(
        _NEXT, sizes.tolist(), [each if np.isfinite(each) else None for each in curve.tolist()]
    )
    for start in corners[:1]:
        panel.mark(_RUN.called(""), start, start, "start")
    for each in points:
        root = each.state[state]
        panel.mark(styles.of_stability(each.stability), root, root, wording.number(root))
    return panel


def _run(system: System, low: float, high: float) -> Array:
    """The first steps from `initial`, or from elsewhere if that is at rest or far off the axis."""
    times = system.time_step * np.arange(_STEPS + 1.0)
    starts = [np.array([low + _OTHER_START * (high - low)])]
    starts += [system.initial_state()] if system.has_initial else []
    paths = system.runs(np.array(starts), times, 0.0, _BUDGET).values[:, 0]
    first, second = paths[-1, :2]
    is_near = _MOST_WIDENING * min(low, 0) <= first <= _MOST_WIDENING * max(high, 0)
    path: Array = (
        paths[-1] if is_near and abs(second - first) > _AT_REST * (high - low) else paths[0]
    )
    return path


def add_multipliers(figure: Figure, points: Sequence[Equilibrium]) -> None:
    """In the complex plane, with the largest few of each point labelled by that point's number."""
    spectra = [[complex(z.re, z.im) for z in each.eigenvalues or ()] for each in points]
    largest = max((abs(z) for spectrum in spectra for z in spectrum), default=0.0)
    reach = 1.15 * min(max(largest, 1.0), _FURTHEST_MULTIPLIER)
    if largest > reach:
        figure.notes.append(f"Multipliers of up to {wording.number(largest)} are off the axes.")
    axes = Axis("Real part", [-reach, reach]), Axis("Imaginary part", [-reach, reach])
    panel = figure.add(Panel("Multipliers", *axes, width=_SIDE, height=_SIDE))
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 121))
    panel.line(_CIRCLE, circle.real.tolist(), circle.imag.tolist())
    for number, (each, spectrum) in enumerate(zip(points, spectra, strict=True), 1):
        for rank, z in enumerate(z for z in spectrum if abs(z) <= reach):
            label = str(number) if rank < _LABELLED else ""
            panel.mark(styles.of_stability(each.stability), z.real, z.imag, label)
