"""The `templates` commands on a simulated volcano."""

import shutil

import obspy
import pytest

from pillan.jobs.templates import scanning
from tests.support.serving import served
from tests.support.templates import dump, event_near, import_lines, volcano_with, write_files

VOLCANO = volcano_with((150, 0, 30), (200, 0, 20), (250, 0, 1.2), (300, 1, 30), (350, 1, 1.2))
HOUR_S = 3600


@pytest.fixture
def project(pillan):
    pillan("init", "--name", "Llaima")
    write_files(pillan, VOLCANO, 0, 400)
    return pillan


def scanned(pillan, *lines):
    import_lines(pillan, VOLCANO, *lines)
    pillan("templates", "add", "files")
    pillan("templates", "scan", "files")
    return pillan.rows("events")


def test_only_a_close_match_takes_an_analysts_class(project, database_url):
    project.set(database__url=database_url)
    events = scanned(project, {"s": 150, "class": "icequake", "ml": 1.0})
    own, close, weak = (event_near(events, each) for each in (150, 200, 250))
    assert len(events) == 3
    assert weak["correlation"] < 0.8 < close["correlation"]
    assert [(each["class"], each["source_label"]) for each in (close, weak)] == [
        ("icequake", "icequake"),
        ("LP", None),
    ]
    assert close["relative_magnitude"] == pytest.approx(-0.176, abs=0.02)  # log10(20 / 30)
    assert close["magnitude"] == pytest.approx(1 + close["relative_magnitude"])
    # A template's own event repeats nothing.
    assert project.rows("events", "--repeaters") == [close]
    assert project.rows("events", "--no-repeaters") == [own, weak]
    assert project.rows("events", "--template", close["template"]) == events


def test_a_deep_event_and_its_own_match_are_one(project):
    events = scanned(project, {"s": 300, "travel_s": 12})
    assert [each["detected_by"] for each in events] == [["template", "catalogue"], ["template"]]
    project("process", "files")
    assert event_near(project.rows("events"), 300)["id"] == events[0]["id"]


def test_a_duplicate_is_set_aside_unless_a_person_wants_it(project, database_url):
    project.set(database__url=database_url)
    scanned(project, {"s": 150}, {"s": 200}, {"s": 300})
    first, second, third = project.rows("templates")
    assert [each["state"] for each in (first, second, third)] == ["active", "duplicate", "active"]
    assert second["reason"].startswith(f"template {first['id']} finds its event at ")
    project("templates", "enable", second["id"])
    project("templates", "scan")
    rows = project.rows("templates", "cross-detection")
    assert [each["found_by"] for each in rows] == [second["id"], first["id"], None]
    assert "66.7% (2 of 3)" in project("templates", "cross-detection").stderr


def test_unfit_templates_are_left_out_and_the_rest_carry_on(project):
    lines = {"s": 100}, {"s": 150, "stations": 2}, {"s": 300}, {"s": 900}
    import_lines(project, VOLCANO, *lines)
    outcome = project("templates", "add", "files")
    assert "1 added and 3 left out" in outcome.stdout
    assert [each["reason"] for each in project.rows("templates")] == [
        "its SNR reaches 2 at 0 stations, and a template needs 5",
        "it has picks and unbroken waveforms at 2 stations, and a template needs 3",
        None,
        "there are no waveforms at its picks",
    ]
    assert outcome.stderr.count("Left out event") == 3
    project("process", "files")
    assert event_near(project.rows("events"), 350)["template"] == 3
    assert "left out: there are no" in project.refusal("templates", "scan", "--template", 4)


def test_a_template_is_cut_when_its_waveforms_arrive(project):
    import_lines(project, VOLCANO, {"s": 300})
    assert "1 left out" in project("templates", "add").stdout
    project("process", "files")
    assert event_near(project.rows("events"), 350)["detected_by"] == ["template"]


@pytest.mark.parametrize("rate_hz", [40, 200])
def test_files_at_another_sample_rate_are_converted(project, rate_hz):
    stream = obspy.read(str(project.folder / "files/*")).detrend("demean")
    stream.resample(rate_hz, window=None).write(project.folder / "other.mseed", encoding="FLOAT64")
    import_lines(project, VOLCANO, {"s": 300})
    project("templates", "add", "other.mseed")
    project("templates", "scan", "files")
    own, weak = project.rows("events")
    assert own["correlation"] > 0.98
    assert weak == event_near([weak], 350)


