"""A fit straight from files: one with everything, or the catch in one and indices in others."""

from fishdyn.analyses import fits, tables
from fishdyn.errors import InvalidInputError
from fishdyn.schemas.fits import FitsRequest, FitsResult, UploadsRequest
from fishdyn.schemas.validation import validate


def analyse(request: UploadsRequest) -> FitsResult:
    if "data" in request.fields:
        raise InvalidInputError.at(("data",), "Give `data` or a file, and not both.")
    read = [tables.analyse(each) for each in request.tables]
    caught = [each.data for each in read if each.data.catch is not None] or [read[0].data]
    if len(caught) > 1:
        raise InvalidInputError.at(("file",), "Only one of the files may have a catch.")
    indices = [index for each in read for index in each.data.indices]
    data = {"time": caught[0].time, "catch": caught[0].catch, "indices": indices}
    result = fits.analyse(validate(FitsRequest, request.fields | {"data": data}))
    result.warnings[:0] = [warning for each in read for warning in each.warnings]
    return result
