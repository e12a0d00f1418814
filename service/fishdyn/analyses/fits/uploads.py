"""A fit straight from files: one with everything, or the catch in one and indices in others."""

from fishdyn.analyses.analysis import Result
from fishdyn.analyses.fits import run as fits
from fishdyn.analyses.fits.schema import FitsRequest, FitsResult, UploadsRequest
from fishdyn.analyses.tables import run as tables
from fishdyn.analyses.tables.schema import TablesResult
from fishdyn.errors import Fault, InvalidInputError
from fishdyn.schemas.validation import validate


def table_of(request: UploadsRequest) -> TablesResult:
    """Reads all the files together. They share their options."""
    if "data" in request.fields:
        raise InvalidInputError.at(("data",), "Give `data` or a file, and not both.")
    first, *others = request.tables
    more = [*first.more_files, *(each.file for each in others)]
    return tables.analyse(first.model_copy(update={"more_files": more, "preview": False}))


def analyse(request: UploadsRequest) -> FitsResult:
    table = table_of(request)
    try:
        result = fits.analyse(validate(FitsRequest, request.fields | {"data": table.data}))
    except InvalidInputError as error:
        raise with_reading(error, table) from None
    return with_warnings(table, result)


def with_warnings(table: TablesResult, result: Result) -> Result:
    """The files' warnings come first, and the summary points to them."""
    if table.warnings:
        result.summary += f" From the files: {table.summary}"
    read = list(table.warnings)
    for warning in result.warnings:
        if own := next((each for each in read if each.code == warning.code), None):
            own.detail += f" {warning.detail}"
        else:
            table.warnings.append(warning)
    result.warnings = table.warnings
    return result


def with_reading(error: InvalidInputError, table: TablesResult) -> InvalidInputError:
    """A fault in the data, with what was left out of the files, which names the way on."""
    if not error.errors or not error.errors[0].pointer.startswith("/data"):
        return error
    first, *others = error.errors
    codes = ("column_left_out", "missing_catch")
    said = [each.detail for each in table.warnings if each.code in codes]
    return error.of([Fault(first.pointer, " ".join([first.detail, *said])), *others])
