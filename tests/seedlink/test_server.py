import time
from xml.etree import ElementTree

import pytest

from pillan.formats.miniseed import decode_text, read_header
from pillan.model.errors import InputError, UnavailableError
from pillan.model.time import SECOND_NS
from pillan.seedlink.server import ReplayServer
from tests.seedlink.parts import (
    CHANNELS,
    FAST,
    PATIENCE_S,
    START_NS,
    MemoryTape,
    Talk,
    assert_same_samples,
    noise,
    noise_tape,
    segments_in,
)

OK, ERROR = b"OK\r\n", b"ERROR\r\n"
EVERYTHING = "TIME 2000,1,1,0,0,0 2200,1,1,0,0,0"


@pytest.fixture(scope="module")
def played():
    """A server whose ring holds its whole tape."""
    with ReplayServer(noise_tape(), 0, speed=FAST) as server:
        fetch(server, "STATION ONE XX", EVERYTHING)
        yield server


def fetch(server, *commands):
    with Talk(server.port) as talk:
        talk.start(*commands)
        return talk.packets_until_end()


def info(talk, level):
    talk.socket.sendall(f"INFO {level}\r".encode())
    packets = [talk.read(520)]
    while packets[-1].startswith(b"SLINFO *"):
        packets.append(talk.read(520))
    assert packets[-1].startswith(b"SLINFO  ")
    return ElementTree.fromstring(b"".join(decode_text(packet[8:]) for packet in packets))


def test_hello_gets_two_lines_and_promises_nothing_more_than_v3(played):
    with Talk(played.port) as talk:
        software, organisation, rest = talk.ask("HELLO").split(b"\r\n")
    assert software.startswith(b"SeedLink v3.1 (")
    assert b"::" not in software
    assert (organisation, rest) == (b"pillan replay", b"")


def test_each_command_gets_one_whole_reply_however_it_is_spelt(played):
    talk_and_replies = [
        ("STATION  ONE  XX", OK),
        ("\nselect hhz.d", OK),
        ("SELECT TOOLONG", ERROR),
        ("TIME 2020,03,01,23,58,00", OK),
        ("TIME 2020,13,1,0,0,0", ERROR),
        ("DATA 0x1f 2020,3,1,23,58,0", OK),
        ("STATION NONE XX", ERROR),
        ("SELECT HHZ", ERROR),
        ("DATA", ERROR),
        ("SLPROTO 4.0", ERROR),
        ("STATION TWO", OK),
        ("BYE", b""),
    ]
    with Talk(played.port) as talk:
        assert [(said, talk.ask(said)) for said, _ in talk_and_replies] == talk_and_replies


def test_an_endless_command_ends_only_that_connection(played):
    with Talk(played.port) as talk, Talk(played.port) as other:
        assert talk.ask("X" * 300).startswith(ERROR + b"a command is longer")
        assert talk.socket.recv(1) == b""
        assert other.ask("STATION ONE XX") == OK


@pytest.mark.parametrize(
    ("selectors", "channels"),
    [
        ([], {"XX.ONE..HHE", "XX.ONE..HHZ", "XX.ONE.00.HHZ"}),
        (["HHZ"], {"XX.ONE..HHZ", "XX.ONE.00.HHZ"}),
        (["--HHZ.D"], {"XX.ONE..HHZ"}),
        (["00HH?", "??E"], {"XX.ONE.00.HHZ", "XX.ONE..HHE"}),
        (["!HHZ"], {"XX.ONE..HHE"}),
        (["HHZ.L"], set()),
    ],
)
def test_selectors_choose_channels(played, selectors, channels):
    packets = fetch(played, "STATION ONE XX", *(f"SELECT {s}" for s in selectors), EVERYTHING)
    assert {segment.channel for segment in segments_in(packets)} == channels


def test_packets_are_numbered_in_order_and_a_number_resumes_there(played):
    packets = fetch(played, "STATION * *", EVERYTHING)
    assert [packet[:8] for packet in packets] == [b"SL%06X" % (n + 1) for n in range(len(packets))]
    assert_same_samples(segments_in(packets), noise_tape().runs)
    assert fetch(played, "STATION * *", "FETCH 00001A") == packets[25:]
    assert fetch(played, "STATION * *", "FETCH 0x1a") == packets[25:]
    assert fetch(played, "STATION * *", "FETCH") == []
    assert fetch(played, "STATION * *", "FETCH ABCDEF") == packets  # unknown: repeat, never skip


def test_each_station_has_its_own_window(played):
    got = segments_in(
        fetch(
            played,
            *("STATION ONE XX", "SELECT HHE", "TIME 2020,3,1,23,58,30 2020,3,1,23,58,31"),
            *("STATION TWO YY", "TIME 2020,3,2,0,1,0 2020,3,2,0,1,1"),
        )
    )
    for channel, second in (("XX.ONE..HHE", 30), ("YY.TWO..EHZ", 180)):
        own = [segment for segment in got if segment.channel == channel]
        assert own[0].start_ns <= START_NS + second * SECOND_NS < own[0].end_ns
        assert own[-1].start_ns < START_NS + (second + 1) * SECOND_NS <= own[-1].end_ns


