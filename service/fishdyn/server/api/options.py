"""The warning `ignored_option`, for an option in an address that its route does not take.

A route takes the query parameters that it declares for the OpenAPI document, so a new route needs
to do nothing more. `ReportIgnoredOptions` adds the warnings to a response on its way out. They are
about one request's address, so they never enter a stored result. A job keeps those of its own
address beside its request.
"""

import asyncio
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cache
from typing import Any, NamedTuple
from urllib.parse import quote

import orjson
from fastapi import Request
from pydantic import BaseModel
from starlette.datastructures import MutableHeaders, QueryParams
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from fishdyn import limits
from fishdyn.diagnostics import Diagnostics, Severity
from fishdyn.models.catalogue import catalogue
from fishdyn.models.catalogue.own import NO_OWN_MODELS, OwnModels
from fishdyn.models.specification import Model
from fishdyn.schemas.common import Caveat, Input, caveats
from fishdyn.server.api.negotiation import PARAMETER
from fishdyn.server.api.problems import MEDIA_TYPE

HEADER = "Fishdyn-Ignored-Options"

_MOST_NAMED = 20
"""Options that are looked at one by one. This bounds the work, and the header's size."""
_LIKENESS = 0.7
"""The least ratio, by difflib, of names that look alike. `state` and `status` have 0.73."""
_LONGEST_IN_HEADER = 100
"""Characters of one name once it is percent-encoded. Proxies refuse headers of over 4 kB."""


@dataclass
class Reading:
    """What a handler has learnt of a request, beyond what its route declares."""

    kinds: tuple[type[Input], ...] = ()
    """The schemas whose fields the body may have."""
    model: Model | None = None
    own: OwnModels = field(default_factory=lambda: NO_OWN_MODELS)
    """What the request needs of the operator's models."""
    takes_every_option: bool = False
    """Whether the handler reads the whole query itself, and refuses what it does not know."""


def reading_of(request: Request) -> Reading:
    reading: Reading = request.scope["reading"]
    return reading


class _Ignored(NamedTuple):
    name: str
    detail: str
    severity: Severity


def ignored_options(request: Request) -> list[Caveat]:
    """The warnings about a request's address, for a handler that puts them in a table or a job."""
    return _as_warnings(_ignored(request.scope))


async def with_warnings(answer: bytes, warnings: list[Caveat]) -> bytes:
    """A JSON object with these at the front of its `warnings`, unless they are there already."""

    def add() -> bytes:
        whole = orjson.loads(answer)
        own = whole.get("warnings", [])
        added = [each.model_dump() for each in warnings]
        return orjson.dumps(whole | {"warnings": [each for each in added if each not in own] + own})

    return await asyncio.to_thread(add) if warnings else answer


