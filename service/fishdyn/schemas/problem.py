"""What the service answers when it has no result: RFC 9457 problem details."""

from collections.abc import Iterator

from pydantic import BaseModel, ConfigDict, Field

from fishdyn import errors
from fishdyn.errors import Fault, FishdynError

_STATUSES: dict[type[FishdynError], int] = {
    errors.UnauthorizedError: 401,
    errors.CrossSiteError: 403,
    errors.HostNotAllowedError: 403,
    errors.NotFoundError: 404,
    errors.MethodNotAllowedError: 405,
    errors.JobUnfinishedError: 409,
    errors.JobDismissedError: 410,
    errors.BodyTooLargeError: 413,
    errors.TooManyRequestsError: 429,
    errors.JobAbandonedError: 500,
    errors.UnavailableError: 503,
    errors.TimeLimitError: 504,
}


def status_of(kind: type[FishdynError]) -> int:
    """A named error that the table leaves out is bad input or an ill-posed model."""
    if kind is FishdynError:
        return 500
    return next((_STATUSES[base] for base in kind.__mro__ if base in _STATUSES), 422)


class ProblemFault(BaseModel):
    """One thing wrong with a request."""

    model_config = ConfigDict(use_attribute_docstrings=True, from_attributes=True)

    pointer: str
    """A JSON pointer into the request, such as `/model/parameters/K`. Empty for all of it."""
    detail: str
    column: int | None = None
    """Where in an expression, counting characters from 1. Absent for other faults."""


class Problem(BaseModel):
    """Why there is no answer, as RFC 9457 problem details."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    type: str = Field(examples=["/problems/invalid-input"])
    """A fixed name for programs. The list may grow."""
    title: str
    status: int
    detail: str
    """The cause, and what to do."""
    errors: list[ProblemFault] = Field(default_factory=list)
    """The places at fault. Absent if the problem has no place in the request."""

    @classmethod
    def of(cls, error: FishdynError) -> "Problem":
        faults = [ProblemFault.model_validate(fault) for fault in error.errors]
        status = status_of(type(error))
        return cls(
            type=error.type, title=error.title, status=status, detail=error.detail, errors=faults
        )


def error_of(problem: Problem) -> FishdynError:
    """A type that this version does not know keeps its `type` and `title`."""
    fallback = errors.UnavailableError if problem.status == 503 else FishdynError
    kind = next((each for each in _kinds(FishdynError) if each.type == problem.type), fallback)
    error = kind(problem.detail, [Fault(**vars(each)) for each in problem.errors])
    vars(error).update(type=problem.type, title=problem.title)
    return error


def _kinds(base: type[FishdynError]) -> Iterator[type[FishdynError]]:
    yield base
    for kind in base.__subclasses__():
        if kind.__module__ == errors.__name__:
            yield from _kinds(kind)
