"""`pillan import catalogue`, on both databases."""

import pytest

from pillan.model.classes import EventClass
from pillan.model.detection import DetectionKind
from pillan.model.event import Detection
from pillan.model.spans import Span
from pillan.model.time import SECOND_NS, parse_time
from pillan.store import catalogue
from pillan.store.events import editing_events
from pillan.store.history_revision import history_revision
from pillan.views.events.queries import event_detail
from tests.support.history_files import write

HEAD = "id,time,type,latitude,longitude,depth_km,ml"
A = "1,2020-01-01T00:00:10.25,LP,-38.70,-71.73,1.0,0.5"
B = "2,2020-01-01T00:00:11.50,VT,-38.71,-71.73,2.0,1.5"
C = "3,2020-01-03T12:00:00.75,LP,-38.72,-71.73,3.0,0.7"
D = "4,2020-01-05T06:00:00.10,LP,-38.72,-71.73,3.0,0.9"


@pytest.fixture
def llaima(pillan, database_url):
    pillan.set(database__url=database_url)("init", "--name", "Llaima")
    return pillan


def load(pillan, *lines, name="a.csv", head=HEAD, options=()):
    return pillan("import", "catalogue", write(pillan, name, head, *lines), *options).stdout


def revision(pillan):
    with pillan.database() as database, database.read() as connection:
        return history_revision(connection, "llaima")


def trigger(pillan, time):
    time_ns = parse_time(time)
    with (
        pillan.database() as database,
        database.write("llaima") as connection,
        editing_events(connection, "llaima", Span(time_ns, time_ns)) as timeline,
    ):
        timeline.add(Detection(DetectionKind.TRIGGER, time_ns, EventClass.UNKNOWN))


def test_twice_renamed_or_overlapping_doubles_nothing(llaima):
    assert "3 events from 2020-01-01" in load(llaima, A, B, C)
    first, before = llaima.rows("events"), revision(llaima)
    assert [(e["class"], e["magnitude"]) for e in first] == [("LP", 0.5), ("VT", 1.5), ("LP", 0.7)]
    assert "3 already stored" in load(llaima, A, B, C, name="renamed.csv")
    assert (llaima.rows("events"), revision(llaima)) == (first, before)

    assert "1 new, 1 already stored" in load(llaima, C, D)
    assert llaima.rows("events")[:3] == first
    assert revision(llaima) > before
    days = llaima.rows("rates")
    assert [day["count"] for day in days] == [2, 0, 1, 0, 1]
    assert [day["exposure"] for day in days] == [0.9999, 1, 1, 1, 0.25]


def test_a_revision_moves_events_and_keeps_their_ids(llaima):
    load(llaima, A, B, C)
    ids = [event["id"] for event in llaima.rows("events")]
    assert "2 revised" in load(llaima, A.replace("10.25", "52.00"), B, C.replace("LP", "VT"))
    events = {event["id"]: event for event in llaima.rows("events")}
    assert sorted(events) == ids
    assert (events[ids[0]]["time"], events[ids[2]]["class"]) == ("2020-01-01T00:00:52.000Z", "VT")


def test_a_forgotten_time_zone_and_deleted_lines_can_be_mended(llaima):
    load(llaima, A, B, C)
    assert "3 revised" in load(llaima, A, B, C, options=["--timezone", "UTC-4"])
    assert [event["time"][11:13] for event in llaima.rows("events")] == ["04", "04", "16"]
    assert "2 removed" in load(llaima, C, options=["--replace"])
    assert [event["time"] for event in llaima.rows("events")] == ["2020-01-03T12:00:00.750Z"]
    assert len(llaima.rows("rates")) == 1


def test_phases_add_picks_to_the_same_events_and_leave_their_classes(llaima):
    load(llaima, A, B)
    phases = [
        "# 2020 1 1 0 0 10.30 -38.70 -71.73 1.0 0.5 0 0 0 901",
        "LLA 1.25 1.0 P",
        "# 2020 1 1 0 0 11.40 -38.71 -71.73 2.0 1.5 0 0 0 902",
        "LLA 2.00 0.5 S",
    ]
    llaima("import", "catalogue", write(llaima, "phases.txt", *phases))
    events = llaima.rows("events")
    assert [event["class"] for event in events] == ["LP", "VT"]
    with llaima.database() as database, database.read() as connection:
        [line] = event_detail(connection, events[1]["id"])["detections"]
    [pick] = catalogue.picks_of(line["detail"])
    assert (pick.station, pick.phase, pick.weight) == ("LLA", "S", 0.5)
    assert pick.time_ns == parse_time("2020-01-01T00:00:11.4") + 2 * SECOND_NS


def test_lines_written_to_the_minute_stay_apart(llaima):
    lines = ["2020-01-01 00:01,LP"] * 40 + ["2020-01-01 00:01,VT"]
    load(llaima, *lines, head="time,type")
    assert "41 already stored" in load(llaima, *lines[::-1], head="time,type")
    assert "1 new" in load(llaima, *lines, lines[0], head="time,type")
    assert len(llaima.rows("events")) == 42


@pytest.mark.parametrize("line_first", [True, False])
def test_a_line_and_a_trigger_are_one_event_until_the_line_moves_away(llaima, line_first):
    steps = [lambda: trigger(llaima, "2020-01-03T12:00:03"), lambda: load(llaima, C)]
    for step in reversed(steps) if line_first else steps:
        step()
    [event] = llaima.rows("events")
    assert (event["detected_by"], event["class"]) == (["trigger", "catalogue"], "LP")
    load(llaima, C.replace("12:00:00", "12:01:00"))
    assert [each["detected_by"] for each in llaima.rows("events")] == [["trigger"], ["catalogue"]]


def test_a_bad_row_or_a_failure_half_way_stores_nothing(llaima, monkeypatch):
    good, bad = (
        write(llaima, "a.csv", HEAD, A, D),
        write(llaima, "b.csv", HEAD, C, "9,soon,LP,,,,", D),
    )
    assert "line 3" in llaima.refusal("import", "catalogue", good, bad)

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(catalogue, "mark_history_changed", interrupt)
    assert llaima.attempt("import", "catalogue", good).status == 130
    assert llaima.rows("events") == llaima.rows("rates") == []


def test_a_mistyped_year_is_named_and_does_not_make_the_present_count_as_recorded(llaima):
    said = load(llaima, A, C, D.replace("2020", "2200"))
    assert "Dated in the future: 1 event, from 2200-01-05" in said
    days = llaima.rows("rates", "--start", "2020-01-02", "--end", "2020-01-05")
    assert [row["exposure"] for row in days] == [1, 0.5, 0]


def test_a_hole_is_named_and_left_out_until_its_lines_come(llaima):
    def month(number):
        days = (f"2020-{number:02}-{day:02}" for day in range(1, 32 if number % 2 else 30))
        return [f"{day}T{hour:02}:00:00" for day in days for hour in (3, 15)]

    def unexposed_days():
        return sum(day["exposure"] == 0 for day in llaima.rows("rates"))

    lines = [each.replace("2020-01", "2019-12") for each in month(1)] + month(1)
    lines += month(2) + month(4) + month(5) + month(6)
    said = load(llaima, *lines, head="time")
    assert "31 days without a line, in 1 gap (2020-02-29 to 2020-04-01)" in said
    assert unexposed_days() == 31
    assert "not recorded" not in load(llaima, *month(3), head="time")
    assert unexposed_days() == 0
