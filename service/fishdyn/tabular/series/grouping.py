"""The rows of a series that share a time: which are parts of it, and which are rivals."""

import re
from collections import defaultdict
from collections.abc import Sequence

from fishdyn.tabular import names
from fishdyn.tabular.grid import Cell, text_of
from fishdyn.tabular.messages import Findings, listed, listed_times, quoted
from fishdyn.tabular.options import EVERY, Options
from fishdyn.tabular.series.records import Record
from fishdyn.tabular.series.totals import counted_once
from fishdyn.tabular.weighing.measures import Measure, label_of
from fishdyn.tabular.weighing.selection import texts_in

Groups = dict[str, dict[float, list[Record]]]
"""Records by their fleet or place, and then by time. Those in one list are trips."""
_MOST_VALUES_NAMED = 40
_FEW_VALUES = 5
"""A note with this few values may tell rows apart, even if none of them recurs."""
_PART_WORDS = ("gear", "discards", "country", "direction", "catch", "total")
"""Under a name such as `type`, labels with these words are parts of one catch."""


def grouped(
    measure: Measure, records: list[Record], options: Options, findings: Findings
) -> Groups:
    """Divides a series by its fleets and places, and asks about rows that differ in anything else.

    An index is divided even if its fleets follow one another, since each has its own catchability.
    """
    source = measure.source
    findings.place = source.place
    labels = [k for k in source.labels if k not in measure.naming]
    dividing = [k for k in labels if _may_divide(measure, records, k)]
    records = _of_this_kind(measure, records, dividing, findings)
    records = counted_once(measure, records, dividing, findings)
    valued = [record for record in records if record.value is not None]
    varying = [k for k in labels if varies_within_a_time(valued, k)]
    for column in varying:
        if doubt := _doubt(measure, valued, column, dividing):
            _ask(measure, valued, column, doubt, findings)
            kept = valued[0].row.at(column)
            return grouped(
                measure, [r for r in records if r.row.at(column) == kept], options, findings
            )
    # A label that is the same throughout still names a fleet among several, but not a place.
    repeats = len({record.time for record in records}) < len(records) and not measure.naming
    changing = [k for k in dividing if len({record.row.at(k) for record in valued}) > 1]
    naming = [k for k in dividing if k in changing or (repeats and source.labels[k] != "place")]
    if not changing and not any(varies_within_a_time(records, k) for k in dividing):
        naming = []
    trips = [k for k in varying if source.labels[k] == "trip"]
    source.telling.update(changing, trips)
    groups: Groups = defaultdict(lambda: defaultdict(list))
    spellings: dict[str, str] = {}
    for record in records:
        label = label_of(record.row, naming)
        groups[spellings.setdefault(names.folded(label), label)][record.time].append(record)
    if not trips:
        _settle_repeats(measure, groups, options, findings)
    elif measure.role != "se":
        verb = "averaged" if measure.role == "index" else "added up"
        by = listed(quoted(source.called(k)) for k in trips)
        findings.warn(
            "assumed", f"Rows that differ in {by} are {verb} for {{}}.", quoted(measure.label)
        )
    findings.place = ""
    return {label: dict(sorted(by_time.items())) for label, by_time in groups.items()}


def _may_divide(measure: Measure, records: list[Record], column: int) -> bool:
    """Whether a label is a fleet's, a place's or a survey's, or a `type` that parts some time."""
    kind, name = measure.source.labels[column], names.parsed(measure.source.table.names[column])
    if kind == "series":
        is_constant = len({record.row.at(column) for record in records}) == 1
        return name.says("index", "cpue") or is_constant or varies_within_a_time(records, column)
    return kind in ("fleet", "place")


def _of_this_kind(
    measure: Measure, records: list[Record], dividing: list[int], findings: Findings
) -> list[Record]:
    """The records without those whose label shows that they are no part of the catch.

    A quota is left out. Another estimate of the whole, listed among the countries, is a question.
    """
    source = measure.source
    for column in dividing if measure.role == "catch" else ():
        said = {cell: names.parsed(cell) for cell in {record.row.at(column) for record in records}}
        if column in source.chosen:
            continue
        others = {cell for cell, name in said.items() if _is_no_catch(name)}
        for cell in sorted(map(text_of, others)):
            findings.warn("rows_left_out", "The rows of {} are no catch.", quoted(cell))
        records = [record for record in records if record.row.at(column) not in others]
        wholes = [c for c, name in said.items() if name.says("catch") and not names.is_total(c)]
        if source.labels[column] == "place" and set(wholes) - others and len(said) > 1:
            _ask(measure, records, column, "Some of these are no places.", findings)
    return records


def _is_no_catch(name: names.Name) -> bool:
    return name.has("planned") or name.says("cpue", "effort", "estimate", "recruits")


def varies_within_a_time(records: list[Record], column: int) -> bool:
    first: dict[float, Cell] = {}
    for record in records:
        cell = names.folded(text_of(record.row.at(column)))
        if first.setdefault(record.time, cell) != cell:
            return True
    return False


