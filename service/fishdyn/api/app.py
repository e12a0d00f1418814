"""The application: its routes, its error handling and its description."""

from collections.abc import Iterable
from typing import Any

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from fishdyn import __version__
from fishdyn.analyses.table import Analysis
from fishdyn.api import catalogue
from fishdyn.api.analyses import AnalysisRoute
from fishdyn.api.files import ROUTES
from fishdyn.api.health import health_router
from fishdyn.api.openapi import describe_problems
from fishdyn.api.problems import handle_errors
from fishdyn.execution.pool import Pool
from fishdyn.settings import ServerSettings

_DESCRIPTION = """\
Equilibria, trajectories, bifurcations and harvest thresholds of population models.

An analysis takes a `model`: a catalogue `id` with any overrides, or your own `equations`. Every
answer has a `summary` and `warnings`, and every error is RFC 9457 problem details. Answers may gain
fields, and lists of types, causes and codes may grow.
"""


def create_app(
    analyses: Iterable[Analysis[Any, Any]], pool: Pool, settings: ServerSettings
) -> FastAPI:
    """The caller starts and closes the pool."""
    app = FastAPIOffline(
        title="fishdyn",
        version=__version__,
        description=_DESCRIPTION,
        license_info={"name": "MIT", "identifier": "MIT"},
        routes=[ROUTES.get(each.name, AnalysisRoute)(each, pool, settings) for each in analyses],
        redirect_slashes=False,
        redoc_url=None,
        static_url="/docs/static",
        # Swagger UI would otherwise show a badge from an outside validator.
        swagger_ui_parameters={"validatorUrl": None, "tryItOutEnabled": True},
    )
    app.include_router(catalogue.router)
    app.include_router(health_router(pool))
    handle_errors(app)
    describe_problems(app)
    return app
