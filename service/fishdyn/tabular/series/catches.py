"""One catch from all the series and rows that are parts of it."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from fishdyn.tabular import names
from fishdyn.tabular.grid import text_of
from fishdyn.tabular.messages import Findings, listed, listed_times, quoted, refusal
from fishdyn.tabular.options import Options
from fishdyn.tabular.series import periods, years
from fishdyn.tabular.series.grouping import Groups
from fishdyn.tabular.series.records import Record, Series
from fishdyn.tabular.weighing.measures import Measure
from fishdyn.units import unit_of

_TOTAL_TOLERANCE = 1e-3
"""The relative difference allowed between a total and the sum of its parts, for rounding."""
_LONG_BLANK = 3
"""This many blanks at an end of a part are a fleet's absence. Fewer may be late reports."""


class Part(NamedTuple):
    """The catch of one column, or of one fleet or place in it."""

    measure: Measure
    fleet: str

    @property
    def name(self) -> str:
        return f"{self.measure.label} {self.fleet}".strip()


class Catch(NamedTuple):
    """The whole catch, from its first known time to its last."""

    values: Series
    ends: dict[float, float] | None = None
    """The end of each period, if the table states them and they differ in length."""


def parts_of(found: Mapping[Measure, Groups], options: Options) -> dict[Part, Series]:
    """Each part that has any value. Refuses a negative catch, and rows in different units."""
    parts = {}
    for measure, groups in found.items():
        for fleet, by_time in groups.items():
            check_amounts(measure, [record for each in by_time.values() for record in each])
            series = {
                time: added([r.value for r in each], options) for time, each in by_time.items()
            }
            if any(value is not None for value in series.values()):
                parts[Part(measure, fleet)] = series
    check_units(found)
    return parts


def check_amounts(measure: Measure, records: list[Record]) -> None:
    for record in records:
        if (record.value or 0) < 0:
            detail = f"Line {record.row.line} has {record.value:g} under {quoted(measure.label)}, "
            detail += "which cannot be negative. If it marks a gap, give it in `missing`."
            raise refusal(detail, "missing")


def check_units(found: Mapping[Measure, Groups]) -> None:
    """Refuses series that are to be one, if a column of units says that they differ."""
    units: dict[str, tuple[int, str]] = {}
    for measure, groups in found.items():
        rows = (
            r.row
            for by in groups.values()
            for each in by.values()
            for r in each
            if r.value is not None
        )
        for row in rows:
            for text in (text_of(row.at(k)) for k in measure.source.of("unit")[:1]):
                if text:
                    units.setdefault(unit_of(text) or names.folded(text), (row.line, text))
    if len(units) > 1:
        (line, one), (later, other), *_ = units.values()
        raise refusal(
            f"Line {line} is in {quoted(one)}, and line {later} in {quoted(other)}. Nothing is "
            "converted: give each series, and all catches, in one unit, or choose with `where`.",
            "where",
        )


def added(values: list[float | None], options: Options) -> float | None:
    """A part that is listed but missing leaves the sum missing, unless it is to count as none."""
    known = [value for value in values if value is not None]
    return (
        math.fsum(known)
        if known and (options.missing_as_zero or len(known) == len(values))
        else None
    )


