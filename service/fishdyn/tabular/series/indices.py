"""The indices, with their standard errors, and those that an effort gives."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import NamedTuple

from fishdyn import limits
from fishdyn.tabular.grid import Row
from fishdyn.tabular.messages import Findings, listed_times, quoted
from fishdyn.tabular.options import Options
from fishdyn.tabular.series import catches, years
from fishdyn.tabular.series.grouping import Groups
from fishdyn.tabular.series.records import Reader, Record, Series
from fishdyn.tabular.times import is_year
from fishdyn.tabular.weighing import errors
from fishdyn.tabular.weighing.measures import Measure
from fishdyn.tabular.weighing.rivals import own_catch
from fishdyn.tabular.weighing.structure import Source

_LONGEST_NAME = limits.LABEL_LENGTH - 30
"""The length to which a name is cut, which leaves room for "catch per" and a number."""
_SCALES = {
    "log": "Read as standard errors on the log scale: {}.",
    "cv": "Read as CVs, and put on the log scale: {}.",
    "natural": "Read as standard errors in their index's unit, and put on the log scale: {}.",
}


class Index(NamedTuple):
    """An index with only positive values, in order of time."""

    name: str
    values: dict[float, float]
    se: list[float | None] | None = None
    """The standard error of each value on the log scale, if any is known."""


def _name(measure: Measure, fleet: str) -> str:
    return f"{measure.name or f'column {measure.column + 1}'} {fleet}".strip()[:_LONGEST_NAME]


def of_index(
    measure: Measure,
    groups: Groups,
    error: Measure | None,
    readers: Mapping[Source, Reader],
    options: Options,
    findings: Findings,
) -> list[Index]:
    """An index for each fleet. Values of one time, or of one year if so asked, are averaged."""
    indices = []
    for fleet, by_time in groups.items():
        catches.check_units({measure: {fleet: by_time}})
        known = {t: [r for r in each if r.value is not None] for t, each in by_time.items()}
        known = {time: each for time, each in known.items() if each}
        if options.sum_to_years and len(yearly := years.by_year(known)) < len(known):
            known = {year: [r for t in times for r in known[t]] for year, times in yearly.items()}
            findings.warn(
                "assumed", "The values of each year are averaged for {}.", quoted(measure.label)
            )
        name = _name(measure, fleet)
        if not known and len(groups) > 1:
            continue
        values = _positive(
            name, {t: fmean(r.value or 0 for r in each) for t, each in known.items()}, findings
        )
        se = None
        if error and values:
            single = [known[time][0] if len(known[time]) == 1 else None for time in values]
            se = _errors(error, measure, single, readers[error.source], options, findings)
        indices.append(Index(name, values, se))
    return indices


def _errors(
    error: Measure,
    index: Measure,
    records: Sequence[Record | None],
    reader: Reader,
    options: Options,
    findings: Findings,
) -> list[float | None] | None:
    """The error of each record: the one in its row, or else that of its time or its year."""
    found: list[float | None]
    if error.source is index.source and not error.naming:
        by_row = reader.values(error)
        found = [record and by_row.get(id(record.row)) for record in records]
    else:
        by_time = {r.time: r.value for r in reader.records(error, index) if r.value is not None}
        yearly = {y: by_time[ts[0]] for y, ts in years.by_year(by_time).items() if len(ts) == 1}
        found = [r and by_time.get(r.time, yearly.get(years.year_of(r.time))) for r in records]
    scale = options.se_scale or errors.scale_of(error)
    if not options.se_scale:
        findings.warn("assumed", _SCALES[scale] + " `se_scale` changes that.", quoted(error.label))
    convert = errors.converter(error, scale)
    converted = [
        convert(se, record.value)
        if record and record.value and se is not None and se >= 0
        else None
        for se, record in zip(found, records, strict=True)
    ]
    return converted if any(se is not None for se in converted) else None


def of_effort(
    effort: Measure,
    groups: Groups,
    measures: Sequence[Measure],
    reader: Reader,
    parts: Mapping[catches.Part, Series],
    whole: Series,
    options: Options,
    findings: Findings,
) -> list[Index]:
    """The catch per unit of effort of each fleet, at the times when both are above zero.

    An effort is paired with the catch in its own row, so that a trip which lacks either counts for
    neither. With no catch in its rows, it is paired by time with its fleet's or the whole catch.
    """
    own = own_catch(effort, measures)
    beside = [m for m in measures if m.role == "catch" and m.source is effort.source]
    beside = [own] if own else beside
    timed = effort.source.clock.own.get
    in_rows = bool(beside) and not effort.naming
    in_rows &= all(not m.naming and timed(m.column) == timed(effort.column) for m in beside)
    in_rows &= any(reader.values(m).get(id(row)) for m in beside for row in _worked(groups))
    indices = []
    for fleet, by_time in groups.items():
        records = [
            record for each in by_time.values() for record in each if record.value is not None
        ]
        catches.check_amounts(effort, records)
        catches.check_units({effort: {fleet: by_time}})
        if in_rows:
            pairs = [(r.time, _in_row(r, beside, reader, options), r.value or 0) for r in records]
        else:
            named = (
                s for p, s in parts.items() if p.measure is own or _same_fleet(p, effort, fleet)
            )
            pairs = _by_time(records, next(named, whole), effort, options, findings)
        sums = defaultdict[float, list[tuple[float, float]]](list)
        for time, catch, spent in pairs:
            each = sums[years.year_of(time) if options.sum_to_years else time]
            each += [(catch, spent)] if catch is not None and spent else []
        caught = {time: math.fsum(catch for catch, _ in each) for time, each in sums.items()}
        values = {t: caught[t] / math.fsum(e for _, e in sums[t]) for t in sums if caught[t]}
        name = f"catch per {_name(effort, fleet)}"
        if lost := [time for time in sums if time not in values]:
            sentence = "With no catch or no effort, there is no index for {}."
            findings.warn("values_left_out", sentence, f"{quoted(name)} in {listed_times(lost, 6)}")
        if records or len(groups) == 1:
            indices.append(Index(name, _positive(name, values, findings)))
    return indices


def _worked(groups: Groups) -> list[Row]:
    return [
        r.row for by_time in groups.values() for each in by_time.values() for r in each if r.value
    ]


def _in_row(
    record: Record, columns: list[Measure], reader: Reader, options: Options
) -> float | None:
    values = [
        reader.values(m)[id(record.row)] for m in columns if id(record.row) in reader.values(m)
    ]
    return catches.added(values, options)


def _same_fleet(part: catches.Part, effort: Measure, fleet: str) -> bool:
    fleet = fleet or effort.fleet
    return bool(fleet) and fleet == (part.fleet or part.measure.fleet)


def _by_time(
    records: list[Record], catch: Series, effort: Measure, options: Options, findings: Findings
) -> list[tuple[float, float | None, float]]:
    """The time, the catch and the effort of each period. The two must have the same periods."""
    spent = defaultdict[float, float](float)
    for record in records:
        spent[record.time] += record.value or 0
    efforts, caught = years.by_year(spent), years.by_year(catch)
    differing = [
        y for y in efforts if y in caught and (len(efforts[y]) == 1) != (len(caught[y]) == 1)
    ]
    if len(differing) <= len(efforts) / 2 or not is_year(next(iter(efforts))):
        return [(time, catch.get(time), value) for time, value in spent.items()]
    if not options.sum_to_years:
        detail = f"The catch and {quoted(effort.label)} have periods of different lengths."
        findings.ask("sum_to_years", detail + " Give `sum_to_years`.", ["true"])
    return [
        (
            year,
            catches.added([catch[t] for t in caught[year]], options),
            sum(spent[t] for t in times),
        )
        for year, times in efforts.items()
    ]


def _positive(name: str, values: dict[float, float], findings: Findings) -> dict[float, float]:
    """An index without the values that have no logarithm."""
    if lost := [time for time, value in values.items() if value <= 0]:
        sentence = "Values of zero or less cannot be fitted, and are left out: {}."
        findings.warn("values_left_out", sentence, f"{quoted(name)} in {listed_times(lost, 6)}")
    kept = {time: value for time, value in sorted(values.items()) if value > 0}
    if not kept:
        findings.warn("column_left_out", "With no values, {} is left out.", quoted(name))
    return kept


def named_apart(indices: Sequence[Index]) -> list[Index]:
    """The indices that have values, with a number after each name that an earlier one has."""
    kept: dict[str, Index] = {}
    for index in indices:
        name, count = index.name, 1
        while name in kept:
            count += 1
            name = f"{index.name} ({count})"
        if index.values:
            kept[name] = index._replace(name=name)
    return list(kept.values())
