"""A volcano's counts by the hour, chosen as for the rate answer but without reading its history."""

import numpy as np
from sqlalchemy import Connection
from typing_extensions import TypedDict

from pillan.alerts.history import History
from pillan.alerts.stored_events import read_events
from pillan.alerts.stored_history import read_exposure, read_labels
from pillan.model.arrays import Integers
from pillan.model.classes import EventClass
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS
from pillan.science.rates.bins import Coverage
from pillan.views.rates.history import Counted


class LastDay(TypedDict):
    last_hour: int
    last_day: int
    last_day_lp: int
    last_day_lp_template_only: int
    """Those of `last_day_lp` that only a template found."""
    hourly: list[int]
    """Events in each of the 24 hours before the data time, the oldest first."""
    hourly_template_only: list[int]
    """Those of them that only a template found, which `status` and the rules count apart."""
    hourly_exposure: list[float]
    """The share of each of those hours in which events could be found."""


def last_day(connection: Connection, volcano_id: str, end_ns: int | None) -> LastDay:
    history, exposed, edges_ns = History(), Coverage(), np.zeros(1, np.int64)
    if end_ns:
        day = Span(end_ns - DAY_NS, end_ns)
        history.events = read_events(connection, volcano_id, day).with_crowded()
        history.labels = read_labels(connection, volcano_id)
        detector, catalogue = read_exposure(connection, volcano_id, day)
        exposed, edges_ns = Coverage(detector + catalogue), day.start_ns + HOUR_NS * np.arange(25)
    every, matched = _by_hour(history, Counted(), edges_ns)
    lp, lp_matched = _by_hour(history, Counted(frozenset({EventClass.LP})), edges_ns)
    shares = exposed.share(edges_ns[:-1], edges_ns[1:])
    return {
        "last_hour": sum(every[-1:]),
        "last_day": sum(every),
        "last_day_lp": sum(lp),
        "last_day_lp_template_only": sum(lp_matched),
        "hourly": every,
        "hourly_template_only": matched,
        "hourly_exposure": [round(each, 2) for each in shares.tolist()],
    }


def _by_hour(history: History, counted: Counted, edges_ns: Integers) -> tuple[list[int], list[int]]:
    """Return the counts of all its events, and of the matches that the rate rules leave out."""
    every, others = (
        np.diff(np.searchsorted(each.times_ns(history), edges_ns))
        for each in (counted, counted._replace(without_matches=True))
    )
    return every.tolist(), (every - others).tolist()
