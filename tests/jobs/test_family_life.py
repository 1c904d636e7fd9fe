"""Families' templates over months: they rest, wake, stay bounded, and keep a person's word."""

import pytest

from pillan.store import tables
from tests.support.templates import dump, event_near, volcano_with, write_files

DAY_S = 86_400


@pytest.fixture
def project(pillan, database_url):
    pillan.set(database__url=database_url)("init", "--name", "Llaima")
    return pillan


def live_through(pillan, day, *events):
    """Process a few minutes of one day, with an event of each family and strength 30 s apart."""
    times_s = [day * DAY_S + 120 + 30 * k for k in range(len(events))]
    volcano = volcano_with(*((s, *each) for s, each in zip(times_s, events, strict=True)))
    pillan("process", write_files(pillan, volcano, day * DAY_S, times_s[-1] + 40, f"day{day}"))
    rows = pillan.rows("events")
    return [event_near(rows, s) if any(_is_near(r, s) for r in rows) else None for s in times_s]


def _is_near(row, seconds):
    try:
        return bool(event_near([row], seconds))
    except ValueError:
        return False


def states(pillan):
    return {row["family"]: row["state"] for row in pillan.rows("templates")}


STRONG, WEAK = 20, 1.2


def test_a_template_rests_and_wakes_when_its_family_returns(project):
    live_through(project, 0, (0, STRONG), (0, STRONG))
    live_through(project, 100, (1, STRONG), (1, STRONG))
    assert states(project) == {1: "dormant", 2: "active"}
    assert live_through(project, 120, (0, WEAK)) == [None]
    [returned] = live_through(project, 125, (0, STRONG))
    assert returned["family"] == 1
    assert states(project) == {1: "active", 2: "active"}
    assert event_near(project.rows("events"), 120 * DAY_S + 120)["family"] == 1
    with project.database() as database:
        before = dump(database)
        project("process", "day125")
        assert dump(database) == before


def test_the_small_and_silent_give_way_at_the_limits(project):
    project.set(matching__max_family_templates=2, families__max_families=3)
    live_through(project, 0, *[(0, STRONG)] * 8)
    for family in (1, 2, 3):
        live_through(project, family, (family, STRONG), (family, STRONG))
    assert states(project) == {1: "active", 2: "dormant", 3: "dormant", 4: "active"}
    retired, remembered = live_through(project, 4, (1, STRONG), (2, STRONG))
    assert (retired["family"], remembered["family"]) == (None, 3)
    [row] = [each for each in project.rows("templates") if each["family"] == 2]
    assert "retired" in row["reason"]
    project.set(families__max_families=4, matching__max_family_templates=4)
    project("templates", "enable", row["id"])
    assert live_through(project, 5, (1, STRONG))[0]["family"] == 2


def test_a_disabled_template_stays_so_when_it_is_stacked_again(project):
    live_through(project, 0, (0, STRONG), (0, STRONG))
    [first] = project.rows("templates")
    project("templates", "disable", first["id"])
    *strong, weak = live_through(project, 1, (0, STRONG), (0, STRONG), (0, WEAK))
    [second] = project.rows("templates")
    assert ([each["family"] for each in strong], weak) == ([1, 1], None)
    assert (second["id"] > first["id"], second["state"]) == (True, "disabled")
    assert f"template {second['id']}." in project("templates", "enable", first["id"]).stdout
    project("jobs")
    assert project.rows("families")[0]["size"] == 5


def test_an_analysts_word_on_a_family_outlasts_stacks_and_reaches_only_close_matches(project):
    live_through(project, 0, (0, STRONG), (0, STRONG))
    said = {"event_class": "icequake", "class_by": "analyst", "label": "north glacier"}
    with project.database() as database, database.write() as connection:
        connection.execute(tables.families.update().values(said))
    live_through(project, 1, (0, STRONG), (0, STRONG))
    project.set(trigger__on=11.3)
    close, weak = live_through(project, 2, (0, 4), (0, WEAK))
    assert close["detected_by"] == weak["detected_by"] == ["template"]
    assert (close["class"], close["source_label"]) == ("icequake", "north glacier")
    assert (weak["class"], weak["source_label"]) == ("LP", None)
    assert project.rows("families")[0]["class"] == "icequake"


def test_statistics_follow_the_members(project):
    live_through(project, 0, (0, STRONG), (0, STRONG), (0, STRONG))
    live_through(project, 10, (0, 6), (0, 6), (0, 6))
    [row] = project.rows("families", "--statistics")
    # Noise makes the weaker events less like the first. The ten unwatched days are no interval.
    assert row["drift_events"] == 5
    assert row["drift_per_day_high"] < 0 < 0.97 < row["drift_intercept"]
    assert (row["intervals"], row["interval_median_s"]) == (4, pytest.approx(30, abs=0.3))
    assert 1 < row["frequency_low_hz"] < row["frequency_high_hz"] < 6
    assert row["extent_m"] == pytest.approx(2500 / 4 / row["frequency_hz"], rel=0.01)


def test_closed_clusters_have_their_own_band_and_threshold(pillan):
    pillan("init", "--name", "Llaima")
    ids = [row["id"] for row in live_through(pillan, 0, *[(0, STRONG), (1, STRONG)] * 3)]
    pillan.set(families__closed_band_hz="[1, 4]")
    rows = pillan.rows("clusters")
    assert [row["events"] for row in rows] == [ids[::2], ids[1::2]]
    assert all(0.75 <= row["least_correlation"] <= row["mean_correlation"] for row in rows)
    assert pillan.set(families__closed_min_correlation=0.99999).rows("clusters") == []
    # Only noise lies in this band.
    pillan.set(families__closed_min_correlation=0.75, families__closed_band_hz="[25, 40]")
    assert "Left out 6 events with no waveform above the noise" in pillan("clusters").stderr
    assert "Nothing was new" in pillan("process", "day0").stdout
