"""The verdict's limit and today's value on the bifurcation diagram, and any elasticities."""

import math
from collections.abc import Iterator, Mapping

from fishdyn.analyses.bifurcations import backdrop
from fishdyn.analyses.bifurcations import chart as bifurcations
from fishdyn.analyses.outputs import outputs_at
from fishdyn.analyses.thresholds.schema import ThresholdsRequest, ThresholdsResult
from fishdyn.diagnostics import Diagnostics
from fishdyn.presentation import wording
from fishdyn.presentation.charts import styles
from fishdyn.presentation.charts.figure import Figure, Headline, Names
from fishdyn.presentation.charts.panel import Axis, Panel, Values
from fishdyn.presentation.charts.styles import Style
from fishdyn.presentation.tidy import Json
from fishdyn.schemas.verdict import ThresholdVerdict
from fishdyn.systems.kinds import system_of

_PAST = Style("Past the limit", "#fbe6d7")
_NO_LIMIT = {
    "collapses": _PAST.called("No safe value found"),
    "unknown": Style("Not shown to be safe", "#f7efb8"),
}
_THRESHOLD = Style("Stable regime's threshold", styles.PURPLE, (3, 2), 1.5)
_TENTH = Style("Collapse, if the mean is lower", styles.VERMILION, styles.DOTTED, 1.25)
_START = Style("Starting stock", styles.INK, shape="cross", hollow=True, size=120)
_RAISES, _LOWERS = Style("Raises it", styles.SKY), Style("Lowers it", styles.ORANGE)

_SAME_VALUE = 1e-3
"""A threshold within this share of the limit would be drawn on top of it."""
_MOST_BARS = 12


def draw(request: ThresholdsRequest, result: ThresholdsResult) -> Figure:
    name, verdict, names = result.parameter, result.verdict, Names(request.model)
    system = system_of(request.model, Diagnostics())
    figure = Figure(f"How far {name} can go")
    figure.lead_with(verdict, f"at {wording.setting(system, name, result.current)}", result)
    threshold = result.threshold.value if result.threshold else None
    limit = verdict.limit if verdict else None
    values = [each for each in (result.current, threshold, limit) if each is not None]
    ends = backdrop.window(system, name, values, 1.25 if len(values) > 1 else 2)
    if request.range:
        ends = [min(request.range[0], *values), max(request.range[1], *values)]
    ahead = ends[1] if request.direction == "up" else ends[0]
    diagram = backdrop.branches(figure, request.model, name, ends, result.warnings)
    start: dict[str, float | None] = dict(names.model.initial)
    if system.has_initial:
        first = system.initial_state()
        start |= {**system.named(first), **outputs_at(system, first, {"t": 0.0})}
    for state, panel in bifurcations.add_panels(figure, request.model, ends, diagram).items():
        if state in request.floor:
            panel.rule(styles.FLOOR, y=request.floor[state])
        elif verdict and verdict.floor.get(state):
            panel.rule(_TENTH, y=verdict.floor[state])
        if threshold is not None and not _coincide(threshold, limit):
            panel.rule(_THRESHOLD, x=threshold)
        if verdict:
            _mark_verdict(panel, verdict, ends, ahead)
            _mark_start(panel, result.current, start.get(state))
        elif threshold is not None:
            panel.shade(_PAST.called("Past the threshold"), x=threshold, x2=ahead)
    if result.threshold and result.threshold.elasticities:
        _add_elasticities(figure, result.threshold.elasticities)
    return figure


def _coincide(threshold: float, limit: float | None) -> bool:
    return limit is not None and math.isclose(threshold, limit, rel_tol=_SAME_VALUE)


def _mark_verdict(panel: Panel, verdict: ThresholdVerdict, ends: Values, ahead: float) -> None:
    """Shades what lies past the limit, or every value if none was shown to be safe."""
    if verdict.limit is not None:
        panel.shade(_PAST, x=verdict.limit, x2=ahead)
        panel.rule(styles.LIMIT.called(f"Limit, {wording.number(verdict.limit)}"), x=verdict.limit)
    elif verdict.outcome != "persists":
        panel.shade(_NO_LIMIT[verdict.outcome], x=ends[0], x2=ends[1])


def _mark_start(panel: Panel, current: float, size: float | None) -> None:
    """Where the verdict's runs begin, which is often why its limit is not the threshold."""
    low, high = panel.y.domain or (-math.inf, math.inf)
    if size is not None and low <= size <= high:
        panel.mark(_START, current, size)


def _add_elasticities(figure: Figure, elasticities: Mapping[str, float]) -> None:
    """A bar for each parameter, the longest first."""
    by_size = sorted(elasticities, key=lambda name: -abs(elasticities[name]))
    shown = figure.some(by_size, "elasticities", _MOST_BARS)
    values = [elasticities[name] for name in shown]
    room = 0.25 * max(map(abs, values)) or 1.0
    ends = [min(*values, 0.0) - room, max(*values, 0.0) + room]
    across = Axis("% change in the threshold for 1% more", ends)
    height = max(24 * len(shown), 90)
    panel = figure.add(
        Panel("What the regime's threshold hangs on", across, Axis(""), height=height)
    )
    panel.name_rows(shown, ruled=False)
    for row, value in enumerate(values):
        panel.bar(_RAISES if value >= 0 else _LOWERS, row, value, f"{value:.3g}")
    panel.rule(styles.GUIDE, x=0.0)


def headlines(answer: Json, options: Json) -> Iterator[Headline]:
    name, verdict = options["parameter"], answer.get("verdict")
    limit = verdict["limit"] if verdict else None
    if verdict and limit is not None:
        yield "Limit of", name, limit
        if "current" in answer:
            sign = 1 if verdict["outcome"] == "persists" else -1
            yield "Margin of", name, sign * abs(limit - answer["current"])
    if (threshold := answer.get("threshold")) and not _coincide(threshold["value"], limit):
        yield "Stable regime's threshold of", name, threshold["value"]
    if not verdict and answer.get("margin") is not None:
        yield "Stable regime's margin of", name, answer["margin"]
