import threading
import time
from itertools import groupby

import pytest

from pillan.formats.miniseed import encode, encode_text
from pillan.model.address import Address
from pillan.model.channel import Station
from pillan.model.errors import UnavailableError
from pillan.model.time import DAY_NS, SECOND_NS
from pillan.seedlink.faults import Faults
from pillan.seedlink.probe import probe
from pillan.seedlink.server import ReplayServer
from tests.formats.records import corrupted, pack
from tests.seedlink.parts import (
    CHANNELS,
    FAST,
    HOST,
    PATIENCE_S,
    START_NS,
    Follower,
    MemoryTape,
    noise,
    noise_tape,
    scripted_server,
    v3_script,
    v3_stream,
    wait_until,
)
from tests.seedlink.real_servers import SeisComP
from tests.support.ports import free_port

TWO = Station("YY.TWO")
RUN = noise("YY.TWO..EHZ", 60)
RECORDS = list(encode(RUN))


@pytest.mark.parametrize(
    ("stations", "channels", "detail"),
    [
        ([], CHANNELS, "receiving 2 stations"),
        ([TWO], ["YY.TWO..EHZ"], "receiving 1 station"),
        ([Station("*.TWO"), TWO], ["YY.TWO..EHZ"], "receiving 1 station"),
        ([Station("*.ONE", channels=(".HHZ",))], ["XX.ONE..HHZ"], "receiving 1 station"),
        (
            [Station("XX.ONE", channels=("*E",)), Station("*.ONE", channels=("00.HH?",))],
            ["XX.ONE..HHE", "XX.ONE.00.HHZ"],
            "receiving 1 station",
        ),
        (
            [Station("*.GONE"), Station("XX.NONE"), TWO],
            ["YY.TWO..EHZ"],
            "receiving 1 station; refused: *.GONE, XX.NONE",
        ),
    ],
)
def test_the_chosen_channels_arrive_once_and_no_others(stations, channels, detail):
    with (
        ReplayServer(noise_tape(60), 0, speed=FAST) as server,
        Follower(server.port, stations) as follower,
    ):
        follower.expect(noise_tape(60, channels).runs)
    assert len(follower.records) == len(follower.kept)
    assert follower.states == [(True, detail)]


def test_a_station_without_a_network_resumes_under_its_full_id():
    resumes = {"YY.TWO": START_NS + 200 * SECOND_NS}
    with (
        ReplayServer(noise_tape(), 0, speed=FAST) as server,
        Follower(server.port, [Station("*.TWO")], resume_ns=resumes.__getitem__) as follower,
    ):
        wait_until(lambda: follower.records)
    first = next(iter(follower.kept.values()))
    assert first.start_ns <= START_NS + 170 * SECOND_NS < first.end_ns


@pytest.mark.parametrize("refusal", [None, b"ERROR\r\n"])
@pytest.mark.parametrize(
    ("stations", "command"), [([Station("*.TWO")], "STATION TWO"), ([], "STATION *")]
)
def test_a_server_that_keeps_its_list_to_itself_is_asked_by_pattern(refusal, stations, command):
    with (
        scripted_server(v3_script(v3_stream(RECORDS), INFO=refusal)) as (port, heard),
        Follower(port, stations) as follower,
    ):
        follower.expect([RUN])
    assert command in heard


def test_nothing_is_lost_when_the_link_is_cut_again_and_again():
    tape = noise_tape(400)
    with (
        ReplayServer(tape, 0, speed=200, faults=Faults(cut_after_s=0.3)) as server,
        Follower(server.port) as follower,
    ):
        follower.expect(tape.runs)
    # On a slow machine, a cut may strike the first greeting too.
    turns = [is_up for is_up, _ in groupby(connected for connected, _ in follower.states)]
    assert turns[turns.index(True) :][:3] == [True, False, True]


def test_a_server_that_restarts_with_an_empty_ring_loses_nothing():
    tape, port = noise_tape(), free_port()
    with Follower(port) as follower:
        with ReplayServer(tape, port, speed=0.001, backlog_s=100):
            wait_until(lambda: (follower.resume_ns("YY.TWO") or 0) > START_NS + 90 * SECOND_NS)
        follower.expect_state(False, "closed the connection")
        with ReplayServer(tape, port, speed=FAST):
            follower.expect(tape.runs)


