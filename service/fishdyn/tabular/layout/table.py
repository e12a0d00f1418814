"""A table with its times down a column."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from fishdyn.tabular.grid import Row


@dataclass(frozen=True)
class Table:
    """The names of the columns, the rows under them, and the words that stand around them."""

    names: list[str]
    """The name of each column, which is empty if the header gives it none."""
    rows: list[Row]
    """Every row under the header that is not blank, whether or not it holds data."""
    time: int
    """A column of times by which the table was found. Another may turn out to be the better."""
    separator: str | None = None
    header: Row | None = None
    """The header as the file has it, if the rows are still as the file has them too."""
    descriptions: Mapping[int, str] = field(default_factory=dict)
    """By column, what the rows of units under its name and a heading over it say."""
    title: str = ""
    stated: Mapping[int, str] = field(default_factory=dict)
    """By column, the role that the file's format gives it, or "label" or "value"."""
    assumptions: Sequence[str] = ()
    """Sentences on what was assumed in finding it."""
    omissions: Sequence[str] = ()
    """Sentences on what was left out."""
