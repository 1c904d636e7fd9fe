"""The `swarms` listing: swarms and mainshock sequences, class by class."""

from collections import defaultdict
from typing import Literal, NamedTuple

import numpy as np
from sqlalchemy import Connection, select
from typing_extensions import TypedDict

from pillan.alerts.history import names_icequakes
from pillan.model.arrays import Floats, Integers
from pillan.model.classes import LOCAL_CLASSES, EventClass
from pillan.model.cycle import Witness
from pillan.model.errors import InputError
from pillan.model.time import DAY_NS, format_time
from pillan.science.rates.swarms import Cluster, find_clusters
from pillan.store.tables import events, families
from pillan.views.figures import rounded
from pillan.views.selection import Selection

_ORDINARY_SHARE = 1 / 3
_SHORTEST_RECORD_NS = 90 * DAY_NS  # a shorter one may well be a single swarm

SwarmRow = TypedDict(
    "SwarmRow",
    {
        "volcano": str,
        "start": str,
        "end": str,
        "class": EventClass,
        "size": int,
        "kind": Literal["swarm", "mainshock"],
        "peak_per_day": int,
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


class ClassRecord(NamedTuple):
    """All the events of one class. What is not known is NaN."""

    times_ns: Integers
    magnitudes: Floats
    positions: Floats

    def clusters(self, wanted: SwarmFilter) -> list[Cluster]:
        return find_clusters(
            *self, min_events=wanted.min_events, min_magnitude=wanted.min_magnitude
        )

    def doubt(self, clusters: list[Cluster]) -> str | None:
        """Mogi's criterion ignores the background, so at a high one it finds little else."""
        record_ns = max(int(self.times_ns[-1] - self.times_ns[0]), _SHORTEST_RECORD_NS)
        share = sum(each.end_ns - each.start_ns for each in clusters) / record_ns
        if share < _ORDINARY_SHARE:
            return None
        return f"clusters fill {share:.0%} of the record: raise the least size or magnitude"


def class_records(
    connection: Connection, volcano_id: str, wanted: SwarmFilter, witness: Witness | None = None
) -> dict[EventClass, ClassRecord]:
    """Return the wanted classes that have events. Members of an `icequake` family are icequakes."""
    if not abs(wanted.min_magnitude or 0) <= 10:
        raise InputError(f"The least magnitude is {wanted.min_magnitude}: give -10 to 10.")
    own = events.c
    numbers = own.time, own.magnitude, own.latitude, own.longitude, own.depth_km
    query = (
        select(own.event_class, families.c.label, *numbers)
        .outerjoin_from(events, families)
        .where(own.volcano == volcano_id, ~own.withdrawn, ~own.single_station)
        .order_by(own.time, own.id)
    )
    if witness:
        query = query.where(
            own.catalogued if witness is Witness.CATALOGUE else own.triggered | own.matched
        )
    by_class = defaultdict(list)
    for name, label, *values in connection.execute(query):
        by_class[EventClass.ICEQUAKE if label and names_icequakes(label) else name].append(values)
    records = {}
    for each in EventClass:
        if each in (wanted.classes or LOCAL_CLASSES) and (rows := by_class.get(each)):
            times_ns = np.array([row[0] for row in rows], dtype=np.int64)
            rest = np.array([row[1:] for row in rows], dtype=np.float64)
            records[each] = ClassRecord(times_ns, rest[:, 0], rest[:, 1:])
    return records


def swarm_rows(connection: Connection, selection: Selection, wanted: SwarmFilter) -> list[SwarmRow]:
    """Return those that overlap the span. The whole record is searched, so a span cuts none."""
    start_ns, end_ns = selection.span
    rows: list[SwarmRow] = []
    for volcano_id in selection.volcano_ids:
        for event_class, record in class_records(connection, volcano_id, wanted).items():
            clusters = record.clusters(wanted)
            doubt = record.doubt(clusters)
            rows += (
                _swarm_row(volcano_id, event_class, record, cluster, doubt)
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
        "completeness": cluster.completeness,
        "largest_magnitude": rounded(cluster.largest_magnitude, 3),
        "moment_nm": rounded(cluster.moment_nm),
        "with_magnitude": sized,
        "migration_km_day": rounded(cluster.migration_km_day, 3),
        "migration_error_km_day": rounded(cluster.migration_error_km_day, 2),
        "reason": doubt or (None if sized > 1 else "too few magnitudes to tell a mainshock"),
    }
