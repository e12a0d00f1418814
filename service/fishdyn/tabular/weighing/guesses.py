"""Votes for the series that no name settles, from their values and from the other tables."""

from collections import defaultdict
from collections.abc import Sequence

from fishdyn.tabular import names
from fishdyn.tabular.messages import quoted
from fishdyn.tabular.weighing import evidence
from fishdyn.tabular.weighing.evidence import CLOSE, GUESS, HINT, NAMED, Vote, Votes, leader
from fishdyn.tabular.weighing.measures import Measure
from fishdyn.tabular.weighing.structure import Source


def weigh_total(table: list[Measure], votes: Votes) -> None:
    """Takes a column that is only called `Total` for what its parts are, or else for a catch.

    A total of what may be species gets no vote, since they are never added up unasked.
    """
    roles = {measure: leader(votes[measure]) for measure in table if measure.known}
    totals = [m for m, (_, weight) in roles.items() if weight <= HINT and names.is_total(m.name)]
    if len(totals) != 1:
        return
    (total,) = totals
    del roles[total]
    plain = [m for m, (_, weight) in roles.items() if weight <= HINT]
    caught = [m for m in roles if roles[m][0] == "catch" or names.parsed(m.name).says("discards")]
    before = [m for m in roles if m.column < total.column]
    parts = next((each for each in (plain, caught, before) if evidence.is_sum_of(total, each)), [])
    unclear = [m for m in parts if m in plain and not evidence.is_part_of_a_stock(m.name)]
    if len(unclear) > len(parts) / 2 or any(names.parsed(m.name).has("fish") for m in unclear):
        return
    for part in set(parts) & set(plain):
        votes[part] = [Vote("ignored", NAMED, f"it is a part of {quoted(total.name)}")]
    named = {roles[part][0] for part in parts if part not in plain} - {"ignored"}
    # A total with no parts may be an effort's or a survey's, unless the index is elsewhere.
    beside = {role for role, _ in roles.values()}
    has_index = "index" in beside or (bool(total.source.others) and "se" not in beside)
    if "catch" in named:
        votes[total] = [Vote("catch", NAMED, "it is the sum of the catches")]
    elif not votes[total] and not named and (parts or (has_index and not plain)):
        votes[total] = [Vote("catch", HINT, "it is a total")]


def guesses_for(table: list[Measure], tables: Sequence[list[Measure]], votes: Votes) -> Votes:
    """Further votes for a table in which no catch or index has a name.

    Its unknown series are indices, unless they are large enough for catches or small enough for
    errors. The other tables of the upload may settle that.
    """
    leaders = {m: leader(votes[m]) for each in tables for m in each if m.known or m.stated}
    here = {m: leaders[m] for m in table if m in leaders}
    claims = [weight for role, weight in here.values() if role in ("catch", "index")]
    if claims:
        return {} if max(claims) >= NAMED else _doubts(here)
    unnamed = [measure for measure in here if not votes[measure]]
    if not unnamed:
        return {}
    elsewhere = [measure for measure in leaders if measure not in here]
    guesses = [Vote("index", GUESS, "no column has a name for a catch or an index")]
    has_effort = any(role == "effort" for role, _ in here.values())
    lacks_catch = all(leaders[measure][0] != "catch" for measure in elsewhere)
    if evidence.look_like_errors(unnamed):
        guesses += _as_errors(unnamed, elsewhere, leaders)
    elif lacks_catch and (has_effort or evidence.look_like_catches(unnamed)):
        guesses.append(_as_catch(unnamed, [each for each in tables if each and each is not table]))
    return dict.fromkeys(unnamed, guesses)


def _doubts(leaders: dict[Measure, tuple[str, float]]) -> Votes:
    """The votes against a hint of a catch that the name or the values do not bear out."""
    doubts: Votes = {}
    are_small = not evidence.look_like_catches(list(leaders))
    for measure, (role, weight) in leaders.items():
        name = names.parsed(measure.name)
        is_strange = weight < HINT and not all(term.concepts for term in name.terms)
        is_by_context = weight == HINT and not name.has("total", "catch_symbol")
        if role == "catch" and (is_strange or (is_by_context and are_small)):
            doubts[measure] = [Vote("index", weight - 1, "nothing in its name says what it is")]
    return doubts


def _as_catch(unnamed: list[Measure], others: list[list[Measure]]) -> Vote:
    """Large values are a catch if they are by country, or if every other table's are small."""
    countries = sum(names.parsed(measure.name).has("country") for measure in unnamed)
    if countries > max(len(unnamed) / 2, 1):
        return Vote("catch", GUESS + CLOSE, "the columns are countries")
    are_numbered = any(evidence.is_numbered(measure.name) for measure in unnamed)
    if others and not are_numbered and not any(map(evidence.look_like_catches, others)):
        return Vote("catch", GUESS + CLOSE, "no other file has such large values")
    return Vote("catch", GUESS, "its values are large")


def _as_errors(
    unnamed: list[Measure], elsewhere: list[Measure], leaders: dict[Measure, tuple[str, float]]
) -> list[Vote]:
    """Small values are errors if they mirror another table's indices, as in JABBA's three files."""
    tables = defaultdict[Source, list[Measure]](list)
    for measure in elsewhere:
        if leaders[measure][0] == "index" or leaders[measure][1] == 0:
            tables[measure.source].append(measure)
    doubt = Vote("se", GUESS, "its values are small")
    has_catch = any(leaders[m][0] == "catch" for m in elsewhere)
    if has_catch and not tables:
        return []  # The catch needs an index, and there is no other.
    for others in tables.values():
        if evidence.look_like_errors(others) and not any(leaders[m][1] for m in others):
            continue
        same_names = {names.folded(m.name) for m in others} & {
            names.folded(m.name) for m in unnamed
        }
        pairs = list(zip(unnamed, others, strict=False))
        same_shape = len(unnamed) == len(others) and all(
            own.by_time.keys() == other.by_time.keys() and not evidence.go_together(own, other)
            for own, other in pairs
        )
        if same_names or same_shape:
            return [Vote("se", HINT, "its small values mirror the indices of another file")]
    return [doubt]
