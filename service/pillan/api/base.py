"""What every part of an open project stands on."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
import structlog
from sqlalchemy import Connection
from structlog.typing import EventDict

from pillan.api.arguments import Time, time_text
from pillan.api.frames import data_frame
from pillan.jobs.reporter import Reporter
from pillan.model.errors import UnavailableError
from pillan.queries.listing import Listing
from pillan.queries.selection import Selection
from pillan.runtime.project_store import ProjectStore
from pillan.settings.load import load_project

if TYPE_CHECKING:
    from pillan.magnitudes.calibrating import Calibration
    from pillan.runtime.commands.sources import Inverted, Scaled


class _StepReporter(Reporter):
    """Logs each step of long work as it begins."""

    @contextmanager
    def task(self, title: str, total: int) -> Iterator[Callable[[int], None]]:
        if total > 0:
            self.tell(title)
        yield lambda _amount: None


REPORTER = _StepReporter()


class ProjectBase:
    def __init__(self, settings_file: Path, volcano_id: str | None) -> None:
        log_through_logging()
        self._open: ProjectStore | None = ProjectStore(load_project(settings_file), volcano_id)
        self._settings_file = settings_file.absolute()
        # The latest results whose figures need more than is stored.
        self._inverted: Inverted | None = None
        self._scaled: Scaled | None = None
        self._calibration: Calibration | None = None

    @property
    def _store(self) -> ProjectStore:
        if self._open is None:
            raise UnavailableError("The project is closed: call pillan.open_project again.")
        return self._open

    def _reading(
        self, start: Time | None, end: Time | None
    ) -> AbstractContextManager[tuple[Connection, Selection]]:
        return self._store.reading(time_text(start), time_text(end))

    def _frame(
        self, listing: Listing[Mapping[str, object]], start: Time | None, end: Time | None
    ) -> pd.DataFrame:
        with self._reading(start, end) as (connection, selection):
            return data_frame(listing.rows(connection, selection), listing.row_type)


def log_through_logging() -> None:
    """Unless the program has set structlog up, which by default prints to standard output."""
    if not structlog.is_configured():
        steps = structlog.stdlib.filter_by_level, structlog.processors.format_exc_info, _as_line
        structlog.configure(steps, logger_factory=structlog.stdlib.LoggerFactory())


def _as_line(_logger: object, _method: str, entry: EventDict) -> str:
    return " ".join([str(entry.pop("event")), *(f"{key}={each}" for key, each in entry.items())])
