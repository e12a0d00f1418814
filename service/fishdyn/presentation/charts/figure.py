"""Panels under a title, with the answer's summary and warnings, as a Vega-Lite specification."""

import textwrap
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from fishdyn.models.catalogue import find_entry
from fishdyn.models.resolution import resolve
from fishdyn.models.specification import Model
from fishdyn.presentation.charts import styles
from fishdyn.presentation.charts.panel import Json, Panel
from fishdyn.presentation.charts.placing import printable
from fishdyn.presentation.tidy import leading
from fishdyn.schemas.common import Answer, gravest_first
from fishdyn.schemas.verdict import Verdict
from fishdyn.systems.kinds import time_step_of

Item = TypeVar("Item")
Headline = tuple[str, str, float]
"""A figure for the chart of a sweep: what it is, the name whose unit it has, and its value."""

_MOST_PANELS, _MOST_REMARKS, _REMARK_LINES = 12, 6, 3
# A caption must also fit in DejaVu Sans, the wide font of viewers that lack the one asked for.
_LETTERS_PER_PIXEL, _AXIS_LETTERS = 0.165, 44
_WIDTH_ALONE, _HEIGHT_ALONE = 520, 310
_TEXT = {"labelColor": styles.INK, "titleColor": styles.INK, "labelFontSize": 11}
_CONFIG = {
    "font": "Liberation Sans, Helvetica, Arial, sans-serif",
    "background": styles.WHITE,
    "padding": 12,
    "view": {"stroke": None},
    "concat": {"spacing": 32},
    # Descriptions of marks would be expressions, made from the titles.
    "mark": {"aria": False},
    "text": {"fontSize": 11, "color": styles.INK, "baseline": "middle"},
    "title": {
        "anchor": "start",
        "frame": "group",
        "fontSize": 13,
        "color": styles.INK,
        "limit": 380,
    },
    "axis": _TEXT
    | {
        "titleFontSize": 12,
        "titleFontWeight": "normal",
        "titlePadding": 8,
        "tickCount": 5,
        "labelSeparation": 12,
    }
    | {"titleLimit": 380, "domainColor": styles.GREY, "tickColor": styles.GREY, "grid": False},
    "axisY": {"grid": True, "gridColor": "#e4e8ec"},
    "legend": _TEXT
    | {
        "orient": "bottom",
        "title": None,
        "offset": 10,
        "labelOffset": 8,
        "columnPadding": 14,
        "labelLimit": 340,
    },
}
_OWN_SCALES = ("shape", "fill", "stroke", "strokeDash", "strokeWidth", "size")


def sizes_in(words: str, states: Json, outputs: Json | None) -> Iterator[Headline]:
    """The headlines of one state, with its outputs."""
    shown = leading(states, outputs)
    return ((words, name, value) for name, value in shown.items() if value is not None)


class Names:
    """How a model's states, parameters and time are written on an axis."""

    def __init__(self, model: Model) -> None:
        self.model, descriptions = resolve(model)
        self.time_step = time_step_of(self.model)
        meanings = {name: each.meaning for name, each in descriptions.items()}
        meanings |= find_entry(model.id, model.ages).states if model.id else {}
        self._meanings = {name: text.partition(":")[0] for name, text in meanings.items()}

    def shown(self, *parts: Collection[str]) -> list[str]:
        """The states and outputs that get a panel, of those that all these parts of an answer have.

        A regime lacks the running totals.
        """
        states, outputs = (
            {name: None for name in names if all(name in part for part in parts)}
            for names in (self.model.equations, self.model.outputs)
        )
        return list(leading(states, outputs))

    def short(self, name: str, before: str = "") -> str:
        words, unit = f"{before} {'Time' if name == 't' else name}", self.model.units.get(name)
        if name == "t" and self.time_step:
            unit = unit or "steps"
        return (f"{words} ({unit})" if unit else words).strip()

    def catch(self, state: str) -> str:
        """A state with the unit of its catch."""
        unit = self.model.catch_unit(state)
        return f"{state} ({unit})" if unit else state

    def of(self, name: str) -> str:
        """With what the catalogue says that it is, if there is room."""
        whole = f"{self._meanings.get(name)}, {self.short(name)}"
        return whole if name in self._meanings and len(whole) <= _AXIS_LETTERS else self.short(name)

    def rate(self, what: str) -> str:
        unit = self.model.units.get("t", "step" if self.time_step else "unit of time")
        return f"{what} per {unit.removesuffix('s') if len(unit) > 3 else unit}".strip()


