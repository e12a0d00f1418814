"""`POST /v1/<name>` for each row of the table of analyses."""

import asyncio
from collections.abc import Callable, Coroutine
from typing import Annotated, Any

from fastapi import Body, Request, Response
from fastapi.routing import APIRoute
from starlette.requests import ClientDisconnect

from fishdyn.analyses.analysis import Analysis
from fishdyn.models.specification import Model
from fishdyn.schemas.common import Input
from fishdyn.schemas.formats import FormatName
from fishdyn.schemas.json_text import parse_json
from fishdyn.schemas.validation import validate
from fishdyn.server.api import negotiation
from fishdyn.server.api.access import owner_of
from fishdyn.server.api.body import read_body
from fishdyn.server.api.openapi import problem_responses
from fishdyn.server.api.options import ignored_options, reading_of, with_warnings
from fishdyn.server.api.routes import jobs
from fishdyn.server.api.service import Service
from fishdyn.server.execution.spreading import Way

_LARGE_BODY = 2**15
"""Bytes past which checking a body could hold up other requests, and so goes to a thread."""
_CLIENT_GONE = 499
"""A status that nobody receives, by nginx's convention."""


class AnalysisRoute(APIRoute):
    """FastAPI describes this route. Its own parsing and serialising of bodies are not used."""

    def __init__(self, analysis: Analysis[Any, Any], service: Service) -> None:
        self.analysis, self._service = analysis, service
        description = self.describe()
        extra = description.setdefault("openapi_extra", {})
        extra["parameters"] = [*extra.get("parameters", ()), negotiation.PARAMETER, *jobs.HEADERS]
        super().__init__(
            f"/v1/{analysis.name}",
            methods=["POST"],
            name=analysis.name,
            operation_id=analysis.name.replace("-", "_"),
            summary=analysis.title,
            tags=["analyses"],
            response_model=analysis.result,
            response_description="The answer",
            responses=negotiation.OTHER_CONTENT
            | jobs.ACCEPTED
            | problem_responses(413, 422, 429, 503, 504),
            **description,
        )

    def describe(self) -> dict[str, Any]:
        """The arguments from which FastAPI learns of the body."""
        return {"endpoint": _signature(self.analysis)}

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        return self._respond

    async def _respond(self, request: Request) -> Response:
        service, reading = self._service, reading_of(request)
        reading.kinds = (self.analysis.request,)
        try:
            analysis, valid = await self._read(request)
            reading.model = getattr(valid, "model", None)
            reading.own = service.own_models_for(self.model_id(valid))
            if swept := service.by_name.get(getattr(valid, "analysis", "")):
                reading.kinds += (swept.request,)
            form = negotiation.wanted_format(request)
            if jobs.is_wanted(request):
                return await jobs.accept(service, request, analysis, valid)
            with service.share_of(owner_of(request)):
                outcome = asyncio.create_task(self._answer(request, analysis, valid, form))
                body = await _while_connected(request, outcome)
            return negotiation.response_in(form, body, analysis.route)
        except ClientDisconnect:
            return Response(status_code=_CLIENT_GONE)

    async def _answer(
        self, request: Request, analysis: Analysis[Any, Any], valid: Input, form: FormatName
    ) -> bytes:
        service, pool = self._service, self._service.pool
        own = reading_of(request).own
        answer = await Way(pool, pool, service.settings.time_limit).answer(analysis, valid, own)
        if form == "json":
            return answer
        answer = await with_warnings(answer, ignored_options(request))
        return await service.presenter.present(analysis, valid, own, answer, form, admitted=True)

    async def _read(self, request: Request) -> tuple[Analysis[Any, Any], Input]:
        body = await read_body(request, self._service.settings.max_body_size)
        if len(body) > _LARGE_BODY:
            return await asyncio.to_thread(self.check, request, body)
        return self.check(request, body)

    def check(self, request: Request, body: bytes) -> tuple[Analysis[Any, Any], Input]:
        """What to run, and on what."""
        return self.analysis, validate(self.analysis.request, parse_json(body))

    def model_id(self, valid: Input) -> str | None:
        """The catalogue id that a request names, if any."""
        model: Model | None = getattr(valid, "model", None)
        return model.id if model else None


def _signature(analysis: Analysis[Any, Any]) -> Callable[..., None]:
    """A function from whose annotations FastAPI reads the route's body and its example."""
    example = Body(openapi_examples={"example": {"value": dict(analysis.example)}})

    def endpoint(body: Any) -> None: ...

    endpoint.__annotations__["body"] = Annotated[analysis.request, example]
    return endpoint


async def _while_connected(request: Request, outcome: asyncio.Future[bytes]) -> bytes:
    """Cancels the work if the client leaves, which is all that can follow a whole body."""
    departure = asyncio.ensure_future(request.receive())
    departure.add_done_callback(lambda _: outcome.cancel())
    try:
        return await outcome
    except asyncio.CancelledError:
        if departure.done():
            raise ClientDisconnect from None
        raise
    finally:
        departure.cancel()
