"""An assessment straight from files, which are read as for a fit."""

from functools import partial

from fishdyn.analyses.assessments import run as assessments
from fishdyn.analyses.assessments.schema import AssessmentsRequest, AssessmentsResult
from fishdyn.analyses.fits.schema import UploadsRequest
from fishdyn.analyses.fits.uploads import table_of, with_reading, with_warnings
from fishdyn.errors import InvalidInputError
from fishdyn.parallel import ParallelStep, afterwards
from fishdyn.schemas.validation import validate
from fishdyn.units import unit_of


def analyse(request: UploadsRequest) -> AssessmentsResult | ParallelStep[AssessmentsResult]:
    table = table_of(request)
    units = {unit_of(column.name) for column in table.columns if column.role == "catch"}
    fields = {"unit": units.pop() if len(units) == 1 else None} | request.fields
    try:
        step = assessments.analyse(validate(AssessmentsRequest, fields | {"data": table.data}))
    except InvalidInputError as error:
        raise with_reading(error, table) from None
    return afterwards(partial(with_warnings, table), step)