def _doubt(measure: Measure, records: list[Record], column: int, dividing: list[int]) -> str | None:
    """Why rows that differ in this label may not be put together, if there is a reason."""
    source = measure.source
    kind, texts = source.labels[column], texts_in((record.row for record in records), column)
    if kind == "unit":
        return "Nothing is converted, so each series and all catches must be in one unit."
    if column in source.chosen or kind in ("trip", "remark"):
        return None
    if kind in ("stock", "apart"):
        return "They may be different stocks, or versions of the same numbers."
    if measure.role == "catch" and kind == "place" and _are_nested(texts):
        return "Some of these areas lie within others, and would count twice."
    if kind in ("fleet", "place") or (kind == "series" and measure.role != "catch"):
        return None
    said = [names.parsed(text) for text in texts]
    wholes = [each for each in said if each.has("catch") and not each.has("gear", "discards")]
    are_parts = all(each.has(*_PART_WORDS) for each in said) and len(wholes) < 2
    if kind == "series" and (are_parts or names.time_kind(source.table.names[column])):
        return None
    # Another name for the fleets or the places, such as a code, tells nothing more apart.
    known = [k for k in dividing if source.labels[k] != "series"]
    pairs = {(label_of(record.row, known), record.row.at(column)) for record in records}
    if known and len(pairs) == len(dict(pairs)):
        return None
    return "It is not clear whether they are parts of one stock's series."


def _are_nested(texts: Sequence[str]) -> bool:
    """Whether a continent stands among countries, or a code such as 27.4 begins one like 27.4.a."""
    called = [names.parsed(text) for text in texts]
    groups = [name for name in called if name.has("country_group") and not name.has("country")]
    if groups and any(name.has("country") for name in called):
        return True
    codes = {text for text in texts if text[:1].isdigit()}
    cuts = ((code, cut.start()) for code in codes for cut in re.finditer(r"[._ a-z]", code))
    return any(code[:at] in codes for code, at in cuts)


def _ask(
    measure: Measure, records: list[Record], column: int, doubt: str, findings: Findings
) -> None:
    name, texts = measure.source.called(column), texts_in((r.row for r in records), column)
    seen = listed(map(quoted, texts), _MOST_VALUES_NAMED)
    detail = f"Rows of one time differ in {quoted(name)}: {seen}. "
    detail += f"{doubt} Choose with `where`, as in `{name}={texts[0][:60]}`."
    choices = [f"{name}={text}" for text in texts]
    if measure.source.labels.get(column) != "unit":
        detail += f" Several values, or `{name}={EVERY}`, add their catches up."
        choices.append(f"{name}={EVERY}")
    findings.ask("where", detail, choices)


def _settle_repeats(measure: Measure, groups: Groups, options: Options, findings: Findings) -> None:
    """Leaves one record for each time, where no label marks several as trips.

    Equal values count once. Different ones are a question, unless a sum to years is asked for.
    """
    lists = [each for by_time in groups.values() for each in by_time.values() if len(each) > 1]
    valued = [[record for record in each if record.value is not None] for each in lists]
    clashes = [each for each in valued if len({record.value for record in each}) > 1]
    label = quoted(measure.label)
    if clashes and options.sum_to_years:
        verb = "averaged" if measure.role in ("index", "se") else "added up"
        findings.warn("assumed", f"Rows with the same time are {verb} for {{}}.", label)
        return
    if clashes and measure.role != "se":
        _ask_about_clashes(measure, clashes, findings)
    elif any(len(each) > 1 for each in valued):
        findings.warn(
            "rows_left_out", "Rows that repeat the time and the value of {} count once.", label
        )
    for whole, known in zip(lists, valued, strict=True):
        whole[:] = (known or whole)[:1]


def _ask_about_clashes(measure: Measure, clashes: list[list[Record]], findings: Findings) -> None:
    """Asks for the column with the fewest values that tells the rows apart, or else for a sum."""
    source, records = measure.source, [record for each in clashes for record in each]
    spare = [*source.of("remark", "unknown"), *source.unused]
    variety = {k: len({record.row.at(k) for record in records}) for k in spare}
    for column in sorted(spare, key=variety.__getitem__):
        recurs = variety[column] <= len(records) / 2 or variety[column] <= _FEW_VALUES * (
            column in source.labels
        )
        if recurs and all(len({r.row.at(column) for r in each}) == len(each) for each in clashes):
            _ask(measure, records, column, "It is not clear what that means.", findings)
            return
    first = clashes[0][0]
    second = next(record for record in clashes[0] if record.value != first.value)
    detail = (
        f"Lines {first.row.line} and {second.row.line} both give {quoted(measure.label)} for "
        f"{listed_times([first.time])}. If the rows are trips or hauls, give `sum_to_years`. If a "
        "column tells them apart, choose with `where`. Otherwise make them one row."
    )
    findings.ask("sum_to_years", detail, ["true"])
