"""Guards against other sites' pages, which a visitor's browser lets reach a private service."""

from collections.abc import Collection
from fnmatch import fnmatchcase
from ipaddress import ip_address

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from fishdyn.errors import CrossSiteError, HostNotAllowedError
from fishdyn.server.api.problems import problem_response
from fishdyn.settings import host_name

_SAFE_METHODS = ("GET", "HEAD", "OPTIONS")
_PROBES = ("/healthz", "/readyz")
_LONGEST_SHOWN = 100
"""Characters of a header that a refusal repeats."""


class RefuseCrossSite:
    """Refuses an unsafe method from a page of another origin, unless that origin is listed.

    CORS only keeps such a page from reading the answer. The work would still be done.
    """

    def __init__(self, app: ASGIApp, origins: Collection[str]) -> None:
        self._app, self._origins = app, origins

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["method"] not in _SAFE_METHODS:
            headers = Headers(scope=scope)
            origin = headers.get("origin", "")
            is_listed = origin in self._origins or "*" in self._origins
            if not is_listed and _is_from_another_origin(headers):
                detail = (
                    f"A page at {origin[:_LONGEST_SHOWN] or 'another site'} may not send this. "
                    "The operator can list its origin in FISHDYN_CORS_ORIGINS."
                )
                return await problem_response(CrossSiteError(detail))(scope, receive, send)
        return await self._app(scope, receive, send)


def _is_from_another_origin(headers: Headers) -> bool:
    """By `Sec-Fetch-Site`, which no proxy changes, or else by `Origin`. Programs send neither.

    Browsers send the first only over HTTPS and to loopback. `X-Forwarded-Host` can be trusted here,
    since a page cannot send it to another origin unless CORS allows that page.
    """
    if site := headers.get("sec-fetch-site"):
        return site not in ("same-origin", "none")
    if not (origin := headers.get("origin")):
        return False
    scheme, _, page = origin.lower().partition("://")
    default_port = ":443" if scheme == "https" else ":80"
    hosts = [headers.get("host", ""), *headers.get("x-forwarded-host", "").split(",")]
    return not page or page not in (h.strip().lower().removesuffix(default_port) for h in hosts)


class RequireKnownHost:
    """Refuses a `Host` that is not listed, against DNS rebinding.

    In that attack a site points its own name at the service, so its page is of the same origin.
    It needs a name that the attacker owns, so `localhost` and IP addresses always pass.
    """

    def __init__(self, app: ASGIApp, patterns: Collection[str]) -> None:
        self._app, self._patterns = app, ["localhost", *patterns]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        name = host_name(Headers(scope=scope).get("host", ""))
        is_known = any(fnmatchcase(name, each) for each in self._patterns) or _is_address(name)
        if is_known or scope["path"].removeprefix(scope["root_path"]) in _PROBES:
            return await self._app(scope, receive, send)
        detail = (
            f"The service does not answer to the name {name[:_LONGEST_SHOWN]!r}. The operator can "
            "list it in FISHDYN_ALLOWED_HOSTS."
        )
        return await problem_response(HostNotAllowedError(detail))(scope, receive, send)


def _is_address(name: str) -> bool:
    try:
        ip_address(name.strip("[]"))
    except ValueError:
        return False
    return True
