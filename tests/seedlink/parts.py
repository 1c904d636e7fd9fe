"""Tapes, clients and scripted servers for the SeedLink tests. All of them stay on loopback."""

import socket
import threading
import time
from collections import defaultdict
from contextlib import contextmanager, suppress
from functools import partial

import numpy as np

from pillan.formats.miniseed import decode, read_header
from pillan.model.address import Address
from pillan.model.channel import station_of
from pillan.model.segment import Segment
from pillan.model.time import parse_time
from pillan.seedlink.client import FeedClient
from pillan.seedlink.protocol import split_commands
from tests.support.commands import wait_for

HOST = "127.0.0.1"
START_NS = parse_time("2020-03-01T23:58:00Z")
CHANNELS = ("XX.ONE..HHE", "XX.ONE..HHZ", "XX.ONE.00.HHZ", "YY.TWO..EHZ")
FAST = 1e5
PATIENCE_S = 30

wait_until = partial(wait_for, timeout_s=PATIENCE_S, every_s=0.02)


def noise(channel, seconds, start_ns=START_NS, rate_hz=100.0):
    samples = np.random.default_rng(list(channel.encode())).normal(0, 300, int(seconds * rate_hz))
    return Segment(channel, start_ns, rate_hz, samples.astype(np.int32))


class MemoryTape:
    def __init__(self, runs):
        self.runs = runs
        self.start_ns = min(run.start_ns for run in runs)
        self.end_ns = max(run.end_ns for run in runs)

    def channels(self):
        return sorted({run.channel for run in self.runs})

    def segments(self, span):
        return [run.between(*span) for run in self.runs]


def noise_tape(seconds=240, channels=CHANNELS):
    return MemoryTape([noise(channel, seconds) for channel in channels])


def samples_of(segments):
    """Return each channel's (time in 0.1 ms, value) pairs in order. A repeat stays in."""
    rows = defaultdict(list)
    for segment in segments:
        offsets_ns = np.round(np.arange(len(segment.samples)) * 1e9 / segment.rate_hz)
        ticks = (segment.start_ns + offsets_ns.astype(np.int64) + 50_000) // 100_000
        rows[segment.channel].append(np.column_stack([ticks, segment.samples]))
    joined = {channel: np.concatenate(parts) for channel, parts in rows.items()}
    return {channel: pairs[np.argsort(pairs[:, 0])] for channel, pairs in joined.items()}


def assert_same_samples(got, expected):
    got, expected = samples_of(got), samples_of(expected)
    assert sorted(got) == sorted(expected)
    for channel, pairs in expected.items():
        np.testing.assert_array_equal(got[channel], pairs, err_msg=channel)


def count_samples(segments):
    return sum(len(segment.samples) for segment in segments)


class Follower:
    """A FeedClient in a thread, with an archive that keeps each record once."""

    def __init__(self, port, stations=(), *, timeout_s=10.0, **options):
        self.records, self.states, self.kept = [], [], {}
        self.stop = threading.Event()
        callbacks = {
            "resume_ns": self.resume_ns,
            "on_record": self.keep,
            "on_state": lambda *state: self.states.append(state),
        }
        client = FeedClient(
            Address(HOST, port), stations, timeout_s=timeout_s, **callbacks | options
        )
        self.thread = threading.Thread(target=client.run, args=(self.stop,), daemon=True)

    def __enter__(self):
        self.thread.start()
        return self

    def __exit__(self, *_):
        self.stop.set()
        self.thread.join(PATIENCE_S)
        assert not self.thread.is_alive()

    def keep(self, record):
        self.records.append(record)
        if header := read_header(record):
            with suppress(ValueError):
                self.kept[header.channel, header.start_ns] = decode(record)

    def resume_ns(self, station):
        ends = (run.end_ns for run in self.kept.values() if station_of(run.channel) == station)
        return max(ends, default=None)

    def expect(self, segments):
        wait_until(lambda: count_samples(list(self.kept.values())) >= count_samples(segments))
        assert_same_samples(list(self.kept.values()), segments)

    def expect_state(self, connected, words):
        wait_until(lambda: any(up == connected and words in text for up, text in self.states))


class Talk:
    """A bare socket to a server, to see exactly what it sends."""

    def __init__(self, port):
        self.socket = socket.create_connection((HOST, port), PATIENCE_S)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()

    def ask(self, command):
        """Return what one read gives, as ObsPy does."""
        self.socket.sendall(command.encode() + b"\r")
        return self.socket.recv(1024)

    def start(self, *commands):
        assert [self.ask(command) for command in commands] == [b"OK\r\n"] * len(commands)
        self.socket.sendall(b"END\r")

    def read(self, count):
        received = b""
        while len(received) < count:
            more = self.socket.recv(count - len(received))
            assert more, "the server hung up"
            received += more
        return received

    def packets_until_end(self):
        packets = []
        while (front := self.read(3)) != b"END":
            packets.append(front + self.read(517))
        return packets


def segments_in(packets):
    return [decode(packet[8:]) for packet in packets]


@contextmanager
def scripted_server(answer, tls=None):
    """Serve one client at a time with `answer(command)`: bytes, pieces, or None to hang up.

    Yields the port and the commands heard so far.
    """
    heard, stopping = [], threading.Event()

    def talk(client):
        client.settimeout(0.05)
        unfinished = b""
        while not stopping.is_set():
            try:
                received = client.recv(1024)
            except TimeoutError:
                continue
            if not received:
                return
            lines, unfinished = split_commands(unfinished + received)
            for line in lines:
                heard.append(line.decode())
                reply = answer(heard[-1])
                if reply is None:
                    return
                client.settimeout(PATIENCE_S)
                for piece in [reply] if isinstance(reply, bytes) else reply:
                    client.sendall(piece)
                    time.sleep(0.002)
                client.settimeout(0.05)

    def accept():
        while not stopping.is_set():
            with suppress(OSError, ValueError):
                client = listener.accept()[0]
                with tls.wrap_socket(client, server_side=True) if tls else client as opened:
                    talk(opened)

    with socket.create_server((HOST, 0)) as listener:
        listener.settimeout(0.05)
        thread = threading.Thread(target=accept, daemon=True)
        thread.start()
        try:
            yield listener.getsockname()[1], heard
        finally:
            stopping.set()
            thread.join(PATIENCE_S)


def v3_script(stream=b"", **replies):
    """Answer as a v3 server that grants all, except for the verbs in `replies`."""
    usual = {"HELLO": b"SeedLink v3.1 (script)\r\ntests\r\n", "END": stream, "INFO": b""}
    return lambda command: (usual | replies).get(command.split()[0], b"OK\r\n")


def v3_stream(records, first_number=0):
    return b"".join(
        b"SL%06X" % number + record for number, record in enumerate(records, first_number)
    )
