"""A row for each figure of an assessment, and for each time of its series and its projections."""

from collections.abc import Iterator

from fishdyn.presentation.tidy import Json, Row, along, pick, without

_CATCHES = ("at_risk", "fractile_rule", "at_fmsy")
_SHOWN_TIMES = 4
"""The terminal's table of risks has about this many times after the first."""


def rows(answer: Json) -> Iterator[Row]:
    def about(quantity: str, name: str | None = None) -> Row:
        return pick(answer, "reliable") | {"quantity": quantity, "name": name, "time": None}

    advice = answer.get("advice", {})
    for name in _CATCHES if advice else ():
        yield about("advice", name) | {"value": advice[name], "use": advice["use"] == name}
    for name, value in answer.get("probabilities", {}).items():
        yield about("probability", name) | {"value": value}
    for name in ("msy", "b_bmsy", "f_fmsy"):
        if name in answer:
            yield about(name) | answer[name]
    for name, each in answer.get("estimates", {}).items():
        yield about("estimate", name) | each
    history = answer.get("history", {})
    for quantity in ("biomass", "b_bmsy", "f_fmsy") if history else ():
        yield from along(about(f"history_{quantity}"), pick(history, "time") | history[quantity])
    for each in answer.get("indices", ()):
        name, times = each["name"], pick(each, "time")
        yield from (about(quantity, name) | each[quantity] for quantity in ("q", "sigma"))
        yield from along(about("observed", name), times | {"value": each["observed"]})
        yield from along(about("fitted", name), times | each["fitted"])
        yield from along(about("residual", name), times | {"value": each["residuals"]})
    projections = answer.get("projections", {})
    for each in projections.get("catches", ()):
        series = pick(projections, "time") | each["b_bmsy"] | pick(each, "risk", "under_bmsy")
        yield from along(about("projected_b_bmsy", each["name"]) | pick(each, "catch"), series)


def digest(answer: Json, table: list[Row]) -> list[list[Row]]:
    """The advice and the estimates, the risk of each catch over time, and then the checks."""
    figures = [without(row, "reliable") for row in table if row.get("time") is None]
    return [figures, _risks(answer.get("projections", {})), answer.get("checks", [])]


def _risks(projections: Json) -> list[Row]:
    times = projections.get("time", [])
    last = len(times) - 1
    shown = sorted({1, *(round(last * k / _SHOWN_TIMES) for k in range(1, _SHOWN_TIMES + 1))})
    return [
        pick(each, "name", "catch") | {f"risk by {times[k]:.7g}": each["risk"][k] for k in shown}
        for each in projections.get("catches", ())
    ]
