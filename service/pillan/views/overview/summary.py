"""What a span holds, in sentences, for the end of `process` and `jobs`."""

from sqlalchemy import Connection, func, select

from pillan.model.classes import LOCAL_CLASSES
from pillan.model.spans import Span
from pillan.model.wording import counted
from pillan.store.conditions import IS_COUNTABLE, IS_LOCAL, during
from pillan.store.tables import events
from pillan.views.overview.volcanoes import count_by_class


def summarise(connection: Connection, volcano_id: str, span: Span) -> list[str]:
    counts, columns = count_by_class(connection, volcano_id, span), events.c
    inside = during(events, volcano_id, span)
    local = (inside, IS_COUNTABLE, IS_LOCAL)
    triggered, matched, picked = (
        connection.execute(select(func.count()).where(*conditions)).scalar_one()
        for conditions in (
            (*local, columns.triggered),
            (*local, columns.matched, ~columns.triggered, ~columns.catalogued),
            (inside, ~columns.withdrawn, columns.single_station),
        )
    )
    by_family = select(func.count()).where(*local, columns.family_id.is_not(None))
    sizes = connection.scalars(by_family.group_by(columns.family_id)).all()
    total = counts.pop("all")
    lines = [f"{counted(total, 'event')}: {triggered:,} triggered, {matched:,} by templates alone."]
    own = [f"{n:,} {name}" for name, n in counts.items() if name in LOCAL_CLASSES]
    apart = [counted(n, f"{name} event") for name, n in counts.items() if name not in LOCAL_CLASSES]
    apart += [counted(picked, "single-station LP event")] if picked else []
    if own:
        lines.append(f"By class: {', '.join(own)}.")
    if sizes:
        lines.append(f"{counted(len(sizes), 'family', 'families')}, the largest of {max(sizes):,}.")
    if apart:
        lines.append(f"Apart from these, {', '.join(apart)}.")
    return lines
