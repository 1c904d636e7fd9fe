"""Daily counts, as a `History` holds them."""

import numpy as np
from sqlalchemy import Connection

from pillan.alerts.history import NO_FAMILY, NO_ID, Events, Found, History
from pillan.model.arrays import Integers
from pillan.science.rates.bins import Coverage
from pillan.store.counts import COUNTS, read_count_columns
from pillan.store.span_sets import SpanSet
from pillan.store.tables import exposure


def add_counted_days(connection: Connection, volcano_id: str, history: History) -> None:
    """Set the counted days and their events anew.

    A day that the detector or a catalogue touches is left out, or its events would count twice.
    """
    recorded = Coverage(SpanSet(connection, exposure, volcano=volcano_id, source=COUNTS).within())
    if not (recorded or history.counted):
        return
    starts_ns, ends_ns, classes, counts = read_count_columns(connection, volcano_id)
    is_used = recorded.contains(starts_ns)
    is_used &= (history.detector | history.catalogue).share(starts_ns, ends_ns) == 0
    history.counted = Coverage(np.column_stack([starts_ns, ends_ns])[is_used])
    counts, timed = counts * is_used, history.events[~history.events.found_by(Found.COUNTED)]
    added: dict[str, Integers | int] = {
        "times_ns": np.repeat(ends_ns - 1, counts),
        "classes": np.repeat(classes, counts),
        "found": int(Found.COUNTED),
        "families": NO_FAMILY,
        "ids": NO_ID,
    }
    places = np.searchsorted(timed.times_ns, added["times_ns"])
    columns = vars(timed).items()
    history.events = Events(
        **{name: np.insert(column, places, added.get(name, np.nan)) for name, column in columns}
    )
