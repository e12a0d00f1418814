"""The role of each series: what an option gives it, or else the one with the most weight.

If two roles are close, or several series may each be the catch, the reader asks.
"""

from collections import defaultdict
from collections.abc import Sequence

from fishdyn.tabular import names
from fishdyn.tabular.messages import Findings, listed, quoted
from fishdyn.tabular.options import EVERY, Options
from fishdyn.tabular.weighing import evidence, rivals
from fishdyn.tabular.weighing.errors import pair_errors
from fishdyn.tabular.weighing.evidence import CLOSE, HINT, NAMED, Vote, Votes, leader, weights_of
from fishdyn.tabular.weighing.given import ROLE_OPTIONS, apply_options, named_columns
from fishdyn.tabular.weighing.guesses import guesses_for, weigh_total
from fishdyn.tabular.weighing.measures import Measure, measures_of
from fishdyn.tabular.weighing.structure import Source

_NOUNS = {"catch": "a catch", "index": "an index", "effort": "an effort", "se": "a standard error"}
_NOUNS |= {"ignored": "something else"}
_GIVEN = 100
"""The weight of a role that an option or the file's format gives."""


def assign(sources: Sequence[Source], options: Options, findings: Findings) -> list[Measure]:
    """Every series of every table, each with its role."""
    tables = [measures_of(source, named_columns(source, options)) for source in sources]
    measures = [measure for table in tables for measure in table]
    apply_options(sources, measures, options)
    votes: Votes = {}
    for table in tables:
        votes |= _by_themselves(table)
    for table in tables:
        _discount(table, measures, votes)
    for guesses in [guesses_for(table, tables, votes) for table in tables]:
        votes |= {measure: votes[measure] + more for measure, more in guesses.items()}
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
        if leader(votes[measure])[1] <= 0:
            votes[measure] = []
    weigh_total(table, votes)
    return votes


def _discount(table: list[Measure], measures: list[Measure], votes: Votes) -> None:
    """Takes a role from the series that only hint at it, if another is named or given for it.

    A catch in any table has that effect, and an index or an effort only in its own. A model's
    estimate is no index beside any catch.
    """

    def claim(role: str, among: list[Measure]) -> float:
        leaders = (leader(votes[m]) for m in among if m.known or m.stated)
        return max((weight for each, weight in leaders if each == role), default=0)

    claims = {role: claim(role, table) for role in ("index", "effort")}
    claims["catch"] = claim("catch", measures)
    has_catch = claim("catch", table) > 0
    for measure in table:
        role, weight = leader(votes[measure])
        best = claims.get(role, 0)
        if best >= _GIVEN > weight > HINT:
            votes[measure] = [Vote("ignored", NAMED, f"an option names another as {_NOUNS[role]}")]
        elif has_catch and weight <= HINT and names.parsed(measure.name).says("estimate"):
            votes[measure] = [Vote("ignored", HINT, "it is a model's estimate of the stock")]
        elif lost := [v for v in votes[measure] if _is_outweighed(v, claims, weight)]:
            measure.reason = f"another column is {_NOUNS[lost[0].role]}"
            votes[measure] = [vote for vote in votes[measure] if vote not in lost]


def _is_outweighed(vote: Vote, claims: dict[str, float], leading: float) -> bool:
    best = claims.get(vote.role, 0)
    return best >= _GIVEN > leading or (vote.weight <= HINT and best >= NAMED)


def _decide(table: list[Measure], votes: Votes, findings: Findings) -> None:
    """Gives each series its heaviest role, and asks about those for which another is close."""
    doubtful = defaultdict[tuple[str, ...], list[Measure]](list)
    most = max((len(measure.known) for measure in table), default=0)
    for measure in table:
        weights = weights_of(votes[measure])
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
        options = [option for option, role in ROLE_OPTIONS.items() if role in roles]
        seen = listed((f"{m.offered} ({_range_of(m)})" for m in measures), 30)
        detail = f"{seen} may be {' or '.join(_NOUNS[role] for role in roles)}. "
        detail += f"Name {'it' if len(measures) == 1 else 'each'} in `{'` or `'.join(options)}`."
        if len(measures) > 1:
            source = measures[0].source
            every = f"#{source.number}.{EVERY}" if source.others else EVERY
            detail += f" `{every}` names them all"
            detail += (
                ", and catches are added up. They must be in weight." if "catch" in roles else "."
            )
        findings.ask(options[0], detail, choices)


def _range_of(measure: Measure) -> str:
    return f"{min(measure.known):.7g} to {max(measure.known):.7g}"
