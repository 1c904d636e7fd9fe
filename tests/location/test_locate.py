"""Locating simulated sources: errors, the job, deep LP events, and each reason for no location."""

import json
import shutil

import httpx
import numpy as np
import pytest
import rasterio

from pillan.location.picks import store_picks
from pillan.model.address import claim_port
from pillan.model.catalogue import Pick
from pillan.model.classes import EventClass
from pillan.model.spans import Span
from pillan.model.time import SECOND_NS, parse_time, to_ns
from pillan.simulate import signals
from pillan.simulate.llaima import STATIONS, SUMMIT
from pillan.simulate.signals import SimulatedStation
from pillan.simulate.tape import write_miniseed
from pillan.simulate.volcano import Scenario, SimulatedEvent, SimulatedVolcano
from pillan.store.tables import events
from pillan.web.app import create_app
from pillan.web.server import serving, url_of
from tests.support.commands import Pillan, wait_for
from tests.support.located import (
    FIRST_S,
    SITES,
    START,
    apart_km,
    llaima,
    true_source,
    write_earthquakes,
)

NEAR, FAR = SimulatedStation(-38.71, -71.74, -1500), SimulatedStation(-38.45, -71.40, -5000)


def quick(pillan):
    return pillan.set(dvv__enabled=False, matching__enabled=False)


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    pillan = quick(llaima(Pillan(tmp_path_factory.mktemp("located"))))
    pillan("process", write_earthquakes(pillan.folder / "files", [NEAR, NEAR, FAR]))
    return pillan.folder


@pytest.fixture
def project(template, tmp_path):
    """Two earthquakes under the volcano, and one 40 km away."""
    return quick(Pillan(shutil.copytree(template, tmp_path / "copy")))


def reason(pillan, *choice):
    [row] = pillan.rows("locate", *(choice or ("--event", 1)))
    assert row["latitude"] is row["longitude"] is row["depth_km"] is None
    return row["rejected"]


def test_errors_cover_simulated_sources_about_as_often_as_they_claim(pillan):
    strengths = 8 * 1.8 ** np.random.default_rng(0).normal(size=140)
    planted = [
        SimulatedEvent(
            START.ns + (30 + 22 * n) * SECOND_NS, EventClass(("LP", "VT")[n % 2]), None, each
        )
        for n, each in enumerate(strengths)
    ]
    scenario = Scenario(lp_per_hour=0, vt_per_hour=0, planted=tuple(planted))
    volcano = SimulatedVolcano(seed=11, scenario=scenario)
    write_miniseed(
        volcano, Span(START.ns, planted[-1].time_ns + 40 * SECOND_NS), pillan.folder / "f"
    )
    quick(llaima(pillan))("process", "f")
    misses = {"picks": [], "envelope": []}
    for row in pillan.rows("events"):
        event = min(planted, key=lambda each: abs(each.time_ns - parse_time(row["time"])))
        if row["location_by"] in misses and row["depth_km"] is not None:
            *epicentre, elevation_m = true_source(volcano, event)
            misses[row["location_by"]].append(
                (
                    apart_km(row, *epicentre) / row["horizontal_error_km"],
                    abs(row["depth_km"] + elevation_m / 1000) / row["vertical_error_km"],
                    apart_km(row, *epicentre),
                )
            )
    for found in misses.values():
        covered = (np.array(found)[:, :2] <= 1).mean(axis=0)
        assert len(found) >= 40
        # Three standard deviations of a share of 68 % among 55.
        assert covered == pytest.approx([0.68, 0.68], abs=0.19)


def test_a_family_lends_its_location_to_members_that_have_none(pillan, database_url):
    planted = [
        SimulatedEvent(START.ns + (30 + 25 * n) * SECOND_NS, EventClass.LP, 0, 12 if n < 6 else 1)
        for n in range(9)
    ]
    scenario = Scenario(lp_per_hour=0, vt_per_hour=0, gaps=False, planted=tuple(planted))
    volcano = SimulatedVolcano(seed=2, scenario=scenario)
    write_miniseed(volcano, Span(START.ns, START.ns + 280 * SECOND_NS), pillan.folder / "f")
    llaima(pillan.set(database__url=database_url, location__min_family_size=5, dvv__enabled=False))
    pillan("process", "f")
    [family], rows = pillan.rows("families"), pillan.rows("events")
    assert apart_km(family, *volcano.source(0)[:2]) < 1
    lent = [row for row in rows if row["detected_by"] == ["template"]]
    assert {(r["location_by"], r["latitude"], r["horizontal_error_km"]) for r in lent} == {
        ("family", family["latitude"], family["horizontal_error_km"])
    }
    assert "Locating" not in pillan("jobs").stderr
    assert pillan.rows("events") == rows
    pillan.set(location__max_error_km=0.001)("jobs")
    assert {row["latitude"] for row in pillan.rows("events") + pillan.rows("families")} == {None}


