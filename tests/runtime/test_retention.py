import os
import time

import numpy as np
import obspy
import pytest

from pillan.model.spans import Span
from pillan.model.time import DAY_NS, MINUTE_NS, SECOND_NS, parse_time
from pillan.pipeline.workspace import Workspace
from pillan.simulate.llaima import STATIONS
from pillan.simulate.scenario import Scenario
from pillan.simulate.tape import write_miniseed
from pillan.simulate.volcano import SimulatedVolcano
from pillan.store.archive import Archive
from tests.support.commands import Pillan
from tests.support.made_once import copy_made_once

OLD_NS = parse_time("2020-01-01T12:00")
OLD = Span(OLD_NS, OLD_NS + 40 * MINUTE_NS)
NEW = Span(OLD_NS + 3 * DAY_NS, OLD_NS + 3 * DAY_NS + 40 * MINUTE_NS)
VOLCANO = SimulatedVolcano(STATIONS[:4], 2, Scenario(1, 8, 0, median_strength=20, gaps=False))


def days_in(folder):
    return {path.suffix for path in folder.glob("2020/*/*/*/*")}


def traces_of(pillan, event):
    time_ns, project = parse_time(event["time"]), pillan.project
    assert time_ns < OLD.end_ns
    with pillan.database() as database:
        workspace = Workspace.open(
            project.volcano(), database, Archive(project.settings.archive.path)
        )
        traces = workspace.traces(Span(time_ns - 30 * SECOND_NS, time_ns + 60 * SECOND_NS))
    return np.array([each.samples for each in traces])


@pytest.fixture
def project(tmp_path):
    def make(folder):
        pillan = Pillan(folder)
        pillan("init", "--name", "Llaima")
        for name, span in (("old", OLD), ("new", NEW)):
            write_miniseed(VOLCANO, span, folder / name)
        pillan("process", "old", "new")

    return Pillan(copy_made_once("retention", make, tmp_path / "project"))


def test_old_days_go_and_their_events_keep_their_waveforms(project):
    archive, events = project.folder / "data/archive", project.rows("events")
    cut, channels = traces_of(project, events[0]), project.rows("channels", "--end", "2020-01-02")
    assert cut.shape == (4, 9000)
    project("jobs")
    assert days_in(archive) == {".001", ".004"}

    assert "Removed 4 old day files" in project.set(archive__keep_days=2)("jobs").stdout
    assert (days_in(archive), days_in(archive / ".events")) == ({".004"}, {".001"})
    kept_s = sum(len(each) for each in obspy.read(archive / ".events/*/*/*/*/*")) / 400
    assert 180 <= kept_s <= 200 * sum(row["time"] < "2020-01-02" for row in events) < 2400
    np.testing.assert_array_equal(traces_of(project, events[0]), cut)
    assert "Removed" not in project("jobs").stdout
    assert project.rows("events") == events
    assert project.rows("channels", "--end", "2020-01-02") == channels


def test_misdated_samples_go_by_when_they_were_set_aside(pillan):
    pillan("init", "--name", "Llaima")
    archive = Archive(pillan.project.settings.archive.path)
    for segment in VOLCANO.segments(Span(OLD_NS, OLD_NS + MINUTE_NS)):
        archive.set_aside(segment)
    old, *recent = files = sorted(archive.root.glob(".misdated/1/*/*/*/*/*"))
    os.utime(old, ns=(0, time.time_ns() - 3 * DAY_NS))
    pillan.set(archive__keep_days=2)("jobs")
    assert [each for each in files if each.exists()] == recent != []


def test_a_station_that_the_settings_no_longer_name_is_left_alone(project):
    (project.folder / "stations.csv").write_text("network,station,lat,lon\nXX,AGU,-38.7,-71.7\n")
    project("init", "--name", "Llaima", "--stations", "stations.csv", "--force")
    assert "Removed 1 old day file," in project.set(archive__keep_days=2)("jobs").stdout


def test_events_of_a_volcano_that_these_settings_do_not_know_keep_their_waveforms(project):
    event = project.rows("events")[0]
    cut, settings = traces_of(project, event), project.folder / "pillan.toml"
    settings.write_text('[volcanoes.other]\nname = "Other"\n[trigger]\nmin_stations = 5\n')
    project.set(dvv__enabled=False)("process", "old", "new")
    assert not project.rows("events")
    assert "Removed 4 old day files" in project.set(archive__keep_days=2)("jobs").stdout
    np.testing.assert_array_equal(traces_of(project, event), cut)


def test_a_day_with_unprocessed_data_stays(project):
    archive = Archive(project.folder / "data/archive")
    for segment in VOLCANO.segments(Span(OLD.end_ns, OLD.end_ns + MINUTE_NS)):
        archive.add(segment)
    project.set(archive__keep_days=2)("jobs", "--start", "2020-01-03")
    assert days_in(archive.root) == {".001", ".004"}
