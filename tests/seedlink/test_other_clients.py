"""Two clients that others wrote read the files' exact samples from the replay server."""

from contextlib import suppress
from datetime import UTC, datetime

import numpy as np
import obspy
import pytest
from obspy.clients.seedlink.basic_client import Client
from obspy.clients.seedlink.easyseedlink import EasySeedLinkClient
from seedlink_client import SeedLink

from pillan.formats.waveforms import find_waveform_files
from pillan.model.channel import station_of
from pillan.model.segment import Segment
from pillan.model.time import SECOND_NS
from pillan.seedlink.replay_source import FileReplaySource
from pillan.seedlink.server import ReplayServer
from tests.seedlink import parts
from tests.seedlink.parts import FAST, HOST, PATIENCE_S, START_NS, assert_same_samples
from tests.support.needs import shared


class HasAllError(Exception):
    pass


def as_segment(trace):
    return Segment(trace.id, trace.stats.starttime.ns, trace.stats.sampling_rate, trace.data)


def read_with_obspy(port, stations, sample_count):
    segments = []

    def on_data(trace):
        nonlocal sample_count
        segments.append(as_segment(trace))
        sample_count -= len(trace)
        if sample_count <= 0:
            raise HasAllError

    client = EasySeedLinkClient(f"{HOST}:{port}", autoconnect=False)
    client.on_data = on_data
    client.conn.timeout = PATIENCE_S
    client.connect()
    for station in stations:
        client.select_stream(*station.split("."), "???")
    with suppress(HasAllError):
        client.run()
    client.close()
    return segments


def read_with_seedlink_client(port, stations, sample_count):
    segments = []
    with SeedLink(HOST, port, timeout=PATIENCE_S, idle_timeout=PATIENCE_S) as client:
        for station in stations:
            client.add_stream(station.replace(".", "_"), "???")
        for packet in client.collect(reconnect=False):
            segments.append(parts.decode(packet.payload))
            sample_count -= len(segments[-1].samples)
            if sample_count <= 0:
                break
    return segments


@pytest.fixture
def synthetic(tmp_path):
    """Counts with a gap in 4096-byte records, and floats at an odd rate in SAC."""
    rng = np.random.default_rng(1)
    start = obspy.UTCDateTime(ns=START_NS)
    header = {"network": "XX", "station": "ONE", "channel": "HHZ", "sampling_rate": 100.0}
    counts = [
        obspy.Trace(rng.integers(-9999, 9999, 7001, np.int32), header | {"starttime": start + at})
        for at in (0.0037, 100.0037)
    ]
    obspy.Stream(counts).write(str(tmp_path / "one.mseed"), "MSEED", reclen=4096)
    header |= {"station": "TWO", "location": "01", "sampling_rate": 62.5, "starttime": start}
    obspy.Trace(rng.normal(size=9000).astype("f4"), header).write(str(tmp_path / "two.sac"), "SAC")
    return find_waveform_files([tmp_path]).files


@pytest.fixture
def st_helens():
    """The last 21 minutes, in which SHW's data is split over two files."""
    return sorted(shared("sthelens-2004/waveforms").glob("*-01[34]*.mseed"))


@pytest.mark.filterwarnings("ignore:Sample spacing read from SAC")
@pytest.mark.parametrize("read", [read_with_obspy, read_with_seedlink_client])
@pytest.mark.parametrize("data", ["synthetic", "st_helens"])
def test_a_client_gets_every_sample_of_the_files_once(read, data, request):
    files = request.getfixturevalue(data)
    expected = [as_segment(trace) for path in files for trace in obspy.read(path)]
    stations = sorted({station_of(segment.channel) for segment in expected})
    with ReplayServer(FileReplaySource(files, pytest.fail), 0, speed=FAST) as server:
        got = read(server.port, stations, parts.count_samples(expected))
    assert_same_samples(got, expected)


def test_obspy_lists_the_channels_and_fetches_a_window():
    tape = parts.noise_tape()
    start = obspy.UTCDateTime(ns=START_NS)
    with ReplayServer(tape, 0, speed=FAST) as server:
        listed = Client(HOST, server.port, timeout=PATIENCE_S).get_info(level="channel")
        client = Client(HOST, server.port, timeout=PATIENCE_S)
        stream = client.get_waveforms("YY", "TWO", "", "EHZ", start + 100, start + 130).merge()
    assert sorted(".".join(codes) for codes in listed) == sorted(parts.CHANNELS)
    np.testing.assert_array_equal(stream[0].data, tape.runs[-1].samples[10_000:13_001])


def test_seedlink_client_reads_the_info_and_ends_with_its_window():
    with (
        ReplayServer(parts.noise_tape(), 0, speed=FAST) as server,
        SeedLink(HOST, server.port, timeout=PATIENCE_S) as client,
    ):
        stations = client.info_dict("STATIONS")["seedlink"]["station"]
        client.add_stream("XX_ONE", "00HHZ")
        client.set_timewindow(*(datetime(2020, 3, 2, 0, minute, tzinfo=UTC) for minute in (0, 1)))
        got = [parts.decode(packet.payload) for packet in client.collect(reconnect=False)]
    assert [station["name"] for station in stations] == ["ONE", "TWO"]
    assert {segment.channel for segment in got} == {"XX.ONE.00.HHZ"}
    assert got[0].start_ns <= START_NS + 120 * SECOND_NS < got[0].end_ns
    assert got[-1].start_ns < START_NS + 180 * SECOND_NS <= got[-1].end_ns
