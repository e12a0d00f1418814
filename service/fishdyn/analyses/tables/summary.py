"""The summary of what was read from a file."""

from collections.abc import Sequence
from typing import get_args

from fishdyn.diagnostics import Diagnostics, WarningCode
from fishdyn.presentation import wording
from fishdyn.tabular.columns import ColumnReading
from fishdyn.tabular.messages import listed_times, quoted
from fishdyn.tabular.series.assembly import StockSeries

NOT_READ = "Nothing is read yet, since there are open questions."
_REMARK = "See the warnings for what was assumed or left out."
"""The one sentence that points to the warnings, whatever their codes."""
_ROLES = {
    "time": "the time",
    "stock": "the stock",
    "series": "labels",
    "value": "the values",
    "catch": "the catch",
    "effort": "the effort",
    "index": "indices",
    "se": "errors",
}


def summary(series: StockSeries, columns: Sequence[ColumnReading], diagnostics: Diagnostics) -> str:
    known = sum(catch is not None for catch in series.catches or [])
    catches = wording.counted(known, "catch", "catches")
    indices = wording.counted(len(series.indices), "index", "indices")
    if series.indices:
        indices += f" ({wording.listing(quoted(index.name) for index in series.indices)})"
    first, last = listed_times(series.times[:1]), listed_times(series.times[-1:])
    text = f"Read {catches} and {indices}, from {first} to {last}. {_roles(columns)}"
    if series.summed:
        text += f" The catch is a sum over {wording.listing(map(quoted, series.summed))}."
    remarks = wording.remarks(diagnostics, dict.fromkeys(get_args(WarningCode), _REMARK))
    return f"{text} {_REMARK}" if remarks else text


def _roles(columns: Sequence[ColumnReading]) -> str:
    """Which column became what."""
    clauses = []
    for role, noun in _ROLES.items():
        named = [
            quoted(c.name) if c.name else f"column {c.number}" for c in columns if c.role == role
        ]
        if named:
            noun = "the index" if role == "index" and len(named) == 1 else noun
            clauses.append(f"{wording.listing(dict.fromkeys(named))} as {noun}")
    return f"It took {'; '.join(clauses)}."
