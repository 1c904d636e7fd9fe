"""`pillan source-example` at a small size, and what users can get wrong in it."""

import csv
import io
import re
import shutil

import numpy as np
import obspy
import pytest

from pillan import open_project
from pillan.mechanisms.inverting import FIRST_LOOK, FORCES_UNTESTED, MODEL_UNTESTED
from pillan.model.time import SECOND_NS, parse_time
from pillan.simulate import turrialba
from tests.support.commands import Pillan
from tests.support.frames import assert_same_rows
from tests.support.serving import answer, items, served

QUICK = {"dvv__enabled": "false", "location__enabled": "false", "matching__enabled": "false"}
QUICK |= {"magnitude__enabled": "false"}
SMALL_GRID = {"greens__fine_half_width_m": 240, "greens__half_width_m": 0, "greens__depth_m": 0}
CAVEATS = [FIRST_LOOK, f"{MODEL_UNTESTED} {FORCES_UNTESTED}"]
STACK = (
    "invert",
    "--family",
    1,
    "--no-plots",
    "--start",
    "2011-03-08T00:04",
    "--end",
    "2011-03-08T00:05:30",
)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    pillan = Pillan(tmp_path_factory.mktemp("example")).set(**QUICK, **SMALL_GRID)
    pillan("source-example", ".", "--events", 24, "--stations", 7)
    pillan("process", "waveforms")
    pillan("greens", "--method", "full-space")
    return pillan


@pytest.fixture
def example(made, tmp_path):
    return Pillan(shutil.copytree(made.folder, tmp_path / "copy"))


def is_the_fault(row):
    found = [row[name] for name in ("iso_percent", "clvd_percent", "dc_percent", "slip_angle_deg")]
    return row["trusted"] and found == pytest.approx([71.8, 12.0, 16.1, 21], abs=3)


def test_the_family_goes_from_waveforms_to_its_mechanism(example):
    (row,) = example.rows("invert", "--family", 1)
    assert is_the_fault(row)
    assert (row["subject"], row["stacked"], row["components"]) == ("stack", 24, 21)
    assert (row["latitude"], row["longitude"], row["depth_km"]) == (10.01828, -83.76327, -2.64)
    assert row["kappa"] == pytest.approx(turrialba.KAPPA, abs=1.5)
    plane = row["strike1_deg"], row["dip1_deg"], row["rake1_deg"]
    assert plane == pytest.approx(turrialba.PLANE, abs=5)
    assert row["warnings"] == CAVEATS
    origins_s = 100 + 40 * np.arange(24) + np.random.default_rng(0).uniform(0, 2, 24)
    time_s = (parse_time(row["time"]) - turrialba.START_NS) / SECOND_NS
    assert 0 < min(time_s - origins_s, key=abs) < 0.35  # the moment's rise takes about that long
    assert {each.name for each in (example.folder / "data/sources").iterdir()} == {
        f"turrialba-family-1-{name}.png"
        for name in ("fits", "residuals", "time-functions", "source-type")
    }
    assert example.rows("sources") == [row]
    with served(example) as client:
        assert items(client, "sources", family=1, trusted=True) == [row]
        detail = answer(client.get(f"sources/{row['id']}"))
    assert [each["id"] for each in example.rows(*STACK)] == [row["id"]]
    assert max(map(abs, detail["time_function"]["values"])) == 1
    assert len(detail["left_out"]) == 7
    assert detail["settings"]["library"]["method"] == "full-space"
    assert detail["settings"]["site_factors"] == {
        e.id: e.site_factor for e in example.project.volcano().stations
    }


def test_the_tensor_reaches_quakeml_on_its_axes(example):
    (row,) = example.rows(*STACK)
    catalogue = obspy.read_events(
        io.BytesIO(example("events", "--format", "quakeml").stdout.encode())
    )
    (mechanism,) = (each for event in catalogue for each in event.focal_mechanisms)
    tensor = mechanism.moment_tensor.tensor
    up_south, east_south = -row["m_nu_nm"], -row["m_en_nm"]
    assert (tensor.m_rr, tensor.m_rt, tensor.m_tp) == (row["m_uu_nm"], up_south, east_south)


def test_the_family_scales_like_brittle_failure(example):
    outcome = example("scaling", "--family", 1, "--format", "csv")
    assert re.search(r"At \d other channels, .* with a median of −[23]\.\d", outcome.stderr)
    (row,) = csv.DictReader(io.StringIO(outcome.stdout))
    assert (row["unit"], row["supports"], row["clipped"]) == ("m/s", "brittle failure", "0")
    assert -4 < float(row["slope_low"]) < float(row["slope_high"]) < -2
    assert (example.folder / "data/sources/turrialba-family-1-corners.png").exists()
    with served(example) as client:
        (stored,) = items(client, "scaling", family=1)
    assert (stored["slope"], stored["m_value"]) == (float(row["slope"]), None)