def total(parts: Mapping[Part, Series], options: Options, findings: Findings) -> Series:
    """The whole catch, by the first of these rules that applies.

    1. A part is the whole if at every time it equals the sum of the others, and those are several
       or it is called a total.
    2. Fleets in one column that never differ each repeat the whole.
    3. The parts are added up.
    """
    by_time = defaultdict[float, list[float | None]](list)
    for part, series in parts.items():
        for time, value in (
            _while_active(part, series, findings) if len(parts) > 1 else series
        ).items():
            by_time[time].append(value)
    known = {t: [value for value in by_time[t] if value is not None] for t in sorted(by_time)}
    if all(len(values) == 1 for values in by_time.values()):
        return {time: by_time[time][0] for time in known}
    sums = {time: math.fsum(values) for time, values in known.items()}
    for part, series in parts.items():
        if (len(parts) > 2 or names.is_total(part.name)) and all(
            math.isclose(2 * (series.get(t) or 0), sums[t], rel_tol=_TOTAL_TOLERANCE) for t in sums
        ):
            findings.warn("assumed", "{} is taken for the whole catch.", quoted(part.name))
            return series
    is_of_fleets = all(
        not part.measure.source.telling
        & {*part.measure.source.of("place"), *part.measure.source.chosen}
        for part in parts
    )
    never_differ = all(len(set(values)) <= 1 for values in known.values())
    if len({part.measure for part in parts}) == 1 and is_of_fleets and never_differ:
        findings.warn(
            "assumed", "No two fleets have different catches, so each counts as the whole."
        )
        return {time: values[0] if values else None for time, values in known.items()}
    named = listed(quoted(part.name) for part in parts)
    units = {
        unit_of(p.fleet) or unit_of(p.measure.name) or unit_of(p.measure.description) for p in parts
    }
    if len(units - {None}) > 1:
        raise refusal(f"{named} are in different units. Nothing is converted: give them in one.")
    findings.warn("assumed", f"The catch is the sum of {named}.")
    if partial := [
        t for t in known if 0 < len(known[t]) < len(by_time[t]) and not options.missing_as_zero
    ]:
        sentence = (
            f"A part of the catch is blank in {listed_times(partial)}, so the sum is not known."
        )
        findings.warn(
            "missing_catch", sentence + " If a blank is no catch, give `missing_as_zero`."
        )
    return {time: added(by_time[time], options) for time in known}


def _while_active(part: Part, series: Series, findings: Findings) -> Series:
    """A part without any long run of blanks at either end, when its fleet was not fishing."""
    times = list(series)
    known = [k for k, time in enumerate(times) if series[time] is not None]
    start = known[0] if known[0] >= _LONG_BLANK else 0
    end = known[-1] + 1 if len(times) - 1 - known[-1] >= _LONG_BLANK else len(times)
    if end - start < len(times):
        sentence = "There is taken to be no catch before the first value or after the last of {}."
        findings.warn("assumed", sentence, quoted(part.name))
    return {time: series[time] for time in times[start:end]}


def stated_ends(found: Mapping[Measure, Groups]) -> dict[float, float] | None:
    """The end of each period by its start, if all are stated and they differ in length."""
    lists = (each for groups in found.values() for by in groups.values() for each in by.values())
    pairs = {(record.time, record.end or record.time) for each in lists for record in each}
    lengths = [end - start for start, end in pairs]
    if not pairs or min(lengths) <= 0 or periods.are_alike(min(lengths), max(lengths)):
        return None
    ends = dict(sorted(pairs))
    late = periods.overlapping(list(ends), ends)
    if late := late or sorted({start for start, end in pairs if ends[start] != end}):
        detail = f"The periods of the catch overlap at {listed_times(late)}. Give each time once."
        raise refusal(detail)
    return ends


def completed(
    whole: Series, ends: dict[float, float] | None, options: Options, findings: Findings
) -> Catch:
    """The catch from its first known time to its last, by years or without gaps if so asked."""
    known = [time for time, value in whole.items() if value is not None]
    if not known:
        return Catch({})
    if outside := [time for time in whole if not known[0] <= time <= known[-1]]:
        sentence = (
            f"There is no catch for {listed_times(outside)}, so the series runs without them."
        )
        findings.warn("missing_catch", sentence)
    values = {time: value for time, value in whole.items() if known[0] <= time <= known[-1]}
    if options.sum_to_years:
        values, ends = years.catch_by_year(values, ends, options, findings), None
        known = [time for time, value in values.items() if value is not None]
    missing = periods.missing_periods(known, list(values), ends) if known else []
    if missing and options.missing_as_zero:
        findings.warn("assumed", f"The catch is taken for 0 in {listed_times(missing)}.")
        values = dict(sorted((values | dict.fromkeys(missing, 0.0)).items()))
        if ends:
            ends = dict(zip(values, [*list(values)[1:], ends[known[-1]]], strict=True))
    elif missing:
        sentence = f"There is no catch for {listed_times(missing)}. A fit needs it: if there was "
        sentence += "none, give `missing_as_zero`."
        if known[0] >= 0 and known[-1] < 100 and len(missing) > len(known):
            sentence += " If these are years, write them with four digits."
        elif any(time % 1 for time in known):
            sentence += " `sum_to_years` gives yearly catches."
        findings.warn("missing_catch", sentence)
    return Catch(values, ends and {time: ends[time] for time in values})