def test_a_station_that_begins_during_an_outage_is_not_missed():
    late = noise("XX.ONE..HHZ", 10, START_NS + 200 * SECOND_NS)
    tape = MemoryTape([noise("YY.TWO..EHZ", 240), late])
    is_released = threading.Event()

    def keep_or_fail(record):
        if len(follower.records) == 3 and not is_released.is_set():
            server.finished.wait(30)
            is_released.set()
            raise OSError(28, "No space left on device")
        follower.keep(record)

    with ReplayServer(tape, 0, speed=FAST) as server:
        follower = Follower(server.port, on_record=keep_or_fail)
        with follower:
            follower.expect(tape.runs)
    assert (False, "No space left on device") in follower.states


def test_a_silent_socket_is_pinged_given_up_and_resumed_at_its_last_whole_packet():
    streams = iter(
        [v3_stream(RECORDS[:12]) + b"SL00000C" + RECORDS[12][:99], v3_stream(RECORDS[11:], 11)]
    )
    script = v3_script()

    def answer(command):
        return next(streams, b"") if command == "END" else script(command)

    with scripted_server(answer) as (port, heard), Follower(port, [TWO], timeout_s=3) as follower:
        follower.expect([RUN])
    assert (False, "silent for 3 s") in follower.states
    assert "INFO ID" in heard
    asked = [command for command in heard if command.startswith(("DATA", "TIME"))]
    assert asked[:2] == ["DATA", "DATA 00000B"]


def test_a_quiet_server_that_answers_keepalives_stays_connected():
    with (
        ReplayServer(noise_tape(), 0, speed=0.001) as server,
        Follower(server.port, [TWO], timeout_s=3) as follower,
    ):
        follower.expect_state(True, "no data for 3 s")
        time.sleep(0.5)
    assert all(connected for connected, _ in follower.states)


def test_a_station_that_the_server_gains_is_taken_up(monkeypatch):
    class Growing(SeisComP):
        def _grants(self, name):
            return name in granted

    granted, new = {"YY.TWO"}, noise("XX.NEW..EHZ", 30, RUN.end_ns)
    with Growing() as server, Follower(server.port, [TWO, Station("XX.NEW")]) as follower:
        wait_until(lambda: server.streams)
        server.add(RECORDS)
        follower.expect_state(True, "receiving 1 station; refused: XX.NEW")
        granted.add("XX.NEW")
        server.add(encode(new))
        monkeypatch.setattr("pillan.seedlink.client.RENEW_S", 0.1)
        follower.expect([RUN, new])
        follower.expect_state(True, "receiving 2 stations")


def test_an_unreachable_feed_is_reported_once_and_retried():
    port = free_port()
    with Follower(port, [TWO]) as follower:
        follower.expect_state(False, "connection refused")
        time.sleep(0.4)
        with ReplayServer(MemoryTape([RUN]), port, speed=FAST):
            follower.expect([RUN])
            assert follower.states == [(False, "connection refused"), (True, "receiving 1 station")]


@pytest.mark.parametrize(
    ("replies", "words"),
    [
        ({"HELLO": b"HTTP/1.1 400 Bad Request\r\n\r\n"}, "does not answer as a SeedLink server"),
        ({"HELLO": b"x" * 5000}, "does not answer as a SeedLink server"),
        ({"STATION": b"ERROR\r\n"}, "refused every station: YY.TWO"),
        ({"DATA": b"ERROR\r\n"}, "refused every station: YY.TWO"),
        ({"END": b"END"}, "ended the stream"),
        ({"END": b"\xff" * 100_000}, "garbage, or records past the limit of 65536 bytes"),
    ],
)
def test_a_server_that_cannot_be_used_is_reported_with_the_reason(replies, words):
    with scripted_server(v3_script(**replies)) as (port, _), Follower(port, [TWO]) as follower:
        follower.expect_state(False, words)
    assert not follower.records


