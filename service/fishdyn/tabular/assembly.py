"""The last step of reading: the named series of a table become one catch and its indices."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from fishdyn import limits
from fishdyn.diagnostics import Diagnostics
from fishdyn.tabular.messages import listed, listed_times, quoted, refusal
from fishdyn.tabular.names import is_total
from fishdyn.tabular.periods import missing_periods
from fishdyn.tabular.records import Key, Record
from fishdyn.units import unit_of

_LONGEST_NAME = limits.LABEL_LENGTH - 30
"""The length to which a series' name is cut, which leaves room for "catch per" before it."""
_TOTAL_TOLERANCE = 1e-3
"""The relative difference allowed between a total and the sum of its parts, for rounding."""

Series = dict[float, float | None]
"""Values by time, in order of time. None is a missing value."""


class StockSeries(NamedTuple):
    """One stock's catch and indices, within `limits.SERIES_LENGTH` and `limits.INDICES`."""

    times: list[float]
    """The start of each period of the catch. With no catch, all the times of the indices."""
    catches: list[float | None] | None
    """The catch of each period, which is never negative. It is None if no catch is known."""
    indices: dict[str, Series]
    """The indices by name. Each has only positive values, and at least one."""


def assemble(found: Mapping[Key, list[Record]], diagnostics: Diagnostics) -> StockSeries:
    """Adds up the catches, and makes an index of each index and each effort.

    An effort gives the index catch / effort, with its own fleet's catch if there is one.
    """
    series = {key: _by_time(key, records, diagnostics) for key, records in found.items()}
    catches = {key: each for key, each in series.items() if key.kind == "catch"}
    catch = _total(catches, diagnostics) if len(catches) > 1 else next(iter(catches.values()), {})
    indices: dict[str, Series] = {}
    for key, values in series.items():
        name = key.name[:_LONGEST_NAME]
        if key.kind == "effort":
            own = next((c for k, c in catches.items() if key.fleet and k.fleet == key.fleet), catch)
            name = f"catch per {name}"
            indices[name] = _positive(name, _per_effort(own, values, diagnostics), diagnostics)
        elif key.kind == "index":
            indices[name] = _positive(name, values, diagnostics)
        elif key.kind == "other":
            diagnostics.warn("column_left_out", f"The series {quoted(name)} is not used.")
    known = [time for time, value in catch.items() if value is not None]
    if catches:
        catch = _trimmed(catch, known, diagnostics)
    indices = {name: values for name, values in indices.items() if values}
    if not (known or indices):
        raise refusal("The table has no catch, and no index with a value above zero.")
    times = list(catch) if known else sorted({t for each in indices.values() for t in each})
    longest = max(map(len, [times, *indices.values()]))
    if len(indices) > limits.INDICES or longest > limits.SERIES_LENGTH:
        most = f"{limits.INDICES} indices and {limits.SERIES_LENGTH} times"
        raise refusal(f"A stock may have at most {most}. Sum the table by month or by year.")
    return StockSeries(times, list(catch.values()) if known else None, indices)


def _by_time(key: Key, records: list[Record], diagnostics: Diagnostics) -> Series:
    """One series in order of time.

    Refuses two different values for one time, and a negative value unless it is an index's.
    """
    kept: dict[float, Record] = {}
    for record in sorted(records, key=lambda each: (each.time, each.value is None)):
        if key.kind != "index" and (record.value or 0) < 0:
            detail = f"Line {record.line} has {record.value:g} under {quoted(key.column)}, which"
            raise refusal(detail + " cannot be negative. If it is not known, leave it empty.")
        first = kept.setdefault(record.time, record)
        if first is record or record.value is None:
            continue
        if first.value != record.value:
            detail = (
                f"Lines {first.line} and {record.line} both give {quoted(key.column)} for "
                f"{listed_times([record.time])}. If a column tells them apart, name it in "
                "`stock_column` and choose a `stock`. Otherwise make them one row."
            )
            raise refusal(detail, "stock_column")
        detail = f"Rows that repeat the time and the value of {quoted(key.column)} count once."
        diagnostics.warn("rows_left_out", detail)
    return {time: record.value for time, record in kept.items()}


