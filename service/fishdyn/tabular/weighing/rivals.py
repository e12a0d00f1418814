"""What to do when several series may be the catch, or the effort."""

import math
from collections.abc import Sequence

from fishdyn.tabular import names
from fishdyn.tabular.messages import Findings, listed, quoted
from fishdyn.tabular.weighing.evidence import NAMED, is_sum_of
from fishdyn.tabular.weighing.measures import Measure, label_of
from fishdyn.units import unit_of

_ROUNDING = 0.01
"""How far two columns of one quantity may differ, as a share of its largest value."""
_SPARSE = 0.1
"""A column with under this share of a rival's values is a note, such as a mean."""


def settle_catch(measures: Sequence[Measure], findings: Findings) -> None:
    """Leaves the catch to one series, or to several that are to be added up. Otherwise it asks."""
    found = [measure for measure in measures if measure.role == "catch"]
    chosen = [m for m in found if m.stated] or _distinct(found)
    if len(chosen) > 1 and not chosen[0].stated and not any(m.is_open for m in chosen):
        if len({measure.source for measure in chosen}) > 1:
            chosen = _ask(chosen, "Only one of the files may have a catch. It", findings)
        elif total := _total(chosen):
            findings.warn("assumed", "Of several catches, {} is used.", quoted(total.name))
            chosen = [total]
        elif not _are_parts(chosen):
            chosen = _ask(chosen, "The catch", findings)
    for measure in found:
        if measure not in chosen:
            measure.leave_out("another column is the catch")


def _ask(rivals: list[Measure], subject: str, findings: Findings) -> list[Measure]:
    detail = f"{subject} may be {listed((m.offered for m in rivals), 30)}. Name it in `catch`, or "
    findings.ask(
        "catch",
        detail + "give `catch` several times to add them up.",
        (m.choice for m in rivals),
    )
    for measure in rivals:
        measure.is_open = True
    return rivals[:1]


def _distinct(found: list[Measure]) -> list[Measure]:
    """The catches without those that are almost empty, or that repeat another in some unit."""
    most = max((len(measure.known) for measure in found), default=0)
    filled = [
        m for m in found if len(m.known) > max(_SPARSE * most, most > 2) or (m.naming and m.known)
    ] or found[:1]
    kept: list[Measure] = []
    for measure in sorted(filled, key=lambda each: _unit(each) != "t"):
        if _is_part(measure) or not any(_repeats(measure, other) for other in kept):
            kept.append(measure)
    return [measure for measure in filled if measure in kept]


def _unit(measure: Measure) -> str | None:
    return unit_of(measure.name) or unit_of(measure.description)


def _repeats(measure: Measure, other: Measure) -> bool:
    """Whether two columns are equal, or in proportion and in different units."""
    if measure.source is not other.source or measure.naming or len(measure.rows) != len(other.rows):
        return False
    units = {_unit(measure), _unit(other)}
    if len(units) < 2 or None in units or "numbers" in units or not any(other.known):
        return measure.values == other.values and len(measure.known) > 2
    ratio = sum(measure.known) / (sum(other.known) or math.inf)
    slack = _ROUNDING * max(measure.known, default=0) + ratio / 2
    pairs = zip(measure.values, other.values, strict=True)
    return all(abs((own or 0) - ratio * (theirs or 0)) <= slack for own, theirs in pairs)


def _total(rivals: list[Measure]) -> Measure | None:
    """The one that is called a total, if it holds the others.

    `Total landings` does not hold a larger `Catch`. A bare `Total` must be just their sum.
    """
    totals = [measure for measure in rivals if names.parsed(measure.name).says("total")]
    if len(totals) != 1:
        return None
    (total,) = totals
    others = [measure for measure in rivals if measure is not total]
    if not names.parsed(total.name).says("catch"):
        return total if is_sum_of(total, others) and not _are_species(others) else None
    for other in others:
        is_comparable = _unit(other) == _unit(total) or None in (_unit(other), _unit(total))
        pairs = (
            (value, total.by_time.get(time, math.inf)) for time, value in other.by_time.items()
        )
        if is_comparable and any(part > whole * (1 + _ROUNDING) for part, whole in pairs):
            return None
    return None if _are_species(others) else total


def _are_species(rivals: list[Measure]) -> bool:
    fishes = [names.parsed(m.name) for m in rivals if names.parsed(m.name).has("fish")]
    return len({t.text for name in fishes for t in name.terms if "fish" in t.concepts}) > 1


def _is_part(measure: Measure) -> bool:
    name = names.parsed(measure.name)
    return name.has("gear", "country", "direction", "fleet", "place") and not name.has("total")


def _are_parts(rivals: list[Measure]) -> bool:
    """Whether these are plainly the catches of gears or places.

    Columns that are each called a catch are not taken for that: they may well overlap.
    """
    if _are_species(rivals) or sum(names.parsed(m.name).has("total") for m in rivals):
        return False
    if all(measure.naming for measure in rivals):
        series = rivals[0].source.of("series")
        said = {label_of(measure.rows[0], series) for measure in rivals}
        return len(said) == 1 or all(map(_is_part, rivals))
    are_months = all(names.month_of_name(measure.name) for measure in rivals)
    return all(m.weight < NAMED for m in rivals) and (are_months or all(map(_is_part, rivals)))


def settle_effort(measures: Sequence[Measure], findings: Findings) -> None:
    """Keeps an effort if an option names it, or if it gives the catch the index that it lacks."""
    catches = {m.source for m in measures if m.role == "catch"}
    indexed = {m.source for m in measures if m.role == "index" and m.known}
    efforts = [measure for measure in measures if measure.role == "effort"]
    for measure in efforts:
        lacks_index = measure.source not in indexed if measure.source in catches else not indexed
        if not measure.known and not measure.stated:
            measure.leave_out("it is empty")
        elif not catches:
            measure.leave_out("it is an effort, and there is no catch to divide by it")
        elif not (measure.stated or measure.naming or lacks_index):
            measure.leave_out(
                "an effort gives an index only if there is none, or if named in `effort`"
            )
    kept = [m for m in efforts if m.role == "effort" and not (m.stated or m.naming)]
    if len(kept) > 1 and not all(own_catch(effort, measures) for effort in kept):
        detail = f"The effort may be {listed(m.offered for m in kept)}. Name it in `effort`."
        findings.ask("effort", detail, (measure.choice for measure in kept))


def own_catch(effort: Measure, measures: Sequence[Measure]) -> Measure | None:
    """The catch that is named after the same fleet as an effort, if there is just one."""
    stem = names.stem(effort.name, "effort", "effort_unit")
    found = [
        each
        for each in measures
        if stem and each.source is effort.source and names.parsed(each.name).says("catch")
        if names.stem(each.name, "catch", "mass") == stem
    ]
    return found[0] if len(found) == 1 else None
