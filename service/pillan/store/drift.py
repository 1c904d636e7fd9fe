"""Waveform drift: each triggered member's correlation with its family's first event."""

from collections.abc import Mapping

from sqlalchemy import Connection, select

from pillan.model.waveforms import Waveforms
from pillan.store.blobs import pack_waveforms, unpack_waveforms
from pillan.store.database import overwrite
from pillan.store.families import IS_CORE
from pillan.store.tables import drift, events, families


def load_reference(connection: Connection, family_id: int) -> tuple[int, Waveforms] | None:
    query = select(families.c.reference_id, families.c.reference).filter_by(id=family_id)
    event_id, blob = connection.execute(query).one()
    return None if blob is None else (event_id, unpack_waveforms(blob))


def save_reference(
    connection: Connection, family_id: int, event_id: int, windows: Waveforms
) -> None:
    statement = families.update().filter_by(id=family_id)
    connection.execute(statement.values(reference_id=event_id, reference=pack_waveforms(windows)))


def save_drift(
    connection: Connection, reference_id: int, correlations: Mapping[int, float | None]
) -> None:
    """Store correlations by event id. None is one that could not be measured."""
    rows = [
        {"event_id": event_id, "reference_id": reference_id, "correlation": correlation}
        for event_id, correlation in correlations.items()
    ]
    overwrite(connection, drift, rows)


def unmeasured(connection: Connection, family_id: int, reference_id: int) -> list[int]:
    """Return, in time order, the core members that were not compared with this reference."""
    query = (
        select(events.c.id)
        .outerjoin_from(events, drift)
        .where(events.c.family_id == family_id, IS_CORE)
        .where(drift.c.reference_id.is_distinct_from(reference_id))
    )
    return list(connection.scalars(query.order_by(events.c.time)))


def drift_points(
    connection: Connection, family_id: int, reference_id: int
) -> list[tuple[int, int, float]]:
    """Return the id, time and correlation of each measured member but the reference."""
    query = (
        select(events.c.id, events.c.time, drift.c.correlation)
        .join_from(events, drift)
        .where(events.c.family_id == family_id, IS_CORE, events.c.id != reference_id)
        .where(drift.c.reference_id == reference_id, drift.c.correlation.is_not(None))
    )
    return [(a, b, c) for a, b, c in connection.execute(query.order_by(events.c.time))]
