"""The P and S picks of events."""

from collections.abc import Iterable

from sqlalchemy import Connection, select

from pillan.location.tables import picks
from pillan.model.catalogue import Pick
from pillan.model.event import Authority
from pillan.store.conditions import among

PICKER = "picker"
_RANK: dict[str, int] = {Authority.ANALYST: 2, Authority.CATALOGUE: 1}


def store_picks(connection: Connection, event_id: int, found: Iterable[Pick], by: str) -> None:
    """Replace the event's picks by this author. `Pick.channel` is a whole channel id here."""
    connection.execute(picks.delete().filter_by(event_id=event_id, by=by))
    rows = {
        (each.station, each.phase): {"event_id": event_id, "by": by, "time": each.time_ns}
        | {
            name: getattr(each, name)
            for name in ("station", "phase", "channel", "error_s", "weight")
        }
        for each in found
    }
    if rows:
        connection.execute(picks.insert(), list(rows.values()))


def read_picks(
    connection: Connection, event_ids: Iterable[int], by: Iterable[str] | None = None
) -> dict[int, list[Pick]]:
    """Return each event's picks, one for a station and phase.

    An analyst's comes before a catalogue's, and that before the picker's. A weight of 0 marks
    a pick that the location left out.
    """
    query = select(picks) if by is None else select(picks).where(picks.c.by.in_(list(by)))
    best: dict[int, dict[tuple[str, str], Pick]] = {}
    for some in among(picks.c.event_id, event_ids):
        rows = connection.execute(query.where(some))
        for row in sorted(rows, key=lambda each: _RANK.get(each.by, 0)):
            best.setdefault(row.event_id, {})[row.station, row.phase] = Pick(
                row.station, row.phase, row.time, row.channel, row.error_s, row.weight
            )
    return {key: sorted(each.values(), key=lambda pick: pick.time_ns) for key, each in best.items()}