def test_the_live_service_locates_what_is_due(pillan):
    quick(llaima(pillan)).set(location__enabled=False)
    pillan("process", write_earthquakes(pillan.folder / "files", [NEAR]))
    assert pillan.rows("events")[0]["latitude"] is None
    with pillan.set(location__enabled=True).start("run", "--role", "jobs"):
        [row] = wait_for(lambda: [each for each in pillan.rows("events") if each["latitude"]])
    assert apart_km(row, *NEAR[:2]) < 0.3


def test_deep_lp_events_are_counted_once_each(pillan):
    sources = [SimulatedStation(-38.70, -71.72, -22_000)] * 8 + [NEAR] * 2
    quick(llaima(pillan))("process", write_earthquakes(pillan.folder / "f", sources, (1.5, 5)))

    def count(*options):
        return sum(row["count"] for row in pillan.rows("rates", *options))

    deep = [row for row in pillan.rows("events") if (row["depth_km"] or 0) > 10]
    assert np.median([row["depth_km"] for row in deep]) == pytest.approx(22, abs=1)
    assert 8 == count("--deep-lp") == count("--min-depth-km", 10) == len(deep)
    assert count("--deep-lp", "--class", "VT") == count("--min-depth-km", 40) == 0
    assert count("--max-depth-km", 10) == 2
    assert "least depth" in pillan.refusal("rates", "--min-depth-km", 5, "--max-depth-km", 1)


def test_a_burst_of_deep_lp_events_alerts_where_the_lp_rate_hides_it(pillan):
    shallow = [f"{START + 1800 * n},LP,-38.7,-71.7,1" for n in range(48 * 60)]
    deep = [f"{START + 86_400 * 55 + 900 + 3600 * n},LP,-38.7,-71.7,25" for n in range(16)]
    lines = ["time,class,latitude,longitude,depth_km", *shallow, *deep]
    (pillan.folder / "events.csv").write_text("\n".join(lines))
    llaima(pillan)("import", "catalogue", "events.csv")
    [alert] = pillan.rows("backtest", "--start", START + 86_400 * 40)
    assert (alert["rule"], "deep LP events" in alert["message"]) == ("deep-lp-rate", True)
    assert not pillan.set(location__deep_km=30).rows("backtest", "--start", START + 86_400 * 40)


@pytest.mark.parametrize("by", ["analyst", "catalogue"])
def test_a_given_location_is_never_replaced(project, by):
    given = {"latitude": -38.0, "longitude": -71.0, "depth_km": 3.0, "location_by": by}
    with project.database() as database, database.write("llaima") as connection:
        connection.execute(events.update().values(given))
    project.set(location__vs_km_s=2.45)("jobs")
    outcome = project("locate", "--event", 1, "--format", "json")
    assert apart_km(json.loads(outcome.stdout)[0], *NEAR[:2]) < 0.3
    assert f"keep the location by {by}" in outcome.stderr
    row = project.rows("events")[0]
    assert row | given | {"horizontal_error_km": None} == row


def test_an_analysts_picks_take_the_place_of_the_pickers(project):
    moved = SimulatedStation(-38.73, -71.70, -3000)
    picks = [
        Pick(station.id, phase, START.ns + to_ns(FIRST_S + distance_km / speed))
        for station, distance_km in zip(STATIONS, signals.distances_km(moved, SITES), strict=True)
        for phase, speed in (("P", signals.VP_KM_S), ("S", signals.VS_KM_S))
    ]
    with project.database() as database, database.write("llaima") as connection:
        store_picks(connection, 1, picks, "analyst")
    assert apart_km(project.rows("locate", "--event", 1)[0], *moved[:2]) < 0.1


def test_a_location_outlives_its_waveforms(project):
    before = project.rows("events")
    shutil.rmtree(project.folder / "data" / "archive")
    project.set(location__vs_km_s=2)("jobs")
    assert project.rows("events") == before


def test_a_source_outside_the_grid_is_rejected(project):
    far = project.rows("events")[2]
    assert far["latitude"] is None
    assert "outside" in reason(project, "--event", far["id"])
    assert (
        apart_km(
            project.set(location__radius_km=50).rows("locate", "--event", far["id"])[0], *FAR[:2]
        )
        < 5
    )


def test_noise_and_missing_data_are_rejected(project):
    assert "correlate above 0.5" in reason(project, "--start", START, "--end", START + 30)
    assert "no samples" in reason(project, "--start", "2001-01-01", "--end", "2001-01-01T00:02")
    assert "5 s to 1 h" in project.refusal("locate", "--start", START, "--end", START + 7200)
    assert "Give one of" in project.refusal("locate", "--event", 1, "--family", 1)
    assert "no event 99" in project.refusal("locate", "--event", 99)


