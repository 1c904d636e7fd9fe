"""Calibration and magnitudes on the simulated Llaima, and on Redoubt."""

import re
import shutil

import numpy as np
import obspy
import pytest
from sqlalchemy import select

from pillan.magnitudes.job import MagnitudeJob
from pillan.magnitudes.tables import event_magnitudes, magnitude_scales
from pillan.model.time import format_time
from pillan.pipeline.workspace import Workspace
from pillan.simulate.llaima import STATIONS
from pillan.store.archive import Archive
from pillan.store.progress import move_cursor
from pillan.store.tables import events
from tests.support.clusters import start_project
from tests.support.commands import Pillan, wait_for
from tests.support.needs import shared
from tests.support.regional_quakes import GAINS, LOCAL, magnitude_of, paired, processed
from tests.support.serving import answer, items, new_token, served

SINCE = "--start", format_time(LOCAL.start_ns)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    pillan = Pillan(tmp_path_factory.mktemp("llaima"))
    pillan.truth = processed(pillan)
    return pillan


@pytest.fixture
def llaima(original, pillan):
    shutil.copytree(original.folder, pillan.folder, dirs_exist_ok=True)
    return pillan.set(magnitude__reference_station="MO2", dvv__enabled=False)


def true_magnitudes(rows, truth):
    pairs = paired(rows, truth)
    return [(row, magnitude_of(event)) for row, event in pairs if row["magnitude"] is not None]


def test_planted_site_factors_and_magnitudes_come_back(llaima, original):
    assert {row["magnitude_type"] for row in llaima.rows("events", *SINCE)} >= {"MLv", "relative"}
    found = {row["station"]: row["site_factor"] for row in llaima.rows("calibrate", "regional.csv")}
    assert found == pytest.approx({each.id: each.site_factor for each in STATIONS}, rel=0.1)
    assert len(list((llaima.folder / "data/calibration").glob("*.png"))) == 2
    sized = true_magnitudes(llaima.rows("events", *SINCE), original.truth)
    assert len(sized) > 0.85 * len(original.truth)
    assert {row["magnitude_type"] for row, _ in sized} == {"Ma", "relative"}
    assert max(abs(row["magnitude"] - true) for row, true in sized) <= 0.2
    assert all(abs(row["magnitude"] - true) < 2 * row["magnitude_error"] for row, true in sized)
    (swarm,) = llaima.rows("swarms", "--class", "LP", "--min-magnitude", "-5")
    moments_nm = [row["moment_nm"] for row in llaima.rows("magnitudes", "--class", "LP")]
    assert swarm["moment_nm"] == pytest.approx(sum(filter(None, moments_nm)), rel=0.01)
    before = llaima.rows("magnitudes")
    assert "Measuring magnitudes" not in llaima("jobs").stderr
    assert llaima.rows("magnitudes") == before


def test_a_scale_stored_before_the_flat_band_measures_with_its_own_filter(llaima):
    def envelopes(connection):
        rows = connection.execute(select(event_magnitudes.c["event_id", "peaks"]))
        return {(at, c): e.get("envelope") for at, own in rows for c, e in own.items()}

    llaima("calibrate", "regional.csv")
    with llaima.database() as database:
        with database.write() as connection:
            flat, scale = envelopes(connection), connection.scalar(select(magnitude_scales.c.scale))
            assert scale["law"].pop("is_band_flat") is scale.pop("is_mean") is True
            connection.execute(magnitude_scales.update().values(scale=scale))
        llaima("jobs")
        with database.read() as connection:
            ratios = [e / flat[at] for at, e in envelopes(connection).items() if e and flat[at]]
    assert 0.9 < np.median(ratios) < 1


def test_only_local_magnitudes_draw_the_slope_towards_one(llaima):
    def slopes(kind):
        """The one in use, and then the free one if the user is told of it."""
        heading, *lines = (llaima.folder / "regional.csv").read_text().splitlines()
        rows = (each.rpartition(",") for each in lines)
        tilted = [f"{place},{1.03 * float(size)},{kind}" for place, _, size in rows]
        (llaima.folder / "typed.csv").write_text("\n".join([f"{heading},mag type", *tilted]))
        said = llaima("calibrate", "typed.csv", "--dry-run").stderr
        return [float(each) for each in re.findall(r"(?:A0 =|a slope of) (\d\.\d+)", said)]

    [free], [leaning, told] = slopes("Md"), slopes("ML")
    assert told == free < leaning < 1


def test_without_responses_the_factors_hold_the_gains(llaima, original):
    (llaima.folder / "pillan.toml").unlink()
    outcome = start_project(llaima)("calibrate", "regional.csv")
    assert "in counts" in outcome.stderr
    row = next(each.split() for each in outcome.stdout.splitlines() if "CRU" in each)
    assert float(row[1]) == pytest.approx(0.639 * GAINS["XX.CRU"] / GAINS["XX.MO2"], rel=0.1)
    sized = true_magnitudes(llaima.rows("events", *SINCE), original.truth)
    assert max(abs(row["magnitude"] - true) for row, true in sized) <= 0.2


