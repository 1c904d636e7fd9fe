"""When each family was active, and a family's members as columns."""

import numpy as np
from sqlalchemy import Connection, select
from typing_extensions import TypedDict

from pillan.alerts.history import NO_FAMILY
from pillan.alerts.stored_events import cached_events
from pillan.model.arrays import Floats, Integers
from pillan.model.spans import Span
from pillan.model.time import SECOND_NS, format_time
from pillan.queries.columns import figures, spread, unix_seconds
from pillan.queries.periods import bin_width_ns
from pillan.science.rates.bins import bin_edges
from pillan.store.tables import events, families
from pillan.views.families.queries import LISTED_FAMILIES, FamilyRow, family_row, listed_family

MAX_POINTS, MAX_FAMILIES = 2000, 500


class Occurrence(FamilyRow):
    events: int
    """In the span."""
    bins: list[int]
    """The places of the bins in which it had events, counted from `first_bin_s`."""
    counts: list[int]


class IndexPoints(TypedDict):
    """Members of families, evenly thinned to 2,000."""

    events: list[int]
    families: list[int]
    times_s: list[float]
    frequency_index: list[float | None]


class Occurrences(TypedDict):
    start: str
    end: str
    first_bin_s: float
    bin_s: int
    lp_below: float
    active: int
    """How many families had an event in the span. `families` holds the busiest."""
    families: list[Occurrence]
    points: IndexPoints


class Members(TypedDict):
    """Evenly thinned to 2,000. An interval is from the member before, shown or not."""

    family: int
    size: int
    events: list[int]
    times_s: list[float]
    interval_s: list[float | None]
    amplitude_ratio: list[float | None]
    """Over its template's."""
    magnitude: list[float | None]
    correlation: list[float | None]
    frequency_index: list[float | None]


def occurrences(
    connection: Connection, volcano_id: str, span: Span, limit: int, lp_below: float
) -> Occurrences:
    cached, width_ns = cached_events(connection, volcano_id).within(span), bin_width_ns(span)
    places = np.flatnonzero(cached.families != NO_FAMILY)
    owners, first_bin_ns = cached.families[places], int(bin_edges(span, width_ns)[0])
    bins = (cached.times_ns[places] - first_bin_ns) // width_ns
    ids, sizes = np.unique(owners, return_counts=True)
    busiest = ids[np.argsort(-sizes, kind="stable")[:limit]].tolist()
    rows: list[Occurrence] = []
    for row in connection.execute(LISTED_FAMILIES.where(families.c.id.in_(busiest))):
        own, counts = np.unique(bins[owners == row.id], return_counts=True)
        rows.append(
            {
                **listed_family(row),
                "events": int(counts.sum()),
                "bins": own.tolist(),
                "counts": counts.tolist(),
            }
        )
    shown = places[spread(len(places), MAX_POINTS)]
    [indices] = _columns(connection, cached.ids[shown], "frequency_index")
    return {
        "start": format_time(span.start_ns),
        "end": format_time(span.end_ns),
        "first_bin_s": first_bin_ns / SECOND_NS,
        "bin_s": width_ns // SECOND_NS,
        "lp_below": lp_below,
        "active": len(ids),
        "families": sorted(rows, key=lambda row: (-row["events"], row["id"])),
        "points": {
            "events": cached.ids[shown].tolist(),
            "families": cached.families[shown].tolist(),
            "times_s": unix_seconds(cached.times_ns[shown]),
            "frequency_index": figures(indices),
        },
    }


def members(connection: Connection, family_id: int) -> Members:
    family = family_row(connection, family_id)
    cached = cached_events(connection, family["volcano"])
    places = np.flatnonzero(cached.families == family["id"])
    intervals_s = np.append(np.nan, np.diff(cached.times_ns[places]) / SECOND_NS)
    shown = spread(len(places), MAX_POINTS)
    ids = cached.ids[places[shown]]
    relative, correlations, indices = _columns(
        connection, ids, "relative_magnitude", "correlation", "frequency_index"
    )
    return {
        "family": family["id"],
        "size": len(places),
        "events": ids.tolist(),
        "times_s": unix_seconds(cached.times_ns[places[shown]]),
        "interval_s": figures(intervals_s[shown]),
        "amplitude_ratio": figures(10**relative, 3),
        "magnitude": figures(cached.magnitudes[places[shown]]),
        "correlation": figures(correlations),
        "frequency_index": figures(indices),
    }


def _columns(connection: Connection, ids: Integers, *names: str) -> Floats:
    """Return a row for each named column, in the order of `ids`."""
    query = select(events.c.id, *(events.c[name] for name in names))
    rows = connection.execute(query.where(events.c.id.in_(ids.tolist())))
    found = {key: rest for key, *rest in rows}
    return np.array([found[key] for key in ids.tolist()], np.float64).reshape(-1, len(names)).T