def test_too_few_stations_are_rejected(project):
    for folder in sorted((project.folder / "data" / "archive" / "2020" / "XX").iterdir())[3:]:
        shutil.rmtree(folder)
    assert "usable data from 3 stations, and 4 are needed" in reason(project)


def test_no_coordinates_give_a_reason(project):
    (project.folder / "pillan.toml").write_text('[volcanoes.llaima]\nname = "Llaima"\n')
    assert "No station has coordinates" in reason(project)


@pytest.mark.parametrize("summit", [True, False])
def test_swapped_coordinates_give_a_reason(project, summit):
    (project.folder / "pillan.toml").unlink()
    assert "swapped" in reason(llaima(project, swapped=True, summit=summit))


@pytest.mark.parametrize(
    ("setting", "content", "cause"),
    [
        ("velocity_model", b"depth,vp,vs\n0,4,2.3\n5,fast,3\n", "line 3"),
        ("velocity_model", b"depth,vp,vs\n0,2.3,4\n", "swapped"),
        ("velocity_model", b"\x00\x01" * 99, "model"),
        ("velocity_model", None, "does not exist"),
        ("dem", b"II*\x00" + b"\x07" * 99, "damaged"),
        ("dem", b"<VRTDataset/>", "not a GeoTIFF"),
        ("glaciers", b'{"type": "Polygon"}', "not valid GeoJSON"),
    ],
)
def test_a_broken_model_file_is_named_and_costs_only_locations(project, setting, content, cause):
    before = project.rows("events")
    if content:
        (project.folder / "model").write_bytes(content)
    project.set(**{f"location__{setting}": "model"})
    assert cause in project.refusal("locate", "--event", 1)
    check = project.attempt("check")
    assert check.status
    assert cause in check.stdout
    assert "Nothing is located" in project("jobs").stderr
    assert project.rows("events") == before


def test_a_3d_model_locates_and_keeps_its_tables(project):
    nodes = [
        f"{SUMMIT[0] + north};{SUMMIT[1] + east};{depth};2,5"
        for north in (-0.15, 0, 0.15)
        for east in (-0.2, 0.2)
        for depth in (-4, 40)
    ]
    (project.folder / "model.csv").write_text("\n".join(["lat;lon;depth;Vs (km/s)", *nodes]))
    [row] = project.set(location__velocity_model="model.csv").rows("locate", "--event", 1)
    assert apart_km(row, *NEAR[:2]) < 0.3
    tables = sorted((project.folder / "data" / "travel-times").iterdir())
    made_ns = tables[1].stat().st_mtime_ns
    tables[0].write_bytes(b"cut short")
    assert project.rows("locate", "--event", 1) == [row]
    assert tables[1].stat().st_mtime_ns == made_ns


def test_ice_and_relief_reach_the_location_and_the_map(project):
    ring = [[-71.75, -38.72], [-71.73, -38.72], [-71.73, -38.70], [-71.75, -38.70]]
    feature = {"type": "Feature", "properties": {"NOMBRE": "Oeste"}}
    feature["geometry"] = {"type": "MultiPolygon", "coordinates": [[ring]]}
    (project.folder / "ice.json").write_text(json.dumps(feature))
    slope = np.tile(np.arange(1000, 2000, 10, dtype="int16"), (100, 1))
    corner = rasterio.Affine(0.001, 0, -71.8, 0, -0.001, -38.65)
    with rasterio.open(
        project.folder / "dem.tif", "w", "GTiff", 100, 100, 1, "EPSG:4326", corner, "int16"
    ) as file:
        file.write(slope, 1)
    [row] = project.set(location__glaciers="ice.json", location__dem="dem.tif").rows(
        "locate", "--event", 1
    )
    assert (row["ice"], row["glacier"]) == ("under", "Oeste")
    with (
        project.database() as database,
        claim_port("127.0.0.1", 0) as listener,
        serving(create_app(project.project, database), listener),
        httpx.Client(timeout=60, base_url=url_of(listener)) as client,
    ):
        drawn, detail = client.get("/api/v1/map").json(), client.get("/api/v1/events/1").json()
        [rate] = client.get("/api/v1/rates?min_depth_km=0").json()["items"]
    assert (detail["location"], rate["count"]) == (row, 2)
    assert (len(drawn["stations"]), drawn["summit"]["elevation_m"]) == (8, 3179)
    assert drawn["glaciers"] == [{"name": "Oeste", "rings": [[*ring, ring[0]]]}]
    relief = drawn["relief"]
    expected_m = 1000 + 10_000 * (relief["longitudes"][64] + 71.8)
    assert relief["heights_m"][64][64] == pytest.approx(expected_m, abs=40)
