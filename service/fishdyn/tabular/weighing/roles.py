"""The role of each series: what an option gives it, or else the one with the most weight.

If two roles are close, or several series may each be the catch, the reader asks.
"""

from collections import defaultdict
from collections.abc import Sequence

from fishdyn.errors import suggestion
from fishdyn.tabular import names
from fishdyn.tabular.messages import Findings, listed, quoted, refusal
from fishdyn.tabular.options import EVERY, Options, columns_called, is_every
from fishdyn.tabular.weighing import evidence, rivals
from fishdyn.tabular.weighing.errors import pair_errors
from fishdyn.tabular.weighing.evidence import CLOSE, GUESS, HINT, NAMED, Vote
from fishdyn.tabular.weighing.measures import Measure, measures_of
from fishdyn.tabular.weighing.structure import COLUMN_OPTIONS, Source

_ROLE_OPTIONS = {
    "catch": "catch",
    "index": "index",
    "effort": "effort",
    "se": "se",
    "ignore": "ignored",
}
_NOUNS = {"catch": "a catch", "index": "an index", "effort": "an effort", "se": "a standard error"}
_NOUNS |= {"ignored": "something else"}
_GIVEN = 100
"""The weight of a role that an option or the file's format gives."""

Votes = dict[Measure, list[Vote]]


def assign(sources: Sequence[Source], options: Options, findings: Findings) -> list[Measure]:
    """Every series of every table, each with its role."""
    tables = [measures_of(source, _named_columns(source, options)) for source in sources]
    measures = [measure for table in tables for measure in table]
    _apply_options(sources, measures, options)
    votes: Votes = {}
    for table in tables:
        votes |= _by_themselves(table)
    for table in tables:
        _discount_hints(table, measures, votes)
    unknown = [[m for m in table if not votes[m] and m.known] for table in tables]
    guesses: Votes = {}
    for table, unnamed in zip(tables, unknown, strict=True):
        guesses |= _guesses(unnamed, table, tables, votes)
    for measure, guessed in guesses.items():
        votes[measure] += guessed
    for source, table in zip(sources, tables, strict=True):
        findings.place = source.place
        _decide(table, votes, findings)
    findings.place = ""
    rivals.settle_catch(measures, findings)
    rivals.settle_effort(measures, findings)
    pair_errors(measures)
    for measure in measures:
        if measure.role == "ignored" and not measure.naming:
            measure.source.unused.append(measure.column)
        if measure.role != "ignored" and measure.weight < NAMED:
            sentence = f"Taken for {_NOUNS[measure.role]}, since {measure.reason}: {{}}."
            findings.warn("assumed", sentence, quoted(measure.label))
        elif measure.naming and measure.name.startswith("fleet ") and measure.stated:
            sentence = (
                "Fleet 1 is read as the catch, 999 as effort and others as indices, as in SPiCT."
            )
            findings.warn("assumed", sentence)
    return measures


def _named_columns(source: Source, options: Options) -> set[int]:
    labels = [each for option in _ROLE_OPTIONS for each in options.labels(option)]
    found = (
        columns_called(each, source.table.names, source.number)
        for each in labels
        if not is_every(each)
    )
    return {k for columns in found for k in columns}


def _apply_options(sources: Sequence[Source], measures: list[Measure], options: Options) -> None:
    """Gives each series that an option names its role. Refuses a name that no table has.

    Where `catch` or `index` names a series of a table, the format gives that role to no other.
    """
    given: dict[Measure, str] = {}
    for option in COLUMN_OPTIONS:
        for label in options.labels(option):
            columns = {s: columns_called(label, s.table.names, s.number) for s in sources}
            found = [m for m in measures if m.column in columns[m.source]]
            found += [m for m in measures if m.naming and names.same(m.name, label)]
            if is_every(label):
                found = [m for m in found if m not in given and _is_open(m, option)]
            elif not found and not any(columns.values()):
                known = [name for s in sources for name in s.table.names if name]
                hint = suggestion(label, known + [m.name for m in measures if m.naming])
                raise refusal(f"No column is called {quoted(label)}. {hint}", option)
            if option in _ROLE_OPTIONS:
                given |= dict.fromkeys(found, _ROLE_OPTIONS[option])
    taken = {(measure.source, role) for measure, role in given.items() if role != "ignored"}
    for measure in measures:
        overruled = (measure.source, measure.stated) in taken
        measure.stated = given.get(measure, "ignored" if overruled else measure.stated)


