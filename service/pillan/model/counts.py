"""A day's count of events, as an observatory's log gives it."""

from typing import NamedTuple

from pillan.model.classes import EventClass
from pillan.model.spans import Span


class DailyCount(NamedTuple):
    day_ns: int
    """The date, as its midnight in UTC."""
    event_class: EventClass | None
    """None for the total of a log that tells no classes apart."""
    events: int
    span: Span
    """The day in the zone in which it was counted."""
