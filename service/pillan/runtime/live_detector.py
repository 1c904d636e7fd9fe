"""The live driver: one volcano's worker, following the archive as ingest writes it."""

import threading
from collections.abc import Callable
from fnmatch import fnmatchcase

import structlog

from pillan.jobs.failure_log import FailureLog
from pillan.model.channel import is_seismic, station_of
from pillan.model.clock import Clock
from pillan.model.spans import Span, clip, covered_by, merge
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS, SECOND_NS, floor_to, format_time
from pillan.model.wording import duration
from pillan.pipeline.family_tracker import FamilyTracker
from pillan.pipeline.traces import LOOK_AHEAD_NS
from pillan.pipeline.worker import Worker, process_span
from pillan.pipeline.workspace import Workspace
from pillan.runtime.cursor_rewind import rewind_if_leapt
from pillan.runtime.pacing import Pacing
from pillan.runtime.watermark import Edge, Watermark, ceiling_ns
from pillan.settings.advice import too_few_stations
from pillan.store.feed_status import LastPacket, arrivals_at, latest_of
from pillan.store.progress import set_idle
from pillan.store.rule_states import release_to_rules

_RETRY_S = 3.0
# Channels cannot be waited for until they are known, so the first ones get a moment to show.
_GATHER_S = 1.5
# The worker walks through a shorter hole in the data, and starts afresh after a longer one.
_HORIZON_NS = HOUR_NS
# A volcano with no cursor starts at most this far back in an archive that is already there.
_FIRST_START_NS = 2 * DAY_NS
_LEAP_CHECK_S = 3.0
_BEHIND_NS = 5 * MINUTE_NS

_log = structlog.get_logger(__name__)


