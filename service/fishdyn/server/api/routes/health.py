"""`GET /healthz` and `GET /readyz`, which never wait for a worker."""

from typing import Literal

from fastapi import APIRouter

from fishdyn.errors import UnavailableError
from fishdyn.schemas.common import Output
from fishdyn.server.api.openapi import problem_responses
from fishdyn.server.execution.pool import Pool


class Health(Output):
    status: Literal["ok"] = "ok"


def health_router(pool: Pool) -> APIRouter:
    router = APIRouter(tags=["health"])

    @router.get(
        "/healthz",
        operation_id="get_health",
        summary="Whether the server is alive",
        response_description="It is",
        responses=problem_responses(),
    )
    async def get_health() -> Health:
        return Health()

    @router.get(
        "/readyz",
        operation_id="get_readiness",
        summary="Whether the workers are warm",
        response_description="They are",
        responses=problem_responses(503),
    )
    async def get_readiness() -> Health:
        if not pool.ready:
            raise UnavailableError(
                "The workers are not ready. The very first start takes about a minute."
            )
        return Health()

    return router