def test_refused_selectors_and_times_are_reported_and_the_present_still_comes():
    stream = v3_stream([*encode(noise("YY.TWO..EHN", 9)), *RECORDS])
    script = v3_script(stream, SELECT=b"ERROR\r\n", TIME=b"ERROR\r\n")
    stations = [Station("YY.TWO", channels=("EHZ",))]
    with (
        scripted_server(script) as (port, _),
        Follower(port, stations, resume_ns=lambda _: START_NS) as follower,
    ):
        follower.expect([RUN])
    follower.expect_state(True, "refused: SELECT EHZ for YY.TWO, TIME 2020,3,1,23,57,30 for YY.TWO")


def test_a_sample_dated_in_the_future_does_not_postpone_its_station():
    future_ns = time.time_ns() + 400 * DAY_NS
    with (
        ReplayServer(MemoryTape([RUN]), 0, shift_to_now=True, backlog_s=10) as server,
        Follower(server.port, [TWO], resume_ns=lambda _: future_ns) as follower,
    ):
        wait_until(lambda: follower.records)


def test_replies_and_packets_may_come_in_pieces():
    stream = v3_stream(RECORDS)
    script = v3_script(
        [stream[at : at + 307] for at in range(0, len(stream), 307)],
        HELLO=[b"Seed", b"Link v3.0\r", b"\nGEOFON", b"\r\n"],
        STATION=[b"O", b"K\r", b"\n"],
    )
    with scripted_server(script) as (port, _), Follower(port, [TWO]) as follower:
        follower.expect([RUN])


@pytest.mark.parametrize(("length", "version"), [(128, 2), (256, 2), (4096, 2), (512, 3)])
def test_other_records_are_handed_on_as_512_byte_miniseed_2(length, version):
    script = v3_script(v3_stream(pack(RUN, length, version)))
    with scripted_server(script) as (port, _), Follower(port, [TWO]) as follower:
        follower.expect([RUN])
    assert {(len(record), record[6:7]) for record in follower.records} == {(512, b"D")}


def test_logs_and_damaged_records_cost_neither_the_link_nor_their_neighbours():
    log = next(encode_text("YY.TWO..LOG", START_NS, b"GPS lock lost"))
    odd = [log, corrupted(RECORDS[0]), bytes(512), RECORDS[0][:200]]
    records = [RECORDS[0], *odd, *RECORDS[1:]]
    with (
        scripted_server(v3_script(v3_stream(records))) as (port, _),
        Follower(port, [TWO]) as follower,
    ):
        follower.expect([RUN])
    assert follower.records == records
    assert follower.states == [(True, "receiving 1 station")]


def test_a_failing_state_callback_does_not_stop_the_data():
    def fail(*_):
        raise UnavailableError("The database has gone.")

    with (
        ReplayServer(MemoryTape([RUN]), 0, speed=FAST) as server,
        Follower(server.port, on_state=fail) as follower,
    ):
        follower.expect([RUN])


@pytest.mark.parametrize("unanswered", ["HELLO", "STATION", "END"])
def test_stopping_does_not_wait_for_the_timeout(unanswered):
    with (
        scripted_server(v3_script(**{unanswered: b""})) as (port, heard),
        Follower(port, [TWO], timeout_s=3600) as follower,
    ):
        wait_until(lambda: any(command.startswith(unanswered) for command in heard))
        follower.stop.set()
        follower.thread.join(PATIENCE_S)
        assert not follower.thread.is_alive()
    assert all(connected for connected, _ in follower.states)


def test_probe_lists_the_offer_without_starting_the_replay():
    with ReplayServer(noise_tape(1), 0, speed=FAST) as server:
        found = probe(Address(HOST, server.port), 10)
        assert not server.finished.wait(0.2)
    assert (found.organisation, found.version) == ("pillan replay", 3)
    assert (found.stations, found.channels) == (["XX.ONE", "YY.TWO"], sorted(CHANNELS))


def test_probe_accepts_a_server_that_only_greets():
    with scripted_server(v3_script(INFO=None)) as (port, _):
        found = probe(Address(HOST, port), 10)
    assert (found.software, found.stations) == ("SeedLink v3.1 (script)", [])


def test_probe_names_an_unreachable_server():
    address = Address(HOST, free_port())
    with pytest.raises(UnavailableError, match=f"at {address} cannot be used: connection refused"):
        probe(address, 10)
