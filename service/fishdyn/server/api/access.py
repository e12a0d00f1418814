"""Bearer keys."""

import hashlib
import hmac
from collections.abc import Iterable

from starlette.datastructures import Headers
from starlette.requests import Request
from starlette.types import ASGIApp, Receive, Scope, Send

from fishdyn.errors import UnauthorizedError
from fishdyn.server.api.problems import problem_response

OPEN_PATHS = ("/", "/healthz", "/readyz", "/docs", "/openapi.json")
_OPEN_FOLDERS = ("/static/", "/docs/static/", "/problems/")


def owner_of(request: Request) -> str:
    """What stands for the request's key in the store. Empty if the service has no keys."""
    owner: str = request.scope.get("owner", "")
    return owner


def _owner(key: bytes) -> str:
    """Slow to guess from. Stored jobs go by it, so it must never change."""
    return hashlib.pbkdf2_hmac("sha256", key, b"fishdyn job owner", 100_000).hex()


class RequireKey:
    def __init__(self, app: ASGIApp, keys: Iterable[str]) -> None:
        self._app = app
        self._known = [(hashlib.sha256(key).digest(), _owner(key)) for key in map(str.encode, keys)]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        path = scope["path"].removeprefix(scope.get("root_path", ""))
        if path not in OPEN_PATHS and not path.startswith(_OPEN_FOLDERS):
            scheme, _, key = Headers(scope=scope).get("authorization", "").partition(" ")
            given = hashlib.sha256(key.strip().encode("latin-1")).digest()
            owners = [owner for digest, owner in self._known if hmac.compare_digest(digest, given)]
            if scheme.lower() != "bearer" or not owners:
                detail = "Send a key that the operator gave you, as `Authorization: Bearer <key>`."
                refusal = problem_response(
                    UnauthorizedError(detail), {"WWW-Authenticate": "Bearer"}
                )
                return await refusal(scope, receive, send)
            scope["owner"] = owners[0]
        return await self._app(scope, receive, send)
