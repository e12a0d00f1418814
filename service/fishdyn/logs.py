"""One log format for the server and its workers, on standard error."""

import json
import logging
import sys
from contextvars import ContextVar
from datetime import UTC, datetime

request_id = ContextVar[str | None]("request_id", default=None)
"""Of the request or the job that is being worked on."""


class _Json(logging.Formatter):
    """A record's `fields`, if it has any, are added to its line."""

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "process": record.process,
            "request_id": request_id.get(),
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return json.dumps(line)


def configure_logging(level: int | str, style: str | None) -> None:
    """Libraries log from warnings up, and fishdyn from `level` up. A terminal gets text."""
    handler = logging.StreamHandler()
    as_text = style == "text" or (style is None and sys.stderr.isatty())
    text = logging.Formatter("%(asctime)s %(levelname)s [%(process)d] %(message)s")
    handler.setFormatter(text if as_text else _Json())
    logging.basicConfig(handlers=[handler])
    logging.captureWarnings(True)
    logging.getLogger("fishdyn").setLevel(level)
