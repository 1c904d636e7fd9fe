"""What a feed does wrong, over real sockets and through the whole service."""

import random
from dataclasses import replace

import pytest

from pillan.formats.miniseed import encode, encode_text, read_header
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, MINUTE_NS, format_time
from pillan.seedlink.server import ReplayServer
from pillan.simulate.tape import SimulatedReplaySource
from pillan.store.archive import Archive
from tests.formats.records import corrupted
from tests.seedlink.parts import scripted_server, v3_script, v3_stream
from tests.support.commands import wait_for
from tests.support.live import trigger_times
from tests.support.ports import free_port
from tests.support.simulated import SPAN, VOLCANO, processed_copy

END = format_time(SPAN.end_ns)


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return trigger_times(processed_copy(tmp_path_factory.mktemp("files")))


def unruly_records():
    """The whole span, up to 20 s out of order, with repeats, a bad clock and non-waveforms."""
    dice, segments = random.Random(0), VOLCANO.segments(SPAN)
    records = [record for segment in segments for record in encode(segment)]
    records += dice.sample(records, 100)
    records.sort(key=lambda each: read_header(each).end_ns + dice.uniform(0, 20e9))
    misdated = replace(segments[0].part(0, 3000), start_ns=SPAN.start_ns + 40 * 365 * DAY_NS)
    empty = records[0][:30] + bytes(2) + records[0][32:]
    log = next(encode_text("XX.PIC..LOG", SPAN.start_ns, b"GPS lock lost"))
    return [*records[:300], *encode(misdated), log, empty, corrupted(records[0]), *records[300:]]


def test_a_link_that_falls_silent_and_unruly_packets_cost_nothing(expected, pillan):
    records = unruly_records()
    streams = iter([v3_stream(records[:900]), v3_stream(records[899:], 899)])

    def answer(command):
        return next(streams, b"") if command == "END" else v3_script(INFO=b"")(command)

    stations = "".join(f"XX,{each.id[3:]},-38.7,-71.7\n" for each in VOLCANO.stations)
    (pillan.folder / "stations.csv").write_text(f"network,station,lat,lon\n{stations}")
    with scripted_server(answer) as (port, heard):
        pillan(
            "init", "--name", "Llaima", "--stations=stations.csv", f"--seedlink=127.0.0.1:{port}"
        )
        with pillan.set(seedlink__timeout_s=2, seedlink__wait_s=1).start("run", "--port", 0) as run:
            wait_for(lambda: trigger_times(pillan) == expected)
            wait_for(lambda: {row["last_sample"] for row in pillan.rows("channels")} == {END})
            assert "Traceback" not in run.output
    assert "DATA 000383" in heard
    assert not any(each.startswith("TIME") for each in heard)
    assert heard.count("END") >= 2
    archive = Archive(pillan.folder / "data/archive")
    for channel in VOLCANO.channels():
        wanted = sum(
            len(each.samples) for each in VOLCANO.segments(SPAN) if each.channel == channel
        )
        assert sum(len(each.samples) for each in archive.read(channel, SPAN)) == wanted


def test_a_server_that_restarts_with_an_empty_ring_costs_only_what_it_forgot(expected, pillan):
    lost = Span(SPAN.start_ns + 8 * MINUTE_NS, SPAN.start_ns + 11 * MINUTE_NS)
    first = ReplayServer(
        SimulatedReplaySource(VOLCANO, SPAN.start_ns, lost.start_ns), free_port(), speed=500
    )
    pillan.set(seedlink__wait_s=1)("init", "--name", "Llaima", f"--seedlink=127.0.0.1:{first.port}")
    with pillan.start("run", "--port", 0):
        with first:
            wait_for(
                lambda: (
                    {r["last_sample"] for r in pillan.rows("channels")}
                    == {format_time(lost.start_ns)}
                )
            )
        with ReplayServer(
            SimulatedReplaySource(VOLCANO, lost.end_ns, SPAN.end_ns), first.port, speed=500
        ):
            blind = format_time(lost.start_ns), format_time(lost.end_ns + MINUTE_NS // 6)
            kept = [each for each in expected if not blind[0] <= each < blind[1]]
            wait_for(lambda: trigger_times(pillan) == kept)
    assert len(kept) < len(expected)
    assert min(row["gaps"] for row in pillan.rows("channels")) == 1
