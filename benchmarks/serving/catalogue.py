"""Ten simulated years of one volcano, written straight into the tables."""

import numpy as np
from sqlalchemy import text

from benchmarks.serving import measures
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS, parse_time
from pillan.store import progress, tables
from pillan.store.families import resize_families
from pillan.store.provenance import provenance_id
from pillan.store.span_sets import SpanSet
from pillan.store.tables.alerts import alerts
from pillan.store.tables.amplitudes import amplitudes
from pillan.store.tables.history import weather
from pillan.store.tables.review import edits

EVENTS, FAMILIES, ALERTS, EDITS, AMPLITUDES = 1_000_000, 3000, 3000, 20_000, 100_000
SPAN = Span(parse_time("2010-01-01"), parse_time("2020-01-01"))
VOLCANO = "llaima"

_SHARES = {"LP": 0.8, "VT": 0.15, "noise": 0.0499, "explosion": 0.0001}
_EVENT_COLUMNS = """volcano time event_class class_by frequency_index triggered matched catalogued
    single_station withdrawn stations family_id correlation magnitude
    latitude longitude depth_km""".split()  # noqa: SIM905


def fill(database) -> None:
    rng = np.random.default_rng(7)
    own = {"volcano": VOLCANO}
    with database.write(VOLCANO) as connection:
        made = own | {"provenance_id": provenance_id(connection, {})}
        past = {"event_class": "LP", "retired": SPAN.end_ns}  # they have no stacks to match
        connection.execute(tables.families.insert(), [own | past] * FAMILIES)
        resize_families(connection, _insert_events(connection, rng))
        SpanSet(connection, tables.exposure, **own, source="detector").add([SPAN])
        progress.move_cursor(connection, VOLCANO, SPAN.end_ns)
        for table, rows in (
            (weather, (own | _weather(rng, each) for each in range(*SPAN, HOUR_NS))),
            (alerts, (made | _alert(each) for each in measures.spread(SPAN, ALERTS))),
            (edits, (own | _edit(k, each) for k, each in enumerate(measures.spread(SPAN, EDITS)))),
            (amplitudes, (made | _amplitude(k) for k in range(AMPLITUDES))),
        ):
            connection.execute(table.insert(), list(rows))
        measures.fill(connection, rng, SPAN, FAMILIES, made)
        if not database.is_sqlite:  # as its autovacuum would have
            connection.execute(text("ANALYZE"))


def _insert_events(connection, rng) -> dict[int, int]:
    """Return each family's size. The driver's own bulk path keeps this to seconds."""
    days = np.arange(SPAN.duration_ns // DAY_NS)
    season = 1 + 0.5 * np.cos(2 * np.pi * days / 365.25)
    times_us = rng.choice(days, EVENTS, p=season / season.sum()) * (DAY_NS // 1000)
    times_us = np.sort(times_us + rng.integers(DAY_NS // 1000, size=EVENTS)) + SPAN.start_ns // 1000
    classes = rng.choice(list(_SHARES), EVENTS, p=list(_SHARES.values()))
    in_family = (classes == "LP") & (rng.random(EVENTS) < 0.7)
    families = np.where(in_family, 1 + (FAMILIES * rng.random(EVENTS) ** 3).astype(int), 0)
    is_sqlite = connection.dialect.name == "sqlite"
    stamps = np.datetime_as_string(times_us.astype("M8[us]")).tolist()
    drawn = (classes, families, rng.random(EVENTS), rng.exponential(0.43, EVENTS).round(2) - 1)
    places = rng.normal((-38.69, -71.73, 3), (0.02, 0.02, 4), (EVENTS, 3)).round(5).T
    rows = (
        (
            *(VOLCANO, stamp.replace("T", " ") + "Z" * (not is_sqlite), name),
            "analyst" if k < 0.9 * EVENTS else "frequency_index",  # the queue is the last tenth
            *(round(share - 1, 3), share < 0.6, share >= 0.6 or family > 0),
            *(share < 0.002, False, False),
            *(6, family or None, round(0.7 + 0.3 * share, 4) if family else None, magnitude),
            *(place if share < 0.3 else (None, None, None)),
        )
        for k, (stamp, name, family, share, magnitude, *place) in enumerate(
            zip(stamps, *(each.tolist() for each in (*drawn, *places)), strict=True)
        )
    )
    cursor, names = connection.connection.cursor(), ", ".join(_EVENT_COLUMNS)
    indexes = list(tables.events.indexes)
    if is_sqlite:  # its planner breaks ties by their order, so that stays the migrations'
        made = connection.scalars(text("SELECT name FROM sqlite_master ORDER BY rowid")).all()
        indexes.sort(key=lambda index: made.index(index.name))
    for index in indexes:
        index.drop(connection)
    if is_sqlite:
        cursor.execute("PRAGMA cache_size=-400000")
        marks = ", ".join("?" * len(_EVENT_COLUMNS))
        cursor.executemany(f"INSERT INTO events ({names}) VALUES ({marks})", rows)
    else:
        cursor.execute("SET LOCAL session_replication_role = replica")  # no check of each key
        with cursor.copy(f"COPY events ({names}) FROM STDIN") as copy:
            for row in rows:
                copy.write_row(row)
        cursor.execute("ANALYZE events")
    for index in indexes:
        index.create(connection)
    return dict(enumerate(np.bincount(families).tolist()[1:], start=1))


def _weather(rng, time_ns: int) -> dict:
    season_c = 8 * np.cos(2 * np.pi * (time_ns - SPAN.start_ns) / (365.25 * DAY_NS))
    return {
        "station": "hut",
        "modelled": False,
        "time": time_ns,
        "start_time": time_ns - HOUR_NS,
        "end_time": time_ns,
        "temperature_c": round(season_c + rng.normal(5, 3), 1),
        "precipitation_mm": round(rng.exponential(0.2), 1),
        "wind_speed_m_s": round(rng.exponential(4), 1),
    }


def _alert(time_ns: int) -> dict:
    return {
        "rule": "lp-rate",
        "level": "advisory",
        "opened": time_ns,
        "closed": time_ns + HOUR_NS,
        "observed": 40,
        "message": "Simulated.",
        "provisional": False,
        "historical": False,
    }


def _edit(number: int, time_ns: int) -> dict:
    return {
        "time": time_ns,
        "author": "simulated",
        "action": "edit",
        "event_id": number + 1,
        "former": {"class": "VT"},
        "new": {"class": "LP"},
        "events": 1,
        "note": "Simulated.",
    }


def _amplitude(number: int) -> dict:
    return {
        "time": SPAN.end_ns - (AMPLITUDES - number) // 8 * MINUTE_NS,
        "channel": f"XX.S{number % 8}..HHZ",
        "clean_s": 60,
        "clipped_s": 0,
        "rsam_counts": 50,
    }