def test_without_a_station_command_the_stream_starts_at_once(played):
    with Talk(played.port) as talk:
        assert talk.ask("SELECT EHZ") == OK
        talk.socket.sendall(EVERYTHING.encode() + b"\r\n")
        assert_same_samples(segments_in(talk.packets_until_end()), noise_tape().runs[-1:])


def test_info_holds_what_obspy_and_swarm_look_for(played):
    with Talk(played.port) as talk:
        assert set(info(talk, "ID").attrib) == {"software", "organization", "started"}
        assert "multistation" in [entry.get("name") for entry in info(talk, "CAPABILITIES")]
        one, two = info(talk, "STREAMS")
    assert [one.get(key) for key in ("network", "name", "begin_seq")] == ["XX", "ONE", "000001"]
    assert [stream.get("location") for stream in one] == ["", "", "00"]
    assert two[0].attrib == {
        "location": "",
        "seedname": "EHZ",
        "type": "D",
        "begin_time": "2020/03/01 23:58:00.0000",
        "end_time": "2020/03/02 00:02:00.0000",
    }


def test_a_keepalive_is_answered_while_streaming_and_other_commands_are_not(played):
    with Talk(played.port) as talk:
        talk.start("STATION ONE XX", "DATA")
        talk.socket.sendall(b"HELLO\rNONSENSE\r")
        assert info(talk, "ID").tag == "seedlink"


def test_the_clock_waits_for_the_first_data_request():
    tape = noise_tape(20)
    with ReplayServer(tape, 0, speed=FAST) as server, Talk(server.port) as talk:
        talk.ask("HELLO")
        assert len(info(talk, "STREAMS").findall("station/stream")) == len(CHANNELS)
        assert not server.finished.wait(0.5)  # the tape would take 0.2 ms
        talk.start("STATION TWO YY", "DATA")
        assert segments_in([talk.read(520)])[0].start_ns == START_NS
        assert server.finished.wait(PATIENCE_S)


def test_no_packet_leaves_before_its_last_sample_is_due():
    with ReplayServer(noise_tape(20), 0, speed=20) as server, Talk(server.port) as talk:
        asked_ns = time.monotonic_ns()
        talk.start("STATION TWO YY", "DATA")
        for _ in range(5):
            (segment,) = segments_in([talk.read(520)])
            assert segment.end_ns - START_NS <= 20 * (time.monotonic_ns() - asked_ns)


def test_shift_to_now_ends_the_backlog_at_the_present_and_keeps_the_samples():
    tape = noise_tape()
    with ReplayServer(tape, 0, shift_to_now=True, backlog_s=120) as server:
        before_ns = time.time_ns()
        got = segments_in(fetch(server, "STATION TWO YY", "FETCH"))
        after_ns = time.time_ns()
    assert before_ns - SECOND_NS <= got[0].start_ns + 120 * SECOND_NS <= after_ns
    assert got[0].start_ns % SECOND_NS == 0
    assert before_ns - 6 * SECOND_NS < got[-1].end_ns <= after_ns
    shifted = noise("YY.TWO..EHZ", 240, got[0].start_ns)
    assert_same_samples(got, [shifted.between(got[0].start_ns, got[-1].end_ns)])


def test_a_busy_port_gives_one_sentence(played):
    with pytest.raises(
        UnavailableError, match=rf"^Port {played.port} is in use: choose another with --port\.$"
    ):
        ReplayServer(noise_tape(1), played.port)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"port": 70_000}, "not a port"),
        ({"speed": 0}, "speed must be above 0"),
        ({"speed": float("nan")}, "speed must be above 0"),
        ({"backlog_s": -1}, "backlog must be"),
    ],
)
def test_impossible_options_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        ReplayServer(noise_tape(1), **{"port": 0} | options)


def test_a_tape_that_fails_ends_the_replay_and_says_why():
    class Unplugged(MemoryTape):
        def segments(self, span):
            raise OSError("the disk has gone")

    server = ReplayServer(Unplugged(noise_tape(1).runs), 0)
    server.start()
    with Talk(server.port) as talk:
        talk.start("STATION TWO YY", "DATA")
        assert server.finished.wait(PATIENCE_S)
    assert server.failed
    with pytest.raises(UnavailableError, match="stopped early: the disk has gone"):
        server.stop()


def test_a_full_ring_keeps_the_newest_packets(monkeypatch):
    monkeypatch.setattr("pillan.seedlink.replay_clock.ENDLESS_RING_PACKETS", 7)
    tape = noise_tape(channels=CHANNELS[-1:])
    tape.end_ns = None
    with ReplayServer(tape, 0, backlog_s=300) as server:
        fetch(server, "STATION TWO YY", "FETCH")
        got = segments_in(fetch(server, "STATION TWO YY", "FETCH 000001"))
    assert len(got) == 7
    assert_same_samples(got, [tape.runs[0].between(got[0].start_ns, tape.runs[0].end_ns)])


def test_a_first_client_that_resumes_after_the_files_end_gets_them_from_the_start():
    with ReplayServer(noise_tape(), 0, speed=FAST) as server, Talk(server.port) as talk:
        talk.start("STATION ONE XX", "TIME 2021,1,1,0,0,0")
        first = talk.read(520)
        assert first.startswith(b"SL")
        assert read_header(first[8:]).start_ns == START_NS
