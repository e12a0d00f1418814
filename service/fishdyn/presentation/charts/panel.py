"""One pair of axes, as a layered Vega-Lite view.

A client's words go only into data, titles and the legend's domain, which Vega never evaluates.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any

from fishdyn.presentation.charts import styles
from fishdyn.presentation.charts.placing import (
    LETTER_WIDTH,
    Frame,
    Label,
    place,
    printable,
)
from fishdyn.presentation.charts.styles import Style
from fishdyn.presentation.charts.thinning import simplified, thinned

Json = dict[str, Any]
Values = Sequence[float]
Series = Sequence[float | None]
"""Values of which some may be missing."""

_TICK = (
    "datum.value != 0 && (abs(datum.value) >= 1e10 || abs(datum.value) < 1e-6)"
    " ? format(datum.value, '.9~e')"
    " : format(datum.value, abs(datum.value) < 1e4 ? '.12~r' : ',.12~r')"
)
_WHOLE_TICK = "datum.value % 1 ? '' : format(datum.value, 'd')"
_ORDER = ("rect", "area", "dot", "arrow", "rule", "line", "point", "text", "name")
"""From the back to the front."""
_FIRST = (styles.STABLE.label, styles.UNSTABLE.label)
_KEY_WIDTH = 36
"""Of a legend's symbol, with the gaps around it."""
_HALF_A_BAR = 0.32
"""Of the distance between rows."""


@dataclass(frozen=True)
class Axis:
    title: str
    domain: Values | None = None
    """By default it fits the data."""
    zero: bool = False
    percent: bool = False
    whole: bool = False
    """Whether only whole numbers are written, and with no commas, as years are."""
    hidden: bool = False

    @property
    def span(self) -> float:
        return abs(self.domain[1] - self.domain[0]) if self.domain else math.inf

    def encoding(self, name: str) -> Json:
        scale: Json = {"zero": self.zero, "nice": not (self.domain or self.whole)}
        scale |= {"domain": list(self.domain)} if self.domain else {}
        ticks: Json = {"format": "~%"} if self.percent else {"labelExpr": _TICK}
        ticks |= {"labelExpr": _WHOLE_TICK} if self.whole else {}
        ticks |= {"title": printable(self.title)}
        axis = None if self.hidden else ticks
        return {"field": name, "type": "quantitative", "scale": scale, "axis": axis}


