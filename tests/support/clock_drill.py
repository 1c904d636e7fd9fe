"""Admission and the live detector on a feed with wrong clocks, in a time of their own.

The detector's pauses drive everything else, so a drill has one thread and never sleeps.
"""

from collections import defaultdict, deque
from dataclasses import dataclass, field
from enum import StrEnum, auto
from unittest.mock import patch

import numpy as np

from pillan.jobs.failure_log import FailureLog
from pillan.model.segment import Segment
from pillan.model.spans import Span
from pillan.model.time import SECOND_NS, floor_to
from pillan.runtime import live_detector
from pillan.runtime.admission import Admission
from pillan.runtime.pacing import Pacing
from pillan.store.clock_faults import ongoing_clock_faults
from pillan.store.feed_status import LastPacket, last_arrivals, report_feeds
from pillan.store.progress import set_cursor
from tests.support.workspaces import workspace_in
from tests.support.wrong_clocks import NOW_NS, FakeClock, Mishap, holds, in_packets

NETWORK, PACKET_S, OUTAGE_S, FOR_GOOD_S = 8, 6, 720, 10**6
_COUNTING_HZ = 10


class Onset(StrEnum):
    """When the clocks go wrong."""

    LIVE = auto()
    RECONNECT = auto()
    """As the connection breaks for a few seconds."""
    OUTAGE = auto()
    """In an outage of the stations, whose samples are lost."""
    RESTART = auto()
    """While ingest is down. The server keeps the samples, and sends them at once."""
    FIRST = auto()
    """Before a new project's first packet."""


@dataclass(frozen=True)
class Case:
    onset: Onset
    stations: int = 0
    offset_s: int = 0
    for_s: int = FOR_GOOD_S
    """Counted from `watched_s`."""

    @property
    def broken_s(self):
        return 0 if self.onset is Onset.FIRST else 150

    @property
    def watched_s(self):
        """When the feed is back."""
        pause_s = {Onset.RECONNECT: 5, Onset.OUTAGE: OUTAGE_S, Onset.RESTART: OUTAGE_S}
        return self.broken_s + pause_s.get(self.onset, 0)

    def packets(self, segments):
        from_s, pause_s = self.broken_s - PACKET_S, self.watched_s - self.broken_s
        pieces = list(in_packets(segments, PACKET_S))
        if self.onset is Onset.OUTAGE:
            lost = [NOW_NS + each * SECOND_NS for each in (self.broken_s, self.watched_s)]
            pieces = [each for each in pieces if not lost[0] <= each.end_ns < lost[1]]
        for_s = self.watched_s + self.for_s - from_s
        mishap = Mishap(self.stations, self.offset_s, from_s, for_s, self.broken_s, pause_s)
        return mishap.sent(pieces, NOW_NS)


@dataclass
class Outcome:
    read_s: dict = field(default_factory=dict)
    """By true second, when the detector first read it from enough stations at one date."""
    lost: int = 0
    """The samples that came with true dates and are not in the archive."""


def _raise_again(_failures, _message, error):
    """The detector logs an error and tries again, which would hide it from a test."""
    raise error


class Drill:
    """Stands in for the detector's stop event. Each of `jobs` is called once a second."""

    def __init__(self, workspace, case, segments, length_s):
        self.workspace, self.case, self.length_s = workspace, case, length_s
        self.fake, self.now_s, self.outcome, self.jobs = FakeClock(), 0, Outcome(), []
        self._waiting, self._true, self._arrivals = deque(case.packets(segments)), [], {}
        self._start_ingest()

    def run(self):
        pacing = Pacing()
        pacing.pause_s = lambda _: 2
        detector = live_detector.LiveDetector(self.workspace, pacing, clock=self.fake.clock)
        with patch.object(FailureLog, "report", _raise_again):
            detector.run(self)
        lost = (each for each in self._true if not holds(self.workspace.archive, each))
        self.outcome.lost = sum(len(each.samples) for each in lost)
        return self.outcome

    def is_set(self):
        return self.now_s >= self.length_s

    def wait(self, seconds):
        for _ in range(max(1, round(seconds))):
            self._tick()
        return self.is_set()

    def _start_ingest(self):
        def note(channel, end_ns):
            self._arrivals[channel] = LastPacket(end_ns, self.fake.wall_ns)

        workspace = self.workspace
        self._admission = Admission(workspace.archive, [workspace.volcano], self.fake.clock, note)
        with workspace.database.read() as connection:
            self._admission.restore(last_arrivals(connection), ongoing_clock_faults(connection))

    def _tick(self):
        case, self.now_s = self.case, self.now_s + 1
        self.fake.wait(SECOND_NS)
        if case.broken_s < self.now_s < case.watched_s - 1:
            return
        if self.now_s == case.watched_s - 1 and case.onset is Onset.RESTART:
            self._start_ingest()
        elif self.now_s == case.watched_s - 1 and case.onset is Onset.RECONNECT:
            self._admission.note_disconnection()
        while self._waiting and self._waiting[0][0] <= self.now_s:
            _, true, dated = self._waiting.popleft()
            self._admission.offer(dated)
            self._true += [true] * (dated is true)
        findings = self._admission.review()
        with self.workspace.database.write() as connection:
            report_feeds(connection, {}, self._arrivals, self.fake.wall_ns)
            findings.store(connection)
        self._arrivals.clear()
        for job in self.jobs:
            job()


def read_times(folder, case, watch_s=200):
    """Run a drill whose samples count the true time, and whose worker only reads them."""
    length_s = case.watched_s + watch_s
    counts = np.arange(length_s * _COUNTING_HZ, dtype=np.int32)
    channels = [f"XX.S{number}..BHZ" for number in range(NETWORK)]
    segments = [Segment(each, NOW_NS, _COUNTING_HZ, counts) for each in channels]

    def read(workspace, _tracker, span):
        stations = defaultdict(set)
        for record in workspace.records(span):
            part = record.between(*span)
            for at in np.flatnonzero(part.samples % _COUNTING_HZ == 0):
                second = int(part.samples[at]) // _COUNTING_HZ
                date_s = round(part.start_ns / SECOND_NS + at / _COUNTING_HZ)
                stations[second, date_s].add(record.channel)
        for (second, _), channels in stations.items():
            if len(channels) >= workspace.settings.trigger.min_stations:
                drill.outcome.read_s.setdefault(second, drill.now_s)

    class Reader:
        def __init__(self, workspace, _tracker, start_ns, live):
            self.workspace, self.position_ns = workspace, start_ns

        def step(self, until_ns):
            span = Span(self.position_ns, floor_to(until_ns, SECOND_NS))
            if span.duration_ns > 0:
                read(self.workspace, None, span)
                self.position_ns = span.end_ns
                with self.workspace.database.write(self.workspace.id) as connection:
                    set_cursor(connection, self.workspace.id, span.end_ns)
            return span.duration_ns > 0

    with (
        workspace_in(folder) as workspace,
        patch.multiple(live_detector, Worker=Reader, process_span=read),
    ):
        drill = Drill(workspace, case, segments, length_s)
        return drill.run()
