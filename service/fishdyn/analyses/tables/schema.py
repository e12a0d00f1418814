"""`/v1/tables`, and the series that it gives to `/v1/fits`."""

from collections.abc import Sequence
from pathlib import PureWindowsPath
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from fishdyn import limits
from fishdyn.analyses.analysis import Analysis
from fishdyn.schemas.common import Answer, Growing, Input, NonNegative, Number, Output
from fishdyn.terms import Role

MOST_FILES = 200
"""In one request."""
Label = Annotated[str, Field(min_length=1, max_length=limits.LABEL_LENGTH)]
Condition = Annotated[str, Field(min_length=1, max_length=2 * limits.LABEL_LENGTH)]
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
    """What a file may leave open. Columns go by their names, in any letter case, or as `#3`."""

    stock: Label | None = None
    """Which one, in a file with several."""
    sheet: Label | None = None
    """Which one of a workbook, or `*` for all."""
    time: Label | None = None
    """The column of years or dates."""
    catch: list[Label] = Field(default_factory=list, max_length=limits.INDICES)
    """The column of catches. Several are added up."""
    index: list[Label] = Field(default_factory=list, max_length=limits.INDICES)
    """The columns that are indices. Then no other is."""
    effort: Label | None = None
    """The column of effort. The catch over it is an index."""
    se: list[Label] = Field(default_factory=list, max_length=limits.INDICES)
    """The columns that are the indices' standard errors or CVs."""
    se_scale: Literal["log", "cv", "natural"] | None = None
    """Whether those are on the log scale, CVs, or in their index's unit."""
    ignore: list[Label] = Field(default_factory=list, max_length=limits.COLUMNS)
    """Columns to leave out."""
    where: list[Condition] = Field(default_factory=list, max_length=limits.INDICES)
    """The rows to read, as `COLUMN=VALUE`. Several values of one column, or `*`, are added up."""
    sum_to_years: bool = False
    """Whether to add up the catch and the effort, and to average the indices, by calendar year."""
    missing_as_zero: bool = False
    """Whether a month or other period with no catch, or a blank part of a sum, counts as 0."""
    missing: list[Label] = Field(default_factory=list, max_length=limits.INDICES)
    """Other marks of a missing value, such as `-1`."""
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
    """CSV, TSV, a workbook, or the input of ASPIC or a Lowestoft program."""
    more_files: list[Annotated[bytes, Field(strict=True)]] = Field(
        default_factory=list, max_length=MOST_FILES - 1
    )
    """Others to read with it, such as its indices and their errors."""
    file_names: list[Annotated[str, Field(max_length=limits.LABEL_LENGTH)]] = Field(
        default_factory=list, max_length=MOST_FILES
    )
    """Their names in the same order, which may tell what a file holds."""
    preview: bool = False
    """Whether to answer with `columns` and `questions`, and no data, in place of a refusal."""


Upload = tuple[str, bytes]
"""A file's name, which may be empty, and its content."""


def file_fields(files: Sequence[Upload]) -> dict[str, Any]:
    """The fields of a `TablesRequest` that hold one or more files."""
    names = [PureWindowsPath(name).name[-limits.LABEL_LENGTH :] for name, _ in files]
    fields = {"more_files": [content for _, content in files[1:]], "file_names": names * any(names)}
    return {"file": files[0][1]} | {name: value for name, value in fields.items() if value}


class Column(Output):
    name: str
    """As in the header. Empty if it has none."""
    number: int
    """Counted from 1."""
    role: Annotated[Role, Growing(Role)]
    detail: str
    """How it was read, or why not."""
    table: int = 1
    """Counted from 1 over the files, and their sheets if several are read."""
    cells: list[str] = Field(default_factory=list)
    """Those of the first rows of data."""


class Question(Output):
    """Something that keeps the files from being read."""

    option: str
    """The option that settles it, or `file` if the file must be mended."""
    detail: str
    choices: list[str]
    """Values that the option may take, where they can be listed."""


class TablesResult(Answer):
    columns: list[Column]
    data: Data
    """As `/v1/fits` takes it."""
    questions: list[Question] = Field(default_factory=list)
    """Only with `preview`. If there is any, `data` is empty."""


tables = Analysis(
    "tables",
    "The catches and indices in a CSV, TSV or Excel file",
    TablesRequest,
    TablesResult,
    {"file": b"Year,Catch (t),CPUE\n2021,300,20.7\n2022,561,NA\n2023,788,19.3\n"},
)