def test_new_settings_convert_templates_or_say_why_not(project, database_url):
    project.set(database__url=database_url)
    import_lines(project, VOLCANO, {"s": 300})
    project("process", "files")
    project("templates", "add")

    def by_kind():
        project("jobs")
        return {each["kind"]: each for each in project.rows("templates")}

    first = by_kind()
    project.set(matching__band_hz="[1, 12]")
    restacked = by_kind()
    assert all(row["state"] == "active" and row["id"] > 2 for row in restacked.values())
    assert all(row["matches"] == first[kind]["matches"] > 1 for kind, row in restacked.items())

    shutil.rmtree(project.folder / "data/archive")
    project.set(matching__rate_hz=40)
    resampled = by_kind()
    project("process", "files")
    events = project.rows("events")
    assert event_near(events, 250)["template"] == resampled["family"]["id"]
    assert event_near(events, 300)["template"] == resampled["catalogue"]["id"]
    assert event_near(events, 300)["template_correlation"] == 1

    shutil.rmtree(project.folder / "data/archive")
    project.set(matching__band_hz="[2, 8]")
    last = by_kind()
    assert (last["catalogue"]["state"], last["family"]["state"]) == ("active", "left_out")
    assert last["family"]["reason"].startswith("its stack is of 1-12 Hz at 40 Hz")

    project.set(trigger__min_stations=9)
    assert by_kind()["catalogue"]["reason"].endswith("at 8 stations, and a template needs 9")


def test_disabling_can_take_the_matches_away(project):
    scanned(project, {"s": 150}, {"s": 300})
    assert "Dropped 3 matches" in project("templates", "disable", 1, "--drop-matches").stdout
    project("templates", "scan")
    assert [each["template"] for each in project.rows("events")] == [None, 2, 2]
    assert "Template 1 is disabled" in project.refusal("templates", "scan", "--template", 1)
    project("templates", "add", "files")
    assert [each["state"] for each in project.rows("templates")] == ["disabled", "active"]
    project("templates", "enable", 1)
    project("templates", "scan", "--template", 1)
    assert [each["template"] for each in project.rows("events")] == [1, 1, 1, 2, 2]


def test_an_interrupted_scan_goes_on_where_it_stopped(pillan, database_url, monkeypatch):
    days_s = [0, 24 * HOUR_S, 48 * HOUR_S]
    volcano = volcano_with((100, 0, 30), *((each + 150, 0, 3) for each in days_s))
    pillan.set(database__url=database_url, matching__threads=2)("init", "--name", "Llaima")
    files = [write_files(pillan, volcano, each, each + 200, f"day{each}") for each in days_s]
    import_lines(pillan, volcano, {"s": 100})
    pillan("templates", "add", *files)
    scan = "templates", "scan", *files, "--workers", 1
    real, pieces = scanning._match, []

    def interrupted_once(*arguments):
        pieces.append(real(*arguments))
        if len(pieces) == 2:
            raise KeyboardInterrupt
        return pieces[-1]

    monkeypatch.setattr(scanning, "_match", interrupted_once)
    assert pillan.attempt(*scan).status == 130
    assert len(pillan.rows("events", "--detected-by", "template")) == 1
    outcome = pillan(*scan)
    assert "Going on with the scan" in outcome.stderr
    assert "100%" in outcome.stderr
    assert [len(each) for each in pieces if each] == [1, 1, 1, 2]  # the newest day only once
    assert len(pillan.rows("events", "--detected-by", "template")) == 4
    with pillan.database() as database:
        before = dump(database)
        assert "Going on" not in pillan(*scan).stderr
        assert dump(database) == before


def test_the_route_lists_what_the_command_does(project):
    scanned(project, {"s": 150}, {"s": 900})
    with served(project) as client:
        assert client.get("templates").raise_for_status().json()["items"] == project.rows(
            "templates", "list"
        )
        assert [row["id"] for row in client.get("templates?state=left_out").json()["items"]] == [2]
        assert client.get("templates?state=asleep").status_code in (400, 422)
        assert client.get("events?repeater=true").json()["items"] == project.rows(
            "events", "--repeaters"
        )
        assert client.get("events?template=99").status_code == 404


def test_mistakes_get_one_sentence(project):
    assert "No imported event" in project.refusal("templates", "add")
    assert "archive holds nothing" in project.refusal("templates", "scan")
    assert "no template 7" in project.refusal("templates", "disable", 7)
    assert "no template" in project.refusal("templates", "enable", 10**30)
    assert "nothing was written" in project.refusal("templates", "export", "out")
    assert "after `scan`" in project.refusal("templates", "--start", "2020-01-01", "scan")
    (project.folder / "bare.csv").write_text("time\n2020-03-01T06:02:29Z\n")
    project("import", "catalogue", "bare.csv")
    assert "no picks" in project.refusal("templates", "add", "files")
    assert "Event 5 is not" in project.refusal("templates", "add", "--event", 5)
    assert not (project.folder / "out").exists()
