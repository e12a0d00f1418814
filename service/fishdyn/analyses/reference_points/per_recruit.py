"""The points per recruit of a catalogue model that declares them: their words and their panels."""

import numpy as np

from fishdyn.analyses.reference_points.schema import PerRecruit
from fishdyn.dynamics.persistence.loss import COLLAPSED_SHARE
from fishdyn.management.per_recruit import lifetime, per_recruit_points, spawners_needed
from fishdyn.models.catalogue import find_entry
from fishdyn.models.specification import Model, PerRecruitNames
from fishdyn.presentation import wording
from fishdyn.presentation.charts import styles
from fishdyn.presentation.charts.figure import Figure, Names
from fishdyn.presentation.charts.panel import Axis, Panel
from fishdyn.systems.system import System

_LABELS = {"f_01": "F0.1", "f_max": "Fmax", "f_40": "F40%", "f_crash": "Fcrash"}
_SAMPLES = 200
_ROOM = 1.25
"""The axis reaches this factor past the furthest point that it shows."""
_REMOTE = 15
"""A point this many times further than the nearest is left off, so that the others stay apart."""


def _declared(model: Model) -> PerRecruitNames | None:
    return find_entry(model.id).per_recruit if model.id else None


def per_recruit_of(model: Model, system: System) -> PerRecruit | None:
    """`model` is the request's, which has the catalogue's id."""
    names = _declared(model)
    return PerRecruit(**per_recruit_points(system, names)._asdict()) if names else None


def _labelled(points: PerRecruit) -> dict[str, float]:
    return {_LABELS[name]: value for name, value in points if value is not None}


def per_recruit_sentences(model: Model, system: System, points: PerRecruit | None) -> list[str]:
    """No run judges these points, so one that would lose the stock is called what it is."""
    names, found = _declared(model), _labelled(points) if points else {}
    if not (names and found):
        return []
    figures = wording.listing(f"{label} = {wording.number(f)}" for label, f in found.items())
    sentences = [f"Per recruit, {figures}."]
    found.pop(_LABELS["f_crash"], None)
    spawners = lifetime(system, names, np.array([*found.values()])).spawners
    left = dict(zip(found, spawners, strict=True))
    for share, fate in (
        (0.0, "make the stock die out"),
        (COLLAPSED_SHARE, "leave the stock under a tenth of its unfished size, which is not safe"),
    ):
        needed = spawners_needed(system, names, share)
        if lost := [label for label, each in left.items() if each < needed]:
            sentences.append(f"Fishing at {wording.listing(lost)} would {fate}.")
            left = {label: each for label, each in left.items() if label not in lost}
    return sentences


def add_per_recruit_panels(
    figure: Figure, model: Model, system: System, points: PerRecruit
) -> None:
    """The yield and the spawners of one recruit against fishing mortality, with the points."""
    declared, found = _declared(model), _labelled(points)
    if declared is None:
        return
    nearest = min(found.values(), default=1.0)
    shown = {label: f for label, f in found.items() if f <= _REMOTE * nearest}
    if off := [label for label in found if label not in shown]:
        figure.notes.append(f"Off the axis of the panels per recruit: {wording.listing(off)}.")
    grid = np.linspace(0, _ROOM * max(shown.values(), default=nearest), _SAMPLES)
    curves = lifetime(system, declared, np.append(grid, [*shown.values()]))
    across = Axis(Names(model).of(declared.fishing), [0, float(grid[-1])])
    shares = curves.spawners / curves.spawners[0]
    for title, up, values in (
        ("Yield per recruit", Axis("Landings for each recruit", zero=True), curves.landings),
        ("Spawners per recruit", Axis("Share of unfished", zero=True, percent=True), shares),
    ):
        panel = figure.add(Panel(title, across, up))
        panel.line(styles.series(0), grid.tolist(), values[:_SAMPLES].tolist())
        marks = zip(shown.items(), values[_SAMPLES:].tolist(), strict=True)
        for number, ((label, f), value) in enumerate(marks, 1):
            panel.mark(styles.series(number, f"{label}, {f:.3g}"), f, value)
        if (now := system.parameters[declared.fishing]) <= grid[-1]:
            panel.rule(styles.NOW.called(f"{declared.fishing} now"), x=now)
