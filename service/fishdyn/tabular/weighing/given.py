"""The roles that the options give."""

from collections.abc import Sequence

from fishdyn.errors import suggestion
from fishdyn.tabular import names
from fishdyn.tabular.messages import quoted, refusal
from fishdyn.tabular.options import Options, columns_called, is_every
from fishdyn.tabular.weighing import evidence
from fishdyn.tabular.weighing.measures import Measure
from fishdyn.tabular.weighing.structure import COLUMN_OPTIONS, Source

ROLE_OPTIONS = {
    "catch": "catch",
    "index": "index",
    "effort": "effort",
    "se": "se",
    "ignore": "ignored",
}
"""The role that each option gives."""


def named_columns(source: Source, options: Options) -> set[int]:
    labels = [each for option in ROLE_OPTIONS for each in options.labels(option)]
    found = (
        columns_called(each, source.table.names, source.number)
        for each in labels
        if not is_every(each)
    )
    return {k for columns in found for k in columns}


def apply_options(sources: Sequence[Source], measures: list[Measure], options: Options) -> None:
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
            if option in ROLE_OPTIONS:
                given |= dict.fromkeys(found, ROLE_OPTIONS[option])
    taken = {(measure.source, role) for measure, role in given.items() if role != "ignored"}
    for measure in measures:
        overruled = (measure.source, measure.stated) in taken
        measure.stated = given.get(measure, "ignored" if overruled else measure.stated)


def _is_open(measure: Measure, option: str) -> bool:
    """Whether `*` takes a series: it has values, and is named as nothing else, unless as an age."""
    words = evidence.by_name(measure.name)
    role, weight = evidence.leader([*words, *evidence.by_values(measure, words)])
    is_age = weight <= evidence.HINT and names.parsed(measure.name).says("apart")
    return bool(measure.known) and (not weight or is_age or role == ROLE_OPTIONS.get(option))
