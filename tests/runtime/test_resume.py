"""Where a feed is taken up when files have been written to behind its back."""

import threading
import time

import pytest

from pillan.model.spans import Span
from pillan.model.time import DAY_NS, MINUTE_NS
from pillan.runtime.admission import Admission
from pillan.runtime.ingest import Ingest
from pillan.runtime.resume import PositionFile, resume_times
from pillan.seedlink.position import Mark, Position
from pillan.settings.load import parse_project
from pillan.store.archive import Archive
from pillan.store.database import Database
from pillan.store.feed_status import LastPacket, report_feeds
from tests.support import simulated
from tests.support.ports import free_port

CHANNEL = min(simulated.VOLCANO.channels())
STATION = CHANNEL.rsplit(".", 2)[0]
STOPPED_NS = simulated.START_NS + MINUTE_NS
FED = {CHANNEL: LastPacket(STOPPED_NS, time.time_ns())}


def add_minute(archive, start_ns):
    for segment in simulated.VOLCANO.segments(Span(start_ns, start_ns + MINUTE_NS)):
        if segment.channel == CHANNEL:
            archive.add(segment)


@pytest.mark.parametrize(
    ("filled_from_ns", "resumed_ns"),
    [
        (STOPPED_NS - 3 * DAY_NS, STOPPED_NS),
        (STOPPED_NS - 5 * MINUTE_NS, STOPPED_NS),
        (STOPPED_NS, STOPPED_NS + MINUTE_NS),
        (STOPPED_NS + 5 * MINUTE_NS, STOPPED_NS),
    ],
)
def test_it_asks_from_the_first_gap_after_the_last_packet(tmp_path, filled_from_ns, resumed_ns):
    text = f'[seedlink]\nservers = ["127.0.0.1:{free_port()}"]\n[volcanoes.test]\nname = "Test"'
    project = parse_project(text, tmp_path / "pillan.toml", {})
    archive = Archive(project.settings.archive.path)
    add_minute(archive, STOPPED_NS - MINUTE_NS)
    add_minute(archive, filled_from_ns)
    with Database(project.settings.database.url) as database:
        with database.write() as connection:
            report_feeds(connection, {}, FED, time.time_ns())
        ingest, stopped = Ingest(project, database, archive), threading.Event()
        stopped.set()
        ingest.run(stopped)
    assert ingest._resume_ns(STATION) == resumed_ns


def test_a_packet_that_the_archive_has_lost_is_asked_for_again(tmp_path):
    add_minute(archive := Archive(tmp_path), STOPPED_NS - 5 * MINUTE_NS)
    assert resume_times(archive, time.time_ns(), FED)[0] == {STATION: STOPPED_NS - 4 * MINUTE_NS}


def test_a_new_station_does_not_start_where_another_feed_has_come_to(tmp_path):
    add_minute(archive := Archive(tmp_path), STOPPED_NS - MINUTE_NS)
    now_ns = time.time_ns()
    assert resume_times(archive, now_ns, idle_since_ns=now_ns)[1] == STOPPED_NS
    assert resume_times(archive, now_ns, idle_since_ns=now_ns - MINUTE_NS)[1] is None


def test_held_packets_are_reviewed_while_the_database_hangs(tmp_path, monkeypatch):
    text = f'[seedlink]\nservers = ["127.0.0.1:{free_port()}"]\n[volcanoes.test]\nname = "Test"'
    project, stop = parse_project(text, tmp_path / "pillan.toml", {}), threading.Event()
    hangs, reviewed = threading.Event(), threading.Event()
    monkeypatch.setattr("pillan.runtime.ingest.report_feeds", lambda *_: (hangs.set(), stop.wait()))
    monkeypatch.setattr(Admission, "_review", lambda _: hangs.is_set() and reviewed.set())
    with Database(project.settings.database.url) as database:
        ingest = Ingest(project, database, Archive(project.settings.archive.path))
        (running := threading.Thread(target=ingest.run, args=(stop,))).start()
        was_reviewed = reviewed.wait(30)
        stop.set()
        running.join()
    assert was_reviewed


def position_at(start_ns):
    mark = Mark(2**40, CHANNEL, start_ns)
    return Position({STATION: mark}, mark, True, {CHANNEL: start_ns})


def test_each_servers_position_outlasts_a_restart(tmp_path):
    add_minute(archive := Archive(tmp_path), STOPPED_NS)
    PositionFile(archive, "tls://[::1]:18500").save(position_at(STOPPED_NS))
    assert PositionFile(archive, "tls://[::1]:18500").load() == position_at(STOPPED_NS)
    assert PositionFile(archive, "localhost:18000").load() == Position()


def test_numbers_are_dropped_if_the_archive_has_lost_their_packets(tmp_path):
    add_minute(archive := Archive(tmp_path), STOPPED_NS - 5 * MINUTE_NS)
    (file := PositionFile(archive, "localhost:18000")).save(position_at(STOPPED_NS))
    position = file.load()
    assert position.ring == position.stations[STATION] == Mark(None, CHANNEL, STOPPED_NS)


@pytest.mark.parametrize("content", [b"", b'{"ring": 7}', b"\0" * 99])
def test_a_damaged_position_is_no_position(tmp_path, content):
    (file := PositionFile(Archive(tmp_path), "localhost:18000")).save(position_at(STOPPED_NS))
    [path] = (tmp_path / ".feeds").iterdir()
    path.write_bytes(content)
    assert file.load() == Position()
