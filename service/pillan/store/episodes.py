"""Episodes of inflation, and periods of unrest."""

from collections.abc import Sequence
from dataclasses import astuple

from sqlalchemy import Connection, select

from pillan.model.episode import Episode, EpisodeKind
from pillan.model.spans import Span, clip, merge
from pillan.store.columns import as_stored
from pillan.store.history_revision import mark_history_changed
from pillan.store.span_sets import ALWAYS
from pillan.store.tables.history import episodes
from pillan.store.tally import Tally

_COLUMNS = ("start_time", "end_time", "label", "station", "displacement_mm", "error_mm")


def stored_episodes(
    connection: Connection, volcano_id: str, kind: EpisodeKind = EpisodeKind.INFLATION
) -> dict[int, Episode]:
    """Return them in time order, by id."""
    query = select(episodes.c.id, *(episodes.c[name] for name in _COLUMNS))
    query = query.filter_by(volcano=volcano_id, kind=kind.value)
    query = query.order_by(episodes.c.start_time, episodes.c.id)
    return {row_id: Episode(*values) for row_id, *values in connection.execute(query)}


def read_unrest(connection: Connection, volcano_id: str) -> list[Span]:
    periods = stored_episodes(connection, volcano_id, EpisodeKind.UNREST).values()
    return merge(each.span(ALWAYS.end_ns) for each in periods)


def store_episodes(
    connection: Connection,
    volcano_id: str,
    given: Sequence[Episode],
    kind: EpisodeKind = EpisodeKind.INFLATION,
    *,
    replace_all: bool = False,
) -> Tally:
    """Store episodes. Each revises one that it overlaps, of the same GNSS station or of none."""
    fresh = dict.fromkeys(map(_as_stored, given))
    stored = stored_episodes(connection, volcano_id, kind)
    known = set(stored.values())
    others = {row_id: each for row_id, each in stored.items() if each not in fresh}
    tally = Tally(unchanged=len(known & fresh.keys()))
    superseded: set[int] = set()
    for episode in (each for each in fresh if each not in known):
        row = dict(zip(_COLUMNS, astuple(episode), strict=True))
        if old_ids := [row_id for row_id, old in others.items() if _revises(episode, old, kind)]:
            connection.execute(episodes.update().filter_by(id=old_ids[0]), row)
            superseded.update(old_ids)
            del others[old_ids[0]]
            tally.revised += 1
        else:
            connection.execute(episodes.insert(), row | {"volcano": volcano_id, "kind": kind.value})
            tally.new += 1
    for row_id in others.keys() if replace_all else superseded & others.keys():
        connection.execute(episodes.delete().filter_by(id=row_id))
        tally.removed += 1
    if tally.changed:
        mark_history_changed(connection, volcano_id)
    return tally


def _as_stored(episode: Episode) -> Episode:
    start_ns, end_ns, *rest = astuple(episode)
    return Episode(as_stored(start_ns), end_ns and as_stored(end_ns), *rest)


def _revises(new: Episode, old: Episode, kind: EpisodeKind) -> bool:
    if kind is EpisodeKind.UNREST and (new.label or "").lower() != (old.label or "").lower():
        # An intrusion may lie within an eruption, and both are kept.
        return new.start_ns == old.start_ns and (not old.label or new.end_ns == old.end_ns)
    # One that was left open ends where a later one begins, and is not replaced by it.
    overlap = clip([old.span(old.start_ns + 1)], new.span(ALWAYS.end_ns))
    return new.station == old.station and bool(overlap)
