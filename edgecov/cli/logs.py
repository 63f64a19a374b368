"""Logs on standard error, as plain lines or as one JSON object a line."""

import json
import logging
import sys
import textwrap
from datetime import UTC, datetime

_STANDARD_FIELDS = frozenset(vars(logging.makeLogRecord({}))) | {"message", "asctime"}
_OWN_PACKAGES = ("edgecov", "firmware_sim")


def printable(text: str) -> str:
    """With control characters escaped, so that a name cannot forge a line or drive the terminal."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)


class _PlainFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        moment = self.formatTime(record, "%Y-%m-%d %H:%M:%S")
        line = f"{moment} {record.levelname:<7} {printable(record.getMessage())}"
        if not record.exc_info:
            return line
        trace = "\n".join(map(printable, self.formatException(record.exc_info).split("\n")))
        return f"{line}\n{textwrap.indent(trace, '    ')}"


class _JsonFormatter(logging.Formatter):
    """Whatever a call passes as `extra` becomes fields."""

    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        entry |= {key: value for key, value in vars(record).items() if key not in _STANDARD_FIELDS}
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry, default=str)


def configure_logging(log_format: str = "plain", log_level: str = "info") -> None:
    """`log_level` applies to our own loggers. Libraries log only warnings and worse."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_JsonFormatter() if log_format == "json" else _PlainFormatter())
    level = logging.getLevelNamesMapping()[log_level.upper()]
    logging.basicConfig(handlers=[handler], level=max(level, logging.WARNING), force=True)
    logging.captureWarnings(True)
    for package in _OWN_PACKAGES:
        logging.getLogger(package).setLevel(level)