def _is_open(measure: Measure, option: str) -> bool:
    """Whether `*` takes a series: it has values, and nothing plainly makes it something else."""
    words = evidence.by_name(measure.name)
    votes = [*words, *evidence.by_values(measure, words)]
    best = max(votes, key=lambda vote: vote.weight, default=None)
    is_other = best is not None and best.weight >= NAMED and best.role != _ROLE_OPTIONS.get(option)
    return bool(measure.known) and not is_other


def _by_themselves(table: list[Measure]) -> Votes:
    """The votes that need no other table."""
    named = (vote for m in table for vote in evidence.by_name(m.name) if m.known)
    is_alone = not any(v.role in ("catch", "index") and v.weight >= NAMED for v in named)
    is_alone &= not any(measure.stated in ("catch", "index") for measure in table)
    votes: Votes = {}
    for measure in table:
        if measure.stated:
            votes[measure] = [Vote(measure.stated, _GIVEN, "an option or the format says so")]
            continue
        words = evidence.by_words(measure, is_alone=is_alone)
        votes[measure] = [*words, *evidence.by_values(measure, words)]
        votes[measure] += evidence.by_neighbours(measure, table)
        if _leader(votes[measure])[1] <= 0:
            votes[measure] = []
    _weigh_total(table, votes)
    return votes


def _weights(votes: list[Vote]) -> list[tuple[str, float]]:
    """Each role with its weight, the heaviest first."""
    weights = defaultdict[str, float](float)
    for vote in votes:
        weights[vote.role] += vote.weight
    return sorted(weights.items(), key=lambda each: -each[1])


def _leader(votes: list[Vote]) -> tuple[str, float]:
    return next(iter(_weights(votes)), ("ignored", 0))


def _weigh_total(table: list[Measure], votes: Votes) -> None:
    """A column that is only called `Total` is what its parts are, or else a catch."""
    totals = [
        m for m in table if names.is_total(m.name) and _leader(votes[m])[1] <= HINT and m.known
    ]
    if len(totals) != 1:
        return
    (total,) = totals
    others = [m for m in table if m is not total and m.known]
    plain = [m for m in others if _leader(votes[m])[1] <= HINT]
    caught = [
        m
        for m in others
        if _leader(votes[m])[0] == "catch" or names.parsed(m.name).says("discards")
    ]
    before = [m for m in others if m.column < total.column]
    parts = next((each for each in (plain, caught, before) if evidence.is_sum_of(total, each)), [])
    if any(names.parsed(part.name).has("fish") for part in parts):
        return
    for part in parts:
        if part in plain:
            votes[part] = [Vote("ignored", NAMED, f"it is a part of {quoted(total.name)}")]
    roles = {_leader(votes[part])[0] for part in parts} - {"ignored"}
    if "catch" in roles:
        votes[total] = [Vote("catch", NAMED, "it is the sum of the catches")]
    elif not votes[total] and not roles and (parts or not plain):
        votes[total] = [Vote("catch", HINT, "it is a total")]


def _discount_hints(table: list[Measure], measures: list[Measure], votes: Votes) -> None:
    """Takes away the votes for a role that another series has a better claim to.

    A catch in any table is such a claim. An index is one only in its own table.
    """

    def claim(role: str, among: list[Measure]) -> float:
        leaders = (_leader(votes[m]) for m in among if m.known or m.stated)
        return max((weight for each, weight in leaders if each == role), default=0)

    claims = {"catch": claim("catch", measures), "index": claim("index", table)}
    claims["effort"] = claim("effort", table)
    has_catch = claim("catch", table) > 0
    for measure in table:
        kept = []
        for vote in votes[measure]:
            best = claims.get(vote.role, 0)
            is_estimate = vote.role == "index" and names.parsed(measure.name).says("estimate")
            if (best >= _GIVEN > vote.weight) or (
                vote.weight <= HINT and (best >= NAMED or (is_estimate and has_catch))
            ):
                measure.reason = (
                    vote.reason if is_estimate else f"another column is {_NOUNS[vote.role]}"
                )
            else:
                kept.append(vote)
        if votes[measure] and kept != votes[measure] and _leader(votes[measure])[1] > HINT:
            leader = _leader(votes[measure])[0]
            kept = (
                kept
                if any(v.role == leader for v in kept)
                else [Vote("ignored", NAMED, measure.reason)]
            )
        votes[measure] = kept


