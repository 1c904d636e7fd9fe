"""Which templates run, and which are disabled, dormant or duplicates."""

from collections.abc import Collection
from typing import Any

from sqlalchemy import Connection, Row, select

from pillan.model.detection import DetectionKind, TemplateState
from pillan.model.errors import NotFoundError
from pillan.model.event import Authority
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, format_day
from pillan.store.conditions import among
from pillan.store.families import IS_COMPARED, mark_changed, successor_of
from pillan.store.lookup import row_by_id
from pillan.store.progress import raise_family_revision
from pillan.store.tables import detections, events, families, templates
from pillan.store.templates import IS_CURRENT, IS_SCANNED, TemplateOwner

_RETIRED_AT_ONCE = 1000
_own = templates.c
FACTS = select(*(column for column in _own if column is not _own.waveforms))


def current_template(connection: Connection, volcano_id: str | None, template_id: int) -> Row[Any]:
    """Return a template's row. The id of one that was replaced leads to its successor."""
    row = row_by_id(connection, FACTS, _own.id, template_id, "template")
    if volcano_id not in (None, row.volcano):
        raise NotFoundError(f"Template {template_id} is of {row.volcano}, and not of {volcano_id}.")
    is_sibling = TemplateOwner(row.family_id, row.event_id).has_template()
    latest = FACTS.where(is_sibling, IS_CURRENT).order_by(_own.id.desc())
    return connection.execute(latest).first() or row


def set_state(
    connection: Connection,
    volcano_id: str,
    ids: Collection[int],
    state: TemplateState,
    reason: str | None = None,
    **columns: object,
) -> None:
    for some in among(_own.id, ids):
        statement = templates.update().where(some)
        connection.execute(statement.values(state=state.value, reason=reason, **columns))
    if ids:
        raise_family_revision(connection, volcano_id)


def wake_family(connection: Connection, volcano_id: str, family_id: int) -> list[int]:
    """Return the id of the family's template if it was dormant."""
    query = select(_own.id, _own.state).filter_by(family_id=family_id)
    ids = [row.id for row in connection.execute(query) if row.state == TemplateState.DORMANT]
    set_state(connection, volcano_id, ids, TemplateState.ACTIVE)
    return ids


def rest_silent(
    connection: Connection, volcano_id: str, now_ns: int, dormant_days: float, limit: int
) -> None:
    """Make dormant the templates of silent families, and the least promising beyond `limit`."""
    query = (
        select(_own.id, _own.awake_since, _own.time, families.c.last_time, families.c.size)
        .join_from(templates, families, families.c.id == successor_of(_own.family_id))
        .where(_own.volcano == volcano_id, _own.state == TemplateState.ACTIVE)
    )
    silent, others = [], []
    for row in connection.execute(query):
        heard_ns = max(filter(None, (row.awake_since, row.time, row.last_time)), default=now_ns)
        if now_ns - heard_ns > dormant_days * DAY_NS:
            silent.append(row.id)
        else:
            others.append((staleness(now_ns - heard_ns, row.size), -row.id))
    crowded = [-negated_id for _, negated_id in sorted(others)[limit:]]
    for ids, reason in (
        (silent, f"no event in the {dormant_days:g} days to {format_day(now_ns)}"),
        (crowded, f"more than {limit:,} families had templates"),
    ):
        set_state(connection, volcano_id, ids, TemplateState.DORMANT, reason)


def retire_families(connection: Connection, volcano_id: str, now_ns: int, limit: int) -> None:
    """Stop comparing new events with the least promising families beyond `limit`."""
    own = families.c
    query = select(own.id, own.last_time, own.size).where(own.volcano == volcano_id, IS_COMPARED)
    query = query.where(own.merged_into.is_(None))
    ranked = sorted(
        (staleness(now_ns - (row.last_time or 0), row.size), -row.id)
        for row in connection.execute(query)
    )
    for first in range(limit, len(ranked), _RETIRED_AT_ONCE):
        ids = [-negated_id for _, negated_id in ranked[first : first + _RETIRED_AT_ONCE]]
        mark_changed(connection, ids, retired=now_ns)
        theirs = connection.scalars(select(_own.id).where(_own.family_id.in_(ids), IS_SCANNED))
        reason = f"its family was retired, as more than {limit:,} were compared"
        set_state(connection, volcano_id, theirs.all(), TemplateState.DORMANT, reason)


def staleness(silence_ns: int, size: int) -> float:
    """Rank families for eviction: one of 100 events may be silent 50 times as long as a pair."""
    return max(silence_ns, 0) / max(size, 1)


def set_aside_duplicates(
    connection: Connection, volcano_id: str, span: Span, min_correlation: float
) -> None:
    """Stop each catalogue template of `span` whose event an older, active one finds this well."""
    finder = templates.alias()
    query = (
        select(_own.id, finder.c.id, detections.c.correlation)
        .select_from(
            events.join(templates, _own.event_id == events.c.id)
            .join(detections, detections.c.event_id == events.c.id)
            .join(finder, finder.c.id == detections.c.template_id)
        )
        .where(
            events.c.volcano == volcano_id,
            events.c.time.between(*span),
            _own.state == TemplateState.ACTIVE,
            _own.state_by.is_distinct_from(Authority.ANALYST),
            detections.c.kind == DetectionKind.TEMPLATE,
            detections.c.correlation >= min_correlation,
            finder.c.state == TemplateState.ACTIVE,
            finder.c.event_id.is_not(None),
            finder.c.id < _own.id,
        )
        .order_by(_own.id, finder.c.id)
    )
    gone = set()
    for template_id, finder_id, correlation in connection.execute(query).all():
        if template_id not in gone and finder_id not in gone:
            gone.add(template_id)
            reason = f"template {finder_id} finds its event at {correlation:.2f}"
            set_state(connection, volcano_id, [template_id], TemplateState.DUPLICATE, reason)
