"""`GET /problems/<name>`: the page that a problem's `type` leads to (RFC 9457, 3.1.1)."""

import re
from html import escape

from fastapi import APIRouter, Response

from fishdyn import errors
from fishdyn.errors import FishdynError
from fishdyn.schemas.problem import status_of
from fishdyn.server.api.problems import RETRIED
from fishdyn.server.api.routes.workbench import PAGE_HEADERS

_EXPLANATIONS: dict[type[FishdynError], tuple[str, str]] = {
    FishdynError: (
        "The service met a fault of its own. The request is not to blame.",
        "Give the operator the response's `X-Request-ID`, by which the log has the cause.",
    ),
    errors.InvalidInputError: (
        "The request is malformed, names something that its model lacks, or is past a limit.",
        "Mend each place that `errors` lists. Its `pointer` is a JSON pointer into the request, "
        "and its `column` counts the characters of an expression from 1.",
    ),
    errors.TimeVaryingModelError: (
        "The analysis needs a model that does not vary in time. Seasons, tables of values, "
        "pulses, reviewed rules and `t` in an equation each make one vary.",
        "Take out the part that `errors` points to, or ask `/v1/cycles` or `/v1/trajectories`.",
    ),
    errors.InfeasibleError: (
        "No path of the harvest was found that keeps to `floor` and ends at `final`.",
        "Lower those levels, widen `range`, or allow more time with `t_end`.",
    ),
    errors.UnboundedGrowthError: (
        "A state grew without bound during the run.",
        "Check the signs in its equation, and that something limits its growth.",
    ),
    errors.UndefinedRateError: (
        "An equation had no finite value, as when it divides by zero or takes the logarithm of a "
        "negative number.",
        "Change the equation or the values, so that it has a value wherever the run goes.",
    ),
    errors.StepBudgetError: (
        "The run needed more steps than one run may take.",
        "Shorten the run, or look for a rate or a switch that is far faster than the others.",
    ),
    errors.NotFoundError: (
        "There is no such route, model or job. A job may have expired, or be another key's.",
        "Check the address. `detail` offers the nearest name, if there is one.",
    ),
    errors.MethodNotAllowedError: (
        "The route exists, but not for this method. Analyses take POST.",
        "Use a method that the `Allow` header names.",
    ),
    errors.BodyTooLargeError: (
        "The body is over the service's size limit.",
        "Send less at once, or have the operator raise `FISHDYN_MAX_BODY_SIZE`.",
    ),
    errors.TimeLimitError: (
        "The analysis was stopped at its time limit.",
        "Ask for less at once, or send it as a job with `Prefer: respond-async`, which has longer. "
        "The operator sets `FISHDYN_TIME_LIMIT` and `FISHDYN_JOB_TIME_LIMIT`.",
    ),
    errors.UnavailableError: (
        "The workers are starting or cannot start, or the service is stopping.",
        "Send the request again. If this lasts, the service's log says why.",
    ),
    errors.QueueFullError: (
        "Too many requests or jobs are waiting, and this one was not taken.",
        "Send it again, and fewer at once. The operator can add workers or replicas.",
    ),
    errors.WorkerLostError: (
        "The process that worked on this request ended, perhaps for lack of memory.",
        "Send it again. If this recurs, ask for less at once.",
    ),
    errors.StoreError: (
        "The database of jobs is down or full. Direct analyses do not need it.",
        "Send the request again. With an `Idempotency-Key`, that makes no second job.",
    ),
    errors.UnreachableError: (
        "The Python client got no answer, or one that was not this service's. The service itself "
        "never sends this.",
        "Check the client's address, and any proxy between it and the service.",
    ),
    errors.UnauthorizedError: (
        "The service has keys, and the request came with none of them.",
        "Ask the operator for a key, and send it as `Authorization: Bearer <key>`.",
    ),
    errors.CrossSiteError: (
        "A browser sent this request for a page of another origin, which the operator has not "
        "listed. Without this rule any site could set its visitors' browsers to use the service.",
        "Have the operator add the page's origin to `FISHDYN_CORS_ORIGINS`. If the page is the "
        "service's own, its proxy must pass on the browser's `Host`, with the port, or give that "
        "as `X-Forwarded-Host`.",
    ),
    errors.HostNotAllowedError: (
        "The request's `Host` is not among the names that the operator has listed.",
        "Use the service's usual address, or have this name added to `FISHDYN_ALLOWED_HOSTS`.",
    ),
    errors.TooManyRequestsError: (
        "This key has as many requests or unfinished jobs as one key may.",
        "Wait for some of them to end, and send this one again.",
    ),
    errors.KeyReusedError: (
        "A job has this `Idempotency-Key` already, and was sent with another request.",
        "Use a new key for each new request, and the same key only to retry.",
    ),
    errors.JobUnfinishedError: (
        "The job is waiting or running.",
        "Ask again later. `/v1/jobs/{id}` has its `status` and `progress`.",
    ),
    errors.JobDismissedError: (
        "The job was stopped or deleted by a DELETE, and will never have a result.",
        "Send the request as a new job, with a new `Idempotency-Key` if it had one.",
    ),
    errors.JobAbandonedError: (
        "Each time that the job was begun, its worker or its server ended, perhaps for lack of "
        "memory.",
        "Ask for less at once, or have the operator give the service more memory.",
    ),
}
"""What each problem means, and what to do about it."""

_PAGE = """\
<!doctype html>
<html lang="en">
<head>
  <meta charset="utf-8">
  <meta name="viewport" content="width=device-width, initial-scale=1">
  <title>{title} - fishdyn</title>
  <link rel="icon" href="{root}/static/icon.svg">
  <link rel="stylesheet" href="{root}/static/style.css">
</head>
<body>
  <main class="card problem">
    <h1>{title}</h1>
    <p class="hint"><code>{type}</code>, with the HTTP status {status}</p>
    <p>{meaning}</p>
    <h2>What to do</h2>
    <p>{advice}</p>
    <p>The problem's <code>detail</code> has the cause in your case.
      <a href="{root}/docs">The API</a> describes every route.</p>
  </main>
</body>
</html>
"""


def problem_pages_router(root_path: str) -> APIRouter:
    router = APIRouter(include_in_schema=False)
    pages = {kind.type.removeprefix("/problems/"): _page(kind, root_path) for kind in _EXPLANATIONS}

    @router.get("/problems/{name}")
    async def problem_page(name: str) -> Response:
        if name not in pages:
            hint = errors.suggestion(name, pages)
            raise errors.NotFoundError(f"There is no such type of problem. {hint}")
        return Response(pages[name], 200, PAGE_HEADERS, "text/html")

    return router


def _page(kind: type[FishdynError], root_path: str) -> str:
    meaning, advice = _EXPLANATIONS[kind]
    status = status_of(kind)
    if status in RETRIED:
        advice += " `Retry-After` has the seconds to wait."
    texts = {"title": kind.title, "meaning": meaning, "advice": advice}
    marked_up = {
        name: re.sub("`(.*?)`", r"<code>\1</code>", escape(text)) for name, text in texts.items()
    }
    return _PAGE.format(root=root_path, type=kind.type, status=status, **marked_up)
