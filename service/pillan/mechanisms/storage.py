"""Storing moment tensors and scaling laws. A new answer to the same question keeps the old id."""

import time
from collections.abc import Mapping
from typing import Any, NamedTuple

from sqlalchemy import Connection, Table, func, select

from pillan.mechanisms.tables import moment_tensors, scaling_laws
from pillan.model.source import Constraint, MechanismFigures, ScalingFigures, SourceEvidence
from pillan.store.tables import events


class StoredTensor(NamedTuple):
    event_id: int
    family_id: int | None
    stacked: int
    time: int
    constrained: Constraint
    forces: bool
    figures: MechanismFigures
    evidence: SourceEvidence


class StoredLaws(NamedTuple):
    family_id: int | None
    classes: str | None
    request: str
    first_time: int
    last_time: int
    figures: ScalingFigures


def store_tensor(connection: Connection, volcano_id: str, found: StoredTensor, made_by: int) -> int:
    row = found._asdict() | {"volcano": volcano_id, "provenance_id": made_by}
    # A stack's reference event may change as its family grows.
    subject = ["family_id"] if found.family_id else ["event_id", "family_id"]
    key = {name: row[name] for name in (*subject, "constrained", "forces")}
    former_id = connection.scalar(select(moment_tensors.c.event_id).filter_by(**key))
    _mark_updated(connection, {found.event_id, former_id or found.event_id})
    return _keep(connection, moment_tensors, row, list(key))


def _mark_updated(connection: Connection, event_ids: set[int]) -> None:
    """A tensor is part of its event's QuakeML, which clients poll for. No listing changes."""
    own = events.c
    shown = select(func.coalesce(own.merged_into, own.id)).where(own.id.in_(event_ids))
    chosen = own.id.in_(connection.scalars(shown).all())
    stamps = {"updated": time.time_ns(), "changed": own.changed}
    connection.execute(events.update().where(chosen).values(stamps))


def store_laws(connection: Connection, volcano_id: str, found: StoredLaws, made_by: int) -> int:
    row = found._asdict() | {"volcano": volcano_id, "provenance_id": made_by}
    return _keep(connection, scaling_laws, row, ["volcano", "family_id", "request"])


def _keep(connection: Connection, table: Table, row: Mapping[str, Any], key: list[str]) -> int:
    """One volcano's writes are serialised, so nothing comes between the read and the write."""
    row_id: int | None = connection.scalar(
        select(table.c.id).filter_by(**{name: row[name] for name in key})
    )
    if row_id is None:
        return int(connection.execute(table.insert().returning(table.c.id), row).scalar_one())
    connection.execute(table.update().filter_by(id=row_id).values(dict(row)))
    return row_id
