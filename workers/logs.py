"""Logs as one JSON object a line, on standard error."""

import json
import logging
from datetime import UTC, datetime
from uuid import UUID


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "pid": record.process,
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry, default=str)


def configure_logs() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonFormatter())
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    for name in ("levelwise", "workers", "celery.apps.worker", "uvicorn.error"):
        logging.getLogger(name).setLevel(logging.INFO)


def about(portfolio: UUID, **fields: object) -> dict[str, object]:
    """The `extra` of a log call: the portfolio it concerns, and any other fields."""
    return {"fields": {"portfolio": portfolio, **fields}}