def _total(catches: Mapping[Key, Series], diagnostics: Diagnostics) -> Series:
    """The whole catch from several series, by the first of these rules that applies.

    1. A series is the whole if it is called a total, or if at every time it equals the sum of all
       the others, of which there are at least two.
    2. Fleets in one column that never differ each repeat the whole.
    3. The series are added up. A part that is listed but missing leaves the sum missing.
    """
    times = sorted({time for each in catches.values() for time in each})
    sums = {t: math.fsum(each.get(t) or 0 for each in catches.values()) for t in times}
    for key, each in catches.items():
        name = key.fleet or key.column
        adds_up = len(catches) > 2 and all(
            math.isclose(2 * (each.get(t) or 0), sums[t], rel_tol=_TOTAL_TOLERANCE) for t in times
        )
        if adds_up or is_total(name):
            diagnostics.warn("assumed", f"{quoted(name)} is taken for the whole catch.")
            return each
    parts = {t: [each[t] for each in catches.values() if t in each] for t in times}
    known = {t: [value for value in values if value is not None] for t, values in parts.items()}
    if len({key.column for key in catches}) == 1 and all(len(set(v)) <= 1 for v in known.values()):
        detail = "No two fleets have different catches, so each counts as the whole."
        diagnostics.warn("assumed", detail)
        return {time: values[0] if values else None for time, values in known.items()}
    added = listed(quoted(key.name) for key in catches)
    if len({unit_of(key.fleet) or unit_of(key.column) for key in catches} - {None}) > 1:
        raise refusal(f"{added} are in different units. Nothing is converted: give them in one.")
    diagnostics.warn("assumed", f"The catch is the sum of {added}.")
    return {t: math.fsum(known[t]) if len(known[t]) == len(parts[t]) else None for t in times}


def _per_effort(catch: Series, effort: Series, diagnostics: Diagnostics) -> Series:
    """The catch per unit of effort, at the times when both are above zero."""
    index: Series = {t: c / e for t, e in effort.items() if e and (c := catch.get(t))}
    if lost := [time for time, spent in effort.items() if spent is not None and time not in index]:
        detail = f"With no catch or no effort, there is no index for {listed_times(lost)}."
        diagnostics.warn("values_left_out", detail)
    return index


def _positive(name: str, values: Series, diagnostics: Diagnostics) -> Series:
    """An index without its missing values, and without those that have no logarithm."""
    if lost := [time for time, value in values.items() if value is not None and value <= 0]:
        detail = f"{quoted(name)} is zero or less in {listed_times(lost)}, which cannot be fitted."
        diagnostics.warn("values_left_out", detail)
    kept: Series = {time: value for time, value in values.items() if value and value > 0}
    if not kept:
        diagnostics.warn("column_left_out", f"{quoted(name)} has no values, and is left out.")
    return kept


def _trimmed(catch: Series, known: list[float], diagnostics: Diagnostics) -> Series:
    """The catch from its first known time to its last, with a warning of any gaps in it."""
    if not known:
        diagnostics.warn("column_left_out", "The catch has no values.")
        return {}
    if outside := [time for time in catch if not known[0] <= time <= known[-1]]:
        detail = f"There is no catch for {listed_times(outside)}, so the series runs without them."
        diagnostics.warn("missing_catch", detail)
    catch = {time: value for time, value in catch.items() if known[0] <= time <= known[-1]}
    if missing := missing_periods(known, list(catch)):
        detail = (
            f"There is no catch for {listed_times(missing)}. A fit needs it: 0 if there was none."
        )
        if known[0] >= 0 and known[-1] < 100 and len(missing) > len(known):
            detail += " If these are years, write them with four digits."
        diagnostics.warn("missing_catch", detail)
    return catch
