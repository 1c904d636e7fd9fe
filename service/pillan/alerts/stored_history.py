"""A volcano's `History`, read from the database and kept up to date.

`refresh_history` reads one span again, and notices by itself a change to the rest: whatever
changes the past calls `store.history_revision.mark_history_changed`, and a new revision makes it
read everything again.
"""

from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np
from sqlalchemy import Connection, func, select

from pillan.alerts.counted_days import add_counted_days
from pillan.alerts.history import MATCH_MEMORY_NS, Events, Found, History
from pillan.alerts.stored_events import read_events
from pillan.alerts.stored_measures import read_measures
from pillan.model.detection import TemplateState
from pillan.model.spans import Span
from pillan.model.time import DAY_NS
from pillan.science.rates.bins import Coverage
from pillan.science.rates.weather_series import splice
from pillan.settings.project import Volcano
from pillan.store.catalogue_exposure import CATALOGUE
from pillan.store.conditions import overlapping
from pillan.store.counts import COUNTS
from pillan.store.episodes import read_unrest
from pillan.store.history_revision import history_revision
from pillan.store.span_sets import ALWAYS
from pillan.store.tables import exposure, families, scans_due, templates
from pillan.weather.storage import weather_readings


@dataclass(eq=False)
class StoredHistory(History):
    revision: int = -1
    """The `history_revision` at which all of it was last read."""


def load_history(connection: Connection, volcano: Volcano) -> StoredHistory:
    """Read all of it. Withdrawn events, and those seen at a single station, are left out."""
    history = StoredHistory(zone=ZoneInfo(volcano.settings.timezone))
    history.deep_km = volcano.settings.location.deep_km
    _read_all(connection, volcano, history)
    return history


def refresh_history(
    connection: Connection, volcano: Volcano, history: StoredHistory, span: Span
) -> bool:
    """Read `span` again, or everything if the past has changed. Returns whether it has."""
    if history_revision(connection, volcano.id) != history.revision:
        _read_all(connection, volcano, history)
        return True
    read_measures(connection, volcano, history, max(span.start_ns, ALWAYS.start_ns))
    before_ns = history.scanned_from_ns
    _read_families(connection, volcano, history)
    # A scan that has reached further back has put matches there.
    reached_ns = [
        max(time_ns, span.start_ns - MATCH_MEMORY_NS)
        for family, time_ns in history.scanned_from_ns.items()
        if time_ns < before_ns.get(family, ALWAYS.end_ns)
    ]
    start_ns = max(min([span.start_ns, *reached_ns]), ALWAYS.start_ns)
    span = Span(start_ns, min(span.end_ns, ALWAYS.end_ns))
    detector, _ = read_exposure(connection, volcano.id, span)
    history.update(span, detector=detector)
    history.events = history.events.replaced(span, read_events(connection, volcano.id, span))
    if history.counted.within(span):
        add_counted_days(connection, volcano.id, history)
    return False


def _read_all(connection: Connection, volcano: Volcano, history: StoredHistory) -> None:
    # The revision comes first, so that a change made meanwhile is read again.
    revision = history_revision(connection, volcano.id)
    history.events = read_events(connection, volcano.id).with_crowded()
    history.detector, history.catalogue = map(
        Coverage, read_exposure(connection, volcano.id, ALWAYS)
    )
    add_counted_days(connection, volcano.id, history)
    history.unrest = read_unrest(connection, volcano.id)
    history.weather = dict(splice(weather_readings(connection, volcano.id).values()))
    _read_families(connection, volcano, history)
    read_measures(connection, volcano, history, ALWAYS.start_ns)
    history.revision = revision


def read_exposure(
    connection: Connection, volcano_id: str, span: Span
) -> tuple[list[Span], list[Span]]:
    """Return the detector's and the catalogues'."""
    query = select(*exposure.c["source", "start_time", "end_time"])
    query = query.where(overlapping(exposure, volcano_id, span), exposure.c.source != COUNTS)
    found: tuple[list[Span], list[Span]] = [], []
    for source, start_ns, end_ns in connection.execute(query):
        found[source == CATALOGUE].append(Span(start_ns, end_ns))
    return found


def read_labels(connection: Connection, volcano_id: str) -> dict[int, str]:
    labelled = select(families.c.id, families.c.label).where(
        families.c.volcano == volcano_id, families.c.label.is_not(None)
    )
    return {row.id: row.label for row in connection.execute(labelled)}


def _read_families(connection: Connection, volcano: Volcano, history: History) -> None:
    history.labels = read_labels(connection, volcano.id)
    history.scanned_from_ns = _scanned_from_ns(connection, volcano, history.events)


def _scanned_from_ns(connection: Connection, volcano: Volcano, known: Events) -> dict[int, int]:
    """A template was made by its family's last event at the latest, and scanned back from there.

    An earlier match shows that a scan went further, and one still due that it has not yet.
    """
    query = (
        select(families.c.id, families.c.last_time, func.max(scans_due.c.end_time))
        .select_from(families.join(templates).outerjoin(scans_due))
        .where(
            families.c.volcano == volcano.id,
            families.c.last_time.is_not(None),
            templates.c.state == TemplateState.ACTIVE,
        )
        .group_by(families.c.id, families.c.last_time)
    )
    matches = known[known.found_by(Found.TEMPLATE)]
    matched, firsts = np.unique(matches.families, return_index=True)
    first_ns = dict(zip(matched.tolist(), matches.times_ns[firsts].tolist(), strict=True))
    reach_ns = round(volcano.settings.matching.back_scan_days * DAY_NS)
    return {
        family: max(
            min(last_ns - reach_ns, first_ns.get(family, last_ns)), due_ns or ALWAYS.start_ns
        )
        for family, last_ns, due_ns in connection.execute(query)
    }
