"""`pillan relocate` on stored events, which are simulated."""

import shutil
from dataclasses import replace
from itertools import chain, repeat

import numpy as np
import pytest

from pillan.jobs.job import JobControl, StoppingError
from pillan.location.locating import Locating
from pillan.model.time import DAY_NS
from pillan.pipeline.workspace import Workspace
from pillan.relocation.job import RelocationJob
from pillan.simulate.llaima import STATIONS
from pillan.store.archive import Archive
from pillan.store.span_sets import ALWAYS
from tests.support.clusters import (
    covered_shares,
    fault,
    misses_km,
    start_project,
    write_phases,
    write_waveforms,
)
from tests.support.commands import Pillan
from tests.support.serving import answer, new_token, served

FEW = fault(20, 0.3)


def imported(pillan, events=FEW, stations=STATIONS, **options):
    write_phases(start_project(pillan, stations).folder / "events.pha", events, **options)
    pillan("import", "catalogue", "events.pha")
    return pillan


def median_miss_m(rows, events=FEW):
    return 1000 * np.median(np.linalg.norm(misses_km(rows, events), axis=1))


def locations(pillan):
    fields = "latitude", "longitude", "depth_km", "location_by"
    return {row["id"]: tuple(row[name] for name in fields) for row in pillan.rows("events")}


def test_picks_sharpen_a_catalogue_and_the_errors_cover_the_truth(pillan):
    events = fault(400, 2.0)
    before = imported(pillan, events).rows("events")
    rows = pillan.rows("relocate")
    assert median_miss_m(rows, events) < median_miss_m(before, events) / 4
    once, twice = covered_shares(rows, events)
    assert once == pytest.approx([0.65, 0.68], abs=0.08)
    assert twice == pytest.approx([0.98, 0.95], abs=0.05)


def test_the_former_location_is_kept_and_an_analysts_stands(pillan, database_url):
    imported(pillan.set(database__url=database_url))
    given = {"latitude": -38.715, "longitude": -71.73, "depth_km": 2.0}
    with served(pillan, new_token(pillan)) as client:
        answer(client.patch("events/3", json={"location": given}))
    before = locations(pillan)
    trial = pillan.rows("relocate", "--dry-run")
    assert locations(pillan) == before
    assert pillan.rows("relocate") == trial == pillan.rows("relocate")
    moved = locations(pillan)
    assert moved[3] == before[3]
    assert moved[1][0] == pytest.approx(trial[0]["latitude"], abs=1e-6)
    assert [each[3] for each in moved.values()].count("double_difference") == 19
    assert trial[0]["start_latitude"] == before[1][0]
    path = pillan.folder / "events.pha"
    path.write_text(path.read_text().replace(" 1.0 0 0 0", " 1.5 0 0 0"))
    pillan("import", "catalogue", path)
    assert locations(pillan) == moved
    assert "19 events" in pillan("relocate", "--undo").stderr
    assert locations(pillan) == before


def test_a_job_relocates_the_newest_once_enough_are_new(pillan):
    before = locations(imported(pillan.set(dvv__enabled=False)))
    pillan("jobs")
    assert locations(pillan) == before
    assert "Relocating" in pillan.set(relocation__job_events=15)("jobs").stderr
    by = [each[3] for each in locations(pillan).values()]
    assert by == ["catalogue"] * 5 + ["double_difference"] * 15
    assert "Relocating" not in pillan("jobs").stderr


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """Every other event is in the catalogue. The rest have neither picks nor a location."""
    pillan = Pillan(tmp_path_factory.mktemp("recorded"))
    pillan.set(location__enabled=False, dvv__enabled=False)
    imported(pillan, listed=range(0, 20, 2), place_error_km=0.1)
    write_waveforms(pillan.folder / "files", FEW)
    pillan("process", "files")
    pillan("templates", "add")
    pillan("jobs")
    return pillan


