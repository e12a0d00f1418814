"""`/v1/tables`, and the series that it gives to `/v1/fits`."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from fishdyn import limits
from fishdyn.analyses.analysis import Analysis
from fishdyn.schemas.common import Answer, Growing, Input, NonNegative, Number, Output
from fishdyn.terms import Role

Label = Annotated[str, Field(min_length=1, max_length=limits.LABEL_LENGTH)]
Instants = Annotated[list[Number], Field(max_length=limits.SERIES_LENGTH, fail_fast=True)]
Amounts = Annotated[
    list[NonNegative | None],
    Field(max_length=limits.SERIES_LENGTH, fail_fast=True),
]


def _is_none(value: object) -> bool:
    return value is None


class Index(Input):
    """Something in proportion to the stock, such as the catch per unit of effort."""

    name: Label
    time: Instants
    """A whole year means that year's start."""
    values: Amounts
    se: Amounts | None = Field(default=None, exclude_if=_is_none)
    """Each value's standard error on the log scale, or null. `/v1/fits` does not use it."""

    @model_validator(mode="after")
    def _is_paired(self) -> Self:
        if len(self.time) != len(self.values):
            raise ValueError(f"There are {len(self.time)} times but {len(self.values)} values.")
        if self.se is not None and len(self.se) != len(self.values):
            raise ValueError(f"There are {len(self.values)} values but {len(self.se)} in `se`.")
        return self


class Data(Input):
    time: Instants
    """The start of each period."""
    end: Instants | None = Field(default=None, exclude_if=_is_none)
    """The end of each period. Without it, a period lasts until the next begins."""
    catch: Amounts | None
    """The whole catch of each period, or null where it is not known."""
    indices: list[Index] = Field(max_length=limits.INDICES, fail_fast=True)

    @model_validator(mode="after")
    def _is_paired(self) -> Self:
        if self.catch is not None and len(self.time) != len(self.catch):
            raise ValueError(f"There are {len(self.time)} times but {len(self.catch)} catches.")
        if self.end is not None:
            if len(self.end) != len(self.time):
                raise ValueError(f"There are {len(self.time)} times but {len(self.end)} ends.")
            if any(
                end - start < limits.SMALLEST
                for start, end in zip(self.time, self.end, strict=True)
            ):
                raise ValueError("Each period's `end` must be after its `time`.")
        names = [each.name for each in self.indices]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"Two indices are called '{twice[0]}'.")
        return self


class TableOptions(Input):
    """What a file may leave open. Columns go by their names, in any letter case."""

    stock: Label | None = None
    """Which one, in a file with several."""
    sheet: Label | None = None
    """Which one of a workbook."""
    time: Label | None = None
    """The column of years or dates."""
    catch: list[Label] = Field(default_factory=list, max_length=limits.INDICES)
    """The column of catches. Several are added up."""
    index: list[Label] = Field(default_factory=list, max_length=limits.INDICES)
    """The columns that are indices. Then no other is."""
    effort: Label | None = None
    """The column of effort. The catch over it is an index."""
    stock_column: Label | None = None
    """The column that names the stock."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """Whether a date begins with the day, the month or the year."""
    encoding: Label | None = None
    """Of a text file, such as `cp1251`."""


class TablesRequest(TableOptions):
    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    file: bytes = Field(strict=True)
    """CSV, TSV or a workbook."""


class Column(Output):
    name: str
    """As in the header. Empty if it has none."""
    number: int
    """Counted from 1."""
    role: Annotated[Role, Growing(Role)]
    detail: str
    """How it was read, or why not."""


class TablesResult(Answer):
    columns: list[Column]
    data: Data
    """As `/v1/fits` takes it."""


tables = Analysis(
    "tables",
    "The catches and indices in a CSV, TSV or Excel file",
    TablesRequest,
    TablesResult,
    {"file": b"Year,Catch (t),CPUE\n2021,300,20.7\n2022,561,NA\n2023,788,19.3\n"},
)
