"""Stand-ins on loopback that choose packets as ringserver and SeisComP's seedlink do."""

import json
import select
import socket
import struct
import threading
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from fnmatch import fnmatchcase

from pillan.formats.miniseed import read_header
from pillan.model.channel import station_of
from pillan.model.spans import Span
from pillan.model.time import parse_time
from pillan.seedlink.info import info_reply
from pillan.seedlink.protocol import SEQUENCE_MODULUS, parse_command, split_commands

LOGIN_REASON = "Authentication required for streaming"


@dataclass
class Packet:
    number: int
    station: str
    end_ns: int
    record: bytes


@dataclass
class Ask:
    number: int | None = None
    time_ns: int | None = None


class Server:
    """`add` puts records into its buffer. Selectors are granted and ignored."""

    def __init__(self, version=3, first_number=1, needs_login=False):
        self.version, self.needs_login = version, needs_login
        self.heard, self.sent, self.streams = [], 0, 0
        self._clients, self._lock = [], threading.RLock()
        self.restart(first_number)

    def __enter__(self):
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.cut()

    def add(self, records):
        with self._lock:
            for record in records:
                self.add_packet(read_header(record), record)

    def add_packet(self, header, record):
        station = station_of(header.channel)
        series = self._series(station)
        self.packets.append(Packet(self._next[series], station, header.end_ns, record))
        self._next[series] += 1

    def stream(self, asks):
        """Return a function that gives the packets which have come since its last call."""
        with self._lock:
            self.streams += 1
            return self._stream(self.packets, asks)

    def cut(self, meanwhile=()):
        """Hang up on everyone, and add records that no open connection sees."""
        with self._lock:
            while self._clients:
                with suppress(OSError):
                    self._clients.pop().shutdown(socket.SHUT_RDWR)
            self.add(meanwhile)

    def restart(self, first_number=1, meanwhile=()):
        with self._lock:
            self.packets, self._next = [], defaultdict(lambda: first_number)
            self.cut(meanwhile)

    def _accept(self):
        with suppress(OSError):
            while True:
                client = self._listener.accept()[0]
                with self._lock:
                    self._clients.append(client)
                threading.Thread(target=self._serve, args=(client,), daemon=True).start()

    def _serve(self, client):
        with suppress(OSError), client:
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            asks, unfinished, stream = {}, b"", None
            while True:
                if select.select([client], [], [], 0.01)[0]:
                    if not (received := client.recv(4096)):
                        return
                    lines, unfinished = split_commands(unfinished + received)
                    for line in map(bytes.decode, lines):
                        self.heard.append(line)
                        if line != "END":
                            client.sendall(self._answer(line, asks))
                        elif self.needs_login:
                            code = " AUTH " if self.version == 4 else "\r"
                            told = self.version == 4 or any("EXTREPLY" in h for h in self.heard)
                            client.sendall(f"ERROR{(code + LOGIN_REASON) * told}\r\n".encode())
                            return
                        else:
                            stream = self.stream(asks)
                for packet in stream() if stream else ():
                    client.sendall(self._framed(packet))
                    self.sent += 1

    def _answer(self, line, asks):
        verb, *words = line.split()
        if verb == "HELLO":
            flags = "SLPROTO:4.0 " * (self.version == 4) + self.flags
            return f"SeedLink v3.1 (stand-in) :: {flags}\r\ntests\r\n".encode()
        if verb == "INFO":
            return self._info(words[0])
        if verb == "STATION":
            name = words[0].replace("_", ".") if self.version == 4 else ".".join(words[::-1])
            if not self._grants(name):
                return b"ERROR\r\n"
            asks[name] = Ask()
        elif verb in ("DATA", "TIME") and words:
            name = next(reversed(asks))
            if self.version == 3:
                transfer = parse_command(line.encode())
                asks[name] = Ask(transfer.sequence, transfer.start_ns)
            elif words[0] == "ALL":
                asks[name] = Ask(time_ns=parse_time(words[1]))
            else:
                asks[name] = Ask(int(words[0]))
        return b"OK\r\n"

    def _info(self, level):
        stations = sorted({each.station for each in self.packets})
        if self.version == 3:
            return info_reply(level, 0, {f"{each}..HHZ": Span(0, 1) for each in stations}, range(1))
        listing = {"station": [{"id": each.replace(".", "_")} for each in stations]}
        return _v4_packet(b"JI", 0, b"", json.dumps(listing).encode())

    def _framed(self, packet):
        if self.version == 3:
            return b"SL%06X" % (packet.number % SEQUENCE_MODULUS) + packet.record
        station = packet.station.replace(".", "_").encode()
        return _v4_packet(b"2D", packet.number, station, packet.record)

    @staticmethod
    def _reader(packets, index, wants):
        def more():
            nonlocal index
            first, index = index, len(packets)
            return [packets[at] for at in range(first, index) if wants(at, packets[at])]

        return more


class RingServer(Server):
    """One series of numbers, and one position for each connection. It grants any name.

    The position is that of the newest valid number, or else of the earliest time, or else the next
    packet. In v3, a number from before the last wrap is not valid. Names past 1,000 are dropped.
    """

    flags = "SLPROTO:3.1 CAP EXTREPLY NSWILDCARD"

    def _series(self, station):
        return None

    def _grants(self, name):
        return True

    def _stream(self, packets, asks):
        names = list(asks)[:1000]
        exact, patterns = set(names), [name for name in names if "*" in name]

        def wants(_, packet):
            return packet.station in exact or any(fnmatchcase(packet.station, p) for p in patterns)

        numbers = {ask.number for ask in asks.values()} - {None}
        if self.version == 3 and packets:
            numbers = {packets[-1].number & ~(SEQUENCE_MODULUS - 1) | each for each in numbers}
        # It looks for the packet before the one that is asked for.
        after = [at + 1 for at, each in enumerate(packets) if each.number + 1 in numbers]
        times_ns = [ask.time_ns for ask in asks.values() if ask.time_ns is not None]
        if not after and times_ns:
            start_ns = min(times_ns)
            after = [at for at, p in enumerate(packets) if p.end_ns > start_ns and wants(at, p)][:1]
        return self._reader(packets, max(after, default=len(packets)), wants)


class SeisComP(Server):
    """A series of numbers for each station. A start time filters all that the connection gets.

    A number that it does not hold gets the next packet.
    """

    flags = "SLPROTO:3.1"

    def _series(self, station):
        return station

    def _grants(self, name):
        return name.startswith("XX.")

    def _stream(self, packets, asks):
        modulus = SEQUENCE_MODULUS if self.version == 3 else 2**64
        firsts = {name: len(packets) if ask.time_ns is None else 0 for name, ask in asks.items()}
        for at, packet in enumerate(packets):
            if packet.station in asks and asks[packet.station].number == packet.number % modulus:
                firsts[packet.station] = at

        def wants(at, packet):
            ask = asks.get(packet.station)
            return ask and at >= firsts[packet.station] and packet.end_ns > (ask.time_ns or 0)

        return self._reader(packets, 0, wants)


def _v4_packet(kind, number, station, payload):
    return (
        b"SE" + kind + struct.pack("<IQB", len(payload), number, len(station)) + station + payload
    )
