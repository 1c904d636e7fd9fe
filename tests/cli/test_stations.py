"""The listings and the mute, on simulated data."""

import time
from dataclasses import replace

import pytest

from pillan.formats.miniseed import encode
from pillan.model.health import ClockFault
from pillan.model.time import SECOND_NS
from pillan.simulate.llaima import STATIONS
from pillan.simulate.scenario import Shaking
from pillan.simulate.volcano import Scenario, SimulatedVolcano
from pillan.store.clock_faults import store_clock_faults
from pillan.store.feed_status import FeedState, LastPacket, report_feeds
from tests.support.serving import served
from tests.support.shaken import minute_of, minutes, spoilt

LIVELY = Scenario(1, 30, 0, median_strength=15, strength_spread=1.2, gaps=False)
VOLCANO = SimulatedVolcano(STATIONS[:4], seed=4, scenario=LIVELY)
AGU, CON, CRU, MO2 = VOLCANO.channels()


def process(pillan, segments):
    path = pillan.folder / "more.mseed"
    path.write_bytes(b"".join(record for each in segments for record in encode(each)))
    pillan("process", path)


@pytest.fixture
def project(pillan):
    pillan("init", "--name", "Llaima")
    return pillan


def by_id(project, *options):
    return {row["id"]: row for row in project.rows("channels", *options)}


def counts(project, start, end):
    rows = project.rows("events", "--class", "all")
    return {row["stations"] for row in rows if start < minute_of(row["time"]) < end}


def test_a_mute_holds_for_triggers_and_matches_until_it_is_ended(project, database_url):
    project.set(database__url=database_url)
    process(project, VOLCANO.segments(minutes(0, 8)))
    said = project("mute", "agu", "--reason", "Cattle", "--by", "Ana").stdout
    assert said == "XX.AGU is muted from 2020-03-01T12:09:00.000Z.\n"
    assert "already muted by Ana" in project.refusal("mute", "XX.AGU", "--reason", "Again")
    assert "the mutes are on XX.AGU" in project.refusal("unmute", AGU)
    row = by_id(project)[AGU]
    assert (row["state"], row["in_detection"]) == ("muted", False)
    assert row["detail"].startswith("muted by Ana at ")
    process(project, VOLCANO.segments(minutes(8, 16)))
    project("unmute", "AGU", "--by", "Luis", "--reason", "Fenced")
    assert by_id(project)[AGU]["in_detection"]
    process(project, VOLCANO.segments(minutes(16, 24)))
    assert [counts(project, *each) for each in [(0, 8), (9, 17), (17.2, 24)]] == [{4}, {3}, {4}]
    with served(project) as web:
        during = next(e for e in project.rows("events") if 10 < minute_of(e["time"]) < 16)
        detections = web.get(f"events/{during['id']}").json()["detections"]
        assert {each["kind"] for each in detections} == {"trigger", "template"}
        assert AGU not in {c["channel"] for each in detections for c in each["detail"]["channels"]}
        (row,) = web.get("mutes").json()["items"]
    assert project.rows("mutes") == [row]
    words = [row[name] for name in ("muted_by", "reason", "unmuted_by", "unmute_reason")]
    assert words == ["Ana", "Cattle", "Luis", "Fenced"]
    assert (minute_of(row["start"]), minute_of(row["end"])) == (9, 17)


def test_a_mute_of_the_past_takes_effect_with_the_next_jobs(project):
    process(project, VOLCANO.segments(minutes(0, 10)))
    outcome = project("mute", CON, "--reason", "Serviced", "--start", "2020-03-01T12:04")
    assert "pillan jobs" in outcome.stdout
    project("jobs")
    assert (counts(project, 0, 3.8), counts(project, 4, 10)) == ({4}, {3})
    assert by_id(project)[CON]["availability"] == 1
    assert "did you mean XX.CRU..HHZ?" in project.refusal("mute", "XX.CRU.HHZ", "--reason", "x")
    assert "needs a reason" in project.refusal("mute", CRU, "--reason", " ")
    assert "500 characters" in project.refusal("mute", CRU, "--reason", "x" * 501)
    assert len(project.rows("mutes")) == 1