def test_an_analysts_and_a_catalogues_magnitude_stand(llaima):
    first, second = [r for r in llaima.rows("events", *SINCE) if r["magnitude_type"] == "MLv"][:2]
    (llaima.folder / "own.csv").write_text(f"time,magnitude\n{second['time']},2.2\n")
    llaima("import", "catalogue", "own.csv")
    with served(llaima, new_token(llaima)) as client:
        answer(client.patch(f"events/{first['id']}", json={"magnitude": 3.3}))
        llaima.set(magnitude__ml_terms="[1.11, 0.00189, -1.09]")("jobs")
        rows = {row["id"]: row for row in items(client, "magnitudes")}
    for old, size, by in ((first, 3.3, "analyst"), (second, 2.2, "catalogue")):
        row = rows[old["id"]]
        assert (row["magnitude"], row["magnitude_error"], row["magnitude_by"]) == (size, None, by)
        assert row["ml"] == pytest.approx(old["magnitude"] + 1, abs=0.011)


def test_an_event_without_a_depth_is_sized_at_the_floor_with_a_wider_error(llaima):
    def size_at(depth_km):
        with llaima.database() as database, database.write("llaima") as connection:
            connection.execute(events.update().filter_by(id=first["id"]).values(depth_km=depth_km))
        llaima("jobs")
        [row] = [each for each in llaima.rows("events", *SINCE) if each["id"] == first["id"]]
        return row["magnitude"], row["magnitude_error"]

    first = next(r for r in llaima.rows("events", *SINCE) if r["magnitude_type"] == "MLv")
    at_floor, unknown = (
        size_at(5 - max(each.elevation_m for each in STATIONS) / 1000),
        size_at(None),
    )
    assert unknown[0] == at_floor[0] > first["magnitude"]
    assert unknown[1] > at_floor[1]


def test_the_live_job_gives_what_process_gave(llaima):
    before, project = llaima.rows("magnitudes"), llaima.project
    with llaima.database() as database:
        with database.write() as connection:
            connection.execute(event_magnitudes.delete())
            connection.execute(events.update().values(magnitude=None, magnitude_by=None))
        workspace = Workspace.open(
            project.volcano(), database, Archive(project.settings.archive.path)
        )
        with database.write(workspace.id) as connection:
            move_cursor(connection, workspace.id, 2 * LOCAL.end_ns)
        job = MagnitudeJob(workspace)
        wait_for(lambda: job.poll() or llaima.rows("magnitudes") == before)


def test_calibration_says_why_it_cannot(llaima):
    def last_words(*arguments):
        status, _, stderr = llaima.attempt("calibrate", *arguments)
        assert status == 2
        return stderr.splitlines()[-1]

    path = llaima.folder / "regional.csv"
    lines = path.read_text().splitlines(keepends=True)
    assert "no waveforms of a located earthquake" in last_words()
    path.write_text("".join(lines[:3]))
    assert "needs 5 earthquakes" in last_words(path)
    path.write_text("".join(lines[:3]).replace("latitude,longitude", "longitude,latitude"))
    assert "swapped" in last_words(path)
    path.write_text("".join(lines[:3]))
    llaima.set(magnitude__reference_station="XYZ")
    assert "should be one of XX.AGU" in last_words(path)
    for stations, cause in ((STATIONS[:1], "needs 2 stations"), ((), "has coordinates")):
        (llaima.folder / "pillan.toml").unlink()
        start_project(llaima, stations) if stations else llaima("init", "--name", "Llaima")
        assert cause in last_words(path)


def test_redoubt_against_its_catalogue_and_obspy(pillan, postgres):
    folder = shared("redoubt-2009")
    span = "--start", "2009-03-20T19:40", "--end", "2009-03-20T21:15"
    pillan.set(
        database__url=postgres.new_database(), trigger__min_stations=2, magnitude__min_stations=1
    )
    pillan.set(location__enabled=False, dvv__enabled=False)
    pillan("init", "--name", "Redoubt", "--stations", folder / "stations.xml")
    lines = (folder / "catalogue-avo.csv").read_text().splitlines(keepends=True)
    (pillan.folder / "day.csv").write_text(
        "".join([lines[0], *(e for e in lines if "2009/03/20" in e)])
    )
    pillan("import", "catalogue", "day.csv")
    pillan("process", folder / "waveforms", *span)
    pillan("calibrate")
    rows = pillan.rows("magnitudes", *span)
    listed = [row for row in rows if row["magnitude_by"] == "catalogue"]
    assert len(listed) == 13
    apart = np.array([[r["ml"], r["amplitude_magnitude"]] for r in listed]).T - [
        r["magnitude"] for r in listed
    ]
    assert np.std(apart, axis=1).max() < 0.35
    assert any(row["magnitude_type"] == "relative" for row in rows)
    with pillan.database() as database, database.read() as connection:
        query = select(event_magnitudes.c.peaks).filter_by(event_id=listed[0]["id"])
        own_nm = connection.scalar(query)["AV.REF..EHZ"]["wood_anderson_nm"]
    onset = obspy.UTCDateTime(listed[0]["time"])
    (trace,) = obspy.read(folder / "waveforms/*REF*", starttime=onset - 20, endtime=onset + 30)
    inventory = obspy.read_inventory(folder / "stations.xml").select("AV", "REF")
    trace.remove_response(inventory, "DISP", water_level=None, pre_filt=(0.4, 0.9, 30, 45))
    poles = [-5.49779 + 5.60886j, -5.49779 - 5.60886j]
    trace.simulate(paz_simulate={"poles": poles, "zeros": [0j, 0j], "gain": 1, "sensitivity": 1})
    assert own_nm == pytest.approx(1e9 * abs(trace.slice(onset - 1, onset + 9).max()), rel=0.05)
