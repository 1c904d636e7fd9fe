"""The rules of resuming under random misfortune, with no socket and no real time."""

import random
from collections import deque
from copy import deepcopy

import pytest

from pillan.formats.miniseed import RecordHeader
from pillan.model.time import SECOND_NS
from pillan.seedlink.position import Position
from pillan.seedlink.resuming import Resumer
from tests.seedlink.parts import START_NS
from tests.seedlink.real_servers import Ask, RingServer, SeisComP

WRAP = 2**24
PACKET_NS = 4 * SECOND_NS


class Client:
    """What FeedClient does with a Resumer, a quarter of a second at a time."""

    def __init__(self, server, stations):
        self.server, self.stations, self.now_s = server, stations, 0.0
        self.modulus = WRAP if server.version == 3 else 2**64
        self.kept, self.ends_ns, self.saved = set(), {}, Position()
        self.restart()

    def restart(self):
        self.resumer = Resumer(deepcopy(self.saved), self.resume_ns, lambda: self.now_s)
        self.stream = None

    def resume_ns(self, station):
        return self.ends_ns.get(station, max(self.ends_ns.values(), default=START_NS))

    def step(self, dice=None):
        self.now_s += 0.25
        if self.stream is None or self.resumer.wants_new_connection():
            asks = {key: Ask(*start) for key, start in self.resumer.plan(self.stations).items()}
            self.resumer.begin((), self.modulus)
            self.stream, self.waiting = self.server.stream(asks), deque()
        self.waiting += self.stream()
        for _ in range(min(40, len(self.waiting))):
            packet = self.waiting.popleft()
            number, header = packet.number % self.modulus, packet.record
            if self.resumer.admit(number, header):
                if dice and dice.random() < 0.01:  # it cannot be written
                    self.stream = None
                    return
                self.kept.add(header)
                self.ends_ns[packet.station] = max(
                    packet.end_ns, self.ends_ns.get(packet.station, 0)
                )
                self.resumer.advance(number, header)


@pytest.mark.parametrize("kind", [RingServer, SeisComP])
@pytest.mark.parametrize("version", [3, 4])
@pytest.mark.parametrize("restarts", [False, True])
def test_every_packet_that_the_server_holds_arrives(kind, version, restarts):
    """Either loggers fill their gaps late, or the server restarts with an empty ring."""
    for seed in range(20):
        dice = random.Random(seed)
        stations = [f"XX.S{k}" for k in range(dice.randint(1, 5))]
        server = kind(version, dice.choice([0, 1, 50_000, WRAP - 60]))
        client, dead, unsent = Client(server, stations), set(), []
        away_until = -1
        for tick in range(150):
            start_ns = START_NS + tick * PACKET_NS
            for station in dice.sample(stations, len(stations)):
                if dice.random() < 0.02:
                    dead ^= {station}
                header = RecordHeader(f"{station}..HHZ", start_ns, start_ns + PACKET_NS, 100.0)
                if station in dead:
                    unsent.append(header)
                else:
                    server.add_packet(header, header)
            if unsent and not restarts and dice.random() < 0.3:
                late = unsent.pop(dice.randrange(len(unsent)))
                server.add_packet(late, late)
            misfortune = dice.random()
            if misfortune < 0.04:
                client.stream, away_until = None, tick + dice.choice([0, 2, 45])
            elif misfortune < 0.06:
                client.restart()
            elif misfortune < 0.07 and tick > 10 and restarts:
                server.restart(dice.choice([1, 1, 700_000]))
                client.stream = None
            for _ in range(16 * (tick > away_until)):
                client.step(dice)
            if dice.random() < 0.7:
                client.saved = deepcopy(client.resumer.position)
        for _ in range(200):
            client.step()
        assert [each for each in server.packets if each.record not in client.kept] == [], seed
