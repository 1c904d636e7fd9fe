"""Histories for the alert rules: real catalogues, and simulated ones."""

import csv
from datetime import timedelta, timezone

import numpy as np

from pillan.alerts.history import EventRow, Events, Found, History
from pillan.model.classes import EventClass
from pillan.model.time import parse_time, to_ns
from pillan.science.rates.bins import Coverage
from pillan.science.rates.catalogue_gaps import catalogue_coverage
from pillan.simulate.history import UTC_OFFSET_H
from tests.support.needs import shared


def read_csv(name):
    with shared(name).open(newline="") as file:
        return list(csv.DictReader(file))


def rows_of(times_ns, found=Found.TRIGGER, event_class=EventClass.LP, family=None):
    return [
        EventRow(time_ns, event_class, found, family) for time_ns in np.asarray(times_ns).tolist()
    ]


def bare_catalogue(lines):
    events = Events.from_rows(EventRow(*line, Found.CATALOGUE) for line in lines)
    return History(events, catalogue=catalogue_coverage(events.times_ns))


def st_helens(nearest_km=0, farthest_km=5):
    return bare_catalogue(
        (to_ns(float(row["timestamp"])), EventClass.VT)
        for row in read_csv("sthelens-2004/catalogue-pnsn.csv")
        if nearest_km <= float(row["dist"]) <= farthest_km
    )


def redoubt():
    classes = {"lp": EventClass.LP, "le": EventClass.VT, "ot": EventClass.UNKNOWN}
    return bare_catalogue(
        (parse_time(row["Time UTC"].replace("/", "-")), classes[row["Typ"]])
        for row in read_csv("redoubt-2009/catalogue-avo.csv")
    )


def gorner():
    rows = read_csv("gorner-2007/events.csv")
    return bare_catalogue((parse_time(row["time"]), EventClass.ICEQUAKE) for row in rows)


def catalogued(simulated):
    return History(
        Events.from_rows(rows_of(simulated.times_ns, Found.CATALOGUE)),
        catalogue=Coverage([simulated.span]),
        weather=simulated.weather,
        zone=timezone(timedelta(hours=UTC_OFFSET_H)),
    )
