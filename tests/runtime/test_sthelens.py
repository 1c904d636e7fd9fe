"""Two hours of the 2004 swarm at Mount St Helens, from files and through a live feed."""

import csv
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from pillan.model.time import SECOND_NS, parse_time
from tests.support import sthelens
from tests.support.commands import wait_for
from tests.support.needs import shared

START, END = "2004-09-24T00:00:00.000Z", "2004-09-24T02:00:00.000Z"


def times_s(rows):
    return np.array([parse_time(row["time"]) / SECOND_NS for row in rows])


def reference(name):
    with shared(f"sthelens-2004/{name}").open() as file:
        return list(csv.DictReader(file))


def found(wanted_s, events):
    return int(np.sum(np.abs(wanted_s[:, None] - times_s(events)).min(axis=1) <= 5))


def dump(pillan):
    """Every row, but for the counter that each transaction raises."""
    with closing(sqlite3.connect(pillan.folder / "data/pillan.db")) as connection:
        return [line for line in connection.iterdump() if 'INTO "volcanoes"' not in line]


def archived(pillan):
    files = (pillan.folder / "data/archive").rglob("*.2004.*")
    return {path.name: path.read_bytes() for path in files}


@pytest.fixture(scope="module")
def from_files(tmp_path_factory):
    return sthelens.processed(tmp_path_factory.mktemp("sthelens"))


def test_the_catalogue_and_the_marks_are_found(from_files):
    events = from_files.rows("events", "--class", "all")
    origins_s = np.array([float(row["timestamp"]) for row in reference("catalogue-pnsn.csv")])
    first_s, last_s = times_s([{"time": START}, {"time": END}])
    origins_s = origins_s[(origins_s >= first_s) & (origins_s < last_s)]
    assert found(origins_s, events) == len(origins_s) == 13
    assert found(times_s(reference("marks.csv")), events) >= 40
    assert len(events) >= 140
    assert np.diff(times_s(events)).min() > 2


def test_the_largest_family_has_forty_members_and_lists_them(from_files):
    largest = max(from_files.rows("families"), key=lambda family: family["size"])
    members = from_files.rows("events", "--family", largest["id"])
    assert len(members) == largest["size"] >= 40
    assert (members[0]["time"], members[-1]["time"]) == (largest["first"], largest["last"])


def test_processing_again_changes_nothing(from_files):
    before = dump(from_files), archived(from_files)
    assert "Nothing was new" in from_files("process", shared("sthelens-2004/waveforms")).stdout
    assert (dump(from_files), archived(from_files)) == before


def test_a_replay_gives_the_same_triggered_events(from_files, pillan, database_url):
    expected = from_files.rows("events", "--detected-by", "trigger")
    pillan.set(database__url=database_url)
    with pillan.start("replay", shared("sthelens-2004"), "--port", 0, "--speed", 200) as replay:
        pillan("init", "--name", "St Helens", "--seedlink", replay.feed)
        with pillan.start("run", "--port", 0, fresh=True) as service:
            wait_for(lambda: service.data_time() == END, 240)
            assert service.stop() == 0
            assert " error " not in service.output
        assert replay.stop() == 0
    live = pillan.rows("events", "--detected-by", "trigger")
    np.testing.assert_allclose(times_s(live), times_s(expected), rtol=0, atol=0.05)
    assert [each["class"] for each in live] == [each["class"] for each in expected]
    pillan("jobs")
    everything = from_files.rows("events", "--class", "all")
    assert found(times_s(everything), pillan.rows("events")) >= 0.97 * len(everything)
