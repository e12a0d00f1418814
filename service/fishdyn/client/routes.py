"""An analysis on the service."""

import secrets
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Generic

import httpx
from pydantic import BaseModel
from pydantic_core import PydanticSerializationError, to_json

from fishdyn.analyses.analysis import Analysis, Request, Result
from fishdyn.analyses.registry import UPLOADS, tables
from fishdyn.analyses.tables.schema import TableOptions
from fishdyn.client.connection import Connection, parse
from fishdyn.client.jobs import RemoteJob
from fishdyn.errors import InvalidInputError
from fishdyn.schemas.formats import FormatName
from fishdyn.schemas.jobs import Job

Files = Sequence[bytes | str | PathLike[str]]


class Route(Generic[Request, Result]):
    """Call it for the answer. `fits`, `assessments` and `tables` take `files`: paths or bytes."""

    def __init__(self, connection: Connection, analysis: Analysis[Request, Result]) -> None:
        self._connection, self._analysis = connection, analysis

    def __call__(self, request: Request | Mapping[str, Any], *, files: Files = ()) -> Result:
        return parse(self._analysis.result, self._post(request, files))

    def download(
        self, request: Request | Mapping[str, Any], format: FormatName, *, files: Files = ()
    ) -> bytes:
        """The answer as a table or a chart."""
        return self._post(request, files, params={"format": format}).content

    def submit(
        self,
        request: Request | Mapping[str, Any],
        *,
        files: Files = (),
        idempotency_key: str | None = None,
    ) -> RemoteJob[Result]:
        """As a job. Without a key of yours it gets a new one, so a retry makes no second job."""
        headers = {
            "Prefer": "respond-async",
            "Idempotency-Key": idempotency_key or secrets.token_hex(16),
        }
        job = parse(Job, self._post(request, files, headers=headers))
        return RemoteJob(self._connection, job.id, self._analysis.result)

    def _post(
        self, request: Request | Mapping[str, Any], files: Files, **parts: Any
    ) -> httpx.Response:
        name = self._analysis.name
        fields = (
            request.model_dump(exclude_defaults=True)
            if isinstance(request, BaseModel)
            else dict(request)
        )
        files = [files] if isinstance(files, str | bytes | PathLike) else files
        if files and name not in (*UPLOADS, tables.name):
            raise InvalidInputError("Only `fits`, `assessments` and `tables` take `files`.")
        if name == tables.name:
            own = [fields.pop("file")] if "file" in fields else []
            files = [*own, *fields.pop("more_files", ()), *files]
            if not files:
                raise InvalidInputError.at(("file",), "The field 'file' is required.")
            parts |= _form(files, fields.pop("file_names", ()), fields)
        elif files:
            options = {key: fields.pop(key) for key in TableOptions.model_fields if key in fields}
            parts |= _form(
                files, fields.pop("file_names", ()), options | {"request": _json(fields).decode()}
            )
        else:
            parts["headers"] = parts.get("headers", {}) | {"Content-Type": "application/json"}
            parts["content"] = _json(fields)
        return self._connection.send("POST", f"v1/{name}", **parts)


def _form(files: Files, names: Sequence[str], fields: Mapping[str, Any]) -> dict[str, Any]:
    """Each file goes under its name in `names`, or else its own, which may tell what it holds."""
    parts = []
    for file, given in zip(files, [*names, *[""] * len(files)], strict=False):
        if isinstance(file, bytes):
            parts.append(("file", (given or "table", file)))
        else:
            parts.append(("file", (given or Path(file).name, Path(file).read_bytes())))
    return {"files": parts, "data": fields}


def _json(fields: Mapping[str, Any]) -> bytes:
    """NaN goes as it is, so that the service names its place. Arrays go as lists."""
    try:
        return to_json(fields, inf_nan_mode="constants", fallback=lambda array: array.tolist())
    except (PydanticSerializationError, AttributeError) as error:
        raise InvalidInputError(f"The request cannot be written as JSON: {error}") from None
