"""The bulletins that the service writes by itself, once data time has passed their periods."""

import threading
from contextlib import suppress
from pathlib import Path

import structlog

from pillan.bulletin.period import Period, recorded_span
from pillan.bulletin.storage import StoredBulletin
from pillan.files.writing import write_whole
from pillan.jobs.job import Job
from pillan.model.bulletin import PeriodKind
from pillan.model.errors import InputError
from pillan.model.spans import Span
from pillan.model.time import HOUR_NS
from pillan.settings.project import Volcano
from pillan.store.database import Database
from pillan.store.progress import read_progress

MAX_OVERDUE = 31
"""After a long stop, older periods than this many are left to `pillan report`."""

_log = structlog.get_logger(__name__)


class BulletinJob(Job):
    name, period_s = "bulletin", 10.0

    def poll(self) -> None:
        write_due(self.workspace.database, self.workspace.volcano, self.control.stop)


def write_due(database: Database, volcano: Volcano, stop: threading.Event) -> list[Path]:
    """Write those that are due, oldest first. A file that stands is never replaced."""
    settings = volcano.settings.report
    if not settings.periods:
        return []
    with database.read() as connection:
        cursor_ns = read_progress(connection, volcano.id).cursor_ns
        recorded = recorded_span(connection, volcano.id)
    if cursor_ns is None or recorded is None:
        return []
    ready = Span(recorded.start_ns, cursor_ns - round(settings.delay_h * HOUR_NS))
    written = []
    for kind in dict.fromkeys(settings.periods):
        # The mark outlasts the bulletins, which a script may move away as they come.
        mark = settings.folder / f".{volcano.id}.last-{kind}"
        for period in _due(kind, ready, mark):
            if stop.is_set():
                break
            written += _write(database, volcano, period)
            write_whole(mark, period.label.encode())
    return written


def _due(kind: PeriodKind, ready: Span, mark: Path) -> list[Period]:
    """Without a mark only the latest is due, so that a new setting does not write up the past."""
    latest = Period.holding(kind, ready.end_ns).before
    done_ns = latest.span.start_ns
    with suppress(OSError, UnicodeError, InputError):
        # A mark beyond the data was left by a cursor that wrong clocks had carried there.
        if (marked_ns := Period.parse(mark.read_text(), kind).span.end_ns) <= ready.end_ns:
            done_ns = marked_ns
    due: list[Period] = []
    while latest.span.end_ns > max(done_ns, ready.start_ns) and len(due) < MAX_OVERDUE:
        due.append(latest)
        latest = latest.before
    return due[::-1]


def _write(database: Database, volcano: Volcano, period: Period) -> list[Path]:
    # Matplotlib takes a second and 40 MB, which a service without bulletins is spared.
    from pillan.bulletin.compose import WRITERS, compose

    settings, written = volcano.settings.report, []
    for language in settings.languages:
        issues = (StoredBulletin(volcano.id, period, language, each) for each in settings.formats)
        if not (missing := [e for e in issues if not (settings.folder / e.name).exists()]):
            continue
        with database.read() as connection:
            document = compose(connection, [volcano], period, language, settings.observatory)
        for issue in missing:
            path = settings.folder / issue.name
            if write_whole(path, WRITERS[issue.file_format](document), replace=False):
                _log.info("wrote a bulletin", volcano=volcano.id, file=str(path))
                written.append(path)
    return written