def _guesses(
    unnamed: list[Measure], table: list[Measure], tables: list[list[Measure]], votes: Votes
) -> Votes:
    """Votes by the values alone, for a table in which no catch or index has a name.

    Such series are indices, unless they are large enough for catches or small enough for errors.
    The other tables of the upload may settle that.
    """
    leaders = {m: _leader(votes[m]) for each in tables for m in each if m.known or m.stated}
    elsewhere = [m for m in leaders if m.source is not (table[0].source if table else None)]
    has_catch = any(leaders[m][0] == "catch" for m in elsewhere)
    here = [leaders[m] for m in table if m in leaders]
    if any(role in ("catch", "index") for role, _ in here):
        has_name = any(role in ("catch", "index") and weight >= NAMED for role, weight in here)
        return {} if has_name else _doubts(table, votes)
    if not unnamed:
        return {}
    guesses = [Vote("index", GUESS, "no column has a name for a catch or an index")]
    if evidence.look_like_errors(unnamed):
        guesses += _as_errors(unnamed, elsewhere, leaders)
    elif not has_catch and (
        evidence.look_like_catches(unnamed) or any(r == "effort" for r, _ in here)
    ):
        is_by_country = sum(names.parsed(m.name).has("country") for m in unnamed) > max(
            len(unnamed) / 2, 1
        )
        others = [each for each in tables if each is not table and each]
        is_the_large = bool(others) and not any(map(evidence.look_like_catches, others))
        is_the_large &= not any(evidence.is_numbered(measure.name) for measure in unnamed)
        reason = "the columns are countries" if is_by_country else "its values are large"
        guesses.append(Vote("catch", GUESS + CLOSE * (is_by_country or is_the_large), reason))
    return {measure: list(guesses) for measure in unnamed}


def _doubts(table: list[Measure], votes: Votes) -> Votes:
    """The votes against a hint that the rest of the name, or the values, do not bear out."""
    doubts: Votes = {}
    for measure in table:
        role, weight = _leader(votes[measure])
        name = names.parsed(measure.name)
        is_strange = weight < HINT and not all(term.concepts for term in name.terms)
        is_small = "says so" in "".join(v.reason for v in votes[measure]) and not name.has("total")
        is_small = is_small and weight == HINT and not evidence.look_like_catches(table)
        if role == "catch" and (is_strange or is_small):
            doubts[measure] = [Vote("index", weight - 1, "nothing in its name says what it is")]
    return doubts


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


def _decide(table: list[Measure], votes: Votes, findings: Findings) -> None:
    """Gives each series its heaviest role, and asks about those for which another is close."""
    doubtful = defaultdict[tuple[str, ...], list[Measure]](list)
    most = max((len(measure.known) for measure in table), default=0)
    for measure in table:
        weights = _weights(votes[measure])
        if not weights:
            continue
        measure.role, measure.weight = weights[0]
        own = (vote for vote in votes[measure] if vote.role == measure.role)
        measure.reason = max(own, key=lambda vote: vote.weight).reason
        close = sorted(role for role, weight in weights if weight > measure.weight - CLOSE)
        if len(close) > 1 and set(close) != {"ignored", "se"} and len(measure.known) > (most > 2):
            doubtful[tuple(close)].append(measure)
            measure.is_open = True
    for roles, measures in doubtful.items():
        choices = [measure.choice for measure in measures]
        options = [option for option, role in _ROLE_OPTIONS.items() if role in roles]
        seen = listed((f"{m.offered} ({_range_of(m)})" for m in measures), 30)
        detail = f"{seen} may be {' or '.join(_NOUNS[role] for role in roles)}. "
        detail += f"Name {'it' if len(measures) == 1 else 'each'} in `{'` or `'.join(options)}`."
        if len(measures) > 1:
            detail += f" `{EVERY}` names them all"
            detail += (
                ", and catches are added up. They must be in weight." if "catch" in roles else "."
            )
        findings.ask(options[0], detail, choices)


def _range_of(measure: Measure) -> str:
    return f"{min(measure.known):.4g} to {max(measure.known):.4g}"
