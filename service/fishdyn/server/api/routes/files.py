"""The routes that take a file: as the whole body, or in a form."""

from contextlib import suppress
from typing import Any, get_origin

from fastapi import Request
from python_multipart import FormParser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import parse_options_header

from fishdyn.analyses.analysis import Analysis
from fishdyn.analyses.fits.schema import UploadsRequest
from fishdyn.analyses.registry import UPLOADS, assessments, fits
from fishdyn.analyses.tables.schema import TableOptions, TablesRequest, Upload, file_fields
from fishdyn.errors import InvalidInputError
from fishdyn.schemas.common import Input
from fishdyn.schemas.json_text import parse_json
from fishdyn.schemas.validation import validate
from fishdyn.server.api.negotiation import PARAMETER
from fishdyn.server.api.options import reading_of
from fishdyn.server.api.routes.analyses import AnalysisRoute

Pairs = list[tuple[str, str]]

_FORM, _MOST_PARTS = "multipart/form-data", 200
_BYTES = {"type": "string", "format": "binary"}
_OPTIONS = TableOptions.model_json_schema()["properties"]
_FIELDS = {"request", *fits.request.model_fields, *assessments.request.model_fields}
"""The parts of a form that are no table, even if they are sent as files."""
_PREVIEW = {"preview": TablesRequest.model_json_schema()["properties"]["preview"]}
_IN_QUERY = [
    {"name": name, "in": "query", "description": each.get("description", ""), "schema": each}
    for name, each in (_OPTIONS | _PREVIEW).items()
]


class TablesRoute(AnalysisRoute):
    def describe(self) -> dict[str, Any]:
        example = {"example": {"value": self.analysis.example["file"].decode()}}
        file = _BYTES | {"description": "A table. Repeat it for others that go with it."}
        form = {"type": "object", "required": ["file"], "properties": {"file": file}}
        content = {
            "application/octet-stream": {"schema": _BYTES, "examples": example},
            _FORM: {"schema": form},
        }
        extra = {"parameters": _IN_QUERY, "requestBody": {"required": True, "content": content}}
        return {"endpoint": lambda: None, "openapi_extra": extra}

    def check(self, request: Request, body: bytes) -> tuple[Analysis[Any, Any], Input]:
        files, pairs = _form(request, body) if _is_form(request) else ([("", body)], [])
        return self.analysis, _table(files, _query(request) + pairs)


class UploadsRoute(AnalysisRoute):
    def describe(self) -> dict[str, Any]:
        properties = {
            "file": {"type": "array", "items": _BYTES, "description": "One or more tables."},
            "model": {"type": "string", "description": "An id or JSON. By default schaefer."},
            "request": {"type": "string", "description": "Any other fields, as a JSON object."},
        }
        form = {"type": "object", "required": ["file"], "properties": properties | _OPTIONS}
        extra = {"requestBody": {"content": {_FORM: {"schema": form}}}}
        return super().describe() | {"openapi_extra": extra}

    def check(self, request: Request, body: bytes) -> tuple[Analysis[Any, Any], Input]:
        if not _is_form(request):
            return super().check(request, body)
        files, pairs = _form(request, body)
        pairs += _query(request)
        options = [pair for pair in pairs if pair[0] in _OPTIONS]
        fields = _fields([pair for pair in pairs if pair[0] not in _OPTIONS])
        valid = UploadsRequest(tables=[_table(files, options)], fields=fields)
        return UPLOADS[self.analysis.name], valid

    def model_id(self, valid: Input) -> str | None:
        """A form's fields are validated only once its files are read, so they may hold anything."""
        if not isinstance(valid, UploadsRequest):
            return super().model_id(valid)
        model = valid.fields["model"]
        name = model.get("id") if isinstance(model, dict) else None
        return name if isinstance(name, str) else None


def _query(request: Request) -> Pairs:
    """The options in the address. They are validated as fields, so none is ignored."""
    reading_of(request).takes_every_option = True
    return [pair for pair in request.query_params.multi_items() if pair[0] != PARAMETER["name"]]


def _is_form(request: Request) -> bool:
    return request.headers.get("content-type", "").lower().startswith(_FORM)


def _form(request: Request, body: bytes) -> tuple[list[Upload], Pairs]:
    """The files, and the other fields that are not empty."""
    files, pairs = list[Upload](), Pairs()

    def on_part(part: Any) -> None:
        name, is_file = (
            (part.field_name or b"").decode(errors="replace"),
            hasattr(part, "file_name"),
        )
        content = part.file_object.getvalue() if is_file else part.value or b""
        if name == "file" or (is_file and name not in _FIELDS):
            called = (part.file_name or b"") if is_file else b""
            files.append((called.decode(errors="replace"), content))
        elif content:
            pairs.append((name, content.decode("utf-8-sig", "replace")))
        if len(files) + len(pairs) > _MOST_PARTS:
            raise InvalidInputError.at((), f"A form may have at most {_MOST_PARTS} parts.")

    boundary = parse_options_header(request.headers["content-type"])[1].get(b"boundary")
    try:
        in_memory = {"MAX_MEMORY_FILE_SIZE": len(body)}
        parser = FormParser(_FORM, on_part, on_part, boundary=boundary, config=in_memory)
        parser.write(body)
        parser.finalize()
    except FormParserError:
        raise InvalidInputError.at((), f"The body is not valid {_FORM}.") from None
    if not files:
        raise InvalidInputError.at(("file",), "The form has no whole part called `file`.")
    return files, pairs


def _put(fields: dict[str, Any], name: str, value: object) -> None:
    if name in fields:
        raise InvalidInputError.at((name,), f"'{name}' is given more than once.")
    fields[name] = value


def _table(files: list[Upload], pairs: Pairs) -> TablesRequest:
    fields = file_fields(files)
    for name, value in (pair for pair in pairs if pair[1]):
        if name in _OPTIONS and get_origin(TableOptions.model_fields[name].annotation) is list:
            fields.setdefault(name, []).append(value)
        else:
            _put(fields, name, value)
    return validate(TablesRequest, fields)


def _fields(pairs: Pairs) -> dict[str, Any]:
    """Each is JSON, or else plain text."""
    fields: dict[str, Any] = {}
    for name, text in pairs:
        value: object = text
        with suppress(*[] if text.lstrip().startswith(("{", "[")) else [InvalidInputError]):
            value = parse_json((text.lower() if text in ("True", "False") else text).encode())
        if name == "model" and not isinstance(value, dict | list | str):
            value = text  # An id may look like a number.
        for pair in (
            value.items() if name == "request" and isinstance(value, dict) else [(name, value)]
        ):
            _put(fields, *pair)
    model = fields.get("model", "schaefer")
    return fields | {"model": {"id": model} if isinstance(model, str) else model}


ROUTES: dict[str, type[AnalysisRoute]] = {"tables": TablesRoute}
ROUTES |= dict.fromkeys(UPLOADS, UploadsRoute)
