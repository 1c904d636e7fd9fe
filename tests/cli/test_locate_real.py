"""Locations of real earthquakes and tremor, against other programs' answers."""

import csv

import numpy as np
import pytest
import rasterio
from pyproj import Transformer

from pillan.model.time import SECOND_NS, parse_time
from pillan.views.events import event_detail
from tests.support.commands import Pillan
from tests.support.located import apart_km
from tests.support.needs import shared

PNSN_EPICENTRE = 46.201, -122.190


def processed(pillan, name):
    pillan("init", "--name", name, "--stations", shared(name) / "stations.csv")
    pillan.set(dvv__enabled=False)("process", shared(name) / "waveforms")
    return pillan


@pytest.fixture(scope="module")
def helens_folder(tmp_path_factory):
    return processed(Pillan(tmp_path_factory.mktemp("helens")), "sthelens-2004").folder


@pytest.fixture
def helens(helens_folder):
    return Pillan(helens_folder)


def largest_family(pillan):
    return max(pillan.rows("families"), key=lambda row: row["size"])


@pytest.mark.parametrize("method", ["auto", "picks", "envelope"])
def test_the_largest_st_helens_family_is_at_the_networks_epicentres(helens, method):
    [row] = helens.set(location__method=method).rows(
        "locate", "--family", largest_family(helens)["id"]
    )
    print(method, row["method"], apart_km(row, *PNSN_EPICENTRE), row)
    assert apart_km(row, *PNSN_EPICENTRE) < 1
    assert "no elevation model" in row["notes"][0]
    assert largest_family(helens)["location_by"] == row["method"]


def test_no_st_helens_solution_is_above_the_ground(helens):
    dem = shared("sthelens-2004/dem.tif")

    def heights_above_ground_m():
        helens("jobs")
        rows = [r for r in helens.rows("events") + helens.rows("families") if r["depth_km"]]
        with rasterio.open(dem) as source:
            to_file = Transformer.from_crs(4326, source.crs, always_xy=True)
            places = [to_file.transform(row["longitude"], row["latitude"]) for row in rows]
            ground = [each.filled(np.nan)[0] for each in source.sample(places, masked=True)]
        above = -1000 * np.array([row["depth_km"] for row in rows]) - ground
        return above[np.isfinite(above)]

    helens.set(dvv__enabled=False)
    assert heights_above_ground_m().max() > 0
    helens.set(location__dem=dem)
    above = heights_above_ground_m()
    print(above.size, above.max())
    assert above.size > 50
    assert above.max() <= 0


def test_kilauea_tremor_is_at_halemaumau(pillan):
    window = "--start", "2018-04-28T13:07", "--end", "2018-04-28T13:09"
    [row] = processed(pillan, "kilauea-tremor").rows("locate", *window)
    print(apart_km(row, 19.40734, -155.28113), row)
    assert apart_km(row, 19.40734, -155.28113) < 1
    assert [each["vs_km_s"] for each in row["velocity_shifts"]] == [1.25, 2, 3]


def test_bardarbunga_events_from_pillans_own_picks(pillan):
    data = shared("bardarbunga-2014")
    processed(pillan.set(location__velocity_model=data / "iceland_vmodel.txt"), "bardarbunga-2014")
    with (data / "events.csv").open() as file:
        reference = {parse_time(row["time"]): row for row in csv.DictReader(file)}
    with pillan.database() as database, database.read() as connection:
        events = [event_detail(connection, row["id"]) for row in pillan.rows("events")]
    # An earthquake that is not located counts as infinitely far off.
    found = dict.fromkeys(reference, (np.inf, np.inf))
    for event in reversed([each for each in events if each["location_by"] == "picks"]):
        origin_ns = parse_time(event["location"]["origin_time"])
        nearest_ns = min(reference, key=lambda each: abs(each - origin_ns))
        if abs(nearest_ns - origin_ns) > 1.5 * SECOND_NS:
            print("unlisted", event["time"], event["location"])
            continue
        assert {each["phase"] for each in event["picks"]} == {"P", "S"}
        line = reference[nearest_ns]
        found[nearest_ns] = (
            apart_km(event, float(line["latitude"]), float(line["longitude"])),
            abs(event["depth_km"] - float(line["depth_km"])),
        )
    across_km, down_km = np.array(list(found.values())).T
    print(np.sort(across_km), np.median(across_km), np.median(down_km))
    assert np.median(across_km) < 1
    assert np.median(down_km) < 1
