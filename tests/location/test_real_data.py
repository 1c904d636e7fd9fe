"""Locations of real earthquakes and tremor, against other programs' answers."""

import csv

import numpy as np
import pytest
import rasterio
from pyproj import Transformer

from pillan.location.locating import Locating
from pillan.model.time import SECOND_NS, parse_time
from pillan.pipeline.workspace import Workspace
from pillan.store.archive import Archive
from pillan.views.events.locations import location_row
from tests.support import sthelens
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
    return sthelens.processed(tmp_path_factory.mktemp("helens")).folder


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
    assert apart_km(row, *PNSN_EPICENTRE) < 1
    assert "no elevation model" in row["notes"][0]
    assert largest_family(helens)["location_by"] == row["method"]


@pytest.mark.parametrize("onset", ["00:00:10", "01:11:20"])
def test_a_trigger_does_not_get_the_location_of_the_event_that_follows_it(helens, onset):
    """Another earthquake begins 2.8 s after the first of these, and 4.5 s after the second."""
    event = helens.rows("events", "--start", f"2004-09-24T{onset}")[0]
    assert (event["detected_by"][0], event["latitude"]) == ("trigger", None)
    assert "later event" in helens.rows("locate", "--event", event["id"])[0]["rejected"]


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
    assert above.size > 50
    assert above.max() <= 0


def test_kilauea_tremor_is_at_halemaumau(pillan):
    window = "--start", "2018-04-28T13:07", "--end", "2018-04-28T13:09"
    [row] = processed(pillan, "kilauea-tremor").rows("locate", *window)
    assert apart_km(row, 19.40734, -155.28113) < 1
    assert [each["vs_km_s"] for each in row["velocity_shifts"]] == [1.25, 2, 3]


def test_bardarbunga_events_from_pillans_own_picks(pillan):
    """The catalogue gives only times, so that events below the trigger have an id too."""
    data = shared("bardarbunga-2014")
    processed(pillan.set(matching__enabled=False), "bardarbunga-2014")
    # The uniform model is far too slow here, and nothing in the swarm is deeper than 7 km.
    depths_km = [row["depth_km"] for row in pillan.rows("events") if row["depth_km"] is not None]
    assert len(depths_km) >= 10
    assert max(depths_km) < 10
    with (data / "events.csv").open() as file:
        reference = list(csv.DictReader(file))
    # It also lets the picker choose onsets that fit closely at a wrong place.
    for row in pillan.rows("events"):
        if row["location_by"] == "picks":
            line = [e for e in reference if parse_time(e["time"]) < parse_time(row["time"])][-1]
            miss_km = apart_km(row, float(line["latitude"]), float(line["longitude"]))
            assert miss_km < 4 * row["horizontal_error_km"]
    pillan.set(location__velocity_model=data / "iceland_vmodel.txt")
    (pillan.folder / "times.csv").write_text("\n".join(["time", *(r["time"] for r in reference)]))
    pillan("import", "catalogue", "times.csv")
    listed, project = pillan.rows("events", "--detected-by", "catalogue"), pillan.project
    again = []
    with pillan.database() as database:  # one job, which reads the travel times once
        archive = Archive(project.settings.archive.path)
        locating = Locating(Workspace.open(project.volcano(), database, archive))
        rows = [location_row(locating.event(each["id"], with_shifts=False)) for each in listed]
        # The S waves of 00:07:03 and 00:07:35 trigger again, long after a first trigger.
        for each in pillan.rows("events", "--detected-by", "trigger"):
            if each["time"][14:19] in ("07:13", "07:42"):
                again.append(locating.event(each["id"], with_shifts=False).rejected)
    assert ["later arrival" in each for each in again] == [True, True]
    # An untriggered one must not take the picks of the earthquake some 8 s before it.
    for event, row in zip(listed, rows, strict=True):
        if event["detected_by"] == ["catalogue"] and row["origin_time"]:
            assert abs(parse_time(row["origin_time"]) - parse_time(event["time"])) < SECOND_NS
    misses_km = np.full((len(reference), 2), np.inf)
    for miss_km, row, line in zip(misses_km, rows, reference, strict=True):
        if row["method"] == "picks":
            miss_km[0] = apart_km(row, float(line["latitude"]), float(line["longitude"]))
            miss_km[1] = abs(row["depth_km"] - float(line["depth_km"]))
    assert np.median(misses_km, axis=0).max() < 1
