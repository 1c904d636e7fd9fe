"""The real histories of `../shared/data/histories`, as the alert rules see them."""

import csv
import gzip
from functools import cache
from math import hypot

from pillan.alerts.history import EventRow, Events, Found, History
from pillan.model.classes import EventClass
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, parse_time, to_ns
from pillan.science.rates.bins import Coverage
from pillan.science.rates.catalogue_gaps import catalogue_coverage
from tests.support.needs import shared

_MONTSERRAT_CLASSES = {
    "r": EventClass.ROCKFALL,
    "h": EventClass.HYBRID,
    "l": EventClass.LP,
    "e": EventClass.ROCKFALL,
    "t": EventClass.VT,
    "n": EventClass.NOISE,
}


def between(start, end):
    return Span(parse_time(start), parse_time(end))


# The runs of zeros that `pillan import counts` takes as a missing record.
_PITON_UNRECORDED = between("1982-01-01", "1987-02-21"), between("2002-11-17", "2003-05-30")


def _rows(name):
    path = shared(name)
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", newline="") as file:
        return list(csv.DictReader(file))


def _source(row, *names):
    return [float(row[name]) if row.get(name) else None for name in names]


def _catalogue(rows, *unrest):
    events = Events.from_rows(rows)
    covered = catalogue_coverage(events.times_ns)
    return History(events, catalogue=covered, unrest=list(unrest))


def _located(name, *unrest):
    names = "depth_km", "magnitude", "latitude", "longitude"
    return _catalogue(
        (
            EventRow(parse_time(row["time"]), EventClass.UNKNOWN, Found.CATALOGUE, None, *source)
            for row in _rows(f"histories/{name}.csv")
            for source in [_source(row, *names)]
        ),
        *unrest,
    )


@cache
def st_helens():
    names = "depth", "magnitude", "latitude", "longitude"
    return _catalogue(
        (
            EventRow(to_ns(float(row["timestamp"])), EventClass.VT, Found.CATALOGUE, None, *source)
            for row in _rows("sthelens-2004/catalogue-pnsn.csv")
            for source in [_source(row, *names)]
            if float(row["dist"]) <= 5
        ),
        between("1980-03-15", "1986-11-01"),
        between("2004-09-23", "2008-02-01"),
    )


@cache
def vesuvius():
    return _located("vesuvius")


@cache
def flegrei():
    return _located("flegrei")


@cache
def la_palma():
    return _located("lapalma", between("2021-09-11", "2021-12-26"))


@cache
def redoubt():
    return _located("redoubt", between("2009-01-23", "2009-07-01"))


@cache
def repeaters(volcano, event_class=EventClass.UNKNOWN):
    return _catalogue(
        EventRow(parse_time(row["datetime"]), event_class, Found.CATALOGUE, int(row["Clustered"]))
        for row in _rows(f"histories/{volcano}-redpy.csv")
    )


@cache
def baker_lps():
    """Return the network's low-frequency events within 20 km of Baker. The file has each pick."""
    events = {row["evid"]: row for row in _rows("histories/pnsn-lf-picks.csv")}.values()
    return _catalogue(
        EventRow(parse_time(f"{row['event_timestamp']}:00"), EventClass.LP, Found.CATALOGUE)
        for row in events
        if hypot(float(row["lat"]) - 48.7768, 0.659 * (float(row["lon"]) + 121.8145)) <= 20 / 111.2
    )


@cache
def montserrat():
    return _catalogue(
        EventRow(parse_time(row["time"]), event_class, Found.CATALOGUE)
        for row in _rows("histories/montserrat.csv.gz")
        for event_class in [_MONTSERRAT_CLASSES.get(row["class"], EventClass.UNKNOWN)]
    )


@cache
def piton_episodes():
    """Return the eruptions and intrusions, each with its type."""
    return [
        (between(f"{row['Starting']}:00", f"{row['Ending']}:00"), row["Type"])
        for row in _rows("histories/piton/Events_hourly.txt")
    ]


@cache
def piton():
    lines = shared("histories/piton/MC3_dump_daily_total.csv").read_text("utf-8").splitlines()
    cells = (line.split(";") for line in lines if line >= "1987")
    counts = {parse_time(day[:10]) + DAY_NS: int(count) for day, count, *_ in cells}
    rows = (
        EventRow(end_ns - 1, EventClass.VT, Found.COUNTED)
        for end_ns, count in counts.items()
        for _ in range(count)
    )
    return History(
        Events.from_rows(rows),
        counted=Coverage([Span(min(counts) - DAY_NS, max(counts))]) - Coverage(_PITON_UNRECORDED),
        unrest=[span for span, _ in piton_episodes()],
    )