def test_members_and_constraints_each_get_a_row(example):
    members = example.rows(*STACK, "--members")
    assert [(each["subject"], each["family"]) for each in members] == [("event", 1)] * 2
    assert all(each["trusted"] and abs(each["iso_percent"] - 71.8) < 10 for each in members)
    both = "--constraint", "isotropic", "--constraint", "crack", "--no-forces"
    rows = example.rows("invert", "--event", members[0]["event"], *both, "--no-plots")
    assert {each["constraint"]: each["dc_percent"] for each in rows} == {"isotropic": 0, "crack": 0}
    assert min(each["residual"] for each in rows) > 2 * members[0]["residual"]
    assert len(example.rows("sources", "--event", members[0]["event"])) == 3


def test_the_inventory_s_orientations_polarities_and_omissions_count(example):
    inventory = obspy.read_inventory(example.folder / "stations.xml")
    east, north, up = inventory[0][0]
    north.azimuth, up.dip = 180, 90
    north.response.response_stages[0].stage_gain *= -1
    up.response.response_stages[0].normalization_factor *= -1
    inventory[0][6][0].response = None
    inventory.write(example.folder / "stations.xml", "STATIONXML")
    (row,) = example.rows(*STACK)
    assert is_the_fault(row)
    assert row["warnings"] == ["Left out: XX.T07..BHE (no response).", *CAVEATS]
    east.azimuth = 270
    inventory.write(example.folder / "stations.xml", "STATIONXML")
    assert example.rows(*STACK)[0]["residual"] > 10 * row["residual"]
    east.azimuth = north.azimuth = 0
    inventory.write(example.folder / "stations.xml", "STATIONXML")
    (row,) = example.rows(*STACK)
    assert is_the_fault(row)
    assert "XX.T01..BHE and XX.T01..BHN (one sensor's" in row["warnings"][0]


def test_a_station_that_moved_since_the_library_was_made_is_named(example):
    settings, station = example.folder / "pillan.toml", example.project.volcano().stations[0]
    moved = settings.read_text().replace(str(station.latitude), str(station.latitude + 0.001))
    settings.write_text(moved)
    assert "has XX.T01 111 m from where the settings" in example(*STACK).stderr


def test_a_window_that_starts_too_late_is_not_trusted(example):
    (row,) = example.set(inversion__before_s=0).rows(*STACK)
    assert row["residual"] < 0.25
    assert not row["trusted"]
    assert "an end of the window cuts" in row["warnings"][0]


def test_site_factors_and_weights_come_from_the_settings(example):
    (row,) = example.rows(*STACK)
    assert (
        example.set(inversion__site_factors="false").rows(*STACK)[0]["residual"]
        > 3 * row["residual"]
    )
    assert example.set(inversion__weights='{"T02": 0}').rows(*STACK)[0]["stations"] == 6


@pytest.mark.parametrize(
    ("arguments", "settings", "cause"),
    [
        ("invert", {}, "Give --event ID"),
        ("invert --event 1 --family 1", {}, "Give --event ID"),
        ("invert --family 9", {}, "no family 9"),
        ("invert --start 2020-01-01", {}, "No event matches"),
        ("invert --event 1 --without NONE", {}, "no station or channel NONE"),
        ("invert --event 1 --library other", {}, "no library"),
        ("invert --event 1" + "".join(f" --without T0{k}" for k in "1234"), {}, "9 components"),
        ("invert --event 1", {"inversion__band_hz": "[0.3, 3]"}, "hold from 0.3 to 1.3 Hz"),
        ("invert --event 1", {"inversion__before_s": 12}, "shorter than window_s"),
        ("scaling --channel NONE", {}, "use one of XX.T01"),
        ("scaling --min-amplitude 0", {}, "above zero"),
        ("scaling --class icequake", {}, "No event matches"),
        ("scaling --channel T01", {"scaling__band_hz": "[1, 30]"}, "sampled fast enough"),
        ("source-example .", {}, "not empty"),
    ],
)
def test_mistakes_get_one_sentence(made, arguments, settings, cause):
    assert cause in Pillan(made.folder).set(**settings).refusal(*arguments.split())


def test_python_gives_the_commands_tensor_and_its_figures(example, monkeypatch):
    for name, value in (QUICK | SMALL_GRID).items():
        monkeypatch.setenv(f"PILLAN_{name.upper()}", str(value))
    with open_project(example.folder) as project:
        library = project.greens(method="full-space")
        assert list(project.libraries()["sources"]) == [len(library.points_m)]
        found = project.invert(STACK[5], STACK[7], family=1)
        assert_same_rows(found, example.rows("sources"))
        assert is_the_fault(found.iloc[0])
        assert "family 1" in project.plot.inversion("source-type").get_suptitle()
