"""`/v1/jobs`, and how a request to an analysis becomes one."""

import asyncio
import re
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Request, Response

from fishdyn.analyses.analysis import Analysis
from fishdyn.errors import InvalidInputError, JobDismissedError, JobUnfinishedError
from fishdyn.schemas.common import Input
from fishdyn.schemas.jobs import Job, Jobs, JobStatus
from fishdyn.server.api import negotiation
from fishdyn.server.api.access import owner_of
from fishdyn.server.api.openapi import problem_responses
from fishdyn.server.api.options import ignored_options, reading_of, with_warnings
from fishdyn.server.api.problems import MEDIA_TYPE
from fishdyn.server.api.service import Service

_ASYNC = re.compile(r"(^|,)\s*respond-async\s*($|[,;])", re.IGNORECASE)
_TEXT = {"type": "string"}
HEADERS = [
    {"name": name, "in": "header", "description": meaning, "schema": _TEXT}
    for name, meaning in {
        "Prefer": "`respond-async` makes the request a job.",
        "Idempotency-Key": "With a job: the same key and request give the same job.",
    }.items()
]
ACCEPTED: dict[int | str, dict[str, Any]] = {
    202: {
        "model": Job,
        "description": "The job, which is safely stored",
        "headers": {"Location": {"description": "Where to ask after it.", "schema": _TEXT}},
    }
}

Id = Annotated[str, Path(description="From the answer that accepted it.")]


def is_wanted(request: Request) -> bool:
    return any(map(_ASYNC.search, request.headers.getlist("prefer")))


def _as_stored(valid: Input) -> str:
    try:
        text = valid.model_dump_json(exclude_unset=True)
        valid.model_validate_json(text)
    except ValueError:
        raise InvalidInputError.at((), "The body is nested too deeply.") from None
    return text


async def accept(
    service: Service, request: Request, analysis: Analysis[Any, Any], valid: Input
) -> Response:
    text = await asyncio.to_thread(_as_stored, valid)
    key = request.headers.get("idempotency-key")
    warnings, own = ignored_options(request), reading_of(request).own
    job = await service.store.add(
        owner_of(request), analysis.name, text.encode(), key, warnings, own
    )
    service.runner.wake()
    location = f"{service.settings.root_path}/v1/jobs/{job.id}"
    headers = {"Location": location, "Preference-Applied": "respond-async"}
    return Response(job.model_dump_json(), 202, headers, "application/json")


def jobs_router(service: Service) -> APIRouter:
    router, store = APIRouter(prefix="/v1/jobs", tags=["jobs"]), service.store

    def described(name: str, summary: str, *statuses: int) -> dict[str, Any]:
        responses = problem_responses(*statuses, 422, 503)
        return {"operation_id": name, "summary": summary, "responses": responses}

    @router.get("", **described("list_jobs", "This key's jobs, the newest first"))
    async def list_jobs(
        request: Request,
        status: JobStatus | None = None,
        limit: Annotated[int, Query(ge=1, le=1000)] = 100,
        cursor: Annotated[str | None, Query(pattern="^[0-9]{1,18}$")] = None,
    ) -> Jobs:
        return await store.page(owner_of(request), status, int(cursor) if cursor else None, limit)

    @router.get("/{id}", **described("get_job", "A job's status and progress", 404))
    async def get_job(request: Request, id: Id) -> Job:
        return await store.get(owner_of(request), id)

    @router.delete("/{id}", **described("dismiss_job", "Stop a job, or delete its result", 404))
    async def dismiss_job(request: Request, id: Id) -> Job:
        return await store.dismiss(owner_of(request), id)

    about_result = described(
        "get_job_result", "The answer or the problem of its route", 404, 409, 410, 429, 504
    )
    about_result["responses"] |= negotiation.OTHER_CONTENT

    @router.get(
        "/{id}/result",
        response_model=dict[str, Any],
        openapi_extra={"parameters": [negotiation.PARAMETER]},
        **about_result,
    )
    async def get_job_result(request: Request, id: Id) -> Response:
        form, owner = negotiation.wanted_format(request), owner_of(request)
        job, contents = await store.with_contents(owner, id)
        if asked_of := service.by_name.get(job.analysis):
            reading_of(request).kinds = (asked_of.request,)
        if contents and (body := contents.result) is not None:
            body = await with_warnings(body, contents.warnings)
            if form != "json":
                analysis = service.by_name[contents.analysis]
                body = await with_warnings(body, ignored_options(request))
                with service.share_of(owner):
                    asked = await asyncio.to_thread(
                        analysis.request.model_validate_json, contents.request
                    )
                    body = await service.presenter.present(
                        analysis, asked, contents.own, body, form, admitted=False
                    )
            return negotiation.response_in(form, body, job.analysis)
        if job.problem:
            problem = job.problem.model_dump_json(exclude_defaults=True).encode()
            problem = await with_warnings(problem, contents.warnings if contents else [])
            return Response(problem, job.problem.status, media_type=MEDIA_TYPE)
        if job.status in ("accepted", "running"):
            raise JobUnfinishedError(f"The job is {job.status}, and {job.progress:.0%} done.")
        raise JobDismissedError("The job was dismissed, and has no result.")

    return router