class ReportIgnoredOptions:
    """Names them in a header of any response, and in the `warnings` of one that is JSON."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        scope["reading"] = Reading()
        held: Message = {}
        body, ignored = bytearray(), list[_Ignored]()

        async def send_with_warnings(message: Message) -> None:
            if message["type"] == "http.response.start":
                ignored.extend(_ignored(scope))
                if ignored:
                    headers = MutableHeaders(scope=message)
                    headers[HEADER] = _header(ignored)
                    if _is_an_answer(scope, headers):
                        held.update(message)
            if not held:
                return await send(message)
            body.extend(message.get("body", b""))
            if message["type"] == "http.response.body" and not message.get("more_body"):
                amended = await with_warnings(bytes(body), _as_warnings(ignored))
                MutableHeaders(scope=held)["Content-Length"] = str(len(amended))
                await send(held)
                await send({**message, "body": amended})
            return None

        await self._app(scope, receive, send_with_warnings if scope["query_string"] else send)


def _is_an_answer(scope: Scope, headers: MutableHeaders) -> bool:
    """Whether the body is JSON from the API. The OpenAPI document, for one, is not."""
    is_json = headers.get("content-type") in ("application/json", MEDIA_TYPE)
    return is_json and getattr(scope.get("route"), "include_in_schema", False)


def _header(ignored: list[_Ignored]) -> str:
    """A list in the syntax of RFC 9651, such as `"depleton";severity=danger`."""
    return ", ".join(
        f'"{quote(each.name, safe="")[:_LONGEST_IN_HEADER]}";severity={each.severity}'
        for each in ignored
    )


def _as_warnings(ignored: list[_Ignored]) -> list[Caveat]:
    diagnostics = Diagnostics()
    for each in ignored:
        diagnostics.warn("ignored_option", each.detail, each.severity)
    return caveats(diagnostics)


def _ignored(scope: Scope) -> list[_Ignored]:
    """Only an option's name is repeated. Its value could be a secret."""
    reading: Reading = scope["reading"]
    if not scope["query_string"] or reading.takes_every_option:
        return []
    taken = _declared(scope.get("route"))
    names = [name for name in QueryParams(scope["query_string"]) if name not in taken]
    ignored = [_judge(name[: limits.NAME_LENGTH], taken, reading) for name in names[:_MOST_NAMED]]
    if len(names) > _MOST_NAMED:
        detail = (
            f"The address has {len(names) - _MOST_NAMED} more options that were ignored. "
            "Some may be meant as fields of the request."
        )
        ignored.append(_Ignored("...", detail, "danger"))
    return ignored


def _declared(route: Any) -> list[str]:
    """The query parameters of a route. One that serves files has none."""
    extra = (getattr(route, "openapi_extra", None) or {}).get("parameters", ())
    described = [each["name"] for each in extra if each["in"] == "query"]
    return [*_in_signature(route.dependant), *described] if hasattr(route, "dependant") else []


def _in_signature(dependant: Any) -> Iterator[str]:
    yield from (each.alias for each in dependant.query_params)
    for dependency in dependant.dependencies:
        yield from _in_signature(dependency)


def _judge(name: str, taken: list[str], reading: Reading) -> _Ignored:
    """It is a danger if the sender probably meant it to change the answer."""
    fields = [field for kind in reading.kinds for field in _fields_of(kind)]
    meant = _nearest(name, [*taken, *fields, *_names_in(reading.model, reading.own)])
    opening = f"The option {name!r} in the address was ignored."
    if meant is None:
        offer = f"only {', '.join(map(repr, taken))}" if taken else "no options"
        return _Ignored(name, f"{opening} This route takes {offer}.", "caution")
    if meant in taken:
        # The format changes how an answer is written, and not what it says.
        severity: Severity = "caution" if meant == PARAMETER["name"] else "danger"
        return _Ignored(name, f"{opening} Did you mean {meant!r}?", severity)
    advice = f"The answer was worked out without it. To set {meant!r}, put it in the body."
    return _Ignored(name, f"{opening} {advice}", "danger")


def _nearest(name: str, known: list[str]) -> str | None:
    """The known name that this one resembles, or that the first word of `floor.B` does."""
    if name in known:
        return name
    by_letters = {each.casefold(): each for each in reversed(known)}
    for spelling in (name, re.split(r"[.\[/:]", name)[0]):
        for match in get_close_matches(spelling.casefold(), by_letters, 1, _LIKENESS):
            return by_letters[match]
    return None


@cache
def _fields_of(kind: type[BaseModel]) -> list[str]:
    """The names of a request's fields at any depth, the outermost first."""
    schema = kind.model_json_schema()
    parts = [schema, *schema.get("$defs", {}).values()]
    return list(dict.fromkeys(name for part in parts for name in part.get("properties", ())))


def _names_in(model: Model | None, own: OwnModels) -> list[str]:
    """The parameters and states of a model, with those that it has from the catalogue."""
    if model is None:
        return []
    entry = own.call(catalogue).get(model.id or "")
    models = [model, entry.model] if entry else [model]
    return [name for each in models for name in (*each.parameters, *each.equations)]
