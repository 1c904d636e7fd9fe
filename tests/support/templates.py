"""Simulated earthquakes at chosen times, and a catalogue of some of them with picks."""

import csv

from sqlalchemy import select

from pillan.model.classes import EventClass
from pillan.model.spans import Span
from pillan.model.time import SECOND_NS, parse_time, to_datetime, to_ns
from pillan.simulate.tape import write_miniseed
from pillan.simulate.volcano import Scenario, SimulatedEvent, SimulatedVolcano
from pillan.store.schema import metadata

START_NS = parse_time("2020-03-01T06:00:00Z")


def at(seconds):
    return START_NS + to_ns(seconds)


def volcano_with(*events):
    """Each event is its seconds after `START_NS`, its family and its strength."""
    planted = tuple(SimulatedEvent(at(s), EventClass.LP, *rest) for s, *rest in events)
    return SimulatedVolcano(seed=3, scenario=Scenario(8, 0, 0, gaps=False, planted=planted))


def span_of(first_s, last_s):
    return Span(at(first_s), at(last_s))


def write_files(pillan, volcano, first_s, last_s, name="files"):
    write_miniseed(volcano, span_of(first_s, last_s), pillan.folder / name)
    return name


def import_lines(pillan, volcano, *lines):
    """Each line has its first onset in `s`, and may have `travel_s`, `stations`, `class`, `ml`."""
    with (
        (pillan.folder / "events.csv").open("w", newline="") as events,
        (pillan.folder / "picks.csv").open("w", newline="") as picks,
    ):
        events, picks = csv.writer(events), csv.writer(picks)
        events.writerow(["time", "class", "ml"])
        picks.writerow(["event_time", "station", "phase", "time"])
        for line in lines:
            origin = to_datetime(at(line["s"] - line.get("travel_s", 1))).isoformat()
            events.writerow([origin, line.get("class", ""), line.get("ml", "")])
            for channel in volcano.channels()[: line.get("stations")]:
                pick = to_datetime(at(line["s"])).isoformat()
                picks.writerow([origin, channel.split(".")[1], "P", pick])
    pillan("import", "catalogue", "events.csv", "picks.csv")


def event_near(rows, seconds):
    [row] = [each for each in rows if abs(parse_time(each["time"]) - at(seconds)) < 3 * SECOND_NS]
    return row


def dump(database):
    """Every row, but for the counter that each transaction raises."""
    with database.read() as connection:
        return {
            name: sorted(map(repr, connection.execute(select(table))))
            for name, table in metadata.tables.items()
            if name != "volcanoes"
        }
