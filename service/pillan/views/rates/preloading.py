"""Reading a long record into memory as the service starts, before anyone asks for its rates."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import structlog

from pillan.jobs.failure_log import FailureLog
from pillan.model.classes import LOCAL_CLASSES, EventClass
from pillan.model.time import DAY_NS
from pillan.queries.paging import Window
from pillan.queries.selection import Selection
from pillan.settings.project import Volcano
from pillan.store.database import Database
from pillan.views.rates.history import Counted
from pillan.views.rates.queries import Rates

_USUAL = [LOCAL_CLASSES, frozenset({EventClass.LP}), frozenset({EventClass.VT})]
_DAYS, _DAYS_AT_ONCE = 4096, 512
_STOP_WITHIN_S = 5.0

_log = structlog.get_logger(__name__)


@contextmanager
def preloading(database: Database, volcanoes: Sequence[Volcano]) -> Iterator[None]:
    """Preload in the background for as long as the block runs."""
    stop = threading.Event()
    thread = threading.Thread(
        target=preload, args=(database, volcanoes, stop), name="preloading", daemon=True
    )
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join(_STOP_WITHIN_S)


def preload(database: Database, volcanoes: Sequence[Volcano], stop: threading.Event) -> None:
    """Work out the usual daily rates, newest first."""
    try:
        for classes in _USUAL:
            for volcano in volcanoes:
                with database.read() as connection:
                    rates = Rates(connection, Selection((volcano,)), [Counted(classes)], DAY_NS)
                cursor = None
                for _ in range(_DAYS // _DAYS_AT_ONCE):
                    if stop.is_set():
                        return
                    cursor = rates.page(Window(cursor, _DAYS_AT_ONCE, descending=True)).next
                    if cursor is None:
                        break
    except Exception as error:  # the first request then does the work, or reports the cause
        FailureLog(_log.warning).report(f"rates were not preloaded: {error}", error)
