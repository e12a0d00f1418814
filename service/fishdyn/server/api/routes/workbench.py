"""The workbench: its page at `/`, and its files under `/static`."""

import asyncio
import hashlib
from importlib.resources import files
from pathlib import PurePath

from fastapi import APIRouter, Request, Response

from fishdyn.errors import NotFoundError
from fishdyn.presentation.painting import browser_script
from fishdyn.server.execution.worker import pack, spawn

_TYPES = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
}
PAGE_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}
_VEGA, _BUNDLING_SECONDS = "vega.js", 120


def workbench_router() -> APIRouter:
    router, bundling = APIRouter(include_in_schema=False), asyncio.Lock()
    folder = files("fishdyn.server").joinpath("web")
    contents = {each.name: each.read_bytes() for each in folder.iterdir() if each.is_file()}

    @router.get("/")
    async def page(request: Request) -> Response:
        return await static(request, "index.html")

    @router.get("/static/{name}")
    async def static(request: Request, name: str) -> Response:
        if name == _VEGA:
            async with bundling:
                contents[name] = contents.get(name) or await _bundle()
        if name not in contents or PurePath(name).suffix not in _TYPES:
            raise NotFoundError("The workbench has no such file.")
        # Weak, since the bytes on the wire may be compressed.
        headers = PAGE_HEADERS | {"ETag": f'W/"{hashlib.sha256(contents[name]).hexdigest()[:32]}"'}
        if headers["ETag"] in request.headers.get("if-none-match", ""):
            return Response(None, 304, headers)
        return Response(contents[name], 200, headers, _TYPES[PurePath(name).suffix])

    return router


async def _bundle() -> bytes:
    """In a process that then ends, and gives back the 200 MB that this takes."""
    async with asyncio.timeout(_BUNDLING_SECONDS), spawn() as worker:
        script: bytes = await worker.run(pack(browser_script))
    return script
