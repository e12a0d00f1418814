"""What speaks for each role of a series: its name, its unit, its values and its neighbours.

Each piece of evidence is a `Vote` for a role, and the votes for a role are added up. The weights
are our own, and lie on one scale:

| Weight | What it is |
|---|---|
| 2 | A guess from the values alone |
| 3 to 4 | A hint: a unit, a symbol, a heading, a title or the file's name |
| 6 to 12 | A word of the name. One that qualifies another weighs more, as in `Effort index` |
| 14 to 16 | A word that rules out a catch or an index, as in `CPUE (SE)` and `Landed value` |
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import PurePath
from statistics import StatisticsError, correlation, median
from typing import NamedTuple

from fishdyn.tabular import names, times
from fishdyn.tabular.names import Name
from fishdyn.tabular.weighing.measures import Measure

GUESS, HINT, NAMED, _ERROR, _RULED_OUT = 2, 4, 6, 14, 16
CLOSE = 2
"""Two roles whose weights differ by less than this are too close to choose between."""
_WORDS = {"catch": ("catch", 6), "biomass": ("index", 6), "index": ("index", 8)}
_WORDS |= {"effort": ("effort", 10), "cpue": ("index", 12)}
"""The role and the weight of each concept that names a measure."""
_RULING_OUT = {
    "money": "it is a sum of money",
    "planned": "it is a quota, an advice or a forecast",
    "unrelated": "its name is that of no catch or index",
    "remark": "it is a note",
}
_SMALL_ERRORS = 0.35
"""Standard errors on the log scale are under 1, and their median is seldom over this."""
_LARGE_COUNT, _LARGE = 20, 100
"""A series may be a catch if its median is over the first in whole numbers, or over the second."""
_SUM_TOLERANCE = 0.01
"""How far a total may be from the sum of its rounded parts."""


class Vote(NamedTuple):
    role: str
    """One of "catch", "index", "effort", "se" and "ignored"."""
    weight: float
    reason: str


Votes = dict[Measure, list[Vote]]


def weights_of(votes: list[Vote]) -> list[tuple[str, float]]:
    """Each role with its weight, the heaviest first."""
    weights = defaultdict[str, float](float)
    for vote in votes:
        weights[vote.role] += vote.weight
    return sorted(weights.items(), key=lambda each: -each[1])


def leader(votes: list[Vote]) -> tuple[str, float]:
    return next(iter(weights_of(votes)), ("ignored", 0))


def by_name(text: str) -> list[Vote]:
    """What the words of a name say, with at most one vote for each role."""
    name = names.parsed(text)
    votes = [Vote(*vote, "its name says so") for word, vote in _WORDS.items() if name.says(word)]
    if _is_rate(name):
        weight = 12 if name.has("catch") else NAMED
        votes.append(Vote("index", weight, "it is an amount for each unit of effort"))
    votes += _against(text, name)
    if not votes:
        votes += _hints(name)
    strongest = {vote.role: vote for vote in sorted(votes, key=lambda vote: vote.weight)}
    return list(strongest.values())


def _is_rate(name: Name) -> bool:
    """Whether a name is that of a catch rate, such as `Catch per trip` or `kg/h`."""
    if name.says("rate") and name.says("catch"):
        return True
    concepts = [term.concepts for term in name.terms]
    at = next((k for k, each in enumerate(concepts) if "per" in each), None)
    if at is None or any(each & {"effort", "effort_unit"} for each in concepts[:at]):
        return False
    after = next((each for each in concepts[at + 1 :] if each - {"per"}), frozenset())
    return bool(after & {"each", "effort", "effort_unit"})


def _against(text: str, name: Name) -> Iterator[Vote]:
    """The words that make a column something other than a catch or an index."""
    ends = [term.concepts for term in name.terms[:1] + name.terms[-1:]]
    is_error = any("error" in each for each in ends) or any("last_error" in e for e in ends[1:])
    if is_error or (name.has("relative_error") and "%" in text):
        yield Vote("se", _ERROR, "it is a measure of error")
        return
    for concept, reason in _RULING_OUT.items():
        if name.says(concept) or (concept != "remark" and name.has(concept)):
            yield Vote("ignored", _RULED_OUT, reason)
    if name.says("value") and name.says("catch"):
        yield Vote("ignored", _RULED_OUT, _RULING_OUT["money"])
    if name.has("log") and not name.has("error"):
        yield Vote("ignored", _RULED_OUT, "it is a logarithm")
    if ends and ("limit" in ends[1] or ("limit" in ends[0] and len(name.terms) <= 2)):
        yield Vote("ignored", _RULED_OUT, "it is an end of an interval")
    if name.says("discards") and not name.says("with"):
        yield Vote("ignored", 9, "it is the discards, which count only if named in `catch` too")
    if name.says("per") and name.says("catch") and name.says("biomass", "estimate", "index"):
        yield Vote("ignored", _RULED_OUT, "it is a share of the stock")
    if name.says("catch") and name.says("count"):
        yield Vote("ignored", NAMED, "it may count the hauls with a catch")
    if name.says("catch") and name.says("average"):
        yield Vote("index", NAMED - 1, "it may be a mean for each trip or haul")
    if name.says("recruits"):
        yield Vote("ignored", 8, "it is of recruits, and not of the whole stock")


def _hints(name: Name) -> Iterator[Vote]:
    """What a name suggests that has no word for a measure."""
    if name.says("effort_unit"):
        yield Vote("effort", HINT, "its unit is one of effort")
    elif name.says("likely_index"):
        yield Vote("index", HINT, "its name suggests a survey")
    elif name.says("estimate"):
        yield Vote("index", HINT - 1, "it is a model's estimate of the stock")
    elif name.says("other_quantity", "count") or (
        name.says("average") and name.has("mass", "amount")
    ):
        yield Vote("ignored", HINT, _RULING_OUT["unrelated"])
    elif name.has("mass", "amount"):
        yield Vote("catch", HINT - 1, "its unit is a weight")
    elif len(name.terms) == 1:
        for role in ("catch", "index", "effort"):
            if name.says(f"{role}_symbol"):
                yield Vote(role, HINT, "its name is the usual symbol")


def _by_context(text: str, where: str) -> list[Vote]:
    """What a text around the numbers says, as a hint. A title may speak of several things."""
    votes = sorted(by_name(text), key=lambda vote: -vote.weight)
    if where != "its description":
        named = [Vote(*v, "") for word, v in _WORDS.items() if names.parsed(text).says(word)]
        is_plain = votes and votes[0].role != "ignored"
        several = not _is_rate(names.parsed(text)) and not (is_plain and votes[0].role == "se")
        votes = named if several and named else votes[:1] if is_plain else []
    else:
        votes = votes[:1]
    roles = {vote.role: min(vote.weight, HINT) for vote in votes}
    return [Vote(role, weight, f"{where} says so") for role, weight in roles.items()]


def by_words(measure: Measure, *, is_alone: bool) -> list[Vote]:
    """What its name says, or else the nearest text that says anything.

    A title and the file's name count only if it `is_alone`: no name in its table has a meaning.
    """
    own = by_name(measure.name)
    described = _by_context(measure.description, "its description")
    if any(vote.weight > HINT for vote in own):
        # A description may still show that a catch is a rate, or that a series is an error.
        is_rate = _is_rate(names.parsed(measure.description)) and {v.role for v in own} == {"catch"}
        if is_rate:
            return [Vote("index", 12, "its unit is an amount for each unit of effort")]
        is_error = names.parsed(measure.description).is_only("error", "log")
        return own + by_name(measure.description) * is_error
    is_weight = [vote.weight for vote in own or described] == [HINT - 1]
    if (own or described) and not (is_weight and is_alone):
        return described if is_weight and described else own or described
    source = measure.source
    contexts = [(line, "the title") for line in reversed(source.table.title.split("\n"))]
    contexts.append((PurePath(source.file_name).stem, "the file's name"))
    found = (_by_context(*context) for context in contexts if is_alone)
    return next(filter(None, found), own or described)


def by_values(measure: Measure, words: Sequence[Vote]) -> Iterator[Vote]:
    """What its values rule out. `words` has the votes of its name."""
    known, name = measure.known, names.parsed(measure.name)
    steps = {later - earlier for earlier, later in pairwise(known)}
    is_plain = not name.without("index", "value") and not name.says("cpue")
    counts = steps == {1} and (len(known) > 7 or (known[0] in (0, 1) and len(known) > 3))
    if (is_plain or not words) and (counts or (steps == {1} and not measure.name)):
        yield Vote("ignored", _RULED_OUT, "it counts the rows")
    if (is_plain or name.says("average")) and steps == {0} and len(known) > 4:
        yield Vote("ignored", _RULED_OUT, "it never changes")
    if len({value for value in known if value < 0}) > max(len(known) / 5, 2):
        yield Vote("ignored", 10, "it is often negative, as a logarithm or an anomaly is")
    if name.is_only("effort_symbol") and known and median(known) < 3:
        yield Vote("ignored", NAMED, "it looks like a fishing mortality")
    if not words and len(known) > 2 and times.look_like_times(known):
        yield Vote("ignored", HINT, "it holds years")


def by_neighbours(measure: Measure, neighbours: Sequence[Measure]) -> Iterator[Vote]:
    """What the other names in its table say about a catch, or a word for an error, in its own."""
    name, source = names.parsed(measure.name), measure.source
    is_survey = any(names.parsed(source.table.names[k]).says("sampling") for k in source.labels)
    for vote in by_name(measure.name) if is_survey else ():
        if vote.role == "catch":
            yield Vote("index", vote.weight - 1, "its rows may be the hauls of a survey")
    if not name.has("error"):
        return
    stem = names.stem(measure.name, "error", "log")
    others = [each.name for each in neighbours if each is not measure]
    places = [o for o in others if names.parsed(o).has("direction", "country")]
    if "se" in name.without() and any(
        names.stem(o, "direction", "country") == stem for o in places
    ):
        yield Vote("se", -_ERROR, "SE is a place, as in the names beside it")
    elif any(names.stem(other) == stem for other in others) or name.has("relative_error"):
        yield Vote("se", _ERROR, "it is named as the error of another column")
    elif look_like_errors([measure]):
        strongest = max((vote.weight for vote in by_name(measure.name)), default=GUESS + CLOSE)
        yield Vote("se", strongest, "its name and its small values suggest an error")


def look_like_errors(measures: Sequence[Measure]) -> bool:
    known = [value for measure in measures for value in measure.known]
    over = sum(value > 1 for value in known)
    return bool(known) and over <= len(known) / 50 and 0 < median(known) <= _SMALL_ERRORS


def is_numbered(name: str) -> bool:
    """Whether a column has no name, or that of an age, an area or a part of the year."""
    is_month = len(name) < 5 and names.month_of_name(name) is not None
    return is_month or bool(
        re.fullmatch(r"[axq]?[\d._+ -]*", name, re.IGNORECASE) and not name.isalpha()
    )


def is_part_of_a_stock(name: str) -> bool:
    """Whether a column is plainly a place's, a gear's or a month's, and so no species'."""
    called = names.parsed(name)
    is_code = re.search(r"\d|\b[IVX]+[a-k]*\b", name) or len(name) < 3 or is_numbered(name)
    is_part = is_code or called.has("gear", "country", "direction", "fleet", "place", "ocean")
    return bool(is_part) and not called.has("fish")


def look_like_catches(measures: Sequence[Measure]) -> bool:
    """Whether half or more of these are large, or are named by number as ages and areas are."""

    def is_large(measure: Measure) -> bool:
        known = [value for value in measure.known if value] or [0]
        least = _LARGE_COUNT if all(value % 1 == 0 for value in known) else _LARGE
        return median(known) >= least or is_numbered(measure.name)

    return sum(map(is_large, measures)) >= len(measures) / 2


def is_sum_of(total: Measure, parts: Sequence[Measure]) -> bool:
    """Whether a series is the sum of two or more others in most rows."""
    if len(parts) < 2:
        return False
    sums = dict.fromkeys(total.by_time, 0.0)
    for part in parts:
        for time, value in part.by_time.items():
            if time in sums:
                sums[time] += value
    agree = sum(math.isclose(sums[t], v, rel_tol=_SUM_TOLERANCE) for t, v in total.by_time.items())
    return agree > 0.7 * len(sums)


def go_together(first: Measure, second: Measure) -> bool:
    """Whether two series rise and fall together, as two indices of one stock do."""
    shared = [time for time in first.by_time if time in second.by_time]
    try:
        return correlation(*([each.by_time[t] for t in shared] for each in (first, second))) > 0.5
    except StatisticsError:
        return False
