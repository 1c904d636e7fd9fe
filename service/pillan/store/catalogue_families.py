"""The families that an imported catalogue names, such as REDPy's.

They have no stack, so the detector's events are never compared with them.
"""

from collections import Counter
from collections.abc import Iterable

from sqlalchemy import Connection, bindparam, func, select

from pillan.model.event import Authority
from pillan.store.tables import events, families

_own = families.c


def family_ids(
    connection: Connection,
    volcano_id: str,
    names: Iterable[str],
    shared: Counter[tuple[str, int]],
) -> dict[str, int]:
    """Return the id for each of an import's family names, and create the families that are new.

    `shared` counts the import's lines by their name and by the family that they are stored in. A
    family is known by its members first, since a new run of REDPy numbers them anew and an
    analyst's label must stay with the events. If none has changed its name, names count too.
    """
    query = select(_own.id, _own.source_name).where(_own.source_name.is_not(None))
    rows = connection.execute(query.where(_own.volcano == volcano_id).order_by(_own.id))
    stored: dict[int, str] = {row.id: row.source_name for row in rows}
    ids: dict[str, int] = {}
    taken: set[int] = set()
    for (name, family_id), _ in shared.most_common():
        if name not in ids and family_id not in taken:
            ids[name] = family_id
            taken.add(family_id)
    renamed = [{"row_id": e, "source_name": name} for name, e in ids.items() if stored[e] != name]
    if renamed:
        connection.execute(families.update().where(_own.id == bindparam("row_id")), renamed)
    by_name = {} if renamed else {name: e for e, name in stored.items() if e not in taken}
    found = families.insert().values(volcano=volcano_id).returning(_own.id)
    for name in names:
        if name not in ids:
            known = by_name.get(name)
            ids[name] = known or connection.execute(found, {"source_name": name}).scalar_one()
    return ids


def class_families(connection: Connection, volcano_id: str) -> None:
    """Give each imported family its members' commonest class, unless an analyst gave it one."""
    query = (
        select(_own.id, _own.event_class, events.c.event_class)
        .join_from(families, events, events.c.family_id == _own.id)
        .where(
            _own.volcano == volcano_id,
            _own.source_name.is_not(None),
            _own.class_by.is_distinct_from(Authority.ANALYST.value),
        )
        .group_by(_own.id, _own.event_class, events.c.event_class)
        .order_by(func.count(), events.c.event_class)
    )
    commonest = {row_id: (former, name) for row_id, former, name in connection.execute(query)}
    rows = [{"row_id": key, "event_class": b} for key, (a, b) in commonest.items() if a != b]
    if rows:
        connection.execute(families.update().where(_own.id == bindparam("row_id")), rows)
