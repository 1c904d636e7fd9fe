"""Resuming from servers that behave as ringserver and SeisComP do."""

import random
import time
from copy import deepcopy
from functools import cache

import pytest

from pillan.formats.miniseed import decode, encode, read_header
from pillan.model.channel import Station
from pillan.model.time import MINUTE_NS
from pillan.seedlink.position import Position
from tests.seedlink.parts import START_NS, Follower, noise, wait_until
from tests.seedlink.real_servers import LOGIN_REASON, RingServer, SeisComP

LIVE = ("XX.A", "XX.B", "XX.C")
ALL = (*LIVE, "XX.DEAD")
STATIONS = [Station(each) for each in ALL]
WRAP = 2**24

versions = pytest.mark.parametrize("version", [3, 4])
kinds = pytest.mark.parametrize("kind", [RingServer, SeisComP])


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    monkeypatch.setattr("pillan.seedlink.link._POLL_S", 0.02)
    monkeypatch.setattr("pillan.seedlink.resuming.SETTLE_S", 0.1)
    monkeypatch.setattr("pillan.seedlink.client._FIRST_RETRY_S", 0.01)


@cache
def minutes(first, last, stations=LIVE):
    """Return the stations' records of that time, in the order of their ends."""
    runs = (
        noise(f"{each}..HHZ", 60 * (last - first), START_NS + first * MINUTE_NS, 40.0)
        for each in stations
    )
    return sorted((r for run in runs for r in encode(run)), key=lambda r: read_header(r).end_ns)


class Memory:
    position = Position()

    def load(self):
        return deepcopy(self.position)

    def save(self, position):
        self.position = deepcopy(position)


def receives(follower, records):
    wait_until(lambda: set(records) <= set(follower.records))


def feed(server, follower, records):
    wait_until(lambda: server.streams)
    server.add(records)
    receives(follower, records)


def restarted(server, kept_records, **options):
    follower = Follower(server.port, STATIONS, **options)
    for record in kept_records:
        follower.keep(record)
    return follower


def resumes_by_number(server):
    """Wait until the latest connection names no time for a station that sends."""

    def by_number():
        heard = list(server.heard)
        last = heard[len(heard) - heard[::-1].index("HELLO") :]
        starts = [each for each in last if each.startswith(("DATA", "TIME"))][: len(LIVE)]
        return "END" in last and not any("TIME" in each or "ALL" in each for each in starts)

    wait_until(by_number)


@versions
@pytest.mark.parametrize("event", ["cut", "restart", "restart without a position", "wrap"])
def test_a_station_dead_for_six_hours_does_not_make_ringserver_replay_the_others(version, event):
    past = minutes(-2, 0, ALL) + minutes(0, 30) + minutes(355, 360)  # the hours between left out
    memory, missed = Memory(), minutes(360, 362)
    first_number = WRAP - len(past) - 5 if event == "wrap" else 1
    with RingServer(version, first_number) as server:
        with Follower(server.port, STATIONS, positions=memory) as follower:
            feed(server, follower, past)
            if event in ("cut", "wrap"):
                server.cut(missed)
                wait_until(lambda: server.streams > 1)
                feed(server, follower, minutes(362, 363))
                receives(follower, missed)
        if event.startswith("restart"):
            server.add(missed)
            with restarted(server, past, positions=memory if event == "restart" else None) as again:
                receives(again, missed)
                resumes_by_number(server)
                feed(server, again, minutes(362, 363))
    assert server.sent - len(past) < 250 < len(minutes(0, 30)) / 3


@versions
def test_renewals_repeat_one_packet_each(version, monkeypatch):
    past = minutes(-2, 0, ALL) + minutes(0, 30)
    with RingServer(version) as server:
        server.add(minutes(-3, -2, ALL))
        with Follower(server.port) as follower:
            feed(server, follower, past)
            monkeypatch.setattr("pillan.seedlink.client.RENEW_S", 0.0)
            wait_until(lambda: server.streams > 5)
            monkeypatch.setattr("pillan.seedlink.client.RENEW_S", 0.05)
            feed(server, follower, minutes(30, 31))
    assert len(follower.records) - len(follower.kept) <= server.streams


@versions
@kinds
@pytest.mark.parametrize("is_restart", [False, True])
def test_a_late_gap_fill_arrives_during_an_outage_and_after_it(kind, version, is_restart):
    memory, past = Memory(), minutes(0, 2, ALL) + minutes(20, 22, ALL)
    during, after = minutes(2, 10, ("XX.A",)), minutes(10, 20, ("XX.A",))
    with kind(version) as server:
        with Follower(server.port, STATIONS, positions=memory) as follower:
            feed(server, follower, past)
            if not is_restart:
                server.cut(during)
                receives(follower, during)
                feed(server, follower, after)
        if is_restart:
            server.add(during)
            with restarted(server, past, positions=memory) as follower:
                receives(follower, during)
                feed(server, follower, after)


@versions
def test_a_start_by_time_leaves_no_filter_and_spares_no_lagging_station(version):
    past = minutes(0, 2, ALL) + minutes(20, 22)
    missed = minutes(2, 4, ("XX.DEAD",)) + minutes(2, 10, ("XX.A",)) + minutes(22, 23)
    with SeisComP(version) as server:
        server.add(past + missed)
        with restarted(server, past) as follower:
            receives(follower, missed)
            feed(server, follower, minutes(10, 20, ("XX.A",)))


