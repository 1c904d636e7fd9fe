"""Two stations at Redoubt in 2009, with gaps, clipping and corrupt samples."""

import numpy as np

from pillan.formats.catalogue.reader import read_catalogue
from pillan.formats.table import ReadOptions
from pillan.model.time import SECOND_NS, parse_time
from tests.support.needs import shared

FIRST_NS, LAST_NS = map(parse_time, ["2009-03-20T17:20:20", "2009-03-21"])


def test_two_stations_find_the_catalogue(pillan):
    pillan("init", "--name", "Redoubt", "--stations", shared("redoubt-2009/stations.xml"))
    pillan.set(trigger__min_stations=2)("process", shared("redoubt-2009/waveforms"))
    found_ns = np.array(
        [parse_time(row["time"]) for row in pillan.rows("events", "--class", "all")]
    )
    lines = read_catalogue([shared("redoubt-2009/catalogue-avo.csv")], ReadOptions()).records
    origins_ns = np.array([each.time_ns for each in lines if FIRST_NS <= each.time_ns < LAST_NS])
    assert len(origins_ns) == 27
    assert np.sum(np.abs(origins_ns[:, None] - found_ns).min(axis=1) <= 5 * SECOND_NS) >= 26


def test_corrupt_samples_are_no_event(pillan):
    (rso,) = shared("redoubt-2009/waveforms").glob("*RSO*")
    pillan("init", "--name", "Redoubt")
    pillan.set(trigger__min_stations=1)("process", rso, "--end", "2009-03-20T20:00")
    assert (
        pillan.rows("events", "--start", "2009-03-20T17:55:55", "--end", "2009-03-20T17:56:30")
        == []
    )
    assert len(pillan.rows("events", "--class", "all")) > 10


def test_a_network_smaller_than_the_minimum_is_told_so(pillan):
    pillan("init", "--name", "Redoubt")
    outcome = pillan("process", shared("redoubt-2009/waveforms"), "--end", "2009-03-20T17:40")
    assert "has 2 stations and an event needs 3" in outcome.stderr
    assert pillan.rows("events") == []
