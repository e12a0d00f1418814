"""`GET /v1/models` and `GET /v1/models/{id}`."""

from typing import Annotated

from fastapi import APIRouter, Path

from fishdyn.errors import InvalidInputError, NotFoundError
from fishdyn.models.catalogue import catalogue, find_entry
from fishdyn.models.catalogue.own import OwnModels
from fishdyn.models.specification import Catalogue, CatalogueEntry
from fishdyn.server.api.openapi import problem_responses


def catalogue_router(own: OwnModels) -> APIRouter:
    router = APIRouter(prefix="/v1/models", tags=["models"])

    @router.get(
        "",
        operation_id="list_models",
        summary="The built-in models, and the operator's own",
        response_description="The catalogue",
        responses=problem_responses(),
    )
    async def list_models() -> Catalogue:
        return Catalogue(models=list(own.call(catalogue).values()))

    @router.get(
        "/{id}",
        operation_id="get_model",
        summary="One model of the catalogue",
        response_description="The model",
        responses=problem_responses(404),
    )
    async def get_model(
        id: Annotated[str, Path(openapi_examples={"example": {"value": "tilapia"}})],
    ) -> CatalogueEntry:
        try:
            return own.call(find_entry, id)
        except InvalidInputError as error:
            raise NotFoundError(error.errors[0].detail) from None

    return router