@dataclass
class Panel:
    title: str
    x: Axis
    y: Axis
    width: int = 380
    height: int = 250
    _layers: dict[tuple[str, Style, str], list[Json]] = field(default_factory=dict)
    """By the kind of mark, its style, and what else sets it apart."""
    _labels: list[Label] = field(default_factory=list)

    def _add(self, kind: str, style: Style, rows: Iterable[Json], variety: str = "") -> None:
        if finite := [row for row in rows if all(map(_is_drawable, row.values()))]:
            self._layers.setdefault((kind, style, variety), []).extend(finite)

    def line(self, style: Style, x: Values, y: Series, *, steps: bool = False) -> None:
        """Through the points in their order, with a gap wherever there is no value."""
        for is_gap, run in groupby(zip(x, y, strict=True), lambda point: point[1] is None):
            if not is_gap:
                self._unbroken_line(style, *zip(*run, strict=True), steps=steps)

    def _unbroken_line(self, style: Style, x: Values, y: Values, *, steps: bool) -> None:
        variety = "step-after" if steps else "linear"
        first = len(self._layers.get(("line", style, variety), ()))
        kept = thinned(x, y) if steps else simplified(x, y, [self.x.span, self.y.span])
        rows = ({"x": x[k], "y": y[k], "line": first, "order": k} for k in kept)
        self._add("line", style, rows, variety)

    def points(self, style: Style, x: Series, y: Series) -> None:
        self._add("point", style, ({"x": a, "y": b} for a, b in zip(x, y, strict=True)))

    def dots(self, style: Style, x: Values, y: Series) -> None:
        """Many small points behind the lines. A label need not keep clear of them."""
        self._add("dot", style, ({"x": a, "y": b} for a, b in zip(x, y, strict=True)))

    def mark(self, style: Style, x: float | None, y: float | None, label: str = "") -> None:
        if x is None or y is None:
            return
        self.points(style, [x], [y])
        self._labels += [Label(x, y, printable(label))] if label else []

    def arrows(self, style: Style, x: Values, y: Values, degrees: Values) -> None:
        """Clockwise from straight up."""
        rows = ({"x": a, "y": b, "angle": c} for a, b, c in zip(x, y, degrees, strict=True))
        self._add("arrow", style, rows)

    def band(
        self, style: Style, x: Values, low: Series, high: Series, *, steps: bool = False
    ) -> None:
        kept = sorted({*thinned(x, low), *thinned(x, high)})
        rows = ({"x": x[k], "y": low[k], "y2": high[k]} for k in kept)
        self._add("area", style, rows, "step-after" if steps else "")

    def rule(self, style: Style, **position: float) -> None:
        """Right across at `x` or `y`, or as far as `x2` or `y2`."""
        self._add("rule", style, [position], " ".join(position))

    def shade(self, style: Style, **corners: float) -> None:
        """From `x` to `x2`, and if they are given from `y` to `y2`."""
        self._add("rect", style, [corners], " ".join(corners))

    def bar(self, style: Style, row: int, value: float, label: str) -> None:
        """From zero to `value` along one of the named rows, with the label beyond its end."""
        self.shade(style, x=0.0, x2=value, y=row - _HALF_A_BAR, y2=row + _HALF_A_BAR)
        side = {"dx": 5, "align": "left"} if value >= 0 else {"dx": -5, "align": "right"}
        text = {"x": value, "y": row, "dy": 0, "text": printable(label)} | side
        self._add("text", styles.SPECIAL, [text], "of a bar")

    def name_rows(self, names: Sequence[str], *, ruled: bool = True) -> None:
        """In place of the y axis, with the first at the top and at y = 0."""
        self.y = Axis("", [len(names) - 0.4, -0.6], hidden=True)
        self._add(
            "name", styles.SPECIAL, ({"y": k, "text": printable(n)} for k, n in enumerate(names))
        )
        for row in range(len(names)) if ruled else ():
            self.rule(Style(colour="#e4e8ec", width=1), y=row)

    def view(self, name: str, datasets: dict[str, list[Json]]) -> Json:
        """Its data go into `datasets`, so that a page can swap them and keep the view."""
        layers = dict(self._layers)
        if not any(self._extent("x")):
            self.x = replace(self.x, domain=[0, 1])
        if not any(self._extent("y")):
            self.y = replace(self.y, domain=[0, 1])
        if self._labels:
            frame = Frame(self._extent("x"), self._extent("y"), self.width, self.height)
            placed = place(self._labels, frame, self._strokes(frame))
            layers["text", styles.SPECIAL, ""] = placed
        views: list[Json] = []
        for key in sorted(layers, key=lambda key: _ORDER.index(key[0])):
            source = "now" if key[:2] == ("rule", styles.NOW) else f"{name}_{len(views)}"
            datasets[source] = layers[key]
            views.append({"data": {"name": source}} | self._layer(*key, layers[key][0]))
        title = printable(self.title if views else f"{self.title}: none found")
        # A layer with no marks carries the legend, or the axes if there is nothing else.
        corner = {} if views else {"x": 0, "y": 0}
        empty: Json = {"data": {"values": []}} | self._layer("point", Style(), "", corner)
        empty["encoding"] |= self._legend()
        return {
            "title": title,
            "width": self.width,
            "height": self.height,
            "layer": [empty, *views],
        }

    def _strokes(self, frame: Frame) -> Iterator[list[tuple[float, float]]]:
        """What a label should keep clear of, as chains of points."""
        (left, right), (bottom, top) = frame.x, frame.y
        for (kind, _, _), rows in self._layers.items():
            if kind == "line":
                for _, line in groupby(rows, lambda row: row["line"]):
                    yield [(row["x"], row["y"]) for row in line]
            for row in rows if kind in ("rule", "point") else ():
                start, end = {"x": left, "y": bottom} | row, {"x": right, "y": top} | row
                yield [(start["x"], start["y"]), (end.get("x2", end["x"]), end.get("y2", end["y"]))]

    def _extent(self, name: str) -> Values:
        axis: Axis = getattr(self, name)
        rows = (row for each in self._layers.values() for row in each)
        values = [row[key] for row in rows for key in (name, f"{name}2") if key in row]
        values += [0.0] if axis.zero or not values else []
        return axis.domain or (min(values), max(values))

    def _layer(self, kind: str, style: Style, variety: str, row: Json) -> Json:
        encoding = {name: getattr(self, name).encoding(name) for name in "xy" if name in row}
        encoding |= {name: {"field": name} for name in ("x2", "y2", "text") if name in row}
        stroke = {"stroke": style.colour, "strokeWidth": style.width, "strokeDash": style.dash}
        mark: Json = {"type": kind, "clip": True}
        match kind:
            case "line":
                mark |= stroke | {"interpolate": variety, "strokeJoin": "round"}
                mark["clip"] = self.y.domain is not None
                encoding["detail"] = {"field": "line", "type": "nominal"}
                encoding["order"] = {"field": "order", "type": "quantitative"}
            case "rule":
                mark |= stroke
            case "rect":
                mark |= {"fill": style.colour}
            case "area":
                mark |= {"fill": style.colour} | ({"interpolate": variety} if variety else {})
            case "dot":
                mark |= {"type": "circle", "fill": style.colour, "size": style.size, "opacity": 0.7}
            case "point":
                mark |= _symbol(style) | {"clip": False, "opacity": 1}
            case "arrow":
                mark |= {"type": "point", "shape": "wedge", "size": style.size, "opacity": 1}
                mark |= {"filled": True, "fill": style.colour}
                encoding["angle"] = {"field": "angle", "type": "quantitative", "scale": None}
            case "text":
                mark |= {key: {"expr": f"datum.{key}"} for key in ("dx", "dy", "align")}
                mark["clip"] = False
            case "name":
                mark = {"type": "text", "x": 0, "dx": -8, "align": "right", "limit": 160}
        return {"mark": mark, "encoding": encoding}

    def _legend(self) -> Json:
        """One list for lines, points and areas, which Vega-Lite would keep apart."""
        symbols: dict[str, Json] = {}
        for kind, style, _ in sorted(self._layers, key=lambda key: key[1].label not in _FIRST):
            if style.label:
                symbols.setdefault(printable(style.label), _key(kind, style))
        if not symbols:
            return {}
        widths = [_KEY_WIDTH + LETTER_WIDTH * len(label) for label in symbols]
        fitting = (
            count
            for count in range(len(widths), 0, -1)
            if sum(max(widths[k::count]) for k in range(count)) <= self.width
        )
        columns = next(fitting, 1)
        return {
            channel: {
                "field": "key",
                "type": "ordinal" if channel in ("size", "strokeWidth") else "nominal",
                "scale": {
                    "type": "ordinal",
                    "domain": [*symbols],
                    "range": [s[channel] for s in symbols.values()],
                },
                "legend": {"columns": columns},
            }
            for channel in ("shape", "fill", "stroke", "strokeDash", "strokeWidth", "size")
        }


def _is_drawable(value: object) -> bool:
    return value is not None and (not isinstance(value, float) or math.isfinite(value))


def _symbol(style: Style) -> Json:
    fill = styles.WHITE if style.hollow else style.colour
    outline = {"stroke": style.colour, "strokeWidth": 1.5, "strokeDash": [1, 0]}
    return {"shape": style.shape, "fill": fill, "size": style.size} | outline


def _key(kind: str, style: Style) -> Json:
    if kind in ("line", "rule"):
        stroke = {"strokeDash": style.dash or [1, 0], "strokeWidth": style.width}
        return _symbol(style) | stroke | {"shape": "M-1.7,0L1.7,0", "size": 130}
    if kind in ("rect", "area"):
        outline = {"stroke": styles.PALE, "strokeWidth": 0.5}
        return _symbol(style) | outline | {"shape": "square", "size": 130}
    return _symbol(style) | ({"size": 10} if kind == "dot" else {})