def test_a_wrong_clock_a_flat_line_and_a_lost_station_are_listed_and_alerted(project, database_url):
    project.set(database__url=database_url, rules__station_after_min=5)
    volcano = SimulatedVolcano(STATIONS[:6], seed=4, scenario=LIVELY)
    *_, flat, lost = volcano.channels()
    process(project, volcano.segments(minutes(-15, 0)))
    later = {each.channel: each for each in volcano.segments(minutes(0, 70))}
    later[CON] = replace(later[CON], start_ns=later[CON].start_ns + 3 * SECOND_NS // 2)
    later[flat] = spoilt(later[flat], minutes(20, 70), lambda old: 0 * old)
    later[lost] = later[lost].between(*minutes(0, 40))
    process(project, later.values())
    rows = by_id(project)
    faults = {key: (row["faults"], row["in_detection"]) for key, row in rows.items()}
    assert faults == dict.fromkeys([AGU, CRU, MO2], ([], True)) | {
        CON: (["clock"], True),  # too few sound stations are left to spare it
        flat: (["flat"], False),
        lost: (["missing"], False),
    }
    assert [rows[key]["clock_offset_s"] for key in (AGU, CON)] == pytest.approx([0, 1.5], abs=0.03)
    assert by_id(project, "--end", "2020-03-01T12:15")[flat]["faults"] == []
    (alert,) = project.rows("alerts", "--rule", "station")
    assert (minute_of(alert["opened"]), alert["observed"]) == (25, 3)
    assert alert["message"].startswith(f"{CON} has a clock that is off")

    now_ns, leads_s = time.time_ns(), {AGU: -3, CON: -3, CRU: -300, MO2: 40, flat: -4}
    arrivals = {key: LastPacket(now_ns + each * SECOND_NS, now_ns) for key, each in leads_s.items()}
    with project.database() as database, database.write() as connection:
        report_feeds(connection, {"127.0.0.1:9": FeedState(True, "")}, arrivals, now_ns)
    states = [row["state"] for row in project.set(seedlink__servers="127.0.0.1:9").rows("channels")]
    assert states == ["ok", "clock", "late", "dead", "silent", "clock"]


def test_a_clock_that_is_measured_to_be_off_leaves_detection_from_then_on(project):
    volcano = SimulatedVolcano(STATIONS[:5], seed=4, scenario=replace(LIVELY, lp_per_hour=60))
    segments = {each.channel: each for each in volcano.segments(minutes(45, 70))}
    early, late = (segments[CON].between(*each) for each in (minutes(45, 52), minutes(52, 70)))
    del segments[CON]
    process(project, [*segments.values(), early, replace(late, start_ns=late.start_ns + SECOND_NS)])
    row = by_id(project)[CON]
    assert (row["faults"], row["in_detection"]) == (["clock"], False)
    assert (counts(project, 45, 52), counts(project, 61.1, 70)) == ({5}, {4})


def test_the_routes_give_what_the_commands_give(project, database_url):
    project.set(database__url=database_url, tremor__min_minutes=3)
    scenario = Scenario(1, 0, 0, gaps=False, shakings=(Shaking(minutes(1, 9), 10),))
    process(project, SimulatedVolcano(STATIONS[:3], scenario=scenario).segments(minutes(-21, 21)))
    with served(project) as web:
        for route, command, count in [
            ("amplitudes", ["amplitudes"], 3 * 42),
            ("amplitudes?channel=con", ["amplitudes", "--channel", CON], 42),
            ("amplitudes/network", ["amplitudes", "--network"], 2),
            ("tremor", ["tremor"], 1),
            ("tremor?start=2020-03-01T12:10", ["tremor", "--start", "2020-03-01T12:10"], 0),
        ]:
            rows = project.rows(*command)
            assert (web.get(f"{route}").json()["items"], len(rows)) == (rows, count)
        page = web.get("amplitudes?limit=100").json()
        assert len(web.get(f"amplitudes?cursor={page['next']}").json()["items"]) == 26
        assert web.get("amplitudes?channel=%25").is_client_error


def test_old_minutes_are_deleted_and_their_hour_stays(project):
    project.set(amplitude__keep_days=2, matching__enabled="false")
    quiet = SimulatedVolcano(STATIONS[:3], scenario=Scenario(0, 0, 0, gaps=False))
    process(project, quiet.segments(minutes(0, 21)))
    process(project, quiet.segments(minutes(3 * 1440 - 2, 3 * 1440 + 2)))
    assert len(project.rows("amplitudes")) == 3 * 4
    assert minute_of(project.rows("amplitudes", "--network")[0]["time"]) == 0


def test_an_arrestor_must_be_a_station(project):
    project.set(volcanoes__llaima__stations='[{"id": "XX.AGU"}]', tremor__arrestor="FAR")
    assert "FAR should be one of the stations" in project.refusal("tremor")


def test_samples_that_are_set_aside_open_the_alert_as_a_clock_fault(project):
    project.set(rules__station_after_min=5)
    with project.database() as database, database.write() as connection:
        store_clock_faults(connection, [ClockFault(AGU, minutes(2, 3), 90 * SECOND_NS, True)])
    quiet = SimulatedVolcano(STATIONS[:4], scenario=Scenario(0, 0, 0, gaps=False))
    first, *others = quiet.segments(minutes(0, 11))
    process(project, [first.between(*minutes(0, 2)), *others])
    (alert,) = project.rows("alerts", "--rule", "station")
    assert alert["message"].startswith(f"{AGU} has a clock that is off")
