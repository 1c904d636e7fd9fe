"""The `swarms` listing: swarms and mainshock sequences, class by class."""

from typing import Literal, NamedTuple

import numpy as np
from sqlalchemy import Connection
from typing_extensions import TypedDict

from pillan.alerts.history import Found
from pillan.alerts.stored_events import cached_events
from pillan.model.arrays import Floats, Integers
from pillan.model.classes import LOCAL_CLASSES, EventClass
from pillan.model.cycle import Witness
from pillan.model.errors import InputError
from pillan.model.time import DAY_NS, TimeText, format_time
from pillan.queries.rounding import rounded
from pillan.queries.selection import Selection
from pillan.science.rates.bins import Coverage
from pillan.science.rates.swarms import Cluster, find_clusters
from pillan.settings.project import Volcano
from pillan.store.span_sets import ALWAYS
from pillan.views.rates.history import Counted, counting_source, history_of

_ORDINARY_SHARE = 1 / 3
_SHORTEST_RECORD_NS = 90 * DAY_NS  # a shorter one may well be a single swarm

SwarmRow = TypedDict(
    "SwarmRow",
    {
        "volcano": str,
        "start": TimeText,
        "end": TimeText,
        "class": EventClass,
        "size": int,
        "kind": Literal["swarm", "mainshock"],
        "peak_per_day": int,
        "background_per_day": float | None,
        "completeness": float | None,
        "largest_magnitude": float | None,
        "moment_nm": float | None,
        "with_magnitude": int,
        "migration_km_day": float | None,
        "migration_error_km_day": float | None,
        "reason": str | None,
    },
)


class SwarmFilter(NamedTuple):
    classes: frozenset[EventClass] | None = None
    min_events: int = 10
    min_magnitude: float | None = None
    """By default each class's completeness."""
    plain: bool = False
    """Whether to ignore the background, as the paper does."""


class ClassRecord(NamedTuple):
    """All the events of one class. What is not known is NaN."""

    times_ns: Integers
    magnitudes: Floats
    positions: Floats
    exposed: Coverage

    def clusters(self, wanted: SwarmFilter) -> list[Cluster]:
        return find_clusters(
            self.times_ns,
            self.magnitudes,
            self.positions,
            min_events=wanted.min_events,
            min_magnitude=wanted.min_magnitude,
            exposed=None if wanted.plain else self.exposed,
        )

    def doubt(self, clusters: list[Cluster]) -> str | None:
        """The plain criterion ignores the background, so at a high one it finds little else."""
        if any(each.background_per_day is not None for each in clusters):
            return None
        record_ns = max(int(self.times_ns[-1] - self.times_ns[0]), _SHORTEST_RECORD_NS)
        share = sum(each.end_ns - each.start_ns for each in clusters) / record_ns
        if share < _ORDINARY_SHARE:
            return None
        return f"clusters fill {share:.0%} of the record: raise the least size or magnitude"


def class_records(
    connection: Connection, volcano: Volcano, wanted: SwarmFilter, witness: Witness | None = None
) -> dict[EventClass, ClassRecord]:
    """Return the wanted classes that have events. Members of an `icequake` family are icequakes."""
    if not abs(wanted.min_magnitude or 0) <= 10:
        raise InputError(f"The least magnitude is {wanted.min_magnitude}: give -10 to 10.")
    events = cached_events(connection, volcano.id)
    history = history_of(connection, volcano, Counted(), with_weather=False)
    timed = history.detector | history.catalogue
    exposed = counting_source(history, ALWAYS, witness)[1] if witness else timed
    found = {None: Found.ANY, Witness.CATALOGUE: Found.CATALOGUE}.get(witness, ~Found.CATALOGUE)
    is_witnessed, records = events.found_by(found), {}
    for each in (each for each in EventClass if each in (wanted.classes or LOCAL_CLASSES)):
        if own := events[np.flatnonzero(history.are_of(events, [each]) & is_witnessed)]:
            positions = np.column_stack([own.latitudes, own.longitudes, own.depths_km])
            records[each] = ClassRecord(own.times_ns, own.magnitudes, positions, exposed)
    return records


def swarm_rows(connection: Connection, selection: Selection, wanted: SwarmFilter) -> list[SwarmRow]:
    """Return those that overlap the span. The whole record is searched, so a span cuts none."""
    start_ns, end_ns = selection.span
    rows: list[SwarmRow] = []
    for volcano in selection.volcanoes:
        for event_class, record in class_records(connection, volcano, wanted).items():
            clusters = record.clusters(wanted)
            doubt = record.doubt(clusters)
            rows += (
                _swarm_row(volcano.id, event_class, record, cluster, doubt)
                for cluster in clusters
                if cluster.end_ns >= start_ns and cluster.start_ns < end_ns
            )
    return sorted(rows, key=lambda row: row["start"])


def _swarm_row(
    volcano_id: str,
    event_class: EventClass,
    record: ClassRecord,
    cluster: Cluster,
    doubt: str | None,
) -> SwarmRow:
    sized = int(np.isfinite(record.magnitudes[cluster.members]).sum())
    return {
        "volcano": volcano_id,
        "start": format_time(cluster.start_ns),
        "end": format_time(cluster.end_ns),
        "class": event_class,
        "size": cluster.size,
        "kind": cluster.kind,
        "peak_per_day": cluster.peak_per_day,
        "background_per_day": rounded(cluster.background_per_day, 3),
        "completeness": cluster.completeness,
        "largest_magnitude": rounded(cluster.largest_magnitude, 3),
        "moment_nm": rounded(cluster.moment_nm),
        "with_magnitude": sized,
        "migration_km_day": rounded(cluster.migration_km_day, 3),
        "migration_error_km_day": rounded(cluster.migration_error_km_day, 2),
        "reason": "; ".join(filter(None, [doubt, cluster.caveat])) or None,
    }
