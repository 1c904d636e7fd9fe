"""The classes that an import does not tell apart, whose count is unknown and not zero."""

from enum import StrEnum

import numpy as np

from pillan.alerts.history import Events, Found, History
from pillan.model.arrays import Flags, Integers
from pillan.model.classes import EventClass

_LATEST_EVENTS, _LEAST_NAMED = 100, 3


class Untold(StrEnum):
    CLASS = "cannot tell: the imported record does not give this class"
    HOURS = "cannot tell: only daily counts were imported"


def hides_class(history: History, classes: frozenset[EventClass], edges_ns: Integers) -> Flags:
    """Flag each bin that only an import covers, which would not have named these classes."""
    has_detector, has_counts, has_catalogue = (
        np.diff(each.elapsed_ns(edges_ns)) > 0
        for each in (history.detector, history.counted, history.catalogue)
    )
    hidden, events = np.zeros_like(has_detector), history.events
    if EventClass.UNKNOWN in classes:
        return hidden
    for found, covers in (Found.CATALOGUE, has_catalogue), (Found.COUNTED, has_counts):
        if (own := covers & ~has_detector).any():
            source = events[events.found_by(found)]
            hidden[own] = ~_names(history, source, classes, edges_ns[1:][own])
    return hidden


def _names(
    history: History, events: Events, classes: frozenset[EventClass], ends_ns: Integers
) -> Flags:
    """Tell whether a source would have named these classes, at each time.

    It must name them somewhere. Its latest events must hold a few of them, or mostly have a class:
    catalogues of different years differ, and one line that an analyst classed tells nothing.
    """
    stops = np.searchsorted(events.times_ns, ends_ns)
    firsts = np.maximum(stops - _LATEST_EVENTS, 0)
    named, unclassed = (
        np.append(0, np.cumsum(history.are_of(events, each)))
        for each in (classes, [EventClass.UNKNOWN])
    )
    has_some = named[stops] - named[firsts] >= _LEAST_NAMED
    is_classed = 2 * (unclassed[stops] - unclassed[firsts]) <= stops - firsts
    return np.asarray((named[-1] > 0) & (has_some | is_classed))
