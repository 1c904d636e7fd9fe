"""The events that an inversion or a scaling law is asked for."""

from typing import NamedTuple

import numpy as np
from sqlalchemy import func, select

from pillan.model.classes import LOCAL_CLASSES, EventClass
from pillan.model.spans import Span
from pillan.pipeline.workspace import Workspace
from pillan.store.conditions import during
from pillan.store.span_sets import ALWAYS
from pillan.store.tables import events


class SelectedEvent(NamedTuple):
    event_id: int
    time_ns: int
    magnitude: float | None = None


class Population(NamedTuple):
    family_id: int | None = None
    classes: frozenset[EventClass] | None = None
    span: Span = ALWAYS

    @property
    def class_names(self) -> str | None:
        if self.classes is None:
            return None
        return "all" if self.classes == LOCAL_CLASSES else ",".join(sorted(self.classes))

    def events(self, workspace: Workspace, most_alike: int | None = None) -> list[SelectedEvent]:
        """Return them in time order: all, or those that best match their family's waveform."""
        own = events.c
        query = select(own.id, own.time, own.magnitude).where(
            during(events, workspace.id, self.span), ~own.withdrawn
        )
        if self.family_id is not None:
            query = query.where(own.family_id == self.family_id)
        if self.classes is not None:
            query = query.where(own.event_class.in_(sorted(self.classes)))
        if most_alike is not None:
            query = query.order_by(func.coalesce(own.correlation, 0).desc(), own.id)
        with workspace.database.read() as connection:
            found = [SelectedEvent(*row) for row in connection.execute(query.limit(most_alike))]
        return sorted(found, key=lambda each: (each.time_ns, each.event_id))


def apart_from_others(
    workspace: Workspace, subjects: list[SelectedEvent], gap_ns: int
) -> list[SelectedEvent]:
    """Leave out those whose peak may be another earthquake's.

    Of two subjects that overlap the first stays, so that their peak is counted once.
    """
    span = Span(subjects[0].time_ns - gap_ns, subjects[-1].time_ns + gap_ns)
    earthquakes = frozenset(EventClass) - {EventClass.NOISE, EventClass.TREMOR}
    own_ids = {each.event_id for each in subjects}
    others = Population(None, earthquakes, span).events(workspace)
    others_ns = np.array(
        [each.time_ns for each in others if each.event_id not in own_ids], np.int64
    )
    own_ns = np.array([each.time_ns for each in subjects])
    is_apart = np.diff(own_ns, prepend=span.start_ns) >= gap_ns
    is_apart &= others_ns.searchsorted(own_ns - gap_ns) == others_ns.searchsorted(own_ns + gap_ns)
    return [each for each, is_kept in zip(subjects, is_apart, strict=True) if is_kept]


def span_of_events(workspace: Workspace) -> Span:
    own = select(events.c.time).filter_by(volcano=workspace.id).limit(1)
    with workspace.database.read() as connection:
        first = connection.scalar(own.order_by(events.c.time)) or 0
        return Span(first, (connection.scalar(own.order_by(events.c.time.desc())) or 0) + 1)
