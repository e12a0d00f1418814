"""A threshold as one row."""

from collections.abc import Iterator

from fishdyn.presentation.tidy import Json, Row, named, only, pick, state_columns, verdict_columns


def rows(answer: Json) -> Iterator[Row]:
    threshold = answer.get("threshold") or {}
    yield (
        verdict_columns(answer)
        | {"verdict_limit": (answer.get("verdict") or {}).get("limit")}
        | pick(answer, "parameter", "status", "current")
        | {"threshold": threshold.get("value")}
        | pick(answer, "margin")
        | pick(threshold, "cause", "precision")
        | {"lost": " ".join(threshold.get("lost", ()))}
        | state_columns(threshold)
        | dict(zip(("searched_low", "searched_high"), answer.get("searched", ()), strict=False))
        | named("elasticity", threshold.get("elasticities"))
    )


def digest(answer: Json, table: list[Row]) -> list[list[Row]]:
    """The verdict, then the stable regime, and then any elasticities with the largest first."""
    (row,) = table
    regime = _regime(row) | only(row, "margin", "cause", "lost", "state", "output")
    elasticities = (answer["threshold"] or {}).get("elasticities") or {}
    by_size = sorted(elasticities.items(), key=lambda pair: -abs(pair[1]))
    return [
        [_verdict(row)],
        [regime],
        [{"parameter": name, "elasticity": value} for name, value in by_size],
    ]


def in_sweep(table: list[Row]) -> list[Row]:
    return [_verdict(row) | _regime(row) for row in table]


def _verdict(row: Row) -> Row:
    """The reason of stocks that persist is what happens at their limit, and is headed so."""
    shown = pick(row, "verdict", "parameter", "current") | {"limit": row.get("verdict_limit")}
    is_of_limit = shown["verdict"] == "persists" and shown["limit"] is not None
    return shown | {"at_the_limit" if is_of_limit else "reason": row.get("verdict_reason")}


def _regime(row: Row) -> Row:
    """Beside a verdict, `status` goes by the name of what it is about."""
    return {"stable_regime": row.get("status"), "threshold": row.get("threshold")}
