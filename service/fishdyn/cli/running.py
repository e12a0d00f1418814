"""An analysis in this process or on a service, with its answer in each format that is wanted."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import orjson

from fishdyn.analyses import conversion
from fishdyn.analyses.analysis import Analysis
from fishdyn.analyses.fits.schema import UploadsRequest
from fishdyn.analyses.registry import UPLOADS, tables
from fishdyn.analyses.tables.schema import TableOptions, Upload, file_fields
from fishdyn.errors import FishdynError, TimeLimitError
from fishdyn.parallel import complete
from fishdyn.presentation.painting import paint
from fishdyn.schemas.formats import PICTURES, FormatName
from fishdyn.schemas.validation import validate

Bodies = dict[FormatName, bytes]


@dataclass
class Work:
    analysis: Analysis[Any, Any]
    request: dict[str, Any]
    files: Sequence[Upload]
    formats: Sequence[FormatName]
    """Besides JSON."""
    report: Callable[[float], None]

    def here(self) -> Bodies:
        analysis, fields = self.analysis, dict(self.request)
        if analysis is tables:
            request = validate(analysis.request, fields | file_fields(self.files))
        elif self.files:
            options = {
                name: fields.pop(name) for name in TableOptions.model_fields if name in fields
            }
            read = [validate(tables.request, options | file_fields(self.files))]
            analysis, request = UPLOADS[analysis.name], UploadsRequest(tables=read, fields=fields)
        else:
            request = validate(analysis.request, fields)
        result: Any = complete(analysis.function(request), self.report)
        answer = orjson.dumps(result.model_dump())
        bodies: Bodies = {"json": answer}
        for form in self.formats:
            body = conversion.convert(analysis, request, answer, form)
            bodies[form] = paint(body, form) if form in PICTURES else body
        return bodies

    def at(self, url: str, key: str | None) -> Bodies:
        """Short work goes directly, since a job may have to wait behind a long one."""
        from fishdyn.client import Client

        formats: list[FormatName] = ["json", *self.formats]
        files, request = [content for _, content in self.files], self.request
        if files:
            request = request | {"file_names": file_fields(self.files).get("file_names", [])}
        with Client(url, key=key, retries=3) as client:
            route = getattr(client, self.analysis.python_name)
            if not self.analysis.lengthy:
                with suppress(TimeLimitError):
                    answer = route(request, files=files).model_dump_json().encode()
                    others = {f: route.download(request, f, files=files) for f in self.formats}
                    return {"json": answer, **others}
            job = route.submit(request, files=files)
            try:
                job.wait(timeout=float("inf"), progress=self.report)
                return {form: job.download(form) for form in formats}
            finally:
                with suppress(FishdynError):
                    job.dismiss()
