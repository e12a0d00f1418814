"""The last step of reading: all the series become one catch and its indices."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from fishdyn import limits
from fishdyn.tabular.messages import Findings, listed, quoted, refusal
from fishdyn.tabular.options import Options
from fishdyn.tabular.series import catches, indices
from fishdyn.tabular.series.grouping import Groups, grouped, varies_within_a_time
from fishdyn.tabular.series.indices import Index
from fishdyn.tabular.series.records import Reader
from fishdyn.tabular.weighing.measures import Measure
from fishdyn.tabular.weighing.structure import Source


class StockSeries(NamedTuple):
    """One stock's catch and indices, within `limits.SERIES_LENGTH` and `limits.INDICES`."""

    times: list[float]
    """The start of each period of the catch. With no catch, all the times of the indices."""
    ends: list[float] | None
    """The end of each period, if a table states them and they differ in length."""
    catches: list[float | None] | None
    """The catch of each period, which is never negative. It is None if no catch is known."""
    indices: list[Index]
    summed: list[str]
    """The columns of catches that are added up, and the labels over which their rows are."""


def assemble(measures: Sequence[Measure], options: Options, findings: Findings) -> StockSeries:
    """Adds up the catches, and makes an index of each index and each effort."""
    used = [measure for measure in measures if measure.role != "ignored"]
    if not any(measure.role in ("catch", "index") for measure in used):
        raise _nothing_to_read(measures)
    readers: dict[Source, Reader] = {}
    found: dict[Measure, Groups] = {}
    for source in dict.fromkeys(measure.source for measure in used):
        findings.place = source.place
        own = [measure for measure in used if measure.source is source]
        readers[source] = reader = Reader(source, own, options, findings)
        found |= {
            m: grouped(m, reader.records(m), options, findings) for m in own if m.role != "se"
        }
    findings.place = ""
    caught = {measure: groups for measure, groups in found.items() if measure.role == "catch"}
    parts = catches.parts_of(caught, options)
    whole = catches.total(parts, options, findings)
    catch = catches.completed(whole, catches.stated_ends(caught), options, findings)
    if caught and not catch.values:
        findings.warn("column_left_out", "The catch has no values.")

    errors = {owner: measure for measure in used for owner in measure.owners}
    made: list[Index] = []
    for measure, groups in found.items():
        if measure.role == "index":
            made += indices.of_index(
                measure, groups, errors.get(measure), readers, options, findings
            )
        elif measure.role == "effort":
            reader = readers[measure.source]
            made += indices.of_effort(
                measure, groups, measures, reader, parts, whole, options, findings
            )
        if sum(bool(index.values) for index in made) > limits.INDICES:
            detail = f"A stock may have at most {limits.INDICES} indices. Choose some with `index`"
            raise refusal(detail + " or `where`.", "index")
    made = indices.named_apart(made)
    if not (catch.values or made):
        raise refusal("The table has no catch, and no index with a value above zero.")
    times = list(catch.values) or sorted({time for index in made for time in index.values})
    if max(map(len, [times, *(index.values for index in made)])) > limits.SERIES_LENGTH:
        detail = f"A stock may have at most {limits.SERIES_LENGTH} times. Give `sum_to_years`."
        findings.ask("sum_to_years", detail, ["true"])
    ends = list(catch.ends.values()) if catch.ends else None
    return StockSeries(times, ends, list(catch.values.values()) or None, made, _summed(caught))


def _summed(caught: Mapping[Measure, Groups]) -> list[str]:
    named = [measure.label for measure in caught] if len(caught) > 1 else []
    for measure, groups in caught.items():
        lists = [each for by_time in groups.values() for each in by_time.values()]
        records = [record for each in lists for record in each if record.value is not None]
        labels = sorted(measure.source.telling)
        named += [measure.source.called(k) for k in labels if varies_within_a_time(records, k)]
    return list(dict.fromkeys(named))


def _nothing_to_read(measures: Sequence[Measure]) -> Exception:
    seen = [f"{quoted(m.label)} ({m.reason})" for m in measures if m.known]
    detail = "The table has no column of catches or of an index."
    if not seen:
        return refusal(f"{detail} It has no numbers besides its times.")
    detail += f" It has {listed(seen, 8)}. Name one in `catch` or `index`, or add their file."
    return refusal(detail, "catch")
