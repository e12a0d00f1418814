"""The application: its routes, its error handling and its description."""

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline
from starlette.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp

from fishdyn.server.api import options
from fishdyn.server.api.access import RequireKey
from fishdyn.server.api.browsers import RefuseCrossSite, RequireKnownHost
from fishdyn.server.api.metrics import Metrics
from fishdyn.server.api.observing import Observed
from fishdyn.server.api.openapi import complete_description
from fishdyn.server.api.problems import handle_errors
from fishdyn.server.api.protocol import Compressed, HeadAsGet
from fishdyn.server.api.routes.analyses import AnalysisRoute
from fishdyn.server.api.routes.catalogue import catalogue_router
from fishdyn.server.api.routes.files import ROUTES
from fishdyn.server.api.routes.health import health_router
from fishdyn.server.api.routes.jobs import jobs_router
from fishdyn.server.api.routes.problem_pages import problem_pages_router
from fishdyn.server.api.routes.workbench import workbench_router
from fishdyn.server.api.service import Service
from fishdyn.settings import ServerSettings
from fishdyn.version import VERSION

_SHOWN_TO_PAGES = ["Location", "Retry-After", "X-Request-ID", "Fishdyn-Version", options.HEADER]
_DESCRIPTION = """\
Equilibria, trajectories, bifurcations and harvest thresholds of population models.

An analysis takes a `model`: a catalogue `id` with any overrides, or your own `equations`. Every
answer has a `summary` and `warnings`, and every error is RFC 9457 problem details. Answers may gain
fields, and lists of types, causes and codes may grow.
"""


def create_app(service: Service) -> tuple[FastAPI, ASGIApp]:
    """The routes, and the same within all that a request passes through first."""
    app = FastAPIOffline(
        title="fishdyn",
        version=VERSION,
        description=_DESCRIPTION,
        license_info={"name": "MIT", "identifier": "MIT"},
        routes=[ROUTES.get(each.name, AnalysisRoute)(each, service) for each in service.analyses],
        redirect_slashes=False,
        redoc_url=None,
        static_url="/docs/static",
        # Swagger UI would otherwise show a badge from an outside validator.
        swagger_ui_parameters={"validatorUrl": None, "tryItOutEnabled": True},
    )
    app.include_router(catalogue_router(service.own))
    app.include_router(jobs_router(service))
    app.include_router(health_router(service.pool))
    app.include_router((metrics := Metrics(service)).router)
    app.include_router(workbench_router())
    app.include_router(problem_pages_router(service.settings.root_path))
    handle_errors(app)
    complete_description(app)
    return app, Observed(_guarded(app, service.settings), metrics, service.settings.root_path)


def _guarded(app: ASGIApp, settings: ServerSettings) -> ASGIApp:
    app = Compressed(HeadAsGet(options.ReportIgnoredOptions(app)))
    if settings.keys:
        app = RequireKey(app, settings.keys)
    app = RefuseCrossSite(app, settings.origins)
    if settings.origins:
        methods = ["GET", "POST", "DELETE"]
        app = CORSMiddleware(app, settings.origins, methods, ["*"], expose_headers=_SHOWN_TO_PAGES)
    if settings.hosts:
        app = RequireKnownHost(app, settings.hosts)
    return app