@versions
@kinds
@pytest.mark.parametrize("first_number", [1, 500_000])
def test_nothing_is_lost_when_the_ring_has_restarted(kind, version, first_number):
    """From 1, it is known to be new. From another number, it may be a second, full server."""
    past = minutes(0, 2, ALL) + minutes(20, 23)
    gap_fill = minutes(2, 4, ("XX.A",))
    with kind(version, 40_000) as server, Follower(server.port, STATIONS) as follower:
        feed(server, follower, past)
        missed = gap_fill + minutes(23, 25) if first_number == 1 else minutes(23, 25) + gap_fill
        server.restart(first_number, missed)
        wait_until(lambda: server.streams > 1)
        feed(server, follower, minutes(25, 26))
        receives(follower, missed)


@kinds
def test_a_restarted_ring_whose_numbers_fit_by_chance_is_found_out(kind):
    with kind() as server, Follower(server.port, STATIONS) as follower:
        feed(server, follower, minutes(0, 2))
        server.restart(1, minutes(2, 8))
        receives(follower, minutes(2, 8))


def test_a_restarted_ring_is_fetched_though_nothing_new_comes(monkeypatch):
    monkeypatch.setattr("pillan.seedlink.resuming.PROOF_S", 0.2)
    with RingServer(3, 40_000) as server, Follower(server.port, STATIONS) as follower:
        feed(server, follower, minutes(0, 2))
        server.restart(1, minutes(2, 4))
        receives(follower, minutes(2, 4))


@kinds
@pytest.mark.parametrize("seed", range(2))
def test_cuts_and_failed_writes_across_the_wrap_lose_nothing(kind, seed):
    dice, records = random.Random(seed), minutes(0, 10, ALL)

    def keep_or_fail(record):
        if dice.random() < 0.02:
            raise OSError(28, "No space left on device")
        follower.keep(record)

    with kind(3, WRAP - 40) as server:
        server.add(minutes(-1, 0, ALL))
        with (follower := Follower(server.port, STATIONS, on_record=keep_or_fail)):
            feed(server, follower, records[:4])
            for at in range(4, len(records), 20):
                dice.choice([server.add, server.cut])(records[at : at + 20])
                time.sleep(0.01)
            receives(follower, records)


def test_the_very_first_record_is_asked_for_again_if_it_cannot_be_kept():
    failures = [OSError(28, "No space left on device")]

    def keep_or_fail(record):
        if failures:
            raise failures.pop()
        follower.keep(record)

    with (
        SeisComP() as server,
        (follower := Follower(server.port, STATIONS, on_record=keep_or_fail)),
    ):
        feed(server, follower, minutes(0, 1))


def test_a_server_that_ignores_numbers_is_followed_by_time(monkeypatch):
    monkeypatch.setattr("pillan.seedlink.resuming.PROOF_S", 0.3)

    class Forgetful(RingServer):
        def _stream(self, packets, asks):
            for ask in asks.values():
                ask.number = None
            return super()._stream(packets, asks)

    past = minutes(-2, 0, ALL) + minutes(0, 30)
    with Forgetful() as server, Follower(server.port, STATIONS) as follower:
        feed(server, follower, past)
        server.cut(minutes(30, 32))
        wait_until(lambda: server.streams >= 5)  # by number, time, number, and time for good
        feed(server, follower, minutes(32, 33))
        receives(follower, minutes(30, 32))
        time.sleep(0.3)
    assert server.streams == 5
    assert server.sent - len(past) < len(past) / 2


@versions
def test_the_reason_of_a_server_that_needs_a_login_is_reported(version):
    with (
        RingServer(version, needs_login=True) as server,
        Follower(server.port, STATIONS) as follower,
    ):
        wait_until(lambda: server.heard.count("END") > 2)
    code = "AUTH " * (version == 4)
    assert follower.states == [(False, f"the server refuses to stream ({code}{LOGIN_REASON})")]


@kinds
def test_stations_that_send_are_counted_and_the_others_named(kind, monkeypatch):
    monkeypatch.setattr("pillan.seedlink.client._FIRST_REPORT_S", 0.0)
    monkeypatch.setattr("pillan.seedlink.client._REPORT_PERIOD_S", 0.0)
    past = minutes(0, 1, ALL) + minutes(1, 10)
    with kind() as server:
        server.add(past)
        with restarted(server, past) as follower:
            follower.expect_state(True, "waiting for data from XX.A, XX.B, XX.C, XX.DEAD")
            feed(server, follower, minutes(10, 11))
            follower.expect_state(True, "receiving 3 of 4 stations; nothing from XX.DEAD")
            feed(server, follower, minutes(11, 12, ALL))
            follower.expect_state(True, "receiving 4 stations")
            monkeypatch.setattr("pillan.seedlink.senders.SILENT_AFTER_S", 0.0)
            wait_until(lambda: "waiting for data" in follower.states[-1][1])


def test_ringserver_is_not_given_more_names_than_it_matches():
    names = [f"XX.S{number:04}" for number in range(1100)]
    wanted = list(encode(noise(f"{names[-1]}..HHZ", 10)))
    with RingServer() as server, Follower(server.port, list(map(Station, names))) as follower:
        feed(server, follower, wanted)
        server.cut(minutes(0, 1) + (later := minutes(5, 6, (names[-1],))))
        receives(follower, later)
    assert {decode(each).channel for each in follower.records} == {f"{names[-1]}..HHZ"}
