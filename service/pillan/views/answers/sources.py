"""Are these known sources or new ones? Events by the age of their family."""

from enum import StrEnum
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, select
from typing_extensions import TypedDict

from pillan.alerts.history import NO_FAMILY, Events, History
from pillan.location.tables import family_locations
from pillan.model.arrays import Flags
from pillan.model.classes import LOCAL_CLASSES
from pillan.model.spans import Span
from pillan.model.time import DAY_NS
from pillan.store.span_sets import ALWAYS
from pillan.store.tables import families
from pillan.views.events.locations import stored_location
from pillan.views.families.queries import FamilyRow, family_row
from pillan.views.rates.history import family_exposure

NEW_DAYS = 7
"""An event is from a new source if its family's first event came less than this before it."""

_NAMED_FAMILIES = 4
_QUIET_NS = 30 * DAY_NS


class Age(StrEnum):
    KNOWN = "known"
    WOKEN = "woken"
    """It had no event in the 30 days before the span."""
    NEW = "new"
    """Some of its events in the span are from its first `NEW_DAYS`."""


class FamilyActivity(NamedTuple):
    id: int
    events: int
    age: Age


class ActiveFamily(FamilyRow):
    events: int
    new: bool
    ice: str | None
    """Where its stack was located against the glaciers, if that is known."""


class SourceFigures(TypedDict):
    known: int
    new: int
    without_family: int
    known_families: int
    new_families: int
    woken_families: int
    """Of the known ones."""
    of_new_families: int
    """`new`, and the later events of the same families."""
    new_days: int
    watched_days: float
    young: bool
    """Families look new, but so would old ones: the detector had not run for `new_days` yet."""
    has_waveforms: bool
    busiest: list[ActiveFamily]


class Novelty(NamedTuple):
    events: Events
    is_known: Flags
    is_new: Flags


def novelty(connection: Connection, volcano_id: str, history: History, span: Span) -> Novelty:
    events, own = history.select(LOCAL_CLASSES, span=span), families.c
    query = select(own.id, own.first_time).filter_by(volcano=volcano_id)
    active = connection.execute(query.where(own.last_time >= span.start_ns))
    firsts_ns = {row.id: row.first_time for row in active}
    ids, which = np.unique(events.families, return_inverse=True)
    # A family that was founded since the events were read is as new as can be.
    born_ns = np.array([firsts_ns.get(each, span.end_ns) for each in ids.tolist()], np.int64)
    is_member = events.families != NO_FAMILY
    is_new = is_member & (events.times_ns - born_ns[which] < NEW_DAYS * DAY_NS)
    return Novelty(events, is_member & ~is_new, is_new)


def active_families(found: Novelty, history: History, span: Span) -> list[FamilyActivity]:
    """Return those with events in the span, the busiest first."""
    of_family = found.events.families
    ids, sizes = np.unique(of_family[found.is_known | found.is_new], return_counts=True)
    new_ids = set(of_family[found.is_new].tolist())
    month = Span(span.start_ns - _QUIET_NS, span.start_ns)
    lately = set(np.unique(history.events.within(month).families).tolist())
    # A family is not dormant for time in which it could not have been detected.
    was_heard = 2 * family_exposure(history).within(month).duration_ns >= _QUIET_NS

    def age(family_id: int) -> Age:
        if family_id in new_ids:
            return Age.NEW
        return Age.WOKEN if was_heard and family_id not in lately else Age.KNOWN

    pairs = zip(ids.tolist(), sizes.tolist(), strict=True)
    active = (FamilyActivity(each, size, age(each)) for each, size in pairs)
    return sorted(active, key=lambda each: -each.events)


def source_figures(
    connection: Connection, volcano_id: str, history: History, span: Span
) -> SourceFigures:
    found = novelty(connection, volcano_id, history, span)
    active = active_families(found, history, span)
    new = [each for each in active if each.age is Age.NEW]
    watched = family_exposure(history)
    before_ns, watched_ns = (
        watched.within(Span(ALWAYS.start_ns, each)).duration_ns for each in span
    )
    return {
        "known": int(found.is_known.sum()),
        "new": int(found.is_new.sum()),
        "without_family": int((~found.is_known & ~found.is_new).sum()),
        "known_families": len(active) - len(new),
        "new_families": len(new),
        "woken_families": sum(each.age is Age.WOKEN for each in active),
        "of_new_families": sum(each.events for each in new),
        "new_days": NEW_DAYS,
        "watched_days": round(watched_ns / DAY_NS, 4),
        "young": bool(new and before_ns < NEW_DAYS * DAY_NS),
        "has_waveforms": bool(watched_ns > before_ns),
        "busiest": [_named(connection, each) for each in active[:_NAMED_FAMILIES]],
    }


def _named(connection: Connection, family: FamilyActivity) -> ActiveFamily:
    located = stored_location(connection, family_locations, family.id)
    return {
        **family_row(connection, family.id),
        "events": family.events,
        "new": family.age is Age.NEW,
        "ice": located["ice"] if located else None,
    }