def test_lags_place_matches_to_metres_from_their_templates(recorded):
    rows = recorded.rows("relocate", "--dry-run", "--output", "out")
    assert [row["rejected"] for row in rows] == [None] * 20
    assert sum(row["picks"] == 0 for row in rows) == 10
    assert median_miss_m(rows) < 10
    control = "dt.cc\ndt.ct\nevent.dat\nstation.dat\n" + "\n" * 5 + "3 3 99\n0 0 -9 -9 -9\n"
    control += "2 1 1 1\n6 1 1 -9 -9 .1 .05 -9 -9 1\n5\n-3\n4.325\n1.73\n0\n"
    (recorded.folder / "out/run.inp").write_text("hypoDD_2\n" + control)
    assert median_miss_m(recorded.rows("relocate", "--hypodd", "out/run.inp")) < 10


def test_the_live_job_relocates_and_gives_way(recorded, tmp_path):
    pillan = Pillan(shutil.copytree(recorded.folder, tmp_path / "copy"))
    project = pillan.set(relocation__job_events=100, location__min_family_size=99).project
    with pillan.database() as database:
        archive = Archive(project.settings.archive.path)
        workspace = Workspace.open(project.volcano(), database, archive)

        def relocated():
            return sum(each[3] == "double_difference" for each in locations(pillan).values())

        falls_behind = JobControl(is_detection_behind=chain([False], repeat(True)).__next__)
        with pytest.raises(StoppingError):
            RelocationJob(workspace, falls_behind).poll()
        assert relocated() == 0
        RelocationJob(workspace).poll()
        assert relocated() == 20


def test_the_live_job_waits_for_the_backlog_of_locations(recorded, tmp_path, monkeypatch):
    pillan = Pillan(shutil.copytree(recorded.folder, tmp_path / "copy"))
    project = pillan.set(relocation__job_events=100, location__min_family_size=99).project
    with pillan.database() as database:
        archive = Archive(project.settings.archive.path)
        job = RelocationJob(Workspace.open(project.volcano(), database, archive))
        next_day_ns = job.settled_ns() + DAY_NS
        monkeypatch.setattr(job, "settled_ns", lambda: next_day_ns)
        before = locations(pillan)
        job.poll()
        assert locations(pillan) == before
        for work in Locating(job.workspace).due(ALWAYS):
            work()
        job.poll()
        assert "double_difference" in {each[3] for each in locations(pillan).values()}


def test_without_the_archive_the_matches_own_lags_serve(recorded, tmp_path):
    shutil.copytree(recorded.folder, tmp_path, dirs_exist_ok=True)
    pillan = Pillan(tmp_path)
    shutil.rmtree(pillan.project.settings.archive.path)
    rows = [row for row in pillan.rows("relocate") if row["picks"] == 0]
    assert len(rows) >= 8
    assert median_miss_m(rows) < 100


@pytest.mark.parametrize(
    ("stations", "cause"),
    [
        (STATIONS[:2], "needs 3 stations with coordinates"),
        ([replace(e, latitude="", longitude="") for e in STATIONS], "Llaima has 0"),
    ],
)
def test_too_few_coordinates_are_refused(pillan, stations, cause):
    assert cause in imported(pillan, stations=stations).refusal("relocate")


def test_swapped_coordinates_move_nothing(pillan):
    swapped = [replace(each, latitude=each.longitude, longitude=each.latitude) for each in STATIONS]
    before = locations(imported(pillan, stations=swapped))
    assert all("swapped" in row["rejected"] for row in pillan.rows("relocate"))
    assert locations(pillan) == before


def test_events_far_away_or_without_a_location_get_a_reason(pillan):
    imported(pillan)
    (pillan.folder / "more.csv").write_text(
        "time,latitude,longitude,depth\n2019-03-02T00:00,-33.4,-70.6,90\n2019-03-03T00:00,,,\n"
    )
    pillan("import", "catalogue", "more.csv")
    *_, near, far, lost = pillan.rows("relocate")
    assert near["rejected"] is None
    assert "km from the nearest station" in far["rejected"]
    assert "has a location" in lost["rejected"]
    assert "No event has a location" in pillan.refusal("relocate", "--start", "2019-03-03")
    assert "no event" in pillan.refusal("relocate", "--start", "2020-01-01")


def test_a_broken_model_is_refused_and_an_ill_fitting_one_is_named(pillan):
    model = imported(pillan).folder / "model.csv"
    model.write_text("top,vp\n0,fast\n")
    assert "model.csv" in pillan.set(location__velocity_model=model).refusal("relocate")
    model.write_text("top,vp\n0,6.5\n")
    assert "picks miss the velocity model" in pillan("relocate").stderr
