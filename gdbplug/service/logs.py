"""Structured logs: one JSON object a line, on stderr."""

import json
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any

_logger = logging.getLogger("gdbplug.service")


def log(event: str, level: int = logging.INFO, **fields: Any) -> None:
    """At level ERROR and inside an `except` block, the traceback is logged too."""
    _logger.log(level, event, extra={"fields": fields}, exc_info=level >= logging.ERROR and sys.exception())


class JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
        }
        if hasattr(record, "fields"):
            entry |= {"event": record.getMessage(), **record.fields}
        else:
            entry |= {"event": "message", "source": record.name, "message": record.getMessage()}
        if record.exc_info and record.exc_info[0]:
            entry["traceback"] = self.formatException(record.exc_info)
        return json.dumps(entry, default=str)


@contextmanager
def json_logs() -> Iterator[None]:
    """Our own events, and the warnings of the HTTP server."""
    handler = logging.StreamHandler()
    handler.setFormatter(JsonLines())
    levels = {"gdbplug": logging.INFO, "waitress": logging.ERROR}
    for name, level in levels.items():
        logging.getLogger(name).setLevel(level)
        logging.getLogger(name).addHandler(handler)
    try:
        yield
    finally:
        for name in levels:
            logging.getLogger(name).removeHandler(handler)
