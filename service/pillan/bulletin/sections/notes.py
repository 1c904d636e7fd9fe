"""What analysts wrote in the period, or about its events and new families."""

from typing import Any

from sqlalchemy import Row, func, select

from pillan.bulletin.context import BulletinContext
from pillan.bulletin.document import Block, Heading, Quotation, SmallPrint, Text
from pillan.bulletin.words import Words
from pillan.store.tables import IS_REVIEWED, events, families
from pillan.store.tables.review import edits

MAX_NOTES = 50


def section(record: BulletinContext, words: Words) -> list[Block]:
    own, (start_ns, end_ns) = edits.c, record.period.span
    query = select(edits, events.c.time.label("event_time"), families.c.label)
    query = query.outerjoin_from(edits, events, events.c.id == own.event_id)
    query = query.outerjoin(families, families.c.id == own.family_id).where(
        own.volcano == record.volcano.id,
        own.note.is_not(None),
        own.undone.is_(None),
        own.time.between(start_ns, end_ns - 1)
        | events.c.time.between(start_ns, end_ns - 1)
        | families.c.first_time.between(start_ns, end_ns - 1),
    )
    count = record.connection.scalar(select(func.count()).select_from(query.subquery())) or 0
    latest = record.connection.execute(query.order_by(own.id.desc()).limit(MAX_NOTES)).all()
    told = [] if latest else [words("notes.none")]
    if total := record.local.ids.size:
        reviewed = select(func.count()).where(record.holds_event, IS_REVIEWED)
        told.append(words("notes.reviewed", count=record.connection.scalar(reviewed), total=total))
    blocks: list[Block] = [Heading(words("notes.title"))]
    blocks += [Text(" ".join(told))] * bool(told)
    blocks += [Quotation(_source(row, words), row.note) for row in reversed(latest)]
    if count > MAX_NOTES:
        blocks.append(SmallPrint(words("notes.more", count=count - MAX_NOTES)))
    return blocks


def _source(row: Row[Any], words: Words) -> str:
    parts = [words("notes.by", name=row.author, time=row.time)]
    if row.event_id is not None:
        parts.append(words("notes.on_event", id=str(row.event_id), time=row.event_time))
    elif row.family_id is not None:
        label = f" ({row.label})" if row.label else ""
        parts.append(words("notes.on_family", id=str(row.family_id)) + label)
    return " · ".join(parts)