@dataclass
class Figure:
    title: str
    panels: list[Panel] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What the figure leaves out."""
    title_colour: str = styles.INK

    def lead_with(self, verdict: Verdict | None, condition: str, answer: Answer) -> None:
        """Makes a verdict the title, as in "The stocks last" and then "at H = 5".

        An answer with a danger is not to be acted on as it stands, so it never looks safe.
        """
        if verdict is None:
            return
        style = styles.VERDICTS[verdict.outcome]
        self.title, self.title_colour = f"{style.label} {condition}", style.colour
        if verdict.outcome == "persists" and any(w.severity == "danger" for w in answer.warnings):
            self.title += ", but heed the danger"
            self.title_colour = styles.VERDICTS["unknown"].colour

    def add(self, panel: Panel) -> Panel:
        self.panels.append(panel)
        return panel

    def some(self, items: Sequence[Item], what: str, most: int = _MOST_PANELS) -> Sequence[Item]:
        """The first of them, with a note if there are more."""
        if len(items) > most:
            self.notes.append(f"Only the first {most} of {len(items)} {what} are drawn.")
        return items[:most]

    def specification(self, answer: Answer) -> Json:
        if len(self.panels) == 1 and self.panels[0].width == Panel.width:
            self.panels[0].width, self.panels[0].height = _WIDTH_ALONE, _HEIGHT_ALONE
        datasets: Json = {}
        views = [panel.view(f"panel{k}", datasets) for k, panel in enumerate(self.panels)]
        columns = min(len(views), 2 if len(views) <= 4 else 3)
        letters = int(_LETTERS_PER_PIXEL * sum(each.width for each in self.panels[:columns]))
        heading = {"text": printable(self.title), "subtitle": self._caption(answer, letters)}
        heading |= {"color": self.title_colour}
        heading_style = {"fontSize": 16, "subtitleFontSize": 12, "subtitleColor": "#3d4955"}
        spacing = {"subtitlePadding": 6, "subtitleLineHeight": 16, "offset": 18, "limit": 0}
        return {
            "$schema": "https://vega.github.io/schema/vega-lite/v6.json",
            "description": printable(answer.summary),
            "usermeta": answer.model_dump(include={*Answer.model_fields}) | {"notes": self.notes},
            "title": heading | heading_style | spacing | {"frame": "bounds"},
            "columns": columns,
            "concat": views,
            "resolve": {"scale": dict.fromkeys(_OWN_SCALES, "independent")},
            "config": _CONFIG,
            "datasets": datasets,
        }

    def _caption(self, answer: Answer, letters: int) -> list[str]:
        """A picture travels without its JSON, so it carries the warnings itself.

        One that the summary quotes is not repeated, unless it is a danger.
        """
        warnings = [
            f"{each.label}: {each.detail}"
            for each in gravest_first(answer.warnings)
            if each.severity == "danger" or each.detail not in answer.summary
        ]
        remarks = warnings[:_MOST_REMARKS]
        if len(warnings) > _MOST_REMARKS:
            remarks.append(f"The answer has {len(warnings) - _MOST_REMARKS} more warnings.")
        lines = textwrap.wrap(_unbroken(answer.summary), letters)
        for remark in remarks + self.notes[:_MOST_REMARKS]:
            lines += textwrap.wrap(_unbroken(remark), letters, max_lines=_REMARK_LINES + 1)
        return lines


def flagged(name: str, verdict: Verdict | None) -> str:
    """The label of a strategy or a point, which says so if the stocks may not last under it."""
    if verdict is None or verdict.outcome == "persists":
        return name
    return f"{name} ({styles.VERDICTS[verdict.outcome].label.lower()})"


def _unbroken(text: str) -> str:
    return printable(text).replace(" = ", "\xa0=\xa0")
