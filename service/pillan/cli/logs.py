"""Logs on standard error: one line each, with the libraries' warnings in the same form."""

import logging
import sys
from contextlib import suppress

import structlog
from structlog.typing import EventDict, Processor

from pillan.cli.output import printable
from pillan.settings.service import LogSettings


class _StandardError(logging.Handler):
    """Looks the stream up for each line, since a progress bar swaps it for its own."""

    def emit(self, record: logging.LogRecord) -> None:
        # A log on a full disk must not end the thread that reports it.
        with suppress(OSError):
            sys.stderr.write(self.format(record) + "\n")
            sys.stderr.flush()


def log_to_stderr(settings: LogSettings) -> None:
    shared: list[Processor] = [
        structlog.stdlib.add_log_level,
        structlog.processors.TimeStamper(fmt="%Y-%m-%dT%H:%M:%SZ", utc=True),
    ]
    formatter = structlog.stdlib.ProcessorFormatter
    structlog.configure(
        processors=[structlog.stdlib.filter_by_level, *shared, formatter.wrap_for_formatter],
        logger_factory=structlog.stdlib.LoggerFactory(),
    )
    handler = _StandardError()
    last: list[Processor] = [
        formatter.remove_processors_meta,
        structlog.processors.format_exc_info,
        structlog.processors.JSONRenderer() if settings.format == "json" else _as_line,
    ]
    handler.setFormatter(formatter(foreign_pre_chain=shared, processors=last))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("pillan").setLevel(settings.level.upper())
    logging.captureWarnings(True)


def _as_line(_logger: object, _method: str, entry: EventDict) -> str:
    traceback = entry.pop("exception", None)
    head = f"{entry.pop('timestamp')} {entry.pop('level'):7} {entry.pop('event')}"
    line = printable(" ".join([head, *(f"{key}={value}" for key, value in entry.items())]))
    return f"{line}\n{traceback}" if traceback else line
