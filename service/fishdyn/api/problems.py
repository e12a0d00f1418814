"""Every error as problem details, with the one table from error to status."""

from collections.abc import Mapping

from fastapi import FastAPI, Request, Response
from starlette.exceptions import HTTPException

from fishdyn import errors
from fishdyn.errors import FishdynError
from fishdyn.schemas.problem import Problem

MEDIA_TYPE = "application/problem+json"

_STATUSES: dict[type[FishdynError], int] = {
    errors.NotFoundError: 404,
    errors.MethodNotAllowedError: 405,
    errors.BodyTooLargeError: 413,
    errors.UnavailableError: 503,
    errors.TimeLimitError: 504,
}
_RETRY_AFTER_SECONDS = 1


def status_of(kind: type[FishdynError]) -> int:
    """A named error that the table leaves out is bad input or an ill-posed model."""
    if kind is FishdynError:
        return 500
    return next((_STATUSES[base] for base in kind.__mro__ if base in _STATUSES), 422)


def problem_response(error: FishdynError, headers: Mapping[str, str] | None = None) -> Response:
    status = status_of(type(error))
    body = Problem.of(error, status).model_dump_json(exclude_defaults=True)
    response = Response(body, status, headers, MEDIA_TYPE)
    if status == 503:
        response.headers["Retry-After"] = str(_RETRY_AFTER_SECONDS)
    return response


def handle_errors(app: FastAPI) -> None:
    app.exception_handler(FishdynError)(_named)
    app.exception_handler(HTTPException)(_unrouted)
    app.exception_handler(Exception)(_unexpected)


async def _named(request: Request, error: FishdynError) -> Response:
    return problem_response(error)


async def _unrouted(request: Request, error: HTTPException) -> Response:
    """The framework raises these for a request that matches no route or static file."""
    if error.status_code == 405:
        allowed = (error.headers or {}).get("Allow", "GET")
        detail = f"This route takes {allowed}, not {request.method}. /docs has an example."
        return problem_response(errors.MethodNotAllowedError(detail), {"Allow": allowed})
    path = request.scope["path"][:100]
    hint = errors.suggestion(path, ["/docs", *request.app.openapi()["paths"]])
    return problem_response(errors.NotFoundError(f"There is no route {path!r}. {hint}"))


async def _unexpected(request: Request, error: Exception) -> Response:
    """The framework raises the error again after this, and uvicorn logs it."""
    return problem_response(FishdynError.unexpected())