class LiveDetector:
    """Calls `on_step` at each step and each look for data, as a sign of life."""

    def __init__(
        self,
        workspace: Workspace,
        pacing: Pacing | None = None,
        on_step: Callable[[], None] = lambda: None,
        clock: Clock | None = None,
    ) -> None:
        self._workspace, self._pacing, self._on_step = workspace, pacing or Pacing(), on_step
        self._clock = clock or Clock()
        self._quorum = max(2, workspace.settings.trigger.min_stations)
        self._log = _log.bind(volcano=workspace.id)
        self._has_counted_stations = False
        self.is_behind = False
        """Whether minutes of data are waiting to be processed."""

    def run(self, stop: threading.Event) -> None:
        """Follow until `stop` is set. After any fault, go on from the stored cursor."""
        if stations := self._workspace.volcano.stations:
            self._count_stations(len(stations))
        with self._pacing.following(lambda: self.is_behind):
            self._keep_following(stop)

    def _keep_following(self, stop: threading.Event) -> None:
        failures = FailureLog(self._log.error)
        while not stop.is_set():
            self._on_step()
            try:
                start_ns = self._workspace.progress().cursor_ns or self._await_first_data(stop)
                while start_ns is not None:
                    start_ns = self._follow(start_ns, stop)
            except Exception as error:
                outlook = "has stopped" if stop.is_set() else "will try again"
                failures.report(f"detection {outlook}: {error}", error)
                self.is_behind = False
                stop.wait(_RETRY_S)

    def _await_first_data(self, stop: threading.Event) -> int | None:
        while not stop.wait(self._pacing.poll_s):
            self._on_step()
            if self._first_data_ns() is not None and not stop.wait(_GATHER_S):
                return self._first_data_ns()
        return None

    def _first_data_ns(self) -> int | None:
        workspace = self._workspace
        for day_ns in reversed(workspace.archive.days()):
            in_day = workspace.channels(Span(day_ns + HOUR_NS, day_ns + 2 * HOUR_NS))
            if in_day and self._next_data_ns(day_ns) is not None:
                return self._next_data_ns(day_ns + DAY_NS - _FIRST_START_NS)
        return None

    def _follow(self, start_ns: int, stop: threading.Event) -> int | None:
        """Run a worker from `start_ns`. Returns where to start the next, or None if stopped."""
        # This keeper lives for months and meets each event once, so it needs few cuts at hand.
        workspace, tracker = self._workspace, FamilyTracker(self._workspace, cuts_mb=2)
        with self._pacing.turn_to_start(stop, self._on_step):
            if stop.is_set():
                return None
            self._log.info("detecting", since=format_time(start_ns))
            worker = Worker(workspace, tracker, start_ns, live=True)
        watermark = Watermark(self._quorum, workspace.settings.seedlink.wait_s, self._is_holding)
        is_idle, flushed_ns = None, None
        heard_before, checked_s = self._arrivals(), self._clock.steady_s()
        while not stop.is_set():
            self._on_step()
            position_ns, began_s = max(worker.position_ns, start_ns), self._clock.steady_s()
            edges = self._edges(position_ns)
            until_ns, is_quiet = watermark.read(edges, self._clock.steady_s())
            self._note_lag(until_ns - position_ns)
            if edges and (is_quiet or position_ns > start_ns + MINUTE_NS):
                self._count_stations(len(set(map(station_of, edges))))
            if is_idle is not False and until_ns - LOOK_AHEAD_NS >= position_ns + SECOND_NS:
                is_idle = self._set_idle(False)
            has_stepped = False
            while not stop.is_set() and worker.step(until_ns - LOOK_AHEAD_NS):
                has_stepped = True
            if is_quiet and not has_stepped and not stop.is_set():
                if until_ns != flushed_ns and until_ns >= position_ns:
                    # The worker holds the last seconds back for data that is not coming.
                    process_span(workspace, tracker, Span(position_ns, until_ns))
                    self._release_to_rules(Span(max(start_ns, position_ns - MINUTE_NS), until_ns))
                    flushed_ns = until_ns
                if not is_idle:
                    is_idle = self._set_idle(True)
                if next_ns := self._next_data_ns(position_ns + _HORIZON_NS):
                    return next_ns
                if self._clock.steady_s() - checked_s >= _LEAP_CHECK_S:
                    checked_s, wall_ns = self._clock.steady_s(), self._clock.wall_ns()
                    fresh = latest_of(
                        dict(self._arrivals().items() - heard_before.items()), wall_ns
                    )
                    if back_ns := rewind_if_leapt(workspace, fresh, position_ns, wall_ns):
                        return back_ns
            elif not has_stepped and (next_ns := self._majority_ahead_ns(edges, position_ns)):
                return next_ns
            if not self.is_behind:
                stop.wait(self._pacing.pause_s(self._clock.steady_s() - began_s))
        return None

    def _majority_ahead_ns(self, edges: dict[str, Edge], position_ns: int) -> int | None:
        """Return where most stations' data starts, if the worker is with a few that are behind."""
        if (horizon_ns := position_ns + _HORIZON_NS) > self._clock.wall_ns():
            return None
        here = {station_of(key) for key, each in edges.items() if each != Edge()}
        ahead = {
            station_of(k) for k, a in self._arrivals().items() if a.last_sample_ns > horizon_ns
        }
        return self._next_data_ns(horizon_ns) if len(ahead - here) > len(here) > 0 else None

    def _edges(self, position_ns: int) -> dict[str, Edge]:
        workspace, edges = self._workspace, {}
        ahead = Span(position_ns - SECOND_NS, position_ns + _HORIZON_NS)
        channels = workspace.channels(Span(position_ns - HOUR_NS, ahead.end_ns))
        held = {channel: workspace.archive.spans(channel, ahead) for channel in channels}
        last_ns = max((spans[-1].end_ns for spans in held.values() if spans), default=0)
        readable = Span(ahead.start_ns, self._ceiling_ns(last_ns))
        for channel in channels:
            edges[channel] = Edge()
            if spans := clip(held[channel], readable):
                end_ns = spans[-1].end_ns
                record = workspace.archive.last_record(channel, floor_to(end_ns - 1, DAY_NS))
                packet_s = record.duration_ns / SECOND_NS if record else 0.0
                edges[channel] = Edge(end_ns, packet_s)
        heard = set(map(station_of, edges))
        for station in workspace.volcano.stations:
            if not any(fnmatchcase(each, station.id) for each in heard):
                edges[f"{station.id}..Z"] = Edge()
        return edges

    def _next_data_ns(self, after_ns: int) -> int | None:
        """Return when data next starts, unless that is in the future or one station's stray."""
        workspace = self._workspace
        for day_ns in workspace.archive.days():
            if day_ns + DAY_NS > after_ns:
                stations: dict[str, list[Span]] = {}
                day = Span(max(day_ns, after_ns), day_ns + DAY_NS)
                for channel, spans in workspace.archived(day).items():
                    stations.setdefault(station_of(channel), []).extend(spans)
                held = merge(each for spans in stations.values() for each in spans)
                agreed = covered_by(stations.values(), self._quorum) or held
                for start_ns, end_ns in held:
                    if end_ns > agreed[0].start_ns:
                        return start_ns if start_ns < self._ceiling_ns(start_ns + 1) else None
        return None

    def _ceiling_ns(self, wanted_ns: int) -> int:
        """Return how far data may be read. The database is asked only about the future."""
        wall_ns = self._clock.wall_ns()
        return ceiling_ns(self._arrivals() if wanted_ns > wall_ns else {}, wall_ns)

    def _is_holding(self, seconds: float) -> bool:
        """Tell whether a quorum has sent packets in that time, and a channel no samples of it."""
        since_ns = self._clock.wall_ns() - seconds * SECOND_NS
        heard = {key: each for key, each in self._arrivals().items() if each.received_ns > since_ns}
        is_any_held = any(each.last_sample_ns < since_ns for each in heard.values())
        return is_any_held and len(set(map(station_of, heard))) >= self._quorum

    def _arrivals(self) -> dict[str, LastPacket]:
        volcano = self._workspace.volcano
        with self._workspace.database.read() as connection:
            rows = arrivals_at(connection, volcano.stations)
        own = (row for row in rows if is_seismic(row.id) and volcano.takes(row.id))
        return {row.id: LastPacket(row.last_sample, row.received) for row in own}

    def _release_to_rules(self, span: Span) -> None:
        if span.duration_ns > SECOND_NS:
            with self._workspace.database.write(self._workspace.id) as connection:
                release_to_rules(connection, self._workspace.id, [span])

    def _set_idle(self, is_idle: bool) -> bool:
        workspace = self._workspace
        with workspace.database.write(workspace.id) as connection:
            set_idle(connection, workspace.id, is_idle)
        return is_idle

    def _count_stations(self, count: int) -> None:
        if not self._has_counted_stations:
            self._has_counted_stations = True
            if advice := too_few_stations(self._workspace.volcano, count):
                self._log.warning(advice)

    def _note_lag(self, lag_ns: int) -> None:
        was_behind, self.is_behind = self.is_behind, lag_ns > _BEHIND_NS
        if self.is_behind and not was_behind:
            at_least = "at least " * (lag_ns >= _HORIZON_NS)
            self._log.warning(f"detection is {at_least}{duration(lag_ns)} behind the archive")
        elif was_behind and not self.is_behind:
            self._log.info("detection has caught up")
